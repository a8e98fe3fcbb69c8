"""A method is known everywhere through its declaration alone."""

from dataclasses import dataclass

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast._model import declarations
from arraysynth_fast._model.features import Feature
from arraysynth_fast._model.options import Method
from arraysynth_fast._model.resolved import Design

LINE = 'layout = { kind = "linear", elements = 8, min_spacing = 0.5 }\n'
THINNED_FIT = {
    "layout": asf.Layout("linear", 8, min_spacing=0.5, thinning=True),
    "goal": asf.Goal(target=asf.Target.sector(-20, 20)),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Even(Method):
    name = "even"
    gap: float = 0.5


def evenly(session, options):
    x = options.gap * np.arange(session.bands[0].layout.elements)
    session.best = [Design.line(x - x.mean())]


@pytest.fixture
def declared(monkeypatch):
    supports = {Feature[name] for name in ("SIDELOBES", "TARGET", "LINEAR", "THINNING", "MOVABLE")}
    even = declarations.Declaration(
        Even, evenly, frozenset(supports), most_elements=50, in_auto=True
    )
    monkeypatch.setattr(declarations, "DECLARED", [*declarations.DECLARED, even])


@pytest.mark.usefixtures("declared")
def test_files_and_the_command_line_know_a_new_method(cli, write, tmp_path, capsys):
    path = write("p.toml", LINE + 'method = { name = "even", gap = 0.6 }')
    assert cli("run", path, "--out", tmp_path / "r.json")[0] == 0
    result = asf.load_result(tmp_path / "r.json")
    assert result.method == Even(gap=0.6)
    assert np.allclose(np.diff(result.arrays[0].x), 0.6)
    assert "even, seed 1" in cli("run", write("q.toml", LINE), "--method", "even")[1]
    with pytest.raises(SystemExit):
        cli("run", "--help")
    assert "even" in capsys.readouterr().out


@pytest.mark.usefixtures("declared")
def test_refusals_know_a_new_method():
    thinned = asf.Problem(asf.Layout("linear", 8, min_spacing=0.5, thinning=True))
    with pytest.raises(ValueError, match=r"these can: auto, ga, mbc-ga, even$"):
        asf.synthesize(thinned, "refine")
    with pytest.raises(ValueError, match="even cannot support a grid layout; these can: auto, ga"):
        asf.synthesize(asf.Problem(asf.Layout("grid", (3, 3), min_spacing=0.5)), "even")
    with pytest.raises(ValueError, match="even cannot support more than 50 elements"):
        asf.synthesize(asf.Problem(asf.Layout("linear", 51, min_spacing=0.5)), "even")


def test_auto_supports_what_only_a_new_method_does(request):
    with pytest.raises(
        ValueError, match="no method can support target_file together with thinning"
    ):
        asf.Problem(**THINNED_FIT)
    request.getfixturevalue("declared")
    assert np.allclose(np.diff(asf.synthesize(asf.Problem(**THINNED_FIT)).arrays[0].x), 0.5)
