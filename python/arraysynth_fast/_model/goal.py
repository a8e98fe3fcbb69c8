"""What a problem's pattern must achieve."""

import functools
from dataclasses import dataclass

from .._pattern.element import Element, ElementPattern, cos_exponent, native_element
from .._util.checks import both, flag, instance, number, one_or_pair, several, sine
from .._util.record import Record
from .target import Target

Null = float | tuple[float, float]
DEFAULT_NULL_DEPTH_DB = -60.0
WIDEST_SEMI_AXIS = 4.0  # twice as far as any scan brings into view


def _null(name: str, value: object) -> Null:
    null = one_or_pair(name, value, functools.partial(number, low=-90, high=90))
    if isinstance(null, tuple) and null[0] >= null[1]:
        raise ValueError(
            f"a broad null in {name} must be [from, to] with from < to; got {list(null)}"
        )
    return null


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal(Record):
    """A problem file's ``[goal]``; docs/problems.md describes each key.

    `element` and `target` hold what a file's ``element_file`` and ``target_file`` name.
    """

    sidelobes_from_deg: float | tuple[float, float] | None = None
    sidelobes_from_u: float | tuple[float, float] | None = None
    cuts_deg: tuple[float, ...] | None = None
    max_hpbw_deg: float | None = None
    scan_deg: float | None = None
    element_cos_exponent: float | None = None
    element: ElementPattern | None = None
    nulls_deg: tuple[Null, ...] | None = None
    null_depth_db: float | None = None
    target: Target | None = None
    single_lobe: bool | None = None
    edge_axis_deg: float | None = None

    def __post_init__(self) -> None:
        self._check("sidelobes_from_deg", one_or_pair, functools.partial(number, low=1e-6, high=90))
        self._check(
            "sidelobes_from_u",
            one_or_pair,
            functools.partial(number, low=1e-9, high=WIDEST_SEMI_AXIS),
        )
        self._check("single_lobe", flag)
        self._check("edge_axis_deg", number, -360, 360)
        self._check("cuts_deg", several, number)
        self._check("max_hpbw_deg", number, 1e-6, below=180)
        self._check("scan_deg", number, 0, 90)
        self._check("element_cos_exponent", cos_exponent)
        self._check("element", instance, ElementPattern)
        self._check("nulls_deg", several, _null)
        self._check("null_depth_db", number, -200, below=0)
        self._check("target", instance, Target)
        if len(self._given("sidelobes_from_deg", "sidelobes_from_u")) == 2:
            raise ValueError("give sidelobes_from_deg or sidelobes_from_u, not both")
        if len(self._given("element_cos_exponent", "element")) == 2:
            raise ValueError("give element_cos_exponent or element_file, not both")
        if self.null_depth_db is not None and self.nulls_deg is None:
            raise ValueError("null_depth_db needs nulls_deg")
        if self.edge_axis_deg is not None and self._edge is None:
            raise ValueError("edge_axis_deg needs sidelobes_from_u or sidelobes_from_deg")
        if self.target is not None:
            for key in self._given(*self.__dataclass_fields__):
                if key != "target":
                    raise ValueError(f"{key} does not apply to a fit of target_file")
        self._check_directions()

    def _check_directions(self) -> None:
        scan = self._scan
        if self._edge is not None and min(self._edge) > 1 + scan:
            raise ValueError(
                f"sidelobes_from_u must be at most {1 + scan:g}, the horizon; "
                f"got {self.sidelobes_from_u}"
            )
        if self._element:
            gain = native_element(self._element).gain
            if gain(0.0, 0.0, False) < 1e-10:
                raise ValueError("the element radiates nothing at broadside, where the beam points")
            if min(gain(scan, 0.0, False), gain(-scan, 0.0, False)) < 1e-10:
                raise ValueError(
                    f"scan_deg {self.scan_deg:g} is too wide: the element radiates nothing there"
                )
        for null in self.nulls_deg or ():
            if both(null)[0] <= 0 <= both(null)[1]:
                raise ValueError(f"nulls_deg must not include the beam at 0; got {null}")

    @property
    def _edge(self) -> tuple[float, float] | None:
        if self.sidelobes_from_deg is not None:
            first, second = both(self.sidelobes_from_deg)
            return sine(first), sine(second)
        return None if self.sidelobes_from_u is None else both(self.sidelobes_from_u)

    @property
    def _element(self) -> Element:
        return self.element or self.element_cos_exponent

    @property
    def _scan(self) -> float:
        return sine(self.scan_deg or 0)
