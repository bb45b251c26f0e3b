"""A coverage study's figures for the chosen methods and output, by method and budget."""

from __future__ import annotations

import numpy as np

from jupyter_uq.results.study_errors import mean_margin, wilson
from jupyter_uq.views.reading import Reading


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
    return np.asarray(bdtr(held, count, reading.confidence.level) < 0.025)


def widths(reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """The mean width, or margin of one-sided bounds, and its Monte Carlo error."""
    side = reading.confidence.side
    if side == "both":
        return reading.by_method("width", "budget"), reading.by_method("width_se", "budget")
    return mean_margin(*(reading.by_method(name, "budget", "trial") for name in ("estimate", side)))
