"""Many weightings of the same sites give what each gives alone, and what plain sums give."""

import numpy as np
import pytest
import truth

import arraysynth_fast as asf

COUNT = 40  # enough arrays for the tables to be shared


def draw_sites(rng):
    count, kind = rng.integers(6, 70), rng.integers(7)
    if kind < 2:
        return np.arange(count) * rng.choice([0.5, 0.5, 0.3, 0.7]) + rng.choice([0, 3.1]), None
    if kind == 2:
        return np.cumsum(rng.uniform(0.3, 0.9, count)), None
    if kind == 3:
        half = np.cumsum(rng.uniform(0.4, 0.7, count // 2))
        return np.r_[-half[::-1], [0] * (count % 2), half], None
    if kind == 4:
        return rng.uniform(-3, 3, count), rng.uniform(-2, 2, count)
    x, y = np.mgrid[: rng.integers(4, 12), : rng.integers(4, 12)].reshape(2, -1) * 0.55
    return x + (kind == 6) * 0.275 * (y / 0.55 % 2), y


def draw_weights(rng, x, y):
    spans = [(a - a.mean()) / np.ptp(a) for a in (x, y) if a is not None]
    taper = np.prod([np.cos(np.pi * 0.9 * a) ** rng.choice([0, 1, 2, 4]) for a in spans], axis=0)
    noise = rng.normal(size=(2, COUNT, x.size)) * rng.choice([0, 1e-4, 0.02, 0.3])
    kind, beam = rng.integers(5), None
    if kind == 0:
        weights = rng.random((COUNT, x.size)) < 0.3 + 0.7 * taper
        weights[-1], weights[-2] = False, np.arange(x.size) < 4
    elif kind < 3:
        weights = taper * (1 + noise[0]) * rng.choice([1, 1e-30, 1e30, -1])
    else:
        beam = (rng.uniform(-0.6, 0.6), 0.0 if y is None else rng.uniform(-0.4, 0.4))
        steering = np.exp(-2j * np.pi * (x * beam[0] + (0 if y is None else y) * beam[1]))
        weights = taper * (1 + noise[0] + 1j * noise[1]) * steering
    return weights, beam if rng.random() < 0.5 else None


def test_each_level_is_that_of_its_array_alone(seeds):
    for seed in (10 * block + k for block in seeds for k in range(10)):
        rng = np.random.default_rng(seed)
        x, y = draw_sites(rng)
        weights, beam = draw_weights(rng, x, y)
        edge = min(rng.uniform(0.5, 4) / np.ptp(x), 0.9)
        edges = [None, edge, edge, edge if y is None else (edge, 1.3 * edge)]
        given = {"sidelobes_from_u": edges[rng.integers(4)], "beam_uv": beam}
        given["element"] = rng.choice([None, None, 0.5, 1, 6])
        levels = asf.psll(x, y, weights=weights, workers=1, **given)
        alone = [asf.psll(x, y, weights=own[None], **given)[0] for own in weights]
        assert np.maximum(levels, -130) == pytest.approx(np.maximum(alone, -130), abs=0.006), seed
        assert np.array_equal(levels, asf.psll(x, y, weights=weights, workers=3, **given))


@pytest.mark.parametrize("depth", [-20, -45, -70, -100])
@pytest.mark.parametrize("count", [31, 64])
def test_dolphs_tapers_have_their_levels(count, depth):
    depths = np.linspace(depth, depth + 3, COUNT)
    weights = np.array([asf.references.dolph_chebyshev(count, d).weights.real for d in depths])
    assert asf.psll(np.arange(count) / 2, weights=weights) == pytest.approx(depths, abs=0.005)


def test_thinned_panels_agree_with_dense_sampling():
    x, y = np.mgrid[:9, :8].reshape(2, -1) / 2
    on = np.random.default_rng(1).random((COUNT, x.size)) < 0.7
    levels = asf.psll(x, y, weights=on, sidelobes_from_u=0.3, element=1)
    for level, own in zip(levels[:4], on, strict=False):
        plain = truth.sky_mask_level(x, y, own, (0.3, 0.3), (0, 0), truth.cosine(1))
        assert level == pytest.approx(plain, abs=0.006)


@pytest.mark.parametrize("shape", [(4, 1), (7, 129), (500, 20)])
@pytest.mark.parametrize("phase", [0, 1])
def test_the_fields_of_many_beams(shape, phase):
    rng = np.random.default_rng(2)
    (x, y, z), (u, v) = rng.uniform(-5, 5, (3, shape[1])), rng.uniform(-0.7, 0.7, (2, 45))
    weights = rng.normal(size=shape) * np.exp(6j * phase * rng.random(shape))
    turns = truth.steer(x, u) * truth.steer(y, v) * truth.steer(z, np.sqrt(1 - u * u - v * v))
    field = asf.array_factor(x, y, z, u=u, v=v, weights=weights, workers=1)
    assert abs(field - weights @ turns.T).max() < 1e-13 * shape[1]
    assert np.array_equal(field, asf.array_factor(x, y, z, u=u, v=v, weights=weights, workers=3))


LINE, PANEL = asf.Layout("linear", 24, spacing=0.5), asf.Layout("grid", (7, 6), spacing=0.5)
NOTCH = [asf.Mask(from_deg=30, to_deg=40, upper_db=-20)]


@pytest.mark.parametrize(
    ("layout", "goal", "kind"),
    [
        (LINE, asf.Goal(), "amplitude"),
        (LINE, asf.Goal(sidelobes_from_u=0.1, beam_deg=20, mask=NOTCH), "complex"),
        (asf.Layout("linear", 24, spacing=0.5, thinning=True), asf.Goal(max_hpbw_deg=5), "uniform"),
        (PANEL, asf.Goal(sidelobes_from_u=0.4, element_cos_exponent=1, mask=NOTCH), "amplitude"),
    ],
)
def test_an_objectives_batch_and_a_results_copies(layout, goal, kind):
    problem = asf.Problem(layout, goal, weights=asf.Weights(kind))
    f, rng = asf.Objective(problem), np.random.default_rng(3)
    vectors = f.bounds.mean(1) + np.ptp(f.bounds, axis=1) * rng.uniform(
        -0.1, 0.2, (COUNT, len(f.bounds))
    )
    vectors[5] = np.nan
    assert f(vectors) == pytest.approx([f(each) for each in vectors], abs=0.006)
    assert f.violations(vectors) == pytest.approx(np.array([*map(f.violations, vectors)]))
    design = asf.evaluate(problem, f.decode(vectors[0]))
    copies = asf.tolerance(design, amplitude_db=0.5, phase_deg=3, trials=COUNT, rng=1)
    alone = [asf.evaluate(problem, copies.trial(i)).psll_db for i in range(COUNT)]
    assert copies.psll_db == pytest.approx(alone, abs=0.006)
