"""What the package raises, warns with and notes."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple


class UQError(ValueError):
    """A request that cannot be met. The first line names the cause and the remedy.

    If runs had finished before the error, ``result`` holds them as a Dataset.
    """

    result: Any = None


class UQWarning(UserWarning):
    """A finding that casts doubt on an interval."""


class Note(NamedTuple):
    """A finding: what was seen, why it matters and what to do.

    ``warning`` says whether it casts doubt on an interval. ``methods`` and ``outputs`` say which
    intervals it concerns; empty, they stand for all.
    """

    code: str
    text: str
    warning: bool = True
    methods: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()

    def concerns(self, method: str, output: str) -> bool:
        return method in (self.methods or [method]) and output in (self.outputs or [output])

    def __str__(self) -> str:
        return f"[{self.code}] {self.text}"


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence offering the choice nearest to a misspelt word."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f"Did you mean {by_lower[close[0]]!r}?" if close else otherwise


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 run``, ``1,200 runs``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 5) -> str:
    """``a, b and c``, cut short after ``most`` names."""
    words = list(names)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
