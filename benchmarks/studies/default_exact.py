"""`balanced` beside `cheap` and BCa, and the rows that are read off its runs."""

import numpy as np
from scipy.stats import gmean

from benchmarks.studies import _exact_problems as problems
from benchmarks.studies._panel import error, measure, other_rows
from benchmarks.studies._report import Explained, Target, on_target, table

INTERVALS, OF_BCA = 8000, 500
BUDGETS = (6, 10, 20, 100)
BOTH = ["balanced", "cheap"]
SYMMETRIC = Explained("balanced runs of a mean are symmetric, so it acts as normal", Target(0.915))


def beside_bca(case, jobs, budgets=(20,)):
    found = measure(case, INTERVALS, jobs, method=BOTH, budget=budgets)
    (found["bca"],) = measure(case, OF_BCA, jobs, method="bca", budget=501 + case.n).values()
    return found


def show(title, cases, found, least):
    """A row for each problem. ``least`` gives the coverage that it should reach."""
    rows = []
    for case, each in zip(cases, found, strict=True):
        ours, bca = each["balanced", 20], each["bca"]
        compared = (f"{bca.coverage:.3f}", each["cheap", 20].against(bca.width))
        verdict = on_target(ours.coverage, Target(least(case, each)))
        rows.append((case.name, case.n, *compared, ours.against(bca.width), verdict))
    means = [f"{np.mean([each['bca'].coverage for each in found]):.3f}"]
    for method in reversed(BOTH):
        means.append(f"{mean_of(found, method, 20):.3f} / {width_over_bca(found, method):.2f}")
    sides = [f"{np.mean([each[m, 20].worse_side for each in found]):.3f}" for m in reversed(BOTH)]
    table(
        f"{title}: coverage / median width over BCa's, on 20 runs. {INTERVALS:,} intervals each "
        f"(± {error(0.95, INTERVALS):.3f}), and {OF_BCA} of BCa (± {error(0.93, OF_BCA):.3f})",
        ["Problem", "n", "bca", "cheap", "balanced", "Verdict"],
        [*rows, ("Mean", "", *means, ""), ("Misses on the worse side", "", "", *sides, "")],
    )


def mean_of(found, method, budget):
    return np.mean([each[method, budget].coverage for each in found])


def width_over_bca(found, method):
    return gmean([each[method, 20].width / each["bca"].width for each in found])


def no_worse_than_cheap(intervals):
    """Cheap's coverage or the level, whichever is less, less three errors of a difference."""

    def least(case, each):
        cheap = min(each["cheap", 20].coverage, 0.95)
        return cheap - 3 * np.sqrt(2) * error(cheap, intervals)

    return least


def panel(jobs):
    found = [beside_bca(case, jobs, BUDGETS) for case in problems.PANEL]
    show(
        "The problems it was tuned on",
        problems.PANEL,
        found,
        lambda case, each: 0.9 if case is problems.FAR_QUANTILE else 0.92,
    )
    normal = measure(problems.NORMAL_MEAN, 100_000, jobs, method=BOTH, budget=20)
    ours, cheap = (normal[method, 20] for method in BOTH)
    targets = [
        ("Mean coverage", mean_of(found, "balanced", 20), Target(0.945)),
        ("Width over BCa's", width_over_bca(found, "balanced"), Target(at_most=1.2)),
        ("Normal mean of 200: coverage", ours.coverage, Target(0.945, 0.96)),
        ("The same: width over cheap's", ours.width / cheap.width, Target(at_most=1.06)),
    ]
    for budget in BUDGETS:
        of_cheap = mean_of(found, "cheap", budget)
        name = f"Mean coverage on {budget} runs, where cheap has {of_cheap:.3f}"
        targets.append((name, mean_of(found, "balanced", budget), Target(of_cheap)))
    table(
        "Over all those problems",
        ["Figure", "balanced", "Verdict"],
        ((name, f"{value:.3f}", on_target(value, target)) for name, value, target in targets),
    )


def structured(jobs):
    def row(case):
        found = measure(case, INTERVALS, jobs, columns=50, method=BOTH, budget=20)
        ours, cheap = (found[method, 20] for method in BOTH)
        verdict = on_target(ours.coverage, Target(no_worse_than_cheap(INTERVALS)(case, found)))
        return case.name, case.n, f"{cheap.coverage:.3f}", ours.against(cheap.width), verdict

    table(
        f"Tiny, discrete and grouped data: coverage / width over cheap's, {INTERVALS:,} each",
        ["Problem", "n", "cheap", "balanced", "Verdict"],
        map(row, problems.STRUCTURED),
    )


def rows_off_its_runs(jobs):
    cases, intervals = [problems.PANEL[place] for place in (1, 3, 5, 6, 8, 11)], 4000
    methods = {20: ["cheap", "cheap_mean"], 201: ["normal", "percentile", "basic"]}

    def rows():
        for budget, names in methods.items():
            own = [measure(c, intervals, jobs, method=names, budget=budget) for c in cases]
            read = [other_rows(case, intervals, budget=budget) for case in cases]
            for name in names:
                before = mean_of(own, name, budget)
                now = np.mean([each[name].coverage for each in read])
                least = before - 3 * np.sqrt(2) * error(before, intervals * len(cases))
                verdict = on_target(now, Target(least), SYMMETRIC if name == "percentile" else None)
                yield name, budget, f"{before:.3f}", f"{now:.3f}", verdict

    table(
        f"Other rows: mean coverage over {len(cases)} problems, {intervals:,} intervals each",
        ["Method", "Runs", "On its own runs", "On those of balanced", "Verdict"],
        rows(),
    )


def main(jobs):
    panel(jobs)
    structured(jobs)
    rows_off_its_runs(jobs)
