"""The widgets above a report's picture. They only say what was chosen, and never run the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import ipywidgets as widgets

from jupyter_uq.results.replay import milestones
from jupyter_uq.views import comparison, study
from jupyter_uq.views.numbers import exact, percent, short
from jupyter_uq.views.reading import PAGE, Reading
from jupyter_uq.views.report.factory import WidgetFactory, show_if
from jupyter_uq.views.report.tabs import Choices, Tab, details

_LEVELS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)
_SHAPES = (("a band", "curve"), ("rows", "outputs"))
_MOST_LISTED = 500  # outputs in the menu at once; a browser is slow to draw more
# Where a choice's name would not do.
_LABELS = {"runs": "Runs so far", "detail": "Show", "shape": "Draw as"}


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
        self._show_controls_of(start.detail)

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

    def _runs(self) -> list[widgets.Widget]:
        counts = milestones(self._reading.analysis)
        options = [(f"{count:,}", count) for count in counts]
        return self._one_of("runs", options, max(counts, default=0), "360px")

    def _method(self) -> list[widgets.Widget]:
        return self._one_of("method", _menu_options(self._reading.methods), self._start.method)

    def _shape(self) -> list[widgets.Widget]:
        return self._one_of("shape", _SHAPES, self._start.shape) if self._reading.curve else []

    def _input(self) -> list[widgets.Widget]:
        labels = [group.label for group in self._reading.problem.groups]
        return self._one_of("input", _menu_options(labels), self._start.input or labels[0])

    def _detail(self) -> list[widgets.Widget]:
        (menu,) = self._one_of("detail", list(details(self._reading).items()), self._start.detail)
        menu.observe(lambda change: self._show_controls_of(change.new), "value")
        return [menu]

    def _show_controls_of(self, kind: str) -> None:
        """The menu Input shows only with the plot of rows, and the slider only with the replay."""
        for name, owner in (("input", "rows"), ("runs", "replay")):
            for widget in self._parts.get(name, ()):
                show_if(widget, kind == owner)

    def _budget(self) -> list[widgets.Widget]:
        budgets = study.budgets(self._reading)
        return self._one_of("budget", [(f"{b:,}", b) for b in budgets], budgets[-1], "300px")

    def _page(self) -> list[widgets.Widget]:
        """Choosing an output matters to an overview only if that cannot hold them all."""
        outputs, curve = self._reading.outputs, self._reading.curve
        whole_band = self._start.shape == "curve" and curve and len(curve.at) == len(outputs)
        return [] if whole_band or len(outputs) <= PAGE else self._output()

    def _output(self) -> list[widgets.Widget]:
        return self._output_menu

    @cached_property
    def _output_menu(self) -> list[widgets.Widget]:
        """With many outputs, a box to type in narrows the menu."""
        outputs, chosen = self._reading.outputs, self._start.output
        options = _menu_options(dict.fromkeys([*outputs[:_MOST_LISTED], chosen]))
        menus = self._one_of("output", options, chosen)
        if len(outputs) <= PAGE:
            return menus
        hint = f"among {len(outputs):,} outputs"
        box = self._factory.labelled(
            widgets.Text, "Find", "200px", placeholder=hint, continuous_update=False
        )

        def narrow(change: Any) -> None:
            found = [label for label in outputs if change.new.casefold() in label.casefold()]
            found.sort(key=lambda label: label != change.new)
            box.description = "Find" if found else "No match for"
            if found:
                with menus[0].hold_trait_notifications():
                    menus[0].options = _menu_options(found[:_MOST_LISTED])
                menus[0].value = found[0]

        box.observe(narrow, "value")
        return [*menus, box]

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
        """Checkboxes for the near-twins, and for each further method that the same runs define."""
        factory, start = self._factory, self._start
        short_of_runs = comparison.on_same_runs(self._reading)
        further = {name: factory.checkbox(name, name in start.also) for name in short_of_runs}

        def toggled(change: Any) -> None:
            self._choose(also=tuple(name for name, box in further.items() if box.value))

        for box in further.values():
            box.observe(toggled, "value")
        sound = [box for name, box in further.items() if not short_of_runs[name]]
        if twins := comparison.near_twins(self._reading):
            label = twins[0] if len(twins) == 1 else f"{len(twins)} similar methods"
            sound.insert(0, factory.checkbox(label, start.twins))
            sound[0].observe(lambda change: self._choose(twins=change.new), "value")
        groups = {
            "Also show": sound,
            "Also show (unreliable without more runs)": [
                box for name, box in further.items() if short_of_runs[name]
            ],
        }
        heading = partial(factory.make, widgets.Label, layout={"margin": "0 8px 0 0"})
        rows = [
            factory.row([heading(value=title), *boxes]) for title, boxes in groups.items() if boxes
        ]
        return [factory.row(rows, width="100%")] if rows else []

    def _methods(self) -> list[widgets.Widget]:
        """A checkbox for each method of a study. The last that is ticked cannot be cleared."""
        methods = self._reading.methods
        if len(methods) < 2:
            return []
        boxes = [self._factory.checkbox(name, True) for name in methods]

        def toggled(change: Any) -> None:
            if ticked := tuple(box.description for box in boxes if box.value):
                self._choose(methods=ticked)
            else:
                change.owner.value = True

        for box in boxes:
            box.observe(toggled, "value")
        return [self._factory.row(boxes, width="100%", margin="0 0 4px 0")]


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
