"""A history traced to its end, and then the cell under the magic as if it ran next.

    model.fit(X, y)
    %%uq X y  on  model.fit(X, y).coef_

The cell's fit replaces the earlier one before anything reads it, so the cell depends on no earlier
fit. That is why the cell is traced too.
"""

from __future__ import annotations

import ast
import gc
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from jupyter_uq.history.graph import Node, Objs, Read, order_of, reads_of, union
from jupyter_uq.history.kinds import Kind
from jupyter_uq.history.log import Executed
from jupyter_uq.history.memory import Binding
from jupyter_uq.history.relevance import Relevance
from jupyter_uq.history.source import Reader
from jupyter_uq.history.statements import Tracer
from jupyter_uq.history.syntax import words_in
from jupyter_uq.interrupts import held, interruptible
from jupyter_uq.models.sketch import Parts


class Trace:
    """Tracing the cell too shows what it replaces before reading, as when it fits a model again.

    Parameters
    ----------
    cells
        The history.
    code
        The cell, ending in its output.
    space
        The notebook's namespace.
    inputs
        The names that each run gives other data.
    reached
        The variables that the cell's code can read, as found from the live objects.
    transform
        Turns IPython's syntax into Python.
    """

    def __init__(
        self,
        cells: Sequence[Executed],
        code: str,
        space: Mapping[str, Any],
        inputs: Collection[str],
        reached: Collection[str],
        transform: Callable[[str], str],
    ) -> None:
        self.space, self.reached = space, reached
        existed = _existed(cells, space)
        reader, tracer = Reader(transform, existed), Tracer(space)
        self._memory = memory = tracer.memory

        def trace_history() -> None:
            relevance = Relevance(cells, reader, space, existed, inputs)
            for cell, ran in relevance.select(code, reached):
                tracer.trace(cell, ran)

        _without_collection(trace_history)
        self.before = memory.copy_of_facts()  # as the cell finds the notebook
        self.statements = list(memory.statements)
        # The output is used as an operand would be: read whole, and called if it is a function.
        own = Executed(code)
        ran = reader.read(own)
        if isinstance(last := ran.finished[-1], ast.Expr):
            ran.finished[-1] = ast.copy_location(ast.Expr(ast.UnaryOp(ast.Not(), last.value)), last)
        memory.in_last_cell = True
        tracer.trace(own, ran)
        own_statements = memory.statements[len(self.statements) :]
        seen = {name for statement in own_statements for name in statement.binds}
        seen |= {read.name for statement in own_statements for read in reads_of(statement.nodes)}
        for name in sorted(set(reached) - seen):  # by a way that the trace did not see
            tracer.read_whole(name)
        self.cell_nodes = [node for statement in own_statements for node in statement.nodes]

    def is_earlier(self, node: Node) -> bool:
        """Whether it belongs to the history, and not to the cell."""
        return order_of(node) < len(self.statements)

    def assignments(self, name: str) -> list[Binding]:
        self.before.binding(name)  # one from outside the history is listed once it is asked for
        found = [*self.before.assignments[name], *self._memory.assignments[name]]
        return [binding for binding in found if self.is_earlier(binding.nodes[0])]

    def unexplained(self) -> set[str]:
        """The variables that the cell reads, and that no statement of the history assigned."""
        return {
            read.name
            for read in reads_of(self.cell_nodes)
            if read.name in self.reached
            and all(source.statement is None for source in read.sources)
        }

    def parts_read(self, objs: Objs, within: Objs = ()) -> Parts:
        """The keys and attributes that the cell reads of any of these, and of those in turn."""
        each = [self._memory.keys_read.get(obj) or {None} for obj in objs]
        if not objs or not set(objs).isdisjoint(within):
            return None
        within += objs
        keys = set().union(*each)
        if None not in keys:
            return {key: self.parts_read(_under(key, objs), within) for key in keys}
        if all(obj.kind is Kind.CONTAINER for obj in objs):
            return {None: self.parts_read(_under(None, objs), within)}
        return None

    def is_current(self, read: Read) -> bool:
        """Whether a variable still holds what was read from it."""
        last = self.before.binding(read.name)
        return last is not None and set(last.nodes) == set(filter(self.is_earlier, read.sources))


def _under(key: str | None, wholes: Objs) -> Objs:
    """What any of them may hold under a key. Nothing, if that is not known of them all."""
    held = [whole.fields.get(key or "", whole.references) for whole in wholes]
    return union(*held) if all(held) else ()


def _existed(cells: Sequence[Executed], space: Mapping[str, Any]) -> set[str]:
    """The names that the notebook has, or may have had and deleted."""
    history = "\n".join(cell.source for cell in cells if "del" in cell.source)
    deletions = " ".join(re.findall(r"\bx?del\b.*", history))
    return {*space, *words_in(deletions)}


def _without_collection(action: Callable[[], None]) -> None:
    """Every node made is kept, so Python's searches for garbage would be half the time, wasted."""
    was_enabled = gc.isenabled()
    with held():
        try:
            gc.disable()
            interruptible(action)
        finally:
            if was_enabled:
                gc.enable()
