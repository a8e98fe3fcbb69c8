"""Elements of a given size, alone and on a radar's board, judged by Shapely."""

import numpy as np
import pytest
from crossing.constraints import overlapping

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = asf.Auto(effort=0.01)
GOAL = asf.Goal(sidelobes_from_u=0.3)
PATCH = (0.5, 0.8)


def drawn_layout(rng, kinds):
    size = tuple(rng.uniform(0.3, 1.0, 2).round(2))
    kind, keys = rng.choice(kinds), {"element_size": size}
    if kind == "free":
        outline = [(-3, -2.5), (3, -2.5), (3, 2.5), (0, 3), (-3, 2.5)]
        keys |= [{"size": (6, 5)}, {"radius": 3}, {"polygon": outline}][rng.integers(3)]
        count, more = [
            (int(rng.integers(3, 9)), {"min_spacing": 0.7}),
            (5, {"keep_out": {"center": (0, 0), "radius": 1}}),
            (4, {"pinned": [tuple(rng.uniform(-1.5, 1.5, 2))]}),
            (6, {"symmetric": True}),
            (6, {"rotational_symmetry": 3}),
            (8, {"rotational_symmetry": 4}),
        ][rng.integers(6)]
        return asf.Layout(kind, count, **keys, **more)
    keys |= {"symmetric": bool(rng.integers(2))}
    keys |= [{}, {"max_spacing": 1.5}, {"spacing": 1.0}][rng.integers(3)]
    return asf.Layout(kind, int(rng.integers(3, 7)) if kind == "linear" else (2, 3), **keys)


@pytest.mark.parametrize("seed", range(16))
def test_no_two_antennas_of_a_radar_overlap(seed):
    rng = np.random.default_rng(seed)
    kinds = ["free"] if seed % 2 else ["free", "linear", "linear", "grid", "random"]
    sides = [drawn_layout(rng, kinds) for _ in range(2)]
    goal = asf.Goal(sidelobes_from_u=0.3, beam_deg=20 * (seed % 3))
    problem = asf.Problem(transmit=sides[0], receive=sides[1], goal=goal)
    result = asf.synthesize(problem, QUICK, rng=seed, workers=1)
    assert not overlapping(result.arrays, [side.element_size for side in sides])
    again = asf.evaluate(problem, result, workers=1)
    assert again.success and again.psll_db == pytest.approx(result.psll_db, abs=0.011)


@pytest.mark.parametrize("seed", range(12))
def test_no_two_elements_of_one_layout_overlap(seed):
    layout = drawn_layout(np.random.default_rng(seed), ["free", "free", "linear", "grid", "random"])
    result = asf.synthesize(asf.Problem(layout, asf.Goal(sidelobes_from_u=0.6)), QUICK, workers=1)
    assert not overlapping(result.arrays, [layout.element_size])


@pytest.mark.parametrize("method", [asf.GA(population=16, generations=10), QUICK])
def test_rows_with_thinning_keep_diagonal_neighbours_apart(method):
    rows = asf.Layout("random", (4, 4), max_spacing=1.2, thinning=True, element_size=PATCH)
    result = asf.synthesize(asf.Problem(rows, GOAL), method, workers=1)
    assert not overlapping(result.arrays, [PATCH])


def test_a_region_can_be_filled_exactly():
    full = asf.Layout("free", 20, size=(2, 2.4), element_size=PATCH)
    assert not overlapping(asf.synthesize(asf.Problem(full, GOAL), QUICK).arrays, [PATCH])
    sides = [asf.Layout("free", count, size=(2, 2.4), element_size=PATCH) for count in (8, 12)]
    radar = asf.Problem(transmit=sides[0], receive=sides[1], goal=GOAL)
    assert not overlapping(asf.synthesize(radar, QUICK).arrays, [PATCH] * 2)


def test_a_crowded_board_is_optimised_and_not_only_packed():
    """The antennas cover two thirds of it. Packed in rows, they have grating lobes near -2 dB."""
    sizes = [(1, 1.5), (0.6, 1.1)]
    transmit = asf.Layout("free", 12, size=(5, 5), element_size=sizes[0])
    receive = asf.Layout("free", 16, size=(5, 5), element_size=sizes[1])
    problem = asf.Problem(transmit=transmit, receive=receive, goal=asf.Goal(sidelobes_from_u=0.2))
    result = asf.synthesize(problem, asf.Auto(effort=0.1))
    assert result.psll_db < -9 and not overlapping(result.arrays, sizes)


def test_free_receivers_keep_clear_of_given_transmitters():
    transmit = asf.Layout("fixed", sites=asf.Array([-1, 0, 1], [0, 1, 0]), element_size=PATCH)
    receive = asf.Layout("free", 6, size=(4, 4), element_size=PATCH)
    result = asf.synthesize(asf.Problem(transmit=transmit, receive=receive, goal=GOAL), QUICK)
    assert result.arrays[0].x.tolist() == [-1, 0, 1] and not overlapping(result.arrays, [PATCH] * 2)


def test_many_elements_stay_apart():
    layout = asf.Layout("free", 120, radius=5, element_size=PATCH)
    result = asf.synthesize(asf.Problem(layout, GOAL), QUICK, workers=1)
    assert not overlapping(result.arrays, [PATCH])


def two_lines(size=None, **keys):
    transmit = asf.Layout("linear", 3, spacing=2, element_size=size)
    receive = asf.Layout("linear", 4, spacing=0.5, element_size=size)
    return asf.Problem(transmit=transmit, receive=receive, **keys)


def test_two_even_lines_are_placed_end_to_end_at_no_cost_in_level():
    result = asf.synthesize(two_lines(PATCH))
    transmit, receive = result.arrays
    assert transmit.x == pytest.approx([-2, 0, 2]) and not receive.y.any()
    assert receive.x == pytest.approx([2.5, 3, 3.5, 4])
    apart = asf.synthesize(two_lines())
    assert result.psll_db == pytest.approx(apart.psll_db)
    (unmet,) = asf.evaluate(two_lines(PATCH), apart).unmet
    assert unmet.startswith("element_size: the overlap of the elements of transmit and receive")


def test_rounded_phases_over_a_scan_are_measured_where_the_side_stands():
    goal, weights = asf.Goal(sidelobes_from_u=0.2, scan_deg=20), asf.Weights("phase", phase_bits=3)
    problem = two_lines((0.43, 0.5), goal=goal, weights=weights)
    result = asf.synthesize(problem, QUICK, workers=1)
    assert asf.evaluate(problem, result).psll_db == pytest.approx(result.psll_db, abs=0.011)
    f = asf.Objective(problem)
    vector = f.bounds[:, 0]
    assert asf.evaluate(problem, f.decode(vector)).psll_db == pytest.approx(f(vector), abs=0.011)


def test_violations_and_evaluate_agree_with_shapely():
    sizes = [PATCH, (0.9, 0.3)]
    transmit, receive = (asf.Layout("free", 3, size=(4, 4), element_size=each) for each in sizes)
    f = asf.Objective(asf.Problem(transmit=transmit, receive=receive, goal=GOAL))
    vectors = np.random.default_rng(0).uniform(*f.bounds.T, (30, len(f.bounds)))
    truth = [overlapping(f.decode(vector), sizes) > 0 for vector in vectors]
    assert 5 < sum(truth) < 25
    assert (f.violations(vectors)[:, f.violation_names.index("spacing")] > 0).tolist() == truth
    assert [not asf.evaluate(f.problem, f.decode(each)).success for each in vectors] == truth


def test_the_elements_of_two_bands_stay_apart():
    line = asf.Layout("linear", 5, max_spacing=2, element_size=(0.3, 0.3))
    bands = [asf.Band(line, GOAL, frequency_hz=f, element_diameter_m=0) for f in (1e9, 2e9)]
    result = asf.synthesize(asf.Problem(bands=bands), QUICK, workers=1)
    assert not overlapping(result.arrays, [(0.3, 0.3)] * 2, [2, 1])


@pytest.mark.parametrize(
    ("kind", "count", "keys", "message"),
    [
        ("linear", 4, {"spacing": 0.4}, "spacing is only 0.4 along x"),
        ("grid", (3, 3), {"max_spacing": 0.7}, "max_spacing is only 0.7 along y"),
        ("linear", 4, {"min_spacing": 0.4, "max_spacing": 1, "spacing_bits": 2}, "steps of"),
        ("linear", 9, {"max_aperture": 3}, "need 4, because of element_size"),
        ("free", 21, {"size": (2, 2.4)}, "holds at most 20"),
        ("free", 4, {"size": (9, 0.5), "symmetric": True}, "its mirror image"),
        ("free", 4, {"radius": 3, "pinned": [(0, 0), (0.4, 0.7)]}, r"pinned .* \(0.4, 0.7\)"),
        ("lattice", None, {"radius": 2, "lattice": "triangular", "spacing": 0.9}, "the sites at"),
        ("fixed", None, {"sites": asf.Array([0, 0.4, 1])}, "overlap by 0.1"),
    ],
)
def test_a_layout_without_room_names_the_part(kind, count, keys, message):
    with pytest.raises(ValueError, match=message):
        asf.Layout(kind, count, element_size=PATCH, **keys)


@pytest.mark.parametrize(
    ("kind", "count", "keys", "message"),
    [
        ("fixed", None, {"sites": asf.Array([0, 1])}, r"receiver at \(0, 0\) and \(0, 0\)"),
        ("free", 5, {"radius": 4, "symmetric": True}, "odd count"),
        ("free", 11, {"size": (2, 2.4)}, "cover 8.8 square wavelengths"),
    ],
)
def test_a_board_without_room_names_the_part(kind, count, keys, message):
    side = asf.Layout(kind, count, element_size=PATCH, **keys)
    with pytest.raises(ValueError, match=message):
        asf.Problem(transmit=side, receive=side)
