"""The keys of beams, subarrays, states and an illumination, and their refusals."""

import jsonschema
import numpy as np
import pytest

import arraysynth_fast as asf

LINE = {"kind": "linear", "elements": 4, "spacing": 0.5}
GRID = {"kind": "grid", "elements": [3, 3], "spacing": 0.5}
STATES = {"kind": "phase", "states": [[0, 0], [-1, 180]]}
T_SHAPE = [[0, 0], [1, 0], [2, 0], [1, 1]]


def problem(**tables):
    return asf.Problem.from_dict({"layout": LINE} | tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"goal": {"null_depth_db": -40}, "beam": [{"nulls_deg": [50]}, {"nulls_deg": [60]}]},
        {"goal": {"nulls_deg": [50]}, "beam": [{"null_depth_db": -40}, {}]},
        {"goal": {"beam_deg": 5}, "beam": [{"beam_deg": 0}, {"beam_deg": 9}]},
        {"weights": STATES | {"illumination": [[0, 0], [-1, 10], [-2, 20], [-3, 30]]}},
        {"subarrays": {"labels": [7, 7, 3, 3], "steering": "element"}},
        {"layout": GRID, "subarrays": {"shapes": ["domino", [[0, 0]]]}},
    ],
)
def test_the_keys_are_stored_and_fit_the_schema(tables, tmp_path):
    given = problem(**tables)
    given.save(tmp_path / "problem.toml")
    assert asf.load_problem(tmp_path / "problem.toml") == given
    for table in ({"layout": LINE} | tables, given.to_dict()):
        jsonschema.validate(table, asf.problem_schema())


def test_a_beam_takes_the_keys_that_it_leaves_out_from_the_goal():
    given = problem(goal={"beam_deg": 20, "sidelobes_from_u": 0.6}, beam=[{"beam_deg": 0}, {}])
    result = asf.synthesize(given, workers=1)
    assert [beam.sidelobes_from_u for beam in result.problem.beams] == [0.6, 0.6]
    aimed = [array.metrics.beam.u for array in result.arrays]
    assert aimed == pytest.approx([0, np.sin(np.radians(20))], abs=1e-4)


def test_complex_numbers_and_pairs_give_the_same_values():
    weights = asf.Weights("phase", states=[1, 0.1j], illumination=[[0, 0], [-20, 90]])
    assert weights.states == ((0, 0), (-20, 90))
    assert weights.illumination == pytest.approx([1, 0.1j])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"beam": {}}, "with two brackets"),
        ({"beam": [{}] * 257}, "number of beams must be from 1 to 256"),
        ({"beam": [{}, {"beem_deg": 1}]}, "beam 1: has an unknown key 'beem_deg'"),
        ({"goal": {"scan_deg": 20}, "beam": [{}, {"beam_deg": 30}]}, "beam 1.*within scan_deg 20"),
        ({"beam": [{}, {"maximize": "directivity"}]}, "all beams need the same aim"),
        ({"beam": [{}, {"element_cos_exponent": 1}]}, "differ in element_cos_exponent"),
        ({"beam": [{}, {"beam_deg": [10, 90]}]}, "beam 1: a line steers only"),
        ({"subarrays": {}}, "need labels, count or shapes"),
        ({"subarrays": {"count": 2, "shapes": "domino"}}, "give count or shapes, not both"),
        ({"subarrays": {"labels": [0, 1, 1]}}, "each of the 4 sites; got 3"),
        ({"subarrays": {"labels": [[0, 0], [1, 1]]}}, "one flat list"),
        ({"subarrays": {"count": 5}}, "from 1 to 4; got 5"),
        ({"subarrays": {"shapes": "domino"}}, "shapes tile a grid"),
        ({"subarrays": {"shapes": [[[0, 0], [1, 1]]]}}, "join along their sides"),
        ({"subarrays": {"shapes": [[0, 0], [1, 0]]}}, "a name or a list of cells"),
        ({"layout": LINE | {"symmetric": True}, "subarrays": {"count": 2}}, "not be symmetric"),
        ({"layout": GRID, "subarrays": {"count": 2}}, "runs on a line"),
        ({"layout": GRID, "subarrays": {"shapes": "domino"}}, "9 sites are not a multiple of 2"),
        ({"layout": GRID, "subarrays": {"shapes": "L-tromino"}}, "cannot tile a grid of 3 by 3"),
        (
            {"layout": GRID | {"elements": [4, 3]}, "subarrays": {"shapes": [T_SHAPE]}},
            "cannot tile a grid of 4 by 3",
        ),
        ({"weights": {"states": STATES["states"]}}, "only to phase and complex"),
        ({"weights": STATES | {"states": [0, 180]}}, "states"),
        ({"weights": STATES | {"states": [[0, 0]]}}, "number of states must be from 2 to 65536"),
        ({"weights": STATES | {"phase_bits": 2}}, "give states or phase_bits"),
        ({"weights": STATES, "goal": {"scan_deg": 20}}, "states do not go with scan_deg"),
        ({"weights": STATES, "subarrays": {"count": 2, "steering": "element"}}, "give phase_bits"),
        ({"weights": {"illumination": [1, 1, 1]}}, "each of the 4 sites; got 3"),
        ({"weights": {"illumination": [1, 0, 1, 1]}}, "may be zero.*at index 1"),
        (
            {"goal": {"minimize": "elements", "max_psll_db": -9}, "beam": [{}, {}]},
            "the fewest elements together with several beams",
        ),
    ],
)
def test_a_refusal_names_the_value_and_the_rule(tables, message):
    with pytest.raises((ValueError, TypeError), match=message):
        problem(**tables)


def test_a_radar_and_bands_refuse_these_keys():
    line = asf.Layout(**LINE)
    with pytest.raises(ValueError, match="subarrays apply to one layout"):
        asf.Problem(transmit=line, receive=line, subarrays=asf.Subarrays(count=2))
    with pytest.raises(ValueError, match="transmit and receive together with states"):
        asf.Problem(transmit=line, receive=line, weights=asf.Weights(**STATES))
