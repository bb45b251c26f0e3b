"""Where a task's items are performed. Here it is this thread; ``workers/`` has the other places.

Each outcome is handed over as soon as it exists, so that an interrupt loses none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from jupyter_uq.execution.programs import end_programs
from jupyter_uq.execution.record import Finding
from jupyter_uq.execution.task import Task
from jupyter_uq.interrupts import raise_pending

Done = Callable[[Any, Any], None]  # called with each item and its outcome
SomeTask = TypeVar("SomeTask", bound=Task)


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
        try:
            for item in items:
                raise_pending()
                done(item, self.task(item))
            raise_pending()
        except KeyboardInterrupt:
            end_programs()
            raise

    def findings(self) -> list[Finding]:
        """What deserves a note in the way that the items so far were performed."""
        return []

    def close(self) -> None:
        """Release what the job held."""
