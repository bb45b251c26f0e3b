"""A coverage study that grows a few samples at a time, on a population whose truth is known."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from jupyter_uq.errors import UQError, UQWarning, did_you_mean, listed
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.readers import whole_number
from jupyter_uq.models.streams import entropy
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.studies.distributions import STATISTICS, Population
from jupyter_uq.studies.study import Study
from jupyter_uq.views.playground.board import Board, Setup
from jupyter_uq.views.playground.screen import PlaygroundScreen, as_text

_SHAPE = (np.arange(2000) + 0.5) / 2000  # the quantiles from which a population is pictured
_LIMITS = {
    "n": 10_000_000,  # a sample then takes 80 MB, and its runs several times that
    "budget": MOST_RUNS,
    "samples": 1_000_000,  # at a time, as for the trials of any study
}


class Playground:
    """What `jupyter_uq.playground` returns. It shows itself as the last line of a cell.

    Attributes
    ----------
    board : Board
        The present choices, the truth, and every interval drawn under those choices.
    """

    board: Board

    def __init__(
        self,
        populations: Mapping[str, Population],
        setup: Setup,
        options_for: Callable[[float, int], Options],
        seed: int,
        samples: int,
    ) -> None:
        """``options_for`` gives a study's options from its level and its seed."""
        self._populations, self._options_for, self._seed = populations, options_for, seed
        self._at_first, self._studies = samples, 0
        self.menus = {"population": list(populations), "statistic": list(STATISTICS)}
        self.restart(setup)

    def draw(self, samples: int = 1) -> Playground:
        """Draw more samples, and add their intervals to the stack.

        Parameters
        ----------
        samples : int, default 1
            How many to draw.

        Returns
        -------
        Playground
            This one, so that a cell which ends in the call shows it.
        """
        more = self._study(self.board.setup, whole_number(samples, "samples"))
        self.board = more._replace(ends=np.concatenate([self.board.ends, more.ends], axis=-1))
        return self

    def summary(self) -> pd.DataFrame:
        """The score so far.

        Returns
        -------
        pandas.DataFrame
            For each method: ``samples``, how many intervals ``held`` the truth, that share as
            ``coverage``, and their mean ``width``. A sample with no interval counts as a miss.
        """
        return self.board.summary()

    def restart(self, setup: Setup) -> None:
        """Empty the stack and draw afresh. If the choices cannot be met, nothing changes."""
        for keyword, menu in self.menus.items():
            name = getattr(setup, keyword)
            if name not in menu:
                advice = did_you_mean(str(name), menu, f"Choose from {listed(menu, 12)}.")
                raise UQError(f"There is no {keyword} {name!r}. {advice}")
        if self._at_first:
            self.board = self._study(setup, self._at_first)
            return
        tried = self._study(setup, 1)  # to see that the choices can be met
        self._studies -= 1
        self.board = tried._replace(latest=np.empty(0), ends=tried.ends[..., :0])

    def _study(self, setup: Setup, samples: int) -> Board:
        """Each study has a seed of its own, so that no sample comes twice."""
        for keyword, size in {"n": setup.n, "budget": setup.budget, "samples": samples}.items():
            if size > _LIMITS[keyword]:
                raise UQError(
                    f"{keyword}={size:,} passes the playground's limit of {_LIMITS[keyword]:,}. "
                    "Lower it."
                )
        population, statistic = self._populations[setup.population], STATISTICS[setup.statistic]
        truth, latest = float(statistic.of_population(population)), np.empty(setup.n)

        def sample(rng: np.random.Generator) -> np.ndarray:
            latest[:] = population.rvs(size=len(latest), random_state=rng)
            return latest.copy()

        options = self._options_for(setup.level, entropy(self._seed, self._studies))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UQWarning)  # the picture marks a missing interval
            study = Study(options, [setup.budget], samples).run(statistic.of_sample, sample, truth)
        self._studies += 1
        ends = np.array([study[name].values[:, 0, 0] for name in ("estimate", "lower", "upper")])
        methods = tuple(map(str, study["method"].values))
        return Board(setup, methods, truth, population.ppf(_SHAPE), latest, ends)

    def __repr__(self) -> str:
        return as_text(self.board)

    def _ipython_display_(self) -> None:
        PlaygroundScreen(self).open()
