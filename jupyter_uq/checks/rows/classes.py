"""Whether an output compares classes, one of which has few rows or few events.

Two rows that happen to agree move the output very little, and that is when its interval is worst.
So the question is not how much of the runs' spread they explain, but what weight the output gives
to their class's mean. A regression of the runs on the means of all the classes shows that.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.columns.rare import FEW, LEAST_ROWS, class_codes
from jupyter_uq.checks.rows.first_runs import FirstRuns
from jupyter_uq.data.sample import Column, RowSample
from jupyter_uq.errors import Note, counted

_MOST_KEYS, _MOST_MEASURES = 4, 6  # beyond these, only columns that the model names are tried
_FIT = 0.9  # of the runs' variance, which the means must explain
_CARRIES = 0.45  # of the output's variance; just under what each of two equal classes has
_CHANCE = 1e-4  # small, since each class of each pair of columns is tested


def thin_classes(runs: FirstRuns, unexplained: np.ndarray) -> Iterator[Note]:
    """``unexplained`` marks the outputs that have no note yet, and is kept up to date."""
    for sample in runs.samples:
        bundle = sample.bundle
        if sample.rows is not None or sample.size < LEAST_ROWS or bundle.clusters:
            continue
        shares = None
        for by, codes, column, thin in _suspects(runs, sample):
            if shares is None:
                shares = runs.shares(bundle, np.arange(sample.size))
            weight = _parts_of_variance(runs, shares, codes, column.values.astype(float))
            for code, rows in thin.items():
                if (new := unexplained & (weight[code] > _CARRIES)).any():
                    unexplained &= ~new
                    inside = by.values[codes == code]
                    where = f"where {by.label} is {inside[:1].tolist()[0]!r}"
                    if rows < len(inside):
                        where = f"of {len(inside):,} {where}, with a rare value of {column.label}"
                    few = f"{counted(rows, 'row')} {where}"
                    yield runs.note("few-events", new, remedies=["data"], few=few)


def _suspects(
    runs: FirstRuns, sample: RowSample
) -> Iterator[tuple[Column, np.ndarray, Column, dict[int, int]]]:
    """A column of classes, its codes, a measurement, and the few rows that each thin class has."""
    classed = [(column, class_codes(column.values)) for column in sample.columns]
    keys = [(by, codes) for by, codes in classed if codes is not None and codes.max() > 0]
    measures = [c for c in sample.columns if c.values.dtype.kind in "biuf" and not c.in_index]
    if len(keys) > _MOST_KEYS:
        keys = [(by, codes) for by, codes in keys if by.name and runs.code.mentions(by.name)]
    if keys and len(measures) > _MOST_MEASURES:
        measures = [
            column for column in measures if column.name and runs.code.mentions(column.name)
        ]
    for by, codes in keys[:_MOST_KEYS]:
        for column in measures[:_MOST_MEASURES]:
            if column is by:
                continue
            known = (codes >= 0) & np.isfinite(column.values)
            rows = np.bincount(codes[known], minlength=codes.max() + 1)
            if not rows.all():
                continue
            if sample.bundle.strata:  # a small stratum has a note of its own
                rows = np.where(rows > FEW, rows, 0)
            if _is_binary(column.values[known]):
                events = np.bincount(codes[known], column.values[known].astype(float)).astype(int)
                rows = np.where(rows > FEW, np.minimum(events, rows - events), rows)
            if thin := {code: n for code, n in enumerate(rows.tolist()) if 0 < n <= FEW}:
                yield by, codes, column, thin


def _is_binary(values: np.ndarray) -> bool:
    return bool(np.all((values == 0) | (values == 1)))


def _parts_of_variance(
    runs: FirstRuns, shares: np.ndarray, codes: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """By (class, output): the part of its variance that is due to that class's mean.

    The output is tried as a difference of the means, as their ratio, and as the log of that.
    """
    known = np.isfinite(values)
    members = ((codes[:, None] == np.arange(codes.max() + 1)) & known[:, None]).astype(float)
    values = np.where(known, values, 0)
    sizes = members.sum(axis=0)
    means = values @ members / sizes
    in_runs = (shares * values) @ members / (shares @ members)
    in_runs = np.where(np.isnan(in_runs), means, in_runs)
    # Measurements are taken to vary alike in all classes, since a few cannot show otherwise.
    variances = means * (1 - means) / sizes if _is_binary(values) else 1 / sizes
    forms = [
        (runs.y, in_runs, variances),
        (np.log(runs.y), np.log(in_runs), variances / means**2),
        (runs.y, np.log(in_runs), variances / means**2),
    ]
    parts = np.zeros((len(sizes), len(runs.labels)))
    best = np.full(len(runs.labels), _FIT)
    for y, X, variance in forms:
        slopes, fit, clear = _regress(y, X)
        own = slopes**2 * variance[:, None]
        parts = np.where(fit > best, clear * own / own.sum(axis=0), parts)
        best = np.fmax(best, fit)
    parts[:, np.isclose(runs.psi, values[known].mean())] = 0  # which compares no classes
    return parts


def _regress(y: np.ndarray, X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Slopes by (column of X, output), each output's R², and which slopes are beyond chance."""
    from scipy.special import fdtrc

    kept = np.isfinite(y).any(axis=1) & np.isfinite(X).all(axis=1)
    df = kept.sum() - 1 - X.shape[1]
    if df < 3:
        none = np.zeros((X.shape[1], y.shape[1]))
        return none, none[0], none > 0
    y, X = y[kept] - y[kept].mean(axis=0), X[kept] - X[kept].mean(axis=0)
    inverse = np.linalg.pinv(X, rcond=1e-9)
    slopes = inverse @ y
    total = np.sum(y * y, axis=0)
    rest = np.maximum(np.sum((y - X @ slopes) ** 2, axis=0), 1e-12 * total)
    F = slopes**2 / np.outer(np.sum(inverse**2, axis=1), rest / df)
    return slopes, 1 - rest / total, fdtrc(1, df, F) < _CHANCE
