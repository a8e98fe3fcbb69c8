"""The native entry points refuse arrays whose shapes disagree, and never read outside one."""

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast import _core
from arraysynth_fast._model.resolved import goal_description, native_problem
from arraysynth_fast._pattern.batch import Batch

X, SHORT = np.arange(6) * 0.5, np.arange(4) * 0.5
ONE, ISOTROPIC = Batch(X).native, _core.Element(0.0)
(BAND,) = asf.Problem(asf.Layout("linear", 6, min_spacing=0.5, max_aperture=4))._bands
DESCRIBED = goal_description(BAND.region, (), None)
ANGLES = np.linspace(0, 90, 4)


def control(incumbent=()):
    return _core.Control(1, 1, np.inf, -np.inf, 1.0, None, list(incumbent), False, np.inf)


def model(**keys):
    return DESCRIBED | {"model": DESCRIBED["model"] | keys}


CALLS = {
    "short y": lambda: _core.spacing((X, SHORT, None, None, 1, None)),
    "short weights": lambda: _core.array_factor((X, None, None, SHORT + 0j, 1, None), X, None, 1),
    "too many arrays": lambda: _core.array_factor((X, None, None, None, 2, None), X, None, 1),
    "no array": lambda: _core.aperture((X[None][:0], None, None, None, 0, None)),
    "no axis": lambda: _core.spacing((np.array(1.0), None, None, None, 1, None)),
    "a start outside": lambda: _core.array_factor(
        (X, None, None, None, 2, [np.array([0, 1]), None, None, None]), X, None, 1
    ),
    "short v": lambda: _core.array_factor(ONE, X, SHORT, 1),
    "half a beam": lambda: _core.psll(ONE, ISOTROPIC, X[:1], None, [], 1, None, False, None),
    "short rows": lambda: _core.psll(ONE, ISOTROPIC, None, None, [], 1, None, False, X[:1]),
    "short patterns": lambda: _core.EmbeddedPatterns(ANGLES, ANGLES, np.ones((3, 4, 2), complex)),
    "oblong S-matrix": lambda: _core.Model(model(s_matrix=np.zeros((6, 2), complex))),
    "no receivers": lambda: _core.Goal(model(transmitters=9)).evaluate(X, None, None, 1),
    "short target": lambda: _core.Goal(
        DESCRIBED | {"minimised": {"kind": "target", "u": [0, 0.5], "field": [1]}}
    ),
    "short start": lambda: native_problem([BAND]).refine(control(), 1, [(SHORT,) * 3]),
    "ragged start": lambda: native_problem([BAND]).refine(control(), 1, [(X, SHORT, X)]),
    "short incumbent": lambda: native_problem([BAND]).anneal(
        control([(SHORT,) * 3]), True, False, False
    ),
    "short vector": lambda: _core.Vectors(native_problem([BAND])).smooth(SHORT, 2),
    "short vectors": lambda: _core.Vectors(native_problem([BAND])).measure(SHORT[None], True, 1),
    "short cotangent": lambda: _core.array_factor_adjoint(ONE, X, None, SHORT + 0j, 1),
    "other cones": lambda: _core.scaled_tails(
        np.ones((3, 2)), np.ones((1, 3, 2)), np.ones((2, 3)), np.ones(3), 0, 5
    ),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_shapes_that_disagree_are_refused(call):
    with pytest.raises(ValueError, match=r"must|needs|takes"):
        call()
