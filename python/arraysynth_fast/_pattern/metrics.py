"""The figures of a pattern."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from .._util.checks import flag
from .._util.summary import as_hertz, as_html, as_text, side_by_side

_COLUMNS = "With coupling", "Ideal"


@dataclass(frozen=True)
class Lobe:
    """A peak of the pattern.

    Attributes
    ----------
    u, v
        Its direction cosines.
    level_db
        In dB, relative to the beam's peak.
    behind
        Whether it lies toward -z, so that `theta_deg` is past 90 degrees.

    Examples
    --------
    >>> lobe = asf.analyze(np.arange(16) * 0.5).sidelobes[0]
    >>> round(abs(lobe.theta_deg), 1), round(lobe.level_db, 1)
    (10.3, -13.1)
    """

    u: float
    v: float
    level_db: float
    behind: bool = False

    @classmethod
    def _toward(cls, direction: Any, level_db: float = 0.0) -> "Lobe":
        u, v, w = map(float, direction)
        return cls(u + 0.0, v + 0.0, level_db, w < -1e-9)

    @property
    def _direction(self) -> tuple[float, float, float]:
        rest = 1 - self.u**2 - self.v**2
        forward = math.sqrt(rest) if rest > 1e-15 else 0.0  # less is rounding, on the horizon
        return self.u, self.v, -forward if self.behind else forward

    @property
    def theta_deg(self) -> float:
        """From broadside; negative toward -x, so that it is a linear array's usual angle."""
        theta = math.degrees(math.asin(min(math.hypot(self.u, self.v), 1)))
        return math.copysign(180 - theta if self.behind else theta, self.u or 1)

    @property
    def phi_deg(self) -> float:
        """The azimuth that goes with `theta_deg`, from -90 to 90."""
        return math.degrees(math.atan2(-self.v if self.u < 0 else self.v, abs(self.u))) + 0.0

    @property
    def azimuth_deg(self) -> float:
        """From broadside toward +x, for an array that faces +z with x horizontal and y up."""
        return math.degrees(math.atan2(self.u, self._direction[2])) + 0.0

    @property
    def elevation_deg(self) -> float:
        """The angle above the horizontal plane, toward +y, that goes with `azimuth_deg`."""
        return math.degrees(math.asin(min(max(self.v, -1), 1))) + 0.0

    def _text(self, azimuth_elevation: bool) -> str:
        if not azimuth_elevation:
            return str(self)
        return (
            f"azimuth {self.azimuth_deg:z.2f} deg, elevation {self.elevation_deg:z.2f} deg "
            f"(u {self.u:z.4f}, v {self.v:z.4f})"
        )

    def __str__(self) -> str:
        plane = f", phi {self.phi_deg:.2f} deg" if round(self.v, 4) else ""
        return f"theta {self.theta_deg:z.2f} deg{plane} (u {self.u:z.4f}, v {self.v:z.4f})"


@dataclass(frozen=True)
class Margin:
    """How well a mask is met at its worst point.

    Attributes
    ----------
    margin_db
        Negative if the mask is missed.
    limit
        ``"upper"`` or ``"lower"``: the one that the pattern comes nearest to, or passes most.
    at
        That point, with the pattern's level there.
    frequency_hz
        Where the goal has a band: the frequency at which it is so.
    level, unit
        The pattern's level there in the unit of that limit: ``"dB"``, ``"dBi"`` or ``"dBW"``.

    Examples
    --------
    >>> goal = asf.Goal(mask=[asf.Mask(from_deg=20, to_deg=60, upper_db=-15)])
    >>> result = asf.synthesize(asf.Problem(asf.Layout("linear", 16, spacing=0.5), goal))
    >>> round(result.metrics.masks[0].margin_db, 1)
    5.1
    """

    margin_db: float
    limit: Literal["upper", "lower"]
    at: Lobe
    frequency_hz: float | None = None
    level: float | None = None
    unit: Literal["dB", "dBi", "dBW"] = "dB"

    def __post_init__(self) -> None:
        if self.level is None and self.unit == "dB":
            object.__setattr__(self, "level", self.at.level_db)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a pickle of release 0.3.0 or earlier has no level

    def _text(self, azimuth_elevation: bool) -> str:
        side = "under" if (self.margin_db >= 0) == (self.limit == "upper") else "over"
        place = self.at._text(azimuth_elevation)
        place += f", {as_hertz(self.frequency_hz)}" if self.frequency_hz else ""
        level = "" if self.unit == "dB" else f", with {self.level:z.3f} {self.unit}"
        return f"{abs(self.margin_db):.3f} dB {side} its {self.limit} limit{level} at {place}"

    def __str__(self) -> str:
        return self._text(False)


@dataclass(frozen=True)
class Metrics:
    """What `analyze` finds. Lengths are in wavelengths; a figure that does not apply is None.

    Attributes
    ----------
    psll_db
        The peak sidelobe level over the region judged; ``-inf`` if there is no sidelobe.
    hpbw_deg, fnbw_deg
        The width between the half-power points, and between the first minima: along a line, or the
        greatest over the cuts judged or the two principal planes. Those of a steered beam are the
        plane of its scan and the plane across it. A minimum above half power is no null.
    directivity_dbi
        Toward the beam, over the full sphere, with the power of both polarisations. Embedded
        patterns in a few cuts give none.
    beam, peak_sidelobe
        Where they lie.
    sidelobes
        The highest, in falling order, down to 30 dB below the second. The list may end early at a
        level ridge, such as a ring array has. With normals or polarisations it has only the
        highest.
    grating_lobes
        The other directions in which the spacing lets the elements add in phase again, to within
        1 dB, each with the pattern's level there. Under a goal's ``scan_deg``, each is given with
        the beam steered fully away from it. Those of a curved array are not listed.
    elements, aperture, min_spacing
        The number of active elements, and the greatest and least distance between two.
    hpbw_cuts_deg
        The half-power width in each of the planes. Of two principal planes, the one nearer to the
        x axis comes first.
    psll_visible_db
        Where only cuts were judged, or a higher sidelobe lies inside the edge: the level over the
        whole visible region, on both sides of the edge.
    null_depths_db
        The highest level in each of a goal's nulls.
    mse, supergain_db
        A fit's mean squared error. For a fit or free phases, the weights' total power over that
        which they radiate.
    efficiency, dynamic_range_db
        ``|AF(beam)|**2 / (N * sum(|w|**2))``, and the greatest amplitude over the least, for the N
        elements that are on.
    masks
        A `Margin` for each of a goal's masks.
    bound_db
        Of a convex problem: a level that no weights which meet its limits can beat. Under a
        goal's ``maximize`` it is an upper bound on `maximized`, and otherwise a lower one on the
        PSLL.
    edge_u
        The semi-axes of the narrowest edge that was found, which `psll_db` is measured from.
    worst_frequency_hz, worst_beam
        Under a goal's band and scan range: where `peak_sidelobe` is reached. Masks, nulls and
        `maximized` are taken at their own worst frequencies. The other figures are those of the
        beam as it is fed, at the problem's own frequency.
    ideal
        Under a coupling: the figures that the same weights would give without it.
    active_reflection
        Under dipoles or an S-matrix: each port's coefficient, or None for one that is off.
    pointing_loss_db
        Of a designed pencil beam: how far its peak lies above the field in its stated direction.
        Where phase shifters steer over a band, the most at any frequency and for any beam.
    maximized, maximized_unit, maximized_at
        Under a goal's ``maximize``: the directivity in ``"dBi"`` or the EIRP in ``"dBW"``, and
        where it is taken. That is the beam's stated direction, or the footprint's worst point.
        Under a band it is the least value over the band.
    backoff_db
        Where a goal has a figure or a limit in dBW: how far the drive of every element is reduced
        to meet the limits. Every figure in dBW includes it.
    eirp_dbw
        At the beam's peak, where the problem gives ``element_eirp_dbw``.
    eirp_loss_db
        ``-20 log10(|AF(beam)| / (N * max|w|))``: the loss against all N active elements at full
        drive and in phase. It does not include the back-off. Polarised elements that are turned
        differently, or have two ports, have None.
    difference_null_db, difference_slope
        Of a difference beam: the level in its stated direction, and the slope of the field there,
        over the peak's field and for each degree.
    azimuth_elevation
        Whether directions are printed in azimuth and elevation, as they are if the goal uses them.
    co_polar_dbi, cross_polar_db
        Of polarised elements, toward the beam: the directivity in the wanted polarisation, and the
        level of the orthogonal one relative to that, which is never given as under -300 dB.
    axial_ratio_db, handedness
        Of the field there: ``"right"`` or ``"left"``, or else ``"linear"`` with a ratio of 300 dB.
    whole_sphere
        Whether directions behind the array are judged too, as they are for a curved array.
    psll_proved
        With normals or polarisations: whether bounds on the pattern prove `psll_db` to 0.01 dB.
        If not, the pattern was sampled, and its highest samples were refined.

    Examples
    --------
    >>> metrics = asf.analyze(np.arange(8) * 0.5)
    >>> metrics.elements, metrics.aperture, round(metrics.psll_db, 1)
    (8, 3.5, -12.8)
    """

    psll_db: float
    hpbw_deg: float | None
    fnbw_deg: float | None
    directivity_dbi: float | None
    beam: Lobe
    peak_sidelobe: Lobe | None
    sidelobes: tuple[Lobe, ...]
    grating_lobes: tuple[Lobe, ...]
    elements: int
    aperture: float
    min_spacing: float | None
    hpbw_cuts_deg: tuple[float | None, ...]
    psll_visible_db: float | None = None
    null_depths_db: tuple[float, ...] = ()
    mse: float | None = None
    supergain_db: float | None = None
    efficiency: float | None = None
    dynamic_range_db: float | None = None
    masks: tuple[Margin, ...] = ()
    bound_db: float | None = None
    edge_u: tuple[float, float] | None = None
    worst_frequency_hz: float | None = None
    worst_beam: Lobe | None = None
    ideal: "Metrics | None" = None
    active_reflection: tuple[complex | None, ...] = ()
    pointing_loss_db: float | None = None
    maximized: float | None = None
    maximized_unit: Literal["dBi", "dBW"] | None = None
    maximized_at: Lobe | None = None
    backoff_db: float | None = None
    eirp_dbw: float | None = None
    eirp_loss_db: float | None = None
    difference_null_db: float | None = None
    difference_slope: float | None = None
    azimuth_elevation: bool = False
    co_polar_dbi: float | None = None
    cross_polar_db: float | None = None
    axial_ratio_db: float | None = None
    handedness: Literal["right", "left", "linear"] | None = None
    whole_sphere: bool = False
    psll_proved: bool | None = None

    @property
    def beam_uv(self) -> tuple[float, float]:
        """The direction cosines of the beam."""
        return self.beam.u, self.beam.v

    def summary(self, *, azimuth_elevation: bool | None = None) -> str:
        """The text that ``print`` shows, with a choice of angles.

        Parameters
        ----------
        azimuth_elevation
            Whether directions are given in azimuth and elevation, or else in theta and phi. By
            default they are given as the goal states them.

        Returns
        -------
        str
            A line for each figure.

        Examples
        --------
        >>> "azimuth" in asf.analyze(np.arange(8) * 0.5).summary(azimuth_elevation=True)
        True
        """
        return as_text(self._rows(azimuth_elevation))

    def _rows(self, azimuth_elevation: bool | None = None) -> list[tuple[str, str]]:
        angles = self.azimuth_elevation if azimuth_elevation is None else azimuth_elevation
        flag("azimuth_elevation", angles)

        def place(lobe: Lobe) -> str:
            return lobe._text(angles)

        def figure(value: float | None, unit: str) -> str:
            return "none" if value is None else f"{value:.3f} {unit}"

        level = (
            f"{self.psll_db:z.3f} dB at {place(self.peak_sidelobe)}"
            if self.peak_sidelobe
            else "no sidelobe"
        )
        widths = " and ".join(figure(width, "deg") for width in self.hpbw_cuts_deg)
        gratings = "; ".join(map(place, self.grating_lobes[:4]))
        tapered = (self.dynamic_range_db or 0) >= 0.005
        dephased = not tapered and self.efficiency is not None and self.efficiency < 0.99995
        # The array factor's efficiency does not describe turned elements or two ports.
        described = self.handedness is None or self.eirp_loss_db is not None
        reflections = [abs(each or 0) for each in self.active_reflection]
        worst, loss = max(reflections, default=0), self.pointing_loss_db or 0
        maximum, unit = self.maximized, self.maximized_unit
        hertz = self.worst_frequency_hz
        least = ", the least over the band" * bool(hertz)
        bound = "Highest possible" if unit else "Lowest possible"
        gratings += "; and more" * (len(self.grating_lobes) > 4)
        search = "proved by bounds" if self.psll_proved else "sampled and refined, not proved"
        sense = f"{self.axial_ratio_db or 0:.2f} dB, {self.handedness}-hand"
        rows = [
            (
                "Maximised",
                self.maximized_at and f"{maximum:z.3f} {unit} at {place(self.maximized_at)}{least}",
            ),
            ("Mean squared error", self.mse is not None and f"{self.mse:.6g}"),
            ("PSLL", level + ", counting any ripple on the beam" * (self.mse is not None)),
            ("PSLL search", self.psll_proved is not None and search),
            ("Worst frequency", hertz and as_hertz(hertz) + ", for the PSLL" * bool(unit)),
            ("Worst beam", self.worst_beam and place(self.worst_beam)),
            (bound, self.bound_db is not None and f"{self.bound_db:.3f} {unit or 'dB'}"),
            ("Edge", self.edge_u and " by ".join(f"{u:.5g}" for u in dict.fromkeys(self.edge_u))),
            (
                "PSLL, whole sky",
                self.psll_visible_db is not None and f"{self.psll_visible_db:z.3f} dB",
            ),
            ("Nulls", ", ".join(f"{depth:.1f} dB" for depth in self.null_depths_db)),
            *((f"Mask {index}", margin._text(angles)) for index, margin in enumerate(self.masks)),
            ("Grating lobes", gratings or (not self.whole_sphere and "none")),
            ("Beam", place(self.beam)),
            (
                "Difference null",
                self.difference_null_db is not None and f"{self.difference_null_db:.1f} dB",
            ),
            (
                "Difference slope",
                self.difference_slope is not None
                and f"{self.difference_slope:.4f} of the peak's field per degree",
            ),
            ("Pointing loss", loss >= 0.0005 and f"{loss:.3f} dB"),
            ("Half-power width", widths),
            ("First-null width", figure(self.fnbw_deg, "deg")),
            ("Directivity", figure(self.directivity_dbi, "dBi")),
            ("Co-polar directivity", self.handedness and figure(self.co_polar_dbi, "dBi")),
            ("Cross-polar level", self.handedness and f"{self.cross_polar_db:z.2f} dB in the beam"),
            (
                "Axial ratio",
                self.handedness and ("linear" if self.handedness == "linear" else sense),
            ),
            ("EIRP", self.eirp_dbw is not None and f"{self.eirp_dbw:z.3f} dBW"),
            ("Back-off", (self.backoff_db or 0) >= 0.0005 and f"{self.backoff_db:.3f} dB"),
            ("Supergain", self.supergain_db is not None and f"{self.supergain_db:z.1f} dB"),
            ("Taper efficiency", described and tapered and f"{self.efficiency:.4f}"),
            (
                "Phase efficiency",
                described and dephased and f"{self.efficiency:.4f}, in the direction of the beam",
            ),
            (
                "EIRP loss",
                (tapered or dephased)
                and self.eirp_loss_db is not None
                and f"{self.eirp_loss_db:.2f} dB",
            ),
            ("Dynamic range", tapered and f"{self.dynamic_range_db:.2f} dB"),
            (
                "Active reflection",
                bool(reflections) and f"at most {worst:.3f}, at site {reflections.index(worst)}",
            ),
            ("Active elements", str(self.elements)),
            ("Aperture", figure(self.aperture, "wavelengths")),
            ("Least spacing", figure(self.min_spacing, "wavelengths")),
        ]
        own = [(label, text) for label, text in rows if isinstance(text, str) and text]
        return own if self.ideal is None else side_by_side(own, self.ideal._rows(angles), _COLUMNS)

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(self._rows())
