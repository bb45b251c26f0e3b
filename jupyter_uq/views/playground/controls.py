"""The playground's menus and buttons, in widgets that ipywidgets 7 and 8 both have."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import ipywidgets as widgets

from jupyter_uq.views.numbers import percent
from jupyter_uq.views.playground.board import Setup
from jupyter_uq.views.report.factory import WidgetFactory

_SIZES = (5, 10, 20, 30, 50, 100, 300, 1000)
_BUDGETS = (2, 3, 5, 10, 20, 50, 100, 200)
_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


class PlaygroundControls:
    """A changed menu calls ``restart`` with every menu's value, as does the last button."""

    def __init__(
        self,
        factory: WidgetFactory,
        setup: Setup,
        names: Mapping[str, Sequence[str]],
        draw: Callable[[int], None],
        restart: Callable[[Setup], None],
    ) -> None:
        self._factory, self._restart = factory, restart
        self._listening = True
        levels = [(percent(level), level) for level in sorted({*_LEVELS, setup.level})]
        self.menus = [  # in the order of Setup's fields
            self._menu("Population", names["population"], setup.population),
            self._menu("Statistic", names["statistic"], setup.statistic),
            self._menu("Sample size", sorted({*_SIZES, setup.n}), setup.n),
            self._menu("Runs", sorted({*_BUDGETS, setup.budget}), setup.budget),
            self._menu("Level", levels, setup.level),
        ]
        button = partial(factory.button, width="110px")
        self.buttons = [
            button("Draw 1", lambda: draw(1)),
            button("Draw 20", lambda: draw(20)),
            button("Draw 100", lambda: draw(100)),
            button("Start again", self._start_again),
        ]
        self.root = factory.column([factory.row(self.menus), factory.row(self.buttons)])

    def _menu(self, label: str, options: Sequence[object], value: object) -> widgets.Dropdown:
        menu = self._factory.labelled(widgets.Dropdown, label, "auto", options=options, value=value)
        menu.observe(lambda change: self._start_again(), "value")
        return menu

    def _start_again(self) -> None:
        if self._listening:
            self._restart(Setup(*(menu.value for menu in self.menus)))

    def put_back(self, setup: Setup) -> None:
        """Make the menus show this setup, without starting again."""
        self._listening = False
        try:
            for menu, value in zip(self.menus, setup, strict=True):
                menu.value = value
        finally:
            self._listening = True

    def set_busy(self, busy: bool) -> None:
        """Greyed buttons show that a click was heard."""
        for button in self.buttons:
            button.disabled = busy
