"""A stand-in for a notebook's front end and its kernel's event loop."""

import re
from functools import partial
from html import unescape
from types import SimpleNamespace

import ipywidgets

from jupyter_uq.views import progress
from jupyter_uq.views.report import lifetime

WIDGET = "application/vnd.jupyter.widget-view+json"


def live_widgets():
    module = ipywidgets.widgets.widget
    return module._instances if hasattr(module, "_instances") else module.Widget.widgets


def words_of(html):
    page = re.sub("<style>.*?</style>", "", html).replace("</p>", "\n")
    return unescape(re.sub("<[^>]*>", "", page))


class Loop:
    """Callbacks wait until the test lets them run."""

    def __init__(self):
        self.waiting = []

    def add_callback(self, call, *arguments):
        call(*arguments)  # it only sets the first timer

    def call_later(self, seconds, call, *arguments):
        self.waiting.append(partial(call, *arguments))

    def step(self):
        self.waiting.pop(0)()

    def drain(self):
        while self.waiting:
            self.step()


class Front:
    """Keeps the outputs of the cell that it last ran up to date."""

    def __init__(self, notebook, monkeypatch):
        self.notebook, self.outputs, self.executions, self.loop = notebook, {}, 0, Loop()
        monkeypatch.delenv("JUPYTER_UQ_WIDGETS", raising=False)
        monkeypatch.setattr(lifetime, "_open", [])
        monkeypatch.setattr(progress, "_PAUSE", 1e6)  # on a busy machine any job might earn a bar
        self.states = []  # that the kernel has reported
        session = SimpleNamespace(send=lambda _, kind, said: self.states.extend(said.values()))
        kernel = SimpleNamespace(io_loop=self.loop, session=session, iopub_socket=None)
        monkeypatch.setattr(notebook.shell, "kernel", kernel, raising=False)
        monkeypatch.setattr(notebook.shell.display_pub, "publish", self.publish)

    def publish(self, data, metadata=None, *, transient=None, update=False, **_):
        key = (transient or {}).get("display_id", len(self.outputs))
        assert update == (key in self.outputs)
        self.outputs[key] = data

    def run(self, cell, name="cell", deleted=()):
        self.outputs, self.executions = {}, self.executions + 1
        self.notebook.shell.parent_header = {
            "header": {"msg_id": self.executions},
            "metadata": {"cellId": name, "deletedCells": deleted},
        }
        self.notebook.run(cell)

    def of(self, kind):
        return [output[kind] for output in self.outputs.values() if kind in output]

    @property
    def text(self):
        """What a saved notebook keeps."""
        return "\n".join(self.of("text/plain"))

    def visible(self):
        waiting = [live_widgets()[view["model_id"]] for view in self.of(WIDGET)]
        for widget in waiting:
            if widget.layout.display == "none":
                continue
            yield widget
            if isinstance(widget, ipywidgets.Tab):
                waiting.append(widget.children[widget.selected_index])
            else:
                waiting += getattr(widget, "children", ())

    def every(self, kind):
        return [widget for widget in self.visible() if isinstance(widget, kind)]

    @property
    def live_text(self):
        """What the widgets say."""
        return "".join(words_of(widget.value) for widget in self.every(ipywidgets.HTML))

    @property
    def tabs(self):
        self.explore()
        (tabs,) = self.every(ipywidgets.Tab)
        return tabs

    @property
    def titles(self):
        return [self.tabs.get_title(place) for place in range(len(self.tabs.children))]

    def control(self, description):
        """A button is known by its words before the price. What is folded away is unfolded."""
        for widget in self.visible():
            if getattr(widget, "description", "").partition(" (")[0] == description:
                return widget
        if self.every(ipywidgets.Tab) or description == "Explore":
            raise LookupError(description)
        self.explore()
        return self.control(description)

    def explore(self):
        if not self.every(ipywidgets.Tab):
            self.control("Explore").click()

    def open(self, title):
        self.tabs.selected_index = self.titles.index(title)
