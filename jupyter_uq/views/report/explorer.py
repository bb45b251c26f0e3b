"""The report: the answer, the controls, a picture, the details and the buttons, as five outputs.

Only the controls and the buttons are widgets. The rest are ordinary outputs that the controls
replace, so a saved or exported notebook keeps them as they last stood.
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from jupyter_uq.errors import UQError
from jupyter_uq.views import comparison, frontend, markup, offers, overview, sentences
from jupyter_uq.views.frontend import Slot
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import short
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report import lifetime, pages
from jupyter_uq.views.report.rerun import Rerun
from jupyter_uq.views.report.tabs import is_difference, opening, tabs_of

if TYPE_CHECKING:
    from jupyter_uq.views.report.buttons import Buttons
    from jupyter_uq.views.report.controls import Controls

_LONGEST_ALT = 2000  # characters, which a page of outputs needs


class Explorer:
    """Shows the report when it is displayed. Outside a notebook it is the report's text."""

    def __init__(
        self, result: xr.Dataset, name: str | None = None, rerun: Rerun | None = None
    ) -> None:
        self._reading, self._rerun = Reading.of(result, name), rerun

    def __repr__(self) -> str:
        return Screen(self._reading, self._rerun).text()

    def _ipython_display_(self) -> None:
        if frontend.in_notebook():
            Screen(self._reading, self._rerun).open(frontend.widgets_wanted())
        else:
            print(self)


class Screen:
    """One showing of a report."""

    def __init__(self, reading: Reading, rerun: Rerun | None = None) -> None:
        self._rerun, self._choices = rerun, opening(reading)
        self._set_result(reading)
        self._outcome = self._line = ""  # what a button has added, and the line that does the same
        self._head, self._picture, self._foot = Slot(), Slot(), Slot()
        self._buttons: Buttons | None = None
        self._lock = threading.RLock()  # a front end may call back on a thread

    def _set_result(self, reading: Reading) -> None:
        self._original = reading  # as it was made
        self._recomputed = reading  # at the level and side last chosen
        self._tabs = tabs_of(reading)
        self._named = () if reading.is_study else comparison.named(reading)
        self._twins = [] if reading.is_study else comparison.near_twins(reading)

    def text(self) -> str:
        """With no tabs or checkboxes to bring anything out, the text folds no method away."""
        reading = self._original
        parts = [*self._head_parts(reading), *self._lead(reading)]
        if not reading.is_study:
            parts += pages.guide(reading, self._named)
        return markup.bundle([*parts, *pages.foot(reading)])["text/plain"]

    def open(self, with_controls: bool) -> None:
        """Display the outputs in their order on the page. Later they are only replaced."""
        reading = self._reading()
        if not with_controls:
            self._answer(reading)
            self._draw(reading)
            return
        from jupyter_uq.views.report.buttons import Buttons
        from jupyter_uq.views.report.factory import WidgetFactory

        self._factory = factory = WidgetFactory()
        self._head, self._picture, self._foot = factory.slot(), factory.slot(), factory.slot()
        self.controls = self._make_controls()
        self._holder = factory.column([self.controls.root])
        lifetime.register(self._close)
        self._answer(reading)
        frontend.show_widget(self._holder)
        self._draw(reading)
        is_one_job = not (self._original.is_study or is_difference(self._original))
        if is_one_job and offers.can_go_on(self._original.analysis):
            self._buttons = Buttons(self._rerun, self._show_new_result)
            self._buttons.offer(self._original)
            self._buttons.advise(reading)
            frontend.show_widget(self._buttons.root, "")

    def _make_controls(self) -> Controls:
        from jupyter_uq.views.report.controls import Controls

        return Controls(self._original, self._tabs, self._choices, self.choose)

    def _close(self) -> None:
        for part in (self._buttons, self.controls, self._factory):
            if part:
                part.close()

    def choose(self, **changes: Any) -> None:
        """Redraw for a control's new value."""
        with self._lock:
            before = self._choices
            self._choices = replace(before, **changes)
            if self._choices != before:
                self._redraw()

    def _show_new_result(self, result: xr.Dataset, outcome: str, line: str) -> None:
        """Show the result of a button, with the choices that still apply to it."""
        with self._lock:
            before, old = self._original, self._choices
            reading = Reading.of(result, before.name)
            self._set_result(reading)
            start, further = opening(reading), comparison.on_same_runs(reading)
            tab = old.tab if old.tab in self._tabs else start.tab
            if set(reading.methods) - set(before.methods):
                tab = next(title for title, each in self._tabs.items() if each.compares)
            self._choices = replace(
                old,
                tab=tab,
                method=old.method if old.method in reading.methods else start.method,
                output=old.output if old.output in reading.outputs else start.output,
                also=tuple(name for name in old.also if name in further),
                detail=start.detail,
                runs=None,
            )
            self._outcome, self._line = outcome, line
            stale, self.controls = self.controls, self._make_controls()
            self._holder.children = [self.controls.root]
            stale.close()
            assert self._buttons
            self._buttons.offer(reading)
            self._redraw()

    def _redraw(self) -> None:
        """A choice that cannot be met leaves the picture as it was."""
        try:
            reading = self._reading()
        except UQError as error:
            stale = markup.paragraph(f"{error} Below is the previous choice.", "uq-doubt")
            self._head.put(markup.bundle([stale], "uq-head"))
            return
        self._answer(reading)
        self._draw(reading)
        if self._buttons:
            # From the result as it was made, whose forecast a moved slider need not redo.
            methods = (self._choices.method, *self._original.methods)
            self._buttons.advise(self._original.pick(methods, reading.output))

    def _reading(self) -> Reading:
        """The result at the chosen level, with the chosen method first."""
        choices, original, tab = self._choices, self._original, self._tabs[self._choices.tab]
        if original.is_study:
            leader = (choices.method,) if "method" in tab.controls else ()
            return original.pick((*leader, *choices.methods), choices.output)
        shown, methods = self._recomputed, (*original.methods, *choices.also)
        wanted = (choices.level, choices.side, methods)
        if (shown.confidence.level, shown.confidence.side, shown.methods) != wanted:
            result = original.dataset.uq.intervals(
                choices.level, choices.side, method=methods if choices.also else None
            )
            self._recomputed = Reading.of(result, original.name)
        folded = [] if choices.twins else self._twins
        unfolded = (name for name in methods if name not in folded)
        return self._recomputed.pick((choices.method, *unfolded), choices.output)

    def _head_parts(self, reading: Reading) -> list[Part]:
        shape = self._choices.shape if self._tabs[self._choices.tab].overview else ""
        parts = pages.head(reading, self._named, shape)
        shown, kept = reading.confidence, self._original.confidence
        if sentences.changes(shown, kept):
            parts.append(markup.aside(sentences.only_shown(shown, kept, self._variable)))
        return parts

    @property
    def _variable(self) -> str:
        return self._original.name or ("_uq" if self._rerun else "result")

    def _made_by(self, reading: Reading) -> list[Part]:
        """What a button has added, and the line that gives it at the level and side on show."""
        if not self._line:
            return []
        moved = sentences.changes(reading.confidence, self._original.confidence)
        flags = [reading.option(keyword, value) for keyword, value in moved.items()]
        return [markup.paragraph(self._outcome), markup.typed(" ".join([self._line, *flags]))]

    def _answer(self, reading: Reading) -> None:
        self._head.put(markup.bundle(self._head_parts(reading), "uq-head"))

    def _lead(self, reading: Reading) -> list[Part]:
        """What to see in the picture, before it."""
        tab, reference = self._tabs[self._choices.tab], self._choices.reference
        if reference is not None and math.isnan(reference):
            return [markup.paragraph("Compare with a number, such as 0.5.", "uq-doubt")]
        lines = []
        if tab.overview and (reference is not None or self._choices.shape == "outputs"):
            lines.append(overview.sentence(reading, reference, self._variable))
        if tab.compares:
            lines.append(comparison.agreement(reading))
            if reference is not None:
                lines.append(sentences.verdict(reading, reference))
        return [markup.paragraph(line) for line in lines if line]

    def _draw(self, reading: Reading) -> None:
        """Replace the picture and what stands below it."""
        from jupyter_uq.views.report.picture import render

        choices, tab = self._choices, self._tabs[self._choices.tab]
        lead = self._lead(reading)
        if choices.reference is not None and math.isnan(choices.reference):
            choices = replace(choices, reference=None)
        panels = tab.panels(choices)
        picture = render(reading, panels)
        if picture.caption:
            lead.append(markup.paragraph(picture.caption))
        if picture.png:
            title = f"Plot of {' and '.join(panels)}"
            subject = (reading.expression or "the outputs") if tab.overview else reading.label
            alt = short(f"{title} for {subject}. {picture.content}", _LONGEST_ALT)
            image = markup.image(picture.png, picture.width, alt)._replace(text=f"<{title}>")
            shown = markup.bundle([*lead, image], style=False)
            self._picture.put_picture(shown, picture.png, picture.width, alt)
        else:
            self._picture.put(markup.bundle(lead, style=False))
        parts = list(pages.guide(reading, self._named)) if tab.compares else []
        said = {part.text for part in lead}
        parts += [part for part in pages.foot(reading) if part.text not in said]
        self._foot.put(markup.bundle([*parts, *self._made_by(reading)], "uq-foot", style=False))
