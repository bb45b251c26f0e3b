"""One trial of a coverage study: fresh data, and every method's interval on every budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.designs.base import Problem
from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.capture import current
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.runner import Job
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.models import streams
from jupyter_uq.models.base import Model, home_of
from jupyter_uq.models.outputs import SCALAR, Positions, UnusableOutput, flatten
from jupyter_uq.models.state.reach import Reach
from jupyter_uq.planning.plan import Key, Plan, run_order
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec
from jupyter_uq.session.options import Options
from jupyter_uq.session.prepare import Planner, group_inputs, named_data, problem_of
from jupyter_uq.tracebacks import describe, traceback_text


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

    @property
    def unlabelled(self) -> bool:
        return isinstance(self.labels, Positions) or self.labels == SCALAR

    def matched(self, labels: tuple[str, ...]) -> Truth:
        """Under the model's labels. A labelled truth may be for some of the outputs only."""
        shared = len({*labels} & {*self.labels})
        if shared and (not self.unlabelled or shared == len(labels) == len(self.labels)):
            return self
        if self.unlabelled and len(labels) == len(self.labels):
            return Truth(labels, self.values)
        raise UQError(
            f"truth has {listed(map(repr, self.labels))} but the model gives "
            f"{listed(map(repr, labels))}. Give one true value for each output, or a dict of them."
        )


def aligned(values: np.ndarray, labels: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """The last axis in the order wanted, with NaN for labels that it lacks."""
    if labels == wanted:
        return values
    place = {label: column for column, label in enumerate(labels)}
    columns = np.array([place.get(label, -1) for label in wanted])
    return np.where(columns < 0, np.nan, values[..., columns])


@dataclass
class Outcome:
    ends: Any = None  # estimate, lower and upper by (cell, output)
    truth: Any = None
    labels: tuple[str, ...] = ()
    by_position: bool = False  # the truth took its labels from this trial's outputs
    error: str = ""  # of the whole trial
    details: str = ""
    failures: dict[str, str] = field(default_factory=dict)  # an error for each method that met one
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
            request = ["auto"] if self._options.request == ["auto"] else [cell[0]]
            planner = Planner(problem, replace(self._options, request=request, runs=cell[1]))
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
        backend = Backend(Evaluator(self.model, inputs, options.ordered, seed))
        outcome = Outcome(np.full((3, len(self.cells), len(truth.labels)), np.nan), truth.values)
        records: dict[Key, Record] = {}
        errors = []
        for place, cell in enumerate(self.cells):
            try:  # one method's failure is no miss for another
                analysis = self._analysis(problem, cell, Job(backend, records), seed)
            except Exception as error:
                errors.append(error)
                outcome.failures.setdefault(cell[0], describe(error))
                continue
            runs = analysis.runs
            if runs.failed.any():
                outcome.failures.setdefault(cell[0], runs.error[runs.failed][0])
            if not runs.failed.all():
                outcome.labels = outcome.labels or truth.matched(runs.labels).labels
                interval = analysis.interval(analysis.headline)
                ends = np.array([interval.estimate, interval.lower, interval.upper])
                outcome.ends[:, place] = aligned(ends, runs.labels, outcome.labels)
        if not outcome.labels:
            raise errors[0] if errors else UQError(next(iter(outcome.failures.values())))
        outcome.by_position = outcome.labels != truth.labels
        outcome.drew = any(record.drew for record in records.values())
        outcome.drew_shared = shared or any(record.drew_shared for record in records.values())
        return outcome

    def _analysis(self, problem: Problem, cell: tuple[str, int], job: Job, seed: int) -> Analysis:
        planner, plan = self.plans(problem, cell)
        plan = planner.tuned(plan, job, seed)
        keys = run_order(plan.methods[cell[0]])
        job.run(keys)
        spec = Spec(plan, self._options.confidence, seed)
        return Analysis(spec, Runs.from_records(keys, job.records))
