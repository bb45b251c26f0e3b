"""Whether outputs are missing, infinite, random or suspiciously not, out of bounds, or p-values."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.remedies import can_use, could_stratify
from jupyter_uq.designs.full import FULL
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.apply import beyond_bounds
from jupyter_uq.intervals.table import METHODS, OUTPUTS, ranking_budget
from jupyter_uq.results import variance
from jupyter_uq.results.advice import with_range
from jupyter_uq.results.analysis import Analysis

_RARE = 0.002  # the chance of such agreement, below which it is put down to a fixed seed
_P_VALUE = re.compile(r"(?<![a-z])p[_-]?val(ue)?s?(?![a-z])", re.IGNORECASE)
_DOMINATES = 0.5  # of the variance


@check(Stage.RESULT, "whether an output is missing in some runs", OUTPUTS)
def missing_output(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    runs = analysis.runs
    gaps = np.isnan(runs.value[~runs.failed])
    if not gaps.any():
        return
    on_full = runs.design[~runs.failed] == FULL.name
    if on_full.any():
        where, undefined = "on the full data", gaps[on_full].all(axis=0)
    else:
        where, undefined = "in any run", gaps.all(axis=0)
    if outputs := analysis.named(undefined):
        labels = listed(map(repr, outputs))
        yield note("missing-output/always", outputs=outputs, labels=labels, where=where)
    absent = np.where(undefined, 0, gaps.sum(axis=0))
    if outputs := analysis.named(absent):
        yield note(
            "missing-output",
            outputs=outputs,
            remedies=["strata" if could_stratify(analysis) else "merge"],
            labels=listed(map(repr, outputs)),
            absent=f"up to {absent.max():,}" if len(outputs) > 1 else f"{absent.max():,}",
            runs=counted(len(runs), "run"),
        )


@check(Stage.RESULT, "whether an output is infinite in some runs", OUTPUTS)
def infinite_output(evidence: Evidence) -> Iterator[Note]:
    """Dropping the infinite values drops the extremes, so it is never done in silence."""
    analysis = evidence.analysis
    runs, spec = analysis.runs, analysis.spec
    if not np.isinf(runs.value).any():
        return
    methods, infinite = [], np.zeros(runs.value.shape, dtype=bool)
    for name, grids in spec.plan.methods.items():
        places = np.concatenate([runs.positions(grid).ravel() for grid in grids])
        places = places[places >= 0]
        if not analysis.ranks(name) and np.isinf(runs.value[places]).any():
            methods.append(name)
            infinite[places] = np.isinf(runs.value[places])
    if outputs := analysis.named(infinite.sum(axis=0)):
        ranking = next(filter(analysis.ranks, spec.plan.methods), None)
        remedy = "ranked" if ranking else "rank"
        yield note(
            "infinite-output",
            methods=methods,
            outputs=outputs,
            remedies=["noisy" if spec.problem.noisy else remedy],
            ranking=ranking,
            output=analysis.which(outputs),
            runs=counted(int(infinite.any(axis=1).sum()), "run"),
            enough=ranking_budget(spec.confidence.alpha),
        )


@check(Stage.RESULT, "whether the model draws random numbers", OUTPUTS)
def noisy(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    spec = analysis.spec
    methods = [name for name in spec.plan.methods if not METHODS[name].replicates]
    if spec.problem.noisy or not methods or not analysis.runs.drew.any():
        return
    invalid = [name for name in methods if not METHODS[name].noisy]
    verb = "is" if len(invalid) == 1 else "are"
    and_invalid = f", and {listed(invalid)} {verb} not valid" if invalid else ""
    yield note("noisy", methods=methods, and_invalid=and_invalid)


@check(Stage.RESULT, "whether replications differ", OUTPUTS)
def fixed_seed(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    spec = analysis.spec
    if any(finding.code == "fixed-seed" for finding in spec.findings):  # which names the line
        return
    if not (spec.options.get("noisy") or (spec.problem.noisy and analysis.runs.drew.any())):
        return
    repeated = [g for g in set(spec.plan.grids) if g.reps > 1 and g.design.reps_share_rows]
    gaps = [np.diff(analysis.runs.array(grid), axis=1).ravel() for grid in repeated]
    known = [gap[~np.isnan(gap)] for gap in gaps]
    if any(gap.any() for gap in known):
        return
    if spec.plan.methods[analysis.headline][-1].design.reps_share_rows:
        if sum(map(len, known)) < 4:
            return
    elif _chance_of_a_tie(analysis) ** (sum(map(len, known)) / len(analysis.labels)) > _RARE:
        return  # few runs had the very same rows, and those may have agreed by chance
    # If all runs agree, as they may for a rare event, replications prove nothing by agreeing.
    values = analysis.runs.value
    if len(spec.plan.grids) == 1 or np.any(np.fmax.reduce(values) > np.fmin.reduce(values)):
        yield note("fixed-seed")


def _chance_of_a_tie(analysis: Analysis) -> float:
    """That two runs give the same outputs, going by those whose rows differ.

    The noise may be much less than their spread, so whole numbers count as likely to tie.
    """
    runs = analysis.runs
    values = runs.value[(runs.design != FULL.name) & ~runs.failed]
    if not len(values):
        return 1.0
    counts = np.unique(values, axis=0, return_counts=True)[1]
    ties, pairs = np.sum(counts * (counts - 1)), len(values) * (len(values) - 1)
    if np.all(values == np.round(values)):
        return max((ties + 2) / (pairs + 2), 1 / (1 + np.ptp(values, axis=0).max() / 10))
    return float(ties / pairs) if pairs else 1.0


@check(Stage.RESULT, "whether noise is most of the variance", OUTPUTS)
def noise_dominates(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    headline = METHODS[analysis.headline]
    if not (analysis.spec.problem.noisy or headline.replicates) or not variance.can_split(analysis):
        return
    if not analysis.spec.problem.has_data:  # then it is all of it
        return
    sources = variance.split(analysis)
    share = variance.shares_of_runs({name: source.variance for name, source in sources.items()})
    if not np.any(share > _DOMINATES):
        return
    shares = variance.shares_of_runs(variance.plausible(sources))
    clear = (share > _DOMINATES) & (np.mean(shares > variance.MATTERS, axis=0) > variance.RANGE[1])
    if clear.any():
        default = analysis.spec.family.default(analysis.spec.problem)
        pools = METHODS[default].pools_noise and can_use(analysis, default)
        narrower = pools and not headline.pools_noise
        worst = np.argmax(np.where(clear, share, 0))
        yield note(
            "noise-dominates",
            outputs=analysis.named(clear),
            remedies=["budget or default" if narrower else "budget"],
            default=default,
            share=with_range(share[worst], shares[:, worst]),
        )


@check(Stage.RESULT, "whether the runs lie within the bounds", OUTPUTS)
def outside_bounds(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    if bounds := analysis.spec.confidence.bounds:
        arrays = [analysis.runs.array(grid) for grid in set(analysis.spec.plan.grids)]
        if outputs := analysis.named(beyond_bounds(arrays, bounds)):
            low, high = bounds
            output = analysis.which(outputs)
            yield note("outside-bounds", outputs=outputs, output=output, low=low, high=high)


@check(Stage.RESULT, "whether an output is a p-value", OUTPUTS)
def p_values(evidence: Evidence) -> Iterator[Note]:
    """Known by an output's label, or by how the cell ends."""
    analysis = evidence.analysis
    last_line = analysis.spec.source.strip().rpartition("\n")[2].partition("#")[0].strip()
    is_all = len(analysis.labels) == 1 or last_line.endswith(".pvalues")
    if is_all and _P_VALUE.search(last_line) and not re.search(r"[<>]", last_line):
        outputs = analysis.labels
    else:
        outputs = tuple(filter(_P_VALUE.search, analysis.labels))
    if outputs:
        yield note("p-value", outputs=outputs, output=analysis.which(outputs))
