"""Honest confidence intervals for expensive models. In a notebook: ``%load_ext jupyter_uq``."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from jupyter_uq.errors import Note, UQError, UQWarning
from jupyter_uq.version import __version__
from jupyter_uq.views import registration as _registration  # noqa: F401 (gives result.uq)

if TYPE_CHECKING:
    from jupyter_uq import examples
    from jupyter_uq.api.coverage import coverage
    from jupyter_uq.api.jobs import plan, run
    from jupyter_uq.api.outside import collect
    from jupyter_uq.api.playground import playground
    from jupyter_uq.api.prediction import prediction_error
    from jupyter_uq.api.reference import methods, optimal_interval
    from jupyter_uq.api.results import last_result, load

__all__ = [
    "Note",
    "UQError",
    "UQWarning",
    "__version__",
    "collect",
    "coverage",
    "examples",
    "last_result",
    "load",
    "methods",
    "optimal_interval",
    "plan",
    "playground",
    "prediction_error",
    "run",
]

#: Where in ``api`` each function is. It is imported when first used, so that loading is quick.
_MODULES = {
    "collect": "outside",
    "coverage": "coverage",
    "last_result": "results",
    "load": "results",
    "methods": "reference",
    "optimal_interval": "reference",
    "plan": "jobs",
    "playground": "playground",
    "prediction_error": "prediction",
    "run": "jobs",
}


def load_ipython_extension(ipython: Any) -> None:
    """Register the magics. ``%load_ext jupyter_uq`` calls this."""
    from jupyter_uq.notebook.extension import register

    register(ipython)


def __getattr__(name: str) -> Any:
    if name == "examples":
        return importlib.import_module("jupyter_uq.examples")
    if name in _MODULES:
        return getattr(importlib.import_module(f"jupyter_uq.api.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
