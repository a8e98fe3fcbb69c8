"""Every kind of layout and goal through the native methods, judged by brute force."""

import itertools
from dataclasses import replace

import judge
import numpy as np
import pytest
import truth
from elements import tabulated

import arraysynth_fast as asf
from arraysynth_fast import Band, Goal, Layout, Problem

RANGE = {"min_spacing": 0.5, "max_spacing": 1.0}
BITS = RANGE | {"spacing_bits": 3}
SITES = asf.Array(*np.random.default_rng(0).uniform(0, 6, (2, 40)))
LAYOUTS = [
    *(
        Layout("linear", count, symmetric=symmetric, **keys)
        for count, symmetric in itertools.product((12, 13), (False, True))
        for keys in (
            {"spacing": 0.5, "thinning": True},
            {"spacing": 0.5, "thinning": True, "active": 8},
            BITS,
            BITS | {"thinning": True, "active": 10, "aperture": (count - 1) / 2 + 2},
            BITS | {"max_aperture": 7.1},
            RANGE | {"thinning": True},
            RANGE | {"aperture": 8.3},
            {"min_spacing": 0.4},
            {"min_spacing": 0.4, "aperture": 20},
            {"min_spacing": 0.4, "max_aperture": 6},
        )
    ),
    *(
        Layout(kind, counts, symmetric=symmetric, **keys)
        for kind, counts, symmetric in itertools.product(
            ("grid", "random"), ((6, 4), (5, 7)), (False, True)
        )
        for keys in (
            RANGE,
            BITS | {"thinning": True},
            {"spacing": 0.5, "thinning": True, "active": 20},
        )
    ),
    Layout("grid", (6, 5), aperture=(3.5, 2.6), thinning=True, **RANGE),
    Layout("grid", (6, 6), symmetric=True, max_aperture=3.0, min_spacing=0.5),
    Layout("linear", 2, **RANGE),
    Layout("linear", 3, symmetric=True, spacing=0.7),
    *(
        Layout("free", count, symmetric=symmetric, min_spacing=0.5, radius=2)
        for count in (20, 21, 22, 23)
        for symmetric in (False, True)
    ),
    Layout("free", 24, min_spacing=0.5, size=(5, 2)),
    Layout("free", 16, min_spacing=0.5, size=(1.5, 1.5)),
    Layout("free", 19, min_spacing=0.5, radius=1),
    Layout("fixed", sites=SITES, thinning=True, active=25),
]
QUICK = (asf.GA(population=30, generations=8), asf.MBCGA(population=30, generations=8))


def quick(problem, method="auto"):
    return asf.synthesize(problem, method, time_limit=0.05 if method == "auto" else None)


@pytest.mark.parametrize("layout", LAYOUTS, ids=range(len(LAYOUTS)))
def test_every_layout_keeps_its_limits_and_reports_the_truth(layout):
    cuts = None if layout.kind == "linear" or not layout.symmetric else (0, 30, 90)
    for method in ("auto", *QUICK * (layout.kind != "free")):
        judge.check(quick(Problem(layout, Goal(cuts_deg=cuts)), method))


@pytest.mark.parametrize("method", ["auto", "refine", "ga", "mbc-ga"])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        {"max_hpbw_deg": 3.9},
        {"scan_deg": 40},
        {"scan_deg": 40, "element_cos_exponent": 1.5},
        {"nulls_deg": [25, [-52, -50]], "null_depth_db": -35, "element_cos_exponent": 1},
    ],
    ids=str,
)
def test_every_key_of_a_linear_goal(keys, symmetric, method):
    problem = Problem(
        Layout("linear", 24, symmetric=symmetric, min_spacing=0.35, max_spacing=0.9),
        Goal(sidelobes_from_u=0.1, **keys),
    )
    options = {
        "refine": asf.Refine(starts=8),
        "mbc-ga": asf.MBCGA(population=200, generations=100),
    }.get(method, method)
    result = asf.synthesize(problem, options, time_limit=0.3 if method == "auto" else None)
    assert result.success
    judge.check(result)


@pytest.mark.parametrize(
    "layout",
    [
        Layout("random", (6, 6), symmetric=True, **RANGE),
        Layout("free", 30, radius=3, min_spacing=0.5),
    ],
)
def test_beamwidth_and_nulls_in_a_plane(layout):
    goal = Goal(
        sidelobes_from_u=0.35,
        max_hpbw_deg=13,
        nulls_deg=[40],
        null_depth_db=-80,
        element_cos_exponent=1,
    )
    result = asf.synthesize(Problem(layout, goal), asf.Refine(starts=4))
    assert result.success
    judge.check(result)


@pytest.mark.parametrize("q", [0, 1])
def test_a_planar_scan_reports_its_worst_beam(q):
    goal = Goal(sidelobes_from_u=0.35, scan_deg=30, element_cos_exponent=q)
    array = asf.synthesize(
        Problem(Layout("free", 24, radius=2, min_spacing=0.4), goal), asf.Refine(starts=2)
    ).arrays[0]
    beams = 0.5 * np.exp(1j * np.radians(np.arange(0, 360, 0.25)))
    w = truth.steer(array.x, -beams.real) * truth.steer(array.y, -beams.imag)
    levels = asf.psll(
        array.x,
        array.y,
        weights=w,
        beam_uv=np.c_[beams.real, beams.imag],
        sidelobes_from_u=0.35,
        element=q,
    )
    assert array.metrics.psll_db == pytest.approx(levels.max(), abs=0.01)


@pytest.mark.parametrize(
    "method",
    [*QUICK, "auto", asf.Perturbation(iterations=20), asf.Lexicographic(starts=2)],
    ids=repr,
)
def test_a_tabulated_element_in_every_method(method):
    pattern, element = tabulated(1)
    scan = None if isinstance(method, asf.Perturbation) else 20
    problem = Problem(
        Layout("linear", 16, **RANGE), Goal(sidelobes_from_u=0.14, element=pattern, scan_deg=scan)
    )
    judge.check(quick(problem, method), element)


def test_a_tabulated_element_in_a_plane():
    pattern, element = tabulated(2)
    problem = Problem(Layout("grid", (6, 6), symmetric=True, **RANGE), Goal(element=pattern))
    judge.check(asf.synthesize(problem, asf.Refine(starts=2)), element)


def band(layout, ghz, diameter, **keys):
    return Band(layout, frequency_hz=ghz * 1e9, element_diameter_m=diameter, **keys)


WIDE = {"min_spacing": 0.5, "max_spacing": 1.5}


@pytest.mark.parametrize(
    "bands",
    [
        [
            band(Layout("random", (n, n), symmetric=True, **WIDE), f, d)
            for n, f, d in ((2, 1, 0.05), (4, 1.5, 0.04), (6, 3.3, 0.02))
        ],
        [
            band(Layout("grid", (4, 4), **WIDE), 3, 0.02, weight=2),
            band(Layout("random", (3, 3), symmetric=True, **WIDE), 1.2, 0.04),
        ],
        [
            band(Layout("linear", 8, **WIDE), 3, 0.02),
            band(Layout("linear", 5, thinning=True, **BITS), 1, 0.03),
        ],
        [
            band(Layout("free", 12, radius=2, min_spacing=0.3), 3, 0.05),
            band(Layout("free", 6, radius=1, min_spacing=0.5), 1.5, 0.06),
        ],
    ],
    ids=["three", "mixed", "lines", "free"],
)
def test_shared_apertures(bands):
    for method in ("auto", *QUICK * (bands[0].layout.kind != "free")):
        result = quick(Problem(bands=bands, clearance_m=0.004), method)
        judge.check(result)
        assert all(
            a.metrics.min_spacing * a.wavelength_m >= b.element_diameter_m - 1e-9
            for a, b in zip(result.arrays, bands, strict=True)
        )


@pytest.mark.parametrize("method", ["auto", "ga", "mbc-ga", "refine"])
def test_a_shared_aperture_with_no_room(method):
    layout = Layout("random", (6, 6), symmetric=True, min_spacing=0.5, max_spacing=0.6)
    with pytest.raises(ValueError, match="no room"):
        asf.synthesize(Problem(bands=[band(layout, 3, 0.05), band(layout, 2.5, 0.055)]), method)


@pytest.mark.parametrize(
    "method", ["ga", asf.MBCGA(population=100, generations=60), "auto"], ids=str
)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_exhaustive_optimum_of_small_problems(method, seed):
    masks = np.array([np.isin(range(16), on) for on in itertools.combinations(range(16), 11)])
    best = (
        abs(masks @ truth.steer(np.arange(16) / 2, np.linspace(0.15, 1, 2000)).T).max(axis=1).min()
        / 11
    )
    problem = Problem(
        Layout("linear", 16, spacing=0.5, thinning=True, active=11), Goal(sidelobes_from_u=0.15)
    )
    assert asf.synthesize(problem, method, seed).arrays[0].metrics.psll_db == pytest.approx(
        truth.db(best), abs=0.002
    )

    genes = np.array(list(itertools.product(range(8), repeat=4)))
    genes = genes[(genes >> 2).any(axis=1)]
    gaps, on = 0.4 + 0.1 * (genes & 3), genes >> 2
    half = np.cumsum(gaps, axis=1) - gaps[:, :1] / 2
    field = (on[..., None] * np.cos(2 * np.pi * half[..., None] * np.linspace(0.3, 1, 700))).sum(
        axis=1
    )
    best = (abs(field).max(axis=1) / on.sum(axis=1)).min()
    layout = Layout(
        "linear", 8, symmetric=True, min_spacing=0.4, max_spacing=0.7, spacing_bits=2, thinning=True
    )
    found = asf.synthesize(Problem(layout, Goal(sidelobes_from_u=0.3)), method, seed)
    assert found.arrays[0].metrics.psll_db == pytest.approx(truth.db(best), abs=0.002)


def levels(problem, method, seeds):
    results = [asf.synthesize(problem, method, seed) for seed in seeds]
    assert all(result.success for result in results)
    return np.median(
        [[array.metrics.psll_db for array in result.arrays] for result in results], axis=0
    )


def test_ga_passes_its_papers_figure(example):
    assert (
        levels(example("thinned48"), asf.GA(population=200, generations=100), range(1, 22)) <= -24.6
    )


@pytest.mark.parametrize(
    ("name", "published"), [("random16x8_cuts", [-19.08]), ("shared_aperture_cuts", [-13.3, -19.3])]
)
def test_mbc_ga_passes_its_papers_figures_and_beats_ga(example, name, published):
    modified = levels(example(name), asf.MBCGA(population=1000, generations=300), range(1, 6))
    plain = levels(example(name), asf.GA(population=1000, generations=600), range(1, 6))
    assert (modified <= published).all()
    assert (modified < plain).all()


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("thinned48", "ga"),
        ("thinned48", asf.GA(population=5000, generations=5)),
        ("thinned48", asf.Auto(good_enough_db=-26.8)),
        ("thinned20x20", asf.GA(population=600, generations=10)),
        ("shared_aperture", asf.MBCGA(population=200, generations=10)),
        ("random16x8_cuts", asf.MBCGA(population=1001, generations=40)),
        ("sparse37", "auto"),
        ("random16x8_cuts", asf.Refine(starts=7)),
        ("nulls28", asf.Lexicographic(starts=6)),
        ("fit_sinc", asf.LeastSquares(starts=3)),
    ],
    ids=str,
)
def test_one_seed_gives_one_result_on_any_number_of_threads(example, name, method):
    first, *others = (
        asf.synthesize(example(name), method, 7, workers=workers) for workers in (1, 2, 3)
    )
    assert others == [first, first]


def test_seeds(example):
    problem = example("thinned48")
    fresh = asf.synthesize(problem, "ga", None)
    assert (
        asf.synthesize(problem, "ga", fresh.seed)
        == fresh
        != asf.synthesize(problem, "ga", fresh.seed + 1)
    )
    assert asf.synthesize(problem, "ga", np.random.default_rng(3)) == asf.synthesize(
        problem, "ga", np.random.default_rng(3)
    )


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("thinned48", "ga"),
        ("thinned48", "auto"),
        ("sparse37", "refine"),
        ("sparse31", "perturbation"),
        ("nulls28", "lexicographic"),
        ("fit_sinc", "least-squares"),
        ("fit_sinc", "auto"),
    ],
)
def test_stopping_keeps_the_best_design(example, name, method):
    seen = []

    def callback(progress):
        seen.append(progress)
        return len(seen) == 3

    def interrupt(progress):
        if progress.nit == 3:
            raise KeyboardInterrupt

    result = asf.synthesize(example(name), method, callback=callback)
    metrics = result.arrays[0].metrics
    assert (result.status, [progress.nit for progress in seen]) == ("callback", [1, 2, 3])
    assert seen[-1].best == pytest.approx(metrics.mse or metrics.psll_db, rel=1e-3)
    with pytest.raises(KeyboardInterrupt) as caught:
        asf.synthesize(example(name), method, callback=interrupt)
    assert (caught.value.result.status, caught.value.result.arrays) == (
        "interrupted",
        result.arrays,
    )
    with pytest.raises(ZeroDivisionError):
        asf.synthesize(example(name), method, callback=lambda _: 1 / 0)
    hurried = asf.synthesize(example(name), method, time_limit=1e-6)
    assert hurried.status == "time-limit"
    judge.check_layout(hurried.arrays[0], hurried.problem.layout, free_weights=name == "fit_sinc")


def test_auto_stops_when_good_enough(example):
    result = asf.synthesize(example("sparse37"), asf.Auto(good_enough_db=-20))
    assert result.history[-1] <= -20 < result.history[-2]


def test_a_limit_that_is_missed_is_named():
    result = quick(
        Problem(Layout("linear", 10, **BITS), Goal(max_hpbw_deg=1, sidelobes_from_u=0.2))
    )
    assert not result.success
    assert "max_hpbw_deg is 1, but the beam is" in result.message


def test_a_lobe_that_the_cuts_hide_is_reported(example):
    result = asf.synthesize(example("random16x8_cuts"), asf.Refine(starts=1))
    array = result.arrays[0]
    expected = truth.sky_mask_level(array.x, array.y, array.weights, (0.125, 0.25))
    assert array.metrics.psll_visible_db == pytest.approx(expected, abs=0.01)
    assert "cuts hide a sidelobe" in result.notes[0]


@pytest.mark.parametrize(
    "layout",
    [
        Layout("linear", 20, min_spacing=0.4, aperture=11),
        Layout("grid", (6, 5), symmetric=True, **RANGE),
        Layout("random", (4, 5), **RANGE),
        Layout("free", 23, symmetric=True, min_spacing=0.5, radius=2.5),
        Layout("linear", 20, symmetric=True, thinning=True, active=16, **RANGE),
    ],
    ids=lambda layout: layout.kind,
)
def test_refine_improves_a_given_design_and_never_worsens_it(layout):
    problem = Problem(layout)
    first = asf.synthesize(problem, "auto" if layout.kind == "free" else QUICK[0], time_limit=1e-6)
    second = asf.synthesize(problem, asf.Refine(start=first.arrays, starts=1))
    judge.check(second)
    assert second.history[0] == pytest.approx(first.history[-1], abs=0.002)
    assert second.history[-1] < second.history[0] - 0.3
    assert np.array_equal(first.arrays[0].weights, second.arrays[0].weights)


def test_refine_takes_a_start_in_any_order_and_place():
    x = np.random.default_rng(0).permutation(np.arange(12) * 0.6) + 100
    result = asf.synthesize(
        Problem(Layout("linear", 12, **RANGE), Goal(sidelobes_from_u=0.17)),
        asf.Refine(start=asf.Array(x), starts=1),
    )
    assert result.history[0] == pytest.approx(truth.line_mask_level(x, np.ones(12), 0.17), abs=0.01)
    with pytest.raises(ValueError, match="start has 12 sites, but elements is 13"):
        asf.synthesize(Problem(Layout("linear", 13, **RANGE)), asf.Refine(start=asf.Array(x)))


def test_refine_passes_the_published_record(example):
    assert levels(example("sparse152"), asf.Refine(starts=2), [1]) < -23.27


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("thinned48", "refine", "refine cannot support spacing_bits; these can: auto, ga, mbc-ga$"),
        ("disc200", "ga", "a free layout; these can: auto, refine$"),
        ("fit_sinc", "ga", "target_file; these can: auto, least-squares$"),
        ("nulls28", "perturbation", "nulls_deg; these can: .*lexicographic"),
        ("sparse37", "least-squares", "without target_file"),
        ("shared_aperture", "lexicographic", "a shared aperture"),
        ("sparse37", "refin", "did you mean 'refine'"),
    ],
)
def test_a_method_that_cannot_support_says_which_can(example, name, method, message):
    with pytest.raises(ValueError, match=message):
        asf.synthesize(example(name), method)


def test_naming_the_problems_method_keeps_its_options(example):
    problem = replace(example("thinned48"), method=asf.GA(population=10, generations=2))
    assert asf.synthesize(problem, "ga").nfev == asf.synthesize(problem).nfev == 20


def test_a_ring_of_too_many_elements_on_the_outline_is_parted():
    """The rim has room for 251 elements, and the disc for thousands."""
    ring = 20 * np.exp(2j * np.pi * np.arange(252) / 252)
    problem = Problem(Layout("free", 252, radius=20, min_spacing=0.5))
    start = asf.Refine(start=asf.Array(ring.real, ring.imag), starts=1)
    array = asf.synthesize(problem, start, max_evaluations=50).array
    at = array.x + 1j * array.y
    assert abs(at).max() < 20 + 1e-6
    assert np.sort(abs(at[:, None] - at), axis=1)[:, 1].min() > 0.5 - 1e-6
