"""Where output goes: to a notebook, to a terminal's IPython, or to a plain script."""

from __future__ import annotations

import os
from typing import Any

from jupyter_uq.execution.capture import running_shell

Bundle = dict[str, Any]


def in_notebook() -> bool:
    return getattr(running_shell(), "kernel", None) is not None


def widgets_wanted() -> bool:
    return os.environ.get("JUPYTER_UQ_WIDGETS", "").lower() not in ("0", "false", "no", "off")


class Slot:
    """One ordinary output that can be replaced. Unlike a widget, it is saved with the notebook."""

    def __init__(self) -> None:
        self._id = os.urandom(16).hex()
        self._shown: Bundle | None = None

    def put(self, bundle: Bundle, metadata: Bundle | None = None) -> None:
        from IPython.display import display

        if bundle != self._shown:
            update, self._shown = self._shown is not None, bundle
            display(bundle, raw=True, metadata=metadata, display_id=self._id, update=update)

    def clear(self) -> None:
        if self._shown is not None:
            self.put({"text/html": "", "text/plain": ""})
