"""What a backend needs of the work that it is given.

A job's task makes one run for each item, and a coverage study's makes one whole trial. Backends
know neither: they see only these two protocols.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from jupyter_uq.models.base import Model


class Outcome(Protocol):
    """What a task gives for one item."""

    @property
    def error(self) -> str:
        """Empty if the item succeeded."""

    @property
    def drew_shared(self) -> bool:
        """Whether it drew from a stream that all the threads of a process have in common."""


class Lost(NamedTuple):
    """Stands in for the outcome of an item whose worker died or ran out of time."""

    reason: str
    seconds: float = 0.0
    by_chance: bool = False  # another try may well succeed


class Task(Protocol):
    """Work that is sent to each worker once, and then called with one item at a time."""

    @property
    def model(self) -> Model:
        """The model that it runs."""

    @property
    def changes_folder(self) -> bool:
        """Whether it sets the working folder, of which a process has only one."""

    def __call__(self, item: Any, /, away: bool = False) -> Outcome:
        """Perform one item. ``away`` says that the outcome goes to another thread or process."""


class Future(Protocol):
    """What the futures of ``concurrent.futures`` and of Dask have in common."""

    def done(self) -> bool: ...

    def cancel(self) -> object: ...

    def add_done_callback(self, fn: Callable[[Any], object], /) -> None: ...
