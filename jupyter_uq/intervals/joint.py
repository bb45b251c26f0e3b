"""The level at which to make each output's interval, so that all of them hold at once.

Bonferroni's α/K is always enough. Outputs that move together, such as the points of a curve, need
less. The runs show how they move, and a simulation of t statistics that move alike says how much.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.intervals.confidence import Confidence

_LEAST_DRAWS = 8  # fewer make unrelated outputs look related
_MOST_DF = 19  # with more the answer hardly changes, and errs on the safe side
_MISSES = 200  # simulated, which puts the joint rate of misses within about 7% of its target
_MOST_NUMBERS = 50_000_000  # simulated in all; this takes about a quarter of a second
_CHUNK = 500_000


def joint_alpha(y: np.ndarray, df: float, confidence: Confidence) -> float:
    """The two-sided α for each output, from evaluations by (draw, output) with NaN for gaps."""
    from scipy.special import stdtr

    alpha, outputs = confidence.alpha, y.shape[1]
    bonferroni = alpha / max(outputs, 1)
    y = y[~np.isnan(y).any(axis=1)]
    df = max(1, int(min(df, _MOST_DF)))
    trials = math.ceil(_MISSES / (1 - confidence.level))
    if outputs < 2 or len(y) < _LEAST_DRAWS or trials * (df + 1) * outputs > _MOST_NUMBERS:
        return bonferroni
    root = _correlation_root(y)
    if not root.size:
        return alpha
    largest = _largest_t(root, df, trials, confidence.side != "both")
    each = 2 * stdtr(df, -np.quantile(largest, confidence.level))
    return float(np.clip(each, bonferroni, alpha))


def _correlation_root(y: np.ndarray) -> np.ndarray:
    """R such that RᵀR is the correlation of the outputs that vary."""
    y = y[:, np.ptp(y, axis=0) > 0]
    deviations = y - y.mean(axis=0)
    deviations /= np.abs(deviations).max(axis=0)  # so that no square overflows
    deviations /= np.linalg.norm(deviations, axis=0)
    if len(deviations) > deviations.shape[1] > 0:
        return np.asarray(np.linalg.qr(deviations, mode="r"))
    return deviations


def _largest_t(root: np.ndarray, df: int, trials: int, one_sided: bool) -> np.ndarray:
    """In each trial, the largest of the outputs' t statistics."""
    generator = np.random.default_rng(0)  # the same runs must always give the same interval
    step = max(1, _CHUNK // ((df + 1) * root.shape[1]))
    largest = []
    for _ in range(math.ceil(trials / step)):
        count = min(step, trials)
        normal = generator.standard_normal(((df + 1) * count, len(root))) @ root
        normal = normal.reshape(df + 1, count, -1)
        t = normal[0] / np.sqrt(np.mean(normal[1:] ** 2, axis=0))
        largest.append(np.max(t if one_sided else np.abs(t), axis=1))
    return np.concatenate(largest)
