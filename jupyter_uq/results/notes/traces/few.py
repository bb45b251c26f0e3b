"""Notes on outputs that rest on a few rows, on none, or on one value that many share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.rare import Rare, rare_rows
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.results.notes.traces.trace import Trace, explained

_TIES = 10  # rows with one value, and runs that agree on it, for a quantile to be settled


def few_rows(trace: Trace) -> Iterator[Note]:
    """Outputs that rise and fall with the copies that a run has of a few unusual rows."""
    noted = np.zeros(len(trace.labels), dtype=bool)
    for sample in trace.samples:
        suspects = [rare for rare in rare_rows(sample) if len(rare.rows)]
        if not suspects:
            continue
        rows = np.unique(np.concatenate([rare.rows for rare in suspects]))
        shares = _shares(trace, sample.bundle, rows)
        for rare in suspects:
            X = shares[:, np.searchsorted(rows, rare.rows)]
            tests = 2 * len(suspects) * len(noted)
            is_share = _is_their_share(trace.psi, rare)
            follows = explained(trace.y, X, 0.75, tests)
            follows |= explained(trace.y, X.sum(axis=1, keepdims=True), 0.75, tests)
            if len(trace.draws) < 8:  # too few to show it
                follows |= is_share
            if (new := follows & ~noted).any():
                noted |= new
                yield _rests_on(rare, trace, new, bool(is_share[new].all()))


def _shares(trace: Trace, bundle: Bundle, rows: np.ndarray) -> np.ndarray:
    """By (run, row): the part of the run's data that is copies of that row."""
    place = np.full(bundle.size, len(rows), dtype=np.min_scalar_type(len(rows)))
    place[rows] = np.arange(len(rows))
    shares = np.zeros((len(trace.draws), len(rows)))
    sampler = trace.inputs.sampler_of(bundle)
    for share, selection in zip(shares, trace.selections(bundle), strict=True):
        taken = sampler.rows(bundle, selection)
        places = place if taken is None else place[taken]
        weights = None if selection.weights is None else sampler.weights(bundle, selection.weights)
        share[:] = np.bincount(places, weights, len(rows) + 1)[:-1] / len(places)
    return shares


def _is_their_share(psi: np.ndarray, rare: Rare) -> np.ndarray:
    share = len(rare.rows) / rare.among
    return (np.abs(psi - share) < 1e-9) | (np.abs(1 - psi - share) < 1e-9)


def _rests_on(rare: Rare, trace: Trace, outputs: np.ndarray, is_share: bool) -> Note:
    """For a plain proportion the exact interval is known: Clopper and Pearson's."""
    from scipy.special import betaincinv

    count, confidence = len(rare.rows), trace.spec.confidence
    facts = {"column": rare.column.label, "rows": counted(count, "row")}
    if rare.extreme:
        return trace.note("outliers", outputs, positions=listed(map(str, rare.rows)), **facts)
    tail, others = (1 - confidence.level) / 2, rare.among - count
    return trace.note(
        "few-events",
        outputs,
        remedies=["exact", "data"] if is_share else ["data"],
        among=f"{rare.among:,} where {rare.where}" if rare.where else f"{rare.among:,}",
        level=f"{100 * confidence.level:g}%",
        low=betaincinv(count, others + 1, tail),
        high=betaincinv(count + 1, others, 1 - tail),
        **facts,
    )


def no_events(trace: Trace) -> Iterator[Note]:
    """One of two arms has no events, so only the other's error is counted.

    No run can show that an output depends on what never varies. So this is kept to data that hold
    little else, and to outputs that do vary: the rest get ``no-variation``.
    """
    columns = [column for sample in trace.samples for column in sample.columns]
    if not 2 <= len(columns) <= 4:
        return
    varies = np.fmax.reduce(trace.y, initial=-np.inf) > np.fmin.reduce(trace.y, initial=np.inf)
    for sample in trace.samples:
        for rare in rare_rows(sample):
            if len(rare.rows):
                continue
            if rare.where:  # a share of all the rows is not concerned
                varies = varies & ~np.isclose(trace.psi, rare.column.values.astype(bool).mean())
            if varies.any():
                yield trace.note(
                    "few-events/none",
                    varies,
                    column=rare.column.label,
                    among=f"{rare.among:,} rows" + (f" where {rare.where}" if rare.where else ""),
                    high=1 - ((1 - trace.spec.confidence.level) / 2) ** (1 / rare.among),
                )
            return


def tied(trace: Trace) -> Iterator[Note]:
    """A quantile of heavily tied data is the same in every run, and very likely right.

    At 0 and 1 it cannot be told from the share of an event that never or always happens.
    """
    settled = (trace.y == trace.psi).all(axis=0) & (trace.psi != 0) & (trace.psi != 1)
    if len(trace.y) < _TIES or not settled.any() or trace.spec.problem.noisy:
        return
    is_tied = np.zeros(len(settled), dtype=bool)
    for sample in trace.samples:
        for column in sample.columns:
            if column.values.dtype.kind in "iuf":
                values, counts = np.unique(column.values, return_counts=True)
                if len(values) > 2:
                    is_tied |= settled & np.isin(trace.psi, values[counts >= _TIES])
    if is_tied.any():
        yield trace.note("no-variation/ties", is_tied)
