"""Each paper's problems by its own method and by `auto`: python -m bench.papers [seconds]."""

import statistics
import sys
import warnings

import arraysynth_fast as asf

from .support import duration, problem, table

# The problem, its paper's method, and the published figure.
CASES = (
    ("thinned48", "ga", "−24.6"),
    ("thinned48_wide", "ga", "−26"),
    ("thinned48_cos", "ga", "−29"),
    ("thinned48_wide_cos", "ga", "−30.3"),
    ("thinned20x20", asf.GA(generations=120), "−34.88"),
    ("thinned200", "ga", "−22.14"),
    ("random16x8_cuts", "mbc-ga", "−19.08 and −18.04"),
    ("random16x8", "mbc-ga", ""),
    ("shared_aperture_cuts", "mbc-ga", "−12.4 and −13.3 / −18.27 and −19.3"),
    ("shared_aperture", "mbc-ga", ""),
    ("nulls28", "lexicographic", "−20.02"),
    ("sparse31", asf.Perturbation(starts=20), ""),
    ("sparse37", None, ""),
    ("sparse152", None, "−23.27"),
    ("sparse1000", None, "−31.13"),
    ("disc200", None, "−33.21"),
    ("fit_sector", "least-squares", "0.01"),
    ("fit_sinc", "least-squares", "0.000378"),
    ("fit_broadside", "least-squares", "0.000978"),
    ("fit_endfire", "least-squares", "0.011479"),
)


def cells(result: asf.Result) -> list[str]:
    bands = [array.metrics for array in result.arrays]
    figure = " / ".join(f"{m.psll_db:.2f}" if m.mse is None else f"{m.mse:.3g}" for m in bands)
    return [
        f"`{result.method.name}`",
        figure.replace("-", "−") + ("" if result.success else ", limits missed"),
        " / ".join(f"{m.hpbw_deg:.2f}" for m in bands),
        " / ".join(f"{m.aperture:.1f}" for m in bands),
        duration(result.seconds),
    ]


def perturbation_variants() -> str:
    given, variants = problem("sparse31"), ("classic", "modified", "least-squares")
    runs = {
        v: [asf.synthesize(given, asf.Perturbation(variant=v), seed) for seed in range(1, 21)]
        for v in variants
    }
    levels = {"the starts": [run.history[0] for run in runs["classic"]]}
    levels |= {variant: [run.history[-1] for run in each] for variant, each in runs.items()}
    lowest = [min(each) for each in zip(*levels.values(), strict=True)]
    rows = [
        (
            name,
            *(f"{f(each):.2f}".replace("-", "−") for f in (statistics.median, min)),
            sum(a == b for a, b in zip(each, lowest, strict=True)),
        )
        for name, each in levels.items()
    ]
    return table(("sparse31, 20 starts", "Median, dB", "Best, dB", "Starts won"), rows)


def main(seconds: float | None) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name, method, published in CASES:
        given = problem(name)
        results = [asf.synthesize(given, method)] if method else []
        results.append(asf.synthesize(given, "auto", time_limit=seconds))
        rows += [
            [*([name, published] if i == 0 else ["", ""]), *cells(r)] for i, r in enumerate(results)
        ]
    print(
        table(
            ("Problem", "Published", "Method", "Ours", "Beamwidth, °", "Aperture, λ", "Time"), rows
        )
    )
    print(f"\n{perturbation_variants()}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else None)
