"""Whose code is whose. The user's own is part of a model; a library's is taken on trust."""

from __future__ import annotations

import os
import re
import sys
import sysconfig
import types
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from jupyter_uq.tracebacks import PACKAGE

_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    os.path.dirname(os.__file__),  # which may be a zip file
    PACKAGE,
)
# Homebrew's Python is reached through a link, and its modules through what that points to.
_INSTALLED = tuple(
    {os.path.join(each, "") for folder in _FOLDERS for each in (folder, os.path.realpath(folder))}
)
# Objects of these libraries lead to the whole interpreter, and hold no part of a model.
INFRASTRUCTURE = frozenset(
    {"IPython", "ipykernel", "ipywidgets", "traitlets", "matplotlib", "zmq", "_pytest"}
    | {"logging", "threading", "asyncio", "concurrent", "distributed", "loky", "numba"}
)


@lru_cache(maxsize=4096)
def is_own_file(path: str) -> bool:
    """Whether a source file is the user's own, not the standard library or an installed package."""
    if path.startswith(_INSTALLED) or re.search(r"(site|dist)-packages", path):
        return False
    real = Path(os.path.realpath(path))
    return not str(real).startswith(_INSTALLED) and not _was_installed(real)


def _was_installed(file: Path) -> bool:
    """Whether an installer put it in some other folder, as ``pip install --target`` does."""
    for entry in (file, *file.parents):
        with suppress(OSError):
            if entry.name in _installed_in(entry.parent, entry.parent.stat().st_mtime_ns):
                return True
    return False


@lru_cache(maxsize=256)
def _installed_in(folder: Path, changed: int) -> frozenset[str]:
    """The entries of a folder that its packages list as theirs, as of the time ``changed``."""
    names = set()
    for record in folder.glob("*.dist-info/RECORD"):
        for line in record.read_text(errors="replace").splitlines():
            names.add(re.split("[/,]", line)[0])
    return frozenset(names)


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
