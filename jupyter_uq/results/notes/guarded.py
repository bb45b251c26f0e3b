"""Run a check so that its failure costs neither the result nor the truth."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from jupyter_uq.errors import Note
from jupyter_uq.results.notes.table import note
from jupyter_uq.tracebacks import describe


def checked(what: str, check: Callable[..., Iterable[Note]], *arguments: Any) -> list[Note]:
    """The check's notes. If it raises, those that it had found, and ``check-failed``.

    ``what`` completes the words "It was not checked".
    """
    notes: list[Note] = []
    try:
        notes.extend(check(*arguments))
    except Exception as error:
        notes.append(note("check-failed", what=what, error=describe(error)))
    return notes
