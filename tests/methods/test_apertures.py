"""Regions, lattices, bands and radars, judged by Shapely and by dense sums."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize
from scipy.spatial import KDTree

import arraysynth_fast as asf

SQUARE = [(-2, -2), (2, -2), (2, 2), (-2, 2)]


def shape_of(radius=None, size=None, polygon=None, center=(0, 0)):
    if radius:
        return shapely.Point(center).buffer(radius, quad_segs=2048)
    return (
        shapely.Polygon(polygon) if polygon else shapely.box(*np.outer([-0.5, 0.5], size).ravel())
    )


def random_case(seed):
    """The layout's keys, its region, and the goal's keys."""
    rng = np.random.default_rng(seed)
    turns = np.sort(np.arange(7) + rng.uniform(0, 0.8, 7)) * 2 * np.pi / 7
    star = rng.uniform(1.6, 2.6, 7) * np.exp(1j * turns)
    outline = [
        {"radius": 2.0},
        {"size": (4.0, 3.0)},
        {"polygon": np.c_[star.real, star.imag].tolist()},
    ][seed % 3]
    holes = [{"center": rng.uniform(-1.2, 1.2, 2).round(1).tolist(), "radius": 0.4}]
    holes += [{"polygon": np.add(rng.uniform(-1, 1, 2), [(0, 0), (1.5, 0.1), (0.1, 0.4)]).tolist()}]
    keys = outline | {"keep_out": holes[: rng.integers(3)] or None}
    region = shape_of(**outline)
    for hole in keys["keep_out"] or ():
        region -= shape_of(**hole)
    if seed % 4 == 3:
        keys |= {"kind": "lattice", "lattice": rng.choice(["square", "triangular"]), "spacing": 0.5}
        keys |= {"thinning": True, "active": 14}
        pins = np.array([0.5 + 0j])
    else:
        keys |= {"kind": "free", "elements": 12, "min_spacing": 0.5}
        pins = np.array([rng.uniform(0.6, 1.1) * np.exp(1j * rng.uniform(0.5, 1))])
        if seed % 4 == 1:
            keys["rotational_symmetry"] = order = rng.choice([2, 3, 4])
            pins = pins * np.exp(2j * np.pi * np.arange(order) / order)
        elif seed % 4 == 2:
            keys["symmetric"], pins = True, np.r_[pins, -pins, pins.conj(), -pins.conj()]
    if rng.random() < 0.7 and shapely.contains_xy(region.buffer(-0.01), pins.real, pins.imag).all():
        keys["pinned"] = np.c_[pins.real, pins.imag].tolist()
    goal = {
        "sidelobes_from_u": 0.4,
        "scan_deg": [None, 25.0][rng.integers(2)],
        "frequency_range_hz": [None, (0.8e9, 1.3e9), (1e9, 1.5e9)][rng.integers(3)],
        "element_cos_exponent": [None, 1.0][rng.integers(2)],
    }
    return keys, region, goal


def level_at(x, y, weights, edge, ratio, beam, exponent):
    """At one frequency, with the beam steered there."""

    def field(at):
        phases = np.outer(at.real - beam.real, x) + np.outer(at.imag - beam.imag, y)
        return abs(np.exp(2j * np.pi * ratio * phases) @ weights) * gain(at)

    def gain(at):
        return np.maximum(1 - abs(at) ** 2, 0) ** (exponent / 2) * (abs(at) <= 1 + 1e-12)

    def outside(at):
        return field(at) * (abs(at - beam) >= edge / ratio - 1e-12)

    axis, turn = np.linspace(-1, 1, 81), np.exp(2j * np.pi * np.arange(900) / 900)
    grid = (axis[:, None] + 1j * axis).ravel()
    values, near = outside(grid), (axis[::4, None] + 1j * axis[::4]).ravel() / 40
    tops = values == maximum_filter(values.reshape(81, 81), 3).ravel()
    fine = (grid[tops & (values > 0.9 * values.max()), None] + near).ravel()
    highest = outside(np.r_[fine, turn, beam + edge / ratio * turn]).max()
    peak = field(beam + np.outer(np.linspace(0, 0.1, 25), turn[::20]).ravel()).max()
    return 20 * np.log10(highest / peak)


def dense_level(array, goal):
    low, high = np.array(goal.frequency_range_hz or (1e9, 1e9)) / 1e9
    exponent, scan = goal.element_cos_exponent or 0, np.sin(np.radians(goal.scan_deg or 0))

    def level(ratio, part, azimuth):
        beam = scan * part * np.exp(1j * azimuth)
        return level_at(
            array.x, array.y, array.weights, goal.sidelobes_from_u, ratio, beam, exponent
        )

    beams = [(0, 0)] + [(1, a) for a in np.arange(12) * np.pi / 12] * bool(scan)
    tried = [(ratio, *beam) for ratio in np.unique(np.linspace(low, high, 3)) for beam in beams]
    best = sorted(tried, key=lambda at: -level(*at))[: 3 if scan else 1]
    bounds, options = [(low, high), (0, 1), (None, None)], {"maxfun": 40, "eps": 1e-3}
    return max(
        -minimize(lambda at: -level(*at), s, bounds=bounds, options=options).fun for s in best
    )


@pytest.mark.long
def test_every_design_keeps_its_constraints_and_tells_its_level(seeds):
    for seed in seeds:
        keys, region, stated = random_case(seed)
        problem = asf.Problem(asf.Layout(**keys), asf.Goal(**stated), frequency_hz=1e9)
        result = asf.synthesize(problem, asf.Auto(good_enough_db=-5), seed, time_limit=0.3)
        (array,) = result.arrays
        points, on = np.c_[array.x, array.y], array.weights != 0
        assert shapely.distance(region, shapely.points(points)).max() < 2e-6, seed
        assert KDTree(points).query(points, 2)[0][:, 1].min() > 0.5 - 1e-9, seed
        assert on.sum() == keys.get("active", 12), seed
        at = array.x[on] + 1j * array.y[on]
        images = [at * np.exp(2j * np.pi / keys.get("rotational_symmetry", 1))]
        images += [at.conj(), -at] * keys.get("symmetric", False)
        images += [np.array(keys.get("pinned", points[on])) @ [1, 1j]]
        assert abs(np.concatenate(images)[:, None] - at).min(axis=1).max() < 1e-6, seed
        if keys["kind"] == "lattice":
            step = 1j if keys["lattice"] == "square" else np.exp(1j * np.pi / 3)
            sites = 0.5 * (np.arange(-12, 13)[:, None] + step * np.arange(-12, 13)).ravel()
            inside = shapely.distance(region, shapely.points(sites.real, sites.imag)) < 1e-6
            assert inside.sum() == array.x.size, seed
        assert array.metrics.psll_db == pytest.approx(dense_level(array, problem.goal), abs=0.01), (
            seed
        )


def test_metres_and_wavelengths_give_one_design():
    keys = {"polygon": SQUARE, "pinned": [(1, 1)], "min_spacing": 0.5}
    plain = asf.Layout("free", 14, keep_out=[{"center": (-1, 0), "radius": 0.5}], **keys)
    scaled = {f"{key}_m": (np.array(value) * 0.25).tolist() for key, value in keys.items()}
    metres = asf.Layout("free", 14, keep_out=[{"center_m": (-0.25, 0), "radius": 0.5}], **scaled)
    sound = {"frequency_hz": 1372.0, "wave_speed_m_s": 343.0}
    one, other = (
        asf.synthesize(asf.Problem(layout, **sound), asf.Refine(starts=6)).arrays[0]
        for layout in (plain, metres)
    )
    assert one == other and one.wavelength_m == 0.25


def test_one_radar_chip_matches_exhaustive_search(example):
    u = np.linspace(0.09, 1 + np.sin(np.pi / 4), 3000)
    transmit, receive = (
        np.array(
            [
                abs(np.exp(1j * np.pi * np.outer(u, (0, *rest))).mean(axis=1))
                for rest in itertools.combinations(range(1, 17), count - 1)
            ]
        )
        for count in (3, 4)
    )
    best = 20 * np.log10(min((each * receive).max(axis=1).min() for each in transmit))
    result = asf.synthesize(example("apertures/mimo3x4"), asf.Auto(good_enough_db=best + 0.005))
    assert result.two_way.metrics.psll_db == pytest.approx(best, abs=0.01)
    assert [np.count_nonzero(array.weights) for array in result.arrays] == [3, 4]


@pytest.mark.parametrize("weights", ["uniform", "amplitude"])
@pytest.mark.long
def test_a_planar_radar_and_its_files(weights, cli, tmp_path):
    sides = [asf.Layout("free", count, size=(3, 2.5), min_spacing=0.6) for count in (4, 5)]
    goal = asf.Goal(sidelobes_from_u=0.3, scan_deg=20)
    given = {"transmit": sides[0], "receive": sides[1], "weights": asf.Weights(weights)}
    result = asf.synthesize(asf.Problem(goal=goal, frequency_hz=1e9, **given), asf.Refine(starts=4))
    (t, r), virtual = result.arrays, result.two_way
    assert np.allclose(virtual.x, np.add.outer(t.x, r.x)[np.outer(t.weights, r.weights) != 0])
    assert virtual.metrics.psll_db == pytest.approx(dense_level(virtual, goal), abs=0.01)
    result.save(tmp_path / "r.json")
    assert asf.load_result(tmp_path / "r.json") == result
    for side, array in (("transmit", t), ("receive", r), ("virtual", virtual)):
        out = tmp_path / f"{side}.csv"
        assert (
            cli("export", tmp_path / "r.json", "--band", side, "--format", "table", "--out", out)[0]
            == 0
        )
        assert np.allclose(asf.read_layout(out, frequency_hz=1e9).x, array.x)


def test_the_worst_frequency_and_beam_are_where_the_level_is():
    goal = asf.Goal(
        sidelobes_from_u=0.4, scan_deg=30, frequency_range_hz=(7e8, 16e8), element_cos_exponent=1
    )
    problem = asf.Problem(
        asf.Layout("free", 10, radius=1.5, min_spacing=0.4), goal, frequency_hz=1e9
    )
    (array,) = asf.synthesize(problem, asf.Refine(starts=2)).arrays
    metrics = array.metrics
    beam = complex(metrics.worst_beam.u, metrics.worst_beam.v)
    there = level_at(
        array.x, array.y, array.weights, 0.4, metrics.worst_frequency_hz / 1e9, beam, 1
    )
    assert metrics.psll_db == pytest.approx(there, abs=0.01)


FREE = asf.Layout("free", 12, radius=2, min_spacing=0.5)
HOLE = [{"center": (1, 0), "radius": 0.3}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radius": None, "polygon": [(0, 0), (3, 3), (3, 0), (0, 3)]}, "polygon must not cross"),
        ({"keep_out": HOLE, "pinned": [(0, 0), (1, 0.1)]}, "pinned element 1 lies in keep_out 0"),
        ({"pinned": [(0, 0), (0.2, 0)]}, "pinned elements 0 and 1 are 0.2 apart"),
        ({"pinned": [(3, 0)]}, "outside the region"),
        ({"rotational_symmetry": 5}, "rotational_symmetry 5 must divide 12"),
        (
            {"rotational_symmetry": 2, "pinned": [(1, 0), (0, 1)]},
            "pinned must have the layout's symmetry",
        ),
        ({"elements": 200}, "no room"),
        ({"keep_out": [{"center": (0, 0), "radius": 3}]}, "no room"),
        ({"radius_m": 1.0}, "radius or radius_m"),
        ({"radius": None, "radius_m": 1.0}, "needs frequency_hz"),
        ({"keep_out": HOLE * 1001}, "1000"),
        (
            {"radius": None, "polygon": [(np.cos(t), np.sin(t)) for t in np.linspace(0, 6, 2001)]},
            "2000",
        ),
    ],
    ids=range(12),
)
def test_bad_layouts(keys, message):
    with pytest.raises(ValueError, match=message):
        asf.Problem(replace(FREE, **keys))


def test_bad_bands():
    with pytest.raises(ValueError, match="frequency_range_hz"):
        asf.Goal(frequency_range_hz=(2e9, 1e9))
    with pytest.raises(ValueError, match="needs frequency_hz"):
        asf.Problem(FREE, asf.Goal(frequency_range_hz=(1e9, 2e9)))
