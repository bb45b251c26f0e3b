"""Whose code is whose. The user's own is part of a model; a library's is taken on trust."""

from __future__ import annotations

import re
import sys
import sysconfig
import types
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from jupyter_uq.tracebacks import PACKAGE

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    PACKAGE,
)
# Objects of these libraries lead to the whole interpreter, and hold no part of a model.
INFRASTRUCTURE = frozenset(
    {"IPython", "ipykernel", "ipywidgets", "traitlets", "matplotlib", "zmq", "_pytest"}
    | {"logging", "threading", "asyncio", "concurrent", "distributed", "loky", "numba"}
)


@lru_cache(maxsize=4096)
def is_own_file(path: str) -> bool:
    """Whether a source file is the user's own, not the standard library or an installed package."""
    return not path.startswith(_INSTALLED) and not re.search(r"(site|dist)-packages", path)


def is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of a notebook, a script or one of the user's modules."""
    path = namespace.get("__file__")
    return is_own_file(path) if isinstance(path, str) else namespace.get("__name__") == "__main__"


def package_of(module_name: object) -> str:
    """``sklearn`` for ``sklearn.tree``."""
    return str(module_name).partition(".")[0]


def globals_of(module_name: str) -> dict[str, Any]:
    """A loaded module's globals, got without waking one that loads itself on first use."""
    module = sys.modules.get(module_name)
    if not issubclass(type(module), types.ModuleType):
        return {}
    return object.__getattribute__(module, "__dict__")
