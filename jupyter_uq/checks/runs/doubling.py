"""What the run on every row twice shows: a total, or a model that repeated rows mislead.

Doubling the rows leaves their distribution as it is. So an output that moves depends on something
else: on how many rows there are, or on their being distinct.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.remedies import can_use
from jupyter_uq.errors import Note
from jupyter_uq.intervals.samples import t_quantile
from jupyter_uq.intervals.table import OUTPUTS, WITHOUT_REPEATS
from jupyter_uq.results.alternatives import on_rows_twice, under, width_ratio
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.usage import full_value

_MOVED = 1  # standard errors; a penalty or a degree of freedom moves sound outputs by less
_UNMOVED = 0.5  # standard errors, below which the number of rows is of no account
_FAR = 2  # standard errors by which a total falls on half the rows, even of few events
_MIRRORED = 1 / 3  # of its rise on twice the rows; a total falls by half of that
_ABOUT_DOUBLE = 0.02  # a relative difference that rounding or a small constant may make
_CHANCE = 1e-3  # of taking a noisy model's noise for a move


def _change(analysis: Analysis) -> np.ndarray:
    return on_rows_twice(analysis) - full_value(analysis)


def _stderr(analysis: Analysis) -> np.ndarray:
    """The headline's on the output's own scale, as a quarter of its width if it has none."""
    interval = analysis.plain_interval
    quarter = (interval.upper - interval.lower) / 4
    return np.where(np.isnan(interval.stderr), quarter, interval.stderr)


def _noise(analysis: Analysis) -> np.ndarray | float:
    """How far one run of a noisy model may lie from another by chance, going by all the runs."""
    runs = analysis.runs
    if not (analysis.spec.problem.noisy or runs.drew.any()):
        return 0.0
    chance, spread = _CHANCE / len(analysis.labels), np.ma.masked_invalid(runs.value).std(axis=0)
    return t_quantile(len(runs) - 1, chance) * np.sqrt(2) * spread.filled(np.nan)


def is_unmoved(analysis: Analysis) -> np.ndarray:
    """A mask of the outputs that the doubled rows were seen to leave as they are."""
    if not analysis.spec.check_grids:
        return np.zeros(len(analysis.labels), dtype=bool)
    is_near = np.abs(_change(analysis)) + _noise(analysis) <= _UNMOVED * _stderr(analysis)
    return is_near & ~_doubles(analysis, 1e-9)


def is_moved(analysis: Analysis) -> np.ndarray:
    """A mask of the outputs that they were seen to move."""
    if not analysis.spec.check_grids:
        return np.zeros(len(analysis.labels), dtype=bool)
    stderr, distance = _stderr(analysis), np.abs(_change(analysis))
    varies = stderr > 1e-12 * np.abs(full_value(analysis))
    is_far = distance > np.maximum(_MOVED * stderr, _noise(analysis))
    return (is_far & varies) | _doubles(analysis, 1e-9)


def _doubles(analysis: Analysis, rtol: float) -> np.ndarray:
    """Or halves, as the mean time between events does."""
    factor = on_rows_twice(analysis) / full_value(analysis)
    return np.isclose(factor, 2, rtol=rtol) | np.isclose(factor, 0.5, rtol=rtol)


def shift_on_halves(analysis: Analysis) -> np.ndarray:
    """How many standard errors the half samples lie from the full data; NaN without any."""
    others = (under(analysis, each) for each in analysis.spec.alternatives)
    for job in (analysis, *others):
        if job.headline == WITHOUT_REPEATS:
            grid = job.spec.plan.methods[job.headline][-1]
            halves = job.runs.array(grid).reshape(grid.runs, -1)
            mean = np.nansum(halves, axis=0) / np.sum(~np.isnan(halves), axis=0)
            return (mean - full_value(analysis)) / _stderr(analysis)
    return np.full(len(analysis.labels), np.nan)


@check(Stage.RESULT, "whether doubling the rows moves an output", OUTPUTS)
def doubled_rows(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    moved = is_moved(analysis)
    if not moved.any():
        return
    moved &= ~analysis.outputs_noted("output-per-row")
    move = _change(analysis) / _stderr(analysis)
    back = -np.sign(move) * shift_on_halves(analysis)
    is_mirrored = back > np.maximum(_FAR, _MIRRORED * np.abs(move))
    is_total = is_mirrored | _doubles(analysis, _ABOUT_DOUBLE)
    said = any(found.code == "group-totals" for found in analysis.spec.findings)
    if (outputs := analysis.named(moved & is_total)) and not said:
        first = analysis.labels.index(outputs[0])
        yield note(
            "group-totals/twice",
            outputs=outputs,
            output=analysis.which(outputs[:1]),
            once=full_value(analysis)[first],
            twice=on_rows_twice(analysis)[first],
        )
    plan = analysis.spec.plan
    methods = [name for name, grids in plan.methods.items() if grids[-1].design.repeats_rows]
    misled = moved & ~is_total
    if misled.any() and methods and not analysis.spec.problem.ordered:
        yield _misled(analysis, misled, methods, np.abs(move))


def _misled(analysis: Analysis, misled: np.ndarray, methods: list[str], move: np.ndarray) -> Note:
    remedies, ratio = ["number"], np.nan
    if can_use(analysis, WITHOUT_REPEATS):
        remedies.insert(0, "repeats")
    worst = np.argmax(np.where(misled, move, 0))
    for alternative in analysis.spec.alternatives:
        if alternative.value == WITHOUT_REPEATS:
            ratio = width_ratio(analysis, alternative).value[worst]
    outputs = analysis.named(misled)
    return note(
        "shifted/twice",
        methods=methods,
        outputs=outputs,
        remedies=remedies if np.isnan(ratio) else ["measured", *remedies],
        output=analysis.which(analysis.labels[worst : worst + 1]),
        move=move[worst],
        ratio=ratio,
    )
