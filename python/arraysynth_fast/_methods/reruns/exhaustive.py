"""Thins a few given sites by measuring every design, which no search could improve on."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._model.resolved import Design, native_problem
from ..convex.space import mirror_groups
from ..session import Session
from .simpler import consider

_MOST_GROUPS, _MOST_DESIGNS = 16, 1024  # a group is a site with its mirror images
# The designs may take so many modelled seconds, and this share of a time limit. Each takes the
# third value besides its measure.
_MOST_SECONDS, _TIME_SHARE, _SECONDS_EACH = 2.0, 0.3, 1e-4


def _states(groups: NDArray[np.intp], active: int | None) -> Iterator[NDArray[np.bool_]]:
    """Which sites are on, in each design."""
    codes, places = np.arange(1, 2 << groups.max()), np.arange(groups.max() + 1)
    if active:
        codes = codes[(codes[:, None] >> places & 1) @ np.bincount(groups) == active]
    return (code >> groups & 1 == 1 for code in codes[::-1])


def thin_exhaustively(session: Session) -> bool:
    """Says whether the designs were few enough for that."""
    band, *others = session.bands
    layout = band.layout
    plain = not (others or band.weights._vary or layout.pinned or layout.aperture)
    mirrors_only = (layout.rotational_symmetry or 1) == 1
    if not (band.thinning and layout._rigid and plain and mirrors_only):
        return False
    if np.prod(layout._counts) > 4 * _MOST_GROUPS:
        return False
    ((x, y, _),) = native_problem(session.bands).equally_fed()
    groups = mirror_groups(x, y) if layout.symmetric else np.arange(x.size)
    if groups.max() >= _MOST_GROUPS:
        return False
    states = list(itertools.islice(_states(groups, layout.active), _MOST_DESIGNS + 1))
    if not 0 < len(states) <= min(_MOST_DESIGNS, session.evaluations_left() - 1):
        return False
    u, v = (0.0, 0.0) if band.shaped else band.sidelobes.beam
    steered = np.exp(-2j * np.pi * (x * u + y * v))
    for done, on in enumerate(states, 1):
        consider(session, [Design(x, y, steered * on)])
        session.nfev += 1
        if done == 1:
            affordable = min(_MOST_SECONDS, _TIME_SHARE * session.seconds_left())
            each = session.evaluations()[0].seconds if session.best else affordable
            if len(states) * (each + _SECONDS_EACH) > affordable:
                return False
        if session.good_enough():
            break
        session.check_time()
    session.close_stage("exhaustive", psll_db=session.level_db())
    session.step(session.level_db(), 1.0)
    return True
