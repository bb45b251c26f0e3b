"""``playground``."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from jupyter_uq.api.jobs import run
from jupyter_uq.api.signatures import with_defaults
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.confidence import read_level
from jupyter_uq.jobs import readers
from jupyter_uq.jobs.options import Options, read_options
from jupyter_uq.models.streams import fresh_seed
from jupyter_uq.studies.distributions import Listed, named_populations
from jupyter_uq.studies.playground import Playground
from jupyter_uq.views.playground.board import Setup

_MOST_METHODS = 6


def playground(
    population: str | ArrayLike = "exponential",
    statistic: str = "mean",
    n: int = 30,
    *,
    method: str | Sequence[str] = ("balanced", "cheap", "percentile"),
    budget: int = 20,
    level: float | str = 0.95,
    samples: int = 0,
    seed: int | None = None,
) -> Playground:
    """Watch intervals stack up against a known truth, as sample after sample is drawn.

    In a notebook it has menus, and buttons that draw again. Where widgets are turned off it is a
    picture, and in a terminal a table.

    Parameters
    ----------
    population : str or array_like, default "exponential"
        ``"normal"``, ``"uniform"``, ``"exponential"``, ``"heavy-tailed"`` (Student's t on 3 degrees
        of freedom) or ``"lognormal"``. Or a column of your own numbers, which is taken as the whole
        population and sampled with replacement.
    statistic : {"mean", "median", "standard deviation", "90th percentile"}, default "mean"
        What to estimate.
    n : int, default 30
        The observations in each sample, up to 10,000,000.
    method : str or sequence of str, default ("balanced", "cheap", "percentile")
        Up to six names from `methods`. All of them see the same samples.
    budget : int, default 20
        The runs that each method gets on each sample.
    level : float or str, default 0.95
        The confidence level.
    samples : int, default 0
        How many samples to draw at first, and whenever a choice changes.
    seed : int, optional
        The same seed and the same clicks give the same samples.

    Returns
    -------
    Playground
        ``draw(samples)`` does what the buttons do, and ``summary()`` gives each method's score.

    Raises
    ------
    UQError
        If a name is unknown, a size passes its limit, or a method cannot work on so few runs or
        observations.

    See Also
    --------
    coverage : The same experiment on a model and a population of your own.

    Notes
    -----
    Each draw is a small coverage study, which `last_result` then returns.

    Examples
    --------
    >>> game = playground("normal", "median", n=50, method="cheap", seed=1)
    >>> int(game.draw(30).summary().loc["cheap", "samples"])
    30
    """
    populations = dict(named_populations())
    if isinstance(population, str):
        name = population
    else:
        name = "your own"
        populations[name] = Listed(population)

    def options_for(level: float, seed: int) -> Options:
        given = {"method": method, "level": level, "seed": seed, "progress": False}
        return read_options(with_defaults(given, "playground", run))

    setup = Setup(
        name,
        statistic,
        readers.whole_number(n, "n", least=2),
        readers.whole_number(budget, "budget"),
        read_level(level),
    )
    methods = options_for(setup.level, 0).method
    if methods == ["all"] or len(methods) > _MOST_METHODS:
        raise UQError(f"The playground has room for {_MOST_METHODS} methods. Name those you want.")
    start = readers.seed(fresh_seed() if seed is None else seed)
    assert start is not None
    return Playground(
        populations, setup, options_for, start, readers.whole_number(samples, "samples", least=0)
    )
