"""The table of methods and the optimal formula, for use on their own."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jupyter_uq.errors import UQError
from jupyter_uq.intervals.confidence import read_confidence
from jupyter_uq.intervals.overlapping import as_numbers, checked_covariance, optimal
from jupyter_uq.intervals.table import METHODS, family_of


def methods() -> pd.DataFrame:
    """Every method: the runs it needs, when to use it, and where it is valid.

    Returns
    -------
    pandas.DataFrame
        Indexed by name. ``needs`` and ``when`` are words; ``noisy``, ``ordered`` and ``strata``
        say whether it is valid with those options; ``settings`` lists its own; and ``function``
        is the one that offers it.

    See Also
    --------
    plan : The runs that some methods would take on your data.

    Examples
    --------
    >>> methods().loc["batching", "needs"]
    'B batches'
    """
    rows = {
        name: {
            "needs": method.needs,
            "when": method.when,
            "noisy": method.noisy,
            "ordered": method.ordered,
            "strata": method.stratified,
            "settings": ", ".join(method.settings),
            "function": family_of(name).function,
        }
        for name, method in METHODS.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def optimal_interval(
    estimates: ArrayLike, covariance: ArrayLike, level: float | str = 0.95
) -> tuple[float, float, float]:
    """The estimate, lower and upper end of the shortest interval from correlated estimates.

    Parameters
    ----------
    estimates : array_like, shape (K,)
        Jointly normal estimates of one quantity.
    covariance : array_like, shape (K, K)
        Their covariance, up to an unknown factor. It may be singular.
    level : float or str, default 0.95
        The confidence level.

    Returns
    -------
    estimate, lower, upper : float

    Raises
    ------
    UQError
        If `covariance` is not a covariance of rank 2 or more for that many estimates.

    See Also
    --------
    run : Its method ``overlapping`` is this formula on windows of the data.

    References
    ----------
    He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models,
    Theorem 6.

    Examples
    --------
    >>> [round(end, 3) for end in optimal_interval([1, 2, 3], np.eye(3))]
    [2.0, -0.484, 4.484]
    """
    alpha = read_confidence(level, "both", None).alpha
    Y = as_numbers(estimates)
    if Y.ndim != 1 or len(Y) < 2 or not np.isfinite(Y).all():
        raise UQError("estimates must be a list of two or more finite numbers.")
    interval = optimal(Y[:, None], checked_covariance(covariance, len(Y)), alpha)
    return float(interval.estimate[0]), float(interval.lower[0]), float(interval.upper[0])
