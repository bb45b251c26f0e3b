"""A coverage study's figures for the chosen methods and output, by method and budget."""

from __future__ import annotations

import numpy as np

from jupyter_uq.views.reading import Reading

_TAIL, _Z = 0.025, 1.959964  # one tail of a 95% range, and its normal quantile


def budgets(reading: Reading) -> list[int]:
    return reading.array("budget", "budget").tolist()


def trials(reading: Reading) -> int:
    return int(reading.dataset.attrs["trials"])


def runs(reading: Reading) -> np.ndarray:
    """Zero where a method cannot work on a budget."""
    places = [reading.all_methods.index(method) for method in reading.methods]
    return reading.array("runs", "method", "budget")[places]


def coverage_range(reading: Reading) -> np.ndarray:
    """The lower and upper ends of each coverage's Monte Carlo range."""
    return wilson(reading.by_method("coverage", "budget"), trials(reading))


def falls_short(reading: Reading) -> np.ndarray:
    """Where so few trials held the truth that an exact binomial test rejects the level.

    The test is one tail of a 95% range. Wilson's range alone would accuse 17 of 20 at 95%.
    """
    from scipy.special import bdtr

    count = trials(reading)
    held = np.round(reading.by_method("coverage", "budget") * count)
    return np.asarray(bdtr(held, count, reading.confidence.level) < _TAIL)


def widths(reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The mean width, or margin of one-sided bounds, and its Monte Carlo error."""
    side = reading.confidence.side
    if side == "both":
        return reading.by_method("width", "budget"), reading.by_method("width_se", "budget")
    estimate, bound = (reading.by_method(name, "budget", "trial") for name in ("estimate", side))
    return _mean_margin(estimate, bound)


def wilson(share: np.ndarray, trials: int) -> np.ndarray:
    """Wilson's 95% limits for a proportion, which keep some width at 0 and at 1."""
    pull = _Z**2 / trials
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (share + pull / 2 + np.array([-half, half])) / (1 + pull)


def _mean_margin(estimate: np.ndarray, bound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean distance to a one-sided bound over the last axis, and its standard error."""
    with np.errstate(all="ignore"):
        margin = np.abs(bound - estimate)
        count = np.sum(~np.isnan(margin), axis=-1)
        mean = np.nansum(margin, axis=-1) / count
        squares = np.nansum((margin - mean[..., None]) ** 2, axis=-1)
        return mean, np.sqrt(squares / (count - 1) / count)
