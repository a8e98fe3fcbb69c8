"""The error of a fit as a function of the positions alone: variable projection."""

import numpy as np

from .._model.goals.target import Target
from .._util.checks import Complexes, Reals
from .line import phasors

_RANK = 1e-10  # weaker singular values are left out, so that the reported error keeps its digits


class Projection:
    """The best weights at given positions, their residual, and its Jacobian.

    The residual's squared norm is the mean squared error plus the regularisation term.
    """

    def __init__(self, target: Target, regularization: float, x: Reals) -> None:
        self._u = np.sin(np.radians(target.angle_deg))
        scale = 1 / np.sqrt(self._u.size)
        self._basis = phasors(x, self._u) * scale
        matrix, wanted = self._basis, target.field * scale
        if regularization:
            matrix = np.vstack([matrix, np.sqrt(regularization) * np.eye(x.size)])
            wanted = np.append(wanted, np.zeros(x.size))
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        kept = values > _RANK * values[0]
        self._left, self._inverse = left[:, kept], right[kept] / values[kept, None]
        along = self._left.conj().T @ wanted
        self.weights: Complexes = self._inverse.conj().T @ along
        self._residual: Complexes = matrix @ self.weights - wanted

    @property
    def cost(self) -> float:
        return float(np.vdot(self._residual, self._residual).real)

    @property
    def mse(self) -> float:
        return float(np.sum(abs(self._residual[: self._u.size]) ** 2))

    def residual(self) -> Reals:
        return np.concatenate([self._residual.real, self._residual.imag])

    def _turned(self) -> Complexes:
        """The derivative of each column of the matrix by its own position."""
        turned = np.zeros((self._residual.size, self.weights.size), complex)
        turned[: self._u.size] = 2j * np.pi * self._u[:, None] * self._basis
        return turned

    def gradient(self) -> Reals:
        """Of `cost`. The weights are optimal, so their own change does not count."""
        return np.asarray(2 * (self._residual.conj() @ self._turned() * self.weights).real)

    def jacobian(self) -> Reals:
        """Of `residual`: both terms of Golub and Pereyra's formula."""
        turned = self._turned()
        direct = turned * self.weights
        through_weights = self._inverse * (turned.conj().T @ self._residual)
        full = direct - self._left @ (self._left.conj().T @ direct + through_weights)
        return np.vstack([full.real, full.imag])
