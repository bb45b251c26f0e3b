"""Lam, Cheap Bootstrap for Input Uncertainty Quantification."""

from functools import partial

import jupyter_uq
from benchmarks.studies._report import (
    COMPARISON,
    Explained,
    Published,
    Target,
    compared,
    covers,
    measured,
    table,
)
from jupyter_uq import examples

DRAWS = (2, 5, 10, 20)
# Coverage and width at each B. The paper's "Sectioning" is batching, and its columns for the basic
# and percentile intervals are taken with their headings exchanged.
QUEUE = {
    "cheap": [(0.96, 2.77), (0.96, 1.78), (0.95, 1.61), (0.95, 1.52)],
    "cheap_mean": [(0.94, 6.46), (0.94, 1.71), (0.93, 1.47), (0.94, 1.37)],
    "batching": [(0.95, 6.33), (0.94, 1.60), (0.94, 1.33), (0.94, 1.28)],
    "percentile": [(0.31, 0.34), (0.68, 0.71), (0.82, 0.94), (0.90, 1.09)],
    "basic": [(0.27, 0.34), (0.53, 0.71), (0.67, 0.94), (0.74, 1.09)],
}
NETWORK = {"cheap": (0.97, 0.96, 0.96, 0.96), "batching": (0.95, 0.96, 0.94, 0.38)}
COLLAPSE = Explained("a batch has one to three rows, as in the paper", Target(at_least=0.38))


def by_draws(study, example, methods, trials):
    """Each method's figures at each B. Batching alone has no run on the full data."""
    found = {}
    for names, extra in [([m for m in methods if m != "batching"], 1), (["batching"], 0)]:
        budgets = [B + extra for B in DRAWS]
        result = study(example, method=names, budget=budgets, trials=trials, reps=1)
        found |= {name: [measured(result, name, budget) for budget in budgets] for name in names}
    return found


def queue_rows(study):
    found = by_draws(study, examples.queue_wait(replications=50), QUEUE, 3000)
    for method, figures in QUEUE.items():
        for B, ours, paper in zip(DRAWS, found[method], figures, strict=True):
            yield method, B, *compared(ours, Published(*paper, trials=1000))


def replicated_rows(study):
    for method, budget in [("cheap", 300), ("batching", 250)]:
        result = study(examples.queue_wait(), method=method, budget=budget, trials=1000, reps=50)
        paper = Published(*QUEUE[method][DRAWS.index(5)], trials=1000)
        yield method, 5, *compared(measured(result, method), paper)


def network_rows(study):
    found = by_draws(study, examples.network_thirteen_inputs(replications=50), NETWORK, 400)
    for method, coverages in NETWORK.items():
        for B, ours, paper in zip(DRAWS, found[method], coverages, strict=True):
            reason = COLLAPSE if (method, B) == ("batching", 20) else None
            yield method, B, paper, ours, covers(ours.coverage, ours.coverage_se, explained=reason)


def thousand_run_rows(study):
    methods = ["cheap", "batching", "variance_bootstrap", "subsampling", "crude"]
    result = study(examples.queue_wait(), method=methods, budget=1000, trials=400)
    for method in methods:
        ours = measured(result, method)
        if method == "crude":  # there for contrast: it leaves out the data's error
            yield method, ours, ""
        else:
            yield method, ours, covers(ours.coverage, ours.coverage_se)


def _study(jobs, e, **options):
    return jupyter_uq.coverage(
        e.model, e.sample, e.truth, seed=1, jobs=jobs, progress=False, **e.options, **options
    )


def main(jobs):
    study, headings = partial(_study, jobs), ["Method", "B", *COMPARISON]
    table("Table 1, the queue: coverage / width at 95%, 3,000 trials", headings, queue_rows(study))
    table("The same with reps=50, 1,000 trials", headings, replicated_rows(study))
    table(
        "After Table 2, our network with thirteen inputs: coverage / width, 400 trials",
        ["Method", "B", "Paper's coverage", "Ours", "Covers"],
        network_rows(study),
    )
    table(
        "The queue on 1,000 single replications: coverage / width, 400 trials",
        ["Method", "Ours", "Covers"],
        thousand_run_rows(study),
    )
