"""The measure under each model of coupling, against plain sums."""

import pickle

import coupled
import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast import _core

DIPOLES = asf.Coupling("dipoles")


def test_textbook_impedances():
    assert _core.mutual_impedance(0.5, 0) == pytest.approx(-12.53 - 29.93j, abs=0.01)
    assert _core.mutual_impedance(1.0, 0) == pytest.approx(4.01 + 17.74j, abs=0.01)
    assert _core.mutual_impedance(0, 0) == pytest.approx(73.13 + 42.54j, abs=0.01)
    assert _core.mutual_impedance(0, 0.5) == pytest.approx(26.4 + 20.2j, abs=0.05)


@pytest.mark.parametrize("across", [0, 1e-9, 0.05, 0.37, 1, 7.63, 7.65, 40, 900])
@pytest.mark.parametrize("along", [0, 0.25, -0.5, 0.51, 1, -3.8, 25])
def test_impedances_against_integration(across, along):
    if across > 0.01 or abs(along) > 0.5:
        truth = coupled.mutual(across, along)
        assert _core.mutual_impedance(across, along) == pytest.approx(truth, abs=2e-6)


def array_of(seed):
    rng = np.random.default_rng(seed)
    if line := seed % 2 == 0:
        x = np.cumsum(rng.uniform(0.3, 0.8, rng.integers(5, 20)))
        y = 0 * x
    else:
        x, y = (a.ravel() * 0.62 + rng.uniform(-0.05, 0.05, a.size) for a in np.mgrid[:4, :3])
    beam = rng.uniform(-0.3, 0.3, 2) * (1, not line)
    weights = rng.uniform(0.4, 1, x.size) * np.exp(-2j * np.pi * (x * beam[0] + y * beam[1]))
    weights[1] = 0
    return x, y, weights, beam, line


def embedded(x, y, mixing, element, line, step=2, origin=True):
    theta = np.arange(0, (90 if line else 180) + 1, step)
    phi = [0, 180] if line else np.arange(0, 360, step)
    u, v = coupled.on_grid(theta, phi)
    fields = coupled.responses(x, y, u, v, mixing, element)
    if not origin:
        fields = fields / coupled.responses(x, y, u, v, np.eye(x.size))
    patterns = [asf.EmbeddedPattern(theta, fields[..., n], phi) for n in range(x.size)]
    return asf.Coupling(patterns=patterns, phase_center=None if origin else "element")


@pytest.mark.parametrize("seed", range(8))
def test_the_three_models_agree_with_a_plain_sum(seed):
    x, y, weights, beam, line = array_of(seed)
    mixing, edge = coupled.currents(x, y, np.eye(x.size)), 0.4

    def field(u, v):
        return coupled.responses(x, y, u, v, mixing, coupled.dipole) @ weights

    truth = coupled.level_db(field, edge, beam, line)
    own = asf.analyze(x, y, weights=weights, beam_uv=beam, coupling=DIPOLES)
    for model, element in (
        (DIPOLES, None),
        (asf.Coupling(s_matrix=coupled.scattering(x, y)), asf._pattern.coupling.dipole_element()),
        (embedded(x, y, mixing, coupled.dipole, line, origin=seed % 4 < 2), None),
    ):
        given = {"weights": weights, "beam_uv": beam, "coupling": model, "element": element}
        assert asf.psll(x, y, sidelobes_from_u=edge, **given) == pytest.approx(truth, abs=0.01)
        found = asf.analyze(x, y, **given)
        assert found.elements == x.size - 1 and found.ideal.psll_db != found.psll_db
        assert found.psll_db == pytest.approx(own.psll_db, abs=0.01)
        assert found.hpbw_cuts_deg == pytest.approx(own.hpbw_cuts_deg, abs=0.02)
        assert found.beam_uv == pytest.approx(own.beam_uv, abs=2e-3)
        if model.patterns and line:
            assert found.directivity_dbi is None
            continue
        flowing = mixing @ weights
        power = (flowing.conj() @ coupled.impedances(x, y).real @ flowing).real
        gain = 120 * abs(field(*found.beam_uv)) ** 2 / power
        assert found.directivity_dbi == pytest.approx(10 * np.log10(gain), abs=0.01)
        if not model.patterns:
            on = weights != 0
            assert found.active_reflection[1] is None
            assert np.array(found.active_reflection)[on].astype(complex) == pytest.approx(
                (coupled.scattering(x, y) @ weights)[on] / weights[on], abs=1e-6
            )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("region", [{}, {"sidelobes_from_u": (0.3, 0.5)}, {"cuts_deg": [0, 37]}])
def test_equal_embedded_patterns_are_the_array_factor(seed, region):
    """Even spacings and steering put lobes on the horizon, and make grating lobes."""
    rng = np.random.default_rng(seed)
    x, y = (a.ravel() * rng.choice([0.4, 0.5, 0.75]) for a in np.mgrid[: rng.integers(2, 6), :4])
    beam = rng.choice([0, 0.5, -0.25], 2)
    weights = np.exp(-2j * np.pi * (x * beam[0] + y * beam[1])) * rng.choice([0.5, 1], x.size)
    given = {"weights": weights, "beam_uv": beam, **region}
    model = embedded(x, y, np.eye(x.size), lambda u, v: 1, False, step=10)
    assert asf.psll(x, y, coupling=model, **given) == pytest.approx(
        asf.psll(x, y, **given), abs=0.01
    )


def test_batches_absent_dipoles_and_heights():
    x = np.arange(9) * 0.45
    weights = np.array([np.arange(9) != n for n in (2, 4)], float)
    absent = asf.psll(x, weights=weights, coupling=asf.Coupling("dipoles", off="absent"))
    assert absent == pytest.approx(
        [asf.psll(x[w > 0], coupling=DIPOLES) for w in weights], abs=1e-3
    )
    assert abs(absent - asf.psll(x, weights=weights, coupling=DIPOLES)).min() > 0.1
    leaning = asf.analyze(x * 0.8, 0 * x, x * 0.6, coupling=DIPOLES)
    level = asf.analyze(x, coupling=DIPOLES)
    assert leaning.active_reflection == pytest.approx(level.active_reflection)
    assert "Ideal" in str(level) and pickle.loads(pickle.dumps(level)) == level


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs one of"),
        ({"model": "patches"}, "dipoles"),
        ({"model": "dipoles", "touchstone_file": "a.s2p"}, "got model and touchstone_file"),
        ({"model": "dipoles", "source_ohm": (-1, 0)}, "resistance"),
        ({"model": "dipoles", "phase_center": "origin"}, "does not apply"),
        ({"s_matrix": np.ones((2, 3))}, "square"),
        ({"s_matrix": [[np.nan]]}, "finite"),
        ({"s_matrix": np.zeros((3, 3))}, "3 ports, but there are 4 sites"),
    ],
)
def test_bad_couplings(given, message):
    with pytest.raises(ValueError, match=message):
        asf.psll(np.arange(4.0), coupling=asf.Coupling(**given))


def test_refusals_and_warnings():
    x = np.arange(6) * 0.5
    with pytest.raises(ValueError, match="dipoles 0 and 1 overlap"):
        asf.analyze(0 * x, 0.9 * x, coupling=DIPOLES)
    assert asf.analyze(0 * x, x, coupling=DIPOLES).psll_db < -12  # their ends may touch
    with pytest.raises(ValueError, match="own pattern"):
        asf.psll(x, element=1, coupling=DIPOLES)
    with pytest.raises(ValueError, match="to 1024"):
        asf.psll(np.arange(1025.0), coupling=DIPOLES)
    with pytest.warns(UserWarning, match="not passive"):
        asf.psll(x, coupling=asf.Coupling(s_matrix=np.full((6, 6), -0.3)))
    cut = embedded(x, 0 * x, np.eye(6), coupled.dipole, True, origin=False)
    with pytest.raises(ValueError, match="must cover the whole sky"):
        asf.psll(x, x % 1, coupling=cut)
    with pytest.warns(UserWarning, match='should be "element"'):
        asf.psll(x, coupling=asf.Coupling(patterns=cut.patterns))
