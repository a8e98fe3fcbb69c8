"""Statistics of runs, in which a run that has no figure counts as infinite."""

import math
from collections.abc import Sequence


def typical(values: Sequence[float], share: float = 0.5) -> float:
    """A quantile, interpolated as NumPy does it. Next to an infinite value it is infinite."""
    ordered, place = sorted(values), share * (len(values) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return above if above in (below, math.inf) else below + (above - below) * (place % 1)


def rank_test(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p-value of Mann and Whitney's test."""
    from scipy.stats import mannwhitneyu

    # Figures that differ only by the exact measure's own rounding are ties.
    first, second = ([float(f"{min(each, 1e300):.5g}") for each in own] for own in (first, second))
    return 1.0 if len({*first, *second}) == 1 else float(mannwhitneyu(first, second).pvalue)


def holm(p_values: dict[str, float]) -> dict[str, float]:
    """Corrected for the number of tests, by Holm's step-down method."""
    corrected, highest = {}, 0.0
    for done, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        corrected[name] = highest = min(max(highest, p_values[name] * (len(p_values) - done)), 1.0)
    return corrected
