"""A specified goal applies the coupling of dipoles to the right elements."""

import coupled
import numpy as np
import pytest

import arraysynth_fast as asf

GOAL = asf.Goal(maximize="eirp")
KEYS = {"weights": asf.Weights("complex"), "coupling": asf.Coupling("dipoles")}


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_the_order_of_a_given_designs_elements_does_not_matter(order):
    x, weights = np.array([0, 0.5, 1.25, 1.75]), np.array([1, 0.5j, 0.8, -0.3])
    layout = asf.Layout("fixed", sites=asf.Array(x))
    problem = asf.Problem(layout, GOAL, element_eirp_dbw=0, **KEYS)
    result = asf.evaluate(problem, asf.Array(x[order], weights=weights[order]))
    alone = coupled.currents(np.zeros(1), np.zeros(1), np.ones(1))[0]
    field = coupled.currents(x, 0 * x, weights).sum() / alone
    assert result.metrics.maximized == pytest.approx(20 * np.log10(abs(field)), abs=0.01)


def test_a_symmetric_lattice_is_refused():
    layout = asf.Layout("lattice", size=(2, 2), lattice="square", spacing=0.7, symmetric=True)
    with pytest.raises(ValueError, match="only on a lattice that is not symmetric"):
        asf.Problem(layout, GOAL, element_eirp_dbw=0, **KEYS)
