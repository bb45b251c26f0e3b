"""The playground's populations and statistics, and the true value of each in each."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from jupyter_uq.errors import UQError


class Population(Protocol):
    """The part of a frozen SciPy distribution that the playground uses."""

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray: ...
    def mean(self) -> float: ...
    def median(self) -> float: ...
    def std(self) -> float: ...
    def ppf(self, q: ArrayLike) -> np.ndarray: ...


class Listed:
    """A population given value by value. Samples are drawn from it with replacement."""

    def __init__(self, values: ArrayLike) -> None:
        try:
            self._values = np.array(values, dtype=float)
        except (TypeError, ValueError):
            self._values = np.empty(0)
        except MemoryError:  # as for range(10**10)
            raise UQError("The population does not fit in memory. Give a sample of it.") from None
        if self._values.ndim != 1 or len(self._values) == 0:
            raise UQError('population must be a name such as "normal", or one column of numbers.')
        if not np.isfinite(self._values).all():
            raise UQError("The population has missing or infinite values. Drop them first.")
        if np.ptp(self._values) == 0:
            raise UQError("The population needs at least two different values.")

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return random_state.choice(self._values, size)

    def mean(self) -> float:
        return float(self._values.mean())

    def median(self) -> float:
        return float(self.ppf(0.5))

    def std(self) -> float:
        return float(self._values.std())

    def ppf(self, q: ArrayLike) -> np.ndarray:
        """What a sample's quantile tends to, or the midpoint if it hops between two values."""
        return np.quantile(self._values, np.asarray(q), method="averaged_inverted_cdf")


@cache
def named_populations() -> dict[str, Population]:
    """From the easiest to the hardest. SciPy's distributions are slow to import."""
    from scipy import stats

    return {
        "normal": stats.norm(),
        "uniform": stats.uniform(),
        "exponential": stats.expon(),
        "heavy-tailed": stats.t(3),
        "lognormal": stats.lognorm(1),
    }


class Statistic(NamedTuple):
    """An estimate, and the truth that it aims at."""

    of_sample: Callable[[np.ndarray], float]
    of_population: Callable[[Population], float]


STATISTICS = {
    "mean": Statistic(lambda x: float(np.mean(x)), lambda population: population.mean()),
    "median": Statistic(lambda x: float(np.median(x)), lambda population: population.median()),
    "standard deviation": Statistic(
        lambda x: float(np.std(x, ddof=1)), lambda population: population.std()
    ),
    "90th percentile": Statistic(
        lambda x: float(np.quantile(x, 0.9)), lambda population: float(population.ppf(0.9))
    ),
}
