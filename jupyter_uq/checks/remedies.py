"""Which remedy to offer, where it depends on what a design does to the rows.

A note does not know what the user tried before, so the advice must never lead in a circle. It
runs one way: from batches, fifths and weights to resamples, from resamples to subsets, and from
blocks to stretches of the series. The advice for subsets and stretches names no other method.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.designs.base import Design, design_named
from jupyter_uq.execution.record import Failure
from jupyter_uq.intervals.table import METHODS, OUTPUTS, WITHOUT_JOINS, WITHOUT_REPEATS
from jupyter_uq.planning.suitability import objection
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import Caller

_NEARLY_ALL = 0.9  # a rare class is missing from about a third of the runs, not from this many


def can_use(analysis: Analysis, method: str) -> bool:
    """Whether the job would be accepted with that method."""
    spec = analysis.spec
    return method in spec.family.methods and not objection(METHODS[method], spec.problem)


def could_stratify(analysis: Analysis) -> bool:
    """Whether strata could be added to this job. Clusters would mostly span them."""
    problem = analysis.spec.problem
    clustered = any(group.clustered for group in problem.groups)
    grouped = problem.ordered or problem.stratified or clustered
    return analysis.spec.subject.takes_groups and problem.has_rows and not grouped


def for_shift(analysis: Analysis, design: Design, minds_repeats: bool) -> list[str]:
    """What the design does to the data that a model is most likely to mind."""
    if not analysis.spec.problem.has_rows:
        return ["draws"]
    if design.changes_weights:
        return ["weights"]
    if design.draws_blocks:
        return ["joins" if can_use(analysis, WITHOUT_JOINS) else "joins, noisy"]
    if analysis.spec.problem.ordered:
        return ["stretches"]
    if design.uses_fewer_rows and design.stands_in:
        return ["fifths"]
    if _takes_subsets(design):
        return ["subsets", "picked", "unsuited"]
    if design.uses_fewer_rows or not design.repeats_rows:
        return ["fewer rows"]
    if minds_repeats and can_use(analysis, WITHOUT_REPEATS):
        return ["picked", "repeats", "unsuited"]
    return ["picked", "unsuited"]


def _takes_subsets(design: Design) -> bool:
    return design.uses_fewer_rows and not (design.repeats_rows or design.is_cut)


def for_failure(analysis: Analysis, failure: Failure) -> Iterator[str]:
    """The ways in which a run's rows differ from the data's, any of which may trip a model."""
    if failure is Failure.LOST:
        yield "lost"
        return
    runs, spec = analysis.runs, analysis.spec
    if failure is not Failure.UNUSABLE:
        failing = set(runs.design[runs.failed])
        nearly_all = runs.failed[np.isin(runs.design, [*failing])].mean() >= _NEARLY_ALL
        if any(finding.code == "index-reset" for finding in spec.findings):
            yield "index"
        if could_stratify(analysis) and not nearly_all:
            yield "strata"
        if spec.family is OUTPUTS:
            yield from _other_rows(analysis, [design_named(name) for name in failing], nearly_all)
    yield "mend"
    if spec.tracebacks:
        yield "debug a cell" if spec.caller is Caller.MAGIC else "debug"


def _other_rows(analysis: Analysis, failing: list[Design], nearly_all: bool) -> Iterator[str]:
    if any(design.draws_blocks for design in failing):
        yield "joins" if can_use(analysis, WITHOUT_JOINS) else "joins, noisy"
    elif all(design.uses_fewer_rows for design in failing):
        is_last = analysis.spec.problem.ordered or any(map(_takes_subsets, failing))
        yield "length" if is_last else "rows"
    elif nearly_all and any(design.repeats_rows for design in failing):  # each run has repeats
        yield from ["repeats"] if can_use(analysis, WITHOUT_REPEATS) else []
