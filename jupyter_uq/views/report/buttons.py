"""The buttons that run the model, each with its cost: a remedy, a check, more runs, another method.

Where they cannot, because there is no cell to run, the kernel cannot run it or the notebook has
changed, they give the line to type.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any

import ipywidgets as widgets
import xarray as xr

from jupyter_uq.errors import Note, UQError, counted
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.shell import running_shell
from jupyter_uq.spelling import speaking
from jupyter_uq.views import markup, offers, sentences
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import time_left
from jupyter_uq.views.offers import Offer
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report.factory import WidgetFactory, show_if
from jupyter_uq.views.report.rerun import EARLIER, Ending, Rerun

_WARNING = "uq-note uq-warning"  # CSS classes


class Buttons:
    """The widgets to show are ``remedies``, under the warnings, and ``root``.

    ``on_result`` is given each new result, its offer, a sentence on what was added, and its line.
    ``views`` are buttons of the report's own, to share the row.
    """

    def __init__(
        self,
        rerun: Rerun | None,
        on_result: Callable[[xr.Dataset, Offer, str, str], None],
        views: Sequence[widgets.Button],
    ) -> None:
        self._rerun, self._on_result = rerun, on_result
        self._lock = threading.Lock()  # two clicks may come on two threads
        self._running: Offer | None = None
        self._more: list[Offer] = []
        self._added: Offer | None = None
        self._factory = factory = WidgetFactory()

        text = partial(factory.make, widgets.HTML, layout={"margin": "0"})
        self._worth, self._about, self._status = text(), text(), text()
        self._amounts = factory.labelled(widgets.Dropdown, "Runs to add", "auto")
        self._amounts.observe(lambda _: self._price_runs(), "value")
        self._methods = factory.labelled(widgets.Dropdown, "Method to add", "auto")
        self._methods.observe(lambda _: self._price_method(), "value")
        self._more_button = factory.button("More runs", lambda: self._start(self._amount))
        self._check_button = factory.button("Check", lambda: self._start(self._check))
        self._add_button = factory.button("Add a method", lambda: self._start(self._added))
        self._bar = factory.make(widgets.FloatProgress, max=1.0, layout={"width": "200px"})
        self._stop_button = factory.button("Stop", self._stop)
        self._add_row = factory.row([self._methods, self._add_button])
        self._progress_row = factory.row([self._stop_button, self._bar])
        amounts = factory.row([self._amounts])
        self.advice = factory.column([self._worth, amounts, self._about, self._add_row])
        first_row = factory.row([self._check_button, self._more_button, *views])
        self._choice, self.remedies = factory.column([first_row, self.advice]), factory.row([])
        self.root = factory.column([self._choice, self._progress_row, self._status])
        show_if(self._progress_row, False)

    def close(self) -> None:
        if self._rerun:
            self._rerun.abandon()
        self._factory.close()

    def offer(self, reading: Reading, warnings: Sequence[Note]) -> None:
        """Work out what could be added to this result, and what would mend those warnings."""
        self._reading, analysis = reading, reading.analysis
        self._more, self._check = offers.more_runs(analysis), offers.check(analysis)
        self._amounts.options = [(offer.price, place) for place, offer in enumerate(self._more)]
        self._amounts.index = 0 if self._more else None
        self._methods.options = names = offers.further_methods(analysis)
        self._methods.index = 0 if names else None
        self._price_runs()
        self._price_method()
        _label(self._check_button, "Check", self._check)
        show_if(self._amounts, bool(self._more))
        show_if(self._add_row, bool(names))
        remedies = {str(note.options): note.options for note in warnings if note.options}
        self.remedies.children = [*map(self._remedy, remedies.values())]

    def _remedy(self, options: dict[str, Any]) -> widgets.Button:
        offer = offers.remedy(self._reading.analysis, options)
        button = self._factory.button("", partial(self._start, offer))
        _label(button, f"Use {offers.spelt(self._reading, offer)}", offer)
        button.tooltip = "Run the cell with this remedy, and see both answers on one axis."
        return button.add_class("uq-remedy")

    @property
    def _amount(self) -> Offer | None:
        return self._more[self._amounts.index or 0] if self._more else None

    def _price_runs(self) -> None:
        _label(self._more_button, "More runs", self._amount)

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
        except UQError as error:
            about += f" {error}"
        _write(self._about, markup.titled("Want a second opinion?", about))
        _label(self._add_button, "Add a method", self._added)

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
        self._rerun.start(reading.dataset, offers.line(reading.analysis, offer), self, offer.afresh)

    def _stop(self) -> None:
        if self._rerun and self._running:
            self._stop_button.disabled = True
            self._rerun.stop()

    def _show_progress(self, running: bool) -> None:
        show_if(self._choice, not running)
        show_if(self.remedies, not running)
        show_if(self._progress_row, running)

    def _made(self, result: xr.Dataset) -> int:
        if self._running and self._running.afresh and result is not self._reading.dataset:
            return result.sizes["run"]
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
                self._on_result(ending.result, offer, _outcome(ending, offer, made), line)
        finally:
            _write(self._status, *told)
            self._show_progress(False)
            self._running = None


def _write(widget: widgets.HTML, *parts: Part) -> None:
    widget.value = markup.bundle(parts, style=False)["text/html"]


def _label(button: widgets.Button, action: str, offer: Offer | None) -> None:
    """``Check (20 runs, 41 s)``. With nothing to offer, the button is hidden."""
    if offer:
        button.description = f"{action} ({offer.price})"
    show_if(button, offer is not None)


def _outcome(ending: Ending, offer: Offer, made: int) -> str:
    """It stays in the saved notebook, where the cell's own line no longer gives the report."""
    kept = f"this report and to the variable {ending.variable}"
    if offer.afresh:
        return (
            f"The new answer is in {ending.variable}, and the earlier one in {EARLIER}. "
            "To keep the new one, run the cell with:"
        )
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
