"""Coverage and width of ``half_sampling`` on scores that repeated rows inflate.

The truth is the score's mean over fresh data sets, and the true width is 3.92 standard deviations.
"""

import numpy as np

import jupyter_uq
from benchmarks.studies._repeats import SCORES
from benchmarks.studies._report import Explained, Target, measured, on_target, table

SEED, TRIALS, FRESH = 2026, 500, 3000
METHODS = ["half_sampling", "balanced"]
WIDER = Explained("a score on half of the rows varies more, and t adds 7%", Target(0, 1.45))


def rows(jobs):
    for case, model, sample in SCORES:
        rng = np.random.default_rng(SEED)
        scores = np.array([model(**sample(rng)) for _ in range(FRESH)])
        study = jupyter_uq.coverage(
            model,
            sample,
            scores.mean(),
            method=METHODS,
            budget=20,
            trials=TRIALS,
            seed=SEED,
            jobs=jobs,
            progress=False,
        )
        half, default = (measured(study, method) for method in METHODS)
        ratio, default_ratio = (each.width / (3.92 * scores.std()) for each in (half, default))
        yield (
            case,
            f"{half.coverage:.3f} ± {half.coverage_se:.3f}",
            f"{ratio:.2f}",
            f"{default_ratio:.2f}",
            on_target(half.coverage, Target(at_least=0.93)),
            on_target(ratio, Target(at_most=1.4), WIDER),
        )


def main(jobs):
    headings = ["Score", "Coverage", "Width", "Default's width", "Over .93", "Under 1.4"]
    table(f"half_sampling on 20 runs, {TRIALS} trials", headings, rows(jobs))
