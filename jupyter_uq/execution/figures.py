"""Keep the pyplot figures of one run apart from the user's and from other runs'.

Nothing here imports matplotlib: if the model has not, there are no figures.
"""

from __future__ import annotations

import base64
import io
import sys
from typing import Any

_set_aside: dict[int, Any] = {}


def open_figures() -> dict[int, Any]:
    """Pyplot's own registry of figure managers."""
    helpers = sys.modules.get("matplotlib._pylab_helpers")
    return helpers.Gcf.figs if hasattr(helpers, "Gcf") else {}  # type: ignore[union-attr]


def set_aside() -> None:
    """Hide the open figures, so that a run cannot draw on them by way of plt.gca()."""
    registry = open_figures()
    for number in list(registry):
        if number not in _set_aside:
            _set_aside[number] = registry.pop(number)


def put_back() -> None:
    """End a job: the user's figures are open again, and no run's is."""
    if _set_aside:
        discard()
        open_figures().update(_set_aside)
        _set_aside.clear()


def discard() -> None:
    """Close every figure that is not set aside."""
    sys.modules["matplotlib.pyplot"].close("all")


def show_inline() -> None:
    """In a notebook, show figures now and not under the report. A window can wait for its user."""
    pyplot = sys.modules["matplotlib.pyplot"]
    if "inline" in pyplot.get_backend():
        pyplot.show()


def as_images() -> list[dict[str, str]]:
    """The open figures as display bundles, which a worker can send home."""
    bundles = []
    for manager in list(open_figures().values()):
        image = io.BytesIO()
        manager.canvas.figure.savefig(image, format="png", bbox_inches="tight")
        encoded = base64.b64encode(image.getvalue()).decode()
        bundles.append({"image/png": encoded, "text/plain": repr(manager.canvas.figure)})
    return bundles
