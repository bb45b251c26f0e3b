"""One trial of a coverage study: fresh data, and every method's interval on every budget."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import NotRestored, UQError, listed
from jupyter_uq.execution.listener import current
from jupyter_uq.execution.record import Record
from jupyter_uq.interrupts import interruptible
from jupyter_uq.intervals.settings import OF_ANY_METHOD
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.jobs.assemble import assemble
from jupyter_uq.jobs.execute import execute
from jupyter_uq.jobs.functions import named_data
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.prepare import Job, prepare
from jupyter_uq.jobs.readers import Budget
from jupyter_uq.models import streams
from jupyter_uq.models.base import Model, home_of
from jupyter_uq.models.outputs import SCALAR, Positions, UnusableOutput, flatten
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.planning.plan import Plan
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import Spec
from jupyter_uq.results.trials import Case, TrialOutcome, aligned
from jupyter_uq.spelling import speaking
from jupyter_uq.tracebacks import describe, traceback_text


class Draw(NamedTuple):
    """One trial's data."""

    data: Any
    shared: bool  # they came from a stream that threads share
    options: Mapping[str, Any]  # those that go with these data, such as their labels


class DataSource(Protocol):
    """Where trials get their data."""

    def draw(self, trial: int) -> Draw: ...


class UserSampler:
    """The user's sampler, with every generator that it reaches seeded by the trial."""

    def __init__(self, sample: Callable[[np.random.Generator], Any], seed: int) -> None:
        self.sample, self._seed = sample, seed

    def __reduce__(self) -> tuple[Any, ...]:
        return UserSampler, (self.sample, self._seed)

    @cached_property
    def generators(self) -> dict[str, Any]:
        return Reach(home_of(self.sample)).from_object("sample", self.sample).generators

    def draw(self, trial: int) -> Draw:
        bits = streams.entropy(self._seed, "sample", trial)
        if current.crowded:
            return Draw(self.sample(np.random.default_rng(bits)), False, {})
        streams.seed_globals(bits)
        streams.seed_each(self.generators, bits)
        data = self.sample(np.random.default_rng(bits))
        return Draw(data, streams.were_used(self.generators, bits), {})


class Truth(NamedTuple):
    """The true value of each output, labelled as a model's outputs are."""

    labels: tuple[str, ...]
    values: np.ndarray

    @classmethod
    def of(cls, truth: Any) -> Truth:
        if isinstance(truth, Truth):
            return truth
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


def job_of(trial: Job, case: Case) -> Job:
    """The job of one method alone, with the whole of one budget and its own settings only."""
    options = trial.options
    own = (*METHODS[case.method].settings, *OF_ANY_METHOD)
    settings = {key: value for key, value in options.settings.items() if key in own}
    method = ["auto"] if options.method == ["auto"] else [case.method]
    alone = replace(options, method=method, budget=Budget(case.budget), settings=settings)
    return replace(trial, options=alone)


@dataclass(eq=False, repr=False)
class Trials:
    """The task of a study, which workers are given. Its items are trial numbers."""

    model: Model
    sampler: DataSource
    lone: str | None  # the name of the one input, if the sampler gives it bare
    truth: Any  # the true values, or a function from a trial's data to them
    options: Options
    cases: Sequence[Case]
    seed: int
    plans: dict[Hashable, Plan] = field(default_factory=dict)  # which trials share

    @property
    def changes_folder(self) -> bool:
        return self.options.workdir is not None

    def __call__(self, trial: int, away: bool = False) -> TrialOutcome:
        """``away`` says that the outcome will travel to another thread or process."""
        try:
            return interruptible(partial(self._trial, trial))
        except Exception as error:
            if (trial == 0 or isinstance(error, NotRestored)) and not away:
                raise
            details = "" if isinstance(error, UQError) else traceback_text(error)
            return TrialOutcome(error=describe(error), details=details)

    def _trial(self, trial: int) -> TrialOutcome:
        drawn, shared, own = self.sampler.draw(trial)
        truth = Truth.of(self.truth(drawn) if callable(self.truth) else self.truth)
        seed = streams.entropy(self.seed, "trial", trial)
        with speaking(self.options.caller):
            options = replace(self.options, **own) if own else self.options
            job = prepare(named_data(drawn, self.lone), options, self.model.wants)
            outcome = self._every_case(replace(job, known_plans=self.plans), seed, truth)
        outcome.drew_shared |= shared
        return outcome

    def _every_case(self, job: Job, seed: int, truth: Truth) -> TrialOutcome:
        outcome = TrialOutcome(
            np.full((3, len(self.cases), len(truth.labels)), np.nan), truth.values
        )
        records: dict[Key, Record] = {}  # cases share the runs that they have in common
        errors = []
        for place, case in enumerate(self.cases):
            try:  # one method's failure is no miss for another
                analysis = self._analysis(job_of(job, case), seed, records)
            except NotRestored:
                raise
            except Exception as error:
                errors.append(error)
                outcome.failures.setdefault(case.method, describe(error))
                continue
            runs = analysis.runs
            if runs.failed.any():
                outcome.failures.setdefault(case.method, runs.error[runs.failed][0])
            if not runs.failed.all():
                outcome.labels = outcome.labels or truth.matched(runs.labels).labels
                interval = analysis.interval(analysis.headline)
                ends = np.array([interval.estimate, interval.lower, interval.upper])
                outcome.ends[:, place] = aligned(ends, runs.labels, outcome.labels)
        if not outcome.labels:
            raise errors[0] if errors else UQError(next(iter(outcome.failures.values())))
        outcome.by_position = outcome.labels != truth.labels
        outcome.drew = any(record.drew for record in records.values())
        outcome.drew_shared = any(record.drew_shared for record in records.values())
        return outcome

    def _analysis(self, job: Job, seed: int, records: dict[Key, Record]) -> Analysis:
        ledger = Ledger(Spec(job.plan, job.options.confidence, seed), records, set(records))
        execute(job, self.model, ledger)
        return assemble(ledger)
