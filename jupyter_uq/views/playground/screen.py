"""A playground on the page. Only its controls are widgets, so a saved notebook keeps the rest."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from jupyter_uq.errors import UQError, counted
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.views import frontend, markup
from jupyter_uq.views.frontend import Slot
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import percent
from jupyter_uq.views.playground.board import Board, Setup
from jupyter_uq.views.report import lifetime

if TYPE_CHECKING:
    from jupyter_uq.studies.playground import Playground

_UNCHANGED = "The menu Runs sets the budget. Below is the previous choice."


def _lead(board: Board) -> Part:
    setup = board.setup
    whose = setup.population if setup.population == "your own" else f"the {setup.population}"
    return markup.paragraph(
        f"The true {setup.statistic} of {whose} population is {board.truth:,.6g}. From each sample "
        f"of {setup.n:,} observations, each method makes a {percent(setup.level)} interval "
        f"on a budget of {counted(setup.budget, 'run')}."
    )


def _scores(board: Board) -> list[Part]:
    if not board.samples:
        return [markup.paragraph("Nothing is drawn yet. Draw 1 takes one sample.")]
    rows = [
        [
            str(name),
            f"{row.held:,.0f} of {board.samples:,}",
            f"{row.coverage:.1%}",
            f"{row.width:,.4g}",
        ]
        for name, row in board.summary().iterrows()
    ]
    return [markup.table(["method", "held the truth", "coverage", "mean width"], rows)]


def _legend(board: Board) -> list[Part]:
    band = (
        "The grey band is what chance allows: at any one count of samples, a method that keeps "
        f"its promise of {percent(board.setup.level)} is inside it at least 19 times in 20."
    )
    methods = [markup.titled(name, METHODS[name].guide.line, "uq-aside") for name in board.methods]
    return [markup.aside(band), *methods]


def as_text(board: Board) -> str:
    return markup.bundle([_lead(board), *_scores(board)])["text/plain"]


class PlaygroundScreen:
    """One showing of a playground."""

    def __init__(self, playground: Playground) -> None:
        self._playground, self._slot = playground, Slot()
        self._lock = threading.Lock()  # a front end may call back on a thread

    def open(self) -> None:
        if not frontend.in_notebook():
            print(as_text(self._playground.board))
            return
        if frontend.widgets_wanted():
            self._open_controls()
        self._show()

    def _open_controls(self) -> None:
        from jupyter_uq.views.playground.controls import PlaygroundControls
        from jupyter_uq.views.report.factory import WidgetFactory

        factory, playground = WidgetFactory(), self._playground
        self._slot = factory.slot()
        draw, restart = partial(self._act, playground.draw), partial(self._act, playground.restart)
        self._controls = PlaygroundControls(
            factory, playground.board.setup, playground.menus, draw, restart
        )
        lifetime.register(factory.close)
        frontend.show_widget(self._controls.root.add_class("uq-live").add_class("uq-next"))

    def _act(self, action: Callable[..., object], argument: int | Setup) -> None:
        """A choice that cannot be met leaves the picture and the menus as they were."""
        with self._lock:
            self._controls.set_busy(True)
            try:
                action(argument)
            except UQError as error:
                self._controls.put_back(self._playground.board.setup)
                self._show(markup.paragraph(f"{error} {_UNCHANGED}", "uq-doubt"))
            else:
                self._show()
            finally:
                self._controls.set_busy(False)

    def _show(self, *refusal: Part) -> None:
        from jupyter_uq.views.playground.picture import WIDTH, render

        board = self._playground.board
        png = render(board)
        alt = "The population, the running coverage, and each method's intervals against the truth"
        picture = markup.image(png, WIDTH, alt)
        shown = markup.bundle([*refusal, _lead(board), picture, *_scores(board), *_legend(board)])
        self._slot.put_picture(shown, png, WIDTH, alt)
