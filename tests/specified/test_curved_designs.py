"""Designs for curved and polarised arrays, against plain sums and against CVXPY."""

import csv
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import arraysynth_fast as asf
from arraysynth_fast._beams import redesign

ONCE = asf.Refine(starts=1)
COMPLEX = asf.Weights("complex", min_efficiency=0.3)
ARC = asf.Layout("ring", 9, radius=2, arc_deg=120)
DOME = asf.Layout("sphere", 14, radius=1, arc_deg=120)
IN_PLANE = asf.Goal(cuts_deg=[0], sidelobes_from_deg=22, element_cos_exponent=1)
SQUARE = asf.Layout("grid", (4, 4), spacing=0.5)


def points_of(array):
    return np.c_[array.x, array.y, array.z]


def toward(theta_deg, phi_deg=0.0):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def ludwig(directions, slant_deg):
    port = toward(90, slant_deg)
    along = directions @ port / np.maximum(1 + directions[..., 2], 1e-12)
    return port - along[..., None] * (directions + np.array([0, 0, 1]))


def rows(array, directions):
    """The scalar field of each cosine element."""
    paths = np.exp(2j * np.pi * directions @ points_of(array).T)
    return paths * np.maximum(directions @ array.normals.T, 0)


def vector_field(array, directions):
    """Of cosine elements that are polarised along their own y."""
    axes = np.cross([0, 0, 1], array.normals)
    axes *= (np.arccos(array.normals[:, 2]) / np.linalg.norm(axes, axis=1))[:, None]
    frames = Rotation.from_rotvec(axes).as_matrix()
    own = ludwig(np.einsum("nij,ki->knj", frames, directions), 90)
    return np.einsum("kn,nij,knj->ki", rows(array, directions) * array.weights, frames, own)


def in_plane_db(array, beam_deg, edge_deg):
    offsets = np.r_[np.linspace(-180, 180, 14401), -edge_deg, edge_deg]
    field = abs(rows(array, toward(beam_deg + offsets)) @ array.weights)
    outside = abs(offsets) >= edge_deg
    return 20 * np.log10(field[outside].max() / field[~outside].max())


def test_a_polarised_dome_has_the_figures_of_a_plain_sum(tmp_path):
    cross = asf.Mask(off_beam_deg=(0, 40), component="cross", upper_db=-12)
    goal = asf.Goal(
        beam_deg=(20, 40),
        sidelobes_from_deg=40,
        element_cos_exponent=1,
        element_polarization="y",
        mask=[cross],
    )
    problem = asf.Problem(DOME, goal, weights=asf.Weights("amplitude"))
    result = asf.synthesize(problem, ONCE)
    theta, phi = np.mgrid[0.25:180:0.5, 0:360:1.0].reshape(2, -1)
    beam, count = toward(20, 40), theta.size
    rim = Rotation.from_rotvec(np.radians(20) * toward(90, 130)).apply(toward(40, np.arange(360)))
    directions = np.r_[toward(theta, phi), rim]
    field, off = vector_field(result.array, directions), np.degrees(np.arccos(directions @ beam))
    total = (abs(field) ** 2).sum(1)
    co, other = (abs((field * ludwig(directions, slant)).sum(1)) ** 2 for slant in (90, 0))
    mean = np.average(total[:count], weights=np.sin(np.radians(theta)))
    levels = [total[off > 39.9999].max(), other[off < 40.0001].max(), mean]
    own = result.metrics
    reported = [own.psll_db, own.masks[0].level, -own.co_polar_dbi]
    assert reported == pytest.approx(10 * np.log10(np.array(levels) / co.max()), abs=0.02)
    assert own.psll_proved
    result.save(tmp_path / "dome.json")
    assert asf.load_result(tmp_path / "dome.json") == result
    assert asf.evaluate(problem, result).unmet == result.unmet


def test_turning_an_array_and_its_goal_changes_no_level():
    goal = asf.Goal(element_cos_exponent=1)
    first = asf.synthesize(asf.Problem(DOME, goal))
    turn = Rotation.from_euler("zyz", [25, 130, 70], degrees=True)
    points, normals = turn.apply(points_of(first.array)), turn.apply(first.array.normals.copy())
    layout = asf.Layout("fixed", sites=asf.Array(*points.T, normals=normals))
    second = asf.synthesize(asf.Problem(layout, replace(goal, beam_deg=(130, 70))))
    assert second.problem.goal.sidelobes_from_deg == first.problem.goal.sidelobes_from_deg
    assert second.metrics.beam.behind
    for name in ("psll_db", "directivity_dbi", "efficiency"):
        assert getattr(second.metrics, name) == pytest.approx(
            getattr(first.metrics, name), abs=0.01
        )


def test_normals_along_z_change_no_figure():
    x, y = np.indices((4, 3)).reshape(2, -1) * 0.6
    goal = asf.Goal(beam_deg=(20, 30), element_cos_exponent=1)
    bare, upright = (
        asf.synthesize(asf.Problem(asf.Layout("fixed", sites=asf.Array(x, y, normals=own)), goal))
        for own in (None, np.tile([0, 0, 1], (12, 1)))
    )
    assert upright.metrics == bare.metrics
    assert upright.array.normals is not None


@pytest.mark.parametrize(("kind", "beam_deg"), [("amplitude", 0), ("complex", 0), ("complex", 15)])
def test_a_convex_design_and_its_bound_meet_cvxpy(kind, beam_deg):
    goal = replace(IN_PLANE, beam_deg=beam_deg, pointing_loss_db=0)
    result = asf.synthesize(asf.Problem(ARC, goal, weights=asf.Weights(kind)))
    array = result.array
    steering = np.exp(-2j * np.pi * points_of(array) @ toward(beam_deg))
    weights = cp.Variable(9, complex=True) if kind == "complex" else cp.Variable(9, nonneg=True)
    sides = rows(array, toward(beam_deg + np.linspace(22, 338, 1265))) * steering
    before, at, after = rows(array, toward(beam_deg + np.array([-1e-3, 0, 1e-3]))) * steering
    peaks = [at.real @ weights == 1, cp.real(1e3 * (after - before) @ weights) == 0]
    best = cp.Problem(cp.Minimize(cp.max(cp.abs(sides @ weights))), peaks).solve()
    best_db = 20 * np.log10(best)
    assert result.psll_db == pytest.approx(in_plane_db(array, beam_deg, 22), abs=0.01)
    assert result.psll_db == pytest.approx(best_db, abs=0.05)
    assert best_db - 0.1 < result.metrics.bound_db <= best_db + 0.01


@pytest.mark.parametrize("ends", [(345, 375), (-15, 15)])
def test_a_mask_runs_across_a_whole_turn_behind_the_beam(ends):
    mask = asf.Mask(from_deg=ends[0], to_deg=ends[1], upper_db=-5)
    box = asf.Mask(azimuth_deg=ends, elevation_deg=(0, 0), upper_db=-5)
    goal = asf.Goal(beam_deg=170, cuts_deg=[0], mask=[mask, box])
    result = asf.synthesize(asf.Problem(asf.Layout("ring", 16, radius=1.2), goal))
    paths = toward(np.linspace(-15, 15, 601)) @ points_of(result.array).T
    level_db = 20 * np.log10(abs(np.exp(2j * np.pi * paths) @ result.array.weights).max() / 16)
    assert [each.level for each in result.metrics.masks] == pytest.approx([level_db] * 2, abs=0.01)
    assert result.metrics.beam.theta_deg == pytest.approx(170, abs=0.01)


def test_positions_move_along_a_ring():
    problem = asf.Problem(replace(ARC, min_spacing=0.3), IN_PLANE)
    result = asf.synthesize(problem, ONCE)
    array = result.array
    assert points_of(array) == pytest.approx(2 * array.normals)
    assert result.psll_db == pytest.approx(in_plane_db(array, 0, 22), abs=0.01)
    assert result.psll_db < asf.synthesize(asf.Problem(ARC, IN_PLANE)).psll_db - 1
    assert asf.evaluate(problem, array).unmet == ()
    assert asf.synthesize(problem, asf.Refine(start=array)).psll_db < result.psll_db + 0.01
    lifted = replace(array, z=array.z + 0.1)
    assert "from the ring" in asf.evaluate(problem, lifted).message


@pytest.mark.parametrize(
    ("layout", "weights", "more"),
    [
        (ARC, COMPLEX, {}),
        (replace(ARC, min_spacing=0.3), None, {}),
        (replace(ARC, thinning=True, active=7), None, {}),
        (ARC, COMPLEX, {"subarrays": asf.Subarrays(labels=np.arange(9) // 2)}),
    ],
)
def test_an_objective_gives_the_level_of_its_design(layout, weights, more):
    problem = asf.Problem(layout, IN_PLANE, weights=weights, **more)
    objective = asf.Objective(problem)
    vector = np.random.default_rng(1).uniform(*objective.bounds.T)
    (array,) = objective.decode(vector)
    assert objective(vector) == pytest.approx(in_plane_db(array, 0, 22), abs=0.01)
    assert asf.evaluate(problem, array).psll_db == pytest.approx(objective(vector), abs=0.01)


def test_thinned_sites_may_be_left_out_and_shuffled():
    problem = asf.Problem(replace(ARC, thinning=True, active=7), IN_PLANE)
    result = asf.synthesize(problem, ONCE)
    on = np.flatnonzero(result.array.weights)[::-1]
    given = asf.evaluate(
        problem, asf.Array(*points_of(result.array)[on].T, result.array.weights[on])
    )
    assert (on.size, given.unmet) == (7, ())
    assert given.psll_db == pytest.approx(in_plane_db(result.array, 0, 22), abs=0.01)


def test_sequential_rotation_makes_linear_elements_circular():
    goal = asf.Goal(element_cos_exponent=1, element_polarization="x", polarization="rhcp")
    problem = asf.Problem(replace(SQUARE, rotation_deg=[0, 90, 180, 270]), goal)
    result = asf.synthesize(problem)
    turns = np.exp(1j * np.radians(result.array.rotation_deg))
    assert result.array.weights * turns == pytest.approx(result.array.weights[0] * turns[0])
    assert (result.metrics.handedness, round(result.metrics.axial_ratio_db, 3)) == ("right", 0)
    assert asf.evaluate(problem, result).success
    table = asf.beam_table(result, [[0, 0]], phase_bits=2)
    assert table.directivity_dbi[0] == pytest.approx(result.metrics.co_polar_dbi, abs=0.01)


def test_two_ports_add_to_the_wanted_polarisation():
    goal = asf.Goal(element_cos_exponent=1, element_polarization=[45, -45], polarization="lhcp")
    problem = asf.Problem(SQUARE, goal)
    result = asf.synthesize(problem)
    scalar = asf.synthesize(asf.Problem(SQUARE, asf.Goal(element_cos_exponent=1)))
    assert result.array.x.tolist() == 2 * scalar.array.x.tolist()
    assert result.metrics.handedness == "left"
    assert result.metrics.co_polar_dbi == pytest.approx(scalar.metrics.directivity_dbi, abs=0.01)
    assert result.psll_db == pytest.approx(scalar.psll_db, abs=0.01)
    assert asf.evaluate(problem, result).success
    assert asf.Result.from_json(result.to_json()) == result
    trial = asf.tolerance(result, position=0.01, trials=1, rng=1).trial(0)
    assert trial.x[:16].tolist() == trial.x[16:].tolist() != scalar.array.x.tolist()


def test_tolerance_keeps_the_normals():
    result = asf.synthesize(asf.Problem(ARC, IN_PLANE))
    spread = asf.tolerance(result, phase_deg=5, position=0.02, trials=3, rng=1)
    levels = [in_plane_db(spread.trial(index), 0, 22) for index in range(3)]
    assert spread.psll_db == pytest.approx(levels, abs=0.01)
    assert spread.nominal_db == pytest.approx(result.psll_db, abs=0.001)


def test_a_table_designs_each_beam_of_a_ring_anew(tmp_path):
    ring, goal = asf.Layout("ring", 16, radius=1.3), replace(IN_PLANE, sidelobes_from_deg=35)
    result = asf.synthesize(asf.Problem(ring, goal, weights=COMPLEX), ONCE)
    exact, rounded = (asf.beam_table(result, [[90, 0], [180, 0]], bits) for bits in (None, 5))
    assert exact.psll_db == pytest.approx([result.psll_db] * 2, abs=0.2)
    for weights, angle, level_db in zip(rounded.weights, (90, 180), rounded.psll_db, strict=True):
        own = replace(result.array, weights=weights)
        assert level_db == pytest.approx(in_plane_db(own, angle, 35), abs=0.01)
    rounded.export(tmp_path / "beams.csv")
    with (tmp_path / "beams.csv").open() as file:
        written = list(csv.DictReader(file))
    sizes = [int(row["on"]) * 10 ** (float(row["attenuation_db"]) / -20) for row in written]
    assert sizes == pytest.approx(abs(rounded.weights).ravel(), abs=1e-5)


def test_several_beams_maximise_their_directivity():
    goal = asf.Goal(element_cos_exponent=1, maximize="directivity")
    beams = [asf.Goal(beam_deg=angle) for angle in (0, 40)]
    problem = asf.Problem(DOME, goal, weights=asf.Weights("amplitude"), beams=beams)
    result = asf.synthesize(problem, ONCE)
    theta, phi = np.mgrid[1:180:2.0, 0:360:4.0].reshape(2, -1)
    for array, angle in zip(result.arrays, (0, 40), strict=True):
        power = abs(rows(array, np.r_[toward(theta, phi), [toward(angle)]]) @ array.weights) ** 2
        gain = power[-1] / np.average(power[:-1], weights=np.sin(np.radians(theta)))
        assert array.metrics.maximized == pytest.approx(10 * np.log10(gain), abs=0.01)
    assert asf.evaluate(problem, result).success


BOWED = asf.Array(np.arange(10) * 0.5, z=np.linspace(-1, 1, 10) ** 2)
THINNED = asf.Layout("fixed", sites=BOWED, thinning=True)
EDGE = asf.Goal(sidelobes_from_u=0.3)


@pytest.mark.parametrize(
    ("problem", "noted"),
    [
        (asf.Problem(THINNED, EDGE), False),
        (asf.Problem(THINNED, EDGE, method=asf.GA(generations=3)), True),
        (asf.Problem(THINNED, replace(EDGE, minimize="elements", max_psll_db=-6)), True),
        (
            asf.Problem(goal=EDGE, transmit=asf.Layout("linear", 2, spacing=0.7), receive=THINNED),
            True,
        ),
    ],
)
def test_the_figures_use_the_heights_whatever_the_search(problem, noted):
    result = asf.synthesize(problem, max_evaluations=200)
    array, u = result.two_way or result.array, np.sin(np.radians(np.linspace(-90, 90, 7201)))
    u = np.r_[u, -0.3, 0.3]
    paths = np.outer(u, array.x) + np.outer(np.sqrt(1 - u**2), array.z)
    field = abs(np.exp(2j * np.pi * paths) @ array.weights)
    level_db = 20 * np.log10(field[abs(u) >= 0.3].max() / field[abs(u) < 0.3].max())
    assert result.arrays[-1].z.tolist() == BOWED.z.tolist()
    assert [result.psll_db, asf.psll(result)] == pytest.approx([level_db] * 2, abs=0.01)
    assert any("take them as flat" in note for note in result.notes) == noted
    again = asf.evaluate(problem, result)
    assert (again.psll_db, again.unmet) == (pytest.approx(level_db, abs=0.01), result.unmet)
    assert asf.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("layout", "keys", "message"),
    [
        (ARC, {"beam_deg": 180, "element_cos_exponent": 1}, "no element faces the beam"),
        (ARC, {"polarization": "rhcp"}, "scalar pattern"),
        (ARC, {"sidelobes_from_u": 0.3}, "true angle"),
        (SQUARE, {"beam_deg": 120}, "beam_deg's theta"),
        (SQUARE, {"element_polarization": "x", "polarization": "y"}, "only the cross-polar"),
        (
            SQUARE,
            {"mask": [asf.Mask(from_deg=20, to_deg=40, component="cross", upper_db=-9)]},
            'mask 0: component = "cross" needs polarised elements',
        ),
        (replace(ARC, min_spacing=0.3), {"element_polarization": [0, 90]}, "cannot move"),
    ],
)
def test_errors_name_the_part(layout, keys, message):
    with pytest.raises(ValueError, match=message):
        asf.Problem(layout, asf.Goal(**keys))


@pytest.mark.parametrize("weights", [asf.Weights(), asf.Weights("complex")])
def test_one_column_of_a_cylinder_is_a_flat_array_that_keeps_its_height(weights):
    goal = asf.Goal(element_cos_exponent=1, sidelobes_from_deg=40)
    column = asf.Layout("cylinder", (1, 4), radius=1.3, spacing=0.5)
    flat = asf.Layout("fixed", sites=asf.Array(np.zeros(4), [-0.75, -0.25, 0.25, 0.75]))
    raised, level = (
        asf.synthesize(asf.Problem(each, goal, weights=weights), workers=1)
        for each in (column, flat)
    )
    assert raised.array.z.tolist() == [1.3] * 4
    assert raised.psll_db == pytest.approx(level.psll_db, abs=0.01)
    assert asf.analyze(raised).psll_db == pytest.approx(level.psll_db, abs=0.01)


def test_the_summary_of_turned_elements_omits_the_array_factors_efficiency():
    panel = asf.Layout("grid", (2, 2), spacing=0.5, rotation_deg=[0, 90, 180, 270])
    goal = asf.Goal(element_cos_exponent=1, element_polarization="x", polarization="rhcp")
    summary = asf.synthesize(asf.Problem(panel, goal), ONCE).summary()
    assert "Co-polar directivity" in summary and "efficiency" not in summary


def test_a_goal_refuses_two_equal_ports():
    with pytest.raises(ValueError, match="two ports of element_polarization must differ"):
        asf.Goal(element_polarization=["x", 0])
    assert asf.Goal(element_polarization=np.array([45, -45])).element_polarization == (45, -45)


def test_a_rings_table_takes_angles_in_its_plane_and_the_problems_effort(monkeypatch):
    problem = asf.Problem(ARC, IN_PLANE, weights=COMPLEX, method=asf.Auto(effort=0.01))
    result, efforts, search = asf.synthesize(problem), [], redesign.search

    def watched(session, options):
        efforts.append(session.effort)
        search(session, options)

    monkeypatch.setattr(redesign, "search", watched)
    table = asf.beam_table(result, [0, 30], workers=1)
    assert table.directions_deg.tolist() == [[0, 0], [30, 0]] and efforts == [0.01, 0.01]


def test_a_low_lobe_counts_beside_a_ridge_that_leads_to_the_beam():
    layout = asf.Layout("sphere", 5, radius=0.5, arc_deg=90, rotation_deg=30)
    goal = asf.Goal(beam_deg=(90, 45), maximize="directivity", element_model="cardioid")
    result = asf.synthesize(asf.Problem(layout, goal))
    array = result.array

    def power(d):
        paths = np.exp(2j * np.pi * d @ points_of(array).T)
        return abs(((1 + d @ array.normals.T) * paths) @ array.weights) ** 2

    sky = toward(*np.meshgrid(np.arange(0, 180.1, 0.5), np.arange(0, 360, 0.5)))
    behind_beam = sky[sky @ toward(90, 154) > np.cos(0.15)]
    level_db = 10 * np.log10(power(behind_beam).max() / power(sky).max())
    assert result.psll_db == pytest.approx(level_db, abs=0.02)


def test_a_ring_without_an_edge_has_its_peak_in_its_own_plane():
    goal = asf.Goal(beam_deg=30, cuts_deg=[0], maximize="directivity")
    sites = asf.synthesize(asf.Problem(asf.Layout("ring", 6, radius=0.6), goal)).array
    # These phases steer the ring above its plane, where its pattern is higher than in the plane.
    weights = np.exp(-2j * np.pi * points_of(sites) @ (toward(30) * 0.6))
    layout = asf.Layout("ring", 6, radius=0.6)
    array = asf.Array(sites.x, sites.y, sites.z, weights, normals=sites.normals)
    result = asf.evaluate(asf.Problem(layout, goal, weights=asf.Weights("phase")), array)
    assert abs(result.metrics.beam.v) < 1e-9
