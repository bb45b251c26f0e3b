"""The foot of a live report: more runs or another method, each with its cost.

These two buttons are the only controls that run the model. Where they cannot, because there is no
cell to run, the kernel cannot run it or the notebook has changed, they give the line to type.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from time import monotonic

import ipywidgets as widgets
import xarray as xr

from jupyter_uq.errors import UQError, counted
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.shell import running_shell
from jupyter_uq.spelling import speaking
from jupyter_uq.views import markup, offers, sentences
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import time_left
from jupyter_uq.views.offers import Offer
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report.factory import WidgetFactory, show_if
from jupyter_uq.views.report.rerun import Ending, Rerun

_WARNING = "uq-note uq-warning"  # CSS classes


class Buttons:
    """``root`` is the widget to show.

    ``on_result`` is given each new result, a sentence on what was added, and its magic's line.
    """

    def __init__(
        self, rerun: Rerun | None, on_result: Callable[[xr.Dataset, str, str], None]
    ) -> None:
        self._rerun, self._on_result = rerun, on_result
        self._lock = threading.Lock()  # two clicks may come on two threads
        self._running: Offer | None = None
        self._more: list[Offer] = []
        self._added: Offer | None = None
        self._factory = factory = WidgetFactory()

        text = partial(factory.make, widgets.HTML, layout={"margin": "0"})
        button = partial(factory.button, width="116px", margin="2px 8px 2px 0")
        self._worth, self._about, self._status = text(), text(), text()
        self._amounts = factory.labelled(widgets.Dropdown, "", "auto")
        self._methods = factory.labelled(widgets.Dropdown, "", "auto")
        self._methods.observe(lambda _: self._price_method(), "value")
        self._more_button = button("More runs", self._make_more)
        self._add_button = button("Add a method", lambda: self._start(self._added))
        self._price = text()
        self._bar = factory.make(widgets.FloatProgress, max=1.0, layout={"width": "200px"})
        self._stop_button = button("Stop", self._stop)
        self._more_row = factory.row([self._more_button, self._amounts])
        self._add_row = factory.row([self._add_button, self._methods, self._price])
        self._progress_row = factory.row([self._stop_button, self._bar])
        self._choice = factory.column([self._worth, self._more_row, self._about, self._add_row])
        self.root = factory.column([self._choice, self._progress_row, self._status])
        self.root.add_class("uq-next")
        show_if(self._progress_row, False)

    def close(self) -> None:
        if self._rerun:
            self._rerun.abandon()
        self._factory.close()

    def offer(self, reading: Reading) -> None:
        """Work out what could be added to this result."""
        self._reading = reading
        self._more = offers.more_runs(reading.analysis)
        self._amounts.options = [(_price(offer), place) for place, offer in enumerate(self._more)]
        self._amounts.index = 0 if self._more else None
        names = offers.further_methods(reading.analysis)
        before = self._methods.value
        self._methods.options = names
        self._methods.index = 0 if names else None
        if self._methods.value == before:  # so nothing has told its observer
            self._price_method()
        show_if(self._more_row, bool(self._more))
        show_if(self._add_row, bool(names))

    def advise(self, reading: Reading) -> None:
        """Say what more runs would do for the answer that is on show."""
        answer = offers.worth(reading, self._more)
        _write(self._worth, markup.titled("Are more runs worth it?", answer))

    def _price_method(self) -> None:
        name, analysis = self._methods.value, self._reading.analysis
        self._added = None
        if name is None:
            _write(self._about)
            return
        guide = METHODS[name].guide
        seen = {METHODS[other].guide.approach for other in self._reading.methods}
        does = guide.line if guide.approach in seen else guide.approach.does
        about = f"{name}: {does}"
        if guide.shortfall:
            about += f" It is {guide.shortfall.text}."
        try:
            with speaking(analysis.spec.caller):
                self._added = offers.with_method(analysis, name)
            _write(self._price, markup.paragraph(_price(self._added)))
        except UQError as error:
            _write(self._price, markup.paragraph(str(error), "uq-doubt"))
        _write(self._about, markup.titled("Want a second opinion?", about))
        self._add_button.disabled = self._added is None

    def _make_more(self) -> None:
        if self._more:
            self._start(self._more[self._amounts.value])

    def _start(self, offer: Offer | None) -> None:
        if offer is None:
            return
        reading = self._reading
        if self._rerun is None or not self._rerun.can_run():
            _write(self._status, *_by_hand(reading, offer))
            return
        with self._lock:
            if self._running:
                return
            self._running = offer
        self._began = monotonic()
        self._bar.value, self._stop_button.disabled = 0.0, False
        self._show_progress(True)
        _write(self._status, markup.paragraph(f"Making {offer.price}."))
        self._rerun.start(reading.dataset, offers.line(reading.analysis, offer), self)

    def _stop(self) -> None:
        if self._rerun and self._running:
            self._stop_button.disabled = True
            self._rerun.stop()

    def _show_progress(self, running: bool) -> None:
        show_if(self._choice, not running)
        show_if(self._progress_row, running)

    def _made(self, result: xr.Dataset) -> int:
        return result.sizes["run"] - len(self._reading.analysis.every_run)

    def waiting(self) -> None:
        _write(self._status, markup.paragraph("Waiting for the cell that is running."))

    def progressed(self, result: xr.Dataset) -> None:
        assert self._running
        made, new = self._made(result), self._running.new
        self._bar.value = min(made / max(new, 1), 1)
        status = f"{made:,} of {counted(new, 'new run')} made"
        if 0 < made < new:
            left = (monotonic() - self._began) / made * (new - made)
            status += f", {time_left(left)}"
        if so_far := sentences.so_far(Reading.of(result, self._reading.name)):
            status += f". {so_far}"
        _write(self._status, markup.paragraph(f"{status}."))

    def ended(self, ending: Ending) -> None:
        assert self._running
        offer, made = self._running, self._made(ending.result)
        line = offers.line(self._reading.analysis, offer)
        told = []
        if ending.changed:
            advice = "For an interval on the notebook as it is now, run the cell with:"
            told = [markup.paragraph(f"{ending.reason} {advice}", _WARNING), markup.typed(line)]
        elif ending.reason:
            told = [markup.paragraph(ending.reason, _WARNING)]
        elif not ending.complete and not made:
            told = [markup.paragraph("Stopped before any run was made.")]
        try:
            if ending.result is not self._reading.dataset:
                self._on_result(ending.result, _outcome(ending, made), line)
        finally:
            _write(self._status, *told)
            self._show_progress(False)
            self._running = None


def _write(widget: widgets.HTML, *parts: Part) -> None:
    widget.value = markup.bundle(parts, style=False)["text/html"]


def _price(offer: Offer) -> str:
    if offer.unused:
        return f"{offer.price} ({offer.unused:,} old runs go unused)"
    return offer.price


def _outcome(ending: Ending, made: int) -> str:
    """It stays in the saved notebook, where the cell's own line no longer gives the report."""
    kept = f"this report and to the variable {ending.variable}"
    if ending.complete:
        return f"Added {counted(made, 'run')} to {kept}. To get the same again, run the cell with:"
    return f"Stopped after adding {counted(made, 'run')} to {kept}. The whole job would be:"


def _by_hand(reading: Reading, offer: Offer) -> list[Part]:
    """The line for a result whose cell the report cannot run."""
    space = getattr(running_shell(), "user_ns", {})
    names = [name for name, value in list(space.items()) if value is reading.dataset]
    name = min(names, key=lambda name: name.startswith("_"), default="")
    where = "run its cell with this line"
    if "line" not in reading.analysis.spec.options:
        where = "make the same call again with these options"
    text = f"This report cannot run the model itself, so {where}"
    if not name:
        text += ", where result is a variable that holds this result"
    line = offers.line(reading.analysis, offer, name or "result")
    return [markup.paragraph(f"{text}:"), markup.typed(line)]
