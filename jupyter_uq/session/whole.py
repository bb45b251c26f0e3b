"""One call from start to end: plan, take over earlier runs, make the rest, build the result."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from time import monotonic
from typing import Any

import xarray as xr

from jupyter_uq.data.checks import data_notes
from jupyter_uq.designs.deck import stream_fingerprint
from jupyter_uq.errors import Note, UQError, UQWarning, listed
from jupyter_uq.execution.evaluator import Evaluator
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.runner import FIRST, Job
from jupyter_uq.intervals.scales import SCALES, outside
from jupyter_uq.models.base import Model
from jupyter_uq.models.state.identity import settled
from jupyter_uq.models.streams import fresh_seed
from jupyter_uq.planning.plan import Key, Plan, run_order
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.dataset import to_dataset
from jupyter_uq.results.notes.diagnosis import alarms
from jupyter_uq.results.notes.table import note
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec, notes_from_json
from jupyter_uq.session import earlier
from jupyter_uq.session.last import keeping, remember
from jupyter_uq.session.options import Options
from jupyter_uq.session.prepare import Planner, group_inputs, problem_of
from jupyter_uq.session.timing import spend_time
from jupyter_uq.views.progress import Progress

_LONG_JOB = 120  # seconds


class Session:
    def __init__(self, model: Model, data: Mapping[str, Any], options: Options) -> None:
        self._started = monotonic()
        self._model, self._data, self._options = model, data, options
        self._inputs = inputs = group_inputs(data, options)
        self._planner = Planner(problem_of(inputs, options, model.wants), options)
        plan = self._planner.opening()
        rows = {name: len(container) for name, container in inputs.containers.items()}
        self._spec = Spec(
            plan,
            options.confidence,
            fresh_seed() if options.seed is None else options.seed,
            options.recorded(),
            model.source,
            {n: {"rows": rows[n], "fingerprint": f} for n, f in inputs.fingerprints().items()},
            {
                "model": model.fingerprints(),
                "layout": inputs.layout_fingerprint(),
                "streams": stream_fingerprint(),
                "python": earlier.PYTHON,
            },
            (
                *data_notes(inputs, options.ordered, options.predictive),
                *(note(entry, **facts) for entry, facts in model.findings(rows)),
                *self._lumped(),
            ),
        )
        self._records: dict[Key, Record] = {}
        self._stored: set[Key] = set()  # stored runs are in the result only if its plan has them
        self._keys: list[Key] = []
        self._done = 0
        self._busy = 0.0
        self._store: Any = None
        self._planned_before: int | None = None
        self._progress = Progress("run", self._result) if options.progress else None
        self._hinted = options.store is not None

    def _lumped(self) -> Iterator[Note]:
        if self._options.by_input and self._inputs.paired_by_default:
            for names in (group.names for group in self._inputs.groups if len(group.names) > 1):
                yield Note(
                    "lumped-inputs",
                    f"{listed(names)} have equal lengths and were resampled together, so their "
                    "variance cannot be split. Add --independent if they are separate samples.",
                    warning=False,
                )

    def run(self) -> xr.Dataset:
        with keeping(self._partial_result):
            self._make_runs()
            result = remember(self._result())
            for alarm in alarms(notes_from_json(result.attrs["notes"]), self._spec):
                warnings.warn(str(alarm), UQWarning, stacklevel=3)  # which may be set to raise
        return result

    def _make_runs(self) -> None:
        options = self._options
        with ExitStack() as stack:
            self._take_over(stack)
            task = Evaluator(self._model, self._inputs, options.ordered, self._spec.seed)
            if self._progress:
                stack.callback(self._progress.close)
            stack.callback(self._settle)
            backend = stack.enter_context(options.placement.open(task, self._data))
            if self._store:
                self._store.begin(self._spec.to_attrs(), self._records)
            self._job = Job(backend, self._records, self._store, self._ran, not self._model.quiet)
            if options.seconds is None:
                self._carry_out(self._spec.plan)
            else:
                spend_time(
                    self._planner,
                    self._job,
                    self._carry_out,
                    self._started,
                    backend.slots(),
                    self._planned_before,
                )

    def _take_over(self, stack: ExitStack) -> None:
        options, found = self._options, []
        if options.resume is not None:
            found.append(earlier.from_result(options.resume))
        resumed = set(found[0].records) if found else set()
        if options.store is not None:
            from jupyter_uq.execution.store import Store

            self._store = stack.enter_context(closing(Store(options.store)))
            header, records, _ = self._store.contents
            if header:
                found.append(earlier.from_store(header, records, options.store))
        found = [each for each in found if each.records]
        if found and options.seed is None:
            self._spec = replace(self._spec, seed=found[0].spec.seed)
        for each in found:
            self._spec = earlier.continuing(self._spec, each)
        for each in found:
            self._records.update(each.records)
            old, new = each.spec.options, self._spec.options
            if all(old[name] == new[name] for name in ("budget", "method", "noisy", "reps")):
                self._planned_before = old.get("timed_runs")
        self._stored = self._records.keys() - resumed

    def _carry_out(self, plan: Plan, deadline: float | None = None) -> None:
        if plan.pilot:
            self._adopt(plan)
            plan = self._planner.tuned(plan, self._job, self._spec.seed, deadline)
        self._adopt(plan)
        self._job.run(self._keys, deadline)

    def _adopt(self, plan: Plan) -> None:
        timed = {"timed_runs": plan.problem.budget} if self._options.seconds else {}
        self._spec = replace(self._spec, plan=plan, options={**self._spec.options, **timed})
        self._keys = run_order(plan.blocks)
        self._job.planned = len(self._keys)
        self._done = sum(key in self._records for key in self._keys) if self._records else 0
        if self._store:
            self._store.describe(self._spec.to_attrs())
        if self._progress:
            self._progress.update(self._done, len(self._keys))

    def _ran(self, key: Key, record: Record) -> None:
        self._done += 1
        if key == FIRST:
            self._check_scale(record)
        if progress := self._progress:
            progress.update(self._done, max(len(self._keys), self._done))
            self._busy += record.seconds
            if not self._hinted and self._busy > 1 and self._projected() > _LONG_JOB:
                self._hinted = True
                progress.hint("This will take a while. --store PATH keeps each run on disk.")

    def _projected(self) -> float:
        """Seconds in the model, by the mean so far."""
        return self._options.seconds or self._busy / self._done * len(self._keys)

    def _check_scale(self, record: Record) -> None:
        scale = self._spec.confidence.scale
        exact = not self._spec.problem.noisy and len(record.values) == 1
        if scale and exact and outside(scale, record.values[0]):
            raise UQError(
                f"The output is {record.values[0]:g} on the full data, and --scale {scale} "
                f"needs values {SCALES[scale].domain}. Drop --scale, or choose another."
            )

    def _settle(self) -> None:
        """Record what is known only once the runs are over."""
        spec = self._spec
        model = settled(spec.identity["model"], self._model.fingerprints())
        self._spec = replace(spec, identity={**spec.identity, "model": model})
        if self._store:
            self._store.describe(self._timed_spec().to_attrs())
            if self._store.failure:
                note = Note(
                    "store-failed",
                    f"Some runs could not be written to the store ({self._store.failure}). They "
                    "are all in this result: make room, then run again with --resume and --store.",
                )
                self._spec = replace(self._spec, findings=(*spec.findings, note))

    def _timed_spec(self) -> Spec:
        return replace(self._spec, elapsed=self._spec.elapsed + monotonic() - self._started)

    def _partial_result(self) -> xr.Dataset | None:
        succeeded = any(not record.error for record in self._records.values())
        return self._result() if succeeded else None

    def _result(self) -> xr.Dataset:
        keys = self._keys or run_order(self._spec.plan.blocks)
        if len(self._records) > self._done or self._options.seconds:
            others = (key for key in self._records if key not in self._stored)
            keys = list(dict.fromkeys([*keys, *others]))
        return to_dataset(Analysis(self._timed_spec(), Runs.from_records(keys, self._records)))
