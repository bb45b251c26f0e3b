"""The widgets above a report's picture. They only say what was chosen, and never run the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import ipywidgets as widgets

from jupyter_uq.views import comparison, study
from jupyter_uq.views.numbers import exact, percent, short
from jupyter_uq.views.reading import PAGE, Reading
from jupyter_uq.views.report.factory import WidgetFactory
from jupyter_uq.views.report.tabs import SHAPES, Choices, Tab, details

_LEVELS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)
_MOST_LISTED = 500  # outputs in the menu at once; a browser is slow to draw more
# Where a choice's name would not do.
_LABELS = {"detail": "Show", "shape": "Draw as"}


class Controls:
    """``root`` is the widget to show. ``choose`` is called with each change, by its name.

    A tab names its controls, and the control ``level`` is made by the method ``_level``.
    """

    def __init__(
        self, reading: Reading, tabs: Mapping[str, Tab], start: Choices, choose: Callable[..., None]
    ) -> None:
        self._reading, self._start, self._choose = reading, start, choose
        self._factory = factory = WidgetFactory()
        names = dict.fromkeys(name for tab in tabs.values() for name in tab.controls)
        # Tabs share a control's widgets, so that a choice made on one holds on the others.
        self._parts = {name: getattr(self, f"_{name}")() for name in names}
        panes = {
            title: factory.row(widget for name in tab.controls for widget in self._parts[name])
            for title, tab in tabs.items()
        }
        titles = list(tabs)
        self.root = factory.tabs(panes, start.tab)
        self.root.add_class("uq-tabs")
        self.root.observe(lambda change: choose(tab=titles[change.new or 0]), "selected_index")

    def close(self) -> None:
        self._factory.close()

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
        width = slider or ("170px" if name == "method" else "auto")
        widget = self._factory.labelled(kind, label, width, options=options, value=value, **traits)
        widget.observe(lambda change: self._choose(**{name: change.new}), "value")
        return [widget]

    def _level(self) -> list[widgets.Widget]:
        levels = sorted({*_LEVELS, self._start.level, self._reading.confidence.level})
        return self._one_of("level", [(percent(x), x) for x in levels], self._start.level, "190px")

    def _side(self) -> list[widgets.Widget]:
        return self._one_of("side", _menu_options(["both", "lower", "upper"]), self._start.side)

    def _method(self) -> list[widgets.Widget]:
        return self._one_of("method", _menu_options(self._reading.methods), self._start.method)

    def _shape(self) -> list[widgets.Widget]:
        shapes = SHAPES if self._reading.curve else SHAPES[:-1]
        return self._one_of("shape", _menu_options(shapes), self._start.shape)

    def _baseline(self) -> list[widgets.Widget]:
        labels = dict.fromkeys([*self._reading.outputs[:_MOST_LISTED], self._start.output])
        return self._one_of("baseline", _menu_options(labels), self._start.baseline)

    def _input(self) -> list[widgets.Widget]:
        labels = [group.label for group in self._reading.problem.groups]
        return self._one_of("input", _menu_options(labels), self._start.input or labels[0])

    def _detail(self) -> list[widgets.Widget]:
        return self._one_of("detail", list(details(self._reading).items()), self._start.detail)

    def _budget(self) -> list[widgets.Widget]:
        budgets = study.budgets(self._reading)
        return self._one_of("budget", [(f"{b:,}", b) for b in budgets], budgets[-1], "300px")

    def _page(self) -> list[widgets.Widget]:
        """Choosing an output matters to an overview only if one page cannot hold them all."""
        return self._output() if len(self._reading.outputs) > PAGE else []

    def _output(self) -> list[widgets.Widget]:
        return self._output_menu

    @cached_property
    def _output_menu(self) -> list[widgets.Widget]:
        """With many outputs, a box to type in, which suggests as it is typed."""
        outputs, chosen = self._reading.outputs, self._start.output
        if len(outputs) <= _MOST_LISTED:
            return self._one_of("output", _menu_options(outputs), chosen)
        traits = {"options": outputs[:_MOST_LISTED], "value": chosen, "continuous_update": False}
        box = self._factory.labelled(widgets.Combobox, "Output", "260px", **traits)
        box.observe(lambda change: self._choose(output=change.new), "value")
        return [box]

    def _reference(self) -> list[widgets.Widget]:
        """A text box, since a box for numbers cannot be left empty."""
        start = "" if self._start.reference is None else exact(self._start.reference)
        box = self._factory.labelled(
            widgets.Text,
            "Compare with",
            "170px",
            value=start,
            placeholder="number",
            continuous_update=False,
        )
        box.observe(lambda change: self._choose(reference=_read_number(change.new)), "value")
        return [box]

    def _also(self) -> list[widgets.Widget]:
        """A checkbox for each method of a study, or each further one that the runs define."""
        reading = self._reading
        names = reading.methods if reading.is_study else comparison.on_same_runs(reading)
        boxes = [self._factory.checkbox(name, name in self._start.also) for name in names]

        def toggled(change: Any) -> None:
            self._choose(also=tuple(box.description for box in boxes if box.value))

        for box in boxes:
            box.observe(toggled, "value")
        title = self._factory.make(widgets.Label, value="Also show", layout={"margin": "0 8px 0 0"})
        return [self._factory.row([title, *boxes], width="100%")] if boxes else []


def _menu_options(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Options for a menu. It tells them apart by their text, so each gets a text of its own."""
    options: dict[str, str] = {}
    for label in labels:
        text = short(label, 44)
        if text in options:
            text += f" ({len(options) + 1})"
        options[text] = label
    return list(options.items())


def _read_number(text: str) -> float | None:
    """None for nothing, and NaN for what is not a finite number."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        return math.nan if text.strip() else None
    return value if math.isfinite(value) else math.nan
