"""Monte Carlo errors for showing a coverage study."""

from __future__ import annotations

import numpy as np

_Z = 1.959964


def wilson(share: np.ndarray, trials: int) -> np.ndarray:
    """Wilson's 95% limits for a proportion, which keep some width at 0 and at 1."""
    pull = _Z**2 / trials
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (share + pull / 2 + np.array([-half, half])) / (1 + pull)


def mean_margin(estimate: np.ndarray, bound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean distance to a one-sided bound over the last axis, and its standard error."""
    with np.errstate(all="ignore"):
        margin = np.abs(bound - estimate)
        count = np.sum(~np.isnan(margin), axis=-1)
        mean = np.nansum(margin, axis=-1) / count
        squares = np.nansum((margin - mean[..., None]) ** 2, axis=-1)
        return mean, np.sqrt(squares / (count - 1) / count)
