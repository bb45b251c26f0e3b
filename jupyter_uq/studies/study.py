"""A coverage study from start to end: choose its cases, share out its trials, count their hits."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import takewhile
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.designs.grid import cost
from jupyter_uq.errors import Note, UQError, counted, listed, warning_of
from jupyter_uq.execution.task import Lost
from jupyter_uq.intervals.table import METHODS, worth_comparing
from jupyter_uq.jobs import readers
from jupyter_uq.jobs.functions import as_model, lone_name, named_data
from jupyter_uq.jobs.last import keeping, remember
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.prepare import Job, prepare
from jupyter_uq.jobs.provenance import versions_of
from jupyter_uq.models.base import Model
from jupyter_uq.models.streams import fresh_seed, preserved
from jupyter_uq.planning.plan import Plan, check_settings
from jupyter_uq.results.spec import confidence_attrs, notes_from_json, notes_to_json
from jupyter_uq.results.study import study_dataset
from jupyter_uq.results.trials import Case, TrialOutcome, TrialTable
from jupyter_uq.studies.own_data import OwnSampler, OwnTruth
from jupyter_uq.studies.trials import Trials, Truth, UserSampler, job_of
from jupyter_uq.views.numbers import duration
from jupyter_uq.views.progress import Progress


def read_budgets(budget: Any) -> list[int]:
    """One or several numbers of runs, in ascending order."""
    parts = budget.replace(",", " ").split() if isinstance(budget, str) else budget
    parts = parts if isinstance(parts, Iterable) else [parts]
    budgets = [readers.budget(part).runs for part in parts]
    if not budgets or None in budgets:
        raise UQError("A coverage study needs budgets in runs, such as 5,10,20, not a time.")
    return sorted({runs for runs in budgets if runs})


class Study:
    """Many small jobs, each on data drawn afresh."""

    def __init__(self, options: Options, budgets: list[int], trials: int) -> None:
        self._options, self._budgets, self._trials = options, budgets, trials
        self._seed = fresh_seed() if options.seed is None else options.seed
        self._cases: dict[Case, int] = {}  # each one's planned runs
        self._left_out: dict[str, str] = {}
        self._outcomes: dict[int, TrialOutcome] = {}
        self._source = ""
        self._versions: dict[str, str] = {}
        self._notes: list[Note] = []  # those that no trial's outcome shows
        self._truth_runs = 0
        self._started = monotonic()

    def run(
        self, function: Callable[..., Any], sample: Callable[[np.random.Generator], Any], truth: Any
    ) -> xr.Dataset:
        """Make every trial. It is called by a public function."""
        if not callable(truth):
            Truth.of(truth)
        sampler, options = UserSampler(sample, self._seed), self._options.in_process()
        with preserved(sampler.generators.values()):
            drawn = sampler.draw(0).data
            lone = lone_name(function, drawn)
            data = named_data(drawn, lone)
            model = self._model(function, data, lone)
            self._choose_cases(prepare(data, options, model.wants))
            task = Trials(model, sampler, lone, truth, options, list(self._cases), self._seed)
            self._make_trials(task, {"sample": sample, "truth": truth})
        return self._finish()

    def run_on(self, function: Callable[..., Any], given: Any, compares: bool) -> xr.Dataset:
        """The same, with these data as the population. ``compares`` has it choose the methods."""
        lone = lone_name(function, given)
        data = named_data(given, lone)
        model = self._model(function, data, lone)
        whole = prepare(data, self._options.in_process(), model.wants)
        sampler = OwnSampler(whole, self._seed)
        if compares:
            names = worth_comparing(whole.plan_for(self._budgets[-1]).problem)
            self._options = replace(self._options, method=names)
            whole = replace(whole, options=self._options.in_process())
        self._choose_cases(whole, lenient=compares)
        plans = [job_of(whole, case).plan for case in self._cases]
        noisy = any(plan.problem.noisy for plan in plans)
        own = OwnTruth(model, whole, self._seed, noisy, self._budgets[-1])
        self._truth_runs = own.runs
        self._notes += sampler.notes(own.runs if own.noisy else 0)
        if self._options.progress:
            print(self._price(plans, own), flush=True)
        truth = own.value(self._options.placement, self._options.progress)
        task = Trials(model, sampler, None, truth, whole.options, list(self._cases), self._seed)
        self._make_trials(task, data)
        return self._finish()

    def _model(self, function: Callable[..., Any], data: dict[str, Any], lone: str | None) -> Model:
        """The function as a model. What the result will say of it is noted here."""
        model = as_model(function, data, lone)
        self._source, self._versions = model.source, versions_of(model.reach.libraries)
        self._notes = run_checks(Stage.CELL, Evidence(model=model))
        return model

    def _price(self, plans: list[Plan], truth: OwnTruth) -> str:
        """Methods share the runs that they have in common, but a pilot's choice is not known."""
        shared = cost(grid for plan in plans if not plan.pilot for grid in plan.grids)
        each = shared + sum(plan.problem.budget for plan in plans if plan.pilot)
        runs = self._trials * each + truth.runs
        methods = listed(dict.fromkeys(case.method for case in self._cases))
        return (
            f"Trying {methods} on {counted(self._trials, 'data set')} drawn from yours: "
            f"{runs:,} runs, with {truth.runs:,} to work out the true value. That is about "
            f"{duration(runs * truth.seconds)} on one core. Interrupt to keep the finished trials."
        )

    def _finish(self) -> xr.Dataset:
        result = self._result()
        assert result is not None
        remember(result)
        for found in notes_from_json(result.attrs["notes"]):
            if found.warning:
                warnings.warn(warning_of(found), stacklevel=4)
        return result

    def _choose_cases(self, first: Job, lenient: bool = False) -> None:
        """Find the cases that can work. Unless ``lenient``, a named method must have one."""
        options = self._options
        names, everything = options.method, options.method == ["all"]
        if everything:
            methods = options.family.methods.values()
            names = [method.name for method in methods if options.noisy or not method.replicates]
        elif names == ["auto"]:
            names = list(first.plan_for(self._budgets[-1]).problem.asked)
        check_settings(options.settings, [METHODS[name] for name in names])
        for name in names:
            errors = {}
            for budget in self._budgets:
                case = Case(name, budget)
                try:
                    self._cases[case] = job_of(first, case).plan.runs
                except UQError as error:
                    errors[budget] = error
            if len(errors) == len(self._budgets) and not (everything or lenient):
                raise errors[self._budgets[-1]]
            self._left_out |= {f"{name} at {b}": str(error) for b, error in errors.items()}
        if not self._cases:
            raise UQError(next(iter(self._left_out.values())))

    def _make_trials(self, task: Trials, parts: dict[str, Any]) -> None:
        def done(trial: int, outcome: TrialOutcome | Lost) -> None:
            if isinstance(outcome, Lost):
                outcome = TrialOutcome(error=outcome.reason)
            if trial == 0 and outcome.error:
                message = f"The first trial failed: {outcome.error}\n\n{outcome.details}"
                raise UQError(message.strip())
            self._outcomes[trial] = outcome
            if self._options.progress:
                progress.update(len(self._outcomes), self._trials)

        placement = self._options.placement
        with keeping(self._result), closing(Progress("trial", self._result)) as progress:
            with placement.open(task, parts) as backend:
                backend.map(iter(range(self._trials)), done)
            self._notes += [note(entry, **facts) for entry, facts in backend.findings()]
            self._notes += run_checks(Stage.NOTEBOOK, Evidence(model=task.model))

    def _result(self) -> xr.Dataset | None:
        """The trials before the first unfinished one, so that fast ones are not favoured."""
        finished = takewhile(self._outcomes.__contains__, range(self._trials))
        outcomes = [self._outcomes[trial] for trial in finished]
        if not outcomes:
            return None
        trials, options = TrialTable(self._cases, outcomes), self._options
        doubts = run_checks(Stage.STUDY, Evidence(trials=trials, is_noisy=options.noisy))
        attrs = {
            **confidence_attrs(options.confidence),
            "seed": str(self._seed),
            "source": self._source,
            "versions": json.dumps(self._versions),
            "trials": len(outcomes),
            **({"truth_runs": self._truth_runs} if self._truth_runs else {}),
            "elapsed": monotonic() - self._started,
            "options": json.dumps({**options.recorded(), "budget": self._budgets}),
            "left_out": json.dumps(self._left_out),
            "notes": notes_to_json([*self._notes, *doubts]),
        }
        return study_dataset(trials, self._budgets, attrs)
