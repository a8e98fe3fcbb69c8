"""A new kind of limit needs one class and its registration, and no edit of any method."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast._model.features import Feature
from arraysynth_fast._model.goals.limit import Check, Limit
from arraysynth_fast._model.goals.limits import KINDS, mask_region

FROM_U, MOST_DB = 0.9, -26.0


@dataclass(frozen=True)
class QuietHorizon(Limit):
    """Every design has a low level near the horizon."""

    most_db: float
    feature = Feature.UPPER

    @classmethod
    def of(cls, setting):
        yield cls(MOST_DB)

    def __str__(self):
        return "the quiet horizon"

    def description(self):
        return {"kind": "mask", "lower": False} | mask_region((FROM_U, 1), level=self.most_db)

    def check(self, reading):
        return Check("Horizon", "at most", self.most_db, 10 * math.log10(reading.level), "dB")

    def miss(self, reading):
        return f"{self} is missed by {reading.excess:.1f} dB"


@pytest.fixture
def registered():
    KINDS.append(QuietHorizon)
    yield
    KINDS.remove(QuietHorizon)


def horizon_db(array):
    field = np.exp(2j * np.pi * np.outer(np.linspace(FROM_U, 1, 4001), array.x)) @ array.weights
    return 20 * np.log10(abs(field).max() / abs(array.weights.sum()))


def sparse():
    line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_spacing=1.0)
    return asf.Problem(line, asf.Goal(sidelobes_from_u=0.12))


def test_without_the_limit_the_horizon_is_high():
    assert horizon_db(asf.synthesize(sparse(), asf.Refine(starts=8), 1).array) > MOST_DB + 3


@pytest.mark.parametrize("method", [asf.Auto(effort=0.05), asf.Refine(starts=8), "ga", "mbc-ga"])
def test_every_search_meets_it(registered, method):
    result = asf.synthesize(sparse(), method, 1)
    assert result.success and horizon_db(result.array) < MOST_DB + 0.002


def test_the_convex_solver_meets_it(registered):
    line, goal = asf.Layout("linear", 12, spacing=0.5), asf.Goal(sidelobes_from_u=0.17)
    result = asf.synthesize(asf.Problem(line, goal, weights=asf.Weights("amplitude")), rng=1)
    assert result.success and result.metrics.bound_db == pytest.approx(result.psll_db, abs=0.02)
    assert result.psll_db > MOST_DB + 3 > horizon_db(result.array) + 2.99


def test_the_result_and_the_report_tell_of_a_miss(registered, cli, tmp_path):
    result = asf.synthesize(asf.Problem(asf.Layout("linear", 8, spacing=0.5)))
    level = horizon_db(result.array)
    assert result.unmet == (f"the quiet horizon is missed by {level - MOST_DB:.1f} dB",)
    result.save(tmp_path / "r.json")
    assert cli("report", tmp_path / "r.json", "--out", tmp_path / "r.html")[0] == 0
    row = f"<td>Horizon</td><td>at most -26.000 dB</td><td>{level:.2f}"
    assert row[:-1] in (tmp_path / "r.html").read_text()
