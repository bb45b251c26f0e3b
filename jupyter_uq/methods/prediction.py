"""Intervals for the expected loss of a fitted predictor on a new row.

Here the last axis of a sample runs over rows: each fit's loss on each row that it never saw, and
NaN on the others. After Vahdat and Shashaani; docs/prediction-error.md lists the departures.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.methods.rows import Sampler
from jupyter_uq.methods.samples import Evidence, Interval, no_interval, sd, t_interval, var

_RESAMPLES = 2000
_GUARD = 50  # the guarded interval's upper tail is α/50, an allowance found by experiment


def _row_means(losses: np.ndarray) -> np.ndarray:
    """e: each row's mean loss over the fits, as a column, less rows that were never held out."""
    return np.nanmean(losses[:, ~np.isnan(losses).all(axis=0)], axis=0)[:, None]


def mean_loss(runs: Evidence, alpha: float) -> Interval:
    """mean(e) ± t(n−1)·sd(e)/√n, for the leave-one-out bootstrap and cross-validation alike."""
    e = _row_means(runs.y)
    if len(e) < 2:
        return no_interval(1)
    return t_interval(e.mean(axis=0), sd(e) / math.sqrt(len(e)), len(e) - 1, alpha)


def out_of_bag(runs: Evidence, alpha: float) -> Interval:
    """E1²/E2, with a standard error by the delta method and limits by the bootstrap-t.

    E1 is the loss of fits to resamples, and E2 that of fits to resamples of those, on the same
    rows. Their ratio takes out the cost of fitting to fewer distinct rows.
    """
    first, second = runs.samples
    draws = np.intersect1d(first.draws, second.draws)
    L1, L2 = (sample.only(np.isin(sample.draws, draws)).y for sample in (first, second))
    scored = ~np.isnan(L1).all(axis=0)
    B, n = len(draws), int(scored.sum())
    if B < 2 or n < 2:
        return no_interval(1)
    e = _row_means(L1)[:, 0]
    E1, E2 = e.mean(), _row_means(L2).mean()
    estimate = E1**2 / E2 if E2 > 0 else E1

    sampler = Sampler(runs.groups, False, runs.seed).groups[0]
    drawn = (sampler.chain_units("train", draw, 1, runs.n) for draw in draws.tolist())
    N = np.array([np.bincount(units, minlength=runs.n)[scored] for units in drawn])
    L1 = L1[:, scored]
    q = np.nansum((L1 - e) / np.mean(~np.isnan(L1), axis=0), axis=1) / n
    A = q[:, None] * (N - N.mean(axis=0))
    G = (e - E1) / (n - 1) + A.mean(axis=0)
    stderr = math.sqrt(max(np.sum(G**2) - var(A).sum() / B, var(e) / n))

    T = _studentized_means(e, runs.seed)
    tail = alpha / (2 if runs.settings.get("tails") == "equal" else _GUARD)
    low, high = np.quantile(T, [tail, 1 - alpha / 2])
    ends = np.array([[estimate], [max(0, estimate - high * stderr)], [estimate - low * stderr]])
    return Interval(ends[0], ends[1], ends[2], stderr)


def _studentized_means(e: np.ndarray, seed: int) -> np.ndarray:
    """T = (mean(e*) − mean(e))/(sd(e*)/√n) over resamples of e, which cost no fits.

    A resample of equal values, common with zero-one loss, borrows the standard deviation of e.
    """
    n, spread = len(e), sd(e)
    if spread <= 1e-12 * e.mean():
        return np.zeros(1)
    raw = np.random.PCG64(seed).random_raw
    step = max(1, min(_RESAMPLES, 2_000_000 // n))
    T = []
    for _ in range(-(-_RESAMPLES // step)):
        star = e[(raw((n, step)) % np.uint64(n)).astype(int)]
        spreads = sd(star)
        spreads[spreads < 1e-9 * spread] = spread
        T.append((star.mean(axis=0) - e.mean()) / spreads * math.sqrt(n))
    return np.concatenate(T)
