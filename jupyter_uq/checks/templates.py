"""A row of the table of notes, and how it becomes a ``Note`` in the caller's language."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from jupyter_uq.spelling import option


class Entry(NamedTuple):
    """What one note says.

    Attributes
    ----------
    is_warning : bool
        Whether it casts doubt on an interval.
    text : str
        What was seen and why it matters.
    remedy : str or mapping of str to str
        What to do. Where that depends on the cause, the check chooses by name.
    code : str
        The public name, which the table takes from the entry's key.
    """

    is_warning: bool
    text: str
    remedy: str | Mapping[str, str]
    code: str = ""


warning = partial(Entry, True)
information = partial(Entry, False)


def fill(template: str, facts: Mapping[str, object]) -> str:
    """Put in the ``{facts}``, and spell each option that stands between backticks."""
    pieces = _pieces(template, facts)
    pieces[1::2] = (option(*_assignment(piece)) for piece in pieces[1::2])
    return "".join(pieces)


def marked_options(template: str, facts: Mapping[str, object]) -> dict[str, Any]:
    """The keywords that give the options marked ``+``, and take away those marked ``-``."""
    options = {}
    for piece in _pieces(template, facts)[1::2]:
        keyword, value = _assignment(piece)
        if piece.startswith("+"):
            options[keyword] = value
        elif piece.startswith("-"):
            options[keyword] = False if value is True else None
    return options


def _pieces(template: str, facts: Mapping[str, object]) -> list[str]:
    """Words and options in turn.

    The template is split first, so a backtick or a brace in a user's label stays as it is.
    """
    facts = {name: _plain(fact) for name, fact in facts.items()}
    return [piece.format_map(facts) for piece in template.split("`")]


def _plain(fact: object) -> object:
    """A column may be named by one of NumPy's strings, which is not written as a literal."""
    if isinstance(fact, list):
        return [_plain(each) for each in fact]
    return str(fact) if isinstance(fact, str) else fact


def _assignment(text: str) -> tuple[str, Any]:
    keyword, _, literal = text.lstrip("+-").partition("=")
    return keyword, ast.literal_eval(literal) if literal else None
