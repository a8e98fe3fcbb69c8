"""Checks that `evaluate`, `Objective` and the stored forms of a problem agree with a run."""

import functools
import re
import tomllib

import jsonschema
import numpy as np
import pytest

import arraysynth_fast as asf

from . import constraints


def same_level(first, second):
    return max(first, -125) == pytest.approx(max(second, -125), abs=0.003, rel=1e-6)


def misses(result):
    """Without directions and frequencies, since rounding chooses among those that are equally bad.

    Rounding also decides the depth of a null, so figures of 100 dB or more are left out.
    """
    vague = r"at (theta|azimuth) [^(]*\(u [^)]*\)(, [\d.]+ \w?Hz)?|\d{3}\.\d+ dB"
    return {re.sub(vague, "", text) for text in result.unmet}


def check_evaluation(problem, result):
    again = asf.evaluate(problem, result, workers=1)
    if any(band.goal.minimize == "beamwidth" for band in problem._bands):
        assert again._figure <= result._figure * 1.001 or not result.success
        return
    # A run can add the reason why a goal is missed, and it can be stopped before its last measure.
    assert misses(again) <= misses(result) or result.status != "completed", again.unmet
    assert again.success or not result.success, again.unmet
    for (_, own), (_, other) in zip(result._judged, again._judged, strict=True):
        assert same_level(own.metrics.psll_db, other.metrics.psll_db)
        for name in ("elements", "directivity_dbi", "hpbw_deg", "mse", "efficiency"):
            figure = getattr(own.metrics, name)
            assert getattr(other.metrics, name) == (figure and pytest.approx(figure, 1e-4))
        for name in ("maximized", "backoff_db", "eirp_dbw", "eirp_loss_db", "difference_null_db"):
            first, second = getattr(own.metrics, name), getattr(other.metrics, name)
            assert first == second or same_level(first, second), name


def check_gradient(objective, vector, rng):
    """Along random directions. The stand-in has kinks, so one of three may meet one."""
    free = ~objective.integrality & np.array(["priority" not in name for name in objective.names])
    value, gradient = objective.smooth(vector, 8)
    assert not gradient[~free].any()
    if value > 1e20:  # the field in the beam's direction cancels, so the value is rounding noise
        return
    errors = []
    for way in rng.normal(size=(3, vector.size)) * free * 1e-6:
        rise = (objective.smooth(vector + way, 8)[0] - objective.smooth(vector - way, 8)[0]) / 2
        scale = 1e-4 * abs(gradient) @ abs(way) + 1e-12 * (1 + abs(value))
        errors.append(abs(rise - gradient @ way) / scale)
    assert np.median(errors) < 1
    assert objective.smooth(vector, 8)[0] == value


def check_objective(case, problem, rng):
    try:
        objective = asf.Objective(problem, workers=2)
    except ValueError as error:
        assert "nothing to choose" in str(error)
        return
    vectors = rng.uniform(*objective.bounds.T, (3, len(objective.bounds)))
    figures, violations = objective(vectors), objective.violations(vectors)
    assert (
        violations.shape == (3, len(objective.violation_names)) and not np.isnan(violations).any()
    )
    assert np.array_equal(asf.Objective(problem, workers=1)(vectors[0]), figures[0])
    for vector, figure, missed in zip(vectors[:2], figures, violations, strict=False):
        if figure == np.inf:
            assert (missed == np.inf).all()
            continue
        broken = {
            name for name, each in zip(objective.violation_names, missed, strict=True) if each > 0
        }
        if "spacing" in broken and problem.coupling:
            continue  # dipoles that overlap are refused
        result = asf.evaluate(problem, arrays := objective.decode(vector), workers=1)
        assert same_level(figure, result._figure)
        assert result.success == (not broken), (result.unmet, broken)
        if not broken & {"region", "spacing"} and not any("active" in name for name in broken):
            layouts = [(part, layout) for part in case.parts for layout in part.layouts]
            for (part, layout), array in zip(layouts, arrays, strict=True):
                constraints.check_layout(layout, part, array, "minimize" in part.goal)
        check_gradient(objective, vector, rng)


def check_budget(problem, seed, count):
    result = asf.synthesize(problem, rng=seed, workers=1, max_evaluations=count)
    assert result.nfev <= 1.1 * count + 100
    assert (np.diff(result.history_nfev) >= 0).all() and (
        np.diff(result.history_seconds) >= 0
    ).all()
    assert result.history.shape == result.history_nfev.shape == result.history_seconds.shape
    assert asf.synthesize(problem, rng=seed, workers=3, max_evaluations=count) == result


@functools.cache
def validator():
    return jsonschema.Draft7Validator(asf.problem_schema())


def check_stored_forms(case, problem, folder):
    validator().validate(tomllib.loads((folder / "problem.toml").read_text()))
    if problem.coupling is None or not problem.coupling.patterns:  # those take long to validate
        validator().validate(problem.to_dict())
    problem.save(folder / "saved.toml")
    assert (
        asf.load_problem(folder / "saved.toml")
        == problem
        == asf.Problem.from_json(problem.to_json())
    )
