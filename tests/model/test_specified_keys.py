"""The keys for gain, EIRP, footprints and difference beams: what they mean and what they refuse."""

import pickle
import re

import numpy as np
import pytest

import arraysynth_fast as asf

LINE, GRID = asf.Layout("linear", 16, spacing=0.5), asf.Layout("grid", (8, 8), spacing=0.5)
COMPLEX = asf.Weights("complex")
SECTOR = {"azimuth_deg": [-20, 20], "elevation_deg": [-10, 0]}
SQUARE = [[-0.2, -0.2], [0.2, -0.2], [0.2, 0.2], [-0.2, 0.2]]
MOST = {"maximize": "directivity"}


def problem(goal, layout=GRID, **top):
    masks = [asf.Mask(**keys) for keys in goal.get("mask", ())] or None
    return asf.Problem(layout, asf.Goal(**goal | {"mask": masks}), weights=COMPLEX, **top)


GOALS = [
    MOST,
    {"maximize": "eirp", "footprint": SECTOR, "main_lobe": {"off_beam_deg": [0, 40]}},
    {"main_lobe": {"polygon_uv": SQUARE}, "mask": [{"polygon_uv": SQUARE, "lower_dbi": 3}]},
    {"difference_deg": 0, "nulls_deg": [0, 40]},
    {"scan_azimuth_deg": [-40, 40], "scan_elevation_deg": [-10, 0]},
    {"mask": [{"off_beam_deg": [20, 90], "upper_dbw": [10, 0], "log_angle": True, "cut_deg": 0}]},
    {"mask": [{"from_deg": 30, "to_deg": 60, "cut_deg": 90, "upper_db": -30}]},
    {"element_model": "3gpp"},
    {"element_model": {"name": "3gpp", "hpbw_deg": [90, 30]}} | MOST,
]


@pytest.mark.parametrize("goal", GOALS)
def test_a_problem_is_stored_and_fits_the_schema(goal, tmp_path):
    stated = problem(goal, element_eirp_dbw=-3)
    stated.save(tmp_path / "p.toml")
    assert asf.load_problem(tmp_path / "p.toml") == stated == pickle.loads(pickle.dumps(stated))
    assert len(stated.to_json()) < 600
    pytest.importorskip("jsonschema").validate(stated.to_dict(), asf.problem_schema())


def mask(**keys):
    return {"mask": [keys]}


CROSSED = [SQUARE[i] for i in (0, 2, 1, 3)]
REFUSED = {
    "the region is empty: azimuth_deg": mask(azimuth_deg=[20, 10], upper_db=-20),
    "the region is empty: off_beam_deg": mask(off_beam_deg=[20, 20], upper_db=-20),
    "beyond the horizon": mask(polygon_uv=np.add(SQUARE, 1.5), upper_db=-20),
    "mask 0: the region is empty": mask(off_beam_deg=[100, 180], upper_db=-20),
    "lies behind the array": MOST | {"footprint": {"azimuth_deg": [100, 120]}},
    "footprint: polygon_uv must not cross": MOST | {"footprint": {"polygon_uv": CROSSED}},
    "did you mean 'azimuth_deg'": MOST | {"footprint": {"azimuth": [0, 10]}},
    "got azimuth_deg and off_beam_deg": mask(azimuth_deg=[0, 9], off_beam_deg=[1, 2], upper_db=0),
    "cut_deg applies to": mask(azimuth_deg=[30, 40], cut_deg=10, upper_db=-20),
    "a box's upper_dbi must be one number": mask(azimuth_deg=[30, 40], upper_dbi=[0, 1]),
    "log_angle needs": mask(off_beam_deg=[0, 40], upper_dbi=[30, 1], log_angle=True),
    "lower_dbi 5 must not be over upper_dbi 3": mask(**SECTOR, upper_dbi=3, lower_dbi=5),
    "mask 0's upper_dbw needs the problem's element_eirp_dbw": mask(**SECTOR, upper_dbw=0),
    '"eirp" needs the problem\'s element_eirp_dbw': {"maximize": "eirp"},
    "footprint needs maximize": {"footprint": SECTOR},
    "inside the main lobe": MOST | {"footprint": SECTOR, "main_lobe": {"polygon_uv": SQUARE}},
    "must lie inside the main": MOST | {"footprint": SECTOR, "sidelobes_from_u": 0.3},
    "no array of this size can reach mask 0's lower_dbi": mask(off_beam_deg=[0, 1], lower_dbi=35),
    "times all the radiated power": mask(off_beam_deg=[0, 60], lower_dbi=10),
    "mask 1's lower_dbi must not be over mask 0's upper_dbi": {
        "mask": [SECTOR | {"upper_dbi": 0}, {"polygon_uv": SQUARE, "lower_dbi": 1}]
    },
    "mask 0 holds the beam": mask(**SECTOR, upper_db=-3),
    "must hold beam_deg, whose azimuth is 30": {"scan_azimuth_deg": [-20, 20], "beam_deg": 30},
    "give scan_deg or scan_azimuth_deg": {"scan_azimuth_deg": [-20, 20], "scan_deg": 30},
    "maximize does not apply to difference_deg": MOST | {"difference_deg": 0},
    "give maximize or minimize": MOST | {"minimize": "elements", "max_psll_db": -20},
    "narrowest beam together with difference_deg": {
        "difference_deg": 0,
        "minimize": "beamwidth",
        "max_psll_db": -20,
    },
    "scan_deg does not apply to the shaped beam": {"main_lobe": SECTOR, "scan_deg": 10},
    "give main_lobe or sidelobes_from_u": {"main_lobe": SECTOR, "sidelobes_from_u": 0.3},
    "give element_model or": {"element_model": "3gpp", "element_cos_exponent": 1},
    "slant_deg does not apply": {"element_model": {"name": "3gpp", "slant_deg": 45}},
    "element_model needs the key name": {"element_model": {"slant_deg": 45}},
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_input_names_the_part(words):
    with pytest.raises(ValueError, match=re.escape(words)):
        problem(REFUSED[words])


def test_a_lower_limit_in_dbw_may_reach_the_coherent_sum():
    def at(level):
        return mask(azimuth_deg=[0, 0], elevation_deg=[0, 0], lower_dbw=level)

    problem(at(20 * np.log10(64) - 3), element_eirp_dbw=-3)
    with pytest.raises(ValueError, match=r"at most 33\.12 dBW"):
        problem(at(33.2), element_eirp_dbw=-3)


@pytest.mark.parametrize("goal", [{"difference_deg": 90}, {"scan_elevation_deg": [-5, 5]}])
def test_a_line_keeps_to_its_own_plane(goal):
    with pytest.raises(ValueError, match="a line"):
        problem(goal, LINE)


def test_masks_that_meet_only_outside_the_plane_of_a_line_do_not_contradict():
    masks = [{"off_beam_deg": [30, 40], "lower_dbi": 0}, {"azimuth_deg": [10, 20], "upper_dbi": -9}]
    problem({"mask": masks}, LINE)
    with pytest.raises(ValueError, match="where they meet"):
        problem({"mask": masks})


def test_what_the_general_core_lacks_is_refused():
    goal = asf.Goal(**MOST)
    sparse = asf.Layout("linear", 8, min_spacing=0.5, max_aperture=6)
    with pytest.raises(ValueError, match="ga cannot support maximize; these can: auto, refine"):
        asf.synthesize(asf.Problem(sparse, goal), "ga")
    with pytest.raises(ValueError, match="transmit and receive together with maximize"):
        asf.Problem(goal=goal, transmit=sparse, receive=sparse)
    bands = [asf.Band(sparse, goal, frequency_hz=f, element_diameter_m=0) for f in (1e9, 2e9)]
    with pytest.raises(ValueError, match="a shared aperture together with maximize"):
        asf.Problem(bands=bands)
    with pytest.raises(ValueError, match="coupling only where the sites cannot move"):
        asf.Problem(sparse, goal, coupling=asf.Coupling("dipoles"))
    with pytest.raises(ValueError, match="good_enough_db must be at most 0"):
        asf.synthesize(asf.Problem(sparse), asf.Auto(good_enough_db=10))


def test_a_misplaced_key_is_sent_home():
    with pytest.raises(ValueError, match="at the top of the file"):
        asf.Problem.from_dict({"goal": {"element_eirp_dbw": 0}})


def test_a_lobe_has_an_azimuth_and_an_elevation():
    azimuth, elevation = np.radians([-40, 25])
    lobe = asf.Lobe(np.cos(elevation) * np.sin(azimuth), np.sin(elevation), 0)
    assert (lobe.azimuth_deg, lobe.elevation_deg) == pytest.approx((-40, 25))


def test_a_taper_reports_its_loss_of_eirp():
    weights = 3 * np.hamming(16)
    metrics = asf.analyze(np.arange(16) * 0.5, weights=weights)
    assert metrics.eirp_loss_db == pytest.approx(-20 * np.log10(weights.mean() / weights.max()))
    assert "EIRP loss" in str(metrics) and "EIRP" not in str(asf.analyze(np.arange(16) * 0.5))


def test_the_released_search_reports_the_eirp_with_a_named_element():
    goal = asf.Goal(beam_deg=30, element_model="3gpp")
    result = asf.synthesize(asf.Problem(LINE, goal, element_eirp_dbw=-5))
    beam, array = result.metrics.beam, result.array
    factor = abs(np.exp(2j * np.pi * beam.u * array.x) @ array.weights)
    expected = -5 + 20 * np.log10(factor) - 12 * (beam.azimuth_deg / 65) ** 2
    assert result.metrics.eirp_dbw == pytest.approx(expected, abs=0.01)
    assert asf.Result.from_json(result.to_json()) == result
