"""An array's far field in any direction, as `pattern` and the plots sample it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._model.result import Result
from .._pattern.analysis import SidelobeRegion, figures
from .._pattern.array import Array, DesignedArray
from .._pattern.array_factors import array_factor, array_factor_grid
from .._pattern.batch import Batch
from .._pattern.coupling import Coupled, Coupling
from .._pattern.element import Element, native_element
from .._pattern.embedded import EmbeddedPattern
from .._pattern.levels import coupled_for
from .._pattern.metrics import Metrics
from .._util.checks import Complexes, Reals, brief
from .._util.threads import thread_count
from .posed_array import PosedArray
from .subjects import ElementChoice, Subject, polarizations_of, unpacked

Component = Literal["total", "co", "cross"]

_CHUNK = 4096  # directions at a time, for embedded patterns
_FLOOR = 1e-15  # of the beam's field, which is -300 dB: an exact null has this level
_MOST_PLANES = 8  # of phi; more than these need embedded patterns over the whole sky


@dataclass(frozen=True)
class FarField:
    array: Array
    element: Element
    coupled: Coupled | None
    threads: int
    known: Metrics | None = None  # the figures of a result, if its own model applies
    beam: tuple[float, float] | None = None  # where a design points
    posed: PosedArray | None = None  # for elements with normals, rotations or polarisations

    @classmethod
    def of(
        cls,
        subject: Array | Result,
        band: int | None,
        element: ElementChoice,
        coupling: Coupling | None,
        workers: int | None = None,
        element_polarization: Any = None,
        polarization: Any = None,
    ) -> "FarField":
        if not isinstance(subject, Array | Result):
            raise TypeError(
                f"expected an Array or a Result, such as asf.Array(x, y); got {brief(subject)}"
            )
        model = unpacked(Subject(subject, None, None, None, element, coupling), band)
        polarizations = polarizations_of(subject, band, element_polarization, polarization)
        posed = PosedArray.of(subject, band, model, polarizations, workers)
        coupled = (
            posed.coupled
            if posed
            else coupled_for(model.coupling, Batch(*model[:4]), model.element)
        )
        array = subject._judged[band or 0][1] if isinstance(subject, Result) else subject
        designed = array.metrics if isinstance(array, DesignedArray) else None
        others = element, coupling, element_polarization, polarization
        own = isinstance(subject, Result) and all(each is None for each in others)
        beam = designed.beam_uv if designed else None
        return cls(
            array,
            model.element,
            coupled,
            thread_count(workers),
            designed if own else None,
            beam,
            posed,
        )

    @property
    def batch(self) -> Batch:
        return Batch(*unpacked(Subject(self.array, None, None, None, None, None), None)[:4])

    def measured(self, region: SidelobeRegion) -> Metrics:
        if self.posed:
            designed = self.array.metrics if isinstance(self.array, DesignedArray) else None
            return self.posed.measured(designed and designed.beam._direction, region)
        found = figures(self.batch, self.element, self.beam, region, 1, self.threads, self.coupled)
        return Metrics(**found[0])

    @cached_property
    def metrics(self) -> Metrics:
        return self.known or self.measured(SidelobeRegion())

    @property
    def ideal(self) -> "FarField | None":
        """The same weights without the coupling."""
        if self.coupled is None or self.posed or self.metrics.ideal is None:
            return None
        element = self.coupled.element(self.element)
        return replace(self, element=element, coupled=None, known=self.metrics.ideal)

    @cached_property
    def _currents(self) -> Any:
        if self.coupled is None or self.coupled.prepared:
            return self.array.weights
        return self.coupled.radiating(self.batch, self.threads).weights

    @cached_property
    def _behind(self) -> Coupled | None:
        """The embedded patterns mirrored in the array's plane, if they radiate behind it."""
        assert self.coupled and self.coupled.coupling.patterns and self.coupled.sites is not None
        patterns = self.coupled.coupling.patterns
        if (last := patterns[0].theta_deg[-1]) == 90:
            return None
        if last != 180:
            raise ValueError(f"the embedded patterns end at theta = {last:g}; ask for up to 90")
        mirrored = [
            EmbeddedPattern(180 - each.theta_deg[::-1], each.field[::-1], each.phi_deg)
            for each in patterns
        ]
        sites = self.coupled.sites * [[1], [1], [-1]]
        return Coupled(replace(self.coupled.coupling, patterns=mirrored), sites)

    def _embedded_field(self, coupled: Coupled, u: Reals, v: Reals) -> Complexes:
        off_pole = np.hypot(u, v) > 1e-9
        planes = np.unique(np.degrees(np.arctan2(v[off_pole], u[off_pole])).round(4) % 180)
        coupled.coupling._check_cover(planes.tolist() if planes.size <= _MOST_PLANES else None)
        parts = zip(*(np.array_split(a, a.size // _CHUNK + 1) for a in (u, v)), strict=True)
        respond, array = coupled.native.responses, self.array
        return np.concatenate([array.weights @ respond(array.x, array.y, *at) for at in parts])

    def _gain(self, u: Any, v: Any, behind: bool) -> Any:
        shared = self.coupled.element(self.element) if self.coupled else self.element
        return native_element(shared).gain(u, v, behind)

    def _on_one_side(self, u: Reals, v: Reals, behind: bool) -> Complexes:
        if self.coupled and self.coupled.prepared:
            coupled = self._behind if behind else self.coupled
            return self._embedded_field(coupled, u, v) if coupled else np.zeros(u.size, complex)
        array = self.array
        z = (-array.z if behind else array.z) if array.z.any() else None
        factor = array_factor(
            array.x, array.y, z, u=u, v=v, weights=self._currents, workers=self.threads
        )
        return np.asarray(factor * np.sqrt(self._gain(u, v, behind)))

    def field(
        self, u: Any, v: Any, behind: Any = False, component: Component = "total"
    ) -> Complexes:
        """The sum of the elements' fields. `behind` marks directions toward -z.

        The total of two polarisations has the phase of the co-polar field.
        """
        u, v, behind = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float), behind)
        if self.posed:
            forward = np.sqrt(np.maximum(1 - u**2 - v**2, 0)) * np.where(behind, -1, 1)
            both = self.posed.fields(np.stack([u, v, forward], -1))
            co, cross = both[..., 0], both[..., 1]
            if component != "total":
                return co if component == "co" else cross
            return np.asarray(np.hypot(abs(co), abs(cross)) * np.exp(1j * np.angle(co)))
        field = np.zeros(u.shape, complex)
        for side in (False, True):
            if (chosen := behind == side).any():
                field[chosen] = self._on_one_side(u[chosen], v[chosen], side)
        return field

    def sky(self, axis: Reals) -> Complexes:
        """The field at every pair of u and v, and zero outside the visible region."""
        array, (u, v) = self.array, np.meshgrid(axis, axis, indexing="ij")
        visible, field = u**2 + v**2 <= 1, np.zeros(u.shape, complex)
        if self.posed or array.z.any() or (self.coupled and self.coupled.prepared):
            field[visible] = self.field(u[visible], v[visible])
        else:
            factor = array_factor_grid(array.x, array.y, u=axis, v=axis, weights=self._currents)
            field[visible] = factor[visible] * np.sqrt(self._gain(u[visible], v[visible], False))
        return field

    @cached_property
    def peak(self) -> float:
        """The co-polar field of the beam."""
        beam = self.metrics.beam
        return float(abs(self.field(beam.u, beam.v, beam.behind, "co")))

    @property
    def peak_dbi(self) -> float | None:
        """The directivity that goes with `peak`."""
        metrics = self.metrics
        return metrics.directivity_dbi if metrics.co_polar_dbi is None else metrics.co_polar_dbi

    def levels_db(self, field: Complexes) -> Reals:
        return np.asarray(20 * np.log10(np.maximum(abs(field) / self.peak, _FLOOR)))
