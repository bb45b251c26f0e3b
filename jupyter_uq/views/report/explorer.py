"""The report: the answer, the controls, a picture, the buttons and the details, as five outputs.

Only the controls and the buttons are widgets. The rest are ordinary outputs that the controls
replace, so a saved or exported notebook keeps them as they last stood. The tabs and the details
start out folded.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from jupyter_uq.errors import UQError
from jupyter_uq.views import comparison, frontend, markup, offers, overview, sentences
from jupyter_uq.views.frontend import Slot
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import short
from jupyter_uq.views.offers import Offer
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report import lifetime, pages
from jupyter_uq.views.report.rerun import Rerun
from jupyter_uq.views.report.tabs import DIFFERENCES, METHODS, is_difference, opening, tabs_of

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
        self._earlier: Reading | None = None  # what a button has replaced
        self._spans: dict[Hashable, tuple[float, float]] = {}
        self._outcome = self._line = ""  # what a button has added, and the line that does the same
        self._head, self._picture, self._foot = Slot(), Slot(), Slot()
        self._buttons: Buttons | None = None
        self.controls: Controls | None = None
        self._lock = threading.RLock()  # a front end may call back on a thread

    def _set_result(self, reading: Reading) -> None:
        self._original = reading  # as it was made
        self._recomputed = reading  # at the level and side last chosen
        self._tabs = tabs_of(reading)
        self._named = () if reading.is_study else comparison.named(reading)

    def text(self) -> str:
        """One sound interval is said in brief. Anything more has what a page would fold away."""
        reading = self._reading()
        parts = [*self._head_parts(reading), *self._lead(reading)]
        return markup.bundle([*parts, *self._foot_parts(reading)])["text/plain"]

    def open(self, with_controls: bool) -> None:
        """Display the outputs in their order on the page. Later they are only replaced."""
        if not with_controls:
            self._redraw()
            return
        from jupyter_uq.views.report.buttons import Buttons
        from jupyter_uq.views.report.factory import WidgetFactory

        original, reading = self._original, self._reading()
        self._factory = factory = WidgetFactory()
        self._head, self._picture, self._foot = factory.slot(), factory.slot(), factory.slot()
        self._holder = factory.column().add_class("uq-live")
        lifetime.register(self._close)
        views = [] if original.is_study else [factory.button("Explore", self._fold_or_unfold)]
        if DIFFERENCES in self._tabs and self._choices.shape == "one axis":
            views.insert(0, factory.button(DIFFERENCES, self._show_differences))
        is_one_job = not (original.is_study or is_difference(original))
        if is_one_job and offers.can_go_on(original.analysis):
            self._buttons = Buttons(self._rerun, self._show_new_result, views)
        self._make_controls()
        self._unfold(reading)
        self._answer(reading)
        frontend.show_widget(self._holder, "")
        self._draw(reading)
        below = self._buttons.root if self._buttons else factory.row(views)
        frontend.show_widget(below.add_class("uq-live").add_class("uq-next"), markup.RUN_AGAIN)
        self._small_print(reading)

    def _make_controls(self) -> None:
        """Controls and offers for the present result, in place of any others."""
        from jupyter_uq.views.report.controls import Controls

        stale = self.controls
        self.controls = Controls(self._original, self._tabs, self._choices, self.choose)
        remedies = []
        if self._buttons:
            self._buttons.offer(self._original, pages.urgent(self._original, self._named))
            remedies = [self._buttons.remedies]
        self._holder.children = [*remedies, self.controls.root]
        if stale:
            stale.close()

    def _fold_or_unfold(self) -> None:
        self.choose(exploring=not self._choices.exploring)

    def _show_differences(self) -> None:
        assert self.controls
        self.controls.root.selected_index = list(self._tabs).index(DIFFERENCES)
        self.choose(exploring=True)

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

    def _show_new_result(self, result: xr.Dataset, offer: Offer, outcome: str, line: str) -> None:
        """Show the result of a button over the earlier one, with the choices that still apply."""
        with self._lock:
            before, old = self._original, self._choices
            self._set_result(reading := Reading.of(result, before.name))
            name = f"before {offers.spelt(before, offer)}"
            has_moved = [row.ends for row in before.page] != [row.ends for row in reading.page]
            self._earlier = replace(before, name=name) if has_moved else None
            if offer.afresh and _inputs_differ(before, reading):
                self._earlier = None
                outcome = f"The data have changed since the earlier answer. {outcome}"
            start = opening(reading)
            tab = old.tab if old.tab in self._tabs else start.tab
            self._choices = replace(
                start,
                tab=METHODS if offer.adds else tab,
                level=old.level,
                side=old.side,
                exploring=old.exploring,
                shape=old.shape,
                reference=old.reference,
                output=old.output if old.output in reading.outputs else start.output,
            )
            self._outcome, self._line = outcome, line
            self._make_controls()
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
        self._small_print(reading)
        self._unfold(reading)

    def _unfold(self, reading: Reading) -> None:
        """Show the tabs and the advice on runs only to a reader who has asked for them."""
        if not self.controls:
            return
        from jupyter_uq.views.report.factory import show_if

        show_if(self.controls.root, self._choices.exploring)
        if self._buttons:
            show_if(self._buttons.advice, self._choices.exploring)
            if self._choices.exploring:  # from the result as made, whose forecast is known
                methods = (self._choices.method, *self._original.methods)
                self._buttons.advise(self._original.pick(methods, reading.output))

    def _reading(self) -> Reading:
        """The result at the chosen level, with the chosen method first."""
        choices, original, tab = self._choices, self._original, self._tabs[self._choices.tab]
        if original.is_study:
            leader = (choices.method,) if "method" in tab.controls else ()
            return original.pick((*leader, *choices.also) or None, choices.output)
        shown, methods = self._recomputed, tuple(dict.fromkeys([*original.methods, *choices.also]))
        wanted = (choices.level, choices.side, methods)
        if (shown.confidence.level, shown.confidence.side, shown.methods) != wanted:
            self._recomputed = self._at_level(original, methods if choices.also else None)
        earlier = self._earlier
        if earlier and sentences.changes(self._recomputed.confidence, earlier.confidence):
            earlier = self._earlier = self._at_level(earlier)
        methods = (choices.method, *comparison.compared(original), *choices.also)
        reading = self._recomputed.pick(methods, choices.output)
        return replace(reading, earlier=earlier, spans=self._spans)

    def _at_level(self, reading: Reading, methods: tuple[str, ...] | None = None) -> Reading:
        level, side = self._choices.level, self._choices.side
        return Reading.of(reading.dataset.uq.intervals(level, side, method=methods), reading.name)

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
        lines = [comparison.agreement(reading)] if tab.compares else []
        if "reference" in tab.controls and tab.overview:
            if reference is not None or self._choices.shape != "a band":
                lines.append(overview.sentence(reading, reference))
        elif "reference" in tab.controls and reference is not None:
            lines.append(sentences.verdict(reading, reference))
        return [markup.paragraph(line) for line in lines if line]

    def _draw(self, reading: Reading) -> None:
        """Replace the picture and the words that go with it."""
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
            shown = markup.bundle([*lead, image], "uq-picture", style=False)
            self._picture.put_picture(shown, picture.png, picture.width, alt)
        else:
            self._picture.put(markup.bundle(lead, "uq-picture", style=False))

    def _foot_parts(self, reading: Reading) -> list[Part]:
        """The details, folded unless the reader is exploring."""
        tab = self._tabs[self._choices.tab]
        parts = list(pages.guide(reading, self._named)) if tab.compares else []
        parts += pages.foot(reading)
        if self._choices.exploring:
            return parts
        folded = markup.folded("Details", parts)
        if not (tab.compares or tab.overview or reading.warnings):
            folded = folded._replace(text=pages.in_brief(reading))
        return [folded]

    def _small_print(self, reading: Reading) -> None:
        parts = [*self._made_by(reading), *self._foot_parts(reading)]
        self._foot.put(markup.bundle(parts, "uq-foot", style=False))


def _inputs_differ(old: Reading, new: Reading) -> bool:
    """A job that starts afresh is not held to the old data, as one that goes on is."""
    then, now = old.analysis.spec.data, new.analysis.spec.data
    return any(then[name] != now[name] for name in then.keys() & now.keys())
