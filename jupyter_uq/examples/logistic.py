"""Logistic regression on ten correlated covariates.

It is fitted here by Newton's method, so that the examples need no machine-learning library.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import UQError
from .checks import check_counts, check_non_negative
from .example import Example

_COEFFICIENTS = (1.0, 1.0, 1.0, -1.0, -1.0, -1.0, 0.0, 0.0, 0.0, 0.0)
# Newton's method needs under ten steps when a maximum exists. On separable classes it walks off
# for ever, and must be stopped before the probabilities round to 0 or 1 and mimic convergence.
_MOST_STEPS = 25


def logistic_regression(n: int = 500_000, *, ridge: float = 0.0) -> Example:
    """The ten coefficients of a logistic regression without an intercept.

    The fit minimises the summed negative log-likelihood plus ``ridge / 2 * |beta|**2``. On rows
    whose likelihood has no unique maximum, the model raises a ``UQError``.

    Parameters
    ----------
    n : int, default 500_000
        How many rows a data set holds.
    ridge : float, default 0
        The penalty, which is scikit-learn's ``1 / C``.

    Returns
    -------
    Example
        Its data are ``X`` and ``y``. Its truth is the generating coefficients, whatever the
        penalty.

    Raises
    ------
    UQError
        If `n` is not a positive integer, or `ridge` is negative or not finite.

    See Also
    --------
    regression : Problems for the error of a prediction, not of a coefficient.

    References
    ----------
    .. [1] He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box
           Models, Table 3.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> e = examples.logistic_regression(n=2000)
    >>> e.truth
    array([ 1.,  1.,  1., -1., -1., -1.,  0.,  0.,  0.,  0.])
    >>> e.model(**e.sample(np.random.default_rng(0))).shape
    (10,)
    """
    check_counts(n=n)
    check_non_negative(ridge=ridge)
    penalty = f", with ridge penalty {ridge:g}" if ridge else ""
    return Example(
        name="logistic_regression",
        description=f"The ten coefficients of a logistic regression on {n} rows{penalty}.",
        model=partial(_fit, ridge),
        sample=partial(_sample, n),
        truth=np.array(_COEFFICIENTS),
    )


def _logistic(z: np.ndarray) -> np.ndarray:
    """1/(1 + exp(−z)), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * z)


def _fit(ridge: float, X: ArrayLike, y: ArrayLike) -> np.ndarray:
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    beta = np.zeros(X.shape[1])
    penalty = ridge * np.eye(len(beta))
    for _ in range(_MOST_STEPS):
        p = _logistic(X @ beta)
        hessian = (X.T * (p * (1 - p))) @ X + penalty
        try:
            step = np.linalg.solve(hessian, (y - p) @ X - ridge * beta)
        except np.linalg.LinAlgError:
            break
        beta += step
        # Convergence is quadratic: what remains is of the order of this step squared.
        if np.abs(step).max() < 1e-6:
            return beta
    raise UQError(
        f"The likelihood of these {len(y)} rows has no unique maximum: "
        "use more rows, or a positive ridge."
    )


def _sample(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    columns = np.arange(len(_COEFFICIENTS))
    covariance = 0.01 * 0.8 ** np.abs(columns[:, None] - columns)
    X = rng.standard_normal((n, len(columns))) @ np.linalg.cholesky(covariance).T
    y = rng.random(n) < _logistic(X @ np.array(_COEFFICIENTS))
    return {"X": X, "y": y.astype(int)}
