"""The M/M/1 queue: in steady state, and for its first customers."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts, check_positive, check_probability, require
from .example import Example, draw, quantile


def queue_quantile(
    n: int = 3000,
    *,
    p: float = 0.7,
    arrival_rate: float = 1.0,
    service_rate: float = 2.0,
    warmup: int = 1000,
) -> Example:
    """A quantile of the steady-state time in an M/M/1 system.

    The data are those of consecutive customers, so they are a dependent series.

    Parameters
    ----------
    n : int, default 3000
        How many customers a data set holds.
    p : float, default 0.7
        Which quantile, strictly between 0 and 1.
    arrival_rate : float, default 1
        Arrivals in a unit of time.
    service_rate : float, default 2
        Services in a unit of time while the server is busy.
    warmup : int, default 1000
        How many customers pass through the empty system before the data begin.

    Returns
    -------
    Example
        Its data are ``times``, service included. Its truth is in closed form.

    Raises
    ------
    UQError
        If a count, a rate or `p` is out of range, or `arrival_rate` is not below `service_rate`.

    See Also
    --------
    lognormal_quantile : A quantile of independent observations.
    queue_wait : The same queue as a noisy simulation.

    References
    ----------
    .. [1] He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box
           Models, Table 2, which has these defaults.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> e = examples.queue_quantile()
    >>> round(e.truth, 5), e.options
    (1.20397, {'ordered': True})
    """
    check_counts(n=n)
    check_counts(0, warmup=warmup)
    check_probability(p)
    check_positive(arrival_rate=arrival_rate, service_rate=service_rate)
    require(
        arrival_rate < service_rate,
        "The queue has no steady state: make arrival_rate less than service_rate.",
    )
    return Example(
        name="queue_quantile",
        description=(
            f"The {p:g} quantile of the steady-state time in an M/M/1 system, "
            f"from {n} consecutive customers."
        ),
        model=partial(_time_quantile, p),
        sample=partial(_sample_times, n, warmup, arrival_rate, service_rate),
        # The time in system is exponential, with the difference of the rates as its rate.
        truth=-math.log1p(-p) / (service_rate - arrival_rate),
        options={"ordered": True},
    )


def queue_wait(
    n: int = 100,
    *,
    customers: int = 10,
    arrival_rate: float = 1.0,
    service_rate: float = 1.1,
    replications: int = 1,
) -> Example:
    """The mean wait, service excluded, of the first customers of an empty M/M/1 queue.

    A run simulates the queue on draws from the observed times.

    Parameters
    ----------
    n : int, default 100
        How many interarrival times a data set holds, and how many service times.
    customers : int, default 10
        How many customers' waits are averaged.
    arrival_rate : float, default 1
        Arrivals in a unit of time.
    service_rate : float, default 1.1
        Services in a unit of time while the server is busy.
    replications : int, default 1
        How many simulations one run averages. That is faster than ``reps=``, but a budget counts
        them as one run.

    Returns
    -------
    Example
        Its data are ``arrivals`` and ``service``, which are independent. Its truth is exact, by a
        recursion.

    Raises
    ------
    UQError
        If a count is not a positive integer, or a rate is not a positive number.

    See Also
    --------
    queue_quantile : The same queue in its steady state.

    References
    ----------
    .. [1] Lam, Cheap Bootstrap for Input Uncertainty Quantification, Table 1, which has these
           defaults.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> e = examples.queue_wait()
    >>> round(e.truth, 5), e.options
    (1.20514, {'independent': True, 'noisy': True})
    """
    check_counts(n=n, customers=customers, replications=replications)
    check_positive(arrival_rate=arrival_rate, service_rate=service_rate)
    return Example(
        name="queue_wait",
        description=(
            f"The mean wait of the first {customers} customers of an M/M/1 queue, "
            f"from {n} interarrival and {n} service times."
        ),
        model=partial(_mean_wait, customers, replications),
        sample=partial(_sample_inputs, n, arrival_rate, service_rate),
        truth=_exact_mean_wait(customers, arrival_rate, service_rate),
        options={"independent": True, "noisy": True},
    )


def _lindley(steps: np.ndarray) -> np.ndarray:
    """Solve W[k] = max(W[k-1] + steps[k], 0) along the first axis, starting from no wait."""
    walk = steps.cumsum(axis=0)
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def _time_quantile(p: float, times: ArrayLike) -> float:
    return quantile(p, times)


def _sample_times(
    n: int, warmup: int, arrival_rate: float, service_rate: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    times = rng.exponential(1 / service_rate, warmup + n)
    gaps = rng.exponential(1 / arrival_rate, warmup + n - 1)
    times[1:] += _lindley(times[:-1] - gaps)
    return {"times": times[warmup:]}


def _mean_wait(
    customers: int,
    replications: int,
    arrivals: ArrayLike,
    service: ArrayLike,
    rng: np.random.Generator,
) -> float:
    shape = (customers - 1, replications)  # the first customer never waits
    waits = _lindley(draw(service, shape, rng) - draw(arrivals, shape, rng))
    return float(waits.sum()) / (customers * replications)


def _sample_inputs(
    n: int, arrival_rate: float, service_rate: float, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    return {
        "arrivals": rng.exponential(1 / arrival_rate, n),
        "service": rng.exponential(1 / service_rate, n),
    }


def _exact_mean_wait(customers: int, arrival_rate: float, service_rate: float) -> float:
    """Follow the distribution of the number of customers that each arrival finds.

    Each of them costs the arrival one mean service time. While the server is busy, the next event
    is a departure with a fixed probability, so departures between arrivals are geometric.
    """
    departure = service_rate / (arrival_rate + service_rate)
    leave = (1 - departure) * departure ** np.arange(customers)
    found = np.ones(1)
    total = 0.0
    for k in range(1, customers):
        # The previous arrival joins, leaving 1 to k present; an empty system takes what remains.
        busy = np.convolve(found[::-1], leave[:k])[:k][::-1]
        found = np.concatenate([[1 - busy.sum()], busy])
        total += float(found @ np.arange(k + 1))
    return total / (service_rate * customers)
