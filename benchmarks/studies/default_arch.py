"""arch's default interval, on the problems of ``default_exact``."""

import numpy as np
from arch.bootstrap import IIDBootstrap

from benchmarks.studies._exact_problems import PANEL
from benchmarks.studies._panel import COLUMNS, error, figures
from benchmarks.studies._report import table

TRIALS = 2  # each has COLUMNS data sets, which arch takes for so many outputs of one model


def coverage(case):
    intervals = []
    for trial in range(TRIALS):
        data = case.sample(COLUMNS, np.random.default_rng([1, trial]))
        intervals.append(IIDBootstrap(**data, seed=trial).conf_int(case.model))
    lower, upper = np.hstack(intervals)
    return figures(lower, upper, case.truth).coverage


def main(jobs):
    found = [coverage(case) for case in PANEL]
    rows = [(case.name, case.n, f"{each:.3f}") for case, each in zip(PANEL, found, strict=True)]
    intervals = TRIALS * COLUMNS
    table(
        f"Coverage of arch's basic interval on 1,001 runs. {intervals} intervals each "
        f"(± {error(0.9, intervals):.3f})",
        ["Problem", "n", "arch"],
        [*rows, ("Mean", "", f"{np.mean(found):.3f}")],
    )
