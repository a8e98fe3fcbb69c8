"""What a released version offered still works. `support/surface.py` recorded it."""

import json
import pickle

import pytest
import surface
from conftest import ROOT

import arraysynth_fast as asf

releases = pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name
)


@releases
def test_names_arguments_defaults_and_flags(stored):
    now = surface.names() | surface.flags()
    for name, arguments in json.loads((stored / "surface.txt").read_text()).items():
        by_place = [each for each in arguments if each[0] not in "*-"]
        assert now[name][: len(by_place)] == by_place, name
        assert {each.lstrip("*") for each in arguments} <= {each.lstrip("*") for each in now[name]}
        added = [each for each in now[name] if each.lstrip("*") not in map(_bare, arguments)]
        assert all("=" in each or each[0] == "-" for each in added), name


def _bare(argument):
    return argument.lstrip("*")


@releases
def test_pickles(stored):
    loaded, fresh = pickle.loads((stored / "objects.pickle").read_bytes()), surface.objects(stored)
    for old, new in zip(loaded, fresh, strict=True):
        if isinstance(old, asf.Result):
            assert (old.arrays, old.stages, str(old)) == (new.arrays, new.stages, str(new))
            old, new = (
                asf.synthesize(each.problem, "auto", callback=lambda _: True).arrays
                for each in (old, new)
            )
        assert old == new


@releases
def test_a_pickled_sweep(stored, monkeypatch):
    monkeypatch.chdir(stored)
    old, new = pickle.loads((stored / "sweep.pickle").read_bytes()), asf.load_sweep("sweep")
    assert (list(old), str(old), old.result(1)) == (list(new), str(new), new.result(1))


def test_todays_pickles_name_no_private_module():
    stored = ROOT / "tests" / "stored" / "1"
    assert b"arraysynth_fast._" not in pickle.dumps(surface.objects(stored))
