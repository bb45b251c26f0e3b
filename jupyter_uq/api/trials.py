"""One trial of a coverage study: fresh data, and every method's interval on every budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.api.options import Options
from jupyter_uq.api.planning import Planner, group_inputs, named_data, problem_of
from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution import streams
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.capture import current
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.job import Job
from jupyter_uq.execution.models import Model, home_of
from jupyter_uq.execution.outputs import Positions, UnusableOutput, flatten
from jupyter_uq.execution.reach import Reach
from jupyter_uq.execution.record import describe, traceback_text
from jupyter_uq.methods.designs import Problem
from jupyter_uq.methods.plan import Plan, run_order
from jupyter_uq.methods.table import METHODS
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec


class Source:
    """The user's sampler, with every generator that it reaches seeded by the trial."""

    def __init__(self, sample: Callable[[np.random.Generator], Any], seed: int) -> None:
        self.sample, self._seed = sample, seed

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (self.sample, self._seed)

    @cached_property
    def generators(self) -> dict[str, Any]:
        return Reach(home_of(self.sample)).from_object("sample", self.sample).generators

    def draw(self, trial: int) -> tuple[Any, bool]:
        """The data, and whether they came from a stream that threads share."""
        bits = streams.entropy(self._seed, "sample", trial)
        if current.crowded:
            return self.sample(np.random.default_rng(bits)), False
        streams.seed_globals(bits)
        streams.seed_each(self.generators, bits)
        return self.sample(np.random.default_rng(bits)), streams.were_used(self.generators, bits)


class Truth(NamedTuple):
    labels: tuple[str, ...]
    values: np.ndarray

    @classmethod
    def of(cls, truth: Any) -> Truth:
        try:
            labels, values = flatten(truth)
        except UnusableOutput:
            labels, values = (), [np.nan]
        if not np.isfinite(values).all():
            raise UQError("truth must be a finite number, or one for each output of the model.")
        return cls(labels, np.asarray(values))

    def columns(self, labels: tuple[str, ...]) -> list[int]:
        """Each true value's place among a trial's outputs, or −1."""
        place = {label: column for column, label in enumerate(labels)}
        if not place.keys().isdisjoint(self.labels):
            return [place.get(label, -1) for label in self.labels]
        if self.unlabelled and len(labels) == len(self.labels):
            return list(range(len(labels)))
        raise UQError(
            f"truth has {listed(map(repr, self.labels))} but the model gives "
            f"{listed(map(repr, labels))}. Give one true value for each output, or a dict of them."
        )

    @property
    def unlabelled(self) -> bool:
        return isinstance(self.labels, Positions) or self.labels == ("value",)


@dataclass
class Outcome:
    ends: Any = None  # estimate, lower and upper by (cell, output)
    truth: Any = None
    labels: tuple[str, ...] = ()
    runs: list[int] = field(default_factory=list)
    error: str = ""
    details: str = ""
    drew: bool = False
    drew_shared: bool = False


class Trials:
    """The task of a study. Its items are trial numbers, and its cells (method, budget) pairs."""

    def __init__(
        self,
        model: Model,
        source: Source,
        lone: str | None,
        truth: Any,
        options: Options,
        cells: Sequence[tuple[str, int]],
        seed: int,
    ) -> None:
        self.model, self._source, self._lone, self._truth = model, source, lone, truth
        self._options, self.cells, self._seed = options, cells, seed
        self._plans: dict[Any, tuple[Planner, Plan]] = {}

    def plans(self, problem: Problem, cell: tuple[str, int]) -> tuple[Planner, Plan]:
        key = (problem.groups, problem.block, cell)
        if (found := self._plans.get(key)) is None:
            if cell[0] in METHODS:  # each method is planned alone, with its own settings only
                own = {k: v for k, v in problem.settings.items() if k in METHODS[cell[0]].settings}
                problem = replace(problem, settings=own)
            planner = Planner(problem, replace(self._options, request=[cell[0]], runs=cell[1]))
            found = self._plans[key] = planner, planner.plan(cell[1])
        return found

    def __call__(self, trial: int, away: bool = False) -> Outcome:
        try:
            return self._trial(trial)
        except Exception as error:
            if trial == 0 and not away:
                raise
            details = "" if isinstance(error, UQError) else traceback_text(error)
            return Outcome(error=describe(error), details=details)

    def _trial(self, trial: int) -> Outcome:
        drawn, shared = self._source.draw(trial)
        truth = Truth.of(self._truth(drawn) if callable(self._truth) else self._truth)
        options, seed = self._options, streams.entropy(self._seed, "trial", trial)
        inputs = group_inputs(named_data(drawn, self._lone), options)
        problem = problem_of(inputs, options, self.model.wants)
        job = Job(Backend(Evaluator(self.model, inputs, options.ordered, seed)), {})
        outcome = Outcome(np.full((3, len(self.cells), len(truth.labels)), np.nan), truth.values)
        for place, cell in enumerate(self.cells):
            planner, plan = self.plans(problem, cell)
            plan = planner.tuned(plan, job, seed)
            name = plan.problem.asked[0]
            keys = run_order(plan.methods[name])
            job.run(keys)
            runs = Runs.from_records(keys, job.records)
            interval = Analysis(Spec(plan, options.confidence, seed), runs).interval(name)
            if not runs.failed.all():
                columns = truth.columns(runs.labels)
                ends = np.array([interval.estimate, interval.lower, interval.upper])
                outcome.ends[:, place] = np.where(np.less(columns, 0), np.nan, ends[:, columns])
                outcome.labels = runs.labels if truth.unlabelled else truth.labels
            outcome.runs.append(len(keys))
        outcome.labels = outcome.labels[: len(truth.labels)]
        outcome.drew = any(record.drew for record in job.records.values())
        outcome.drew_shared = shared or any(r.drew_shared for r in job.records.values())
        return outcome
