"""The one table of methods. The magic, ``all``, the help page and the widgets all read it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from jupyter_uq.designs.base import Problem, Size
from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.intervals import baselines, batches, bias, cheap, noisy, overlapping, prediction
from jupyter_uq.intervals import layouts as use
from jupyter_uq.intervals.layouts import Layout, with_full
from jupyter_uq.intervals.samples import Evidence, Interval


@dataclass(frozen=True)
class Method:
    name: str
    formula: Callable[[Evidence, float], Interval]
    layout: Layout
    needs: str  # its runs, in words
    when: str  # when to choose it
    least: int = 2  # the fewest draws that define it
    enough: Callable[[float], int] = lambda alpha: 0  # draws it needs to be trusted at that α
    noisy: bool = False  # valid when the model is noisy
    mild_noise: bool = False  # it falls short under heavy noise, so then it runs only if named
    ordered: bool = False  # valid on a time series
    stratified: bool = True
    replicates: bool = False  # needs replications of each evaluation, so it is for noisy models
    allocate: Callable[[int, Problem], Size] | None = None  # splits its runs by its own rule
    least_budget: int = 1
    every_draw: bool = False  # one missing evaluation leaves it undefined
    every_rep: bool = False  # one missing replication spoils the evaluation
    settings: tuple[str, ...] = ()
    predictive: bool = False  # for prediction_error, not for run
    caveat: str = ""  # why it is not an interval for the true value, if it is not


def _tail_draws(alpha: float) -> int:
    """Five resamples in each tail. A percentile interval then falls short by about α/5."""
    return math.ceil(10 / alpha - 1e-9)


def _normal_draws(alpha: float) -> int:
    """A normal quantile on a variance from 50 draws falls short by under 0.007 at 95%."""
    return 50


_robust = partial(Method, noisy=True, ordered=True)
_series = partial(Method, ordered=True)
_windowed = partial(_series, stratified=False, settings=("overlap",))
_replicated = partial(Method, noisy=True, replicates=True)
_chained = partial(
    _replicated,
    least=3,
    least_budget=80,
    allocate=use.along_chains,
    every_rep=True,
    stratified=False,
)
_predictive = partial(Method, predictive=True, stratified=False)
_RESAMPLES = with_full(use.resamples)

# The order is the order of preference when `all` cannot afford everything.
# fmt: off
_TABLE = (
    _robust("cheap", cheap.cheap, _RESAMPLES, "the full data and B resamples",
            "The default: any output, from two runs up", least=1),
    _robust("cheap_mean", cheap.cheap_mean, _RESAMPLES, "the full data and B resamples",
            "Narrower than cheap when the model is noisy"),
    _robust("batching", batches.batching, use.batches, "B batches",
            "Plenty of rows, or simulation noise dominates"),
    _robust("sectioning", batches.sectioning, use.sections, "the full data and B batches",
            "Batching, when small batches are biased"),
    _robust("hybrid", batches.hybrid, use.sections, "the full data and B batches",
            "The centre of sectioning with the width of batching"),
    _windowed("overlapping", overlapping.overlapping, with_full(use.windows),
              "the full data and B windows", "The default for a time series", least=1),
    _windowed("overlapping_sectioning", overlapping.overlapping_sectioning, with_full(use.windows),
              "the full data and B windows", "The classical use of the same windows", least=1),
    _windowed("overlapping_batching", overlapping.overlapping_batching, use.windows, "B windows",
              "Overlapping batches with no run on the full data"),
    _series("batched_jackknife", batches.batched_jackknife, with_full(use.left_batches),
            "the full data and B runs without one batch",
            "A smooth output whose model needs most of the rows", every_draw=True),
    _series("batched_jackknife_mean", batches.batched_jackknife_mean, use.left_batches,
            "B runs without one batch", "The same with no run on the full data", every_draw=True),
    _series("skew_jackknife", batches.skew_jackknife, with_full(use.left_batches),
            "the full data and B runs without one batch",
            "A smooth output of a small, skewed sample; not quantiles", least=3, every_draw=True),
    Method("cheap_subsampling", cheap.cheap, with_full(use.subsets),
           "the full data and B subsets", "Repeated rows mislead the model, as in cross-validation",
           least=1, noisy=True, settings=("subsample",)),
    Method("cheap_weighted", cheap.cheap, with_full(use.weightings),
           "the full data and B weightings", "The model takes weights and needs every row",
           least=1, noisy=True, settings=("concentration",)),
    _series("uneven_batching", batches.uneven_batching, use.uneven_batches, "B unequal batches",
            "Batches must differ in size", settings=("fractions",)),
    _robust("hulc", batches.hulc, use.hull, "6 batches at 95%",
            "The output is far from normal but as often too high as too low", every_draw=True),
    _replicated("variance_bootstrap", noisy.variance_bootstrap, _RESAMPLES,
                "a third of the runs on the full data; B resamples × R",
                "A noisy model and hundreds of runs", allocate=use.third_on_full, ordered=True),
    _replicated("subsampling", noisy.variance_bootstrap, with_full(use.small_resamples),
                "the same, with small resamples", "A noisy model and large data sets",
                allocate=use.third_on_full, settings=("subsample",)),
    _replicated("crude", noisy.crude, use.full, "every run on the full data",
                "To see what ignoring the data's error does", least=1, allocate=use.all_on_full,
                ordered=True, caveat="counts simulation error only, not the error of the data"),
    _replicated("non_nested", noisy.non_nested, use.resamples, "B resamples × 2",
                "Mild noise and a hundred resamples or more", enough=_normal_draws,
                allocate=use.replicated(2), ordered=True, every_rep=True),
    _replicated("nested", noisy.nested, use.resamples, "B resamples × R",
                "A baseline for non_nested; too wide", enough=_normal_draws,
                allocate=use.replicated(2), ordered=True),
    _chained("bias_corrected", bias.bias_corrected, use.chains(2), "a pilot; B chains × 2 × R",
             "A noisy model whose bias matters, and about 1,000 runs"),
    _chained("bias_corrected_fib", bias.bias_corrected_fib, use.chains(3),
             "a pilot; B chains × 3 × R", "The same by an iterated bootstrap; noisier"),
    _chained("bias_corrected_hoif", bias.bias_corrected_hoif, use.chains(2),
             "a pilot; B chains × 2 × R", "The same by influence functions; noisier"),
    _chained("influence", bias.influence, use.chains(2), "a pilot; B chains × 2 × R",
             "To see which rows matter; no correction", enough=_normal_draws),
    _replicated("inflated", bias.inflated, use.resamples, "B resamples × 10",
                "A baseline for bias_corrected; it doubles the bias", enough=_normal_draws,
                allocate=use.replicated(10), mild_noise=True),
    _robust("normal", baselines.normal, _RESAMPLES, "the full data and 50 resamples or more",
            "A classical baseline", enough=_normal_draws),
    _robust("percentile", baselines.percentile, _RESAMPLES,
            "the full data and 200 resamples or more", "The classical bootstrap",
            enough=_tail_draws),
    _robust("basic", baselines.basic, _RESAMPLES, "the full data and 200 resamples or more",
            "A classical baseline; noise throws its centre off", enough=_tail_draws,
            mild_noise=True),
    Method("jackknife", baselines.jackknife, with_full(use.each_unit("leave_one")), "n + 1 runs",
           "A smooth output and few rows", every_draw=True),
    Method("delta", baselines.delta, with_full(use.each_unit("nudge")), "n + 1 weighted runs",
           "A baseline for outputs that are smooth in the weights", every_draw=True),
    Method("bca", baselines.bca, with_full(use.each_unit("leave_one"), use.resamples),
           "n + 1 runs and 200 resamples or more", "Runs are cheap and the output is skewed",
           enough=_tail_draws),
    Method("studentized", baselines.studentized, with_full(use.inner_resamples, use.resamples),
           "200 resamples or more, each resampled up to 25 times", "Runs are nearly free",
           enough=_tail_draws, settings=("inner",)),
    _predictive("out_of_bag", prediction.out_of_bag, use.training(2), "B chains of 2 fits",
                "The default for prediction error", least=10, settings=("tails",)),
    _predictive("loo_bootstrap", prediction.mean_loss, use.training(1), "B fits to resamples",
                "A baseline for prediction error; too high and too narrow", least=10),
    _predictive("repeated_cv", prediction.mean_loss, use.folds, "repeats of 10 folds",
                "A baseline for prediction error; too narrow", settings=("folds",)),
)
# fmt: on

METHODS = {method.name: method for method in _TABLE}


def family(predictive: bool) -> dict[str, Method]:
    """The methods of ``prediction_error``, or those of ``run``."""
    return {name: method for name, method in METHODS.items() if method.predictive == predictive}


def lookup(name: str, predictive: bool = False) -> Method:
    known = family(predictive)
    if name in known:
        return known[name]
    if name in METHODS:
        home = "%%uq_error and prediction_error" if METHODS[name].predictive else "%%uq and run"
        raise UQError(f"{name} is a method of {home}. Choose one of {', '.join(known)}.")
    advice = did_you_mean(name, [*known, "auto", "all"], "jupyter_uq.methods() lists them.")
    raise UQError(f"There is no method {name!r}. {advice}")
