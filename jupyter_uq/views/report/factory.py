"""Make widgets so that all can be closed again, in ways that ipywidgets 7 and 8 both have."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import ipywidgets as widgets

from jupyter_uq.views.frontend import Slot, WidgetSlot, in_voila
from jupyter_uq.views.terms import tip

W = TypeVar("W", bound=widgets.Widget)


class WidgetFactory:
    """The maker of one set of widgets. A kernel keeps every widget until it is closed."""

    def __init__(self) -> None:
        self._made: list[widgets.Widget] = []

    def make(self, kind: type[W], **traits: object) -> W:
        widget = kind(**traits)
        if meaning := tip(str(traits.get("description"))):
            trait = "tooltip" if widget.has_trait("tooltip") else "description_tooltip"
            setattr(widget, trait, meaning)
        self._made.append(widget)
        return widget

    def row(self, children: Iterable[widgets.Widget], **layout: str) -> widgets.Box:
        """Side by side, and on further lines where the page is narrow."""
        layout = {"flex_flow": "row wrap", "align_items": "center", "overflow": "visible", **layout}
        return self.make(widgets.Box, children=list(children), layout=layout)

    def column(self, children: Iterable[widgets.Widget] = ()) -> widgets.VBox:
        layout = {"max_width": "720px", "overflow": "visible"}
        return self.make(widgets.VBox, children=list(children), layout=layout)

    def labelled(self, kind: type[W], label: str, width: str, **traits: object) -> W:
        layout = {"width": width, "max_width": "100%", "margin": "2px 10px 2px 0"}
        style = {"description_width": "initial"}
        return self.make(kind, description=label, layout=layout, style=style, **traits)

    def button(self, label: str, click: Callable[[], None], **layout: str) -> widgets.Button:
        layout = {"width": "auto", "margin": "2px 8px 2px 0", **layout}
        button = self.make(widgets.Button, description=label, layout=layout)
        button.on_click(lambda _: click())
        return button

    def slot(self) -> Slot:
        """An output that can be replaced, of the kind that this front end needs."""
        return WidgetSlot(self.make(widgets.HTML)) if in_voila() else Slot()

    def checkbox(self, label: str, value: bool) -> widgets.Checkbox:
        layout = {"width": "auto", "margin": "0 10px 0 0"}
        return self.make(
            widgets.Checkbox, description=label, value=value, indent=False, layout=layout
        )

    def tabs(self, panes: Mapping[str, widgets.Widget], selected: str) -> widgets.Tab:
        tabs = self.make(widgets.Tab, children=list(panes.values()), layout={"margin": "0"})
        for place, title in enumerate(panes):
            tabs.set_title(place, title)
        tabs.selected_index = list(panes).index(selected)
        return tabs

    def close(self) -> None:
        """A widget's layout and style are widgets too."""
        for widget in self._made:
            widget.unobserve_all()
            for part in (widget, widget.layout, getattr(widget, "style", None)):
                if part is not None:
                    part.close()
        self._made.clear()


def show_if(widget: widgets.Widget, wanted: bool) -> None:
    widget.layout.display = None if wanted else "none"
