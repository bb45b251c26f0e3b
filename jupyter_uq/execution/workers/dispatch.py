"""Hand items to workers, and make again those whose worker was lost.

A lost item may have killed its worker, or been its victim, or met a machine that was taken away.
Nothing tells which. So each gets a few tries, and where items share a process, its last ones alone.
"""

from __future__ import annotations

import queue
import uuid
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.backend import Backend, Done
from jupyter_uq.execution.record import Finding
from jupyter_uq.execution.task import Future, Lost, Task
from jupyter_uq.execution.workers.clashes import Clashes, may_be_shared, refusal
from jupyter_uq.execution.workers.turns import Delivery
from jupyter_uq.execution.workers.worker import Signal
from jupyter_uq.interrupts import interruptible
from jupyter_uq.tracebacks import describe

SomeFuture = TypeVar("SomeFuture", bound=Future)
MOST_TRIES = 4  # for one item, so that a run that always kills its worker cannot hold up the job
_TRIES_BEFORE_ISOLATING = 2  # one loss may be chance, and a try alone idles every other worker
_TICK_SECONDS = 0.05  # the most by which a timeout or a deadline is noticed late


class Workers(Backend[Task], ABC, Generic[SomeFuture]):
    """A backend whose items are performed elsewhere. A subclass says how to reach its workers."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.token = uuid.uuid4().hex  # by which a worker knows whether it holds this task
        self.clashes = Clashes()
        self.slots_seen = 1  # the most that there have been
        self.unsent: set[str] = set()  # the modules' values of which a worker has its own

    @abstractmethod
    def submit(self, item: Any) -> SomeFuture:
        """Hand one item to a worker."""

    @abstractmethod
    def outcome(self, future: SomeFuture) -> Delivery | Lost | Signal:
        """What came of a finished future."""

    def room(self) -> int:
        """How many items to keep in flight. With one for each slot, none waits in a queue."""
        return self.slots()

    def withdraw(self, futures: Collection[SomeFuture]) -> list[SomeFuture]:
        """Take back those that wait in a queue."""
        return []

    def shares_processes(self) -> bool:
        """Whether the death of a worker can take several items with it."""
        return False

    def tick(self) -> None:
        """Called several times a second while items are in flight."""
        return

    def abandon(self, futures: Collection[SomeFuture]) -> None:
        """Give up on what is still in flight when the job ends."""
        for future in futures:
            future.cancel()

    def map(
        self, items: Iterator[Any], done: Done, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        _Dispatch(self, items, done, is_late).run()

    def findings(self) -> list[Finding]:
        found = self.clashes.findings(self.slots_seen)
        if self.unsent:  # no refusal, since a connection that is opened on first use differs too
            found.append(Finding("shared-object/unsent", {"values": listed(sorted(self.unsent))}))
        return found


class _Dispatch(Generic[SomeFuture]):
    """One call of ``Workers.map``."""

    def __init__(
        self,
        workers: Workers[SomeFuture],
        items: Iterator[Any],
        done: Done,
        is_late: Callable[[], bool],
    ) -> None:
        self._workers, self._items, self._done, self._is_late = workers, items, done, is_late
        self._pending: dict[SomeFuture, Any] = {}
        self._finished: queue.SimpleQueue[SomeFuture] = queue.SimpleQueue()
        self._waiting: deque[Any] = deque()  # lost or withdrawn, and to be handed out again
        self._suspects: list[Any] = []  # to be tried with nothing else in flight
        self._losses: Counter[Any] = Counter()
        self._late = False

    def run(self) -> None:
        try:
            interruptible(self._hand_out)
        finally:
            self._wind_up()

    def _hand_out(self) -> None:
        while True:
            self._fill()
            if not self._pending:
                return
            self._workers.tick()
            try:
                future = self._finished.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                continue
            if future in self._pending:  # else it was withdrawn
                self._settle(future)

    def _start(self, item: Any) -> None:
        future = self._workers.submit(item)
        self._pending[future] = item
        future.add_done_callback(lambda _: self._finished.put(future))

    def _fill(self) -> None:
        workers = self._workers
        workers.slots_seen = max(workers.slots_seen, workers.slots())
        if not self._late and self._is_late():
            self._late = True
            self._withdraw()
        if self._suspects:
            if not self._pending:
                self._start(self._suspects[0])
            return
        while len(self._pending) < workers.room() and (item := self._next()) is not None:
            self._start(item)

    def _next(self) -> Any:
        """A lost item began in time, and is made even when it is too late to begin another."""
        while self._waiting:
            item = self._waiting.popleft()
            if not self._late or self._losses[item]:
                return item
        return next(self._items, None)

    def _withdraw(self) -> None:
        for future in self._workers.withdraw(self._pending):
            self._put_back(self._pending.pop(future))

    def _put_back(self, item: Any) -> None:
        if item not in self._suspects:
            self._waiting.append(item)

    def _settle(self, future: SomeFuture) -> None:
        result = self._workers.outcome(future)
        item = self._pending.pop(future)
        if result is Signal.WITHDRAWN:
            self._put_back(item)
        elif isinstance(result, Signal):
            self._start(item)
        elif isinstance(result, Lost) and result.by_chance:
            self._lose(item, result)
        else:
            self._deliver(item, result)

    def _lose(self, item: Any, lost: Lost) -> None:
        self._losses[item] += 1
        if self._losses[item] == MOST_TRIES:
            reason = f"{lost.reason} in each of {MOST_TRIES} tries"
            self._deliver(item, lost._replace(reason=reason))
        elif item in self._suspects:
            return
        elif self._losses[item] >= _TRIES_BEFORE_ISOLATING and self._workers.shares_processes():
            self._suspects.append(item)
            self._withdraw()
        else:
            self._waiting.appendleft(item)

    def _deliver(self, item: Any, result: Delivery | Lost) -> None:
        if item in self._suspects:
            self._suspects.remove(item)
        if isinstance(result, Lost):
            self._done(item, result)
            return
        outcome, footprint, unsent = result
        self._workers.unsent.update(unsent)
        in_parallel = self._workers.slots_seen > 1
        if in_parallel and (mixed := self._workers.clashes.add(item, footprint)):
            for spoilt in self._workers.clashes.items_using(mixed):
                with suppress(UQError):  # the refusal says more than that a run is missing
                    self._done(spoilt, Lost("it shared a file with another run"))
            raise refusal(mixed)
        try:
            self._done(item, outcome)
        except UQError as error:
            used = footprint.exchanged | footprint.read_back
            if in_parallel and outcome.error and used and not self._workers.task.changes_folder:
                error.args = (f"{error}\n\n{may_be_shared(used)}",)
            raise

    def _wind_up(self) -> None:
        """After an interrupt or an error, what has finished meanwhile is still kept."""
        try:
            for future in [future for future in self._pending if future.done()]:
                with suppress(Exception):  # the job is ending already, for its own reason
                    result = self._workers.outcome(future)
                    item = self._pending.pop(future)
                    if isinstance(result, Delivery):
                        self._deliver(item, result)
        finally:
            self._workers.abandon(self._pending)


def cannot_load(error: BaseException) -> UQError:
    """A task catches its model's errors, so one that escapes came from unpickling it."""
    return UQError(
        f"A worker could not load the model ({describe(error)}). Give the workers the same Python, "
        "packages and modules as this process, or run without them."
    )
