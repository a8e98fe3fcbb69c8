"""`evaluate` and `arraysynth check`, the objective of vectors, and problems held in memory."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import numpy as np
import pytest
from conftest import PROBLEMS, ROOT
from crossing.backend import check_gradient, validator
from scipy.optimize import minimize

import arraysynth_fast as asf
from arraysynth_fast import Array, Goal, Layout, Problem, Weights

X = np.arange(8) * 0.5
EVEN = Layout("linear", 8, spacing=0.5)
THINNED = Layout("linear", 8, spacing=0.5, thinning=True, active=6)
GRID = np.repeat(X[:3], 4), np.tile(X[:4], 3)


def test_a_uniform_line_has_its_textbook_figures():
    result = asf.evaluate(
        Problem(EVEN, Goal(sidelobes_from_u=0.25)), Array(X + 3, weights=[2j] * 8)
    )
    assert result.success and result.status == "evaluated" and "Given design" in str(result)
    assert result.psll_db == pytest.approx(-12.797, abs=1e-3)
    assert result.metrics.directivity_dbi == pytest.approx(10 * np.log10(8))
    assert asf.Result.from_dict(result.to_dict()) == result


@pytest.mark.parametrize(
    ("problem", "array", "key"),
    [
        (Problem(EVEN), Array(X[:7]), "elements"),
        (Problem(EVEN), Array(X, weights=X > 0), "thinning"),
        (Problem(THINNED), Array(X), "active"),
        (Problem(Layout("linear", 8, min_spacing=0.3, max_spacing=0.4)), Array(X), "max_spacing"),
        (Problem(Layout("linear", 8, min_spacing=0.3, max_aperture=3)), Array(X), "max_aperture"),
        (
            Problem(Layout("linear", 8, min_spacing=0.3, max_spacing=0.6, spacing_bits=1)),
            Array(X),
            "spacing_bits",
        ),
        (
            Problem(Layout("linear", 3, min_spacing=0.3, symmetric=True)),
            Array([0, 1, 1.5]),
            "symmetric",
        ),
        (
            Problem(Layout("grid", (3, 4), min_spacing=0.3)),
            Array(GRID[0] + 0.1 * GRID[1], GRID[1]),
            "kind",
        ),
        (
            Problem(Layout("free", 3, radius=1, min_spacing=0.3, pinned=[(0, 0)])),
            Array([0.5, -0.5, 0], [0, 0, 0.5]),
            "pinned",
        ),
        (
            Problem(Layout("free", 3, radius=1, min_spacing=0.3, rotational_symmetry=3)),
            Array([0.5, -0.5, 0], [0, 0, 0.5]),
            "rotational_symmetry",
        ),
        (Problem(EVEN, Goal(beam_deg=3)), Array(X), "uniform weights"),
        (
            Problem(EVEN, weights=Weights("amplitude", max_range_db=3)),
            Array(X, weights=1 + X),
            "max_range_db",
        ),
        (
            Problem(EVEN, weights=Weights("amplitude", amplitude_step_db=1)),
            Array(X, weights=1 + X),
            "amplitude_step_db",
        ),
        (
            Problem(EVEN, weights=Weights("phase", phase_bits=2)),
            Array(X, weights=np.full(8, 1 + 1j)),
            "phase_bits",
        ),
        (Problem(EVEN, Goal(max_psll_db=-20)), Array(X), "max_psll_db"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_broken_rule_is_named_alone(problem, array, key):
    (sentence,) = asf.evaluate(problem, array).unmet
    assert sentence.startswith(key)


def test_order_shift_and_sites_that_are_off_do_not_matter():
    order = np.random.default_rng(1).permutation(12)
    for kind in ("grid", "random"):
        problem = Problem(Layout(kind, (3, 4), min_spacing=0.4, max_spacing=0.6, symmetric=True))
        assert asf.evaluate(problem, Array(GRID[0][order] + 7, GRID[1][order])).success
    on = np.array([1, 1, 0, 1, 0, 1, 1, 1])
    whole, short = (
        asf.evaluate(Problem(THINNED), a) for a in (Array(X, weights=on), Array(X[on > 0]))
    )
    assert short.success and short.arrays == whole.arrays


def test_ports_follow_their_sites():
    rng = np.random.default_rng(2)
    coupling = asf.Coupling(s_matrix=0.05 * rng.normal(size=(8, 8)) + 0j)
    problem, order = (
        Problem(EVEN, weights=Weights("amplitude"), coupling=coupling),
        rng.permutation(8),
    )
    results = [
        asf.evaluate(problem, Array(X[at], weights=1 + X[at])) for at in (slice(None), order)
    ]
    assert results[0] == results[1]
    with pytest.raises(ValueError, match="each element needs a site of its own"):
        asf.evaluate(problem, Array(X * 1.1))


def test_rounded_files_are_told_of_the_tolerance():
    problem, array = Problem(EVEN), Array(X + [0, 4e-5] * 4)
    assert "raise the tolerance" in asf.evaluate(problem, array).unmet[0]
    assert asf.evaluate(problem, array, tolerance=1e-4).success


def test_the_narrowest_edge_of_a_uniform_line():
    problem = Problem(EVEN, Goal(minimize="beamwidth", max_psll_db=-10))
    edge = asf.evaluate(problem, Array(X)).metrics.edge_u[0]
    assert np.sinc(4 * edge) / np.sinc(edge / 2) == pytest.approx(10**-0.5, rel=2e-4)


@pytest.mark.parametrize(
    ("array", "error", "message"),
    [
        (X, TypeError, "must be an Array"),
        ([Array(X)] * 2, ValueError, "needs one array; got 2"),
        (Array(X, weights=0 * X), ValueError, "must not all be zero"),
        (Array(X, X), ValueError, "a line along x, but y spans 3.5"),
        (Array(X, z=X), ValueError, "z spans 3.5"),
        (Array(X, wavelength_m=2), ValueError, "wavelengths of 2 m"),
    ],
)
def test_what_cannot_be_measured_is_refused(array, error, message):
    with pytest.raises(error, match=message):
        asf.evaluate(Problem(EVEN, wavelength_m=1), array)


def test_check_has_the_output_and_exit_codes_of_a_run(cli, write, tmp_path):
    problem = PROBLEMS / "thinned48.toml"
    status, printed, _ = cli(
        "run", problem, "--max-evaluations", 5000, "--json", "--out", tmp_path / "r.json"
    )
    run = json.loads(printed)
    assert status == 0 and printed == (tmp_path / "r.json").read_text() and run["nfev"] <= 5000
    status, printed, _ = cli("check", problem, tmp_path / "r.json", "--json")
    assert status == 0 and json.loads(printed)["arrays"] == run["arrays"]
    even = write("even.csv", "x_wavelengths\n" + "\n".join(str(0.6 * n) for n in range(48)))
    status, printed, errors = cli("check", problem, even, "--out", tmp_path / "c.json")
    assert status == 1 and "max_spacing" in errors and "misses a limit" in printed
    assert cli("report", tmp_path / "c.json", "--out", tmp_path / "c.html")[0] == 0
    assert cli("check", problem, even, even)[0] == 2


@pytest.mark.parametrize(
    "name",
    [
        "nulls28",
        "sparse37",
        "flat_top32",
        "cosecant16",
        "coupled32",
        "camera63",
        "station96",
        "mimo12x16",
        "shared_aperture_cuts",
        "fit_sector",
        "phase_only32",
        "joint_disc100",
        "quiet_patch100",
        "fewest_pencil",
    ],
)
def test_the_gradients_of_the_benchmarks(name):
    objective, rng = asf.Objective(asf.benchmarks.get(name).problem), np.random.default_rng(3)
    check_gradient(objective, rng.uniform(*objective.bounds.T), rng)


def test_descent_on_the_stand_in_finds_dolphs_taper():
    objective = asf.Objective(asf.benchmarks.get("taper20").problem)
    vector = objective.bounds[:, 1]
    for order in (8, 64, 1024):
        vector = minimize(objective.smooth, vector, (order,), jac=True, bounds=objective.bounds).x
    assert objective(vector) == pytest.approx(-30, abs=0.02)


def test_every_vector_of_a_small_thinned_line_gives_the_plain_sum():
    problem = Problem(Layout("linear", 8, spacing=0.5, thinning=True), Goal(sidelobes_from_u=0.3))
    objective, states = asf.Objective(problem), (np.arange(256)[:, None] >> np.arange(8)) & 1
    figures, u = objective(states), np.linspace(0.3, 1, 4001)
    assert figures[0] == np.inf and objective.integrality.all()
    for vector, figure in zip(states[1:], figures[1:], strict=True):
        (array,) = objective.decode(vector)
        field = abs(np.exp(2j * np.pi * np.outer(u, array.x)) @ array.weights)
        assert figure == pytest.approx(20 * np.log10(field.max() / vector.sum()), abs=0.002)


def test_a_degenerate_vector_does_not_stop_a_batch():
    objective = asf.Objective(asf.benchmarks.get("nulls28").problem)
    vectors = np.random.default_rng(4).uniform(*objective.bounds.T, (2, 3, len(objective.bounds)))
    before = objective(vectors)
    vectors[1, 1, 0] = np.nan
    before[1, 1] = np.inf
    assert np.array_equal(objective(vectors), before) and objective(vectors[:0]).shape == (0, 3)
    assert (objective.violations(vectors)[1, 1] == np.inf).all()
    assert objective.smooth(vectors[1, 1])[0] == np.inf
    with pytest.raises(ValueError, match="finite; got nan at index 0"):
        objective.decode(vectors[1, 1])
    with pytest.raises(ValueError, match="give its transpose"):
        objective(vectors[0].T)
    with pytest.raises(ValueError, match="nothing to choose"):
        asf.Objective(Problem(EVEN))


def test_an_objective_pickles_and_may_be_shared_by_threads():
    objective = asf.Objective(asf.benchmarks.get("nulls28").problem)
    vectors = np.random.default_rng(5).uniform(*objective.bounds.T, (200, len(objective.bounds)))
    expected = pickle.loads(pickle.dumps(objective))(vectors)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, vectors)) == expected.tolist()


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize("planar", [False, True])
def test_the_vjp_is_the_plain_sum(planar, even):
    rng = np.random.default_rng(6)
    for elements, directions in ((1, 1), (17, 67), (140, 1000), (5, 0)):
        x, y = rng.uniform(-9, 9, (2, elements))
        u, v = rng.uniform(-1, 1, (2, directions))
        u = np.linspace(1, -0.7, directions) if even else u
        weights, cotangent = (rng.normal(size=(3, n, 2)) @ [1, 1j] for n in (elements, directions))
        terms = cotangent.conj()[:, None] * np.exp(
            2j * np.pi * (np.outer(x, u) + planar * np.outer(y, v))
        )
        given = {"y": y, "v": v} if planar else {}
        found = asf.array_factor_vjp(x, u=u, weights=weights, cotangent=cotangent, **given)
        by_x, by_y = (
            (2j * np.pi * weights * (terms @ axis)).real.sum(0) for axis in (u, v * planar)
        )
        for own, truth in zip(found, (by_x, by_y, terms.sum(2).conj()), strict=True):
            np.testing.assert_allclose(own, truth, atol=1e-9)


def test_the_vjp_matches_finite_differences():
    rng = np.random.default_rng(7)
    x, y, u, v = rng.uniform(-1, 1, (4, 2, 6))
    weights, cotangent = rng.normal(size=(6, 2)) @ [1, 1j], rng.normal(size=(2, 2, 6, 2)) @ [1, 1j]
    given = {"x": x, "y": y, "weights": weights}

    def loss(**moved):
        return np.vdot(cotangent, asf.array_factor(**given | moved, u=u, v=v)).real

    gradients = asf.array_factor_vjp(**given, u=u, v=v, cotangent=cotangent)
    for (name, value), gradient in zip(given.items(), gradients, strict=True):
        step = 1e-6 * rng.normal(size=value.shape) * (1 + 2j if name == "weights" else 1)
        rise = loss(**{name: value + step}) - loss(**{name: value - step})
        assert rise / 2 == pytest.approx(np.vdot(gradient, step).real, rel=1e-6)
    with pytest.raises(
        ValueError, match=r"cotangent must have the array factor's shape \(2, 2, 6\)"
    ):
        asf.array_factor_vjp(**given, u=u, v=v, cotangent=np.ones(5))


@pytest.mark.parametrize("library", ["jax", "torch"])
@pytest.mark.long
def test_the_wrappers_for_automatic_differentiation(library):
    """Each example compares its gradient with its library's own, and then optimises."""
    pytest.importorskip(library)
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples" / f"with_{library}.py"], text=True
    )
    assert float(printed.split()[-2]) < -18


def test_problems_in_memory(tmp_path):
    table = {"layout": {"kind": "fixed", "sites_file": "sites/sunflower100.csv"}}
    with pytest.raises(ValueError, match="has no folder"):
        Problem.from_dict(table)
    problem = Problem.from_dict(table, PROBLEMS / "weights")
    for name in ("p.toml", "p.json"):
        problem.save(tmp_path / name)
        assert asf.load_problem(tmp_path / name) == problem
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem
    for wrong, message in (
        ("[1]", "must be a dictionary"),
        ("{", "not JSON"),
        ('{"layot": {}}', "layout"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            Problem.from_json(wrong)


def test_the_schema(cli):
    jsonschema.Draft7Validator.check_schema(json.loads(cli("schema")[1]))
    for path in [*PROBLEMS.rglob("*.toml"), *(ROOT / "python").rglob("templates/*.toml")]:
        validator().validate(asf._io.problems.read_toml(path))
    line = {"kind": "linear", "elements": 8}
    for wrong in (
        {"layout": line | {"spaceing": 1}},
        {"layout": line | {"kind": "line"}},
        {"goal": {"scan_deg": "wide"}},
        {"method": {"name": "ga", "starts": 3}},
    ):
        assert not validator().is_valid(wrong)
    for table in asf.problem_schema()["definitions"].values():
        assert all(each.get("description", "-") for each in table["properties"].values())


@pytest.mark.parametrize("method", ["auto", "ga", "mbc-ga", "refine", "perturbation"])
def test_a_budget_of_evaluations_is_used_and_kept(method):
    result = asf.synthesize(asf.benchmarks.get("sparse37").problem, method, max_evaluations=3000)
    assert result.nfev <= 3000 and result.history_nfev[-1] <= result.nfev
    assert (result.nfev > 2000 and result.status == "evaluation-limit") or method == "perturbation"
    assert 0 < result.history_seconds[-1] <= result.seconds and "seconds" not in result.to_json()


def test_a_small_limit_on_the_evaluations_is_used():
    result = asf.synthesize(asf.benchmarks.get("sparse37").problem, max_evaluations=100)
    assert 20 < result.nfev <= 100 and result.psll_db < -17


def test_the_middle_of_the_bounds_is_a_design_with_every_site_on():
    f = asf.Objective(asf.benchmarks.get("thinned48").problem)
    assert f.decode(f.bounds.mean(axis=1))[0].weights.all()


def test_an_element_that_is_on_no_site_is_named():
    problem = Problem(Layout("linear", 12, spacing=0.5, thinning=True), Goal(sidelobes_from_u=0.3))
    result = asf.evaluate(problem, Array(np.array([0, 1, 2, 4, 6, 8, 14]) / 2))
    assert result.unmet[0].startswith("element 6 is 1.5 wavelengths from the nearest site")
