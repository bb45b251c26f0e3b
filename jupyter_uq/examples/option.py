"""A European call option whose second year's growth is known only from data."""

import math
from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts
from .example import Example

_SPOT = 100.0
_STRIKE = 95.0
_RATE = 0.15
_VOLATILITY = 0.15
_YEARS = 2
_DISCOUNT = math.exp(-_RATE * _YEARS)


def call_option(n: int = 100) -> Example:
    """The price of a two-year European call, from observed one-year growth factors.

    The first year follows a known geometric Brownian motion. One run simulates it once for each
    row, applies the row as the second year, and averages the discounted payoffs. The spot is 100,
    the strike 95, and the interest rate and the volatility are both 0.15.

    Parameters
    ----------
    n : int, default 100
        How many growth factors a data set holds.

    Returns
    -------
    Example
        Its data are ``growth``. Its truth is the Black-Scholes price.

    Raises
    ------
    UQError
        If `n` is not a positive integer.

    See Also
    --------
    queue_wait : A noisy model with two inputs.

    References
    ----------
    .. [1] Zhang, He, Liu and Dai, Input Uncertainty Quantification via Simulation Bootstrapping.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> round(examples.call_option().truth, 4)
    29.9828
    """
    check_counts(n=n)
    return Example(
        name="call_option",
        description=f"The price of a two-year European call, from {n} one-year growth factors.",
        model=_mean_payoff,
        sample=partial(_sample, n),
        truth=_black_scholes(),
        options={"noisy": True},
    )


def _one_year(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(_RATE - _VOLATILITY**2 / 2, _VOLATILITY, n)


def _mean_payoff(growth: ArrayLike, rng: np.random.Generator) -> float:
    growth = np.asarray(growth)
    final = _SPOT * _one_year(len(growth), rng) * growth
    return _DISCOUNT * float(np.maximum(final - _STRIKE, 0).sum()) / len(growth)


def _sample(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"growth": _one_year(n, rng)}


def _black_scholes() -> float:
    spread = _VOLATILITY * math.sqrt(_YEARS)
    d1 = math.log(_SPOT / (_STRIKE * _DISCOUNT)) / spread + spread / 2
    cdf = NormalDist().cdf
    return _SPOT * cdf(d1) - _STRIKE * _DISCOUNT * cdf(d1 - spread)
