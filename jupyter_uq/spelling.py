"""Name an option as the caller would type it: ``--level`` in a magic, ``level=`` in Python.

A message never holds a flag as plain text. It calls ``option`` or ``setting``, which spell for
whoever is being spoken to: Python, unless a magic has said otherwise with ``speaking``.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum
from typing import TypeVar

T = TypeVar("T")


class Caller(StrEnum):
    """Who gave the options, and so reads the messages."""

    PYTHON = "python"
    MAGIC = "magic"


_caller: ContextVar[Caller] = ContextVar("caller", default=Caller.PYTHON)


def caller() -> Caller:
    """Whom messages are being written for."""
    return _caller.get()


@contextmanager
def speaking(to: Caller) -> Iterator[None]:
    """Write the messages made inside for that caller."""
    token = _caller.set(to)
    try:
        yield
    finally:
        _caller.reset(token)


def in_python(action: Callable[[], T]) -> T:
    """Call it while ``speaking`` to Python, at a tenth of the cost: this is done for every run."""
    token = _caller.set(Caller.PYTHON)
    try:
        return action()
    finally:
        _caller.reset(token)


def flag_of(keyword: str) -> str:
    """The magics' flag for a keyword of ``run``."""
    if keyword == "settings":
        return "--set"
    return "--" + keyword.replace("_", "-")


def option(keyword: str, value: object = None) -> str:
    """An option, with a value if one is given.

    >>> option("level"), option("noisy", True), option("method", "cheap")
    ('level=', 'noisy=True', 'method="cheap"')
    >>> with speaking(Caller.MAGIC):
    ...     option("level"), option("noisy", True), option("method", "cheap")
    ('--level', '--noisy', '-m cheap')
    """
    if caller() is Caller.PYTHON:
        return f"{keyword}={_as_python(value)}"
    if value is None or value is True:
        return flag_of(keyword)
    flag = "-m" if keyword == "method" else flag_of(keyword)
    return f"{flag} {_as_word(value)}"


def setting(key: str) -> str:
    """One of a method's own settings: ``--set overlap`` or ``settings["overlap"]``."""
    if caller() is Caller.PYTHON:
        return f'settings["{key}"]'
    return f"--set {key}"


def _as_python(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return repr(value)


def _as_word(value: object) -> str:
    """Lists are joined by commas, and text that a shell would split or cut short is quoted."""
    if isinstance(value, list | tuple):
        return ",".join(map(_as_word, value))
    if isinstance(value, dict):
        return ",".join(f"{name}={_as_word(own)}" for name, own in value.items())
    text = str(value)
    if text and not re.search(r"""[\s"']|^#""", text):
        return text
    return """'"'""".join(f'"{piece}"' for piece in text.split('"'))
