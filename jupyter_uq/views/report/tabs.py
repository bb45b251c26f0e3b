"""A report's tabs: which controls each has, and which plots it shows for their values."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from jupyter_uq.results.curves import is_long
from jupyter_uq.views.overview import scales_differ
from jupyter_uq.views.reading import Reading

SHAPES = ("one axis", "an axis each", "a band")


@dataclass(frozen=True)
class Choices:
    """The values of the controls. None leaves a matter to the plot."""

    tab: str
    level: float
    side: str
    method: str  # the one that gives the answer
    output: str
    exploring: bool = False  # the tabs and the small print are unfolded
    also: tuple[str, ...] = ()  # the methods that are ticked
    shape: str = "one axis"  # how all the outputs are drawn: one of SHAPES
    baseline: str | None = None
    detail: str = "runs"  # the kind of plot under Details
    reference: float | None = None
    input: str | None = None
    budget: int | None = None


class Tab(NamedTuple):
    """``panels`` gives the kinds of plot to show side by side, each with its options."""

    controls: tuple[str, ...]  # named after the fields of Choices
    panels: Callable[[Choices], Mapping[str, Mapping[str, Any]]]
    overview: bool = False  # it is about all the outputs at once
    compares: bool = False  # it sets the methods side by side


def _detail(choices: Choices) -> dict[str, dict[str, Any]]:
    return {choices.detail: {"input": choices.input} if choices.detail == "rows" else {}}


def _all_outputs(choices: Choices) -> dict[str, dict[str, Any]]:
    if choices.shape == "a band":
        return {"curve": {"reference": choices.reference}}
    own_axes = choices.shape == "an axis each"
    return {"outputs": {"reference": choices.reference, "own_axes": own_axes}}


DIFFERENCES, METHODS = "Differences", "Compare methods"
_LONE = {
    "Answer": Tab(("level", "side", "reference"), lambda c: {"answer": {"reference": c.reference}})
}
_SEVERAL = {
    "All outputs": Tab(("level", "side", "reference", "shape", "page"), _all_outputs, True),
    DIFFERENCES: Tab(
        ("level", "baseline", "page"), lambda c: {"differences": {"baseline": c.baseline}}, True
    ),
}
_RESULT = {
    METHODS: Tab(
        ("level", "side", "reference", "method", "output", "also"),
        lambda c: {"comparison": {"reference": c.reference}},
        compares=True,
    ),
    "What runs buy": Tab(("level", "method", "output"), lambda c: {"budget": {}}),
    "Details": Tab(("detail", "input", "method", "output"), _detail),
}
_STUDY = {
    "Coverage": Tab(("output", "also"), lambda c: {"coverage": {}, "width": {}}),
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
    return (_LONE if len(reading.outputs) == 1 else _SEVERAL) | _RESULT


def is_difference(reading: Reading) -> bool:
    """Whether it came from ``compare``, and so from no job of its own."""
    return "derived" in json.loads(reading.dataset.attrs.get("identity", "{}"))


def opening(reading: Reading) -> Choices:
    """A difference starts out compared with zero, and a long curve as a band."""
    tab, shape = next(iter(tabs_of(reading))), "one axis"
    if tab in _LONE and len(set(reading.problem.asked) & set(reading.methods)) > 1:
        tab = METHODS
    if is_long(reading.curve):
        shape = "a band"
    elif tab in _SEVERAL and scales_differ(reading.page):
        shape = "an axis each"
    return Choices(
        tab,
        reading.confidence.level,
        reading.confidence.side,
        reading.methods[0],
        reading.output,
        exploring=reading.is_study,
        also=reading.methods if reading.is_study else (),
        shape=shape,
        baseline=reading.output,
        reference=0.0 if is_difference(reading) else None,
    )
