"""Pick out, by their words alone, the statements that can have to do with a cell.

    s = x.std()
    plt.hist(x)

For a cell that reads ``s``, only the first line is kept. A statement can change what a cell reads
only if some chain of shared variables joins the two. The inputs and the libraries are no links in
such a chain, as everything reads them.

This only saves time: tracing costs ten times as much, and most of a long history is plots and
experiments. It keeps too much, and ``path`` chooses what is repeated.
"""

from __future__ import annotations

import ast
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

from jupyter_uq.history import library_names
from jupyter_uq.history.kinds import Kind, is_generator, kind_of
from jupyter_uq.history.log import Executed
from jupyter_uq.history.source import Ran, Reader
from jupyter_uq.history.syntax import fills, text_of, words_in
from jupyter_uq.models.reach.ownership import is_own

_OUTPUT_CACHE = re.compile(r"Out|_\d+")


class Relevance:
    """Grows a set of variables and a set of statements until neither adds to the other."""

    def __init__(
        self,
        cells: Sequence[Executed],
        reader: Reader,
        space: Mapping[str, Any],
        existed: Container[str],
        inputs: Collection[str],
    ) -> None:
        self._cells, self._reader = cells, reader
        self._space, self._existed, self._inputs = space, existed, inputs
        self._cells_with: defaultdict[str, list[Executed]] = defaultdict(list)
        self._read: dict[Executed, tuple[Ran, dict[ast.stmt, set[str]]]] = {}
        self._kept: set[ast.stmt] = set()
        self._seen: set[str] = set()
        self._pending: list[str] = []
        self._keeps_all = False
        for cell in cells:
            found = set(words_in(cell.source))
            if cell.hides_code:
                found = found.union(*self._statements(cell).values())
            for word in found:
                self._cells_with[word].append(cell)

    def select(self, code: str, reached: Collection[str]) -> Iterator[tuple[Executed, Ran]]:
        """The cells that may matter to some code, each cut down to the statements that may."""
        self._keep_mentions("import", follow=False)
        self._keep_mentions("reset", follow=False)
        self._keep_mentions("exec")
        for name in self._inputs:
            self._keep_assignments(name)
        self._add([*reached, *words_in(code)])
        while self._pending and not self._keeps_all:
            self._keep_mentions(self._pending.pop())
        for cell in self._cells:
            if self._keeps_all:
                yield cell, self._read[cell][0] if cell in self._read else self._reader.read(cell)
            elif cell in self._read:
                yield cell, self._read[cell][0].keeping(self._kept)

    def _statements(self, cell: Executed) -> dict[ast.stmt, set[str]]:
        """A cell's statements with the words of each."""
        if cell not in self._read:
            ran, lines = self._reader.read(cell), cell.source.split("\n")
            found = {}
            for statement in filter(None, [*ran.finished, ran.broken]):
                if cell.hides_code:
                    text = text_of(statement)
                else:  # the cell's own lines, which are quicker to get
                    first = [*getattr(statement, "decorator_list", ()), statement][0].lineno
                    text = "\n".join(lines[first - 1 : statement.end_lineno])
                found[statement] = set(words_in(text))
            self._read[cell] = ran, found
        return self._read[cell][1]

    def _keep_mentions(self, word: str, follow: bool = True) -> None:
        for cell in self._cells_with.get(word, ()):
            for statement, found in self._statements(cell).items():
                if word in found:
                    self._keep(statement, found if follow else set())

    def _keep_assignments(self, name: str) -> None:
        """To an input or to a column of it, also by way of another name or of a helper."""
        may_assign = re.compile(  # spares the parsing of cells that only read it
            rf"\b{name}\b.*(?:=| in )"  # df["a"] = 1, or for df in tables
            rf"|\b(?:as|del)\b.*\b{name}\b"  # del df["a"]
            rf"|= *{name} *(?:$|[;#])"  # other = df
            rf"|^\s*\w+\(.*\b{name} *[,)]"  # clean(df)
            rf"|\b{name}\.append\(",
            re.MULTILINE,
        )
        for cell in self._cells_with.get(name, ()):
            if may_assign.search(cell.source) or cell.hides_code:
                for statement, found in self._statements(cell).items():
                    if name in found and (fills(statement, name) or self._lends(statement, name)):
                        self._keep(statement, found)

    def _lends(self, statement: ast.stmt, name: str) -> bool:
        """Whether it gives the object itself another name, or to a helper that gives nothing."""
        match statement:
            case ast.Assign([ast.Name()], ast.Name(source)):
                return source == name
            case ast.Expr(ast.Call(ast.Name(function), arguments, keywords)):
                given = [*arguments, *(keyword.value for keyword in keywords)]
                is_given = any(isinstance(each, ast.Name) and each.id == name for each in given)
                return is_given and self._is_a_link(function)
        return False

    def _keep(self, statement: ast.stmt, found: set[str]) -> None:
        self._kept.add(statement)
        self._add(found - self._seen)
        if "_" in found and _reads_last_output(statement):
            self._keeps_all = True

    def _add(self, found: Iterable[str]) -> None:
        for word in set(found) - self._seen:
            self._seen.add(word)
            if _OUTPUT_CACHE.fullmatch(word):
                self._keeps_all = True
            elif self._is_a_link(word):
                self._pending.append(word)
            elif library_names.LOADS.fullmatch(word) and "<files>" not in self._seen:
                self._seen.add("<files>")
                savers = filter(library_names.SAVES.fullmatch, self._cells_with)
                self._pending += ["write", *(saver for saver in savers if saver != "savefig")]

    def _is_a_link(self, word: str) -> bool:
        """Whether it is a variable through which one statement can affect another."""
        if word in self._inputs or word not in self._existed:
            return False
        value = self._space.get(word)
        if is_generator(value):
            return False
        return not _is_a_librarys(value) or self._was_assigned(word)

    def _was_assigned(self, word: str) -> bool:
        """As ``stats`` may have been, before it was imported."""
        pattern = re.compile(rf"\b{word}\b *(?:=|,.*=| in )|(?:def|class) +{word}\b")
        return any(pattern.search(cell.source) for cell in self._cells_with.get(word, ()))


def _is_a_librarys(value: Any) -> bool:
    if kind_of(value) is not Kind.LIBRARY:
        return False
    module = sys.modules.get(getattr(value, "__module__", None) or "", value)
    return not is_own(getattr(module, "__dict__", {})) and not hasattr(value, "__wrapped__")


def _reads_last_output(statement: ast.stmt) -> bool:
    return any(
        isinstance(node, ast.Name) and node.id == "_" and isinstance(node.ctx, ast.Load)
        for node in ast.walk(statement)
    )
