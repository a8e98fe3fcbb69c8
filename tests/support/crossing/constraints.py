"""Checks that a design keeps every limit of its layout and of its weights."""

import numpy as np
import shapely

from . import sky
from .draws import given_sites

SLACK = 2e-6  # wavelengths


def _depth(sites, shape):
    """How far each site lies inside a shape; negative outside."""
    if "radius" in shape:
        return shape["radius"] - abs(sites - complex(*shape.get("center", (0, 0))))
    width, height = np.array(shape.get("size", (0, 0))) / 2
    outline = shapely.box(-width, -height, width, height)
    outline = shapely.Polygon(shape["polygon"]) if "polygon" in shape else outline
    points = shapely.points(sites.real, sites.imag)
    return shapely.distance(outline.boundary, points) * (2 * outline.contains(points) - 1)


def _check_gaps(layout, sites, on):
    counts = [sites.size, 1] if layout["kind"] == "linear" else layout["elements"]
    x, y = sites.real.reshape(counts), sites.imag.reshape(counts)
    along = np.diff(x, axis=0).ravel(), np.diff(y, axis=1).ravel()
    gaps, sizes = np.concatenate(along), [each.size for each in along]
    low, high = (
        np.repeat(np.broadcast_to(layout.get("spacing", layout.get(key, default)), 2), sizes)
        for key, default in (("min_spacing", 0), ("max_spacing", np.inf))
    )
    assert (low - SLACK < gaps).all() and (gaps < high + SLACK).all()
    assert np.ptp(x) < layout.get("max_aperture", np.inf) + SLACK
    if "aperture" in layout:
        assert abs(np.ptp(sites.real[on]) - layout["aperture"]) < SLACK
    if "spacing_bits" in layout:
        steps = (gaps - low) / (high - low) * (2 ** layout["spacing_bits"] - 1)
        assert np.allclose(steps, steps.round(), atol=1e-5)
    if layout["kind"] != "random":
        assert max(np.ptp(x, axis=1).max(), np.ptp(y, axis=0).max()) < SLACK


def overlapping(arrays, sizes, scales=None):
    """How many pairs of elements overlap, within the arrays and between them."""
    boxes = []
    for array, size, scale in zip(arrays, sizes, scales or [1] * len(arrays), strict=True):
        centres, half = np.c_[array.x, array.y], (np.array(size) - SLACK) / 2
        boxes += list(shapely.box(*(scale * np.c_[centres - half, centres + half]).T))
    first, second = shapely.STRtree(boxes).query(boxes, "intersects")
    return np.count_nonzero(first < second)


def check_board(case, arrays):
    """A radar's sides, or two bands, share a board if both give the size of their elements."""
    sizes = [layout.get("element_size") for part in case.parts for layout in part.layouts]
    scales = [1 / part.frequency_hz for part in case.parts] if case.parts[1:] else None
    assert not all(sizes) or not overlapping(arrays, sizes, scales)


def check_layout(layout, part, array, fewer):
    """With `fewer`, the search may leave elements out."""
    sites, on = array.x + 1j * array.y, array.weights != 0
    rules = part.weights
    vanish = part.target or (
        rules["kind"] in ("amplitude", "complex") and "max_range_db" not in rules
    )
    if "elements" in layout:
        assert sites.size == np.prod(layout["elements"]) or fewer
    if "active" in layout:
        assert on.sum() == layout["active"] or (on.sum() < layout["active"] and (fewer or vanish))
    assert on.all() or layout.get("thinning") or fewer or vanish
    apart = abs(sites[:, None] - sites) + np.diag(np.full(sites.size, np.inf))
    assert apart.min() > np.min(layout.get("spacing", layout.get("min_spacing", 0))) - SLACK
    assert "element_size" not in layout or not overlapping([array], [layout["element_size"]])
    if layout["kind"] == "fixed":
        assert abs(sites - given_sites(layout)).max() < SLACK
    elif layout["kind"] in ("free", "lattice"):
        assert _depth(sites, layout).min() > -SLACK
        assert all(_depth(sites, shape).max() < SLACK for shape in layout.get("keep_out", ()))
    elif sites.size > 1:
        _check_gaps(layout, sites, on | bool(vanish))
    if layout["kind"] == "lattice":
        second = 1j if layout["lattice"] == "square" else sky.heading(60)
        steps = np.arange(-8, 9)
        nodes = layout["spacing"] * (steps[:, None] + second * steps).ravel()
        assert abs(sites[:, None] - nodes).min(axis=1).max() < SLACK
    for pin in layout.get("pinned", ()):
        nearest = abs(sites - complex(*pin)).argmin()
        assert abs(sites[nearest] - complex(*pin)) < 1e-3 and (on[nearest] or vanish)
    on_board = part.layouts[1:] and all("element_size" in each for each in part.layouts)
    if on_board and layout["kind"] in ("linear", "grid", "random"):  # it may be moved as a whole
        sites = sites - sites.mean()
    turned = sites * sky.heading(360 / layout.get("rotational_symmetry", 1))
    for image in [turned] + [sites.conj(), -sites] * layout.get("symmetric", False):
        distances = abs(image[:, None] - sites)
        assert distances.min(axis=1).max() < SLACK
        if not (part.subarrays and vanish):  # a subarray alone may have the amplitude 0
            assert np.allclose(abs(array.weights), abs(array.weights[distances.argmin(axis=1)]))


def check_weights(rules, array, beam, difference_deg=None):
    """Without free phases, a difference beam reverses the sign of one half of the array."""
    on = array.weights != 0
    sizes, kind = abs(array.weights[on]), rules["kind"]
    below_db = -20 * np.log10(sizes)
    assert abs(sizes.max() - 1) < 1e-9
    assert (
        below_db.max()
        < (rules.get("max_range_db", np.inf) if kind in ("amplitude", "complex") else 0) + 1e-6
    )
    if kind in ("uniform", "amplitude"):
        steering = np.exp(-2j * np.pi * sky.dot(array.x + 1j * array.y, beam))
        if difference_deg is not None:
            signs = np.sign((array.weights / steering).real)
            along = sky.dot(array.x + 1j * array.y, sky.heading(difference_deg))
            low, high = sorted(
                (along[signs == sign] for sign in (-1, 1)), key=lambda x: x.sum() / max(x.size, 1)
            )
            assert low.max(initial=-np.inf) < high.min(initial=np.inf) + SLACK
            steering = steering * signs
        assert np.allclose(array.weights, abs(array.weights) * steering, atol=1e-7)
    steps = []
    if "amplitude_step_db" in rules:
        steps.append(below_db / rules["amplitude_step_db"])
    if "phase_bits" in rules:
        steps.append(np.angle(array.weights[on]) / (2 * np.pi) * 2 ** rules["phase_bits"])
    assert all(np.allclose(each, each.round(), atol=1e-6) for each in steps)


def check_clearance(case, arrays):
    bands = case.tables["band"]
    first, second = (
        (array.x + 1j * array.y) * case.speed_m_s / band["frequency_hz"]
        for array, band in zip(arrays, bands, strict=True)
    )
    needed = sum(band["element_diameter_m"] for band in bands) / 2 + case.tables["clearance_m"]
    assert abs(first[:, None] - second).min() > needed - 1e-7
