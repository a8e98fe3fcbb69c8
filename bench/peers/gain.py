"""The most EIRP under an envelope with CVXPY, and a contoured beam with SciPy's L-BFGS-B."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

import arraysynth_fast as asf

_FIRST_PER_LOBE, _FINE_PER_LOBE = 1.6, 24  # samples
_KEPT = 0.3  # a sample leaves the programme if its field is below this share of the limit
_ORDERS = (4, 16, 64, 128, 256, 512, 1024, 1024, 1024)  # of the soft maxima, in each round
_STEPS, _PENALTY = 300, 5.0
_MARGIN = 0.002  # nepers of power by which the sidelobes are held below their limit


def _steer(position: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(direction, position))


class _Envelope:
    """The greatest array factor that the masks allow, in the half of the sky with v >= 0."""

    def __init__(self, given: dict, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y, self.given, self.lobe = x, y, given, 1 / np.ptp(x)
        self.theta = np.radians(given["goal"]["beam_deg"])
        self.beam = np.sin(self.theta)
        self.u, self.v, self.fine = self.grid(self.lobe / _FINE_PER_LOBE)
        self.allowed = self.at(self.fine)

    def grid(self, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, v = np.arange(-1, 1, step), np.arange(0, 1, step)
        return u, v, u[:, None] + 1j * v

    def rings(self, per_lobe: float) -> Iterator[np.ndarray]:
        """The limit starts, or has a corner, on each of these half circles about the beam."""
        for mask in self.given["goal"]["mask"]:
            angle = np.radians(mask["off_beam_deg"][0] + 1e-6)
            turns = np.linspace(0, np.pi, int(np.pi * angle / self.lobe * per_lobe) + 3)
            ring = np.cos(self.theta) * np.cos(turns) + 1j * np.sin(turns)
            yield np.cos(angle) * self.beam + np.sin(angle) * ring

    def at(self, uv: np.ndarray) -> np.ndarray:
        goal, height = self.given["goal"], np.sqrt(np.maximum(1 - abs(uv) ** 2, 1e-30))
        cosine = uv.real * self.beam + height * np.cos(self.theta)
        angle, level = np.degrees(np.arccos(cosine.clip(-1, 1))), np.full(uv.shape, np.inf)
        for mask in goal["mask"]:
            ends = mask["off_beam_deg"]
            own = np.interp(np.log(angle + 1e-9), np.log(ends), np.resize(mask["upper_dbw"], 2))
            level = np.where((angle >= ends[0]) & (angle <= ends[1]), own, level)
        field = 10 ** ((level - self.given["element_eirp_dbw"]) / 20)
        return np.where(abs(uv) < 1, field / height ** goal["element_cos_exponent"], np.inf)

    def rows(self, uv: np.ndarray) -> np.ndarray:
        return _steer(self.x, uv.real - self.beam) * _steer(self.y, uv.imag) / self.at(uv)[:, None]

    def first(self) -> np.ndarray:
        uv = self.grid(self.lobe / _FIRST_PER_LOBE)[2]
        uv = uv[np.isfinite(self.at(uv))]
        return np.concatenate([uv, *self.rings(2 * _FIRST_PER_LOBE)])

    def peaks(self, w: np.ndarray) -> np.ndarray:
        field = (_steer(self.x, self.u - self.beam) * w) @ _steer(self.y, self.v).T
        over = abs(field) / self.allowed
        found = [self.fine[(over == maximum_filter(over, 3)) & (over > 1)]]
        for ring in self.rings(2 * _FINE_PER_LOBE):
            over = abs(self.rows(ring) @ w)
            found.append(ring[(over == maximum_filter(over, 3)) & (over > 1)])
        return np.concatenate(found)


def cvxpy_eirp_rounds(
    given: dict, sites: asf.Array, half_turn: bool, solver: str
) -> Iterator[np.ndarray]:
    """The steered weights after each round of adding the peaks that break a mask.

    The problem is its own mirror image in y, so mirrored sites share an amplitude. With `half_turn`
    opposite sites do too. The array factor is then real, and the programme is linear.
    """
    x, y = sites.x, sites.y
    envelope = _Envelope(given, x, y)
    places = np.round([abs(x) if half_turn else x, abs(y)], 6) + 0.0
    labels = np.unique(places, axis=1, return_inverse=True)[1].ravel()
    shared = np.eye(labels.max() + 1)[labels]
    amplitudes, rows = cp.Variable(shared.shape[1], bounds=[0, 1]), envelope.rows(envelope.first())
    options = {}
    if solver == cp.CLARABEL:
        options = {"max_threads": 1, "tol_gap_rel": 1e-4, "tol_feas": 1e-5}
    while True:
        folded = rows @ shared
        if half_turn:
            # A variable for the field keeps the dense matrix from being stated twice.
            field = cp.Variable(len(rows), bounds=[-1, 1])
            limit = field == folded.real @ amplitudes
        else:
            parts = cp.vstack([folded.real @ amplitudes, folded.imag @ amplitudes])
            limit = cp.SOC(np.ones(len(rows)), parts)
        gain = cp.Maximize(shared.mean(axis=0) @ amplitudes)
        cp.Problem(gain, [limit]).solve(solver, **options)
        w = shared @ amplitudes.value.clip(0, 1)
        yield w * np.exp(-2j * np.pi * envelope.beam * x)
        rows = np.vstack([rows[abs(rows @ w) > _KEPT], envelope.rows(envelope.peaks(w))])


def _inside(vertices: np.ndarray, uv: np.ndarray) -> np.ndarray:
    corners = vertices - uv[..., None]
    return abs(np.angle(np.roll(corners, 1, -1) * corners.conj()).sum(-1)) > np.pi


def _outline(vertices: np.ndarray, step: float) -> np.ndarray:
    sides = zip(vertices, np.roll(vertices, 1), strict=True)
    return np.concatenate([np.linspace(a, b, int(abs(b - a) / step) + 1, False) for a, b in sides])


class _Contour:
    """A square grid's field on a grid of directions, along two outlines, and around its peaks."""

    def __init__(self, given: dict) -> None:
        goal, layout = given["goal"], given["layout"]
        count, spacing = layout["elements"][0], layout["spacing"]
        self.x, self.lobe = (np.arange(count) - (count - 1) / 2) * spacing, 1 / (count * spacing)
        self.polygons = [
            np.array(goal[k]["polygon_uv"]) @ (1, 1j) for k in ("footprint", "main_lobe")
        ]
        self.rims = [_outline(each, self.lobe / 16) for each in self.polygons]
        axis, self.fine = (np.linspace(-1, 1, int(2 * n / self.lobe)) for n in (4, 16))
        self.on_grid, self.grid = self._rows(axis), (axis[:, None] + 1j * axis).ravel()
        self.within = [_inside(each, self.grid) for each in self.polygons]
        self.ceiling, self.offset = goal["max_psll_db"] * np.log(10) / 10, 0.0
        # The mean power of elements whose field is cos(theta) has this closed form.
        at = (self.x[:, None] + 1j * self.x).ravel()
        k = np.maximum(2 * np.pi * abs(at[:, None] - at), 1e-3)
        self.radiated = (np.sin(k) - k * np.cos(k)) / k**3 / 2

    def _rows(self, direction: np.ndarray) -> np.ndarray:
        return _steer(self.x, direction).astype(np.complex64)

    def peaks(self, w: np.ndarray) -> np.ndarray:
        """Directions around each peak that is near the sidelobes' limit or above it."""
        rows, uv = self._rows(self.fine), self.fine[:, None] + 1j * self.fine
        field = rows @ w.reshape(self.x.size, -1).astype(np.complex64) @ rows.T
        power = abs(field) ** 2 * (1 - abs(uv) ** 2)
        high = power > 0.6 * power.max() * np.exp(self.ceiling)
        near = np.array([-1, 0, 1]) * self.lobe / 24
        tops = uv[high & (power == maximum_filter(power, 3))]
        return (tops[:, None, None] + near[:, None] + 1j * near).ravel()

    def sample(self, extra: np.ndarray) -> None:
        scattered = np.concatenate([*self.rims, extra])
        self.by_u, self.by_v = self._rows(scattered.real), self._rows(scattered.imag)
        self.gain = np.maximum(1 - abs(np.r_[self.grid, scattered]) ** 2, 0).astype(np.float32)
        on_area = np.arange(scattered.size - extra.size) < self.rims[0].size
        main = np.r_[self.within[1], on_area, _inside(self.polygons[1], extra)]
        self.area = np.flatnonzero(np.r_[self.within[0], on_area])
        self.main, self.sides = np.flatnonzero(main), np.flatnonzero(~main & (self.gain > 0))

    def cost(self, vector: np.ndarray, order: float, multiplier: float) -> tuple[float, np.ndarray]:
        """Minus the log of the least directivity, and a penalty on the sidelobes' excess."""
        square = vector.view(complex).reshape(self.x.size, -1).astype(np.complex64)
        scattered = ((self.by_u @ square) * self.by_v).sum(1)
        field = np.concatenate([(self.on_grid @ square @ self.on_grid.T).ravel(), scattered])
        power = field.real**2 + field.imag**2 + 1e-20
        level = np.log(power * self.gain + 1e-20)

        def soft(where: np.ndarray, sharpness: float) -> tuple[float, np.ndarray, np.ndarray]:
            scaled = sharpness * level[where].astype(float)
            top = scaled.max()
            near = np.flatnonzero(scaled > top - 16)
            shares = np.exp(scaled[near] - top)
            return (top + np.log(shares.sum())) / sharpness, where[near], shares / shares.sum()

        least, side, peak = soft(self.area, -order), soft(self.sides, order), soft(self.main, order)
        self.softening = side[0] - peak[0] - level[side[1]].max() + level[peak[1]].max()
        excess = side[0] - peak[0] - self.ceiling - self.offset
        self.multiplier = held = max(multiplier + _PENALTY * excess, 0)
        cotangent = np.zeros_like(field)
        for (_, where, shares), factor in ((least, -1), (side, held), (peak, -held)):
            cotangent[where] += 2 * factor * shares * field[where] / power[where]
        image, rest = np.split(cotangent.conj(), [self.grid.size])
        gradient = self.on_grid.T @ image.reshape(len(self.on_grid), -1) @ self.on_grid
        gradient = (gradient + (self.by_u.T * rest) @ self.by_v).conj().astype(complex)
        coupled = (self.radiated @ vector.reshape(-1, 2)).ravel()
        mean = vector @ coupled
        value = np.log(mean) - least[0] + held**2 / (2 * _PENALTY)
        return value, gradient.ravel().view(float) + 2 * coupled / mean


def scipy_footprint_rounds(given: dict, seed: int) -> Iterator[np.ndarray]:
    """The weights after each late round of an augmented Lagrangian, from many chirped starts."""
    rng, contour = np.random.default_rng(seed), _Contour(given)
    x, area = contour.x, contour.grid[contour.within[0]]
    offsets = np.stack([area.real, area.imag]) - [[area.real.mean()], [area.imag.mean()]]
    options = {"maxiter": _STEPS, "maxcor": 20, "ftol": 1e-9}
    while True:
        # A sum of beams over the footprint, with a quadratic phase across their directions.
        rates = rng.uniform(-0.9, 0.9, 2) * x.std() / offsets.std(axis=1)
        wanted = np.exp(1j * np.pi * rates @ offsets**2)
        w = ((_steer(x, -area.real).T * wanted) @ _steer(x, -area.imag)).ravel()
        w, multiplier, contour.offset, peaks = w / np.linalg.norm(w), 0.0, 0.0, []
        for order in _ORDERS:
            if order >= 64:
                peaks = [*peaks[-1:], contour.peaks(w)]
            contour.sample(np.concatenate([np.empty(0), *peaks]))
            arguments = w.view(float), (order, multiplier), "L-BFGS-B"
            w = minimize(contour.cost, *arguments, jac=True, options=options).x.view(complex)
            # A soft maximum lies above the true one, by about half as much at twice the order.
            multiplier, contour.offset = contour.multiplier, contour.softening / 2 - _MARGIN
            if order >= 128:
                yield w
