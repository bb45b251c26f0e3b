"""The table of methods and the optimal formula, for use on their own."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from jupyter_uq.errors import UQError
from jupyter_uq.intervals.confidence import read_confidence
from jupyter_uq.intervals.overlapping import as_numbers, checked_covariance, optimal
from jupyter_uq.intervals.table import METHODS


def methods() -> pd.DataFrame:
    """Every method: the runs it needs, when to use it, and where it is valid."""
    rows = {
        name: {
            "needs": method.needs,
            "when": method.when,
            "noisy": method.noisy,
            "ordered": method.ordered,
            "strata": method.stratified,
            "settings": ", ".join(method.settings),
            "function": "prediction_error" if method.predictive else "run",
        }
        for name, method in METHODS.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def optimal_interval(
    estimates: Any, covariance: Any, level: float | str = 0.95
) -> tuple[float, float, float]:
    """The estimate, lower and upper end of the shortest interval from correlated estimates.

    ``estimates`` are K jointly normal estimates of one quantity. ``covariance`` is their K by K
    covariance up to an unknown factor, and may be singular. This is Theorem 6 of He and Lam,
    Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models.

    >>> [round(end, 3) for end in optimal_interval([1, 2, 3], np.eye(3))]
    [2.0, -0.484, 4.484]
    """
    alpha = read_confidence(level, "both", None).alpha
    Y = as_numbers(estimates)
    if Y.ndim != 1 or len(Y) < 2 or not np.isfinite(Y).all():
        raise UQError("estimates must be a list of two or more finite numbers.")
    interval = optimal(Y[:, None], checked_covariance(covariance, len(Y)), alpha)
    return float(interval.estimate[0]), float(interval.lower[0]), float(interval.upper[0])
