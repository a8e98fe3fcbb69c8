"""A pattern on the upper half of the sphere as a plain dense sum, for any `kinds.Case`.

Points are (theta, phi). A line is seen in its own vertical plane, where phi is constant and theta
is signed.
"""

import functools

import numpy as np
from kinds import Table
from scipy.ndimage import maximum_filter

HALF = np.pi / 2


def db(ratio):
    return 20 * np.log10(ratio) if ratio > 0 else -np.inf


def element_field(element, theta, phi):
    if not isinstance(element, Table):
        return np.maximum(np.cos(theta).round(15), 0) ** element if element else 1.0
    t, p = np.radians(element.theta_deg), np.radians(np.r_[element.phi_deg, 360])
    rows = np.interp(abs(theta), t, np.arange(t.size))
    columns = np.interp((phi + np.pi * (theta < 0)) % (2 * np.pi), p, np.arange(p.size))
    i, k = np.minimum(rows.astype(int), t.size - 2), np.minimum(columns.astype(int), p.size - 2)
    f, down, across = np.c_[element.field, element.field[:, 0]], rows - i, columns - k
    near, far = ((1 - across) * f[row, k] + across * f[row, k + 1] for row in (i, i + 1))
    return ((1 - down) * near + down * far) * (abs(theta) <= t[-1] + 1e-9)


def direction(theta, phi):
    parts = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


class Dense:
    def __init__(self, case):
        self.case = case
        positions = np.c_[case.x, case.y, case.z]
        self.positions = positions - positions.mean(axis=0)
        self.lobe = 1 / max(2 * np.linalg.norm(self.positions, axis=1).max(), 4)
        self.span, self.phi = (0.0, HALF), None
        if case.axis is not None:
            u, v, w = case.axis
            self.span, self.phi = (-HALF, np.arctan2(np.hypot(u, v), w)), np.arctan2(v, u)
        # The least dip that parts two lobes, as docs/accuracy.md has it.
        self.dip_db = 0.01 if isinstance(case.element, Table) else 0.0

    def field(self, theta, phi, precision=np.float64):
        theta, phi = np.broadcast_arrays(theta, phi)
        turns = direction(theta, phi) @ self.positions.T
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(precision)
        w = np.c_[self.case.weights.real, self.case.weights.imag].astype(precision)
        cosines, sines = np.cos(angle) @ w, np.sin(angle) @ w
        factor = np.hypot(cosines[..., 0] - sines[..., 1], cosines[..., 1] + sines[..., 0])
        return factor * element_field(self.case.element, theta, phi)

    def point(self, u, v):
        theta, phi = np.arcsin(min(np.hypot(u, v), 1)), np.arctan2(v, u)
        if self.phi is None:
            return theta, phi
        if self.span[1] == 0:
            return -theta, self.phi
        return np.copysign(theta, np.cos(phi - self.phi)), self.phi

    @functools.cached_property
    def _grid(self):
        """Single precision only picks the places to climb from."""
        per_lobe = 10 if self.phi is None else 100
        theta = np.linspace(*self.span, int(per_lobe * np.ptp(self.span) / self.lobe) + 2)
        phi = np.linspace(0, 2 * np.pi, int(2 * np.pi * per_lobe / self.lobe), endpoint=False)
        theta, phi = theta[:, None], phi if self.phi is None else np.array([self.phi])
        if self.phi is not None:
            return theta, phi, self.field(theta, phi)
        strips = np.array_split(theta, theta.size * phi.size * len(self.positions) // 30_000 + 1)
        return theta, phi, np.vstack([self.field(t, phi, np.float32) for t in strips if t.size])

    def climbed(self, theta, phi, step, counts=None, moves=60):
        """Moves to the best of a small grid around it, which shrinks when that is inside."""
        offsets = np.linspace(-1, 1, 9)
        for _ in range(moves):
            t = np.clip(theta + step * offsets, -HALF, self.span[1])[:, None]
            p = phi + (offsets * min(step / max(abs(np.sin(theta)), 1e-12), np.pi))
            p = p if self.phi is None else np.full(1, phi)
            values = self.field(t, p) * (counts(t, p) if counts else 1)
            i, k = np.unravel_index(values.argmax(), values.shape)
            rises = values[i, k] > values[4, p.size // 2] * (1 + 1e-13)
            if rises:
                theta, phi = t[i, 0], p[k]
            if not rises or (0 < i < 8 and (p.size == 1 or 0 < k < 8)):
                step /= 3
            if step < 2e-5 * self.lobe:
                break
        return values.max(), theta, phi

    def tops(self, counts=None):
        """The grid's local maxima, highest first, as (level, theta, phi)."""
        theta, phi, values = self._grid
        values = values * (counts(theta, phi) if counts else 1)
        highest = maximum_filter(values, 3, mode=("nearest", "wrap"))
        tops = (values == highest) & (values > 0)
        if self.phi is None:
            tops[0] = False
            tops[0, 0] = values[0, 0] >= values[1].max() and values[0, 0] > 0
        found = [(values[i, k], theta[i, 0], phi[k]) for i, k in np.argwhere(tops)]
        return sorted(found, reverse=True)

    def highest(self, counts=None):
        tops, step = self.tops(counts), self.lobe / 20
        near = [top for top in tops[:12] if top[0] > 0.97 * tops[0][0]]
        return max((self.climbed(*top[1:], step, counts)[0] for top in near), default=0.0)

    def dip_between(self, a, b, steps=400):
        """In dB under the lower of two points, along the straight path in u and v."""
        part = np.r_[np.arange(steps + 1) / steps, 1e-4 ** (np.arange(steps // 2) / (steps // 2))][
            :, None
        ]
        if self.phi is None:
            start, end = direction(*a), direction(*b)
            way = np.exp(1j * np.angle(complex(*(end - start)[:2])))
            ends = [complex(*s[:2]) / way for s in (start, end)]
            first, last = (
                np.arctan2(uv.real, s[2]) for uv, s in zip(ends, (start, end), strict=True)
            )
            angle, across = first + part * (last - first), ends[0].imag
            radius = np.sqrt(max(1 - across**2, 0))
            uv = (radius * np.sin(angle) + 1j * across) * way
            values = self.field(np.arctan2(abs(uv), radius * np.cos(angle)), np.angle(uv))
        else:
            values = self.field(a[0] + part * (b[0] - a[0]), self.phi)
        return -db(values.min() / min(self.field(*a), self.field(*b)))

    def sidelobe_above(self, beam, level):
        """The highest peak over this field that is clearly parted from the beam, or None."""
        tops = [top for top in self.tops() if top[0] > 0.97 * level]
        # A ridge that crosses the grid leaves a row of maxima, of which a sample is enough.
        near = [top for top in tops if top[0] <= 1.1 * level][:10]
        high = [top for top in tops if top[0] > 1.1 * level]
        high = [top for top in high if self.dip_between(top[1:], beam, 16) > 1e-3]
        for top in high[:: len(high) // 10 + 1] + near:
            value, *point = top
            for moves in (60, 5000):  # a long ridge takes many
                value, *point = self.climbed(*point, self.lobe / 40, moves=moves)
                if value <= level or self.dip_between(point, beam) <= self.dip_db + 0.002:
                    break
            else:
                return value, *point
        return None

    def outside(self, edge, centre):
        """The highest field on or outside an ellipse, or outside a distance along a line."""
        if self.phi is not None:
            middle = np.sin(self.point(*centre)[0])
            half = 1 / np.hypot(np.cos(self.phi) / edge[0], np.sin(self.phi) / edge[1])
            ends = np.array([s for s in (middle - half, middle + half) if abs(s) <= 1])
            inner = self.highest(lambda t, _: abs(np.sin(t) - middle) >= half)
            return max([inner, *self.field(np.arcsin(ends), self.phi)])

        def counts(theta, phi):
            offset = (direction(theta, phi)[..., :2] - centre) / edge
            return (offset**2).sum(axis=-1) >= 1

        def rim(turn):
            uv = centre[0] + edge[0] * np.cos(turn) + 1j * (centre[1] + edge[1] * np.sin(turn))
            return self.field(np.arcsin(np.minimum(abs(uv), 1)), np.angle(uv)) * (abs(uv) <= 1)

        turn = np.linspace(0, 2 * np.pi, 4000)
        best = turn[rim(turn).argmax()]
        return max(self.highest(counts), rim(best + np.linspace(-2e-3, 2e-3, 2001)).max())
