"""Curved and polarised arrays in plots and the report, against closed forms."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf
from arraysynth_fast._report.page import _elements

ANGLES = np.radians([100, 130, 160, 190])
NORMALS = np.c_[np.sin(ANGLES), 0 * ANGLES, np.cos(ANGLES)]
ARC = asf.Array(*NORMALS.T, normals=NORMALS).steered(145)


def arc_db(azimuth, elevation):
    across = np.cos(elevation)
    parts = across * np.sin(azimuth), np.sin(elevation), across * np.cos(azimuth)
    cosines = np.stack(np.broadcast_arrays(*parts), -1) @ NORMALS.T
    field = abs((cosines.clip(0) * np.exp(2j * np.pi * cosines)) @ ARC.weights)
    return 20 * np.log10((field / field.max()).clip(1e-3))


def sampled(ax):
    (image,) = ax.images
    levels, ends = image.get_array(), np.radians(image.get_extent())
    across, up = np.linspace(*ends[:2], levels.shape[1]), np.linspace(*ends[2:], levels.shape[0])
    return across, up[:, None], np.asarray(levels).clip(-60)


@pytest.fixture(scope="module")
def judged():
    mask = asf.Mask(azimuth_deg=(170, 200), elevation_deg=(30, 50), component="cross", upper_db=0)
    element = {"element_cos_exponent": 1, "element_polarization": 45}
    goal = asf.Goal(beam_deg=145, sidelobes_from_deg=100, mask=[mask], **element)
    problem = asf.Problem(asf.Layout("fixed", sites=ARC), goal, weights=asf.Weights("complex"))
    return asf.evaluate(problem, ARC)


@pytest.mark.parametrize("draw", [asf.plot.sphere, asf.plot.uv_map])
def test_a_map_shows_the_beam_behind(draw):
    azimuth, elevation, levels = sampled(draw(ARC, Figure().subplots(), element=1))
    assert np.ptp(azimuth) == pytest.approx(2 * np.pi)
    assert np.allclose(levels, arc_db(azimuth, elevation), atol=0.01)


def test_a_cut_goes_all_the_way_round():
    theta, levels = (
        asf.plot.cuts(ARC, Figure().subplots(), cuts_deg=0, element=1).lines[0].get_data()
    )
    assert theta[[0, -1]].tolist() == [-180, 180]
    assert np.allclose(levels.clip(-60), arc_db(np.radians(theta), 0), atol=0.01)


def test_a_dipole_has_its_cross_polar_lobes():
    model = {"element": "short_dipole", "polarization": "y"}
    ax = asf.plot.sphere(asf.Array([0]), Figure().subplots(), component="cross", **model)
    azimuth, elevation, levels = sampled(ax)
    u, v, w = (
        np.cos(elevation) * np.sin(azimuth),
        np.sin(elevation),
        np.cos(elevation) * np.cos(azimuth),
    )
    assert np.allclose(10 ** (levels / 20), abs(u * v / (1 + w)).clip(1e-3), atol=1e-4)


def test_a_scalar_field_has_no_components():
    with pytest.raises(ValueError, match="the field is scalar"):
        asf.plot.sphere(ARC, component="cross")


def test_the_layout_has_its_normals_and_refuses_flat_axes():
    ax = asf.plot.layout(ARC, Figure().add_subplot(projection="3d"))
    starts, ends = np.moveaxis(ax.collections[0]._segments3d, 1, 0)
    assert np.allclose(starts, NORMALS) and np.allclose(ends, NORMALS * np.linalg.norm(ends[0]))
    with pytest.raises(ValueError, match="projection '3d'"):
        asf.plot.layout(ARC, Figure().subplots())


def test_the_overview_has_both_polarisations_and_true_borders(judged):
    panels = {ax.get_title(): ax for ax in asf.plot.overview(judged, Figure()).axes}
    assert panels["Layout"].name == "3d"
    curves = {
        line.get_label(): line.get_data() for line in panels["Whole sphere, cross-polar"].lines
    }
    azimuth, elevation = np.radians(curves["main lobe"])
    cosines = np.cos(elevation) * np.cos(azimuth - np.radians(145))
    assert np.allclose(cosines[np.isfinite(cosines)], np.cos(np.radians(100)))
    azimuth = curves["borders of the masks"][0]
    assert np.nanmin(azimuth) < -179 and np.nanmax(abs(np.diff(azimuth))) < 1
    assert (
        "borders of the masks"
        not in panels["Whole sphere, co-polar"].get_legend_handles_labels()[1]
    )


def test_the_surface_reaches_behind():
    ax = asf.plot.pattern_3d(ARC, Figure().add_subplot(projection="3d"), element=1)
    assert ax.zz_dataLim.x0 < -0.8


def test_the_report_lists_the_normals(judged):
    table = "".join(_elements(judged))
    assert "<th>nx</th><th>ny</th><th>nz</th>" in table
