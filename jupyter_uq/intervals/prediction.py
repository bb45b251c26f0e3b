"""Intervals for the expected loss of a fitted predictor on a new row.

Here the last axis of a sample runs over rows: each fit's loss on each row that it never saw, and
NaN on the others. After Vahdat and Shashaani; docs/prediction-error.md lists the departures.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.designs.chains import Train
from jupyter_uq.intervals.chains import count_products, drawn_counts
from jupyter_uq.intervals.samples import (
    Interval,
    MethodEvidence,
    no_interval,
    sd,
    t_interval,
    t_quantile,
    var,
)

_RESAMPLES = 2000
_GUARD = 50  # the guarded interval's upper tail is α/50, an allowance found by experiment


def _row_means(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """e, each row's mean loss over the fits, and the share of them that held it out.

    A row that none held out has NaN for e.
    """
    held = ~np.isnan(losses)
    return losses.sum(axis=0, where=held) / held.sum(axis=0), held.mean(axis=0)


def mean_loss(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(e) ± t(n−1)·sd(e)/√n, for the leave-one-out bootstrap and cross-validation alike."""
    e, held = _row_means(evidence.y)
    e = e[held > 0, None]
    if len(e) < 2:
        return no_interval(1)
    return t_interval(e.mean(axis=0), sd(e) / math.sqrt(len(e)), len(e) - 1, alpha)


def _fit_effects(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """e, and q = (1/n)·Σ O·(L − e)/mean(O): how much worse each fit did than the others."""
    e, held = _row_means(losses)
    return e, np.array([np.nansum((L - e) / held) for L in losses]) / np.count_nonzero(held)


def out_of_bag(evidence: MethodEvidence, alpha: float) -> Interval:
    """E1²/E2, with a standard error by the delta method and limits by the bootstrap-t.

    E1 is the loss of fits to resamples, and E2 that of fits to resamples of those, on the same
    rows. Their ratio takes out the cost of fitting to fewer distinct rows.
    """
    draws = np.intersect1d(evidence.samples[0].draws, evidence.last.draws)
    L1, L2 = (
        sample.y if len(sample.draws) == len(draws) else sample.y[np.isin(sample.draws, draws)]
        for sample in evidence.samples
    )
    scored = ~np.isnan(L1).all(axis=0)
    B, n = len(draws), int(scored.sum())
    if B < 2 or n < 2:
        return no_interval(1)
    (e, q), (e2, q2) = _fit_effects(L1), _fit_effects(L2)
    e = e[scored]
    E1, E2 = e.mean(), e2[scored].mean()
    ratio = E1 / E2 if E2 > 0 else 1.0
    estimate = E1 * ratio
    q_estimate = 2 * ratio * q - ratio**2 * q2 if E2 > 0 else q  # each chain's pull on E1²/E2

    sums, var_A = count_products(drawn_counts(evidence, Train(1), draws), q[:, None])
    G = (e - E1) / (n - 1) + sums[scored, 0] / B
    V_data = max(np.sum(G**2) - var_A[scored].sum() / B, var(e) / n)
    V_sim = var(q_estimate) / B
    stderr = math.sqrt(V_data + V_sim)

    tail = alpha / (2 if evidence.settings.get("tails") == "equal" else _GUARD)
    low, high = np.quantile(_studentized_means(e, evidence.seed), [tail, 1 - alpha / 2])
    low = min(low, -t_quantile(n - 1, 2 * tail))  # T is bounded if few rows carry the loss
    lower, upper = max(0, estimate - high * stderr), estimate - low * stderr
    if all(is_binary(L) for L in (L1, L2)):
        estimate = min(estimate, 1)
        least, most = binomial_limits(estimate * n, n, alpha)
        lower, upper = min(lower, least), min(max(upper, most), 1)
        stderr = stderr or math.nan
    extras = {
        "bias": E1 - estimate,
        "bias_stderr": sd(q - q_estimate) / math.sqrt(B),
        "variance_data": V_data,
        "variance_simulation": V_sim,
    }
    ends = np.array([[estimate], [lower], [upper]], dtype=float)
    columns = {name: np.array([value]) for name, value in extras.items()}
    return Interval(ends[0], ends[1], ends[2], stderr, extras=columns)


def is_binary(losses: np.ndarray) -> bool:
    """Whether every loss is 0 or 1, so that their mean is a proportion."""
    return not any(np.any((L > 0) & (L != 1)) for L in losses)


def binomial_limits(errors: float, n: int, alpha: float) -> tuple[float, float]:
    """Clopper and Pearson's limits, which leave room even if no row was predicted wrongly."""
    from scipy.special import betaincinv

    return (
        betaincinv(errors, n - errors + 1, alpha / 2) if errors > 0 else 0,
        betaincinv(errors + 1, n - errors, 1 - alpha / 2) if errors < n else 1,
    )


def _studentized_means(e: np.ndarray, seed: int) -> np.ndarray:
    """T = (mean(e*) − mean(e))/(sd(e*)/√n) over resamples of e, which cost no fits.

    A resample of equal values, common with zero-one loss, borrows the standard deviation of e.
    """
    n, spread = len(e), sd(e)
    if spread <= 1e-12 * e.mean():
        return np.zeros(1)
    raw = np.random.PCG64(seed).random_raw
    step = max(1, min(_RESAMPLES, 250_000 // n))
    T = []
    for _ in range(math.ceil(_RESAMPLES / step)):
        star = e[(raw((step, n)) % np.uint64(n)).astype(int)]
        spreads = star.std(axis=1, ddof=1)
        spreads[spreads < 1e-9 * spread] = spread
        T.append((star.mean(axis=1) - e.mean()) / spreads * math.sqrt(n))
    return np.concatenate(T)
