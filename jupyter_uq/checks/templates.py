"""A row of the table of notes, and how it becomes a ``Note`` in the caller's language."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from jupyter_uq.spelling import option


class Severity(Enum):
    """Whether a note casts doubt on an interval."""

    WARNING = "warning"
    INFORMATION = "information"


class Entry(NamedTuple):
    """What one note says.

    Attributes
    ----------
    code : str
        The public name. Entries that differ only in their circumstances share one.
    severity : Severity
    text : str
        What was seen and why it matters.
    remedy : str or mapping of str to str
        What to do. Where that depends on the cause, the check chooses by name.
    """

    code: str
    severity: Severity
    text: str
    remedy: str | Mapping[str, str]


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
