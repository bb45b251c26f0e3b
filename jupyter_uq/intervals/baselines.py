"""The classical intervals, which need many runs.

Efron and Tibshirani, An Introduction to the Bootstrap. Quantiles interpolate linearly.
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.designs.weights import NUDGE
from jupyter_uq.intervals.samples import Interval, MethodEvidence, Sample, sd, t_interval


def _tails(values: np.ndarray, alpha: float) -> np.ndarray:
    levels = [alpha / 2, 1 - alpha / 2]
    if np.isinf(values).any():
        return np.array([_quantiles(values, np.full(values.shape[1], p)) for p in levels])
    return np.quantile(values, levels, axis=0)


def _quantiles(values: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Each column's quantile at its own p.

    ``numpy.quantile`` takes one p for all columns, and gives NaN beside an infinite value.
    """
    ordered, position = np.sort(values, axis=0), np.nan_to_num(p) * (len(values) - 1)
    below, above = (
        np.take_along_axis(ordered, side(position).astype(int)[None], axis=0)[0]
        for side in (np.floor, np.ceil)
    )
    between = below + (above - below) * (position % 1)
    exact = np.where(np.isinf(below) | (below == above), below, between)
    return np.where(np.isnan(p), np.nan, exact)


def percentile(evidence: MethodEvidence, alpha: float) -> Interval:
    """The α/2 and 1 − α/2 quantiles of y."""
    low, high = _tails(evidence.y, alpha)
    return Interval(evidence.psi, low, high, sd(evidence.y))


def basic(evidence: MethodEvidence, alpha: float) -> Interval:
    """The same quantiles, reflected about ψ."""
    low, high = _tails(evidence.y, alpha)
    return Interval(evidence.psi, 2 * evidence.psi - high, 2 * evidence.psi - low, sd(evidence.y))


def normal(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± z·sd(y)."""
    return t_interval(evidence.psi, sd(evidence.y), np.inf, alpha)


def _by_stratum(evidence: MethodEvidence, sample: Sample) -> list[np.ndarray]:
    """The evaluations of a design with one draw a unit, for each stratum of each group."""
    sizes = [size for group in evidence.groups for size in group.strata]
    return np.split(sample.y, np.cumsum(sizes)[:-1])


def bca(evidence: MethodEvidence, alpha: float) -> Interval:
    """Quantiles at Φ(z₀ + (z₀ + z)/(1 − a(z₀ + z))), with a from the jackknife (section 14.3).

    Ties with ψ count half in z₀. If every resample lies to one side of ψ there is no interval.
    """
    from scipy.special import ndtr, ndtri

    y = evidence.y
    z0 = ndtri((np.mean(y < evidence.psi, axis=0) + np.mean(y <= evidence.psi, axis=0)) / 2)
    parts = _by_stratum(evidence, evidence.samples[1])
    U = np.concatenate([(1 - 1 / len(part)) * (part.mean(axis=0) - part) for part in parts])
    U = U / np.sqrt(np.sum(U**2, axis=0))
    a = np.nan_to_num(np.sum(U**3, axis=0) / 6)

    def end(z: float) -> np.ndarray:
        shrink = 1 - a * (z0 + z)
        extreme = np.where(z0 + z > 0, 1.0, 0.0)  # the limit as shrink falls to 0
        p = np.where(shrink > 0, ndtr(z0 + (z0 + z) / shrink), extreme)
        return _quantiles(y, np.where(np.isfinite(z0), p, np.nan))

    return Interval(evidence.psi, end(ndtri(alpha / 2)), end(-ndtri(alpha / 2)), sd(y))


def studentized(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ − q·sd(y), q being quantiles of (y − ψ)/se*, each se* from resamples of a resample."""
    _, inner, outer = evidence.samples
    inner = inner.only(np.isin(inner.draws, outer.draws) & (inner.counts[:, 0] > 1))
    shifts = outer.only(np.isin(outer.draws, inner.draws)).y - evidence.psi
    stderr = sd(outer.y)
    if len(shifts) < 2:
        return Interval(evidence.psi, stderr * np.nan, stderr * np.nan, stderr)
    T = np.where(shifts == 0, 0, shifts / np.sqrt(inner.squares / (inner.counts - 1)))
    low, high = (_quantiles(T, np.full_like(stderr, p)) for p in (alpha / 2, 1 - alpha / 2))
    return Interval(evidence.psi, evidence.psi - high * stderr, evidence.psi - low * stderr, stderr)


def jackknife(evidence: MethodEvidence, alpha: float) -> Interval:
    """J = nψ − (n−1)y; mean(J) ± t(n−1)·sd(J)/√n.

    Independent inputs each add their own bias and variance, with Satterthwaite's df. Leaving a row
    out of a stratum also changes the strata's shares, which is not bias. So strata add variance
    only, scaled to be exact for a mean of all rows; for a mean of one stratum it is a little high.
    """
    parts = _by_stratum(evidence, evidence.last)
    dfs = np.array([[len(part) - 1] for part in parts])
    samples = [strata for group in evidence.groups for strata in group.samples]
    n = np.array([[sum(strata)] for strata in samples for _ in strata])
    shifts = np.array([part.mean(axis=0) - evidence.psi for part in parts])
    bias = np.sum(np.where(dfs == n - 1, dfs * shifts, 0), axis=0)
    variances = ((n - 1) / n * (dfs + 1)) ** 2 / dfs * [part.var(axis=0) for part in parts]
    total = variances.sum(axis=0)
    df = np.where(total > 0, 1 / np.sum((variances / total) ** 2 / dfs, axis=0), dfs.sum())
    return t_interval(evidence.psi - bias, np.sqrt(total), df, alpha)


def delta(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± z·√(ΣU²)/n, each influence U by a finite difference in that row's weight."""
    parts = _by_stratum(evidence, evidence.last)
    variance = np.sum([part.var(axis=0) / len(part) for part in parts], axis=0) / NUDGE**2
    return t_interval(evidence.psi, np.sqrt(variance), np.inf, alpha)
