"""What a playground holds: its choices, and the intervals drawn under them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd


class Setup(NamedTuple):
    """The choices that have a control. Intervals are stacked only while all stay the same."""

    population: str
    statistic: str
    n: int
    budget: int
    level: float


class Board(NamedTuple):
    """Every interval drawn under one setup."""

    setup: Setup
    methods: tuple[str, ...]
    truth: float
    quantiles: np.ndarray  # of the population, evenly spaced
    latest: np.ndarray  # the newest sample
    ends: np.ndarray  # estimate, lower and upper, by (method, sample)

    @property
    def samples(self) -> int:
        return self.ends.shape[-1]

    @property
    def held(self) -> np.ndarray:
        """By (method, sample). Where there is no interval, it did not hold the truth."""
        return (self.ends[1] <= self.truth) & (self.truth <= self.ends[2])

    def summary(self) -> pd.DataFrame:
        columns = {
            "samples": self.samples,
            "held": self.held.sum(axis=1),
            "coverage": pd.DataFrame(self.held).mean(axis=1).to_numpy(),
            "width": pd.DataFrame(self.ends[2] - self.ends[1]).mean(axis=1).to_numpy(),
        }
        return pd.DataFrame(columns, pd.Index(self.methods, name="method"))
