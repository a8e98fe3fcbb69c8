"""Keizer's iterative Fourier thinning of a square grid, in NumPy and SciPy."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

import arraysynth_fast as asf

_OVERSAMPLING, _STEPS, _THRESHOLD_DB, _FIRST_FILL, _INSET = 5.12, 600, -38.0, 0.95, 0.9


def fourier_designs(problem: asf.Problem, seed: int) -> Iterator[np.ndarray]:
    """The states that each start ends on. Transforms are real, single and pruned."""
    rng, layout = np.random.default_rng(seed), problem.layout
    side = layout.elements[0]
    size = fft.next_fast_len(int(_OVERSAMPLING * side), real=True)
    radius = np.hypot(
        fft.fftfreq(size, layout.spacing)[:, None], fft.rfftfreq(size, layout.spacing)
    )
    sidelobes = (radius >= _INSET * problem.goal.sidelobes_from_u) & (radius <= 1)
    ceiling = np.where(sidelobes, 10 ** (_THRESHOLD_DB / 20), 2).astype("f4")
    while True:
        on = (rng.random((side, side)) < _FIRST_FILL).astype("f4")
        counts = np.linspace(_FIRST_FILL * side**2, layout.active, _STEPS).astype(int)
        for count in np.r_[counts, [layout.active] * 10]:
            field = fft.fft(fft.rfft(on, size), size, 0, overwrite_x=True)
            limit = ceiling * field[0, 0].real
            field *= limit / np.maximum(abs(field), limit)
            wanted = fft.irfft(fft.ifft(field, axis=0, overwrite_x=True)[:side], size)[:, :side]
            on[:] = 0
            on.flat[np.argpartition(abs(wanted).ravel(), -count)[-count:]] = 1
        yield on.ravel()
