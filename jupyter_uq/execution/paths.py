"""Paths as users type them."""

from __future__ import annotations

import os
from pathlib import Path

from jupyter_uq.errors import UQError


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with any ``~`` or ``~name`` replaced by that home folder."""
    given = Path(path)
    if "\0" in str(given):
        raise UQError(f"{str(given)!r} is no path, since it holds a null character. Remove that.")
    if not str(given).startswith("~"):
        return given
    home = given.parts[0]
    if not os.path.isdir(os.path.expanduser(home)) or os.path.expanduser(home) == home:
        raise UQError(
            f"The path {given} starts with {home}, and there is no such home folder. Write the "
            f"path in full, or as ./{given} if that is its name."
        )
    return given.expanduser()
