"""What an interval formula takes and gives. Arrays have one output in each last-axis column."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from jupyter_uq.data.units import Group
from jupyter_uq.designs.base import Design
from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.problem import smallest

D = TypeVar("D", bound=Design)


@dataclass
class Sample:
    """The evaluations of one grid that gave a value. Only single replications may be NaN."""

    grid: Grid
    draws: np.ndarray
    values: np.ndarray  # (draw, replication, output)

    @property
    def design(self) -> Design:
        return self.grid.design

    def design_as(self, kind: type[D]) -> D:
        """Its design, for a formula that is made for one kind and reads its parameters."""
        assert isinstance(self.design, kind)
        return self.design

    @cached_property
    def counts(self) -> np.ndarray:
        """Replications in each evaluation, as a column."""
        return np.sum(~np.isnan(self.values[:, :, :1]), axis=1)

    @cached_property
    def y(self) -> np.ndarray:
        """Each evaluation's mean."""
        if self.values.shape[1] == 1:
            return self.values[:, 0]
        return np.nansum(self.values, axis=1) / self.counts

    @cached_property
    def squares(self) -> np.ndarray:
        """Each evaluation's sum of squares about its mean."""
        return np.nansum((self.values - self.y[:, None]) ** 2, axis=1)

    @property
    def within_df(self) -> int:
        return int(np.sum(self.counts - 1))

    @property
    def within(self) -> np.ndarray:
        """W, the pooled variance between replications; NaN if there are none."""
        return self.squares.sum(axis=0) / (self.within_df or np.nan)

    @property
    def noise(self) -> np.ndarray:
        """W/R, the simulation variance of one evaluation's mean."""
        return self.within * np.mean(1 / self.counts)

    @property
    def shared_noise(self) -> np.ndarray | None:
        """The variance of noise that all evaluations have in common; None if they have none."""
        return None

    def only(self, keep: np.ndarray) -> Sample:
        return Sample(self.grid, self.draws[keep], self.values[keep])


@dataclass
class MethodEvidence:
    """A method's samples, in the order of its grids: the full data first, if it uses them."""

    samples: Sequence[Sample]
    groups: Sequence[Group]
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: Where 0 and 1 lie among the values, which have been shifted and rescaled. NaN on a scale.
    zero: np.ndarray | float = math.nan
    one: np.ndarray | float = math.nan
    #: The estimate's variance over what the runs show. It is applied after the formula.
    variance_factor: float = 1.0

    @property
    def psi(self) -> np.ndarray:
        """ψ, the value on the full data."""
        return self.samples[0].y[0]

    @property
    def last(self) -> Sample:
        return self.samples[-1]

    @property
    def y(self) -> np.ndarray:
        """The other evaluations."""
        return self.last.y

    @property
    def n(self) -> int:
        return smallest(self.groups).units

    @property
    def factor(self) -> float:
        """The variance of ψ over that of one other evaluation, for a random design."""
        return self.last.design.variance_factor(self.groups)


@dataclass
class Interval:
    """A two-sided interval. ``extras`` holds any further figures of the method, by name."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    stderr: Any = np.nan  # a formula may give one number for all outputs
    df: Any = np.nan
    extras: dict[str, np.ndarray] = field(default_factory=dict)


def no_interval(outputs: int) -> Interval:
    """NaN for every figure."""
    estimate, lower, upper, stderr, df = np.full((5, outputs), np.nan)
    return Interval(estimate, lower, upper, stderr, df)


def t_quantile(df: Any, alpha: float) -> Any:
    """The 1 − α/2 quantile of Student's t, or of the normal at infinite df."""
    from scipy.special import ndtri, stdtrit

    return -np.where(np.isinf(df), ndtri(alpha / 2), stdtrit(df, alpha / 2))


def t_interval(
    centre: np.ndarray, stderr: np.ndarray, df: Any, alpha: float, **extras: np.ndarray
) -> Interval:
    """centre ± t(df)·stderr."""
    half = np.where(stderr == 0, 0, t_quantile(df, alpha) * stderr)
    return Interval(centre, centre - half, centre + half, stderr, df, extras)


def var(values: np.ndarray) -> np.ndarray:
    """The unbiased variance over evaluations."""
    return values.var(axis=0, ddof=1)


def sd(values: np.ndarray) -> np.ndarray:
    """Its square root."""
    return values.std(axis=0, ddof=1)


def mean_square(values: np.ndarray) -> np.ndarray:
    """The mean over evaluations of the squares."""
    return np.mean(values**2, axis=0)
