"""An (s, S) inventory with backlog and immediate delivery."""

from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, require
from .example import Array, Example, draw

_MEAN_DEMAND = 25
_LARGEST_DEMAND = 100  # the Poisson tail beyond it is below 1e-29
_PERIODS = 30
_ORDER_COST = 32
_UNIT_COST = 3
_HOLDING_COST = 1
_SHORTAGE_COST = 5


def inventory(n: int = 50, *, s: int = 20, S: int = 45) -> Example:
    """The expected cost per period of an (s, S) policy, from `n` Poisson(25) demands, ``demand``.

    One run is `inventory_cost` over 30 periods whose demands are drawn from the data. The model
    follows the illustration in Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo
    Methodology.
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
    """The mean cost per period of an (s, S) policy, given each period's demand in `path`.

    Stock starts at `S`. A period that opens below `s` orders up to `S`, for 32 plus 3 a unit. Then
    demand is taken, and each unit held costs 1 and each unit short costs 5.

    Nothing here is random, so policies given one path are compared on common random numbers::

        path = rng.choice(demand, 30)
        {f"S={S}": inventory_cost(path, 20, S) for S in (40, 45, 50, 55)}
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


def _sample(n: int, rng: np.random.Generator) -> dict[str, Array]:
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
