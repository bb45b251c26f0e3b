"""The cheap bootstrap and its variants: a t interval from a handful of resamples.

Lam, Cheap Bootstrap for Input Uncertainty Quantification. For a noisy model the paper's critical
value is a worst case over the share of noise. That case is no noise at all, so it equals t(B).
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.intervals.samples import Interval, MethodEvidence, mean_square, sd, t_interval


def cheap(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± t(B)·S·√f, with S² = mean (y − ψ)².

    f is 1 for resamples, a for Dirichlet(a) weights, and m/(n−m) for subsets of m distinct rows.
    """
    stderr = np.sqrt(evidence.factor * mean_square(evidence.y - evidence.psi))
    return t_interval(evidence.psi, stderr, len(evidence.y), alpha)


def cheap_mean(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± t(B−1)·sd(y)."""
    return t_interval(evidence.psi, sd(evidence.y), len(evidence.y) - 1, alpha)
