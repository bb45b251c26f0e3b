"""Where output goes: to a notebook, to a terminal's IPython, or to a plain script."""

from __future__ import annotations

import base64
import os
from typing import Any

from jupyter_uq.shell import running_shell

MimeBundle = dict[str, Any]


def in_notebook() -> bool:
    """Whether output goes to a front end that shows HTML. A terminal's IPython has no kernel."""
    return getattr(running_shell(), "kernel", None) is not None


def widgets_wanted() -> bool:
    """A kernel cannot tell whether its front end shows widgets, so the user says if it does not."""
    return os.environ.get("JUPYTER_UQ_WIDGETS", "").lower() not in ("0", "false", "no", "off")


def in_voila() -> bool:
    """Voila tells its kernels so through their environment."""
    return "VOILA_KERNEL_ID" in os.environ or "VOILA_PREHEAT" in os.environ


def show_widget(widget: Any, otherwise: str = "Run the cell again for the controls.") -> None:
    """Display it, with that text for wherever widgets cannot be shown."""
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    Slot().put({"application/vnd.jupyter.widget-view+json": view, "text/plain": otherwise})


class Slot:
    """One ordinary output that can be replaced. Unlike a widget, it is saved with the notebook."""

    def __init__(self) -> None:
        self._id = os.urandom(16).hex()
        self._shown: MimeBundle | None = None

    def put(self, bundle: MimeBundle, metadata: MimeBundle | None = None) -> None:
        """Show it in place of what was there. The same again is not sent, as it would flicker."""
        from IPython.display import display

        if bundle == self._shown:
            return
        update = self._shown is not None
        self._shown = bundle
        display(bundle, raw=True, metadata=metadata, display_id=self._id, update=update)

    def put_picture(self, bundle: MimeBundle, png: bytes, width: int, alt: str) -> None:
        """The bundle's HTML has the picture too. The bare PNG is for a PDF, which takes no HTML."""
        bare = {"image/png": base64.b64encode(png).decode()}
        self.put(bundle | bare, {"image/png": {"width": width, "alt": alt}})

    def clear(self) -> None:
        """An output cannot be removed on its own, only emptied."""
        if self._shown is not None:
            self.put({"text/html": "", "text/plain": ""})


class WidgetSlot(Slot):
    """The same as a widget, for Voila, which never replaces an ordinary output."""

    def __init__(self, html: Any) -> None:
        super().__init__()
        self._html = html

    def put(self, bundle: MimeBundle, metadata: MimeBundle | None = None) -> None:
        self._html.value = bundle["text/html"]
        if self._shown is None:
            show_widget(self._html, bundle["text/plain"])
        self._shown = bundle
