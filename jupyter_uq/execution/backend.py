"""Where a task's items are performed: here, or by workers that are handed one at a time.

Either way, each outcome is handed over as soon as it exists, so that an interrupt loses none.
"""

from __future__ import annotations

import queue
import signal
import threading
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

from jupyter_uq.errors import UQError
from jupyter_uq.execution.task import Future, Task
from jupyter_uq.execution.workers.worker import Signal
from jupyter_uq.tracebacks import describe

Done = Callable[[Any, Any], None]  # called with each item and its outcome
SomeTask = TypeVar("SomeTask", bound=Task)
SomeFuture = TypeVar("SomeFuture", bound=Future)


@contextmanager
def _interrupts() -> Iterator[list[KeyboardInterrupt]]:
    """A list that gains each interrupt, even one that is then caught."""
    seen: list[KeyboardInterrupt] = []
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield seen
        return

    def handle(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            seen.append(KeyboardInterrupt())
            raise

    try:
        signal.signal(signal.SIGINT, handle)
        yield seen
    finally:
        if signal.getsignal(signal.SIGINT) is handle:
            signal.signal(signal.SIGINT, previous)


class Backend(Generic[SomeTask]):
    """Performs a task's items in this thread."""

    def __init__(self, task: SomeTask) -> None:
        self.task = task

    def slots(self) -> int:
        """How many items can be under way at once."""
        return 1

    def map(self, items: Iterator[Any], done: Done) -> None:
        """Perform the items. Each is taken only when it can start, so ``items`` may end early."""
        task = self.task
        with _interrupts() as seen:
            for item in items:
                result = task(item)
                if seen:  # the model caught it, as some trainers do, and its output is half made
                    raise seen[0]
                done(item, result)

    def close(self) -> None:
        """Release what the job held."""
        return


class Workers(Backend[Task], ABC, Generic[SomeFuture]):
    """Keeps one item in flight for each slot, so that no run waits in a queue we cannot see."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.token = uuid.uuid4().hex  # by which a worker knows whether it holds this task

    @abstractmethod
    def submit(self, item: Any) -> SomeFuture:
        """Hand one item to a worker."""

    @abstractmethod
    def outcome(self, future: SomeFuture) -> Any:
        """The result of a finished future, or ``Lost``, or ``Signal.AGAIN``."""

    def tick(self) -> None:
        """Called several times a second while items are in flight."""
        return

    def abandon(self, futures: Collection[SomeFuture]) -> None:
        """Give up on what is still in flight when the job ends."""
        for future in futures:
            future.cancel()

    def map(self, items: Iterator[Any], done: Done) -> None:
        finished: queue.SimpleQueue[SomeFuture] = queue.SimpleQueue()
        pending: dict[SomeFuture, Any] = {}

        def start(item: Any) -> None:
            future = self.submit(item)
            pending[future] = item
            future.add_done_callback(lambda _: finished.put(future))

        try:
            while True:
                while len(pending) < self.slots() and (item := next(items, None)) is not None:
                    start(item)
                if not pending:
                    return
                self.tick()
                try:
                    future = finished.get(timeout=0.05)
                except queue.Empty:
                    continue
                result = self.outcome(future)
                item = pending.pop(future)
                if result is Signal.AGAIN:
                    start(item)
                else:
                    done(item, result)
        finally:  # after an interrupt or an error, what has finished meanwhile is still kept
            for future in [future for future in pending if future.done()]:
                with suppress(Exception):  # the job is ending already, for its own reason
                    if (result := self.outcome(future)) is not Signal.AGAIN:
                        done(pending[future], result)
                    del pending[future]
            self.abandon(pending)


def cannot_load(error: BaseException) -> UQError:
    """A task catches its model's errors, so one that escapes came from unpickling it."""
    return UQError(
        f"A worker could not load the model ({describe(error)}). Give the workers the same Python, "
        "packages and modules as this process, or run without them."
    )
