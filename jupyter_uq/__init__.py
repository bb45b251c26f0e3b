"""Honest confidence intervals for expensive models. In a notebook: ``%load_ext jupyter_uq``."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from jupyter_uq.api.coverage import coverage
from jupyter_uq.api.jobs import plan, run
from jupyter_uq.api.outside import collect
from jupyter_uq.api.playground import playground
from jupyter_uq.api.prediction import prediction_error
from jupyter_uq.api.reference import methods, optimal_interval
from jupyter_uq.api.results import last_result, load
from jupyter_uq.errors import Note, UQError, UQWarning
from jupyter_uq.version import __version__
from jupyter_uq.views import accessor as _accessor  # noqa: F401 (registers result.uq)

if TYPE_CHECKING:
    from jupyter_uq import examples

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


def load_ipython_extension(ipython: Any) -> None:
    """Register the magics. ``%load_ext jupyter_uq`` calls this."""
    from jupyter_uq.notebook.magics import register

    register(ipython)


def __getattr__(name: str) -> Any:
    if name == "examples":
        return importlib.import_module("jupyter_uq.examples")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
