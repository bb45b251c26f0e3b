"""The classical intervals, which need many runs.

Efron and Tibshirani, An Introduction to the Bootstrap. Quantiles interpolate linearly.
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.designs.deck import NUDGE
from jupyter_uq.intervals.samples import Evidence, Interval, Sample, sd, t_interval


def _tails(values: np.ndarray, alpha: float) -> np.ndarray:
    return np.quantile(values, [alpha / 2, 1 - alpha / 2], axis=0)


def _quantiles(values: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Each column's quantile at its own p. Infinite values are allowed."""
    ordered, position = np.sort(values, axis=0), np.nan_to_num(p) * (len(values) - 1)
    below, above = (
        np.take_along_axis(ordered, side(position).astype(int)[None], axis=0)[0]
        for side in (np.floor, np.ceil)
    )
    between = below + (above - below) * (position % 1)
    exact = np.where(np.isinf(below) | (below == above), below, between)
    return np.where(np.isnan(p), np.nan, exact)


def percentile(runs: Evidence, alpha: float) -> Interval:
    """The α/2 and 1 − α/2 quantiles of y."""
    low, high = _tails(runs.y, alpha)
    return Interval(runs.psi, low, high, sd(runs.y))


def basic(runs: Evidence, alpha: float) -> Interval:
    """The same quantiles, reflected about ψ."""
    low, high = _tails(runs.y, alpha)
    return Interval(runs.psi, 2 * runs.psi - high, 2 * runs.psi - low, sd(runs.y))


def normal(runs: Evidence, alpha: float) -> Interval:
    """ψ ± z·sd(y)."""
    return t_interval(runs.psi, sd(runs.y), np.inf, alpha)


def _by_stratum(runs: Evidence, sample: Sample) -> list[np.ndarray]:
    """The evaluations of a design with one draw a unit, for each stratum of each group."""
    sizes = [size for group in runs.groups for size in group.strata]
    return np.split(sample.y, np.cumsum(sizes)[:-1])


def bca(runs: Evidence, alpha: float) -> Interval:
    """Quantiles at Φ(z₀ + (z₀ + z)/(1 − a(z₀ + z))), with a from the jackknife (section 14.3).

    Ties with ψ count half in z₀. If every resample lies to one side of ψ there is no interval.
    """
    from scipy.special import ndtr, ndtri

    y = runs.y
    z0 = ndtri((np.mean(y < runs.psi, axis=0) + np.mean(y <= runs.psi, axis=0)) / 2)
    parts = _by_stratum(runs, runs.samples[1])
    U = np.concatenate([(1 - 1 / len(part)) * (part.mean(axis=0) - part) for part in parts])
    U = U / np.sqrt(np.sum(U**2, axis=0))
    a = np.nan_to_num(np.sum(U**3, axis=0) / 6)

    def end(z: float) -> np.ndarray:
        shrink = 1 - a * (z0 + z)
        p = np.where(shrink > 0, ndtr(z0 + (z0 + z) / shrink), z0 + z > 0)
        return _quantiles(y, np.where(np.isfinite(z0), p, np.nan))

    return Interval(runs.psi, end(ndtri(alpha / 2)), end(-ndtri(alpha / 2)), sd(y))


def studentized(runs: Evidence, alpha: float) -> Interval:
    """ψ − q·sd(y), q being quantiles of (y − ψ)/se*, each se* from resamples of a resample."""
    _, inner, outer = runs.samples
    inner = inner.only(np.isin(inner.draws, outer.draws) & (inner.counts[:, 0] > 1))
    shifts = outer.only(np.isin(outer.draws, inner.draws)).y - runs.psi
    stderr = sd(outer.y)
    if len(shifts) < 2:
        return Interval(runs.psi, stderr * np.nan, stderr * np.nan, stderr)
    T = np.where(shifts == 0, 0, shifts / np.sqrt(inner.squares / (inner.counts - 1)))
    low, high = (_quantiles(T, np.full_like(stderr, p)) for p in (alpha / 2, 1 - alpha / 2))
    return Interval(runs.psi, runs.psi - high * stderr, runs.psi - low * stderr, stderr)


def jackknife(runs: Evidence, alpha: float) -> Interval:
    """J = nψ − (n−1)y; mean(J) ± t(n−1)·sd(J)/√n.

    Independent inputs each add their own bias and variance, with Satterthwaite's df. Leaving a row
    out of a stratum also changes the strata's shares, which is not bias. So strata add variance
    only, scaled to be exact for a mean of all rows; for a mean of one stratum it is a little high.
    """
    parts = _by_stratum(runs, runs.last)
    dfs = np.array([[len(part) - 1] for part in parts])
    n = np.array([[group.units] for group in runs.groups for _ in group.strata])
    shifts = np.array([part.mean(axis=0) - runs.psi for part in parts])
    bias = np.sum(np.where(dfs == n - 1, dfs * shifts, 0), axis=0)
    variances = ((n - 1) / n * (dfs + 1)) ** 2 / dfs * [part.var(axis=0) for part in parts]
    total = variances.sum(axis=0)
    df = np.where(total > 0, 1 / np.sum((variances / total) ** 2 / dfs, axis=0), dfs.sum())
    return t_interval(runs.psi - bias, np.sqrt(total), df, alpha)


def delta(runs: Evidence, alpha: float) -> Interval:
    """ψ ± z·√(ΣU²)/n, each influence U by a finite difference in that row's weight."""
    parts = _by_stratum(runs, runs.last)
    variance = np.sum([part.var(axis=0) / len(part) for part in parts], axis=0) / NUDGE**2
    return t_interval(runs.psi, np.sqrt(variance), np.inf, alpha)
