"""Read the runs of ``balanced`` and ``pooled`` as the full data and ordinary resamples.

So the formulas that are made for resamples, such as ``cheap``, cost no further runs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.resamples import Resample
from jupyter_uq.intervals.pooled import well_measured
from jupyter_uq.intervals.samples import MethodEvidence, Sample


def joined(
    grids: Sequence[Grid], arrays: Sequence[np.ndarray]
) -> tuple[list[Grid], list[np.ndarray]]:
    """Merge neighbouring grids that hold replications of the same evaluations.

    Runs on all the rows are replications of ψ, in whatever order they had them. Two grids of one
    design become the smallest that holds both, with NaN where neither has a run.
    """
    merged, values = [grids[0]], [arrays[0]]
    for grid, array in zip(grids[1:], arrays[1:], strict=True):
        last, before = merged[-1], values[-1]
        if last.design.has_all_rows and grid.design.has_all_rows:
            merged[-1] = last._replace(reps=last.reps + grid.reps)
            values[-1] = np.concatenate([before, array], axis=1)
        elif last.design == grid.design:
            merged[-1] = Grid(grid.design, max(last.draws, grid.draws), max(last.reps, grid.reps))
            values[-1] = np.full(np.maximum(before.shape, array.shape), np.nan)
            values[-1][: last.draws, : last.reps] = before
            place = values[-1][: grid.draws, : grid.reps]
            np.copyto(place, array, where=~np.isnan(array))
        else:
            merged.append(grid)
            values.append(array)
    return merged, values


@dataclass
class _Imitation(Sample):
    """Rescaled evaluations. They may lack replications, so those of ψ help to measure the noise."""

    other_squares: np.ndarray
    other_df: int
    shared: float  # the noise of their mean, in units of ``within``

    @property
    def shared_noise(self) -> np.ndarray:
        return self.shared * self.within

    @property
    def within_df(self) -> int:
        return super().within_df + self.other_df

    @property
    def within(self) -> np.ndarray:
        return (self.squares.sum(axis=0) + self.other_squares) / (self.within_df or np.nan)


def as_resamples(evidence: MethodEvidence) -> MethodEvidence:
    """Move the evaluations towards ψ or away from it, until they scatter as resamples would.

    Their scatter is multiplied by √f, f being the design's variance factor. The formulas rely on
    an evaluation being at least as noisy as ψ, so f is raised if that takes it. A bias goes with
    the variance, so where f is below 1 their common shift is multiplied by f itself.
    """
    full, sample = evidence.samples[0], well_measured(evidence.last)
    f = evidence.factor
    if sample.design.uses_fewer_rows:
        f = max(f, 1 / float(np.mean(1 / sample.counts) * full.counts[0, 0]))
    mean = sample.y.mean(axis=0)
    kept = min(f, math.sqrt(f))
    shift = kept * (mean - evidence.psi)
    imitation = _Imitation(
        sample.grid._replace(design=Resample()),
        sample.draws,
        evidence.psi + shift + math.sqrt(f) * (sample.values - mean),
        f * full.squares.sum(axis=0),
        full.within_df,
        ((1 - kept) ** 2 / full.counts[0, 0] + kept**2 / sample.counts.sum()) / f,
    )
    return replace(evidence, samples=[full, imitation])
