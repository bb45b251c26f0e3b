"""A report's tabs: which controls each has, and which plots it shows for their values."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from jupyter_uq.results.curves import is_long
from jupyter_uq.views.reading import Reading


@dataclass(frozen=True)
class Choices:
    """The values of the controls. None leaves a matter to the plot."""

    tab: str
    level: float
    side: str
    method: str  # the one that gives the answer
    output: str
    methods: tuple[str, ...]  # of a study, those that are ticked
    twins: bool = False  # near-twins are unfolded
    also: tuple[str, ...] = ()  # further methods to read off the same runs
    shape: str = "outputs"  # the kind of plot that shows all the outputs
    detail: str = "runs"  # the kind of plot under Details
    reference: float | None = None
    runs: int | None = None
    input: str | None = None
    budget: int | None = None


class Tab(NamedTuple):
    """``panels`` gives the kinds of plot to show side by side, each with its options."""

    controls: tuple[str, ...]  # named after the fields of Choices
    panels: Callable[[Choices], Mapping[str, Mapping[str, Any]]]
    overview: bool = False  # it is about all the outputs at once
    compares: bool = False  # it sets the methods side by side


def _detail(choices: Choices) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {
        "rows": {"input": choices.input},
        "replay": {"runs": choices.runs, "reference": choices.reference},
    }
    return {choices.detail: options.get(choices.detail, {})}


_RESULT = {
    "All outputs": Tab(
        ("level", "side", "reference", "shape", "page"),
        lambda c: {c.shape: {"reference": c.reference}},
        overview=True,
    ),
    "Compare methods": Tab(
        ("level", "side", "reference", "method", "output", "also"),
        lambda c: {"comparison": {"reference": c.reference}},
        compares=True,
    ),
    "What runs buy": Tab(("level", "method", "output"), lambda c: {"budget": {}}),
    "Details": Tab(("detail", "input", "runs", "method", "output"), _detail),
}
_STUDY = {
    "Coverage": Tab(("output", "methods"), lambda c: {"coverage": {}, "width": {}}),
    "Trials": Tab(("method", "budget", "output"), lambda c: {"stack": {"budget": c.budget}}),
}


def details(reading: Reading) -> dict[str, str]:
    """The kinds of plot that Details can show, by their entries in its menu."""
    kinds = {
        "every run's output": "runs",
        "the rows that runs had": "rows",
        "the interval as runs arrived": "replay",
    }
    if reading.has_sources:
        kinds["where the variance comes from"] = "variance"
    for entry, kind in (("the bias", "bias"), ("the rows that matter most", "influence")):
        if kind in reading.dataset:
            kinds[entry] = kind
    return kinds


def tabs_of(reading: Reading) -> dict[str, Tab]:
    """The tabs that have something to show for this result."""
    if reading.is_study:
        return _STUDY
    lone = len(reading.outputs) == 1
    return {title: tab for title, tab in _RESULT.items() if not (lone and tab.overview)}


def is_difference(reading: Reading) -> bool:
    """Whether it came from ``compare``, and so from no job of its own."""
    return "derived" in json.loads(reading.dataset.attrs.get("identity", "{}"))


def opening(reading: Reading) -> Choices:
    """A difference starts out compared with zero, and a long curve as a band."""
    return Choices(
        next(iter(tabs_of(reading))),
        reading.confidence.level,
        reading.confidence.side,
        reading.methods[0],
        reading.output,
        reading.methods,
        shape="curve" if is_long(reading.curve) else "outputs",
        reference=0.0 if is_difference(reading) else None,
    )
