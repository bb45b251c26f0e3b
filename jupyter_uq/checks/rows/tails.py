"""Whether an output rests on the tail of the data: an extreme, or a small skewed sample."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from jupyter_uq.checks.rows.first_runs import FirstRuns
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.sample import Column, columns_at
from jupyter_uq.errors import Note

_SMALL = range(10, 25)  # rows; fewer have ``few-rows``
_SKEWED = 1.6  # under 1% of normal samples of these sizes are so skewed
_LEANING = 0.9  # enough where the data are positive, and vary by more than their mean
_TELLING_RUNS = 15  # for a row to come and go with an output's value, and not by chance
_MOST_ROWS = 5000  # of which each is tried as the extreme
_WIDELY = 0.7  # a coefficient of variation at which positive values must be skewed
_RUNS_PER_ROW = 0.7  # with fewer, the rows' influences cannot be told apart


def extremes(runs: FirstRuns, unexplained: np.ndarray) -> Iterator[Note]:
    """An output that no run passes, and that just the runs with a certain row reach.

    A median of tied data may also be the largest of its runs, but no one row decides that.
    """
    ties = runs.y == runs.psi
    above, below = np.any(runs.y > runs.psi, axis=0), np.any(runs.y < runs.psi, axis=0)
    suspects = np.flatnonzero(unexplained & (above != below) & ties.any(axis=0))
    if not len(suspects) or runs.spec.problem.noisy:
        return
    found = np.zeros(len(unexplained), dtype=bool)
    for bundle in runs.bundles:
        ends = list(_ends(runs, bundle))
        any_row = None
        for j in suspects:
            ran = np.isfinite(runs.y[:, j])
            reached, others = ties[ran, j], runs.y[ran & ~ties[:, j], j]
            telling = ran.sum() >= _TELLING_RUNS and len(others) >= 3
            for value, present in ends:
                if telling or (value == runs.psi[j] and value not in (0, 1)):
                    found[j] |= np.array_equal(present[ran], reached)
            if telling and not found[j] and len(set(others)) > 1 and bundle.size <= _MOST_ROWS:
                if any_row is None:  # the extreme of something that the model computes
                    any_row = runs.shares(bundle, np.arange(bundle.size)) > 0
                found[j] = np.all(any_row[ran] == reached[:, None], axis=0).any()
    if found.any():
        unexplained &= ~found
        yield runs.note("extreme", found)


def _ends(runs: FirstRuns, bundle: Bundle) -> Iterator[tuple[float, np.ndarray]]:
    """Each column's least value, its greatest and its range, with the runs that have them."""
    ends = []
    for column in _measurements(columns_at(bundle, None)):
        for value in (np.nanmin(column.values), np.nanmax(column.values)):
            # If many rows hold it, a few of them are enough to be in every run.
            ends.append((float(value), np.flatnonzero(column.values == value)[:20]))
    if not ends:
        return
    rows = np.unique(np.concatenate([holders for _, holders in ends]))
    shares = runs.shares(bundle, rows)
    had = [(value, shares @ np.isin(rows, holders) > 0) for value, holders in ends]
    yield from had
    for (low, has_low), (high, has_high) in zip(had[::2], had[1::2], strict=True):
        yield high - low, has_low & has_high


def _measurements(columns: Sequence[Column]) -> list[Column]:
    numeric = [c for c in columns if c.values.dtype.kind in "iuf" and not c.in_index]
    return [column for column in numeric if np.isfinite(column.values).any()]


def small_and_skewed(runs: FirstRuns, unexplained: np.ndarray) -> Iterator[Note]:
    """The rows' influences on an output are skewed, and the greatest is in a column's long tail.

    Influences alone would not do: those on a slope often look skewed in small normal samples.
    """
    ran = np.isfinite(runs.y).any(axis=1)
    if runs.spec.problem.noisy or runs.spec.problem.ordered:
        return
    for sample in runs.samples:
        n = sample.size
        if n not in _SMALL or sample.bundle.clusters or ran.sum() < _RUNS_PER_ROW * n:
            continue
        tails = [(c, tail) for c in _measurements(sample.columns) if (tail := _tail(c.values))]
        if not tails:
            continue
        copies = n * runs.shares(sample.bundle, np.arange(n))[ran] - 1
        shifts = np.nan_to_num(runs.y[ran] - runs.psi, posinf=0, neginf=0)
        influence = np.linalg.pinv(copies, rcond=0.1) @ shifts
        skewness, greatest = np.abs(_skewness(influence)), np.abs(influence).argmax(axis=0)
        for column, (row, enough) in tails:
            if (new := unexplained & (greatest == row) & (skewness > enough)).any():
                unexplained &= ~new
                yield runs.note("skewed", new, column=column.label, rows=n, position=row)


def _tail(values: np.ndarray) -> tuple[int, float] | None:
    """If the column has a long tail: the row at its end, and how skewed influences must be.

    A small sample often lacks its tail. Positive values that vary widely have one all the same.
    """
    known = values[np.isfinite(values)].astype(float)
    if len(np.unique(known)) < len(values) / 3:
        return None
    variation = known.std(ddof=1) / known.mean() if known.min() >= 0 else 0
    if variation < _WIDELY and not abs(_skewness(known)) > _SKEWED:
        return None
    distance = np.where(np.isfinite(values), np.abs(values - known.mean()), 0)
    return int(distance.argmax()), _LEANING if variation > 1 else _SKEWED


def _skewness(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    return np.asarray(np.mean(centred**3, axis=0) / np.mean(centred**2, axis=0) ** 1.5)
