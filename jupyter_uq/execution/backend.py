"""Where a task's items are performed. Here it is this thread; ``workers/`` has the other places.

Each outcome is handed over as soon as it exists, so that an interrupt loses none.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from jupyter_uq.execution.programs import end_programs
from jupyter_uq.execution.task import Task
from jupyter_uq.models.base import Finding

Done = Callable[[Any, Any], None]  # called with each item and its outcome
SomeTask = TypeVar("SomeTask", bound=Task)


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

    def map(
        self, items: Iterator[Any], done: Done, is_late: Callable[[], bool] = lambda: False
    ) -> None:
        """Perform the items, which may end early.

        A backend that takes items before it can start them drops those once ``is_late``.
        """
        task = self.task
        try:
            with _interrupts() as seen:
                for item in items:
                    result = task(item)
                    if seen:  # the model caught it, as some trainers do; its output is half made
                        raise seen[0]
                    done(item, result)
        except KeyboardInterrupt:
            end_programs()
            raise

    def findings(self) -> list[Finding]:
        """What deserves a note in the way that the items so far were performed."""
        return []

    def close(self) -> None:
        """Release what the job held."""
        return
