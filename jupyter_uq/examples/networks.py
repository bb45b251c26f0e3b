"""Messages crossing a ring of four nodes.

Channel k joins node k to the next. It carries one message at a time, in either direction, first
come first served, and a message occupies each channel on its route for its length. Neighbours use
the channel between them; a message for the opposite node goes up the ring (1, 2, 3, 4, 1). The
network starts empty and admits a fixed number of messages.

The arrival rates and the mean length are those of He and Lam, Statistically Optimal Uncertainty
Quantification for Expensive Black-Box Models, section 5.3. The paper does not state its routing.
"""

import math
from functools import partial
from heapq import heappop, heappush

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_counts
from .example import Example, draw

# (origin, destination): (arrival rate, first channel, second channel or 0)
_STREAMS = {
    (1, 2): (40, 1, 0),
    (1, 3): (10, 1, 2),
    (1, 4): (10, 4, 0),
    (2, 1): (50, 1, 0),
    (2, 3): (45, 2, 0),
    (2, 4): (15, 2, 3),
    (3, 1): (10, 3, 4),
    (3, 2): (15, 2, 0),
    (3, 4): (20, 3, 0),
    (4, 1): (10, 4, 0),
    (4, 2): (30, 4, 1),
    (4, 3): (40, 3, 0),
}
_RATES, _FIRST, _SECOND = zip(*_STREAMS.values(), strict=True)
_TOTAL_RATE = sum(_RATES)
_STREAM_EDGES = np.cumsum(_RATES)[:-1] / _TOTAL_RATE
_MEAN_LENGTH = 0.01

# network_truth(messages): four million replications each.
_TRUTH = {
    10: 0.020454,  # standard error 0.000005
    30: 0.031691,  # standard error 0.000006
}


def network_one_input(n: int = 200, *, replications: int = 1) -> Example:
    """The mean delay of 10 messages in a four-node network, from observed message lengths.

    Arrivals are Poisson at known rates. The routing is our own, so compare coverages with the
    paper's, not widths.

    Parameters
    ----------
    n : int, default 200
        How many lengths a data set holds.
    replications : int, default 1
        How many simulations one run averages. That is faster than ``reps=``, but a budget counts
        them as one run.

    Returns
    -------
    Example
        Its data are ``lengths``. Its truth is simulated, by ``network_truth(10)``.

    Raises
    ------
    UQError
        If `n` or `replications` is not a positive integer.

    See Also
    --------
    network_thirteen_inputs : The same network with its arrivals unknown too.
    network_truth : Simulate it on its true inputs.

    References
    ----------
    .. [1] He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box
           Models, Table 5.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> e = examples.network_one_input()
    >>> e.truth, e.options
    (0.020454, {'noisy': True})
    """
    check_counts(n=n, replications=replications)
    return Example(
        name="network_one_input",
        description=f"The mean delay of 10 messages in a four-node network, from {n} lengths.",
        model=partial(_known_arrivals, 10, replications),
        sample=partial(_sample_lengths, n),
        truth=_TRUTH[10],
        options={"noisy": True},
    )


def network_thirteen_inputs(n: int = 30, *, replications: int = 1) -> Example:
    """The mean delay of 30 messages in a four-node network with every input unknown.

    The model stands in for the paper's. Its inputs are so small that batching soon breaks down.

    Parameters
    ----------
    n : int, default 30
        The size of the smallest input. The sizes rise evenly to ``2 * n``.
    replications : int, default 1
        How many simulations one run averages. That is faster than ``reps=``, but a budget counts
        them as one run.

    Returns
    -------
    Example
        Its data are the interarrival times for each origin and destination, ``gaps_12`` to
        ``gaps_43``, and the message ``lengths``. Its truth is simulated, by ``network_truth(30)``.

    Raises
    ------
    UQError
        If `n` or `replications` is not a positive integer.

    See Also
    --------
    network_one_input : The same network with known arrivals.
    network_truth : Simulate it on its true inputs.

    References
    ----------
    .. [1] Lam, Cheap Bootstrap for Input Uncertainty Quantification, Table 2.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> data = examples.network_thirteen_inputs().sample(np.random.default_rng(0))
    >>> len(data), len(data["gaps_12"]), len(data["lengths"])
    (13, 30, 60)
    """
    check_counts(n=n, replications=replications)
    return Example(
        name="network_thirteen_inputs",
        description=(
            "The mean delay of 30 messages in a four-node network, "
            f"from 13 inputs of {n} to {2 * n} observations."
        ),
        model=partial(_unknown_arrivals, 30, replications),
        sample=partial(_sample_everything, n),
        truth=_TRUTH[30],
        options={"independent": True, "noisy": True},
    )


def network_truth(
    messages: int, *, replications: int = 4_000_000, seed: int = 0
) -> tuple[float, float]:
    """Simulate the four-node network on its true inputs.

    Parameters
    ----------
    messages : int
        How many messages the network admits.
    replications : int, default 4_000_000
        How many simulations to average. The default takes about a minute.
    seed : int, default 0
        The defaults reproduce the network examples' truths.

    Returns
    -------
    mean : float
        The mean delay of a message.
    stderr : float
        Its Monte Carlo standard error.

    Raises
    ------
    UQError
        If `messages` is not a positive integer, or `replications` not an integer of 2 or more.

    See Also
    --------
    network_one_input : Its truth is that of 10 messages.
    network_thirteen_inputs : Its truth is that of 30 messages.

    References
    ----------
    .. [1] He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box
           Models, section 5.3, for the arrival rates and the mean length.

    Examples
    --------
    >>> from jupyter_uq import examples
    >>> mean, stderr = examples.network_truth(10, replications=2000)
    >>> abs(mean - examples.network_one_input().truth) < 3 * stderr
    True
    """
    check_counts(messages=messages)
    check_counts(2, replications=replications)
    rng = np.random.default_rng(seed)
    delays = np.empty(replications)
    for chunk in np.array_split(delays, math.ceil(replications / 1000)):
        shape = (len(chunk), messages)
        chunk[:] = _delays(*_poisson_arrivals(shape, rng), rng.exponential(_MEAN_LENGTH, shape))
    return float(delays.mean()), float(delays.std(ddof=1)) / math.sqrt(replications)


def _mean_delay(times: list[float], streams: list[int], lengths: list[float]) -> float:
    """Simulate one replication, given its messages in order of arrival."""
    free = [0.0] * 5  # when each channel, numbered from 1, will have cleared its queue
    relayed = [(math.inf, 0, 0.0)]  # a heap of messages on their way to a second channel
    departures = 0.0

    def relay_until(now: float) -> float:
        finished = 0.0
        while relayed[0][0] < now:
            time, channel, length = heappop(relayed)
            free[channel] = max(free[channel], time) + length
            finished += free[channel]
        return finished

    for time, stream, length in zip(times, streams, lengths, strict=True):
        if relayed[0][0] < time:
            departures += relay_until(time)
        channel = _FIRST[stream]
        busy = free[channel]
        free[channel] = done = (busy if busy > time else time) + length
        if _SECOND[stream]:
            heappush(relayed, (done, _SECOND[stream], length))
        else:
            departures += done
    return (departures + relay_until(math.inf) - sum(times)) / len(times)


def _delays(times: np.ndarray, streams: np.ndarray, lengths: np.ndarray) -> list[float]:
    """Each replication's mean delay, from arrays with one row a replication."""
    return list(map(_mean_delay, times.tolist(), streams.tolist(), lengths.tolist()))


def _poisson_arrivals(
    shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Merged Poisson streams are one Poisson process whose arrivals pick a stream at random."""
    times = rng.exponential(1 / _TOTAL_RATE, shape).cumsum(axis=1)
    return times, _STREAM_EDGES.searchsorted(rng.random(shape))


def _known_arrivals(
    messages: int, replications: int, lengths: ArrayLike, rng: np.random.Generator
) -> float:
    shape = (replications, messages)
    return sum(_delays(*_poisson_arrivals(shape, rng), draw(lengths, shape, rng))) / replications


def _unknown_arrivals(
    messages: int,
    replications: int,
    gaps_12: ArrayLike,
    gaps_13: ArrayLike,
    gaps_14: ArrayLike,
    gaps_21: ArrayLike,
    gaps_23: ArrayLike,
    gaps_24: ArrayLike,
    gaps_31: ArrayLike,
    gaps_32: ArrayLike,
    gaps_34: ArrayLike,
    gaps_41: ArrayLike,
    gaps_42: ArrayLike,
    gaps_43: ArrayLike,
    lengths: ArrayLike,
    rng: np.random.Generator,
) -> float:
    """The inputs are spelt out because a model gets its data by its parameters' names."""
    inputs = (
        *(gaps_12, gaps_13, gaps_14),
        *(gaps_21, gaps_23, gaps_24),
        *(gaps_31, gaps_32, gaps_34),
        *(gaps_41, gaps_42, gaps_43),
    )
    shape = (replications, messages)
    # Any one stream could supply every message, so each draws that many and the earliest are kept.
    offered = np.concatenate([draw(gaps, shape, rng).cumsum(axis=1) for gaps in inputs], axis=1)
    earliest = offered.argsort(axis=1)[:, :messages]
    times = np.take_along_axis(offered, earliest, axis=1)
    return sum(_delays(times, earliest // messages, draw(lengths, shape, rng))) / replications


def _sample_lengths(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {"lengths": rng.exponential(_MEAN_LENGTH, n)}


def _sample_everything(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    data = {
        f"gaps_{origin}{destination}": rng.exponential(1 / _RATES[k], n + k * n // len(_STREAMS))
        for k, (origin, destination) in enumerate(_STREAMS)
    }
    return data | _sample_lengths(2 * n, rng)
