"""A report's tabs: which controls each has, and which plots it shows for their values."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from jupyter_uq.views.reading import Reading


@dataclass(frozen=True)
class Choices:
    """The values of the controls. None leaves a matter to the plot."""

    tab: str
    level: float
    side: str
    methods: tuple[str, ...]
    method: str  # for the plots that show one
    output: str
    reference: float | None = None
    runs: int | None = None
    input: str | None = None
    source: str | None = None
    budget: int | None = None


class Tab(NamedTuple):
    """``panels`` gives the kinds of plot to show side by side, each with its options."""

    controls: tuple[str, ...]  # named after the fields of Choices
    panels: Callable[[Choices], Mapping[str, Mapping[str, Any]]]


def _budget(choices: Choices) -> dict[str, dict[str, Any]]:
    return {"replay": {"runs": choices.runs, "reference": choices.reference}, "budget": {}}


_INTERVAL = ("level", "side", "reference", "output")
_RESULT = {
    "Intervals": Tab((*_INTERVAL, "methods"), lambda c: {"intervals": {"reference": c.reference}}),
    "Outputs": Tab((*_INTERVAL, "method"), lambda c: {"outputs": {"reference": c.reference}}),
    "Runs": Tab(("output", "methods"), lambda c: {"runs": {}}),
    "Rows": Tab(("input", "methods"), lambda c: {"rows": {"input": c.input}}),
    "Budget": Tab(("runs", "method", "output"), _budget),
    "Sources": Tab(("source", "output"), lambda c: {str(c.source): {}}),
}
_STUDY = {
    "Coverage": Tab(("output", "methods"), lambda c: {"coverage": {}, "width": {}}),
    "Trials": Tab(("method", "budget", "output"), lambda c: {"stack": {"budget": c.budget}}),
}


def sources(reading: Reading) -> list[str]:
    """The kinds of plot that the Sources tab can show."""
    if reading.is_study:
        return []
    kinds = [name for name in ("bias", "influence") if name in reading.dataset]
    if reading.has_sources:
        kinds.insert(0, "variance")
    return kinds


def tabs_of(reading: Reading) -> dict[str, Tab]:
    """The tabs that have something to show for this result."""
    if reading.is_study:
        return _STUDY
    tabs = dict(_RESULT)
    if len(reading.outputs) == 1:
        del tabs["Outputs"]
    if not sources(reading):
        del tabs["Sources"]
    return tabs


def opening(reading: Reading) -> Choices:
    """A difference of two outputs starts out compared with zero."""
    difference = "derived" in json.loads(reading.dataset.attrs.get("identity", "{}"))
    return Choices(
        next(iter(tabs_of(reading))),
        reading.confidence.level,
        reading.confidence.side,
        reading.methods,
        reading.methods[0],
        reading.output,
        reference=0.0 if difference else None,
        source=next(iter(sources(reading)), None),
    )
