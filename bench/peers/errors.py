"""Monte Carlo sidelobe levels of a line in NumPy: 8 samples a lobe, and a parabola at the top."""

import numpy as np

_CHUNK = 250  # trials at a time, for the cache


def _phasors(phase: np.ndarray) -> np.ndarray:
    out = np.empty(phase.shape, np.complex64)
    np.cos(phase, out=out.real)
    np.sin(phase, out=out.imag)
    return out


def _top(size: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    at = (size * allowed)[:, 1:-1].argmax(1)[:, None] + np.arange(3)
    left, middle, right = np.take_along_axis(size, at, 1).T
    lift = (right - left) ** 2 / (8 * np.maximum(2 * middle - left - right, 1e-12))
    return middle + lift * (middle >= np.maximum(left, right))


def numpy_levels(
    x: np.ndarray,
    taper: np.ndarray,
    edge: float,
    errors: dict[str, float],
    trials: int,
    series: bool,
) -> np.ndarray:
    """With `series`, position errors are expanded to second order: good to 0.02 wavelengths."""
    rng, x = np.random.default_rng(1), (x - x.mean()).astype("f4")
    u = np.linspace(-1, 1, 32 * int(np.ptp(x) / 2 + 1), dtype="f4")
    k, outside, levels = np.float32(2 * np.pi) * u, abs(u) >= edge, []
    table, moving = _phasors(x[:, None] * k), errors.get("position", 0)
    if moving and series:
        table = np.vstack([table, table * (1j * k), table * (-k * k / 2)])
    for _ in range(trials // _CHUNK):
        gain, turn, *shift = rng.standard_normal((2 + bool(moving), _CHUNK, x.size), "f4")
        size = taper.astype("f4") * np.exp(gain * np.float32(errors["amplitude_db"] / 8.685889638))
        if errors.get("failure_rate"):
            size *= rng.random(size.shape, "f4") >= errors["failure_rate"]
        w = size * _phasors(turn * np.float32(np.radians(errors["phase_deg"])))
        d = shift[0] * np.float32(moving) if moving else None
        if d is None or series:
            field = (w if d is None else np.hstack([w, w * d, w * (d * d)])) @ table
        else:
            rows = _phasors(k[::32, None] * (x + d)[:, None]) * w[:, None]
            field = (rows @ _phasors((x + d)[..., None] * (k[:32] - k[0]))).reshape(_CHUNK, -1)
        size = abs(field)
        levels.append(_top(size, outside) / _top(size, ~outside))
    return 20 * np.log10(np.concatenate(levels))
