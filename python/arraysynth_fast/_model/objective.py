"""The smooth sidelobe objective, for users' own optimisers."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._pattern.batch import Batch
from .._util.checks import Pair, Reals, both, instance, integer, number, one_or_pair, positive
from .._util.record import Record
from .goals.goal import Goal
from .goals.regions import minimised_of
from .resolved import goal_description
from .weights import UNIFORM

_GROWTH = 1.25  # of the sampled aperture, in each step toward that of a larger array


@dataclass(frozen=True, eq=False)
class SidelobeObjective(Record):
    """A differentiable stand-in for the PSLL of a broadside beam, with its native gradient.

    Its value is ``10 / order * log10(sum(power**order))`` dB over fixed samples of the goal's
    sidelobe region. It tends to the sampled PSLL as the order grows; report `psll` instead.

    Parameters
    ----------
    goal
        Its edge, ``single_lobe``, cuts, scan and element apply.
    aperture
        The extent that the samples must resolve: a length for a linear array, or a planar one's
        ``(width, height)``. A larger array gets finer samples, so the value takes a small step
        where an array outgrows this extent.
    samples_per_lobe
        4 is enough for low orders; at 16 no peak is missed by more than about 0.05 dB.

    Raises
    ------
    ValueError
        If the goal has no edge, or a limit that the objective lacks.

    Examples
    --------
    >>> objective = asf.SidelobeObjective(asf.Goal(sidelobes_from_u=0.13), aperture=12)
    >>> level_db, gradient = objective(np.arange(16) * 0.5)
    >>> gradient.shape
    (16,)
    """

    goal: Goal
    aperture: float | tuple[float, float]
    _: KW_ONLY
    samples_per_lobe: float = 8.0

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self, goal: Goal, aperture: float | Pair, *, samples_per_lobe: float = 8.0
        ) -> None: ...

    def __post_init__(self) -> None:
        self._check("goal", instance, Goal)
        self._check("aperture", one_or_pair, positive)
        self._check("samples_per_lobe", number, 1, 1000)
        for key in self.goal._given("max_hpbw_deg", "nulls_deg", "target", "mask"):
            raise ValueError(f"{key} is not part of the sidelobe objective; make it a constraint")
        for key in self.goal._given(
            "beam_deg",
            "main_lobe_deg",
            "minimize",
            "max_psll_db",
            "frequency_range_hz",
            "pointing_loss_db",
        ):
            raise ValueError(f"{key} does not apply to the objective of a broadside beam")
        if self.goal._edge is None:
            raise ValueError("the goal needs sidelobes_from_u or sidelobes_from_deg")
        if self.goal.cuts_deg and not isinstance(self.aperture, tuple):
            raise ValueError(
                f"cuts_deg needs a planar aperture, (width, height); got {self.aperture}"
            )

    @cached_property
    def _sampled(self) -> dict[tuple[float, float], _core.Objective]:
        return {}

    def _native(self, batch: Batch) -> _core.Objective:
        """With samples that resolve this array's pattern."""

        def grown(stated: float, axis: Reals | None) -> float:
            ratio = 0.0 if axis is None else float(axis.max() - axis.min()) / stated
            return stated * _GROWTH ** math.ceil(math.log(max(ratio, 1), _GROWTH) - 1e-6)

        width, height = both(self.aperture)
        extent = grown(width, batch.x), grown(height, batch.y)
        if extent not in self._sampled:
            line_deg = None if isinstance(self.aperture, tuple) else 0.0
            region = minimised_of(self.goal, line_deg, UNIFORM)
            goal = _core.Goal(goal_description(region, (), self.goal._element))
            self._sampled[extent] = _core.Objective(goal, extent, self.samples_per_lobe)
        return self._sampled[extent]

    def __call__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        order: int = 32,
    ) -> tuple[float, Reals]:
        """The value and its gradient.

        Parameters
        ----------
        x, y
            Positions in wavelengths. Give `y` if and only if the aperture is a pair.
        weights
            Real amplitudes with a positive sum; ones by default.
        order
            Of the norm; 32 by default.

        Returns
        -------
        tuple
            The value in dB, and its gradient: of shape ``(N,)``, or ``(2, N)`` for x and y.
        """
        batch = Batch(x, y, None, weights)
        batch.require_single("the objective")
        if (y is None) == isinstance(self.aperture, tuple):
            raise ValueError("give y if and only if the aperture is a pair, (width, height)")
        if batch.weights is not None and (
            batch.weights.imag.any() or np.sum(batch.weights.real) <= 0
        ):
            raise ValueError("weights must be real amplitudes with a positive sum")
        value, gradient = self._native(batch)(
            batch.x, batch.y, batch.weights, integer("order", order, 1, 2**16)
        )
        return value, gradient[0] if y is None else gradient
