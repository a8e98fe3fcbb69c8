"""Every public name explains its arguments, and its examples run."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import arraysynth_fast as asf


def _exported(module, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from _exported(value, f"{name}.")
        elif callable(value):
            yield prefix + name, value


NAMES = dict(_exported(asf))
MEMBERS = {
    f"{name}.{member}": getattr(owner, member)
    for name, owner in NAMES.items()
    if inspect.isclass(owner)
    for member, value in vars(owner).items()
    if (not member.startswith("_") or member == "__call__")
    and (inspect.isfunction(value) or isinstance(value, classmethod | property))
}


def sections(value):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", NAMES | MEMBERS)
def test_every_argument_is_explained(name):
    value = (NAMES | MEMBERS)[name]
    assert value.__doc__
    assert ".md" not in value.__doc__
    if isinstance(value, property):
        return
    own, signature = sections(value), inspect.signature(value)
    text = own.get("Parameters", "") + own.get("Attributes", "")
    explained = re.findall(r"\w+", " ".join(re.findall(r"^(\w.*)\n    \S", text, re.MULTILINE)))
    arguments = {key for key in signature.parameters if key != "self" and key[0] != "_"}
    assert set(explained) == arguments
    if not inspect.isclass(value):
        assert "Returns" in own or value.__annotations__["return"] in (None, "None")
        assert "Raises" in own or name in MEMBERS or not arguments


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    import matplotlib as mpl
    from matplotlib import pyplot

    mpl.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "asf": asf, "Path": Path}
    test = doctest.DocTestParser().get_doctest(
        sections(NAMES[name])["Examples"], names, name, "", 0
    )
    failed, attempted = doctest.DocTestRunner().run(test)
    pyplot.close("all")
    assert attempted > failed == 0
