"""How often joint intervals hold for all outputs at once."""

from functools import partial

import numpy as np
from scipy.special import expit

import jupyter_uq
from benchmarks.studies._panel import error
from benchmarks.studies._report import Target, on_target, table

TRIALS = 1500
GRID = np.linspace(-2, 2, 50)
POWERS = np.vander(GRID, 4)


def columns(distribution, count, rng):
    return {"x": getattr(rng, distribution)(size=(100, count))}


def means(x):
    return x.mean(axis=0)


def noisy_means(x, rng):
    return means(x) + rng.normal(0, 0.2, x.shape[1])


def points(rng):
    x = rng.uniform(-2, 2, 200)
    return {"x": x, "y": x**3 - x + rng.normal(size=200)}


def cubic(x, y):
    return POWERS @ np.polyfit(x, y, 3)


def smooth_share(x):
    """The share of the values below each point of the grid, smoothed."""
    return expit((GRID - x) / 0.5).mean(axis=0)


def true_share():
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    return weights @ expit((GRID - nodes[:, None]) / 0.5) / weights.sum()


def main(jobs):
    twelve = partial(columns, "normal", 12)
    cases = [
        ("12 independent means", means, twelve, np.zeros(12), {}),
        ("A fitted cubic at 50 points", cubic, points, GRID**3 - GRID, {}),
        ("A smoothed distribution function at 50 points", smooth_share,
         partial(columns, "normal", 1), true_share(), {}),
        ("12 means, upper bounds", means, twelve, np.zeros(12), {"side": "upper"}),
        ("12 means of Exp(1)", means, partial(columns, "exponential", 12), np.ones(12), {}),
        ("12 noisy means", noisy_means, twelve, np.zeros(12), {"noisy": True}),
    ]  # fmt: skip

    def row(name, model, sample, truth, options):
        study = partial(jupyter_uq.coverage, model, sample, truth, seed=1, progress=False)
        singly = study(trials=TRIALS // 5, jobs=jobs, **options)
        jointly = study(trials=TRIALS, jobs=jobs, joint=True, **options)
        held, margins = [], []
        for result in (singly, jointly):
            inside = (result.lower <= result.truth) & (result.truth <= result.upper)
            held.append(float(inside.all("output").mean()))
            margins.append(float((result.upper - result.estimate).mean()))
        widening = f"{margins[1] / margins[0]:.2f}"
        return name, f"{held[0]:.2f}", f"{held[1]:.3f}", widening, on_target(held[1], Target(0.93))

    table(
        f"All outputs held at once, on 20 runs: {TRIALS:,} trials (± {error(0.95, TRIALS):.3f})",
        ["Outputs", "Singly", "Jointly", "Widening", "Verdict"],
        (row(*case) for case in cases),
    )
