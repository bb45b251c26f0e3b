"""A spec and its runs, with each method's interval worked out on demand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jupyter_uq.designs.base import FULL, Block
from jupyter_uq.intervals.apply import apply, split_by_pattern
from jupyter_uq.intervals.samples import Interval, Sample
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec

ERROR = ("error",)  # the one output of a prediction error, whose runs hold a loss for each row


@dataclass(frozen=True)
class Analysis:
    spec: Spec
    runs: Runs

    @property
    def labels(self) -> tuple[str, ...]:
        return ERROR if self.spec.predictive else self.runs.labels

    @property
    def headline(self) -> str:
        return next(iter(self.spec.plan.methods))

    def interval(self, name: str) -> Interval:
        spec, blocks = self.spec, self.spec.plan.methods[name]
        arrays = [self.runs.array(block) for block in blocks]
        return apply(METHODS[name], blocks, arrays, spec.problem, spec.seed, spec.confidence)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        return {name: self.interval(name) for name in self.spec.plan.methods}

    @cached_property
    def full(self) -> Block | None:
        """All the replications on the full data, if any were made."""
        reps = self.runs.rep[self.runs.design == FULL]
        return Block(FULL, 1, int(reps.max()) + 1) if len(reps) else None

    def samples(self, blocks: Sequence[Block]) -> Iterator[tuple[np.ndarray, list[Sample]]]:
        """The blocks' samples, for each set of outputs that are missing in the same runs."""
        return split_by_pattern(blocks, [self.runs.array(block) for block in blocks])

    def named(self, outputs: np.ndarray) -> tuple[str, ...]:
        """The labels that a mask picks."""
        return tuple(self.labels[column] for column in np.flatnonzero(outputs))
