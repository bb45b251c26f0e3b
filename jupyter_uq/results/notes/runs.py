"""Notes on how the runs went: cut short, failed, noisy, warned."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from jupyter_uq.designs.base import FULL, outline, parse
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.execution.record import LOST, UNUSABLE
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results import variance
from jupyter_uq.results.analysis import Analysis

_FEWER_ROWS = ("batch", "uneven", "window", "subset")


def stopped(analysis: Analysis) -> Iterator[Note]:
    plan = analysis.spec.plan
    unmade = sum(
        int(np.sum(analysis.runs.positions(piece._replace(reps=first + piece.reps))[:, first:] < 0))
        for piece, first in outline(plan.blocks)
    )
    if unmade:
        yield Note(
            "stopped",
            f"The job stopped after {plan.runs - unmade:,} of {counted(plan.runs, 'run')}. The "
            "intervals rest on the runs before the first unfinished one, and are wider for it. "
            "To make the rest, run it again with --resume and this result, or with its --store.",
            warning=False,
        )


def failed_runs(analysis: Analysis) -> Iterator[Note]:
    runs = analysis.runs
    if not runs.failed.any():
        return
    commonest = Counter(runs.error[runs.failed]).most_common(1)[0][0]
    remedy = "Mend the model so that it copes with any rows"
    if commonest.startswith(LOST):
        remedy = "Allow more time or memory, and go on with --resume or --store"
    elif re.search("(?i)index(?!error)|level", commonest) and any(
        note.code == "index-reset" for note in analysis.spec.findings
    ):
        remedy = "Resamples have a fresh index, so move the old one to a column with reset_index()"
    elif not analysis.spec.predictive and not commonest.startswith(UNUSABLE):
        if _could_stratify(analysis):
            remedy += "; if it needs every class to be present, add --strata"
        if all(parse(design)[0] in _FEWER_ROWS for design in set(runs.design[runs.failed])):
            remedy += "; if it needs more rows, use -m cheap"
    yield Note(
        "failed-runs",
        f"{runs.failed.sum():,} of {counted(len(runs), 'run')} failed ({commonest}). The intervals "
        f"rest on the others, which may be biased if the failures are the extremes. {remedy}.",
    )


def _could_stratify(analysis: Analysis) -> bool:
    problem = analysis.spec.problem
    return not problem.ordered and all(len(group.strata) == 1 for group in problem.groups)


def missing_output(analysis: Analysis) -> Iterator[Note]:
    runs = analysis.runs
    gaps = ~np.isfinite(runs.value[~runs.failed])
    if not gaps.any() or analysis.spec.predictive:
        return
    on_full = runs.design[~runs.failed] == FULL
    undefined = gaps[on_full if on_full.any() else slice(None)].all(axis=0)
    if outputs := analysis.named(undefined):
        yield Note(
            "missing-output",
            f"The model gave no finite value for {listed(map(repr, outputs))} "
            f"{'on the full data' if on_full.any() else 'in any run'}. Mend that, or leave it out "
            "of the result. Labels must not depend on which rows a run gets.",
            outputs=outputs,
        )
    absent = np.where(undefined, 0, gaps.sum(axis=0))
    if outputs := analysis.named(absent):
        remedy = "add --strata" if _could_stratify(analysis) else "merge it with another"
        yield Note(
            "missing-output",
            f"{listed(map(repr, outputs))} had no value in {'up to ' * (len(outputs) > 1)}"
            f"{absent.max():,} of {counted(len(runs), 'run')}. An interval rests on the runs that "
            f"gave one, which may be biased. If a small group drops out of some runs, {remedy}.",
            outputs=outputs,
        )


def noisy(analysis: Analysis) -> Iterator[Note]:
    spec = analysis.spec
    methods = tuple(name for name in spec.plan.methods if not METHODS[name].replicates)
    if spec.problem.noisy or spec.predictive or not methods or not analysis.runs.drew.any():
        return
    invalid = [name for name in methods if not METHODS[name].noisy]
    verdict = f", and {listed(invalid)} {'is' if len(invalid) == 1 else 'are'} not valid"
    yield Note(
        "noisy",
        "The model draws random numbers, but each evaluation was run once. Its noise widens the "
        f"interval{verdict if invalid else ''}. Add --noisy to average over replications.",
        methods=methods,
    )


def fixed_seed(analysis: Analysis) -> Iterator[Note]:
    spec = analysis.spec
    if not (spec.options.get("noisy") or (spec.problem.noisy and analysis.runs.drew.any())):
        return
    repeated = [b for b in set(spec.plan.blocks) if b.reps > 1 and b.kind != "inner"]
    gaps = [np.diff(analysis.runs.array(block), axis=1).ravel() for block in repeated]
    known = [gap[~np.isnan(gap)] for gap in gaps]
    if sum(map(len, known)) < 4 or any(gap.any() for gap in known):
        return
    # If all runs agree, as they may for a rare event, replications prove nothing by agreeing.
    values = analysis.runs.value
    if len(spec.plan.blocks) == 1 or np.any(np.fmax.reduce(values) > np.fmin.reduce(values)):
        yield Note(
            "fixed-seed",
            "Replications on the same rows gave identical outputs, so simulation error is not "
            "counted. If the model sets its own seed, remove that and draw from rng; if it is not "
            "random, drop --noisy.",
        )


def noise_dominates(analysis: Analysis) -> Iterator[Note]:
    name = analysis.headline
    if not (analysis.spec.problem.noisy or METHODS[name].replicates):
        return
    if not variance.can_split(analysis):
        return
    sources = variance.split(analysis)
    with np.errstate(all="ignore"):
        share = (sources["simulation"] + sources.get("bias", 0)) / sum(sources.values())
    if np.any(share > 0.5):
        other = (
            ", or try -m batching, which is narrower here if each batch has enough rows"
            if name != "batching"
            else ""
        )
        yield Note(
            "noise-dominates",
            f"Simulation noise is {np.nanmax(share):.0%} of the variance, so the interval is wider "
            f"than the data require. Raise the budget{other}.",
            warning=False,
            outputs=analysis.named(share > 0.5),
        )


def heavy_noise(analysis: Analysis) -> Iterator[Note]:
    methods = tuple(name for name in analysis.spec.plan.methods if METHODS[name].mild_noise)
    if methods and analysis.spec.problem.noisy:
        yield Note(
            "heavy-noise",
            f"Unless simulation noise is small beside the data's error, {listed(methods)} will "
            "miss more often than the level says. Use cheap_mean.",
            methods=methods,
        )


def unused_block(analysis: Analysis) -> Iterator[Note]:
    spec = analysis.spec
    if spec.options.get("block") and all(block.kind != "resample" for block in spec.plan.blocks):
        yield Note(
            "unused-block",
            f"--block had no effect, because {analysis.headline} draws no blocks. "
            "For a block bootstrap, add -m cheap.",
            warning=False,
        )


def model_warnings(analysis: Analysis) -> Iterator[Note]:
    counts = analysis.runs.warnings
    if counts.any():
        yield Note(
            "model-warnings",
            f"The model gave {counted(int(counts.sum()), 'warning')} in "
            f"{counted(int(np.count_nonzero(counts)), 'run')}; the first was "
            f"{analysis.runs.warning.rstrip('.')}. If it means that a fit went wrong, those runs "
            "distort the interval.",
            warning=False,
        )
