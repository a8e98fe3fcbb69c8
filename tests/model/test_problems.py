"""Problem files, result files, and what is refused."""

import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from conftest import PROBLEMS

import arraysynth_fast as asf
from arraysynth_fast._sweep import first_release

STORED = Path(__file__).parents[1] / "stored"
LINE = '[layout]\nkind = "linear"\nelements = 10\n'
GAPS = LINE + "min_spacing = 0.5\n"
BAND = (
    '[[band]]\nfrequency_hz = 3e9\nelement_diameter_m = {}\n[band.layout]\nkind = "grid"\n'
    "elements = [3, 3]\nspacing = 0.5\nsymmetric = true\n"
)


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:the weights are superdirective")
def test_every_example_saves_loads_and_pickles(path, tmp_path):
    problem = asf.load_problem(path)
    result = asf.synthesize(problem, time_limit=0.02)
    result.save(tmp_path / "result.json")
    assert asf.load_result(tmp_path / "result.json") == result == pickle.loads(pickle.dumps(result))
    assert pickle.loads(pickle.dumps(problem)) == problem
    plain = strict_json((tmp_path / "result.json").read_text())
    assert {"format_version", "problem", "method", "seed", "version", "history", "arrays"} <= set(
        plain
    )
    assert set(plain["arrays"][0]) == {"x", "y", "weights_re", "weights_im", "metrics"}
    assert "PSLL" in str(result) and "<table>" in result._repr_html_()


def test_typed_objects_equal_the_file(example):
    layout = asf.Layout("linear", np.int64(37), symmetric=True, min_spacing=0.5, aperture=21.996)
    assert asf.Problem(layout, asf.Goal(sidelobes_from_u=0.056)) == example("sparse37")


def test_results_are_frozen(example):
    result = pickle.loads(pickle.dumps(asf.synthesize(example("thinned48"), "ga")))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 2
    for values in (result.history, result.arrays[0].x, result.arrays[0].weights):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0


def test_a_derived_edge_is_recorded(write):
    result = asf.synthesize(asf.load_problem(write("p.toml", LINE + "spacing = 0.5")))
    assert 0.2 < result.problem.goal.sidelobes_from_u < 0.287  # the first null and the first peak
    assert result.arrays[0].metrics.psll_db == pytest.approx(-12.966, abs=1e-3)


def test_no_sidelobe_survives_strict_json(tmp_path):
    problem = asf.Problem(
        asf.Layout("linear", 2, spacing=0.3), asf.Goal(target=asf.Target.from_array([0, 0.3]))
    )
    result = asf.synthesize(problem, "least-squares")
    result.save(tmp_path / "r.json")
    assert strict_json((tmp_path / "r.json").read_text())["arrays"][0]["metrics"]["psll_db"] is None
    assert asf.load_result(tmp_path / "r.json").arrays[0].metrics.psll_db == -np.inf


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_problem_as_windows_saves_it(write, encoding):
    text = "# 30° off\n" + GAPS
    assert asf.load_problem(
        write("w.toml", text.replace("\n", "\r\n").encode(encoding))
    ) == asf.load_problem(write("p.toml", text))


def test_a_ready_made_shape_in_a_file(write):
    problem = asf.load_problem(
        write("p.toml", GAPS + '[goal]\ntarget = {shape = "sector", from_deg = -20, to_deg = 20}')
    )
    assert problem.goal.target == asf.Target.sector(-20, 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a \\[layout\\]"),
        ("[layout", "line 1|end of document"),
        ("[layuot]", "unknown key 'layuot'; did you mean 'layout'"),
        (
            LINE + "min_spaceing = 1",
            r"\[layout\] has an unknown key 'min_spaceing'; did you mean 'min_spacing'",
        ),
        (GAPS + "[goal]\ntarget_fil = 'a'", "did you mean 'target_file'"),
        (GAPS + "[method]\nname = 'ga'\npopulaton = 5", "did you mean 'population'"),
        (
            GAPS + "[method]\nname = 'ga'\npopulation = 99999999",
            "population must be from 2 to 1000000",
        ),
        (GAPS + "[sweep]\nseeds = 2", "sweep file"),
        ("[layout]\nelements = 4", "needs the key kind"),
        (LINE, "needs min_spacing"),
        (LINE.replace("10", "1000000000") + "spacing = 0.5", "elements must be from 1 to 100000"),
        (LINE.replace("10", "2.5"), "elements must be a whole number"),
        (LINE.replace("linear", "grid") + "spacing = 0.5", "elements must be a pair"),
        (LINE + "spacing = nan", "spacing must be finite"),
        (LINE + "spacing = '0.5'", "spacing must be a number"),
        (LINE + "spacing = 90000", "the limit is"),
        (GAPS + "spacing = 0.5", "spacing or min_spacing, not both"),
        (GAPS + "max_spacing = 0.4", "must not exceed"),
        (GAPS + "max_spacing = 0.6\naperture = 9", "too long"),
        (GAPS + "spacing_bits = 3", "needs min_spacing and a greater max_spacing"),
        (GAPS + "max_spacing = 1\nspacing_bits = 1\naperture = 5.2", "nearest that can is 5$"),
        (GAPS + "radius = 3", "radius does not apply to a linear layout"),
        (GAPS + "active = 3", "needs thinning"),
        (GAPS + "thinning = true\nactive = 11", "active must be from 1 to 10"),
        (GAPS + "thinning = true\nsymmetric = true\nactive = 7", "multiple of 2"),
        (GAPS.replace("linear", "free") + "radius = 0.5", "no room"),
        (GAPS + "[goal]\ncuts_deg = [90]", "phi = 0 only"),
        (GAPS + "[goal]\nsidelobes_from_u = [0.1, 0.2]", "one number"),
        (GAPS + "[goal]\nsidelobes_from_u = 1.5", "horizon"),
        (GAPS + "[goal]\nnulls_deg = [[-5, 5]]", "must not include the beam"),
        (GAPS + "[goal]\nnull_depth_db = -50", "needs nulls_deg"),
        (GAPS + "[goal]\ntarget_file = 'absent.csv'", "'absent.csv' is not a file"),
        (
            GAPS + "[goal]\nscan_deg = 9\ntarget = {shape = 'sector', from_deg = 0, to_deg = 9}",
            "scan_deg does not apply",
        ),
        ("clearance_m = 1\n" + GAPS, "only to the bands"),
        (BAND.format(0.06), "no room for element_diameter_m"),
        (BAND.format(0.01) * 2, "both need the centre"),
    ],
)
def test_a_bad_problem_names_its_cause(write, text, message):
    with pytest.raises((ValueError, TypeError), match=message):
        asf.load_problem(write("bad.toml", text))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:-99], "not a result file"),
        (lambda t: "[]", "no format_version"),
        (lambda t: t.replace('version": 1,', 'version": 2,'), "upgrade"),
        (lambda t: t.replace('"nfev"', '"n"'), "damaged"),
    ],
)
def test_a_bad_result_names_its_cause(write, change, message):
    with pytest.raises(ValueError, match=message):
        asf.load_result(write("bad.json", change((STORED / "1" / "line.json").read_text())))


def test_a_failed_save_keeps_the_old_file(write, monkeypatch):
    result, path = asf.load_result(STORED / "1" / "line.json"), write("r.json", "old")
    monkeypatch.setattr(
        "os.fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left on device"))
    )
    with pytest.raises(OSError, match="No space"):
        result.save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_results_of_every_format_version_open_whole(path):
    result, plain = asf.load_result(path), json.loads(path.read_text())
    given = asf.load_problem(path.with_suffix(".toml"))
    if result.version == first_release.VERSION:
        given = first_release.as_solved(given)
    assert given._resolved(result.method) == result.problem
    assert (result.history.tolist(), result.nfev, result.seed) == (
        plain["history"],
        plain["nfev"],
        plain["seed"],
    )
    for array, stored in zip(result.arrays, plain["arrays"], strict=True):
        assert (array.x.tolist(), array.weights.imag.tolist()) == (
            stored["x"],
            stored["weights_im"],
        )
        assert array.metrics.psll_db == stored["metrics"]["psll_db"]


@pytest.mark.parametrize(
    "folder", sorted(STORED.glob("*/sweep")), ids=lambda path: path.parent.name
)
def test_sweeps_of_every_format_version_open_whole(folder):
    results = asf.load_sweep(folder)
    assert (len(results), results.pending) == (4, 0)
    assert results.result(3).arrays[0].metrics.psll_db == results["psll_db"][3]
