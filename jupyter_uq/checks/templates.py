"""A row of the table of notes, and how it becomes a ``Note`` in the caller's language."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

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
    """Put in the ``{facts}``, and spell each option that stands between backticks.

    The template is split first, so a backtick or a brace in a user's label stays as it is.
    """
    facts = {name: _plain(fact) for name, fact in facts.items()}
    pieces = []
    for place, piece in enumerate(template.split("`")):
        text = piece.format_map(facts)
        is_option = place % 2 == 1
        pieces.append(_spelt(text) if is_option else text)
    return "".join(pieces)


def _plain(fact: object) -> object:
    """A column may be named by one of NumPy's strings, which is not written as a literal."""
    if isinstance(fact, list):
        return [_plain(each) for each in fact]
    return str(fact) if isinstance(fact, str) else fact


def _spelt(assignment: str) -> str:
    keyword, _, literal = assignment.partition("=")
    return option(keyword, ast.literal_eval(literal) if literal else None)
