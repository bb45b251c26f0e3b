"""An (s, S) inventory with backlog and immediate delivery.

Its cost is noisy and is not linear in the demands' distribution, so it tries the bias corrections.
"""

from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, require
from .example import Example, draw

_MEAN_DEMAND = 25
_LARGEST_DEMAND = 100  # the Poisson tail beyond it is below 1e-29
_PERIODS = 30
_ORDER_COST = 32
_UNIT_COST = 3
_HOLDING_COST = 1
_SHORTAGE_COST = 5


def inventory(n: int = 50, *, s: int = 20, S: int = 45) -> Example:
    """The expected cost per period of an (s, S) policy, from observed demands.

    One run is `inventory_cost` over 30 periods whose demands are drawn from the data.

    Parameters
    ----------
    n : int, default 50
        How many Poisson(25) demands a data set holds.
    s : int, default 20
        A period that opens with less stock than this places an order.
    S : int, default 45
        The level that an order brings the stock up to.

    Returns
    -------
    Example
        Its data are ``demand``. Its truth is exact, from the Markov chain of the stock.

    Raises
    ------
    UQError
        If `n` is not a positive integer, or `s` and `S` are not integers with ``s <= S``.

    See Also
    --------
    inventory_cost : The cost along one path of demands.

    References
    ----------
    .. [1] Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> [round(examples.inventory(S=S).truth, 3) for S in (40, 45, 50, 55)]
    [114.176, 110.475, 107.232, 106.552]
    """
    check_counts(n=n)
    require(
        isinstance(s, Integral) and isinstance(S, Integral) and s <= S,
        f"s and S must be integers with s at most S, not s={s!r} and S={S!r}.",
    )
    return Example(
        name="inventory",
        description=(
            f"The cost per period of the ({s}, {S}) inventory policy over {_PERIODS} periods, "
            f"from {n} observed demands."
        ),
        model=partial(_simulate, s, S),
        sample=partial(_sample, n),
        truth=_exact_cost(s, S),
        options={"noisy": True},
    )


def inventory_cost(path: ArrayLike, s: float, S: float) -> float:
    """The mean cost per period of an (s, S) policy along one path of demands.

    Stock starts at `S`. A period that opens below `s` orders up to `S`, for 32 plus 3 a unit. Then
    demand is taken, and each unit held costs 1 and each unit short costs 5. Nothing here is random,
    so policies given one path are compared on common random numbers.

    Parameters
    ----------
    path : array_like of shape (periods,)
        Each period's demand.
    s : float
        A period that opens with less stock than this places an order.
    S : float
        The level that an order brings the stock up to.

    Returns
    -------
    float
        The total cost over the number of periods.

    Raises
    ------
    UQError
        If `path` is empty or not one-dimensional, or `s` exceeds `S`.

    See Also
    --------
    inventory : This cost as a model, with data and its true value.

    References
    ----------
    .. [1] Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> examples.inventory_cost([30, 25], s=20, S=45)  # hold 15; order 30 for 122; hold 20
    78.5
    >>> path = np.random.default_rng(0).poisson(25, size=30)
    >>> costs = {f"S={S}": examples.inventory_cost(path, 20, S) for S in (40, 45, 50, 55)}
    """
    demands = np.asarray(path, dtype=float)
    require(demands.ndim == 1 and demands.size > 0, "path must hold one demand for each period.")
    require(s <= S, "s must be at most S: the policy orders up to S when stock is below s.")
    stock, cost = S, 0.0
    for demand in demands.tolist():
        if stock < s:
            cost += _ORDER_COST + _UNIT_COST * (S - stock)
            stock = S
        stock -= demand
        cost += _HOLDING_COST * stock if stock > 0 else -_SHORTAGE_COST * stock
    return float(cost) / len(demands)


def _simulate(s: int, S: int, demand: ArrayLike, rng: np.random.Generator) -> float:
    return inventory_cost(draw(demand, _PERIODS, rng), s, S)


def _sample(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"demand": rng.poisson(_MEAN_DEMAND, n)}


def _exact_cost(s: int, S: int) -> float:
    """Carry the distribution of the stock, a Markov chain, through the periods."""
    from scipy.stats import poisson

    demand = poisson.pmf(np.arange(_LARGEST_DEMAND + 1), _MEAN_DEMAND)
    stock = np.arange(S, s - _LARGEST_DEMAND - 1, -1)
    low = stock < s
    ordering = np.where(low, _ORDER_COST + _UNIT_COST * (S - stock), 0)
    closing = np.where(stock > 0, _HOLDING_COST * stock, -_SHORTAGE_COST * stock)
    chance = (stock == S).astype(float)
    cost = 0.0
    for _ in range(_PERIODS):
        cost += chance @ ordering
        chance[0] += chance[low].sum()
        chance = np.convolve(chance[~low], demand)
        cost += chance @ closing
    return float(cost) / _PERIODS
