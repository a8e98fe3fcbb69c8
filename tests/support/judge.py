"""Checks a result against its problem by brute force."""

import itertools

import numpy as np
import pytest
import truth

SLACK = 1e-8


def check_gaps(gaps, layout):
    low, high = (
        layout.spacing or layout.min_spacing or 0,
        layout.spacing or layout.max_spacing or np.inf,
    )
    assert low - SLACK <= gaps.min() and gaps.max() <= high + SLACK
    if layout.spacing_bits:
        levels = (gaps - low) / (high - low) * (2**layout.spacing_bits - 1)
        assert np.allclose(levels, levels.round(), atol=1e-6)


def check_layout(array, layout, free_weights=False):
    x, y, w = array.x, array.y, array.weights
    points = np.c_[x, y]
    assert x.size == np.prod(layout.elements)
    if not free_weights:
        assert np.isin(w, (0, 1) if layout.thinning else 1).all()
        assert w.sum() == (layout.active or w.sum())
    if layout.kind == "linear":
        check_gaps(np.diff(x), layout)
        assert not y.any()
    elif layout.kind == "free":
        assert np.hypot(x, y).max() <= (layout.radius or np.inf) + SLACK
        assert (abs(points) <= np.array(layout.size or np.inf) / 2 + SLACK).all()
    elif layout.kind == "fixed":
        assert np.array_equal(points, np.c_[layout.sites.x, layout.sites.y])
    else:
        xs, ys = x.reshape(layout.elements), y.reshape(layout.elements)
        check_gaps(np.r_[np.diff(xs, axis=0).ravel(), np.diff(ys, axis=1).ravel()], layout)
        if layout.kind == "grid":
            assert max(np.ptp(xs, axis=1).max(), np.ptp(ys, axis=0).max()) == 0
    extent = np.ptp(points[w != 0] if layout.aperture else points, axis=0)[
        : 1 if layout.kind == "linear" else 2
    ]
    assert np.allclose(extent, layout.aperture or extent, atol=SLACK, rtol=0)
    assert (extent <= np.array(layout.max_aperture or np.inf) + SLACK).all()
    assert truth.closest(points) >= (layout.min_spacing or 0) - SLACK
    for mirror in ([-1, 1], [1, -1]) if layout.symmetric else ():
        distances = np.linalg.norm(points[:, None] - points * mirror, axis=2)
        assert distances.min(axis=1).max() < SLACK
        assert np.allclose(abs(w), abs(w[distances.argmin(axis=1)]))


def half_power_width(along, w, element):
    u, field = truth.line_samples(along, w, 0, 1, element, per_lobe=3000)
    return 2 * np.degrees(np.arcsin(u[np.argmax(field < field[0] / np.sqrt(2))]))


def check_pattern(array, layout, goal, success, element=None):
    x, y, w = array.x, array.y, array.weights
    element = element or truth.cosine(goal.element_cos_exponent or 0)
    edge = np.broadcast_to(goal.sidelobes_from_u or np.sin(np.radians(goal.sidelobes_from_deg)), 2)
    cuts = [0] if layout.kind == "linear" else goal.cuts_deg
    planes = [(np.cos(phi), np.sin(phi)) for phi in np.radians(cuts or [0, 90])]
    scan = np.sin(np.radians(goal.scan_deg or 0))
    levels = []
    for a, b in planes if cuts else ():
        along, start = a * x + b * y, 1 / np.hypot(a / edge[0], b / edge[1])
        for beam in np.linspace(-scan, scan, 41 if scan else 1):
            steered = w * truth.steer(along, -beam)
            levels.append(
                truth.line_mask_level(
                    along, steered, start, beam, lambda s, _, a=a, b=b: element(a * s, b * s)
                )
            )
    for a, b in planes if cuts and goal.single_lobe and not scan else ():
        levels.append(
            truth.line_psll(a * x + b * y, w, lambda s, _, a=a, b=b: element(a * s, b * s))
        )
    if cuts:
        assert array.metrics.psll_db == pytest.approx(max(levels), abs=0.01)
    elif scan:
        # Steering only shifts an array factor. These beams are a few of the scan range.
        assert not goal.edge_axis_deg
        for beam in scan * np.exp(1j * np.radians([0, 45, 90, 135])):
            steered = w * truth.steer(x, -beam.real) * truth.steer(y, -beam.imag)
            level = truth.sky_mask_level(x, y, steered, edge, (beam.real, beam.imag), element)
            assert array.metrics.psll_db > level - 0.01
        beam, lobe = array.metrics.worst_beam, array.metrics.peak_sidelobe
        steered = w * truth.steer(x, -beam.u) * truth.steer(y, -beam.v)
        near = np.linspace(-1, 1, 301) * edge.min() / 2
        peak = truth.field(x, y, steered, beam.u + near[:, None], beam.v + near, element).max()
        level = truth.db(truth.field(x, y, steered, lobe.u, lobe.v, element) / peak)
        assert array.metrics.psll_db == pytest.approx(level, abs=0.01)
    else:
        turned = (x + 1j * y) * np.exp(-1j * np.radians(goal.edge_axis_deg or 0))
        level = truth.sky_mask_level(turned.real, turned.imag, w, edge, element=element)
        if goal.single_lobe and level < -0.01:
            level = max(level, truth.level_of(truth.sky_peaks(x, y, w, element)))
        assert array.metrics.psll_db == pytest.approx(level, abs=0.01)
    if goal.max_hpbw_deg and success:
        assert (
            max(half_power_width(a * x + b * y, w, element) for a, b in planes)
            <= goal.max_hpbw_deg + 0.002
        )
    for null, depth in zip(goal.nulls_deg or (), array.metrics.null_depths_db, strict=True):
        u = np.sin(np.radians(np.linspace(*np.broadcast_to(null, 2), 4001)))
        level = truth.db(
            truth.field(x, y, w, u, 0.0, element).max() / abs(w.sum()) / element(0.0, 0.0)
        )
        assert max(depth, -200) == pytest.approx(max(level, -200), abs=0.01)
        assert level <= goal.null_depth_db or not success


def check(result, element=None):
    problem = result.problem
    bands = problem.bands or [problem]
    for array, band in zip(result.arrays, bands, strict=True):
        check_layout(array, band.layout)
        check_pattern(array, band.layout, band.goal, result.success, element)
    for (a, one), (b, other) in itertools.combinations(zip(result.arrays, bands, strict=True), 2):
        metres = [
            np.c_[array.x, array.y] * 299_792_458 / band.frequency_hz
            for array, band in ((a, one), (b, other))
        ]
        assert (
            truth.closest(*metres)
            >= (one.element_diameter_m + other.element_diameter_m) / 2
            + (problem.clearance_m or 0)
            - SLACK
        )
    levels = sum(
        array.metrics.psll_db * getattr(band, "weight", 1)
        for array, band in zip(result.arrays, bands, strict=True)
    )
    assert result.history[-1] == pytest.approx(levels, abs=0.005)
