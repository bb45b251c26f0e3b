"""A quantile of independent lognormal observations: an exact model that is not smooth."""

import math
from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, check_probability
from .example import Example, quantile


def lognormal_quantile(n: int = 3000, *, p: float = 0.7) -> Example:
    """A quantile of standard lognormal observations.

    Parameters
    ----------
    n : int, default 3000
        How many observations a data set holds.
    p : float, default 0.7
        Which quantile, strictly between 0 and 1.

    Returns
    -------
    Example
        Its data are ``x``. Its truth is in closed form.

    Raises
    ------
    UQError
        If `n` is not a positive integer, or `p` is not between 0 and 1.

    See Also
    --------
    queue_quantile : A quantile of dependent observations.

    References
    ----------
    .. [1] He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box
           Models, Table 1, which has these defaults.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> e = examples.lognormal_quantile(p=0.5)
    >>> e.truth
    1.0
    >>> e.sample(np.random.default_rng(0))["x"].shape
    (3000,)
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


def _sample(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"x": np.exp(rng.standard_normal(n))}
