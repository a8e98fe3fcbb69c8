"""What each method supports. Choosing a method, and refusing one, happen only here."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._util.checks import MAX_ELEMENTS, brief, choice, number
from .features import CONFLICTS, Feature, Features
from .options import Auto, Method
from .resolved import ResolvedBand


@dataclass(frozen=True)
class Declaration:
    """One way to run a method. `auto` has several of its own.

    Attributes
    ----------
    drive
        Takes the session and the options.
    supports
        It supports any combination of these.
    needs
        It supports only problems that have these.
    given, unless_given
        For an option: what it supports only with that, and what only without.
    in_auto
        `auto` may choose it, with its default options. The first declared that supports is chosen.
    proves
        It ends with a proof that its design is the best, unless the session says otherwise.
    check
        Takes the options and the bands, and raises if they do not fit each other.
    """

    options: type[Method]
    drive: Callable[[Any, Any], None]
    supports: Features
    needs: Features = frozenset()
    given: Mapping[str, Features] = field(default_factory=dict)
    unless_given: Mapping[str, Features] = field(default_factory=dict)
    most_elements: int = MAX_ELEMENTS
    in_auto: bool = False
    proves: bool = False
    check: Callable[[Any, Sequence[ResolvedBand]], None] | None = None

    def supported(self, method: Method) -> Features:
        supported = self.supports
        for option, features in self.given.items():
            supported |= features if getattr(method, option, None) is not None else frozenset()
        for option, features in self.unless_given.items():
            supported |= features if getattr(method, option, None) is None else frozenset()
        return supported


DECLARED: list[Declaration] = []  # `_methods` fills it when the package is imported


def methods() -> dict[str, type[Method]]:
    return {"auto": Auto} | {each.options.name: each.options for each in DECLARED}


def as_method(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or an options object; got {brief(method)}")
    known = methods()
    return known[choice("method", method, known)]()


def candidates(method: Method) -> list[Declaration]:
    auto = isinstance(method, Auto)
    return [d for d in DECLARED if isinstance(method, d.options) or (auto and d.in_auto)]


def _of_band(band: ResolvedBand) -> set[Feature]:
    layout, weights, goal = band.layout, band.weights, band.goal
    fewest = goal.minimize == "elements"
    # One column of a cylinder faces +z, so it is a flat array of given sites.
    flat = layout.kind in ("ring", "cylinder", "sphere") and not band.poses.curved
    asked = (
        (Feature.SIDELOBES if band.target is None else Feature.TARGET, True),
        (Feature.FIXED if flat else Feature[layout.kind.upper()], True),
        (Feature.SPACING_BITS, layout.spacing_bits),
        (Feature.MOVABLE, not layout._rigid),
        (Feature.THINNING, band.thinning or (fewest and layout._fewer_by_thinning)),
        (Feature.SCAN, goal.scan_deg),
        (Feature.CUTS, band.on_cuts),
        (Feature.ELEMENT, band.element),
        (Feature.AMPLITUDE, weights._amplitude and not weights._phase),
        (Feature.PHASE, weights._phase and not weights._amplitude),
        (Feature.COMPLEX, weights._amplitude and weights._phase),
        (Feature.STEPS, weights.phase_bits or weights._step_db),
        (Feature.SHAPED, band.shaped),
        (Feature.STEERED, goal.beam_deg),
        (Feature.WIDEBAND, goal.frequency_range_hz),
        (Feature.SQUINT, band.squints),
        (Feature.POINTING, goal.pointing_loss_db is not None),
        (Feature.EFFICIENCY, weights.min_efficiency and weights._vary),
        (Feature.TWO_WAY, band.transmitters),
        (Feature.COUPLED, band.coupled),
        (Feature.MEASURED, band.coupled and not band.coupled.coupling.model),
        (Feature.FEWEST, fewest),
        (Feature.NARROWEST, goal.minimize == "beamwidth"),
        (Feature.FOOTPRINT, goal.footprint),
        (Feature.MAXIMIZE, goal.maximize),
        (Feature.MAIN_LOBE, goal.main_lobe),
        (Feature.DIFFERENCE, goal.difference_deg is not None),
        (Feature.SCAN_BOX, goal._scan_box),
        (Feature.ABSOLUTE, any(mask._absolute for mask in goal.mask or ())),
        (Feature.REGIONS, any(mask._general_region for mask in goal.mask or ())),
        (Feature.BEAMS, band.beams > 1),
        (Feature.SUBARRAYS, band.subarrays),
        (Feature.STATES, weights.states),
        (Feature.ILLUMINATION, weights.illumination is not None),
        (Feature.POSED, band.pose_keys),
        (Feature.POLARISED, goal._polarised),
        (Feature.SPECIFIED, band.general),
    )
    of_limits = {limit.feature for limit in band.limits if limit.feature}
    return of_limits | {feature for feature, wanted in asked if wanted}


def _features_of(bands: Sequence[ResolvedBand]) -> Features:
    found = set[Feature]().union(*map(_of_band, bands))
    if len(bands) > 1 and not found & {Feature.TWO_WAY, Feature.BEAMS}:
        found.add(Feature.BANDS)
    given = found & {Feature.FIXED, Feature.LATTICE} or Feature.MOVABLE not in found
    # Given sites beside a free layout leave the refinement something to move.
    if given and Feature.FREE not in found and not any(band.weights._vary for band in bands):
        found.add(Feature.IMMOVABLE)
    return frozenset(found)


class Demand:
    """What one problem asks."""

    def __init__(self, bands: Sequence[ResolvedBand]) -> None:
        self._bands, self._features = tuple(bands), _features_of(bands)
        self._chosen: tuple[Method, Declaration] | None = None  # the last, as runs often repeat
        self._elements = max(math.prod(band.layout._counts) for band in bands)

    def bands_for(self, method: Method) -> tuple[ResolvedBand, ...]:
        """A method that cannot take heights searches as if the sites were flat."""
        if self.only_heights and self._first(candidates(method), method) is None:
            return tuple(replace(band, flattened=True) for band in self._bands)
        return self._bands

    @functools.cached_property
    def only_heights(self) -> bool:
        """Whether nothing else calls for the general core."""
        return all(band.general_keys == ["heights"] for band in self._bands)

    def _first(self, declared: Iterable[Declaration], method: Method) -> Declaration | None:
        for each in declared:
            supports = each.needs <= self._features <= each.supported(method)
            if supports and self._elements <= each.most_elements:
                return each
        return None

    def _obstacle(self, declared: list[Declaration], method: Method) -> str:
        """The fewest of the features that none of these supports together, in words."""
        if Feature.SPECIFIED not in self._features:
            declared = [each for each in declared if Feature.SPECIFIED not in each.needs]
        supported = [each.supported(method) for each in declared]
        if able := [d for d, own in zip(declared, supported, strict=True) if self._features <= own]:
            if lacking := able[0].needs - self._features:
                return f"a problem without {min(lacking)}"
            return f"more than {max(each.most_elements for each in able)} elements"
        conflict = [feature for feature in Feature if feature in self._features]
        for feature in reversed(conflict.copy()):
            if not any(set(conflict) - {feature} <= own for own in supported):
                conflict.remove(feature)
        words = " together with ".join(conflict)
        for each in declared:
            for options, hint in ((each.given, "without a"), (each.unless_given, "with")):
                for option, features in options.items():
                    if features >= set(conflict) and conflict:
                        return f"{words} {hint} {option}"
        return words

    def require_some_method(self) -> None:
        for pair, reason in CONFLICTS.items():
            if self._features.issuperset(pair):
                raise ValueError(f"no method can support {' together with '.join(pair)}: {reason}")
        if self._first(DECLARED, Method()) is None:
            raise ValueError(f"no method can support {self._obstacle(DECLARED, Method())}")

    def supported_by(self, method: Method) -> bool:
        if (bands := self.bands_for(method)) is not self._bands:
            return Demand(bands).supported_by(method)
        return self._first(candidates(method), method) is not None

    def remembered(self, method: Method) -> Method:
        """The last options that were chosen for, if these equal them. Their checks then stand."""
        last = self._chosen[0] if self._chosen else method
        return last if type(last) is type(method) is Auto and vars(last) == vars(method) else method

    def choose(self, method: Method) -> Declaration:
        """Or else say why not, and which methods would support."""
        if self._chosen and self._chosen[0] is method:
            return self._chosen[1]
        if (bands := self.bands_for(method)) is not self._bands:
            return Demand(bands).choose(method)
        chosen = self._first(candidates(method), method)
        if chosen is None:
            obstacle = self._obstacle(candidates(method), method)
            defaults = (kind() for kind in methods().values())
            able = [each.name for each in defaults if self.supported_by(each)]
            raise ValueError(
                f"method {method.name} cannot support {obstacle}; these can: {', '.join(able)}"
            )
        if isinstance(method, Auto) and method.good_enough_db is not None:
            maximised = Feature.MAXIMIZE in self._features
            number("good_enough_db", method.good_enough_db, high=math.inf if maximised else 0)
        if chosen.check is not None and isinstance(method, chosen.options):
            chosen.check(method, self._bands)
        self._chosen = method, chosen
        return chosen
