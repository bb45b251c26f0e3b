"""How often the advice of ``variance()`` blames the wrong source, where one has over 80%."""

from functools import partial

import numpy as np

from benchmarks.studies import _noisy_problems as problems
from benchmarks.studies._exact_problems import NORMAL, Case
from benchmarks.studies._panel import default_results
from benchmarks.studies._report import Target, on_target, table

SEEDS, COLUMNS = 50, 20  # advice is given on the first 20 outputs


def mean_with(ratio):
    return Case(f"Mean, noise ratio {ratio}", 100, partial(problems.noisy_mean, ratio), NORMAL, 0)


# The ratios put the data's share just above 80% or just below 20%, where advice is hardest.
CASES = [
    *((mean_with(ratio), 20) for ratio in (0.4, 4, 100, 1000)),
    *((mean_with(ratio), 100) for ratio in (20, 500)),
    (problems.queue("Wait of 200 at 70% load", 100, 0.7, 200), 100),
    (problems.queue("Wait of 200 at 90% load", 100, 0.9, 200), 16),
    (problems.queue("Wait of the first 10", 2000, 0.9, 10), 20),
]


def true_variances(case, runs=1000):
    """Of the data, and of one run."""
    rng = np.random.default_rng(2)
    data = case.sample(1000, rng)
    outputs = np.array([case.model(**data, rng=rng) for _ in range(runs)])
    of_run = outputs.var(axis=0, ddof=1).mean()
    return outputs.mean(axis=0).var() - of_run / runs, of_run


def blamed(case, budget, method):
    """How often the advice names the data, and how often the noise."""
    lines = []
    for result in default_results(case, SEEDS, COLUMNS, noisy=True, budget=budget, method=method):
        lines += result.uq.variance().attrs["advice"].splitlines()
    remedies = ("collect more data", "a larger budget will narrow it")
    return [np.mean([remedy in line for line in lines]) for remedy in remedies]


def main(jobs):
    def rows():
        for case, budget in CASES:
            of_data, of_run = true_variances(case)
            for method, on_centre in [("pooled", budget), ("cheap", budget // 8)]:
                share = of_data / (of_data + of_run / on_centre)
                if 0.2 < share < 0.8:
                    continue
                data, noise = blamed(case, budget, method)
                verdict = on_target(noise if share > 0.5 else data, Target(at_most=0.05))
                rates = (f"{rate:.1%}" for rate in (data, noise, 1 - data - noise))
                yield case.name, case.n, budget, method, f"{share:.0%}", *rates, verdict

    table(
        f"What the advice blames, in {SEEDS * COLUMNS:,} trials each",
        ["Problem", "n", "Runs", "Method", "Data's share", "Data", "Noise", "Neither", "Verdict"],
        rows(),
    )
