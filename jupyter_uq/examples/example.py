"""What every example is made of.

Models and samplers are module-level functions with their settings bound by ``partial``, since
closures cannot be pickled. A store knows a model by those functions' names, so none may be renamed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DataGenerator = Callable[[np.random.Generator], dict[str, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Example:
    """A model, a source of data for it, and the value that an interval should cover.

    Attributes
    ----------
    name : str
        The name of the function that made it.
    description : str
        What it is, in a sentence.
    model : callable
        Takes the sample's names as keywords, and ``rng`` if it is stochastic.
    sample : callable
        ``sample(rng)`` draws a fresh data set, as a dict of arrays.
    truth : float or ndarray
        The model's expected output under the distribution that ``sample`` draws from.
    options : dict
        The keywords that `jupyter_uq.run` and `jupyter_uq.coverage` need for these data.

    See Also
    --------
    RegressionProblem : The same for prediction error.
    jupyter_uq.coverage : Takes ``model``, ``sample`` and ``truth``.

    Examples
    --------
    >>> import numpy as np
    >>> from jupyter_uq import examples
    >>> e = examples.queue_wait()
    >>> rng = np.random.default_rng(0)
    >>> data = e.sample(rng)
    >>> list(data)
    ['arrivals', 'service']
    >>> e.model(**data, rng=rng) >= 0
    True
    """

    name: str
    description: str
    model: Callable[..., Any] = field(repr=False)
    sample: DataGenerator = field(repr=False)
    truth: float | np.ndarray
    options: dict[str, Any] = field(default_factory=dict)


def draw(data: ArrayLike, shape: int | tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw observations uniformly, with replacement.

    One uniform picks one relative position whatever the number of rows, so equal seeds draw
    similar values from sorted data sets of different sizes.
    """
    values = np.asarray(data)
    return values[(rng.random(shape) * len(values)).astype(np.intp)]


def quantile(p: float, data: ArrayLike) -> float:
    """`numpy.quantile` of finite data, without the overhead that dominates on small batches."""
    values = np.asarray(data, dtype=float)
    below, fraction = divmod(p * (len(values) - 1), 1)
    k = int(below)
    values = np.partition(values, k)
    if fraction == 0:
        return float(values[k])
    return float(values[k] + fraction * (values[k + 1 :].min() - values[k]))
