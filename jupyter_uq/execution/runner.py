"""Make the runs that are missing, keep each as it ends, and stop if it is hopeless."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from time import monotonic
from typing import TYPE_CHECKING

from jupyter_uq.data.differences import conversions
from jupyter_uq.data.missing import missing_values
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import NotRestored, UQError, counted
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.capture import replay
from jupyter_uq.execution.evaluator import Item
from jupyter_uq.execution.record import Failure, Record, failure_of
from jupyter_uq.execution.task import Lost
from jupyter_uq.memory import check_room, runs_that_fit
from jupyter_uq.models.drawing import WrongDraw
from jupyter_uq.models.outputs import Positions
from jupyter_uq.spelling import option
from jupyter_uq.tracebacks import traceback_text

if TYPE_CHECKING:
    from jupyter_uq.execution.store import Store


def worth_keeping(records: Mapping[Key, Record]) -> dict[Key, Record]:
    """Earlier runs, less the failures that may not be the rows' fault and so deserve a new try."""
    if all(record.error for record in records.values()):
        return {}
    return {
        key: record
        for key, record in records.items()
        if not record.error or not (key == FIRST or failure_of(record.error) is Failure.LOST)
    }


class Runner:
    """Hands runs to a backend, and adds each to ``records`` and to the store as it ends."""

    def __init__(
        self,
        backend: Backend,
        records: dict[Key, Record],
        store: Store | None = None,
        on_run: Callable[[Key, Record], None] | None = None,
        show_first: bool = False,
    ) -> None:
        self.records = records
        self._planned = 0  # runs in the whole plan
        self._room = 0  # runs that were found to fit, before they took up any of the memory
        self._backend, self._store, self._on_run = backend, store, on_run
        self._show = show_first
        self._labels = next((r.labels for r in records.values() if not r.error), None)
        self._failures = 0
        self._awaits_first = False  # another worker may yet succeed on the full data

    def expect(self, runs: int) -> None:
        """Refuse a plan whose result would not fit in memory, as soon as that can be known."""
        self._planned = runs
        if self._labels is not None and runs > self._room:
            check_room(runs, len(self._labels))

    def room_for(self, runs: int) -> int:
        """As many of those runs as a result could hold."""
        self._room = runs_that_fit(runs, len(self._labels or ()))
        return self._room

    def run(self, keys: Iterable[Key], deadline: float | None = None) -> None:
        """Make those runs, in order. None starts after the deadline, and none is cut off by it."""

        def is_late() -> bool:
            return deadline is not None and monotonic() > deadline

        def items() -> Iterator[Item]:
            for key in keys:
                if key not in self.records:
                    if deadline is not None and is_late():
                        return
                    self._awaits_first = self._awaits_first or key == FIRST
                    show, self._show = self._show, False
                    yield key, show

        try:
            self._backend.map(items(), self._done, is_late)
        except KeyboardInterrupt:
            if self._store and self.records:  # it may have come before the last run was handed on
                self._store.add(*next(reversed(self.records.items())))
            raise

    def _done(self, item: Item, record: Record | Lost) -> None:
        key = item[0]
        if isinstance(record, Lost):
            record = Record(seconds=record.seconds, error=Failure.LOST.error(record.reason))
        if record.fatal:
            is_a_draw = record.error.startswith(WrongDraw.__name__)
            raise (UQError if is_a_draw else NotRestored)(record.fatal)
        if record.error and (workdir := self._backend.task.workdir):
            workdir.keep(key, record)
        first = self._labels is None and not record.error
        if first:
            # Before the run is kept, since even a partial result has arrays for the whole plan.
            check_room(self._planned, len(record.labels))
            self._labels = record.labels
        elif record.labels is not self._labels and not record.error:
            self._match(record)
        self.records[key] = record
        if self._store:
            self._store.add(key, record)
        if record.shown:
            replay(record.shown)
            record.shown = None
        if record.error:
            self._failed(key, record)
        if self._on_run:
            self._on_run(key, record)
        record.details = ""

    def _match(self, record: Record) -> None:
        """Outputs are matched by label. Mere positions cannot be, if their number changes."""
        labels = self._labels or ()
        if record.labels == labels:
            record.labels = labels
        elif isinstance(labels, Positions) or isinstance(record.labels, Positions):
            record.error = Failure.UNUSABLE.error(
                f"its shape changed ({counted(len(record.labels), 'number')}, against "
                f"{len(labels):,} at first). Label the outputs with a dict or a Series"
            )
            record.labels, record.values = (), ()

    def _failed(self, key: Key, record: Record) -> None:
        """End the job if the full data fail, or if nothing has worked yet and nothing will."""
        exception, record.exception = record.exception, None  # it holds on to the run's data
        if exception is not None:
            record.details = traceback_text(exception)
        self._failures += 1
        hopeless = self._labels is None and (
            self._failures >= 3 or failure_of(record.error) is Failure.UNUSABLE
        )
        if key != FIRST and (self._awaits_first or not hopeless):
            return
        task, causes = self._backend.task, []
        if failure_of(record.error) is Failure.RAISED:
            causes = list(conversions(task.inputs, task.supply.values(key, ())))
        if key == FIRST and exception is not None and not isinstance(exception, SystemExit):
            for cause in causes:
                exception.add_note(cause)
            if record.folder:
                exception.add_note(f"The run's folder was kept: {record.folder}")
            raise exception
        reason = " ".join([self._reason(key, record), *causes])
        raise UQError(f"{reason}\n\n{record.details}".strip())

    def _reason(self, key: Key, record: Record) -> str:
        failure = failure_of(record.error)
        details = record.error.removeprefix(failure.value)
        if failure is Failure.UNUSABLE:
            return f"{details[0].upper()}{details[1:]}."
        where = "on the full data" if key == FIRST else "in each of its first three runs"
        if failure is Failure.LOST:
            which = "run on the full data was" if key == FIRST else "first three runs were"
            return (
                f"The {which} lost: {details}. Allow more time or memory, or run without "
                "workers to see whether the model crashes."
            )
        if failure is Failure.NOT_FINITE:
            reason = f"The model gave NaN {where}"
            if missing := missing_values(self._backend.task.inputs):
                reason += (
                    f", and {missing} (NaN). Drop or fill them, or use a function that skips them"
                )
            return f"{reason}."
        reason = f"The model failed {where}: {details.rstrip('.')}."
        if design_named(key[0]).uses_fewer_rows:
            reason += f" If it needs more rows than a batch has, use {option('method', 'cheap')}."
        return reason
