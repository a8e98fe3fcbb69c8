"""Beam tables, against plain sums over the elements."""

import csv
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import arraysynth_fast as asf

BAND = {"frequency_range_hz": (9.5e9, 10.5e9)}
LINE = asf.Layout("linear", 16, spacing=0.5)
X = (np.arange(16) - 7.5) / 2
TAPER = np.cos(np.pi * X / 10) ** 2 / np.cos(np.pi / 40) ** 2
U = np.linspace(-1, 1, 20001)


def line(weights=TAPER, kind="amplitude", feed=None, more=None, **goal):
    """A given design, so that no test waits for a search."""
    goal = asf.Goal(**{"sidelobes_from_u": 0.22} | goal)
    given = asf.Weights(kind, **feed or {})
    problem = asf.Problem(LINE, goal, weights=given, frequency_hz=10e9, **more or {})
    return asf.evaluate(problem, asf.Array(X, weights=weights))


def power(weights, u, q=0, ratio=1):
    return abs(np.exp(2j * np.pi * ratio * np.outer(u, X)) @ weights) ** 2 * (1 - u**2) ** q


def db(ratio):
    return 10 * np.log10(ratio)


def peak_deg(weights, theta, q=0, ratio=1):
    u = np.sin(np.radians(theta)) + np.linspace(-0.08, 0.08, 8001)
    return np.degrees(np.arcsin(u[power(weights, u, q, ratio).argmax()]))


def check_line(table, q=0):
    for beam, (theta, _) in enumerate(table.directions_deg):
        weights, centre = table.weights[beam], np.sin(np.radians(theta))
        own, near = power(weights, U, q), abs(U - centre) < 0.22
        edges = power(weights, np.clip(centre + np.array([-0.22, 0.22]), -1, 1), q)
        top = own[near].max()
        assert table.psll_db[beam] == pytest.approx(db(max(*own[~near], *edges) / top), abs=0.01)
        # Over the front half of a circle about the line, cos(theta)**2 has the mean (1 - u**2) / 2.
        mean = np.trapezoid(own, U) / 2 * (0.25 if q else 1)
        assert table.directivity_dbi[beam] == pytest.approx(db(top / mean), abs=0.01)
        error = abs(peak_deg(weights, theta, q) - theta)
        assert table.pointing_error_deg[beam] == pytest.approx(error, abs=0.003)


@pytest.mark.parametrize("q", [0, 1])
@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize("bits", [None, 2, 4])
def test_the_figures_of_a_line_are_those_of_a_plain_sum(bits, general, q):
    masks = [asf.Mask(from_deg=50, to_deg=60, upper_db=-10)]
    masks += [asf.Mask(off_beam_deg=(25, 40), cut_deg=0, upper_db=-5)] * general
    result = line(mask=masks, element_cos_exponent=q or None)
    table = asf.beam_table(result, [-33, 0, 12.5], bits)
    check_line(table, q)
    ideal = TAPER * np.exp(-2j * np.pi * np.outer(np.sin(np.radians([-33, 0, 12.5])), X))
    if bits is None:
        assert table.codes is None and np.allclose(table.weights, ideal)
    else:
        assert np.allclose(table.weights, TAPER * np.exp(2j * np.pi * table.codes / 2**bits))
        step = 2 * np.pi / 2**bits
        ideal = TAPER * np.exp(1j * step * (np.angle(ideal) / step).round())
    masked = np.sin(np.radians(np.linspace(50, 60, 2001)))
    for beam, centre in enumerate(np.sin(np.radians([-33, 0, 12.5]))):
        top = power(table.weights[beam], U, q)[abs(U - centre) < 0.22].max()
        margin = -10 - db(power(table.weights[beam], masked, q).max() / top)
        assert table.mask_margins_db[beam, 0] == pytest.approx(margin, abs=0.01)
        plain, near = power(ideal[beam], U, q), abs(U - centre) < 0.22
        edges = power(ideal[beam], centre + np.array([-0.22, 0.22]), q)
        level = db(max(*plain[~near], *edges) / plain[near].max())
        assert table.plain_psll_db[beam] == pytest.approx(level, abs=0.01)
    assert (table.psll_db <= table.plain_psll_db).all()


@pytest.mark.parametrize("general", [False, True])
def test_the_figures_of_a_panel_are_those_of_a_plain_sum(general):
    x, y = (a.ravel() for a in np.meshgrid(*[(np.arange(6) - 2.5) / 2] * 2, indexing="ij"))
    mask = asf.Mask(off_beam_deg=(50, 70), upper_db=-3) if general else None
    goal = asf.Goal(sidelobes_from_u=0.5, scan_deg=None if general else 30, mask=mask)
    layout = asf.Layout("grid", (6, 6), spacing=0.5)
    problem = asf.Problem(layout, goal, weights=asf.Weights("amplitude"))
    result = asf.evaluate(problem, asf.Array(x, y, weights=np.cos(0.8 * x) * np.cos(0.8 * y)))
    table = asf.beam_table(result, [(22, 37), (-10, 100)], 3)
    rim, grid = np.exp(2j * np.pi * np.arange(1000) / 1000), np.linspace(-1, 1, 301)
    for beam, (theta, phi) in enumerate(np.radians(table.directions_deg)):
        weights, centre = table.weights[beam], np.sin(theta) * np.exp(1j * phi)

        def own(uv, weights=weights):
            paths = np.outer(uv.real, x) + np.outer(uv.imag, y)
            return abs(np.exp(2j * np.pi * paths) @ weights) ** 2

        sky = np.r_[(grid[:, None] + 1j * grid).ravel(), rim, centre + rim / 2]
        sky = sky[(abs(sky) < 1 + 1e-9) & (abs(sky - centre) > 0.5 - 1e-9)]
        near = centre + 0.04 * (grid[::2, None] + 1j * grid[::2]).ravel()
        top, at = own(near).max(), near[own(near).argmax()]
        assert table.psll_db[beam] == pytest.approx(db(own(sky).max() / top), abs=0.01)
        mean = weights.conj() @ np.sinc(2 * np.hypot(x[:, None] - x, y[:, None] - y)) @ weights
        assert table.directivity_dbi[beam] == pytest.approx(db(top / mean.real), abs=0.01)
        cosine = (at * centre.conj()).real + np.sqrt(1 - abs(at) ** 2) * np.cos(theta)
        error = np.degrees(np.arccos(min(cosine, 1)))
        assert table.pointing_error_deg[beam] == pytest.approx(error, abs=0.03)
    assert (table.psll_db < table.plain_psll_db).any()


def test_no_beam_is_worse_than_plain_rounding_in_level_or_in_its_limits():
    result, thetas = line(nulls_deg=[65], null_depth_db=-30), np.linspace(-40, 40, 24)
    table = asf.beam_table(result, thetas, 3)
    ideal = asf.beam_table(result, thetas).weights
    plain = TAPER * np.exp(0.25j * np.pi * (np.angle(ideal) * 4 / np.pi).round())
    at = np.sin(np.radians([65]))
    before, after = (
        np.array([db(power(own, at)[0] / power(own, U[::4]).max()) for own in weights])
        for weights in (plain, table.weights)
    )
    assert np.allclose(after, table.null_depths_db[:, 0], atol=0.01)
    assert (after <= np.maximum(before, -30) + 0.01).all()
    assert [bool(own) for own in table.unmet] == list(after > -30)
    assert (table.psll_db <= table.plain_psll_db).all()
    assert np.median(table.psll_db) < np.median(table.plain_psll_db) - 0.5


def test_a_beam_depends_on_neither_the_workers_nor_the_other_beams():
    result, thetas = line(**BAND), [-30, -7, 11, 26, 40]
    one, three = (asf.beam_table(result, thetas, 4, workers=count) for count in (1, 3))
    assert one == three == pickle.loads(pickle.dumps(one))
    assert np.array_equal(asf.beam_table(result, [26], 4).codes[0], one.codes[3])


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize("steering", ["phase", "delay"])
def test_squint_is_how_far_the_peak_moves_over_the_band(steering, general):
    mask = asf.Mask(off_beam_deg=(25, 40), upper_db=-5) if general else None
    table = asf.beam_table(line(feed={"steering": steering}, mask=mask, **BAND), [0, 35])
    moved = np.degrees(np.arcsin(np.sin(np.radians(35)) / 0.95)) - 35
    assert table.squint_deg == pytest.approx([0, moved * (steering == "phase")], abs=1e-3)


@pytest.mark.parametrize("steering", ["subarray", "element"])
def test_subarrays_are_steered_by_their_centroids(steering):
    pairs = np.arange(16) // 2
    more = {"subarrays": asf.Subarrays(labels=pairs, steering=steering)}
    taper = TAPER.reshape(8, 2).mean(1)[pairs]
    result = line(taper, more=more)
    centres = X if steering == "element" else X.reshape(8, 2).mean(1)[pairs]
    ideal = taper / taper.max() * np.exp(-2j * np.pi * centres * np.sin(np.radians(9)))
    assert np.allclose(asf.beam_table(result, [9]).weights[0], ideal)
    table = asf.beam_table(result, [9, -14], 4)
    check_line(table)
    assert np.array_equal(table.codes[:, ::2], table.codes[:, 1::2]) == (steering == "subarray")


def test_delayed_subarrays_squint_a_little():
    pairs = np.arange(16) // 4
    table = asf.beam_table(
        line(np.ones(16), more={"subarrays": asf.Subarrays(labels=pairs)}, **BAND), [8]
    )
    centres = X.reshape(4, 4).mean(1)[pairs] * np.sin(np.radians(8))
    peaks = [peak_deg(np.exp(-2j * np.pi * r * centres), 8, ratio=r) for r in (1, 0.95, 1.05)]
    assert table.squint_deg[0] == pytest.approx(max(abs(peaks - peaks[0])), abs=0.003)


def test_states_and_illumination_give_the_weights_of_the_codes():
    states = np.array([1, 0.9j, -0.8, 0.1 - 0.85j])
    horn = TAPER * np.exp(0.7j * X**2)
    broadside = states[abs(np.exp(-0.7j * X**2)[:, None] - states).argmin(1)]
    result = line(horn * broadside, "complex", {"states": states, "illumination": horn})
    table = asf.beam_table(result, [-25, 0, 31])
    fed = horn * states[table.codes]
    assert np.allclose(table.weights, fed / abs(fed).max(1, keepdims=True))
    check_line(table)
    assert (table.pointing_error_deg < 1).all() and (table.psll_db <= table.plain_psll_db).all()
    with pytest.raises(ValueError, match="phase_bits does not apply to a design with states"):
        asf.beam_table(result, [0], 4)


def test_the_codes_leave_out_a_calibration_and_the_steering_of_the_design():
    errors = np.exp(1j * np.random.default_rng(1).uniform(-3, 3, 16))
    steered = TAPER * np.exp(-2j * np.pi * X * np.sin(np.radians(20)))
    result = line(steered, "complex", {"illumination": errors}, beam_deg=20)
    assert np.allclose(asf.beam_table(result, [0]).weights[0], TAPER)
    table = asf.beam_table(result, [-10], 5, amplitude_step_db=2)
    sizes = 10 ** ((db(TAPER**2) / 2).round() / 10)
    assert np.allclose(table.weights, sizes * errors * np.exp(2j * np.pi * table.codes / 32))


@pytest.mark.parametrize("kind", ["uniform", "amplitude"])
def test_the_table_corrects_an_illumination_that_the_design_could_not(kind):
    horn = TAPER * np.exp(-2j * np.pi * np.hypot(X, 5))
    table = asf.beam_table(line(horn, kind, {"illumination": horn}), [10])
    assert np.allclose(table.weights[0], TAPER * np.exp(-2j * np.pi * X * np.sin(np.radians(10))))


def test_one_phase_bit_gives_the_beams_of_two_states():
    horn = TAPER * np.exp(-2j * np.pi * np.hypot(X, 5))
    weights = horn * np.sign((horn * np.exp(2j * np.pi * X * np.sin(np.radians(20)))).real)
    bit, states = (
        asf.beam_table(line(weights, "phase", own | {"illumination": horn}, beam_deg=20), [12, -30])
        for own in ({"phase_bits": 1}, {"states": [1 + 0j, -1 + 0j]})
    )
    assert np.array_equal(bit.codes, states.codes) and np.allclose(bit.weights, states.weights)


def test_a_beam_that_peaks_outside_its_main_lobe_has_a_note():
    result = line(np.ones(16), more={"subarrays": asf.Subarrays(labels=np.arange(16) // 4)})
    assert "peaks outside the main lobe in 1 beam" in str(asf.beam_table(result, [3, 25], 4))
    assert "Note" not in str(asf.beam_table(result, [3], 4))


def test_a_member_that_is_off_repeats_the_codes_of_its_subarray(tmp_path):
    pairs = np.arange(16) // 2
    result = line(np.r_[0.5, 0, np.ones(14)], more={"subarrays": asf.Subarrays(labels=pairs)})
    with pytest.warns(UserWarning, match="plain text, although the name ends in .xlsx"):
        asf.beam_table(result, [10], 4).export(tmp_path / "codes.xlsx", [(1, n) for n in pairs])
    on, off, *_ = rows_of(tmp_path / "codes.xlsx")
    assert on["phase_code"] != "0" and off == on | {"element": "2", "on": "0"}


def test_a_difference_beam_points_with_its_null():
    result = line(TAPER * X, "complex", difference_deg=0, sidelobes_from_u=0.32, **BAND)
    table = asf.beam_table(result, [17], 4)
    angles = np.linspace(14, 20, 6001)
    u = np.sin(np.radians(angles))
    nulls = [angles[power(table.weights[0], u, ratio=r).argmin()] for r in (1, 0.95, 1.05)]
    assert table.pointing_error_deg[0] == pytest.approx(abs(nulls[0] - 17), abs=0.002)
    assert table.squint_deg[0] == pytest.approx(max(abs(nulls - nulls[0])), abs=0.002)


def test_without_an_edge_every_lobe_but_the_beam_is_a_sidelobe():
    table = asf.beam_table(line(maximize="directivity", sidelobes_from_u=None), [21], 3)
    own = power(table.weights[0], U)
    padded = np.r_[0, own, 0]
    second, first = np.sort(own[(own > padded[:-2]) & (own >= padded[2:])])[-2:]
    assert table.psll_db[0] == pytest.approx(db(second / first), abs=0.01)


def test_limits_in_dbw_give_each_beam_its_back_off():
    mask = asf.Mask(off_beam_deg=(20, 60), cut_deg=0, upper_dbw=-25)
    table = asf.beam_table(line(mask=mask, more={"element_eirp_dbw": 0}, maximize="eirp"), [15], 3)
    angles = 15 + np.r_[np.linspace(-60, -20, 4001), np.linspace(20, 60, 4001)]
    highest = db(power(table.weights[0], np.sin(np.radians(angles))).max())
    assert table.backoff_db[0] == pytest.approx(highest + 25, abs=0.01)


@pytest.mark.parametrize("rigid", [True, False])
def test_coupled_dipoles_have_the_figures_of_their_analysis(rigid):
    layout = LINE if rigid else asf.Layout("linear", 16, min_spacing=0.5, max_aperture=9)
    coupling, goal = asf.Coupling(model="dipoles"), asf.Goal(sidelobes_from_u=0.22)
    problem = asf.Problem(layout, goal, weights=asf.Weights("amplitude"), coupling=coupling)
    table = asf.beam_table(asf.evaluate(problem, asf.Array(X, weights=TAPER)), [20], 4)
    steered = replace(problem, goal=replace(goal, beam_deg=20))
    metrics = asf.evaluate(steered, asf.Array(X, weights=table.weights[0])).metrics
    assert table.psll_db[0] == pytest.approx(metrics.psll_db, abs=0.01)
    assert table.directivity_dbi[0] == pytest.approx(metrics.directivity_dbi, abs=0.01)


def test_a_fixed_mask_is_not_applied_to_a_beam_that_it_covers():
    masks = [asf.Mask(from_deg=a, to_deg=a + 10, upper_db=-70) for a in (30, -60)]
    table = asf.beam_table(line(mask=masks, nulls_deg=[(34, 36)]), [35, 0])
    assert np.isnan(table.mask_margins_db).tolist() == [[True, False], [False, False]]
    assert np.isnan(table.null_depths_db[:, 0]).tolist() == [True, False]
    assert [text[:6] for text in table.unmet[0]] == ["mask 1"] and not table.success
    assert "concerns 1 beam" in str(table) and "beam 0 (theta 35, phi 0): mask 1" in str(table)
    assert "margin dB" in table._repr_html_()


@pytest.mark.parametrize(
    ("goal", "directions", "message"),
    [
        ({"scan_deg": 30}, [0, -31], r"beam 1 \(theta -31, phi 0\) lies outside .* scan_deg = 30"),
        ({"scan_azimuth_deg": (-5, 20)}, [-9], "its azimuth is -9 degrees"),
        ({}, [(20, 45)], "outside the plane phi = 0"),
        ({}, [100], "theta must be from -90 to 90"),
        ({}, [], "from 1 to 100,000 beams"),
        ({}, [(1, 2, 3)], r"got the shape \(1, 3\)"),
        ({}, [np.nan], "must be finite"),
        ({"element_cos_exponent": 1}, [90], "the element radiates nothing"),
        ({"main_lobe_deg": (-20, 20), "sidelobes_from_u": None}, [0], "has main_lobe_deg"),
    ],
)
def test_bad_beams_are_named(goal, directions, message):
    with pytest.raises(ValueError, match=message):
        asf.beam_table(line(**goal), directions, 4)


def wiring(header="element,chip,channel", row="{},U{},{}", count=16):
    rows = (row.format(16 - n, n // 4 + 1, n % 4) for n in range(count))
    return "\n".join([header, *rows]) + "\n"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    "text",
    [
        wiring(),
        wiring(row="{}.0,U{},{}.0"),
        "Panel A, revision 2\n\n" + wiring("Element No.;Chip ID;RF channel", "{};U{};{}"),
        wiring("Ch\tBFIC\tAntenna #\tNote", "{2}\tU{1}\t{0}\tfitted"),
    ],
)
def test_the_file_of_codes_gives_back_the_weights(text, write, tmp_path):
    table = asf.beam_table(line(), [-20, 33], 5, amplitude_step_db=0.5)
    table.export(tmp_path / "codes.csv", write("map.csv", text))
    weights = np.zeros((2, 16), complex)
    for row in rows_of(tmp_path / "codes.csv"):
        site = 15 - 4 * (int(row["chip"][1:]) - 1) - int(row["channel"])
        assert site == int(row["element"]) - 1
        size, turns = 10 ** (-int(row["attenuator_code"]) / 40), int(row["phase_code"]) / 32
        weights[int(row["beam"]), site] = size * np.exp(2j * np.pi * turns)
    assert np.allclose(weights, table.weights)


def test_a_site_that_is_off_needs_no_channel(tmp_path):
    table = asf.beam_table(line(np.r_[0, TAPER[1:]]), [10])
    table.export(tmp_path / "codes.csv", [None, *((1, n) for n in range(15))])
    rows = rows_of(tmp_path / "codes.csv")
    sizes, phases = (np.array([float(r[k]) for r in rows]) for k in ("attenuation_db", "phase_deg"))
    assert np.allclose(10 ** (-sizes / 20) * np.exp(1j * np.radians(phases)), table.weights[0, 1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wiring(count=15), "1 of them has none: element 1$"),
        (wiring() + "0,U9,0\n", "line 18: element must be a whole number from 1 to 16"),
        (wiring() + "3,U9,0\n", "line 18: element 3 is already on line 15"),
        (wiring(row="{},U1,{}"), "elements 16 and 15 are both on channel '1' of chip 'U1'"),
        (wiring().replace("U2", "#N/A"), "line 6: chip must have a value; got '#N/A'"),
        (wiring(row="{},,{}"), "line 2: element 16 has no chip"),
        (wiring("element,board,channel"), "one column named chip"),
        (wiring("a,b,c"), "expected a header that names element, chip and channel"),
    ],
)
def test_a_bad_map_is_refused(text, message, write, tmp_path):
    with pytest.raises(ValueError, match=message):
        asf.beam_table(line(), [0], 4).export(tmp_path / "codes.csv", write("map.csv", text))
    assert not (tmp_path / "codes.csv").exists()


def test_the_command_gives_the_same_table(cli, write, tmp_path):
    result, saved, out = line(max_psll_db=-20), tmp_path / "line.json", tmp_path / "codes.csv"
    result.save(saved)
    table = asf.beam_table(result, [(-20, 0), (33, 180)], 5)
    files = ["--directions", write("beams.csv", "theta_deg;phi_deg\n-20;0\n33;180\n")]
    files += ["--channels", write("map.csv", wiring()), "--out", out]
    status, printed, _ = cli("beams", saved, *files, "--phase-bits", 5, "--json")
    assert status == 0 and json.loads(printed)["psll_db"] == table.psll_db.tolist()
    assert [int(row["phase_code"]) for row in rows_of(out)] == list(table.codes[:, ::-1].flat)
    status, printed, error = cli("beams", saved, "--beam", -20, "--beam", 0, "--phase-bits", 1)
    assert status == 1 and "max_psll_db is -20" in printed and "in 1 of 2 beams" in error
    assert cli("beams", saved, "--beam", 0, 10, 20)[0] == 2
