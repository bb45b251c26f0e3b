"""Intervals that part a noisy model's simulation error from the error of its data.

Lam, Statistical Uncertainty Quantification for Expensive Black-Box Models; and for the last two,
Zhang, He, Liu and Dai, Input Uncertainty Quantification via Simulation Bootstrapping.
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.intervals.samples import Interval, MethodEvidence, sd, t_interval, var

_LEAST_DF = 3


def crude(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean ± t·sd/√runs on the full data, which leaves the data's own error out."""
    full = evidence.samples[0]
    return t_interval(evidence.psi, np.sqrt(full.noise), full.within_df, alpha)


def variance_bootstrap(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± t(ν)·√(max(v, 0) + var₀/R0), with v = θ·(var(y) − W/R) and ν by Satterthwaite.

    θ is the resamples' size over the data's: below 1 this is the method `subsampling`. ν falls
    towards 0 where noise hides v, so it has a floor. One as high as B − 1 would cover 85% for 95%.
    """
    full, resamples = evidence.samples
    a, b, c = evidence.factor * var(evidence.y), evidence.factor * resamples.noise, full.noise
    B, total = len(evidence.y), np.maximum(a - b, 0) + c
    spread = (a / total) ** 2 / (B - 1) + (b / total) ** 2 / resamples.within_df
    least = min(_LEAST_DF, B - 1, full.within_df)
    nu = np.fmax(1 / (spread + (c / total) ** 2 / full.within_df), least)
    return t_interval(evidence.psi, np.sqrt(total), nu, alpha, negative_variance=a < b)


def non_nested(evidence: MethodEvidence, alpha: float) -> Interval:
    """m ± z·√v, with v = mean((m₁ − m)(m₂ − m)) over each resample's two halves.

    Where v is not positive, the uncorrected variance stands in for it.
    """
    m = evidence.y.mean(axis=0)
    resamples, uncorrected = evidence.last, var(evidence.y)
    if resamples.shared_noise is None:
        m1, m2 = (half.mean(axis=1) - m for half in np.array_split(resamples.values, 2, axis=1))
        v = np.mean(m1 * m2, axis=0)
    else:  # runs that stand in for resamples may have no two halves
        v = np.maximum(uncorrected - resamples.noise, 0) + resamples.shared_noise
    negative = (v <= 0) & (uncorrected > 0)
    stderr = np.sqrt(np.where(v > 0, v, uncorrected))
    return t_interval(m, stderr, np.inf, alpha, negative_variance=negative)


def nested(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(y) ± z·sd(y), with the simulation noise left in."""
    return t_interval(evidence.y.mean(axis=0), sd(evidence.y), np.inf, alpha)
