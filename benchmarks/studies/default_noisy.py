"""`pooled` beside `cheap`, and the rows that are read off its runs.

Widths are over the ideal 2·1.96·√(V_data + V_run/N), which takes both variances as known.
"""

from functools import partial

import numpy as np

from benchmarks.studies import _noisy_problems as problems
from benchmarks.studies._panel import error, measure, other_rows
from benchmarks.studies._report import Target, on_target, table

INTERVALS = 4000
BUDGETS = (20, 100, 1000)
LEAST = 0.935
# The widths of a plainer form of the method, on three splits at any budget. Ours may be 5% more.
WIDTHS = [
    (1.08, 1.08, 1.08),
    (1.19, 1.11, 1.09),
    (1.43, 1.26, 1.10),
    (1.75, 1.52, 1.27),
    (1.40, 1.29, 1.12),
    (1.49, 1.46, 1.35),
    (1.37, 1.36, 1.24),
    (1.89, 1.46, 1.28),
]


def ideal_widths(case, data_sets=8000, runs=50):
    """From replications on many data sets, whose rows come in a new order each time."""
    rng = np.random.default_rng(2)
    data, grouped = case.sample(data_sets, rng), {"strata", "cluster"} & dict(case.options).keys()

    def run():
        rows = slice(None) if grouped else rng.permutation(case.n)
        return case.model(**{name: values[rows] for name, values in data.items()}, rng=rng)

    outputs = np.array([run() for _ in range(runs)])
    of_run = outputs.var(axis=0, ddof=1).mean()
    of_data = max(outputs.mean(axis=0).var() - of_run / runs, 0)
    return {budget: 2 * 1.96 * np.sqrt(of_data + of_run / budget) for budget in BUDGETS}


def row(jobs, case, least, widest=(np.inf,) * 3):
    """``least`` gives the coverage to reach, from that of cheap on 100 runs."""
    ideal = ideal_widths(case)
    ours = measure(case, INTERVALS, jobs, columns=500, noisy=True, method="pooled", budget=BUDGETS)
    (cheap,) = measure(case, INTERVALS, jobs, noisy=True, method="cheap", budget=100).values()
    ours = [ours["pooled", budget] for budget in BUDGETS]
    excess = max(f.width / ideal[b] / w for f, b, w in zip(ours, BUDGETS, widest, strict=True))
    return (
        case.name,
        case.n,
        *(found.against(ideal[budget]) for found, budget in zip(ours, BUDGETS, strict=True)),
        cheap.against(ideal[100]),
        f"{max(found.worse_side for found in ours):.3f}",
        on_target(min(found.coverage for found in ours), Target(least(cheap.coverage))),
        on_target(excess, Target(at_most=1.05)) if excess else "",
    )


def show(title, rows):
    table(
        f"{title}: coverage / median width over the ideal, {INTERVALS:,} intervals each "
        f"(± {error(0.95, INTERVALS):.3f})",
        ["Problem", "n", *BUDGETS_IN_WORDS, "cheap, 100", "Worse side", "Coverage", "Width"],
        rows,
    )


BUDGETS_IN_WORDS = [f"{budget:,} runs" for budget in BUDGETS]


def no_worse_than_cheap(cheap):
    """Our own target or cheap's coverage, whichever is less, less three Monte Carlo errors."""
    return min(cheap, LEAST) - 3 * error(LEAST, INTERVALS)


def rows_off_its_runs():
    cases, intervals = [problems.PANEL[place] for place in (0, 2, 3, 4)], 2000
    names = ["cheap", "cheap_mean", "variance_bootstrap", "normal", "percentile", "basic"]
    names += ["non_nested", "nested", "inflated"]

    def rows():
        for budget in (20, 200):
            read = [other_rows(case, intervals, noisy=True, budget=budget) for case in cases]
            own = [
                other_rows(case, intervals, noisy=True, budget=budget, method="cheap")
                for case in cases
            ]
            for name in names:
                before, now = ([each[name].coverage for each in found] for found in (own, read))
                least = min(np.mean(before), 0.95)
                least -= 3 * np.sqrt(2) * error(least, intervals * len(cases))
                shown = (f"{np.mean(found):.3f} ({min(found):.3f})" for found in (before, now))
                yield name, budget, *shown, on_target(np.mean(now), Target(least))

    table(
        f"Other rows: mean (and least) coverage over {len(cases)} of the problems",
        ["Method", "Runs", "On the runs of cheap", "On those of pooled", "Verdict"],
        rows(),
    )


def main(jobs):
    each = partial(row, jobs)
    tuned = zip(problems.PANEL, WIDTHS, strict=True)
    show("The problems it was tuned on", (each(c, lambda _: LEAST, most) for c, most in tuned))
    others = [*problems.AWKWARD, *problems.STRUCTURED]
    show("Replayed rows, small and grouped data", (each(c, no_worse_than_cheap) for c in others))
    rows_off_its_runs()
