"""The widgets of a report. They only say what was chosen; the report does the drawing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeVar

import ipywidgets as widgets

from jupyter_uq.results.replay import milestones
from jupyter_uq.views import study
from jupyter_uq.views.numbers import exact, percent, short
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report.tabs import Choices, Tab, sources

_LEVELS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)
_SIDES = (("both", "both"), ("lower bound", "lower"), ("upper bound", "upper"))
_SEARCHED, _MOST_LISTED = 20, 500
_LABELS = {"runs": "Runs so far", "source": "Show"}  # where a choice's name would not do

W = TypeVar("W", bound=widgets.Widget)


class Change(Protocol):
    """What a widget tells its observers."""

    new: str
    owner: widgets.Widget


class Choose(Protocol):
    """Takes new values for fields of ``Choices``."""

    def __call__(self, **changes: object) -> None: ...


class Controls:
    """``root`` is the widget to show. ``choose`` is called with each change, by its name."""

    def __init__(
        self, reading: Reading, tabs: Mapping[str, Tab], start: Choices, choose: Choose
    ) -> None:
        self._reading, self._start, self._choose = reading, start, choose
        self._made: list[widgets.Widget] = []
        names = dict.fromkeys(name for tab in tabs.values() for name in tab.controls)
        makers = {
            "level": self._level,
            "side": self._side,
            "runs": self._runs,
            "method": self._method,
            "methods": self._methods,
            "input": self._input,
            "source": self._source,
            "budget": self._budget,
            "output": self._output,
            "reference": self._reference,
        }
        # Tabs share a control's widgets, so that a choice made on one holds on the others.
        parts = {name: makers[name]() for name in names}
        panes = [
            self._row(w for name in tab.controls for w in parts[name]) for tab in tabs.values()
        ]
        titles = list(tabs)
        layout = {"max_width": "760px"}
        self.root = self._make(widgets.Tab, children=panes, titles=titles, layout=layout)
        self.root.add_class("uq-tabs")
        self.root.observe(lambda change: choose(tab=titles[change.new or 0]), "selected_index")

    def close(self) -> None:
        """A widget's layout and style are widgets too, and the kernel keeps each until closed."""
        for widget in self._made:
            widget.unobserve_all()
            for part in (widget, widget.layout, getattr(widget, "style", None)):
                if part is not None:
                    part.close()
        self._made.clear()

    def _make(self, kind: type[W], **traits: object) -> W:
        """Every widget is made here, so that ``close`` knows of it."""
        widget = kind(**traits)
        self._made.append(widget)
        return widget

    def _row(self, children: Iterable[widgets.Widget], **layout: str) -> widgets.Box:
        layout = {"flex_flow": "row wrap", "align_items": "center", "overflow": "visible", **layout}
        return self._make(widgets.Box, children=list(children), layout=layout)

    def _labelled(self, kind: type[W], label: str, width: str, **traits: object) -> W:
        layout = {"width": width, "margin": "2px 14px 2px 0"}
        style = {"description_width": "initial"}
        return self._make(kind, description=label, layout=layout, style=style, **traits)

    def _one_of(
        self, name: str, options: Sequence[tuple[str, object]], value: object, slider: str = ""
    ) -> list[widgets.Widget]:
        """A menu, or a slider of that width. There is none where there is nothing to choose."""
        if len(options) < 2:
            return []
        kind, traits = widgets.Dropdown, {}
        if slider:
            kind, traits = widgets.SelectionSlider, {"continuous_update": False}
        label = _LABELS.get(name, name.capitalize())
        widget = self._labelled(
            kind, label, slider or "auto", options=options, value=value, **traits
        )
        widget.observe(lambda change: self._choose(**{name: change.new}), "value")
        return [widget]

    def _level(self) -> list[widgets.Widget]:
        levels = [(percent(level), level) for level in sorted({*_LEVELS, self._start.level})]
        return self._one_of("level", levels, self._start.level, "270px")

    def _side(self) -> list[widgets.Widget]:
        return self._one_of("side", _SIDES, self._start.side)

    def _runs(self) -> list[widgets.Widget]:
        counts = milestones(self._reading.analysis)
        return self._one_of(
            "runs", [(f"{n:,}", n) for n in counts], max(counts, default=0), "400px"
        )

    def _method(self) -> list[widgets.Widget]:
        return self._one_of("method", _plain(self._reading.methods), self._start.method)

    def _input(self) -> list[widgets.Widget]:
        labels = [group.label for group in self._reading.analysis.spec.problem.groups]
        return self._one_of("input", _plain(labels), labels[0])

    def _source(self) -> list[widgets.Widget]:
        return self._one_of("source", _plain(sources(self._reading)), self._start.source)

    def _budget(self) -> list[widgets.Widget]:
        budgets = study.budgets(self._reading)
        return self._one_of("budget", [(f"{b:,}", b) for b in budgets], budgets[-1], "300px")

    def _output(self) -> list[widgets.Widget]:
        """With many outputs, a box to type in narrows the menu."""
        outputs = self._reading.outputs
        menus = self._one_of("output", _plain(outputs[:_MOST_LISTED]), self._start.output)
        if len(outputs) <= _SEARCHED:
            return menus
        hint = f"among {len(outputs):,} outputs"
        box = self._labelled(
            widgets.Text, "Find", "200px", placeholder=hint, continuous_update=False
        )

        def narrow(change: Change) -> None:
            found = [label for label in outputs if change.new.casefold() in label.casefold()]
            found.sort(key=lambda label: label != change.new)
            box.description = "Find" if found else "No match for"
            if found:
                with menus[0].hold_trait_notifications():
                    menus[0].options = _plain(found[:_MOST_LISTED])
                menus[0].value = found[0]

        box.observe(narrow, "value")
        return [*menus, box]

    def _reference(self) -> list[widgets.Widget]:
        """A text box, since a box for numbers cannot be left empty."""
        start = "" if self._start.reference is None else exact(self._start.reference)
        box = self._labelled(
            widgets.Text,
            "Reference",
            "190px",
            value=start,
            placeholder="a number, Enter",
            continuous_update=False,
        )
        box.observe(lambda change: self._choose(reference=_typed(change.new)), "value")
        return [box]

    def _methods(self) -> list[widgets.Widget]:
        """A tick box for each method. The last one that is ticked cannot be cleared."""
        methods = self._reading.methods
        if len(methods) < 2:
            return []
        layout = widgets.Layout(width="auto", height="22px", margin="0 12px 0 0")
        boxes = [
            self._make(widgets.Checkbox, description=name, value=True, indent=False, layout=layout)
            for name in methods
        ]

        def tick(change: Change) -> None:
            if ticked := tuple(box.description for box in boxes if box.value):
                self._choose(methods=ticked)
            else:
                change.owner.value = True

        for box in boxes:
            box.observe(tick, "value")
        return [self._row(boxes, width="100%", margin="0 0 4px 0")]


def _plain(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Options for a menu. It tells them apart by their text, so each gets a text of its own."""
    options: dict[str, str] = {}
    for label in labels:
        text = short(label, 44)
        if text in options:
            text += f" ({len(options) + 1})"
        options[text] = label
    return list(options.items())


def _typed(text: str) -> float | None:
    """None for nothing, and NaN for what is not a finite number."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        return math.nan if text.strip() else None
    return value if math.isfinite(value) else math.nan
