"""Tell a name that was used again from a cell that was edited.

    m = k * x.mean()
    k = 3

If the notebook merely goes on with another ``k``, the history still says how to rebuild ``m``. If
the cell that first set ``k`` was edited, and that of ``m`` not run again, ``m`` is out of date: the
notebook on the screen would not give it.
"""

from __future__ import annotations

import ast

from jupyter_uq.history.graph import Node, Obj, Read, Statement, ancestors, order_of, reads_of
from jupyter_uq.history.kinds import Kind
from jupyter_uq.history.syntax import is_import
from jupyter_uq.history.trace import Trace


class Edits:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def was_only_rerun(self, read: Read) -> bool:
        """Whether a variable has been assigned since it was read, but by the very same code."""
        last = self._trace.before.binding(read.name)
        if last is None:
            return False
        return _texts(read.sources) == _texts(last.nodes)

    def outdating(self, read: Read, reader: Statement) -> Statement | None:
        """The edit that has replaced what a statement read from another cell, if there is one."""
        trace, old = self._trace, max(read.sources, key=order_of).statement
        if old is None or old.cell is reader.cell or trace.is_current(read):
            return None
        if is_import(old.syntax):
            return None
        later = [
            node
            for binding in trace.assignments(read.name)
            for node in binding.nodes
            if order_of(node) > reader.order
        ]
        for node in later:
            new = node.statement
            assert new is not None
            if new.cell is reader.cell or not set(read.sources).isdisjoint(ancestors([node])):
                return None  # the next step of the work, as in table = table.dropna()
            if new.text != old.text:
                return new if self._is_edit(old, new, read.name) else None
        return None

    def _is_edit(self, old: Statement, new: Statement, name: str) -> bool:
        if old.cell.identity and new.cell.identity:
            return old.cell.identity == new.cell.identity
        if isinstance(new.syntax, ast.FunctionDef | ast.ClassDef):
            return True
        return not self._has_new_use(name, new.order)

    def was_changed_for_new_use(self, obj: Obj, name: str, reader: Statement) -> bool:
        """Whether the notebook went on to alter a list or an array, as in ``features.append``."""
        if obj.kind not in (Kind.CONTAINER, Kind.ARRAY):
            return False
        last = max((order_of(node) for _, node in self._trace.before.changes(obj)), default=-1)
        return last > reader.order and self._has_new_use(name, last)

    def _has_new_use(self, name: str, since: int) -> bool:
        """After an edit, a variable is read only by code that has run before, if at all."""
        trace = self._trace
        if any(read.name == name for read in reads_of(trace.cell_nodes)):
            return True
        readers = [statement for statement in trace.statements if statement.reads_name(name)]
        known = {statement.text for statement in readers if statement.order <= since}
        return any(statement.text not in known for statement in readers)


def _texts(nodes: tuple[Node, ...]) -> set[str | None]:
    return {node.statement.text if node.statement else None for node in nodes}
