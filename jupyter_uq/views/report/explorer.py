"""The report: the answer, the controls, a picture and the details, as four outputs.

Only the controls are a widget. The rest are ordinary outputs that the controls replace, so a saved
or exported notebook keeps them as they last stood.
"""

from __future__ import annotations

import base64
import math
import threading
from dataclasses import replace
from typing import Any

import xarray as xr

from jupyter_uq.errors import UQError
from jupyter_uq.views import frontend, markup, words
from jupyter_uq.views.frontend import Slot
from jupyter_uq.views.numbers import short
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report import lifetime, pages
from jupyter_uq.views.report.tabs import Choices, opening, tabs_of

_WIDGET = "application/vnd.jupyter.widget-view+json"


class Explorer:
    """Shows the report when it is displayed. Outside a notebook it is the report's text."""

    def __init__(self, result: xr.Dataset, name: str | None = None) -> None:
        self._reading = Reading.of(result, name)

    def __repr__(self) -> str:
        reading = self._reading
        parts = [*pages.head(reading), *_verdict(reading, opening(reading)), *pages.foot(reading)]
        return markup.bundle(parts)["text/plain"]

    def _ipython_display_(self) -> None:
        if frontend.in_notebook():
            Screen(self._reading).open(frontend.widgets_wanted())
        else:
            print(self)


def _verdict(reading: Reading, choices: Choices) -> list[markup.Part]:
    """What the interval says of the reference value, if one was typed."""
    if choices.reference is None:
        return []
    if math.isnan(choices.reference):
        return [markup.paragraph("The reference must be a number, such as 0.5.", "uq-doubt")]
    return [markup.paragraph(words.verdict(reading, choices.reference))]


class Screen:
    """One showing of a report."""

    def __init__(self, reading: Reading) -> None:
        self._first = self._latest = reading
        self._tabs, self._choices = tabs_of(reading), opening(reading)
        self._head, self._picture, self._foot = Slot(), Slot(), Slot()
        self._lock = threading.RLock()  # a front end may call back on a thread

    def open(self, with_controls: bool) -> None:
        """Display the outputs in their order on the page. Later they are only replaced."""
        reading = self._reading()
        self._head.put(markup.bundle(pages.head(reading), "uq-head"))
        if with_controls:
            from jupyter_uq.views.report.controls import Controls

            self.controls = Controls(reading, self._tabs, self._choices, self.choose)
            lifetime.adopt(self.controls.close)
            view = self.controls.root._repr_mimebundle_()[_WIDGET]
            Slot().put({_WIDGET: view, "text/plain": "Run the cell for the controls."})
        self._draw(reading)

    def choose(self, **changes: Any) -> None:
        """Redraw for a control's new value. One that cannot be met leaves the picture as it was."""
        with self._lock:
            before = self._choices
            self._choices = replace(before, **changes)
            if self._choices == before:
                return
            try:
                reading = self._reading()
            except UQError as error:
                stale = markup.paragraph(f"{error} Below is the previous choice.", "uq-doubt")
                self._head.put(markup.bundle([stale], "uq-head"))
            else:
                self._head.put(markup.bundle(pages.head(reading), "uq-head"))
                self._draw(reading)

    def _reading(self) -> Reading:
        """The result at the chosen level. Where a tab shows one method, that is the headline."""
        choices, first = self._choices, self._first
        shown = self._latest.confidence
        if (shown.level, shown.side) != (choices.level, choices.side):
            result = first.dataset.uq.intervals(choices.level, choices.side)
            self._latest = Reading.of(result, first.name)
        methods = choices.methods
        if "method" in self._tabs[choices.tab].controls:
            methods = (choices.method, *methods)
        return self._latest.pick(methods, choices.output)

    def _draw(self, reading: Reading) -> None:
        """Replace the picture and what stands below it."""
        from jupyter_uq.views.report.picture import render

        choices, tab = self._choices, self._tabs[self._choices.tab]
        parts = _verdict(reading, choices)
        if choices.reference is not None and math.isnan(choices.reference):
            choices = replace(choices, reference=None)
        picture = render(reading, tab.panels(choices))
        encoded = base64.b64encode(picture.png).decode()
        alt = f"Plot of {choices.tab.lower()} for {reading.label}. {picture.caption}"
        alt = short(f"{alt} {picture.content}", 2000)
        if picture.png:
            # JupyterLab gives a bare image no alt text, and a PDF export takes no HTML.
            shown = markup.bundle([markup.image(encoded, picture.width, alt)], style=False)
            self._picture.put(
                {**shown, "image/png": encoded, "text/plain": f"<Plot of {choices.tab.lower()}>"},
                {"image/png": {"width": picture.width, "alt": alt}},
            )
        else:
            self._picture.put(markup.bundle([], style=False))
        if picture.caption:
            parts.insert(0, markup.paragraph(picture.caption))
        parts += [part for part in pages.foot(reading) if part.text != picture.caption]
        self._foot.put(markup.bundle(parts, style=False))
