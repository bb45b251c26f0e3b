"""Regression problems whose prediction error is known exactly.

Signals and fits are sums of powers of gamma variables, so their mean squared gap has a closed form.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, check_non_negative, require
from .example import DataGenerator

# A term is a coefficient and the powers of the three covariates.
_Monomial = tuple[float, tuple[float, float, float]]

_SHAPES = (2.0, 5.0, 3.0)
_RATES = (1.0, 2.0, 1.0)
_SIGNALS: dict[str, tuple[_Monomial, ...]] = {
    "linear": ((5, (1, 0, 0)), (1, (0, 1, 0)), (2, (0, 0, 1))),
    "polynomial": ((1, (2, 0, 0)), (1, (1, 1, 0)), (1, (0, 0, 2))),
    "complex": ((5, (-0.5, 0, 0)), (1, (0, 1, 0)), (1, (0, 0, -1))),
}
_FITTED_POWERS = ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))


@dataclass(frozen=True, eq=False)
class RegressionProblem:
    """A learner, a source of data for it, and its true prediction error.

    Attributes
    ----------
    name : str
        The kind of signal, as in ``"linear_regression"``.
    description : str
        What the problem is, in a sentence.
    sample : callable
        ``sample(rng)`` draws a fresh data set, ``{"X": ..., "y": ...}``.
    fit : callable
        ``fit(X, y)`` returns the predict function of least squares with an intercept.
    error : callable
        ``error(X, y)`` is the expected squared error of ``fit(X, y)`` on a new row. It differs
        from one data set to the next, and is what an interval from that data set should cover.

    See Also
    --------
    regression : Makes one.
    jupyter_uq.prediction_error : Takes ``fit`` and a sample.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> problem = examples.regression()
    >>> data = problem.sample(np.random.default_rng(0))
    >>> predict = problem.fit(**data)
    >>> predict(data["X"]).shape
    (100,)
    """

    name: str
    description: str
    sample: DataGenerator = field(repr=False)
    fit: Callable[[ArrayLike, ArrayLike], Callable[[ArrayLike], np.ndarray]] = field(repr=False)
    error: Callable[[ArrayLike, ArrayLike], float] = field(repr=False)


def regression(kind: str = "linear", n: int = 100, *, noise: float = 3.0) -> RegressionProblem:
    """Least squares on a known signal plus normal noise.

    The three covariates are independent gammas with shapes 2, 5, 3 and rates 1, 2, 1.

    Parameters
    ----------
    kind : {"linear", "polynomial", "complex"}, default "linear"
        The signal: 5 z1 + z2 + 2 z3, or z1² + z1 z2 + z3², or 5/√z1 + z2 + 1/z3.
    n : int, default 100
        How many rows a data set holds.
    noise : float, default 3
        The standard deviation of the noise. The paper has 3 and 6.

    Returns
    -------
    RegressionProblem
        The learner, its data and its true error.

    Raises
    ------
    UQError
        If `kind` is unknown, `n` is not a positive integer, or `noise` is negative or not finite.

    See Also
    --------
    jupyter_uq.prediction_error : An interval for that error from one data set.

    References
    ----------
    .. [1] Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology, Table 2.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> problem = examples.regression("polynomial", noise=6)
    >>> data = problem.sample(np.random.default_rng(0))
    >>> problem.error(**data) > 6**2  # no fit can beat the noise
    True
    """
    require(kind in _SIGNALS, f"kind must be one of {', '.join(_SIGNALS)}, not {kind!r}.")
    check_counts(n=n)
    check_non_negative(noise=noise)
    return RegressionProblem(
        name=f"{kind}_regression",
        description=(
            f"The squared prediction error of least squares on {n} rows of a {kind} signal "
            f"with noise of standard deviation {noise:g}."
        ),
        sample=partial(_sample, _SIGNALS[kind], n, noise),
        fit=_fit,
        error=partial(_error, _SIGNALS[kind], noise),
    )


def _sample(
    signal: tuple[_Monomial, ...], n: int, noise: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    X = rng.standard_gamma(_SHAPES, (n, len(_SHAPES))) / _RATES
    mean = sum(coefficient * (X**powers).prod(axis=1) for coefficient, powers in signal)
    return {"X": X, "y": mean + rng.normal(0, noise, n)}


def _least_squares(X: ArrayLike, y: ArrayLike) -> np.ndarray:
    X = np.asarray(X, dtype=float)
    design = np.column_stack([np.ones(len(X)), X])
    return np.linalg.lstsq(design, np.asarray(y, dtype=float))[0]


def _predict(coefficients: np.ndarray, X: ArrayLike) -> np.ndarray:
    return coefficients[0] + np.asarray(X) @ coefficients[1:]


def _fit(X: ArrayLike, y: ArrayLike) -> Callable[[ArrayLike], np.ndarray]:
    return partial(_predict, _least_squares(X, y))


def _error(signal: tuple[_Monomial, ...], noise: float, X: ArrayLike, y: ArrayLike) -> float:
    """Signal minus fit is a sum of terms, so its mean square is a sum of gamma moments."""
    terms = [*signal, *zip(-_least_squares(X, y), _FITTED_POWERS, strict=True)]
    misfit = sum(a * b * _moment(np.add(p, q)) for a, p in terms for b, q in terms)
    return noise**2 + float(misfit)


def _moment(powers: Iterable[float]) -> float:
    """The mean of the product of the covariates, each raised to its power."""
    return math.prod(
        math.gamma(shape + power) / math.gamma(shape) / rate**power
        for shape, rate, power in zip(_SHAPES, _RATES, powers, strict=True)
    )
