"""Whether there were runs enough: for a rare event, or for the precision that was asked for."""

from __future__ import annotations

import math
from collections.abc import Iterator

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.results.precision import (
    ENOUGH_EVENTS,
    Verdict,
    rare_events,
    read_precision,
    standing,
)

_SPARE = 1.25  # in what is advised, so that following the advice seldom falls short again


@check(Stage.RESULT, "whether a simulation has seen enough events", OUTPUTS)
def few_events(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    events = rare_events(analysis)
    if outputs := analysis.named(events):
        budget = 2 * ENOUGH_EVENTS * len(analysis.runs) // int(events[events > 0].min())
        facts = {"count": events.max(), "enough": ENOUGH_EVENTS, "budget": budget}
        yield note("few-events/runs", outputs=outputs, output=analysis.which(outputs), **facts)


@check(Stage.RESULT, "whether the precision was reached", OUTPUTS)
def precision_missed(evidence: Evidence) -> Iterator[Note]:
    analysis, spec = evidence.analysis, evidence.spec
    precision = read_precision(spec.options.get("precision"))
    if precision is None or "derived" in spec.identity:
        return
    cap, runs = spec.options["budget"], spec.plan.runs
    most = cap if isinstance(cap, int) else MOST_RUNS
    found = standing(analysis, precision, most)
    if found.verdict is Verdict.REACHED or 0 < found.half_width <= found.target:
        return
    remedy, advice = "raise", 0.0
    if found.verdict is Verdict.NEAR_ZERO:
        reachable = math.hypot(found.floor, found.half_width * math.sqrt(runs / most))
        remedy, advice = "zero", _SPARE * min(reachable, found.half_width)
    elif found.verdict is Verdict.NEEDS_DATA:
        remedy = "data" if spec.problem.has_rows else "stated"
        unsampled = spec.problem.groups[0].unsampled.mean()  # a census has no error
        advice = 1 / (1 - unsampled + unsampled * (found.target / found.floor) ** 2)
    elif (needed := _SPARE * found.runs_needed(runs)) < MOST_RUNS:
        remedy, advice = "budget", max(needed, _SPARE * runs)
    advice = float(f"{advice:.2g}")
    is_unfinished = found.verdict is Verdict.GOING and len(analysis.runs) < runs
    yield note(
        "precision-missed",
        mild=is_unfinished,
        outputs=[found.output],
        remedies=[] if is_unfinished else [remedy],
        output=analysis.which([found.output]),
        half_width=found.half_width,
        target=found.target,
        floor=found.floor,
        advice=int(advice) if remedy == "budget" else advice,
    )
