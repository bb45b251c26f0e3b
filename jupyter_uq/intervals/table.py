"""The one table of methods. The magic, ``all``, the help page and the widgets all read it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from jupyter_uq.designs.balanced import Balanced
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.batches import Batch, LeaveBatch, LeaveOne, Uneven, Window, most_stretches
from jupyter_uq.designs.fifths import Fifth
from jupyter_uq.designs.folds import Fold
from jupyter_uq.designs.full import Full
from jupyter_uq.designs.grid import Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.resamples import Half, Inner, Resample, Subset
from jupyter_uq.designs.weights import Nudge, Weights
from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.intervals import (
    balanced,
    baselines,
    batches,
    bias,
    chains,
    cheap,
    layouts,
    noisy,
    overlapping,
    pooled,
    prediction,
    propagated,
)
from jupyter_uq.intervals.guide import (
    BATCHES,
    BIAS,
    CLASSICAL,
    HELD_OUT,
    JACKKNIVES,
    NEEDS_SMOOTH,
    REPLICATIONS,
    RESAMPLING,
    WINDOWS,
    Guide,
    Shortfall,
    When,
)
from jupyter_uq.intervals.layouts import with_full
from jupyter_uq.intervals.method import Family, Method
from jupyter_uq.spelling import option


def _tail_draws(alpha: float) -> int:
    """Five resamples in each tail. A percentile interval then falls short by about α/5."""
    return math.ceil(10 / alpha - 1e-9)


def _normal_draws(alpha: float) -> int:
    """A normal quantile on a variance from 50 draws falls short by under 0.007 at 95%."""
    return 50


def _default_windows(problem: Problem) -> int:
    """More than 29 hardly narrow the interval, and a short series cannot bear as many."""
    return min(29, most_stretches(problem))


def _along_chains(runs: int, problem: Problem) -> Size:
    """The chained methods share their chains, so the longest sets how many there can be."""
    levels = 3 if "bias_corrected_fib" in problem.asked else 2
    return layouts.along_chains(runs, problem, levels)


_robust = partial(Method, noisy=True, ordered=True)
_resampling = partial(_robust, reads_resamples=True)
_series = partial(Method, ordered=True)
_windowed = partial(_series, stratified=False, settings=("overlap", "parts"))
_batched = partial(_robust, settings=("parts",))
_leaving = partial(_series, settings=("parts",))
_replicated = partial(Method, noisy=True, replicates=True)
_chained = partial(
    _replicated,
    least=3,
    least_budget=80,
    allocate=_along_chains,
    tune=chains.tune,
    every_rep=True,
    stratified=False,
)
_unstratified = partial(Method, stratified=False)
_RESAMPLES = with_full(Resample.layout)
_WINDOWS = with_full(Window.layout)
_LEFT_BATCHES = with_full(LeaveBatch.layout)

_IGNORES_DATA = Shortfall(
    When.ALWAYS, "too narrow, for leaving out the data's error", "ignores-data"
)
_UNSTEADY = Shortfall(
    When.NOISY, "known to miss too often once a run's noise exceeds the data's error"
)
_DOUBLES_BIAS = Shortfall(
    When.ALWAYS, "known to double any bias, and to miss under heavy noise", "heavy-noise"
)
_TOO_NARROW = Shortfall(
    When.ALWAYS, "too narrow, for ignoring how the fit varies with the data", "baseline"
)

# The order is the order of preference when `all` cannot afford everything.
# fmt: off
_FOR_OUTPUTS = (
    Method("balanced", balanced.balanced, with_full(Balanced.layout),
           "the full data and B balanced resamples", "The default: any output, from two runs up",
           least=1, noisy=True, freedom=balanced.freedom,
           guide=Guide(RESAMPLING,
                       "Picks resamples that even each other out, and allows for skew.")),
    _replicated("pooled", pooled.pooled, Fifth.layout,
                "a sixth of the runs on the full data, the rest on fifths of it",
                "The default for a noisy model", least_budget=6, allocate=Fifth.allocate,
                sequential=True, pools_noise=True, freedom=pooled.freedom,
                guide=Guide(REPLICATIONS,
                            "Runs on all the rows and on fifths of them, and pools the two.")),
    _resampling("cheap", cheap.cheap, _RESAMPLES, "the full data and B resamples",
                "Any output, exact or noisy; the default where those above do not apply", least=1,
                guide=Guide(RESAMPLING,
                            "The spread of the resamples, widened for how few they are.")),
    _resampling("cheap_mean", cheap.cheap_mean, _RESAMPLES, "the full data and B resamples",
                "Narrower than cheap when the model is noisy",
                guide=Guide(RESAMPLING,
                            "Like cheap, but measures the spread about the resamples' own mean.",
                            twin_of="cheap")),
    _batched("batching", batches.batching, Batch.layout, "B batches",
             "Plenty of rows, or simulation noise dominates", pools_noise=True,
             guide=Guide(BATCHES, "Averages the batches, so any bias of a small batch stays in.")),
    _batched("sectioning", batches.sectioning, layouts.sections, "the full data and B batches",
             "Batching, when small batches are biased", tolerates_bias=True,
             guide=Guide(BATCHES, "Centres on the full data, so a batch's bias matters less.")),
    _batched("hybrid", batches.hybrid, layouts.sections, "the full data and B batches",
             "The centre of sectioning with the width of batching",
             guide=Guide(BATCHES, "The centre of sectioning with the width of batching.",
                         twin_of="sectioning")),
    _windowed("overlapping", overlapping.overlapping, _WINDOWS, "the full data and B windows",
              "The default for a time series", least=1, most_unasked=_default_windows,
              guide=Guide(WINDOWS, "Weighs the windows so as to get the most from few runs.")),
    _windowed("overlapping_sectioning", overlapping.overlapping_sectioning, _WINDOWS,
              "the full data and B windows", "The classical use of the same windows", least=1,
              needs_long_pieces=False,
              guide=Guide(WINDOWS, "Centres on the full data. Wider, and safer on a short series.",
                          twin_of="overlapping")),
    _windowed("overlapping_batching", overlapping.overlapping_batching, Window.layout, "B windows",
              "Overlapping batches with no run on the full data", needs_long_pieces=False,
              guide=Guide(WINDOWS, "Centres on the windows' average.", twin_of="overlapping")),
    _leaving("batched_jackknife", batches.batched_jackknife, _LEFT_BATCHES,
             "the full data and B runs without one batch",
             "A smooth output whose model needs most of the rows", every_draw=True,
             guide=Guide(JACKKNIVES, "Leaves out one batch at a time, and corrects for bias.",
                         shortfall=NEEDS_SMOOTH)),
    _leaving("batched_jackknife_mean", batches.batched_jackknife_mean, LeaveBatch.layout,
             "B runs without one batch", "The same with no run on the full data", every_draw=True,
            guide=Guide(JACKKNIVES, "Leaves out one batch at a time, with no run on the full data.",
                         twin_of="batched_jackknife", shortfall=NEEDS_SMOOTH)),
    _leaving("skew_jackknife", batches.skew_jackknife, _LEFT_BATCHES,
             "the full data and B runs without one batch",
             "A smooth output of a small, skewed sample; not quantiles", least=3, every_draw=True,
             guide=Guide(JACKKNIVES, "Leaves out one batch at a time, and allows for skew.",
                         shortfall=NEEDS_SMOOTH)),
    Method("cheap_subsampling", cheap.cheap, with_full(Subset.layout),
           "the full data and B subsets", "The model needs most of the rows, and none twice",
           least=1, noisy=True, settings=("subsample",),
           guide=Guide(RESAMPLING, "Draws subsets, so that no run gets a row twice.")),
    Method("cheap_weighted", cheap.cheap, with_full(Weights.layout),
           "the full data and B weightings", "The model takes weights and needs every row",
           least=1, noisy=True, settings=("concentration",),
           guide=Guide(RESAMPLING, "Keeps every row, and gives each a random weight.")),
    _series("uneven_batching", batches.uneven_batching, Uneven.layout, "B unequal batches",
            "Batches must differ in size", settings=("fractions", "parts"),
            guide=Guide(BATCHES, "Batching on batches of unequal sizes.", twin_of="batching")),
    _robust("hulc", batches.hulc, layouts.hull, "6 batches at 95%",
            "The output is far from normal but as often too high as too low", every_draw=True,
            least_at_level=batches.hulc_batches, has_stderr=False, ranks=True,
            guide=Guide(BATCHES,
                        "From the lowest batch to the highest. Wide, but needs no bell shape.")),
    _replicated("variance_bootstrap", noisy.variance_bootstrap, _RESAMPLES,
                "a third of the runs on the full data; B resamples × R",
                "A noisy model and hundreds of runs", allocate=layouts.third_on_full, ordered=True,
                reads_resamples=True,
                guide=Guide(REPLICATIONS, "Takes the noise out of the resamples' spread.")),
    _replicated("subsampling", noisy.variance_bootstrap, with_full(Resample.small_layout),
                "the same, with small resamples", "A noisy model and large data sets",
                allocate=layouts.third_on_full, settings=("subsample",),
                guide=Guide(REPLICATIONS,
                            "Uses small resamples, whose spread stands out from the noise.")),
    _replicated("crude", noisy.crude, Full.layout, "every run on the full data",
                "To see what ignoring the data's error does", least=1, allocate=layouts.all_on_full,
                ordered=True, caveat="counts simulation error only, not the error of the data",
                guide=Guide(REPLICATIONS,
                            "The usual interval of a simulation, which takes the data as exact.",
                            shortfall=_IGNORES_DATA)),
    _replicated("non_nested", noisy.non_nested, Resample.layout, "B resamples × 2",
                "Mild noise and a hundred resamples or more", enough=_normal_draws,
                allocate=layouts.replicated(2), ordered=True, every_rep=True,
                negative_stand_in="the uncorrected variance", reads_resamples=True,
                guide=Guide(REPLICATIONS,
                            "Two runs a resample, whose noise cancels in their product.",
                            shortfall=_UNSTEADY)),
    _replicated("nested", noisy.nested, Resample.layout, "B resamples × R",
                "A baseline for non_nested; too wide", enough=_normal_draws,
                allocate=layouts.replicated(2), ordered=True, reads_resamples=True,
                guide=Guide(REPLICATIONS,
                            "Counts the noise as the data's error, so it is too wide.",
                            twin_of="non_nested")),
    _chained("bias_corrected", bias.bias_corrected, layouts.chains(2), "a pilot; B chains × 2 × R",
             "A noisy model whose bias matters, and about 1,000 runs",
             guide=Guide(BIAS, "Estimates the bias that limited data cause, and removes it.")),
    _chained("bias_corrected_fib", bias.bias_corrected_fib, layouts.chains(3),
             "a pilot; B chains × 3 × R", "The same by an iterated bootstrap; noisier",
             guide=Guide(BIAS, "Removes the bias by resampling once more.",
                         twin_of="bias_corrected")),
    _chained("bias_corrected_hoif", bias.bias_corrected_hoif, layouts.chains(2),
             "a pilot; B chains × 2 × R", "The same by influence functions; noisier",
             guide=Guide(BIAS, "Removes the bias by each row's influence.",
                         twin_of="bias_corrected")),
    _chained("influence", bias.influence, layouts.chains(2), "a pilot; B chains × 2 × R",
             "To see which rows matter; no correction", enough=_normal_draws,
             prone_to=("many-rows",),
             guide=Guide(BIAS, "Measures how much each row matters, and corrects nothing.")),
    _replicated("inflated", bias.inflated, Resample.layout, "B resamples × 10",
                "A baseline for bias_corrected; it doubles the bias", enough=_normal_draws,
                allocate=layouts.replicated(10), mild_noise=True, reads_resamples=True,
                guide=Guide(REPLICATIONS, "Centres on the average of the resamples.",
                            shortfall=_DOUBLES_BIAS)),
    _resampling("normal", baselines.normal, _RESAMPLES, "the full data and 50 resamples or more",
                "A classical baseline", enough=_normal_draws,
                guide=Guide(CLASSICAL, "The estimate, give or take the resamples' spread.")),
    _resampling("percentile", baselines.percentile, _RESAMPLES,
                "the full data and 200 resamples or more", "The classical bootstrap",
                enough=_tail_draws, ranks=True,
                guide=Guide(CLASSICAL, "The middle of the resamples, with the tails cut off.")),
    _resampling("basic", baselines.basic, _RESAMPLES, "the full data and 200 resamples or more",
                "A classical baseline; noise throws its centre off", enough=_tail_draws,
                mild_noise=True,
                guide=Guide(CLASSICAL, "The percentile interval, mirrored about the estimate.")),
    Method("jackknife", baselines.jackknife, with_full(LeaveOne.layout), "n + 1 runs",
           "A smooth output and few rows", every_draw=True,
           guide=Guide(JACKKNIVES, "Leaves out every row in turn.", shortfall=NEEDS_SMOOTH)),
    Method("delta", baselines.delta, with_full(Nudge.layout), "n + 1 weighted runs",
           "A baseline for outputs that are smooth in the weights", every_draw=True,
           guide=Guide(JACKKNIVES, "Nudges the weight of every row in turn.",
                       shortfall=NEEDS_SMOOTH)),
    Method("bca", baselines.bca, with_full(LeaveOne.layout, Resample.layout),
           "n + 1 runs and 200 resamples or more", "Runs are cheap and the output is skewed",
           enough=_tail_draws, ranks=True,
           guide=Guide(CLASSICAL, "The percentile interval, adjusted for bias and skew.")),
    Method("studentized", baselines.studentized, with_full(Inner.layout, Resample.layout),
           "200 resamples or more, each resampled up to 25 times", "Runs are nearly free",
           enough=_tail_draws, settings=("inner",),
           guide=Guide(CLASSICAL, "Resamples each resample, to allow for skew.")),
    Method("half_sampling", cheap.cheap_mean, with_full(Half.layout),
           "the full data and B halves", "Repeated rows mislead the model, as in cross-validation",
           noisy=True, only_if_named=True,
           guide=Guide(RESAMPLING, "Gives each run half of the rows, and none twice.")),
    _series("propagated", propagated.propagated, _RESAMPLES, "the centres and B draws",
            "The default for inputs that are distributions", least=1, only_if_named=True,
            guide=Guide(RESAMPLING, "Follows the runs' own spread, and their skew if it shows.")),
)
_FOR_PREDICTION_ERROR = (
    _unstratified("out_of_bag", prediction.out_of_bag, layouts.training(2), "B chains of 2 fits",
                  "The default for prediction error", least=10, settings=("tails",),
                  prone_to=("steep-learning", "equal-tails"),
                  guide=Guide(HELD_OUT,
                      "Allows for how the fit varies with the data, and for rare large losses.")),
    _unstratified("loo_bootstrap", prediction.mean_loss, layouts.training(1), "B fits to resamples",
                  "A baseline for prediction error; too high and too narrow", least=10,
                  prone_to=("steep-learning", "baseline"),
                  guide=Guide(HELD_OUT,
                              "Averages each row's loss over the resamples that left it out.",
                              shortfall=_TOO_NARROW)),
    _unstratified("repeated_cv", prediction.mean_loss, Fold.layout, "repeats of 10 folds",
                  "A baseline for prediction error; too narrow", settings=("folds",),
                  prone_to=("baseline",),
                  guide=Guide(HELD_OUT, "Ordinary cross-validation, repeated.",
                              shortfall=_TOO_NARROW)),
)
# fmt: on


def _default_for_outputs(problem: Problem) -> str:
    if problem.thinning or not all(group.has_rows for group in problem.groups):
        return _fallback_for_outputs(problem)
    if problem.noisy:
        return "pooled"
    return "overlapping" if problem.ordered else "balanced"


def _fallback_for_outputs(problem: Problem) -> str:
    if not problem.has_data:
        return "crude"
    if problem.stated and not problem.noisy:
        return "propagated"
    if problem.ordered and not problem.noisy:
        return "overlapping"
    return "cheap"


OUTPUTS = Family(
    "run",
    "%%uq",
    {method.name: method for method in _FOR_OUTPUTS},
    _default_for_outputs,
    _fallback_for_outputs,
)
PREDICTION_ERROR = Family(
    "prediction_error",
    "%%uq_error",
    {method.name: method for method in _FOR_PREDICTION_ERROR},
    lambda problem: "out_of_bag",
    lambda problem: "out_of_bag",
)
FAMILIES = {family.function: family for family in (OUTPUTS, PREDICTION_ERROR)}
METHODS = {**OUTPUTS.methods, **PREDICTION_ERROR.methods}


def worth_comparing(problem: Problem) -> list[str]:
    """The method that ``auto`` chose for this problem, and a few that work in other ways."""
    if not problem.has_data:
        return list(problem.asked)
    textbook = "batching" if problem.noisy or problem.ordered else "percentile"
    return list(dict.fromkeys([*problem.asked, "cheap", "sectioning", textbook]))


def by_input_method(name: str, problem: Problem) -> Method:
    """The runs that split the variance by input take their share of a budget as a method would."""
    return replace(
        METHODS["cheap_mean"],
        name=name,
        layout=with_full(Resample.layout_by_input),
        replicates=problem.noisy and problem.reps != 1,
    )


def owner_of(design: Design) -> Method:
    """The method that a design which stands in for resamples was made for."""
    return METHODS["balanced" if isinstance(design, Balanced) else "pooled"]


# The methods that remedies point to, for runs with no joins and with no repeated rows.
WITHOUT_JOINS = "overlapping"
WITHOUT_REPEATS = "half_sampling"


def ranking_budget(alpha: float) -> int:
    """The runs that it takes to trust an interval which only ranks the outputs."""
    return METHODS["percentile"].enough(alpha) + 1


def family_of(name: str) -> Family:
    """The family that has this method."""
    return next(family for family in FAMILIES.values() if name in family.methods)


def lookup(name: str, family: Family) -> Method:
    """The family's method of that name, or an error that says where to find it."""
    if name in family.methods:
        return family.methods[name]
    if name in METHODS:
        home = family_of(name)
        raise UQError(
            f"{name} is a method of {home.magic} and {home.function}. "
            f"Choose one of {', '.join(family.methods)}."
        )
    known = [*family.methods, "auto", "all"]
    advice = did_you_mean(name, known, "jupyter_uq.methods() lists them.")
    raise UQError(f"There is no method {name!r}. {_known_as(name, family) or advice}")


def _known_as(name: str, family: Family) -> str:
    """Advice for the name that textbooks or other libraries give a method."""
    word = name.lower().replace("-", "_")
    if word in ("default", "best"):
        return f"Use {option('method', 'auto')}."
    if family is PREDICTION_ERROR:
        if word in ("cv", "kfold", "cross_validation"):
            return f"Use {option('method', 'repeated_cv')}."
        if word in ("bootstrap", "boot", "oob"):
            return f"Use {option('method', 'out_of_bag')}."
    elif word in ("bootstrap", "boot", "bootstrapping", "resample", "resampling", "efron"):
        return (
            f"For a bootstrap that needs few runs, use {option('method', 'cheap')}. For the "
            f"textbook one, use {option('method', 'percentile')} with {option('budget', 1000)}."
        )
    elif word in ("block", "block_bootstrap", "moving_block", "stationary"):
        return f"Use {option('method', 'cheap')} with {option('ordered', True)}."
    elif word in ("t", "bootstrap_t", "student"):
        return f"Use {option('method', 'studentized')} with {option('budget', 6000)}."
    elif word in ("loo", "leave_one_out"):
        return f"Use {option('method', 'jackknife')}, with a budget above the number of rows."
    return ""
