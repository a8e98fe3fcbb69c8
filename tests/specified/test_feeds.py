"""Several beams, subarrays, states and an illumination, against exhaustive search and CVXPY."""

import itertools
import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import arraysynth_fast as asf

LEVELS = [(0, 0), (-1, 80), (-3, 200)]  # states, in dB and degrees
PAIRS = np.arange(12) // 2
HORN = np.hamming(14)[1:-1] * np.exp(1j * np.linspace(-1, 1, 12) ** 2)


def line(count, **keys):
    return asf.Layout("linear", count, spacing=0.5, **keys)


def run(problem):
    return asf.synthesize(problem, workers=1, max_evaluations=1500)


def reaching(best_db, problem):
    """A search with its usual budget, which ends as soon as it has the optimum."""
    result = asf.synthesize(problem, asf.Auto(good_enough_db=best_db + 0.01), workers=1)
    assert result.success
    assert result.psll_db == pytest.approx(best_db, abs=0.03)
    return result


def rows_beyond(x, edge, beam=0.0, count=300):
    u = np.r_[np.linspace(-1, beam - edge, count), np.linspace(beam + edge, 1, count)]
    return np.exp(2j * np.pi * np.outer(u, x))


def lowest_db(rows, toward, slope=None, real=False):
    controls = cp.Variable(len(toward), nonneg=real, complex=not real)
    rules = [toward @ controls == 1] + ([] if slope is None else [cp.real(slope @ controls) == 0])
    return 20 * np.log10(cp.Problem(cp.Minimize(cp.max(cp.abs(rows @ controls))), rules).solve())


def test_runs_match_exhaustive_search():
    x, edge = (np.arange(9) - 4) / 2, 0.3
    runs = asf.Subarrays(count=3)
    goal = asf.Goal(sidelobes_from_u=edge)
    problem = asf.Problem(line(9), goal, weights=asf.Weights("amplitude"), subarrays=runs)
    rows, levels = rows_beyond(x, edge, count=120)[120:], []
    for borders in itertools.combinations(range(1, 9), 2):
        members = np.eye(3)[np.searchsorted(borders, np.arange(9), side="right")]
        levels.append(lowest_db(rows @ members, members.sum(0), real=True))
    result = reaching(min(levels), problem)
    assert (np.diff(result.array.subarray) >= 0).all()
    assert result.metrics.bound_db is None


def domino_tilings(free):
    if not free:
        yield []
        return
    i, k = first = min(free)
    for other in {(i + 1, k), (i, k + 1)} & free:
        yield from ([(first, other), *rest] for rest in domino_tilings(free - {first, other}))


def test_a_tiling_matches_exhaustive_search():
    """With equal weights, the tiling alone sets the sidelobes of a steered beam."""
    goal = asf.Goal(sidelobes_from_u=0.5, beam_deg=(25, 30))
    grid, tiles = asf.Layout("grid", (4, 4), spacing=0.5), asf.Subarrays(shapes="domino")
    beam = np.sin(np.radians(25)) * np.exp(1j * np.radians(30))
    circle = np.exp(2j * np.pi * np.arange(720) / 720)
    uv = np.r_[np.outer(np.linspace(0, 1, 60), circle[::2]).ravel(), beam + 0.500001 * circle]
    uv = uv[abs(uv) <= 1 + 1e-9]
    inside, levels = abs(uv - beam) < 0.5, []
    for tiling in domino_tilings(set(itertools.product(range(4), repeat=2))):
        places = np.array(tiling) @ [0.5, 0.5j]
        weights = np.exp(-2j * np.pi * (places.mean(1) * beam.conjugate()).real).repeat(2)
        field = abs(np.exp(2j * np.pi * np.outer(uv.conj(), places).real) @ weights)
        levels.append(20 * np.log10(field[~inside].max() / field[inside].max()))
    assert len(levels) == 36
    reaching(min(levels), asf.Problem(grid, goal, subarrays=tiles))


@pytest.mark.parametrize("lit", [False, True])
def test_states_match_exhaustive_search(lit):
    factors = HORN[2:10] if lit else np.ones(8)
    weights = asf.Weights("phase", states=LEVELS, illumination=factors if lit else None)
    goal = asf.Goal(sidelobes_from_u=0.3, beam_deg=20, pointing_loss_db=1)
    x, beam = np.arange(8) / 2, np.sin(np.radians(20))
    values = np.array([10 ** (db / 20) * np.exp(1j * np.radians(deg)) for db, deg in LEVELS])
    every = (np.array(list(itertools.product(values, repeat=8))) * factors).T
    lobe = abs(np.exp(2j * np.pi * np.outer(beam + np.linspace(-0.3, 0.3, 201), x)) @ every)
    levels = 20 * np.log10(abs(rows_beyond(x, 0.3, beam) @ every).max(0) / lobe.max(0))
    best = levels[lobe.max(0) <= lobe[100] * 10**0.05].min()
    reaching(best, asf.Problem(line(8), goal, weights=weights))


@pytest.mark.parametrize(
    ("kind", "beam_deg", "steering", "factors"),
    [
        ("amplitude", 0, "subarray", None),
        ("amplitude", 25, "element", None),
        ("amplitude", 0, "subarray", abs(HORN)),
        ("complex", 8, "subarray", None),
        ("complex", 25, "element", HORN),
    ],
)
def test_given_groups_agree_with_cvxpy_and_have_a_bound(kind, beam_deg, steering, factors):
    problem = asf.Problem(
        line(12),
        asf.Goal(sidelobes_from_u=0.25, beam_deg=beam_deg),
        weights=asf.Weights(kind, illumination=factors),
        subarrays=asf.Subarrays(labels=10 - PAIRS, steering=steering),
    )
    result = asf.synthesize(problem, workers=1)
    x, beam = result.array.x, np.sin(np.radians(beam_deg))
    feed = np.eye(6)[PAIRS] * np.reshape(1 if factors is None else factors, (-1, 1))
    feed = feed * np.exp(-2j * np.pi * x * beam * (steering == "element"))[:, None]
    toward, real = np.exp(2j * np.pi * x * beam), kind == "amplitude"
    slope = None if real else (1j * x * toward) @ feed
    along = (toward @ feed).real if real else toward @ feed
    best = lowest_db(rows_beyond(x, 0.25, beam) @ feed, along, slope, real)
    assert result.psll_db == pytest.approx(best, abs=0.02)
    assert best - 0.05 <= result.metrics.bound_db <= best + 0.006
    assert result.array.subarray.tolist() == (10 - PAIRS).tolist()


def test_beams_that_share_nothing_give_the_level_of_the_worse_one():
    beams = [asf.Goal(sidelobes_from_u=0.2), asf.Goal(beam_deg=10)]
    goal, weights = asf.Goal(sidelobes_from_u=0.3), asf.Weights("amplitude")
    result = run(asf.Problem(line(12), goal, weights=weights, beams=beams))
    best = lowest_db(rows_beyond(result.arrays[0].x, 0.2), np.ones(12), real=True)
    assert result.psll_db == pytest.approx(best, abs=0.02)
    assert "Beam 1" in str(result)
    assert "pencil beam at 10 deg" in str(result)


def test_a_beam_keeps_its_own_limit_although_another_is_worse():
    beams = [asf.Goal(sidelobes_from_u=0.3, max_psll_db=-30), asf.Goal(sidelobes_from_u=0.2)]
    weights = asf.Weights("amplitude", shared="amplitude")
    result = run(asf.Problem(line(12), weights=weights, beams=beams))
    assert result.success
    assert result.arrays[0].metrics.psll_db == pytest.approx(-30, abs=0.05)


EDGE = asf.Goal(sidelobes_from_u=0.3)
TWO = [asf.Goal(), asf.Goal(beam_deg=15)]
SHARED = asf.Weights("complex", shared="amplitude")
PROBLEMS = {
    "monopulse": asf.Problem(
        line(12, symmetric=True), EDGE, weights=SHARED, beams=[TWO[0], asf.Goal(difference_deg=0)]
    ),
    "positions": asf.Problem(
        asf.Layout("linear", 8, min_spacing=0.5, max_aperture=5), EDGE, beams=TWO
    ),
    "thinning": asf.Problem(line(12, thinning=True, active=9), EDGE, beams=TWO),
    "runs": asf.Problem(
        line(12),
        EDGE,
        weights=asf.Weights("amplitude", amplitude_step_db=1),
        beams=TWO,
        subarrays=asf.Subarrays(count=4),
    ),
    "shifters": asf.Problem(
        line(12),
        asf.Goal(sidelobes_from_u=0.3, beam_deg=20),
        weights=asf.Weights("complex", phase_bits=4, max_range_db=12, illumination=HORN),
        subarrays=asf.Subarrays(labels=PAIRS, steering="element"),
    ),
    "states": asf.Problem(
        line(12),
        EDGE,
        weights=asf.Weights("phase", states=LEVELS, illumination=HORN),
        subarrays=asf.Subarrays(labels=PAIRS),
    ),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def result(request):
    return asf.synthesize(PROBLEMS[request.param], workers=1, max_evaluations=300)


def test_a_result_is_stored_and_measured_again(result):
    assert asf.Result.from_json(result.to_json()) == result == pickle.loads(pickle.dumps(result))
    turned = [
        asf.Array(
            a.x[::-1] + 3,
            weights=2 * a.weights[::-1],
            subarray=None if a.subarray is None else a.subarray[::-1],
        )
        for a in result.arrays
    ]
    again = asf.evaluate(result.problem, turned)
    assert again.unmet == result.unmet
    for index, array in enumerate(result.arrays):
        level = pytest.approx(array.metrics.psll_db, abs=2e-3)
        assert again.arrays[index].metrics.psll_db == level
        assert asf.psll(result, band=index) == level
        assert asf.analyze(result, band=index).psll_db == level
        assert asf.tolerance(result, band=index, phase_deg=1, trials=2).nominal_db == level
        at = array.metrics.peak_sidelobe
        assert asf.pattern(result, u=at.u, band=index) == level


def test_a_result_can_be_refined(result):
    method = asf.Refine(start=result.arrays)
    refined = asf.synthesize(result.problem, method, workers=1, max_evaluations=50)
    assert refined.psll_db <= result.psll_db + 2e-3 or not result.success
    assert asf.Result.from_json(refined.to_json()) == refined


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_vector_keeps_the_rules_of_the_feed(name):
    f = asf.Objective(PROBLEMS[name], workers=1)
    assert len(f.names) == len(f.bounds)
    for vector in np.random.default_rng(1).uniform(*f.bounds.T, (3, len(f.bounds))):
        judged = asf.evaluate(f.problem, f.decode(vector))
        assert f(vector) == pytest.approx(judged.psll_db, abs=1e-6)
        assert (f.violations(vector) > 0).sum() == len(judged.unmet), judged.unmet


X = np.arange(12) / 2
TAPER = np.hamming(12)
GRID = asf.Layout("grid", (2, 3), spacing=0.5)


def broken(arrays, layout=None, **keys):
    return "; ".join(asf.evaluate(asf.Problem(layout or line(12), EDGE, **keys), arrays).unmet)


def test_evaluate_names_each_broken_rule_of_the_feed():
    tapered, equal = asf.Array(X, weights=TAPER), asf.Array(X)
    amplitudes, both = asf.Weights("amplitude"), [asf.Goal()] * 2
    assert "beam 1: shared" in broken([tapered, equal], weights=SHARED, beams=both)
    assert "its place in beam 0" in broken([equal, asf.Array(X + 0.1)], beams=both)
    pairs = asf.Subarrays(labels=PAIRS)
    assert "within a subarray" in broken(tapered, weights=amplitudes, subarrays=pairs)
    assert not broken(asf.Array(X, weights=TAPER[PAIRS]), weights=amplitudes, subarrays=pairs)
    assert "nearest state" in broken(tapered, weights=asf.Weights("phase", states=LEVELS))
    assert "uniform weights" in broken(equal, weights=asf.Weights(illumination=TAPER))
    assert not broken(tapered, weights=asf.Weights(illumination=TAPER))
    runs = asf.Subarrays(count=2)
    assert "not one run" in broken(asf.Array(X, subarray=PAIRS % 2), subarrays=runs)
    assert "has 6 subarrays" in broken(asf.Array(X, subarray=PAIRS), subarrays=runs)
    x, y = np.indices((2, 3)).reshape(2, -1) / 2
    tiles = asf.Subarrays(shapes="L-tromino")
    assert not broken(asf.Array(x, y, subarray=[0, 0, 1, 0, 1, 1]), GRID, subarrays=tiles)
    columns = asf.Array(x, y, subarray=[0, 0, 0, 1, 1, 1])
    assert "none of the shapes" in broken(columns, GRID, subarrays=tiles)
    with pytest.raises(ValueError, match="must state its own"):
        broken(equal, subarrays=runs)
    with pytest.raises(ValueError, match=r"needs 2 arrays \(beam 0, beam 1\)"):
        broken(equal, beams=both)


def test_a_sweep_ranks_by_the_worst_beam(tmp_path):
    problem = asf.Problem(line(6), asf.Goal(maximize="directivity"), beams=TWO)
    cases = {"layout.spacing": [0.4, 0.7], "beam.1.beam_deg": [50]}
    results = asf.sweep(problem, tmp_path, parameters=cases, workers=1)
    worst = np.minimum(results["beam0.maximized"], results["beam1.maximized"])
    assert results["maximized"].tolist() == worst.tolist()
    assert len(results.result(0).arrays) == 2


def test_a_comparison_takes_the_worst_beam():
    def middle(f, rng):
        return f.bounds.mean(axis=1)

    problem = PROBLEMS["runs"]
    table = asf.compare(
        {"runs": problem}, {"middle": middle}, seeds=1, max_evaluations=5, workers=1
    )
    f = asf.Objective(problem)
    assert [row["figure"] for row in table] == [pytest.approx(f(middle(f, None)))]


def test_the_pointing_limit_holds_as_fed_when_the_band_leaves_out_that_frequency():
    band = {"frequency_range_hz": (2.2e9, 2.2e9), "pointing_loss_db": 0.05}
    goal = asf.Goal(beam_deg=20, sidelobes_from_u=0.3, **band)
    keys = {"weights": asf.Weights("complex"), "subarrays": asf.Subarrays(labels=PAIRS)}
    result = run(asf.Problem(line(12), goal, frequency_hz=2e9, **keys))
    assert result.success and result.metrics.pointing_loss_db < 0.051


def test_every_scanned_beam_that_squints_counts_toward_the_pointing_limit():
    goal = asf.Goal(scan_deg=40, frequency_range_hz=(0.9e9, 1.1e9), sidelobes_from_u=0.3)
    keys = {"weights": asf.Weights("phase", steering="phase"), "frequency_hz": 1e9}
    array = asf.Array(np.arange(8) * 0.5 - 1.75)
    phases = np.pi * 0.1 * np.sin(np.radians(40)) * np.arange(8)
    true_db = -20 * np.log10(abs(np.exp(1j * phases).mean()))
    for masks in (None, [asf.Mask(off_beam_deg=(60, 70), upper_db=10)]):
        result = asf.evaluate(asf.Problem(line(8), replace(goal, mask=masks), **keys), array)
        assert not result.success
        assert result.metrics.pointing_loss_db == pytest.approx(true_db, abs=0.01)


def test_the_width_over_a_band_is_that_of_one_delay_for_each_subarray():
    goal = asf.Goal(beam_deg=30, max_hpbw_deg=1, frequency_range_hz=(0.6e9, 1e9))
    keys = {"weights": asf.Weights("amplitude"), "subarrays": asf.Subarrays(labels=PAIRS)}
    x, centres = np.arange(12) / 2 - 2.75, PAIRS - 2.5
    array = asf.Array(x, weights=np.exp(-1j * np.pi * centres))
    result = asf.evaluate(asf.Problem(line(12), goal, frequency_hz=1e9, **keys), array)
    lowest = asf.Array(0.6 * x, weights=np.exp(-0.6j * np.pi * centres))
    width = asf.analyze(lowest, beam_deg=30).hpbw_deg
    assert f"is {width:.4f} degrees wide" in " ".join(result.unmet)
