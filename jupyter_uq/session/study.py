"""A coverage study from start to end: choose its cases, share out its trials, tally them."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import takewhile
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.errors import Note, UQError, warning_of
from jupyter_uq.execution.workers.worker import Lost
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.models.streams import fresh_seed, preserved
from jupyter_uq.planning.plan import check_settings
from jupyter_uq.results.notes.study import study_notes
from jupyter_uq.results.notes.table import note
from jupyter_uq.results.spec import confidence_attrs, notes_from_json, notes_to_json
from jupyter_uq.results.study import study_dataset
from jupyter_uq.results.trials import Case, Outcome, Tally
from jupyter_uq.session import readers
from jupyter_uq.session.functions import as_model, lone_name, named_data
from jupyter_uq.session.last import keeping, remember
from jupyter_uq.session.options import Options
from jupyter_uq.session.prepare import Job, prepare
from jupyter_uq.session.trials import Source, Trials, Truth, job_of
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
        self._outcomes: dict[int, Outcome] = {}
        self._source = ""
        self._of_model: list[Note] = []
        self._started = monotonic()

    def run(
        self, function: Callable[..., Any], sample: Callable[[np.random.Generator], Any], truth: Any
    ) -> xr.Dataset:
        """Make every trial. It is called by a public function."""
        if not callable(sample):
            raise UQError(
                "sample must be a function that takes a generator and returns a data set."
            )
        if not callable(truth):
            Truth.of(truth)
        source, options = Source(sample, self._seed), self._options.in_process()
        with preserved(source.generators.values()):
            drawn = source.draw(0)[0]
            lone = lone_name(function, drawn)
            data = named_data(drawn, lone)
            model = as_model(function, data, lone)
            self._source = model.source
            self._of_model = [note(entry, **facts) for entry, facts in model.findings({})]
            self._choose_cases(prepare(data, options, model.wants))
            task = Trials(model, source, lone, truth, options, list(self._cases), self._seed)
            with keeping(self._result):
                self._make_trials(task, {"sample": sample, "truth": truth})
        result = self._result()
        assert result is not None
        remember(result)
        for found in notes_from_json(result.attrs["notes"]):
            if found.warning:
                warnings.warn(warning_of(found), stacklevel=3)
        return result

    def _choose_cases(self, first: Job) -> None:
        """Find the cases that can work. A method that was named must have at least one."""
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
            if len(errors) == len(self._budgets) and not everything:
                raise errors[self._budgets[-1]]
            self._left_out |= {f"{name} at {b}": str(error) for b, error in errors.items()}
        if not self._cases:
            raise UQError(next(iter(self._left_out.values())))

    def _make_trials(self, task: Trials, parts: dict[str, Any]) -> None:
        def done(trial: int, outcome: Outcome | Lost) -> None:
            if isinstance(outcome, Lost):
                outcome = Outcome(error=outcome.reason)
            if trial == 0 and outcome.error:
                message = f"The first trial failed: {outcome.error}\n\n{outcome.details}"
                raise UQError(message.strip())
            self._outcomes[trial] = outcome
            if self._options.progress:
                progress.update(len(self._outcomes), self._trials)

        with (
            closing(Progress("trial", self._result)) as progress,
            self._options.placement.open(task, parts) as backend,
        ):
            backend.map(iter(range(self._trials)), done)

    def _result(self) -> xr.Dataset | None:
        """The trials before the first unfinished one, so that fast ones are not favoured."""
        finished = takewhile(self._outcomes.__contains__, range(self._trials))
        outcomes = [self._outcomes[trial] for trial in finished]
        if not outcomes:
            return None
        tally, options = Tally(self._cases, outcomes), self._options
        attrs = {
            **confidence_attrs(options.confidence),
            "seed": str(self._seed),
            "source": self._source,
            "trials": len(outcomes),
            "elapsed": monotonic() - self._started,
            "options": json.dumps({**options.recorded(), "budget": self._budgets}),
            "left_out": json.dumps(self._left_out),
            "notes": notes_to_json([*self._of_model, *study_notes(tally, options.noisy)]),
        }
        return study_dataset(tally, self._budgets, attrs)
