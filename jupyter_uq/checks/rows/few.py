"""Whether an output rests on a few rows or counts, on none, or on one value that many share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from jupyter_uq.checks.columns.rare import FEW, LEAST_ROWS, Rare
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.first_runs import FirstRuns, explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.counts import CountSampler
from jupyter_uq.data.sample import Column
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.prediction import binomial_limits

_TIES = 10  # rows with one value, and runs that agree on it, for a quantile to be settled
_MOST_SUSPECTS = 20  # small counts; among more, no one of them carries an output
_FOLLOWS = 0.75  # of an output's variation between runs, for it to rest on those rows
_TELLING_RUNS = 8  # enough to take a mean of whole numbers below 0, unlike a share
_TELLING_ABSENCES = 3  # runs without some clusters, for their agreeing to be no chance
_LITTLE_ELSE = 4  # columns; in a wider table, the output may well be about the others


def few_rows(runs: FirstRuns, unexplained: np.ndarray) -> Iterator[Note]:
    """Outputs that are a share of a few rows, or that rise and fall with the copies of them.

    ``unexplained`` marks the outputs that have no note yet, and is kept up to date.
    """
    for sample, found in zip(runs.samples, runs.rare, strict=True):
        suspects = [rare for rare in found if len(rare.rows)]
        yield from _plain_shares(runs, sample.bundle.size, suspects, unexplained)
        if not suspects or not unexplained.any():
            continue
        rows = np.unique(np.concatenate([rare.rows for rare in suspects]))
        shares = runs.shares(sample.bundle, rows)
        for rare in suspects:
            X = shares[:, np.searchsorted(rows, rare.rows)]
            tests = 2 * len(suspects) * len(unexplained)
            follows = explained(runs.y, X, _FOLLOWS, tests)
            follows |= explained(runs.y, X.sum(axis=1, keepdims=True), _FOLLOWS, tests)
            absent = X.sum(axis=1) == 0
            if rare.clusters and absent.sum() >= _TELLING_ABSENCES:  # then the output is a constant
                follows |= np.ptp(runs.y[absent], axis=0) < 1e-9 * np.ptp(runs.y, axis=0)
            if (new := follows & unexplained).any():
                unexplained &= ~new
                yield _rests_on(runs, new, rare)
            needs = np.all(np.isfinite(runs.y) != absent[:, None], axis=0) & np.isfinite(runs.psi)
            if absent.any() and not rare.extreme and (new := needs & unexplained).any():
                unexplained &= ~new
                yield runs.note("few-events/needed", new, few=_rare_in_words(rare))


def _plain_shares(
    runs: FirstRuns, rows: int, suspects: Sequence[Rare], unexplained: np.ndarray
) -> Iterator[Note]:
    """An output of exactly 2/199 shows its events, even if the model itself defines them.

    A mean of whole numbers can also come to that, but its runs then fall on both sides of 0.
    """
    count = np.minimum(runs.psi, 1 - runs.psi) * rows
    is_share = unexplained & (np.abs(count - np.clip(np.round(count), 1, FEW)) < 1e-6)
    if rows < LEAST_ROWS or not is_share.any():
        return
    is_share &= ~np.any((runs.y < 0) | (runs.y > 1), axis=0)
    for events in np.unique(np.round(count[is_share])).astype(int):
        alike = [rare for rare in suspects if len(rare.rows) == events and rare.among == rows]
        if alike or len(runs.y) >= _TELLING_RUNS:
            outputs = is_share & (np.round(count) == events)
            unexplained &= ~outputs
            column = alike[0].column if len(alike) == 1 else None
            yield _few_events(runs, outputs, events, rows, column)


def _rests_on(runs: FirstRuns, outputs: np.ndarray, rare: Rare) -> Note:
    if rare.clusters:
        return runs.note("few-events", outputs, remedies=["data"], few=_rare_in_words(rare))
    if not rare.extreme:
        return _few_events(runs, outputs, len(rare.rows), rare.among, rare.column, rare.where)
    return runs.note(
        "outliers",
        outputs,
        column=rare.column.label,
        rows=counted(len(rare.rows), "row"),
        positions=listed(map(str, rare.rows)),
    )


def _rare_in_words(rare: Rare) -> str:
    if rare.clusters:
        return f"{rare.clusters}, with a rare value of {rare.column.label}"
    return _in_words(len(rare.rows), rare.among, rare.column, rare.where)


def _in_words(count: int, rows: int, column: Column | None, where: str) -> str:
    """As in "2 rows of 150 where d['arm'] is 'new', with a rare value of d['y']"."""
    words = f"{counted(count, 'row')} of {rows:,}"
    if where:
        words += f" where {where}"
    return words if column is None else f"{words}, with a rare value of {column.label}"


def _few_events(
    runs: FirstRuns,
    outputs: np.ndarray,
    count: int,
    rows: int,
    column: Column | None,
    where: str = "",
) -> Note:
    """For a plain proportion the exact interval is known: Clopper and Pearson's."""
    level, psi = runs.spec.confidence.level, runs.psi[outputs]
    is_share = np.allclose(np.minimum(psi, 1 - psi), count / rows, rtol=1e-6, atol=0)
    low, high = binomial_limits(count, rows, 1 - level)
    return runs.note(
        "few-events",
        outputs,
        remedies=["exact", "data"] if is_share else ["data"],
        few=_in_words(count, rows, column, where),
        level=f"{100 * level:g}%",
        low=low,
        high=high,
    )


@row_check("whether a group has no events")
def no_events(evidence: Evidence) -> Iterator[Note]:
    """One of two arms has no events, so only the other's error is counted.

    No run can show that an output depends on what never varies. So this is kept to data that hold
    little else, and to outputs that do vary: the rest get ``no-variation``.
    """
    runs = evidence.first_runs
    columns = [column for sample in runs.samples for column in sample.columns]
    if not 2 <= len(columns) <= _LITTLE_ELSE:
        return
    varies = np.fmax.reduce(runs.y, initial=-np.inf) > np.fmin.reduce(runs.y, initial=np.inf)
    for found in runs.rare:
        for rare in found:
            if len(rare.rows) or not _may_compare_arms(runs, rare):
                continue
            if rare.where:  # a share of all the rows is not concerned
                varies = varies & ~np.isclose(runs.psi, rare.column.values.astype(bool).mean())
            if varies.any():
                yield runs.note(
                    "few-events/none",
                    varies,
                    never_varies=f"is {rare.usual!r} in all" if rare.usual else "has no events in",
                    column=rare.column.label,
                    among=f"{rare.among:,} rows" + (f" where {rare.where}" if rare.where else ""),
                    high=1 - ((1 - runs.spec.confidence.level) / 2) ** (1 / rare.among),
                )
            return


def _may_compare_arms(runs: FirstRuns, rare: Rare) -> bool:
    """A model that names no column may take them all, but could not take text as it is."""
    by = rare.by
    if by is None or by.name in (None, by.input) or runs.code.mentions(by.name):
        return True
    return by.values.dtype.kind in "biuf" and not runs.code.mentions(rare.column.name)


@row_check("whether ties hide the variation")
def tied(evidence: Evidence) -> Iterator[Note]:
    """A quantile of heavily tied data is the same in every run, and very likely right.

    At 0 and 1 it cannot be told from the share of an event that never or always happens.
    """
    runs = evidence.first_runs
    settled = (runs.y == runs.psi).all(axis=0)
    if len(runs.y) < _TIES or not settled.any() or runs.spec.problem.noisy:
        return
    settled &= (runs.psi != 0) & (runs.psi != 1)
    is_tied = np.zeros(len(settled), dtype=bool)
    for sample in runs.samples:
        for column in sample.columns:
            if column.values.dtype.kind in "iuf":
                values, counts = np.unique(column.values, return_counts=True)
                if len(values) > 2:
                    is_tied |= settled & np.isin(runs.psi, values[counts >= _TIES])
    if is_tied.any():
        yield runs.note("no-variation/ties", is_tied)


@row_check("whether an output rests on a small count")
def small_counts(evidence: Evidence) -> Iterator[Note]:
    """Outputs that rise and fall with one of the smallest counts, or with their sum."""
    runs = evidence.first_runs
    for bundle in runs.inputs.bundles:
        sampler = runs.inputs.sampler_of(bundle)
        if not isinstance(sampler, CountSampler):
            continue
        small = np.flatnonzero((sampler.counts > 0) & (sampler.counts <= FEW))
        if not 0 < len(small) <= _MOST_SUSPECTS or not len(runs.draws):
            continue
        drawn = np.array([sampler.drawn(each)[small] for each in runs.selections(bundle)])
        suspects = [[j] for j in range(len(small))]
        if len(small) > 1 and sampler.counts[small].sum() <= FEW:
            suspects.append(list(range(len(small))))
        for places in suspects:
            X = drawn[:, places].sum(axis=1, keepdims=True).astype(float)
            follows = explained(runs.y, X, _FOLLOWS, len(suspects) * len(runs.labels))
            if follows.any():
                count, total = sampler.counts[small[places]].sum(), sampler.group.units
                few = f"{count} of the {total:,} observations counted in {listed(bundle.inputs)}"
                yield runs.note("few-events", follows, remedies=["data"], few=few)
                break
