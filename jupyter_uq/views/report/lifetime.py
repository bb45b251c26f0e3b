"""Close a report's widgets once its cell has been run again or deleted.

A kernel keeps every widget, and through it the whole result, until it is closed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from jupyter_uq.shell import running_shell

MOST_OPEN = 40  # a bound on memory, for front ends that do not say which cells are gone


class _Open(NamedTuple):
    cell: str | None
    execution: str | None  # one execution of a cell may show several reports
    close: Callable[[], None]


_open: list[_Open] = []


def register(close: Callable[[], None]) -> None:
    """Note how to close the running cell's report, and close those that nobody can see."""
    request = getattr(running_shell(), "parent_header", None) or {}
    metadata, execution = request.get("metadata", {}), request.get("header", {}).get("msg_id")
    # Not every front end says which cell is running. Its text is the next best name.
    cell = metadata.get("cellId") or request.get("content", {}).get("code")
    gone = {cell, *metadata.get("deletedCells", ())}
    _open.append(_Open(cell, execution, close))
    kept = [each for each in _open if each.cell not in gone or each.execution == execution]
    kept = kept[-MOST_OPEN:]
    stale = [each for each in _open if each not in kept]
    _open[:] = kept
    for each in stale:
        each.close()
