"""Zhang, He, Liu and Dai, Input Uncertainty Quantification via Simulation Bootstrapping."""

import math
from statistics import NormalDist

import jupyter_uq
from benchmarks.studies._report import Explained, Measured, Published, table, verdict
from jupyter_uq import examples

# Tables 1 and 2: for each n and B, the coverage at 90% and at 95%.
NON_NESTED = {
    50: {25: (0.8370, 0.8962), 50: (0.8630, 0.9172), 100: (0.8642, 0.9172)},
    100: {50: (0.8762, 0.9264), 100: (0.8828, 0.9348)},
    500: {100: (0.8942, 0.9444), 250: (0.8912, 0.9436)},
    1000: {100: (0.8934, 0.9432)},
    5000: {100: (0.8920, 0.9468)},
}
NESTED = {50: 0.9128, 100: 0.9272, 500: 0.9370, 1000: 0.9336, 5000: 0.9380}  # B = 100, at 90%
TRIALS = 1000
NOISE_LEFT_IN = Explained("two replications inflate the standard error by √1.5", Published(0.954))


def at_level(result, method, B, level):
    """Both methods give m ± z·s, so one study's intervals serve every level."""
    chosen = result.sel({"method": method, "budget": 2 * B})
    z = NormalDist().inv_cdf
    half = (
        (chosen.upper - chosen.estimate) * z((1 + level) / 2) / z((1 + result.attrs["level"]) / 2)
    )
    held = float((abs(chosen.estimate - chosen.truth) <= half).mean())
    return Measured(held, math.sqrt(held * (1 - held) / TRIALS), math.nan, math.nan)


def columns(ours, paper, explained=None):
    figure = f"{ours.coverage:.3f} ± {ours.coverage_se:.3f}"
    return f"{paper:.3f}", figure, verdict(ours, Published(paper, trials=5000), explained)


def main(jobs):
    results = {}
    for n, published in NON_NESTED.items():
        e = examples.call_option(n)
        results[n] = jupyter_uq.coverage(
            e.model,
            e.sample,
            e.truth,
            method="non_nested,nested",
            budget=[2 * B for B in published],
            trials=TRIALS,
            seed=n,
            jobs=jobs,
            progress=False,
        )
    table(
        f"Tables 1 and 2, the call option: coverage of non_nested, {TRIALS:,} trials",
        ["n", "B", "Paper, 90%", "Ours", "Verdict", "Paper, 95%", "Ours", "Verdict"],
        (
            (
                n,
                B,
                *columns(at_level(results[n], "non_nested", B, 0.9), at_90),
                *columns(at_level(results[n], "non_nested", B, 0.95), at_95),
            )
            for n, published in NON_NESTED.items()
            for B, (at_90, at_95) in published.items()
        ),
    )
    table(
        "Table 1: coverage of nested at 90%, B = 100",
        ["n", "Paper", "Ours", "Verdict"],
        (
            (n, *columns(at_level(results[n], "nested", 100, 0.9), p, NOISE_LEFT_IN))
            for n, p in NESTED.items()
        ),
    )
