"""Coupled arrays by plain integration and sums, and files of their ports and patterns."""

import numpy as np

K = 2 * np.pi
SELF_OHM = 73.13 + 42.54j
QUADRATURE = np.polynomial.legendre.leggauss(120)


def mutual(across, along):
    """One dipole's near field, integrated over the other's current."""
    nodes, weights = QUADRATURE
    z, weights = np.r_[nodes - 1, nodes + 1] / 8, np.r_[weights, weights] / 8
    ends = (np.hypot(across, along + z + end) for end in (-0.25, 0.25))
    return 30j * sum(np.exp(-1j * K * r) / r for r in ends) @ (np.cos(K * z) * weights)


def impedances(x, y):
    matrix = np.full((len(x), len(x)), SELF_OHM)
    for m, n in zip(*np.triu_indices(len(x), 1), strict=True):
        matrix[m, n] = matrix[n, m] = mutual(abs(x[m] - x[n]), y[m] - y[n])
    return matrix


def currents(x, y, sources, source_ohm=50):
    return np.linalg.solve(impedances(x, y) + source_ohm * np.eye(len(x)), sources)


def scattering(x, y):
    z, unit = impedances(x, y), 50 * np.eye(len(x))
    return (z - unit) @ np.linalg.inv(z + unit)


def dipole(u, v):
    return np.cos(np.pi / 2 * v) / np.sqrt(np.maximum(1 - v * v, 1e-20))


def responses(x, y, u, v, mixing, element=lambda u, v: 1):
    """Of shape (..., N): the field of each source, whose currents are a column of `mixing`."""
    u, v = np.broadcast_arrays(u, v)
    phasors = np.exp(1j * K * (u[..., None] * x + v[..., None] * y))
    return phasors @ mixing * np.asarray(element(u, v))[..., None]


def on_grid(theta, phi):
    theta, phi = np.meshgrid(np.radians(theta), np.radians(phi), indexing="ij")
    return np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)


def touchstone(matrices, gigahertz):
    lines = ["! model-made", "# GHz S RI R 50"]
    for matrix, frequency in zip(matrices, gigahertz, strict=True):
        for index, row in enumerate(matrix):
            cells = [f"{s.real:.9f} {s.imag:.9f}" for s in row]
            rows = [" ".join(cells[at : at + 4]) for at in range(0, len(cells), 4)]
            lines += [f"{frequency} " * (index == 0) + rows[0], *rows[1:]]
    return "\n".join(lines) + "\n"


def table(header, *columns):
    rows = np.column_stack([np.ravel(each) for each in np.broadcast_arrays(*columns)])
    separator = "," if "," in header else " "
    return "\n".join([header, *(separator.join(f"{v:.9g}" for v in row) for row in rows)]) + "\n"


def level_db(field, edge, beam=(0, 0), line=False):
    """The highest of field(u, v) on or outside the edge, over the highest inside."""
    if line:
        u = np.r_[np.sin(np.linspace(-np.pi / 2, np.pi / 2, 20001)), beam[0] - edge, beam[0] + edge]
        at = u[abs(u) <= 1] + 0j
    else:
        axis, turn = np.linspace(-1, 1, 701), np.exp(1j * np.linspace(0, K, 4000))
        at = np.r_[(axis[:, None] + 1j * axis).ravel(), turn, complex(*beam) + edge * turn]
        at = at[abs(at) <= 1 + 1e-12]
    size, outside = abs(field(at.real, at.imag)), abs(at - complex(*beam)) >= edge - 1e-12
    return 20 * np.log10(size[outside].max() / size[~outside].max())
