"""Comparisons of solvers, and what sweeps share with them."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import PermutationMethod, mannwhitneyu

import arraysynth_fast as asf
from arraysynth_fast._compare.statistics import rank_test

LINE = asf.Problem(
    asf.Layout("linear", 10, min_spacing=0.5, max_spacing=1), asf.Goal(sidelobes_from_u=0.2)
)
THINNED = asf.Problem(asf.Layout("linear", 24, spacing=0.5, thinning=True), method="ga")


def guess(objective, rng):
    while True:
        objective(rng.uniform(*objective.bounds.T, (64, len(objective.bounds))))


def lazy(objective, rng):
    return objective.bounds[:, 0]


def test_the_runs_and_their_statistics():
    table = asf.compare(
        {"line": LINE}, [guess, lazy, "auto"], seeds=6, max_evaluations=1000, workers=2
    )
    runs = table.to_pandas()
    assert list(runs.columns[:7]) == [
        "problem",
        "solver",
        "seed",
        "figure",
        "success",
        "seconds",
        "nfev",
    ]
    assert runs.success.all() and runs.groupby("solver").nfev.max().to_dict()["guess"] == 1000
    objective = asf.Objective(LINE)
    first = objective(np.random.default_rng(1).uniform(*objective.bounds.T, (1000, 9))).min()
    assert runs.figure[0] == pytest.approx(first, abs=1e-9) == table.result(0).psll_db
    figures = {name: own.figure.round(3) for name, own in runs.groupby("solver")}
    summary = {row["solver"]: row for row in table.summary()}
    assert summary["auto"]["p_value"] is None and summary["auto"]["reached_rate"] > 0.5
    assert summary["lazy"]["median"] == pytest.approx(asf.psll(np.arange(10) / 2), abs=1e-3)
    assert summary["guess"]["lower_quartile"] == pytest.approx(
        figures["guess"].quantile(0.25), abs=1e-3
    )
    exact = PermutationMethod()
    raw = [
        mannwhitneyu(figures[n], figures["auto"], method=exact).pvalue for n in ("guess", "lazy")
    ]
    assert min(summary[name]["p_value"] for name in ("guess", "lazy")) == pytest.approx(
        2 * min(raw), 0.3
    )
    assert (
        summary["lazy"]["nfev_to_target"] == np.inf
        and table.targets["line"] == runs.figure.min() + 0.5
    )
    assert table.result(-1).method == asf.Auto()


def test_faults_are_recorded_and_the_rest_goes_on():
    def raises(objective, rng):
        raise KeyError("mine")

    def hangs(objective, rng):
        lazy_figure = objective(objective.bounds[:, 0])
        time.sleep(100 + lazy_figure)

    solvers = [raises, hangs, lazy]
    named = {each.__name__: each for each in solvers} | {
        "short": lambda *_: [1],
        "none": lambda *_: None,
    }
    table = asf.compare(LINE, named, seeds=1, time_limit=0.01, workers=1)
    assert [(run["status"], run["success"]) for run in table] == [
        ("failed", False), ("overran", False), ("ok", True), ("failed", False), ("failed", False)
    ]  # fmt: skip
    assert "KeyError: 'mine'" in str(table) and "hangs overran the budget in 1 runs" in str(table)


def test_a_comparison_resumes_and_notices_an_edited_solver(tmp_path):
    calls = []

    def solver(share):
        return lambda objective, rng: calls.append(share) or objective.bounds @ [1 - share, share]

    def run(share, seeds, **options):
        return asf.compare(
            LINE,
            {"mine": solver(share)},
            seeds=seeds,
            max_evaluations=9,
            out=tmp_path,
            workers=1,
            **options,
        )

    assert run(0.1, 2, shard=(0, 2)).pending == 1
    assert run(0.1, 3).pending == 0 and calls == [0.1] * 3
    assert len(run(0.2, 1)) == 1 and calls[3:] == [0.2]
    with pytest.raises(ValueError, match="a comparison of solvers"):
        asf.load_sweep(tmp_path)
    with pytest.raises(ValueError, match="not a sweep file"):
        asf.sweep(LINE, tmp_path)


def test_executors_give_the_same_figures():
    from distributed import Client

    def figures(executor):
        solvers = {"mine": lambda f, rng: guess(f, rng), "ga": "ga"}
        table = asf.compare(LINE, solvers, seeds=2, max_evaluations=500, executor=executor)
        return [(run["figure"], run["nfev"]) for run in table]

    with (
        ThreadPoolExecutor(2) as pool,
        Client(processes=False, dashboard_address=None, protocol="inproc://") as client,
    ):
        assert figures(None) == figures(pool) == figures(client)


def test_names_stay_text(tmp_path):
    table = asf.compare({"a|b": LINE}, {"=x_1 & $y$": lazy}, seeds=1, time_limit=1, out=tmp_path)
    assert r"| a\|b | =x\_1 \& \$y\$ |" in table.to_markdown()
    assert r"a\textbar{}b & =x\_1 \& \$y\$ & $-$" in table.to_latex()
    assert ",'=x_1" in (tmp_path / "results.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit": None}, "needs a budget"),
        ({"solvers": [lazy, lazy]}, "two solvers have the name 'lazy'"),
        ({"solvers": "ift"}, "problem 0: method ift cannot support"),
        ({"problems": "sparse38"}, "did you mean"),
        ({"target": {"other": -3}}, "target names 'other'"),
        ({"shard": (0, 2)}, "shard needs out"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message):
    with pytest.raises(ValueError, match=message):
        asf.compare(**{"problems": LINE, "solvers": lazy, "time_limit": 1} | arguments)


def test_the_commands(cli, write, tmp_path):
    mine = write("mine.py", "def solve(f, rng):\n    print('chatter')\n    return f.bounds[:, 0]\n")
    flags = "--seeds", 2, "--max-evaluations", 400, "--workers", 1, "--out", tmp_path / "race"
    status, printed, _ = cli(
        "compare",
        "sparse37",
        "--solver",
        "ga",
        "--solver",
        f"{mine}:solve",
        *flags,
        "--format",
        "latex",
        "--plot",
        tmp_path / "p.png",
    )
    assert status == 0 and printed.startswith("% Each run had 400") and "chatter" not in printed
    status, printed, _ = cli("status", tmp_path / "race")
    assert status == 0 and "solve" in printed and "for 4 cases" in printed
    assert cli("compare", "sparse37", "--solver", f"{mine}:other", *flags)[0] == 2
    assert cli("status", tmp_path)[0] == 2


def test_a_list_of_cases_and_invalid_ones(tmp_path, cli):
    cases = [
        {"layout.elements": 12},
        {"layout": {"elements": 16, "active": 20}},
        {"layout.active": 18},
    ]
    with pytest.raises(ValueError, match="active must be"):
        asf.sweep(THINNED, tmp_path, parameters=cases)
    results = asf.sweep(THINNED, tmp_path, parameters=cases, skip_invalid=True, workers=1)
    assert [(row["layout.elements"], row["layout.active"]) for row in results] == [
        (12, None),
        (24, 18),
    ]
    assert results.result(1).metrics.elements == 18 and "layout.active = 20" in results.skipped[0]
    assert list(asf.load_sweep(tmp_path)) == list(results) and (results["seconds"] > 0).all()
    assert "seconds" not in (tmp_path / "results.csv").read_text()
    assert "1 invalid combinations" in cli("status", tmp_path)[1]
    crossed = {"cases": cases[::2], "seeds": 2, "method.population": [20, 30]}
    assert len(asf.sweep(THINNED, tmp_path, parameters=crossed, workers=1)) == 8
    for wrong, message in (
        ([{"layout.elemnts": 9}, {}], "unknown key"),
        ([{"seeds": 2}], "whole sweep"),
    ):
        with pytest.raises(ValueError, match=message):
            asf.sweep(THINNED, tmp_path, parameters=wrong, skip_invalid=True)


def test_the_pareto_front_is_that_of_all_pairs(tmp_path):
    parameters = {"goal.max_hpbw_deg": [1, 4.4, 4.8, 5.2], "layout.active": [16, 20], "seeds": 3}
    results = asf.sweep(THINNED, tmp_path, parameters=parameters, workers=1)
    points = {
        (row["psll_db"], -row["directivity_dbi"], row["hpbw_deg"])
        for row in results
        if row["status"] == "ok"
    }
    beaten = {a for a, b in itertools.permutations(points, 2) if all(np.less_equal(b, a))}
    front = results.pareto("psll_db", "directivity_dbi", "hpbw_deg")
    assert [(r["psll_db"], -r["directivity_dbi"], r["hpbw_deg"]) for r in front] == sorted(
        points - beaten
    )
    assert results.result(front[0]["row"]).psll_db == front[0]["psll_db"]
    with pytest.raises(ValueError, match="does not hold numbers"):
        results.pareto("psll_db", "status")


@pytest.mark.parametrize("seed", range(8))
def test_the_rank_test_is_exact_with_ties(seed):
    first, second = np.random.default_rng(seed).integers(0, 3, (2, 4)) + np.array([[0], [seed % 4]])
    exact = mannwhitneyu(first, second, method=PermutationMethod())
    assert rank_test(first, second) == pytest.approx(exact.pvalue)
    assert rank_test([1, 1, 1], [2, 2, 2]) == pytest.approx(2 / 20)
