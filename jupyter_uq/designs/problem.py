"""All that a plan may depend on, and the sizes that designs work out from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jupyter_uq.data.units import Group


@dataclass(frozen=True)
class Problem:
    """Options and sizes. It holds no outputs, except what a pilot has put in ``tuning``.

    Results save these fields by name, so a new one needs a default.
    """

    groups: tuple[Group, ...]
    budget: int
    alpha: float = 0.05  # two-sided
    noisy: bool = False
    reps: int | None = None
    ordered: bool = False
    block: tuple[int, ...] | None = None  # block length for each group, if ordered
    weighted: bool = True  # the model reads weights for every group
    settings: Mapping[str, Any] = field(default_factory=dict)
    asked: tuple[str, ...] = ()  # the methods that the budget is spent on
    tuning: tuple[int, int] | None = None  # resample size and replications, set by a pilot
    has_resamples: bool = False  # the job goes on from runs that the fallback default can use

    @property
    def n(self) -> int:
        """The units in the smallest group."""
        return smallest(self.groups).units

    @property
    def stratified(self) -> bool:
        """Whether any group has strata."""
        return any(group.stratified for group in self.groups)

    @property
    def has_data(self) -> bool:
        return any(group.names for group in self.groups)

    @property
    def has_rows(self) -> bool:
        """Whether any input is resampled."""
        return any(group.has_rows for group in self.groups)

    @property
    def stated(self) -> list[str]:
        """The inputs that are distributions."""
        return [group.label for group in self.groups if group.source == "distribution"]

    @property
    def thinning(self) -> float | None:
        """For a finite population that no one factor corrects: the part that a factor does.

        Resamples then keep some units in place, so that each stratum varies as much as it should.
        A factor would also shrink noise and other inputs' errors, so beside those it is 1.
        """
        if not any(group.population for group in self.groups):
            return None
        if self.noisy or len(self.groups) > 1:
            return 1.0
        (group,) = self.groups
        return float(variance_wanted(group).max()) if np.ptp(group.unsampled) > 1e-9 else None

    @property
    def variance_factor(self) -> float:
        """The variance of the estimate, over what the runs show."""
        if "variance_factor" in self.settings:
            return float(self.settings["variance_factor"])
        return self.thinning or float(self.groups[0].unsampled[0])

    @property
    def has_plain_rows(self) -> bool:
        """Whether the units are single rows, in no strata."""
        grouped = any(g.stratified or g.clustered or g.counted or g.square for g in self.groups)
        return self.has_rows and not grouped

    @property
    def fewest_units(self) -> int:
        """The units in the smallest stratum of any group, which limit how finely it can be cut."""
        return min(min(group.strata) for group in self.groups)

    def scarcest_in_words(self) -> str:
        """``the 4 rows of stratum 'a' of x``."""
        group = min(self.groups, key=lambda group: min(group.strata))
        units = group.in_words(min(group.strata))
        if group.stratified:
            return f"the {units} of stratum {group.smallest_stratum!r} of {group.label}"
        return f"the {units} of {group.label}"

    def smallest_in_words(self) -> str:
        """``the 40 rows of x``."""
        group = smallest(self.groups)
        return f"the {group.in_words(group.units)} of {group.label}"


def smallest(groups: Sequence[Group]) -> Group:
    """The group that sizes in a design's name refer to. The others follow in proportion."""
    return min(groups, key=lambda group: group.units)


def variance_wanted(group: Group) -> np.ndarray:
    """In each stratum, the textbook variance over that of a resample, which lacks 1/n of it."""
    return group.unsampled * np.divide(group.strata, np.maximum(np.subtract(group.strata, 1), 1))


def scaled_sizes(group: Group, size: int, n: int, spare: int = 0) -> np.ndarray:
    """How many units to take from each stratum for a share of size/n, leaving ``spare`` in each."""
    strata = np.array(group.strata)
    in_proportion = np.round(strata * (size / n)).astype(int)
    return np.maximum(np.minimum(in_proportion, strata - spare), 1)
