"""Coverage with no data, distributions, ``draw`` and ``population``; and what ``precision`` costs.

The right width is 3.92 standard deviations of the estimate over fresh data sets.
"""

import warnings

import numpy as np

import jupyter_uq
from benchmarks.studies._draws import CASES, QUEUE
from benchmarks.studies._report import Target, measured, on_target, table

SEED, TRIALS, FRESH, RUNS = 2026, 2000, 5000, 20
COVERS = Target(at_least=0.93)


def spread(case):
    """Of the estimate. That of a model with no data is the mean of its runs."""
    rng = np.random.default_rng(SEED)
    if case is QUEUE:
        return np.std([case.model(rng) for _ in range(RUNS * FRESH)]) / np.sqrt(RUNS)
    samples = (case.sample(rng) for _ in range(FRESH))
    return np.std([case.model(**{k: centre(v) for k, v in each.items()}) for each in samples])


def centre(value):
    return value.median() if hasattr(value, "rvs") else value


def fixed_budgets(jobs):
    for case in CASES:
        options = {"trials": TRIALS, "seed": SEED, "jobs": jobs, "progress": False}
        study = jupyter_uq.coverage(case.model, case.sample, case.truth, **options, **case.options)
        method = str(study.method.values[0])
        found = measured(study, method)
        ratio = found.width / (3.92 * spread(case))
        yield (
            case.name,
            f"`{method}`",
            f"{found.coverage:.3f} ± {found.coverage_se:.3f}",
            f"{ratio:.2f}",
            on_target(found.coverage, COVERS),
            on_target(ratio, Target(at_most=1.3)),
        )


def to_five_percent():
    needed = (1.96 * spread(QUEUE) * np.sqrt(RUNS) / (0.05 * QUEUE.truth)) ** 2
    hits, runs = [], []
    for seed in range(SEED, SEED + TRIALS // 2):
        with warnings.catch_warnings(action="ignore", category=jupyter_uq.UQWarning):
            result = jupyter_uq.run(
                QUEUE.model, noisy=True, precision="5%", seed=seed, progress=False
            )
        hits.append(result.lower.item() <= QUEUE.truth <= result.upper.item())
        runs.append(result.sizes["run"])
    covered, ratio = np.mean(hits), np.mean(runs) / needed
    verdicts = on_target(covered, COVERS), on_target(ratio, Target(at_most=1.25))
    yield f"{covered:.3f}", f"{np.mean(runs):.0f}", f"{needed:.0f}", *verdicts


def main(jobs):
    headings = ["Case", "Method", "Coverage", "Width", "Over .93", "Under 1.3"]
    table(f"On {RUNS} runs, {TRIALS} trials", headings, fixed_budgets(jobs))
    headings = ["Coverage", "Runs", "If the variance were known", "Over .93", "Under 1.25 times"]
    table(f"The queue to within 5%, {TRIALS // 2} trials", headings, to_five_percent())
