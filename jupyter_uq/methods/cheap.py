"""The cheap bootstrap and its variants: a t interval from a handful of resamples.

Lam, Cheap Bootstrap for Input Uncertainty Quantification. For a noisy model the paper's critical
value is a worst case over the share of noise. That case is no noise at all, so it equals t(B).
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.methods.designs import scaled_sizes, smallest
from jupyter_uq.methods.samples import Evidence, Interval, mean_square, sd, t_interval


def _about_psi(runs: Evidence, alpha: float, variance_factor: float) -> Interval:
    stderr = np.sqrt(variance_factor * mean_square(runs.y - runs.psi))
    return t_interval(runs.psi, stderr, len(runs.y), alpha)


def cheap(runs: Evidence, alpha: float) -> Interval:
    """ψ ± t(B)·S, with S² = mean (y − ψ)²."""
    return _about_psi(runs, alpha, 1)


def cheap_mean(runs: Evidence, alpha: float) -> Interval:
    """ψ ± t(B−1)·sd(y)."""
    return t_interval(runs.psi, sd(runs.y), len(runs.y) - 1, alpha)


def cheap_weighted(runs: Evidence, alpha: float) -> Interval:
    """ψ ± t(B)·S·√a, since Dirichlet(a) weights with mean 1 have variance 1/a."""
    return _about_psi(runs, alpha, runs.last.parameters["concentration"])


def cheap_subsampling(runs: Evidence, alpha: float) -> Interval:
    """ψ ± t(B)·S·√(m/(n−m)), for subsets of m distinct rows."""
    n = runs.n
    m = scaled_sizes(smallest(runs.groups), runs.last.parameters["size"], n, spare=1).sum()
    return _about_psi(runs, alpha, m / (n - m))
