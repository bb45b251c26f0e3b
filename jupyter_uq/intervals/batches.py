"""Intervals from disjoint batches, and from leaving one batch out.

Lam, Statistical Uncertainty Quantification for Expensive Black-Box Models, unless said otherwise.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.designs.batches import Uneven
from jupyter_uq.intervals.samples import (
    Interval,
    MethodEvidence,
    mean_square,
    sd,
    t_interval,
    t_quantile,
)


def _mean_interval(values: np.ndarray, alpha: float) -> Interval:
    B = len(values)
    return t_interval(values.mean(axis=0), sd(values) / math.sqrt(B), B - 1, alpha)


def batching(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(y) ± t(B−1)·sd(y)/√B."""
    return _mean_interval(evidence.y, alpha)


def sectioning(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± t(B−1)·√(Σ(y − ψ)²/(B(B−1))). Failed batches leave the B of the design as it is."""
    B, done = evidence.last.grid.draws, len(evidence.y)
    variance = mean_square(evidence.y - evidence.psi) / (B - 1)
    return t_interval(evidence.psi, np.sqrt(variance), done - 1, alpha)


def hybrid(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± t(B−1)·sd(y)/√B."""
    return t_interval(
        evidence.psi,
        sd(evidence.y) / math.sqrt(evidence.last.grid.draws),
        len(evidence.y) - 1,
        alpha,
    )


def uneven_batching(evidence: MethodEvidence, alpha: float) -> Interval:
    """c = Σγy; c ± t(K−1)·√(Σγ(y − c)²/(K−1)), γ being each batch's share of the rows.

    He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models.
    """
    edges = evidence.last.design_as(Uneven).edges()
    strata = min((group.strata for group in evidence.groups), key=sum)
    sizes = np.diff(np.round(np.outer(edges, strata)).sum(axis=1))[evidence.last.draws]
    gamma, K = sizes / sizes.sum(), len(sizes)
    centre = gamma @ evidence.y
    return t_interval(centre, np.sqrt(gamma @ (evidence.y - centre) ** 2 / (K - 1)), K - 1, alpha)


def hulc(evidence: MethodEvidence, alpha: float) -> Interval:
    """[min y, max y], which misses with probability 2^(1−B); NaN if that is more than α.

    Kuchibhotla, Balakrishnan and Wasserman, The HulC: Confidence Regions from Convex Hulls.
    """
    hull = np.array([evidence.y.min(axis=0), evidence.y.max(axis=0)])
    lower, upper = hull if len(evidence.y) >= hulc_batches(alpha) else hull * np.nan
    mean = evidence.y.mean(axis=0)
    return Interval(np.where(np.isfinite(mean), mean, np.median(evidence.y, axis=0)), lower, upper)


def hulc_batches(alpha: float) -> int:
    """The least B with 2^(1−B) ≤ α."""
    return max(2, math.ceil(1 - math.log2(alpha) - 1e-9))


def _pseudovalues(evidence: MethodEvidence) -> np.ndarray:
    B = len(evidence.y)
    return B * evidence.psi - (B - 1) * evidence.y


def batched_jackknife(evidence: MethodEvidence, alpha: float) -> Interval:
    """J = Bψ − (B−1)y; mean(J) ± t(B−1)·sd(J)/√B."""
    return _mean_interval(_pseudovalues(evidence), alpha)


def batched_jackknife_mean(evidence: MethodEvidence, alpha: float) -> Interval:
    """The same with J = Σy − (B−1)y, which needs no run on the full data (He and Lam)."""
    return _mean_interval(evidence.y.sum(axis=0) - (len(evidence.y) - 1) * evidence.y, alpha)


def skew_jackknife(evidence: MethodEvidence, alpha: float) -> Interval:
    """[ψ − g(t)·s, ψ − g(−t)·s], where g(r) = (∛(1 + 6a(r − a)) − 1)/(2a) undoes the skewness.

    s = sd(J)/√B and a = skewness(J)/(6√B).
    """
    J = _pseudovalues(evidence)
    B, spread = len(J), sd(J)
    standard = (J - J.mean(axis=0)) / np.where(spread > 0, spread, 1)
    skewness = B / ((B - 1) * (B - 2)) * np.sum(standard**3, axis=0)
    s, a, t = spread / math.sqrt(B), skewness / (6 * math.sqrt(B)), t_quantile(B - 1, alpha)

    def g(r: np.ndarray) -> np.ndarray:
        root = np.cbrt(1 + 6 * a * (r - a))
        return 3 * (r - a) / (root**2 + root + 1)  # the same g, with no 0/0 at a = 0

    return Interval(evidence.psi, evidence.psi - g(t) * s, evidence.psi - g(-t) * s, s, B - 1)
