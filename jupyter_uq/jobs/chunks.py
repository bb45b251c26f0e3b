"""Carry a job out in short chunks, each of which resumes from the result of the one before.

A kernel hears a click only while its main thread is free, and a cell's model may run on no other.
So a job that a button starts gives the thread back now and then. Between chunks nothing is
borrowed from the notebook, and each chunk checks afresh that the notebook has not changed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from jupyter_uq.designs.grid import Key
from jupyter_uq.execution.record import Record
from jupyter_uq.jobs.ledger import Ledger

SHORTEST = 0.5  # seconds
_OVERHEAD = 0.1  # the share of the time that may go on taking the job up again

_next: ContextVar[Chunks | None] = ContextVar("chunks", default=None)


class Chunks:
    """What the chunks of one job hand on to each other."""

    def __init__(self) -> None:
        self.finished = False  # every planned run has been made
        self._length = SHORTEST
        self._failed: dict[Key, Record] = {}
        self._first_run = self._last_run = 0.0  # when the first began, and when the last ended

    @contextmanager
    def one(self) -> Iterator[None]:
        """The job that starts inside is a chunk. Its overhead sets the length of the next."""
        began, token = monotonic(), _next.set(self)
        self._first_run = self._last_run = 0.0
        try:
            yield
        finally:
            _next.reset(token)
        overhead = monotonic() - began - (self._last_run - self._first_run)
        self._length = max(SHORTEST, overhead / _OVERHEAD)

    def begin(self, ledger: Ledger) -> float:
        """The time after which no run starts.

        Resuming tries a run that timed out once more, which must not happen at every chunk.
        """
        ledger.records.update(self._failed)
        return monotonic() + self._length

    def ran(self, key: Key, record: Record) -> None:
        self._last_run = monotonic()
        self._first_run = self._first_run or self._last_run - record.seconds
        if record.error:
            self._failed[key] = record


def claim() -> Chunks | None:
    """The chunks that the starting job is one of. A job inside one of its runs is not."""
    found = _next.get()
    if found:
        _next.set(None)
    return found
