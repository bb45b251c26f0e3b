"""A quantile of independent lognormal observations."""

import math
from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, check_probability
from .example import Array, Example, quantile


def lognormal_quantile(n: int = 3000, *, p: float = 0.7) -> Example:
    """The `p` quantile of `n` standard lognormal observations, ``x``.

    The defaults are those of He and Lam, Statistically Optimal Uncertainty Quantification for
    Expensive Black-Box Models, Table 1.
    """
    check_counts(n=n)
    check_probability(p)
    return Example(
        name="lognormal_quantile",
        description=f"The {p:g} quantile of a standard lognormal, from {n} observations.",
        model=partial(_model, p),
        sample=partial(_sample, n),
        truth=math.exp(NormalDist().inv_cdf(p)),
    )


def _model(p: float, x: ArrayLike) -> float:
    return quantile(p, x)


def _sample(n: int, rng: np.random.Generator) -> dict[str, Array]:
    return {"x": np.exp(rng.standard_normal(n))}
