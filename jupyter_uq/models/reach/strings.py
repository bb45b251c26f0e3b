"""Variables that a model names only in a string: in eval, a formula or SQL.

Counting every word of every string would make ``frame["x"]`` look like a use of the input ``x``,
and hide that it is never read. So a word counts only where something may look it up.
"""

from __future__ import annotations

import re
import types
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from jupyter_uq.models.reach.bytecode import nested_code

_WORD = re.compile(r"[^\W\d]\w*")
_AT_WORD = re.compile(r"(?<!\w)@([^\W\d]\w*)")  # as in pandas' query
_SQL = re.compile(r"\bselect\b[\s\S]*\bfrom\b|^\s*(from|pivot|summarize)\s+\w", re.I)
# Code that uses one of these can read any variable whose name stands in a string.
_LOOK_UPS = frozenset({"eval", "exec", "globals", "vars", "locals", "get_ipython", "query"})
_EVALUATORS = frozenset({"numexpr"})  # libraries that do the same, from their caller's frame
_SQL_ENGINES = frozenset({"duckdb", "_duckdb", "pandasql"})  # and those that look up tables
_FEW = 50  # members; a larger collection is data, and not a set of formulas
_LONGEST = 100_000  # characters of a string, or constants of some code, worth searching


class Strings:
    """The strings in a model's code and variables, gathered as the walk meets them."""

    def __init__(self) -> None:
        self._looked_up: set[str] = set()
        self._words: set[str] = set()
        self._has_sql = False

    def add_code(self, code: types.CodeType) -> None:
        for inner in nested_code(code):
            texts = list(_texts_in(inner.co_consts, depth=2, most=_LONGEST))
            self._add(texts, evaluated=not _LOOK_UPS.isdisjoint(inner.co_names))

    def add_value(self, value: Any) -> None:
        """A formula or a query, or a small collection or object that holds a few."""
        texts = list(_texts_in(value, depth=2, most=_FEW))
        self._add(texts, evaluated=False)
        for text in texts:
            self._looked_up.update(_AT_WORD.findall(text))

    def _add(self, texts: list[str], evaluated: bool) -> None:
        for text in texts:
            words = _WORD.findall(text)
            self._words.update(words)
            if evaluated or "~" in text:
                self._looked_up.update(words)
        # An f-string is kept in pieces.
        self._has_sql = self._has_sql or any(map(_SQL.search, [*texts, " ".join(texts)]))

    def names(self, space: Mapping[str, Any], libraries: Collection[str]) -> set[str]:
        """The words that may be read as variables, by a model that uses these libraries."""
        if not _EVALUATORS.isdisjoint(libraries):
            return set(self._words)
        if self._has_sql or not _SQL_ENGINES.isdisjoint(libraries):
            tables = {word for word in self._words & space.keys() if _is_table(space[word])}
            return self._looked_up | tables
        return set(self._looked_up)


def _is_table(value: Any) -> bool:
    """The other words of a query are columns, whatever variables share their names."""
    kind = type(value)
    if kind is dict:
        return bool(value) and all(hasattr(type(column), "shape") for column in value.values())
    return any(hasattr(kind, name) for name in ("columns", "schema"))


def _texts_in(value: Any, depth: int, most: int) -> Iterator[str]:
    kind = type(value)
    if kind is str and len(value) < _LONGEST:
        yield value
    if depth == 0:
        return
    if kind is dict and len(value) < most:
        value, kind = list(value.values()), list
    if kind in (list, tuple) and len(value) < most:
        for member in value:
            yield from _texts_in(member, depth - 1, most)
