"""Statistics of runs, in which a run that has no figure counts as infinite."""

import math
from collections.abc import Sequence

import numpy as np

_MOST_EXACT_RUNS = 40  # of two solvers together; with more, the normal approximation is close


def typical(values: Sequence[float], share: float = 0.5) -> float:
    """A quantile, interpolated as NumPy does it. Next to an infinite value it is infinite."""
    ordered, place = sorted(values), share * (len(values) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return above if above in (below, math.inf) else below + (above - below) * (place % 1)


def rank_test(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p-value of Mann and Whitney's test."""
    from scipy.stats import mannwhitneyu, rankdata

    # Figures that differ only by the exact measure's own rounding are ties.
    first, second = ([float(f"{min(each, 1e300):.5g}") for each in own] for own in (first, second))
    if len({*first, *second}) == 1:
        return 1.0
    if len(first) + len(second) > _MOST_EXACT_RUNS:
        return float(mannwhitneyu(first, second).pvalue)
    # SciPy's exact test does not allow ties, and its normal approximation overstates a difference
    # between few runs. ways[k, s] counts the sets of k runs whose doubled ranks have the sum s.
    ranks = np.rint(2 * rankdata([*first, *second])).astype(int)
    ways = np.zeros((len(first) + 1, ranks.sum() + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances, found = ways[-1] / ways[-1].sum(), ranks[: len(first)].sum()
    return min(2 * float(min(chances[: found + 1].sum(), chances[found:].sum())), 1.0)


def holm(p_values: dict[str, float]) -> dict[str, float]:
    """Corrected for the number of tests, by Holm's step-down method."""
    corrected, highest = {}, 0.0
    for done, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        corrected[name] = highest = min(max(highest, p_values[name] * (len(p_values) - done)), 1.0)
    return corrected
