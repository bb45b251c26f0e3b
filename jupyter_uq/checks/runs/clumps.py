"""Whether the runs fall into separate clumps, as when the parts of a fit swap places."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.results.analysis import Analysis

_LEAST_RUNS, _MOST_RUNS = 8, 200  # fewer leave gaps by chance, and more only cost time
_MOST_CLUMPS = 5  # more are the steps of a discrete output
# Gaps between clumps, in standard deviations within them.
_MIRRORED = 5  # enough where two outputs trade values, or one changes its sign
_APART = 15  # where two clumps have several runs each
_ALONE = 30  # where a clump is a single run, which a long tail can also give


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
    wide = gaps > gaps.max(axis=0) / 3
    candidates = np.sum(gaps * wide, axis=0) > 0.5
    candidates &= wide.sum(axis=0) < _MOST_CLUMPS
    if not candidates.any():
        return candidates
    candidates &= (np.mean(gaps > 1e-9, axis=0) > 0.75) & (span > 1e-9 * np.abs(ordered[0]))
    found = np.zeros(len(span), dtype=bool)
    splits: dict[bytes, list[tuple[int, np.ndarray, float]]] = {}
    for j in np.flatnonzero(candidates)[:1000]:
        clump = np.searchsorted(ordered[1:, j][wide[:, j]], y[:, j], side="right")
        sizes = np.bincount(clump)
        centres = np.bincount(clump, y[:, j]) / sizes
        within = np.sqrt(
            np.sum(((y[:, j] - centres[clump]) / span[j]) ** 2) / (len(y) - len(sizes))
        )
        apart = gaps[wide[:, j], j].min() / within
        apart *= min(1, len(y) / 20) ** 2  # few runs leave wide gaps by chance
        found[j] = apart > (_APART if np.count_nonzero(sizes > 1) > 1 else _ALONE)
        if apart > _MIRRORED and len(sizes) == 2:
            with_first = (clump == clump[0]).tobytes()
            ends = centres if clump[0] == 0 else centres[::-1]
            splits.setdefault(with_first, []).append((j, ends, 3 * within * span[j]))
    for alike in splits.values():  # outputs that split the runs in the same way
        ends = np.array([each[1] for each in alike])
        for j, (here, there), slack in alike:
            traded = np.all(np.abs(ends - [there, here]) < slack, axis=1).any()
            found[j] |= traded or (len(alike) > 1 and abs(here + there) < slack)
    return found
