"""A spec and its runs, with each method's interval worked out on demand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid, Key
from jupyter_uq.execution.record import Record
from jupyter_uq.intervals.apply import split_by_pattern
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.intervals.samples import Interval, Sample
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.curves import in_words
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec


@dataclass(frozen=True)
class Analysis:
    """All that a result holds, in the form that formulas, notes and views work on."""

    spec: Spec
    every_run: Runs  # those that only test the job's assumptions come last

    @cached_property
    def runs(self) -> Runs:
        """The job's own runs."""
        designs = self.every_run.design
        checks = [name for name in set(designs) if design_named(name).is_check]
        return self.every_run.take(~np.isin(designs, checks)) if checks else self.every_run

    @classmethod
    def of(cls, spec: Spec, keys: Iterable[Key], records: Mapping[Key, Record]) -> Analysis:
        """Those of the runs that were made, in that order."""
        ordered = sorted(dict.fromkeys(keys), key=lambda key: design_named(key[0]).is_check)
        return cls(spec, Runs.from_records(ordered, records))

    @property
    def labels(self) -> tuple[str, ...]:
        return self.spec.subject.labels(self.runs)

    @property
    def headline(self) -> str:
        return next(iter(self.spec.plan.methods))

    def interval(self, name: str) -> Interval:
        spec, grids = self.spec, self.spec.plan.methods[name]
        arrays = [self.runs.array(grid, infinite=self.ranks(name)) for grid in grids]
        return spec.subject.interval(
            METHODS[name], grids, arrays, spec.problem, spec.seed, spec.confidence
        )

    def ranks(self, name: str) -> bool:
        """Whether infinite outputs are values to the method. Rescaled runs have too few of them."""
        return METHODS[name].ranks and not self.spec.plan.methods[name][-1].design.stands_in

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        return {name: self.interval(name) for name in self.spec.plan.methods}

    @cached_property
    def plain_interval(self) -> Interval:
        """The headline's at 95%, on two sides and with no scale or bounds, to measure others by."""
        plain = replace(self.spec, confidence=Confidence(0.95, "both", None))
        return Analysis(plain, self.runs).interval(self.headline)

    def alpha(self, name: str) -> float:
        """The two-sided α of each of the method's intervals, which is less if they are joint."""
        each = self.intervals[name].extras.get("alpha")
        return self.spec.confidence.alpha if each is None else float(each[0])

    @cached_property
    def full(self) -> Grid | None:
        """All the replications on the full data, if any were made."""
        reps = self.runs.rep[self.runs.design == FULL.name]
        return Grid(FULL, 1, int(reps.max()) + 1) if len(reps) else None

    def samples(self, grids: Sequence[Grid]) -> Iterator[tuple[np.ndarray, list[Sample]]]:
        """The grids' samples, for each set of outputs that are missing in the same runs."""
        return split_by_pattern(grids, [self.runs.array(grid) for grid in grids])

    def named(self, outputs: np.ndarray) -> tuple[str, ...]:
        """The labels that a mask picks."""
        return tuple(self.labels[column] for column in np.flatnonzero(outputs))

    def which(self, outputs: Sequence[str]) -> str:
        """Those outputs, as a note refers to them."""
        return in_words(self.labels, outputs)

    def outputs_noted(self, *codes: str) -> np.ndarray:
        """A mask of the outputs that a finding with one of those codes already accounts for."""
        noted = {o for found in self.spec.findings if found.code in codes for o in found.outputs}
        return np.array([label in noted for label in self.labels], dtype=bool)

    def prone_to(self, code: str) -> list[str]:
        """Its methods that the table marks as concerned by that note."""
        return [name for name in self.spec.plan.methods if code in METHODS[name].prone_to]
