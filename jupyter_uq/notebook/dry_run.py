"""What ``--dry-run`` shows: the plan, and what earlier cells have to do with the cell."""

from __future__ import annotations

from collections.abc import Iterable

from jupyter_uq.errors import Note
from jupyter_uq.views import markup
from jupyter_uq.views.plan import PlanView


class DryRun:
    def __init__(self, plan: PlanView, found: Iterable[Note]) -> None:
        self._plan = plan
        notes = list(map(markup.note, found))
        self._notes = markup.bundle(notes) if notes else {"text/plain": "", "text/html": ""}

    def __repr__(self) -> str:
        return f"{self._plan!r}\n\n{self._notes['text/plain']}".rstrip()

    def _repr_html_(self) -> str:
        return self._plan._repr_html_() + self._notes["text/html"]
