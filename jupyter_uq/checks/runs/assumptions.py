"""Settle doubts about clusters and series by the runs that ``check`` made under them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.runs.doubling import is_moved, is_unmoved
from jupyter_uq.designs.grid import cost
from jupyter_uq.errors import Note, counted
from jupyter_uq.intervals.table import WITHOUT_REPEATS
from jupyter_uq.planning.plan import run_order
from jupyter_uq.results.alternatives import MOST_FAILED, Ratio, width_ratio
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import Spec

DOUBTS_OF_ROWS = ("dependence", "categories")
_SAME = 1.2  # an interval that should be this much wider still covers 90%
_MATTERS = 1.5  # and at this, 81%
_RISK = 0.025  # of withdrawing a doubt that just matters


def worth_trying(spec: Spec) -> Iterator[tuple[str, Any]]:
    """The clusters and the series that the data suggest, and no repeated rows."""
    suggested = [note.options or {} for note in spec.findings if note.code in DOUBTS_OF_ROWS]
    for option in ("cluster", "ordered"):
        if values := [options[option] for options in suggested if option in options]:
            yield option, values[0]
    if spec.plan.methods[spec.problem.asked[0]][-1].design.repeats_rows:
        yield "method", WITHOUT_REPEATS


def _measured(doubt: Note, analysis: Analysis) -> Ratio | None:
    """What the doubt's own remedy does to the width, if the runs tell that."""
    if doubt.code not in DOUBTS_OF_ROWS or not doubt.options:
        return None
    for alternative in analysis.spec.alternatives:
        if alternative.options.items() <= doubt.options.items():
            ratio = width_ratio(analysis, alternative)
            if any(grid.design.uses_fewer_rows for grid in alternative.plan.grids):
                ratio.value[is_moved(analysis)] = np.nan  # a total's width there means nothing
            return ratio if np.isfinite(ratio.value).any() else None
    return None


def is_settled(doubt: Note, analysis: Analysis) -> bool:
    """Whether the runs of ``check`` have withdrawn it, or put a measurement in its place."""
    if doubt.code == "group-totals":
        return bool(is_unmoved(analysis).all())
    return _measured(doubt, analysis) is not None


@check(Stage.RESULT, "how much the clusters or the series matter")
def other_assumptions(evidence: Evidence) -> Iterator[Note]:
    """A doubt stands for the outputs whose intervals may have to be much wider."""
    analysis = evidence.analysis
    for doubt in analysis.spec.findings:
        if (ratio := _measured(doubt, analysis)) is None or doubt.options is None:
            continue
        most = ratio.bound(_RISK)
        is_wider = ratio.value > _SAME
        stands = ~(most < _MATTERS) | is_wider
        if not stands.any():
            continue
        outputs = analysis.named(stands)
        is_cluster = "cluster" in doubt.options
        yield note(
            "dependence/measured",
            outputs=outputs,
            remedies=["wider" if is_wider.any() else "unsettled"],
            change="Drawing whole clusters" if is_cluster else "Taking the rows for a series",
            interval=_interval_of(analysis, outputs),
            ratio=np.nanmax(ratio.value),
            most=np.nanmax(most),
            doubt=doubt.text,
        )._replace(code=doubt.code, warning=doubt.warning, options=doubt.options)


def _interval_of(analysis: Analysis, outputs: tuple[str, ...]) -> str:
    if len(analysis.labels) == 1:
        return "this interval"
    return f"the interval of {analysis.which(outputs)}" + (" up to" if len(outputs) > 1 else "")


@check(Stage.RESULT, "whether the runs that test the assumptions were made")
def unfinished(evidence: Evidence) -> Iterator[Note]:
    """Their failures say nothing of the job's own runs, so they are told apart from those."""
    analysis = evidence.analysis
    grids = [grid for grid in analysis.spec.check_grids if grid.design.is_check]
    if not grids:
        return
    runs = analysis.every_run
    made = set(zip(runs.design.tolist(), runs.draw.tolist(), runs.rep.tolist(), strict=True))
    if unmade := len(set(run_order(grids)) - made):
        yield note("unchecked/assumptions", unmade=unmade, planned=counted(cost(grids), "run"))
    for grid in grids:
        places = runs.positions(grid).ravel()
        errors = runs.error[places[places >= 0]]
        if len(errors) and np.mean(errors != "") > MOST_FAILED:
            given = grid.design.label(analysis.spec.problem)
            yield note("unchecked/failed", given=given, error=next(filter(None, errors)))
