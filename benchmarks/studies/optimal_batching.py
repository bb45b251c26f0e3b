"""He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models."""

import warnings
from functools import partial

import numpy as np

import jupyter_uq
from benchmarks.studies._report import (
    COMPARISON,
    Explained,
    Measured,
    Published,
    Target,
    compared,
    covers,
    measured,
    table,
)
from jupyter_uq import examples

BUDGETS = (6, 12, 17)
# Coverage and half-width at each budget.
LOGNORMAL = {
    "batching": [(0.900, 0.078), (0.900, 0.071), (0.900, 0.070)],
    "uneven_batching": [(0.900, 0.078), (0.899, 0.071), (0.900, 0.070)],
    "cheap": [(0.894, 0.078), (0.896, 0.072), (0.899, 0.071)],
    "overlapping": [(0.905, 0.082), (0.911, 0.076), (0.913, 0.075)],
    "overlapping_sectioning": [(0.907, 0.086), (0.903, 0.080), (0.903, 0.079)],
}
QUEUE = {
    "batching": [(0.897, 0.120), (0.897, 0.114), (0.893, 0.115)],
    "uneven_batching": [(0.897, 0.116), (0.897, 0.116), (0.891, 0.115)],
    "overlapping": [(0.901, 0.123), (0.904, 0.113), (0.903, 0.110)],
    "overlapping_sectioning": [(0.905, 0.131), (0.903, 0.121), (0.900, 0.120)],
}
# Coverage at 6 and 17 runs.
LOGISTIC = {"batching": (0.895, 0.858), "cheap": (0.901, 0.897), "overlapping": (0.897, 0.896)}
NETWORK = {"batching": (0.902, 0.891), "cheap": (0.893, 0.889), "overlapping": (0.915, 0.907)}
MISPRINT = Explained("the paper repeats its width for K = 12", Published(0.897, 0.120, 100_000))
PENALTY = Explained("the penalty biases small batches, as in the paper", Target(at_least=0.83))


def quantile_rows(study, example, published, explained):
    result = study(
        example.model,
        example.sample,
        example.truth,
        method=[*published],
        budget=BUDGETS,
        trials=4000,
        **example.options,
    )
    for method, figures in published.items():
        for K, paper in zip(BUDGETS, figures, strict=True):
            ours = measured(result, method, K).halved()
            reason = explained.get((method, K))
            yield method, K, *compared(ours, Published(*paper, trials=100_000), reason)


def over_coefficients(result, method, K):
    """A trial's ten intervals are correlated, so the error comes from the trials' means."""
    chosen = result.sel({"method": method, "budget": K})
    held = ((chosen.lower <= chosen.truth) & (chosen.truth <= chosen.upper)).mean("output")
    half = ((chosen.upper - chosen.lower) / 2).mean("output")
    figures = [(x.mean(), x.std(ddof=1) / np.sqrt(x.size)) for x in (held.values, half.values)]
    return Measured(*np.ravel(figures))


def logistic_rows(study):
    # A penalty's bias over the standard error goes as ridge/√n: 0.2 stands for 1 on 500,000 rows.
    for ridge in (0.0, 0.2):
        e = examples.logistic_regression(20_000, ridge=ridge)
        result = study(e.model, e.sample, e.truth, method=[*LOGISTIC], budget=[6, 17], trials=250)
        for method, coverages in LOGISTIC.items():
            for K, paper in zip((6, 17), coverages, strict=True):
                ours = over_coefficients(result, method, K)
                reason = PENALTY if ridge and (method, K) == ("batching", 17) else None
                met = covers(ours.coverage, ours.coverage_se, 0.9, reason)
                yield ridge, method, K, paper, ours, met


def network_rows(study):
    e = examples.network_one_input(replications=1000)
    with warnings.catch_warnings():  # the paper too treats a mean of 1,000 replications as exact
        warnings.filterwarnings("ignore", r"\[noisy\]")
        result = study(e.model, e.sample, e.truth, method=[*NETWORK], budget=[6, 17], trials=300)
    for method, coverages in NETWORK.items():
        for K, paper in zip((6, 17), coverages, strict=True):
            ours = measured(result, method, K).halved()
            yield method, K, paper, ours, covers(ours.coverage, ours.coverage_se, 0.9)


def main(jobs):
    study = partial(jupyter_uq.coverage, level=0.9, seed=1, jobs=jobs, progress=False)
    headings = ["Method", "K", *COMPARISON]
    table(
        "Table 1, lognormal quantile: coverage / half-width at 90%, 4,000 trials",
        headings,
        quantile_rows(study, examples.lognormal_quantile(), LOGNORMAL, {}),
    )
    table(
        "Table 2, M/M/1 quantile: coverage / half-width at 90%, 4,000 trials",
        headings,
        quantile_rows(study, examples.queue_quantile(), QUEUE, {("uneven_batching", 6): MISPRINT}),
    )
    table(
        "After Table 3, logistic regression on 20,000 rows: coverage / half-width, 250 trials",
        ["Ridge", "Method", "K", "Paper's coverage", "Ours", "Covers"],
        logistic_rows(study),
    )
    table(
        "After Table 5, our network with one input: coverage / half-width, 300 trials",
        ["Method", "K", "Paper's coverage", "Ours", "Covers"],
        network_rows(study),
    )
