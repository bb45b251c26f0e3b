"""Whether the runs fall into separate clumps, as when the parts of a fit swap places."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.results.analysis import Analysis

_LEAST_RUNS, _MOST_RUNS = 8, 200  # fewer leave gaps by chance, and more only cost time
_MOST_CLUMPS = 5  # more are the steps of a discrete output
_ENOUGH_RUNS = 20  # with fewer, gaps are discounted, since chance leaves wide ones
_MOST_OUTPUTS = 1000  # to look at closely, which bounds the cost
_WIDE = 1 / 3  # of the widest gap, for another to part two clumps as well
_DISTINCT = 0.75  # of the runs; with more ties the output is discrete
_ROUNDING = 1e-9  # a smaller relative difference is none
# Gaps between clumps, in standard deviations within them.
_MIRRORED = 5  # enough where two outputs trade values, or one changes its sign
_APART = 15  # where two clumps have several runs each
_ALONE = 30  # where a clump is a single run, which a long tail can also give
_SLACK = 3  # by which the centres of two outputs' clumps may differ and be the same


class _TwoClumps(NamedTuple):
    output: int
    centres: np.ndarray  # that of the first run's clump comes first
    slack: float


@check(Stage.RESULT, "whether the runs fall into clumps", OUTPUTS)
def clumps(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    found = clumped(analysis)
    if found.any():
        found &= ~analysis.outputs_noted(
            "outliers", "few-events", "output-per-row", "extreme", "skewed"
        )
    if outputs := analysis.named(found):
        yield note("clumps", outputs=outputs, output=analysis.which(outputs))


def clumped(analysis: Analysis) -> np.ndarray:
    """A mask of outputs. A noisy model's runs may be of two kinds, and its mean still be sound."""
    found = np.zeros(len(analysis.labels), dtype=bool)
    grids = analysis.spec.plan.methods[analysis.headline]
    if analysis.spec.problem.noisy or not grids[-1].design.surrounds_estimate:
        return found
    for columns, samples in analysis.samples(grids):
        y = np.concatenate([sample.y for sample in samples if sample.design.surrounds_estimate])
        if len(y) >= _LEAST_RUNS:
            found[columns] = _in_clumps(y[:_MOST_RUNS])
    return found


def _in_clumps(y: np.ndarray) -> np.ndarray:
    """For each output, whether a few wide gaps part values that otherwise vary smoothly.

    An output that takes only a few values, such as a median of tied data, is not in clumps.
    """
    ordered = np.sort(y, axis=0)
    span = ordered[-1] - ordered[0]
    gaps = np.diff(ordered, axis=0) / span
    is_wide = gaps > _WIDE * gaps.max(axis=0)
    is_mostly_gaps = np.sum(gaps * is_wide, axis=0) > 0.5
    candidates = is_mostly_gaps & (is_wide.sum(axis=0) < _MOST_CLUMPS)
    if not candidates.any():
        return candidates
    varies = span > _ROUNDING * np.abs(ordered[0])
    candidates &= varies & (np.mean(gaps > _ROUNDING, axis=0) > _DISTINCT)
    found = np.zeros(len(span), dtype=bool)
    in_two: dict[bytes, list[_TwoClumps]] = {}  # by which runs are in the first run's clump
    for j in np.flatnonzero(candidates)[:_MOST_OUTPUTS]:
        clump = np.searchsorted(ordered[1:, j][is_wide[:, j]], y[:, j], side="right")
        sizes = np.bincount(clump)
        centres = np.bincount(clump, y[:, j]) / sizes
        squares = np.sum(((y[:, j] - centres[clump]) / span[j]) ** 2)
        within = np.sqrt(squares / (len(y) - len(sizes)))
        apart = gaps[is_wide[:, j], j].min() / within
        apart *= min(1, len(y) / _ENOUGH_RUNS) ** 2
        found[j] = apart > (_APART if np.count_nonzero(sizes > 1) > 1 else _ALONE)
        if apart > _MIRRORED and len(sizes) == 2:
            own_first = centres if clump[0] == 0 else centres[::-1]
            two = _TwoClumps(j, own_first, slack=_SLACK * within * span[j])
            in_two.setdefault((clump == clump[0]).tobytes(), []).append(two)
    for alike in in_two.values():
        found[_swapped_or_flipped(alike)] = True
    return found


def _swapped_or_flipped(alike: list[_TwoClumps]) -> list[int]:
    """Of outputs that split the runs in one way, those that trade values or change their sign."""
    centres = np.array([each.centres for each in alike])
    found = []
    for output, (here, there), slack in alike:
        is_swapped = np.all(np.abs(centres - [there, here]) < slack, axis=1).any()
        is_flipped = len(alike) > 1 and abs(here + there) < slack
        if is_swapped or is_flipped:
            found.append(output)
    return found
