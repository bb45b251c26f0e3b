"""``coverage``: how often each method's interval holds a known truth."""

from __future__ import annotations

import json
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import compress
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.designs.base import Problem
from jupyter_uq.errors import Note, UQError, UQWarning, counted, listed
from jupyter_uq.execution.placement import Placement
from jupyter_uq.execution.workers.worker import Lost
from jupyter_uq.intervals.table import METHODS, family
from jupyter_uq.models.streams import fresh_seed, preserved
from jupyter_uq.planning.plan import check_settings
from jupyter_uq.results.spec import confidence_attrs, notes_from_json, notes_to_json
from jupyter_uq.results.study import study_dataset
from jupyter_uq.session.last import keeping, remember
from jupyter_uq.session.options import (
    Options,
    check_keywords,
    read_budget,
    read_options,
    whole_number,
)
from jupyter_uq.session.prepare import as_model, group_inputs, lone_name, named_data, problem_of
from jupyter_uq.session.trials import Outcome, Source, Trials, Truth, aligned
from jupyter_uq.views.progress import Progress

BARRED = ("store", "resume", "timeout", "by_input")


def coverage(
    model: Callable[..., Any],
    sample: Callable[[np.random.Generator], Any],
    truth: Any,
    *,
    method: str | Sequence[str] = "auto",
    budget: int | Sequence[int] = 20,
    trials: int = 200,
    seed: int | str | None = None,
    jobs: int = 1,
    **options: Any,
) -> xr.Dataset:
    """Measure how often intervals hold the truth, on data drawn afresh for each trial.

    Parameters
    ----------
    model
        As for ``run``.
    sample
        Takes a ``numpy.random.Generator`` and returns one data set, as ``run`` would take it.
    truth
        The true value of each output, or a function from the data set to that.
    method, budget
        One or several of each. Every method gets the whole of each budget.
    trials, seed, jobs
        How many data sets; what fixes them all; how many worker processes share them.
    **options
        Those of ``run``, less ``store``, ``resume``, ``timeout`` and ``by_input``.

    Returns
    -------
    A Dataset with ``coverage``, ``width`` and their Monte Carlo errors ``coverage_se`` and
    ``width_se``, over method, budget and output, and every trial's interval. A trial with no
    interval counts as a miss.
    """
    check_keywords(options, coverage, BARRED)
    checked = read_options(method=method, seed=seed, jobs=jobs, **options)
    if not callable(sample):
        raise UQError("sample must be a function that takes a generator and returns a data set.")
    if not callable(truth):
        Truth.of(truth)
    study = _Study(checked, _budgets(budget), whole_number(trials, "--trials"))
    source = Source(sample, study.seed)
    with preserved(source.generators.values()):
        drawn = source.draw(0)[0]
        lone = lone_name(model, drawn)
        data = named_data(drawn, lone)
        prepared = as_model(model, data, lone)
        portable = replace(checked, placement=Placement())
        task = Trials(prepared, source, lone, truth, portable, [], study.seed)
        study.lay_out(task, problem_of(group_inputs(data, checked), checked, prepared.wants))
        with keeping(study.partial_result):
            study.run(task, {"sample": sample, "truth": truth})
    result = remember(study.result(study.trials))
    for note in notes_from_json(result.attrs["notes"]):
        warnings.warn(str(note), UQWarning, stacklevel=2)
    return result


def _budgets(budget: Any) -> list[int]:
    parts = budget.replace(",", " ").split() if isinstance(budget, str) else budget
    budgets = [read_budget(part)[0] for part in (parts if isinstance(parts, Iterable) else [parts])]
    if not budgets or None in budgets:
        raise UQError("A coverage study needs budgets in runs, such as 5,10,20, not a time.")
    return sorted({runs for runs in budgets if runs})


class _Study:
    def __init__(self, options: Options, budgets: list[int], trials: int) -> None:
        self._options, self._budgets, self.trials = options, budgets, trials
        self.seed = fresh_seed() if options.seed is None else options.seed
        self._cells: dict[tuple[str, int], int] = {}  # each one's planned runs
        self._left_out: dict[str, str] = {}
        self._outcomes: dict[int, Outcome] = {}
        self._source = ""
        self._started = monotonic()

    def lay_out(self, task: Trials, problem: Problem) -> None:
        """Find the cells that can work. A method that was named must have at least one."""
        names, everything = self._options.request, self._options.request == ["all"]
        if everything:
            names = [n for n, m in family(False).items() if problem.noisy or not m.replicates]
        elif names == ["auto"]:
            names = list(task.plans(problem, ("auto", self._budgets[-1]))[1].problem.asked)
        check_settings(problem.settings, [METHODS[name] for name in names])
        for name in names:
            errors = {}
            for budget in self._budgets:
                try:
                    self._cells[name, budget] = task.plans(problem, (name, budget))[1].runs
                except UQError as error:
                    errors[budget] = error
            if len(errors) == len(self._budgets) and not everything:
                raise errors[self._budgets[-1]]
            self._left_out |= {f"{name} at {b}": str(error) for b, error in errors.items()}
        if not self._cells:
            raise UQError(next(iter(self._left_out.values())))
        task.cells, self._source = [*self._cells], task.model.source

    def run(self, task: Trials, parts: dict[str, Any]) -> None:
        def done(trial: int, outcome: Outcome | Lost) -> None:
            if isinstance(outcome, Lost):
                outcome = Outcome(error=outcome.reason)
            if trial == 0 and outcome.error:
                raise UQError(
                    f"The first trial failed: {outcome.error}\n\n{outcome.details}".strip()
                )
            self._outcomes[trial] = outcome
            if self._options.progress:
                progress.update(len(self._outcomes), self.trials)

        with (
            closing(Progress("trial", self.partial_result)) as progress,
            self._options.placement.open(task, parts) as backend,
        ):
            backend.map(iter(range(self.trials)), done)

    def _error(self, trial: int) -> str:
        outcome, first = self._outcomes[trial], self._outcomes[0]
        if outcome.by_position and not outcome.error and outcome.labels != first.labels:
            return "its outputs have other labels than the first trial's, so truth must be a dict"
        return outcome.error

    def _notes(self, ends: np.ndarray) -> list[Note]:
        notes, count = [], ends.shape[-1]
        of_trials = f"of {counted(count, 'trial')}"
        if errors := Counter(filter(None, map(self._error, range(count)))):
            text = (
                f"{errors.total():,} {of_trials} failed ({errors.most_common(1)[0][0]}) "
                "and count as misses. Mend the model or sampler."
            )
            notes.append(Note("failed-runs", text))
        sound = [trial for trial in range(count) if not self._error(trial)]
        for name in dict.fromkeys(name for name, _ in self._cells):
            places = [place for place, cell in enumerate(self._cells) if cell[0] == name]
            failures = (self._outcomes[trial].failures.get(name) for trial in sound)
            gaps = np.isnan(ends[1:, places][..., sound]).any(axis=(0, 1))
            if errors := Counter(filter(None, failures)):
                text = (
                    f"Runs of {name} failed in {errors.total():,} {of_trials} "
                    f"({errors.most_common(1)[0][0]}). Its figures are for the runs that were "
                    "left, and a trial with no interval counts as a miss."
                )
                notes.append(Note("failed-runs", text, methods=(name,)))
            elif gaps.any():
                outputs = tuple(compress(self._outcomes[0].labels, gaps.any(axis=1)))
                text = (
                    f"{name} gave no interval for {listed(map(repr, outputs))} in "
                    f"{gaps.any(axis=0).sum():,} {of_trials}, which count as misses. "
                    "Check the labels of truth, and try one data set with run to see why."
                )
                notes.append(Note("no-interval", text, methods=(name,), outputs=outputs))
        single = tuple({n: None for n, _ in self._cells if not METHODS[n].replicates})
        if single and not self._options.noisy and any(o.drew for o in self._outcomes.values()):
            text = (
                "The model draws random numbers, but each evaluation was run once. "
                "Add --noisy to average over replications."
            )
            notes.append(Note("noisy", text, methods=single))
        return notes

    def partial_result(self) -> xr.Dataset | None:
        """The trials before the first unfinished one, so that fast ones are not favoured."""
        count = next((t for t in range(self.trials) if t not in self._outcomes), self.trials)
        return self.result(count) if count else None

    def result(self, count: int) -> xr.Dataset:
        first = self._outcomes[0]
        methods = list(dict.fromkeys(name for name, _ in self._cells))
        rows = [methods.index(name) for name, _ in self._cells]
        columns = [self._budgets.index(budget) for _, budget in self._cells]
        by_cell = np.full((3, len(self._cells), len(first.labels), count), np.nan)
        truth = np.full((len(first.labels), count), np.nan)
        for trial in range(count):
            if not self._error(trial):
                outcome = self._outcomes[trial]
                by_cell[..., trial] = aligned(outcome.ends, outcome.labels, first.labels)
                truth[:, trial] = aligned(outcome.truth, outcome.labels, first.labels)
        ends = np.full((3, len(methods), len(self._budgets), *truth.shape), np.nan)
        runs = np.zeros((len(methods), len(self._budgets)))
        ends[:, rows, columns], runs[rows, columns] = by_cell, [*self._cells.values()]
        attrs = {
            **confidence_attrs(self._options.confidence),
            "seed": str(self.seed),
            "source": self._source,
            "trials": count,
            "elapsed": monotonic() - self._started,
            "options": json.dumps({**self._options.recorded(), "budget": self._budgets}),
            "left_out": json.dumps(self._left_out),
            "notes": notes_to_json(self._notes(by_cell)),
        }
        return study_dataset(ends, truth, runs, [methods, self._budgets, first.labels], attrs)
