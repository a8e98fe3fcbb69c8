"""One layout, element and target, saved in many ways. None may come back changed in silence."""

import warnings

import habits
import numpy as np
import pytest

import arraysynth_fast as asf

FILES_PER_CASE = 15
_rng = np.random.default_rng(0)
METRES = _rng.uniform(-1, 1, (3, 9))
WEIGHTS = _rng.uniform(0.1, 1, 9) * np.exp(1j * _rng.uniform(-3, 3, 9)) * (np.arange(9) != 4)
THETA, PHI = np.arange(0.0, 91, 30), np.arange(0.0, 360, 60)
FIELD = np.r_[np.ones((1, 6)), _rng.uniform(0.05, 1, (3, 6))]
ANGLES, WANTED = np.linspace(-90, 90, 8), np.delete(WEIGHTS, 4)

KINDS = {
    "layout": (
        lambda rng: habits.layout(rng, METRES, WEIGHTS),
        lambda path: asf.read_layout(path, wavelength_m=0.5),
        {"x": 2 * METRES[0], "y": 2 * METRES[1], "z": 2 * METRES[2], "weights": WEIGHTS},
    ),
    "element": (
        lambda rng: habits.element(rng, THETA, PHI, FIELD, 2.4e9),
        lambda path: asf.read_element(path, frequency_hz=2.4e9),
        {"theta_deg": THETA, "phi_deg": PHI, "field": FIELD},
    ),
    "target": (
        lambda rng: habits.target(rng, ANGLES, WANTED),
        asf.read_target,
        {"angle_deg": ANGLES, "field": WANTED},
    ),
}


def outcome(kind, seed, path):
    columns, read, clean = KINDS[kind]
    rng = np.random.default_rng(seed)
    path.write_bytes(habits.saved(rng, columns(rng)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read(path)
        except ValueError as error:
            return "refused", str(error)
    same = all(
        getattr(found, name).shape == value.shape and np.allclose(getattr(found, name), value)
        for name, value in clean.items()
    )
    messages = [str(each.message) for each in caught]
    if same:
        return "read", messages
    # The note on a total row is expected, and excuses nothing else.
    return "warned" if any("as a total" not in each for each in messages) else "silent", messages


@pytest.mark.parametrize("kind", KINDS)
def test_any_mixture_of_habits(kind, seeds, tmp_path):
    files = range(FILES_PER_CASE * seeds[0], FILES_PER_CASE * (seeds[-1] + 1))
    outcomes = {seed: outcome(kind, seed, tmp_path / "file") for seed in files}
    unread = {seed: each for seed, each in outcomes.items() if each[0] != "read"}
    assert not [seed for seed, (how, _) in unread.items() if how == "silent"], unread
    assert len(unread) <= 0.05 * len(files), unread
