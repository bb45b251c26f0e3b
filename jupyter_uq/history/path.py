"""The statements that lead from the inputs to what a cell reads: a backward slice.

    k = 2; results = []
    results.append(k * x.mean())

For a cell that reads ``results`` the path has the ``append``, which a resample would change, and
``results = []``, which gives it a fresh start. ``k`` is taken from the notebook as it stands.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import NoReturn

from jupyter_uq.errors import UQError, listed
from jupyter_uq.history.derived import Derivation
from jupyter_uq.history.edits import Edits
from jupyter_uq.history.graph import Node, Obj, Read, Statement, order_of, reachable, reads_of
from jupyter_uq.history.kinds import is_connection
from jupyter_uq.history.library import connects_in_memory
from jupyter_uq.history.syntax import is_compound, is_import


class UpstreamPath:
    """Finds the statements, or refuses if they cannot rebuild what the notebook holds.

    Attributes
    ----------
    statements
        Each with the variable of the cell's for whose sake it runs.
    restored
        A repeated statement may assign a name that has to keep the notebook's value. For each such
        name, the outermost statements after which it is put back.
    """

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self._trace = derivation, derivation.trace
        self._lineage, self._edits = derivation.lineage, Edits(derivation.trace)
        self.statements: dict[Statement, str] = {}
        self.restored: dict[str, list[Statement]] = {}
        self._assigned: set[str] = set()
        self._pending: list[Statement] = []
        self._refuse_former_inputs()
        for column in derivation.columns:
            self._require_all(column.writers, column.key)
        for value in derivation.found:
            self._require(value.statement, value.variable)
        self._complete()
        for statement, purpose in self.statements.items():
            self._refuse_stale_reads(statement, purpose)
            self._refuse_effects(statement, purpose)
            self._restore_inputs_and_fixed(statement, purpose)

    def _complete(self) -> None:
        """Rebuilding one object can make a read of it that was settled unsettled, so go round."""
        count = -1
        while count != len(self.statements):
            count, self.restored = len(self.statements), {}
            for read in reads_of(self._trace.cell_nodes):
                self._provide(read, None, read.name or getattr(read.content, "name", ""))
            self._pending = list(self.statements)
            while self._pending:
                statement = self._pending.pop()
                self._provide_for(statement, self.statements[statement])

    def _provide_for(self, statement: Statement, purpose: str) -> None:
        """Require what a repeated statement reads and changes, and what decides if it runs."""
        for read in reads_of(statement.nodes):
            self._provide(read, statement, purpose)
        for obj in statement.changes:
            self._start_afresh(obj, purpose)
        for jump in statement.jumps:
            self._require(jump, purpose)
        if not _is_a_fallback(statement):  # then only an error in the attempt leads to it
            for tried in statement.attempt:
                self._require(tried, purpose)
        header = statement.header
        # A with statement that opens a file is left out, unless something on the path reads it.
        while header and header.loads and isinstance(header.syntax, ast.With):
            header = header.header
        if header:
            self._require(header, purpose)

    def _provide(self, read: Read, reader: Statement | None, purpose: str) -> None:
        """See that a read finds in a run what it found then. The reader None is the cell."""
        if not self._lineage.follows(read):
            return
        sources = list(filter(self._trace.is_earlier, read.sources))
        varies = self._derivation.carries(read)
        if read.detour:
            if varies:
                self._refuse(purpose, reader, f"its value comes by way of {read.detour}")
        elif not read.name and read.content is None:  # a closure's variable, say
            self._require_all(filter(self._derivation.varies, sources), purpose)
        elif varies or self._in_same_loop(sources, reader):
            self._require_all(sources, purpose)
        elif read.content is not None:
            if self._is_rebuilt(read.content):
                self._require_all(sources, purpose)
        elif sources:
            self._provide_constant(read, sources, reader, purpose)

    def _provide_constant(
        self, read: Read, sources: list[Node], reader: Statement | None, purpose: str
    ) -> None:
        """A variable that no resample changes is computed again only if a run would lack it."""
        name = read.name
        if name in self._trace.space and all(map(_is_imported, read.objs)):
            return
        is_assigned_again = any(source.statement in self.statements for source in sources)
        if is_assigned_again or any(map(self._is_rebuilt, reachable(read.objs))):
            self._require_all(sources, purpose)
        elif not self._trace.is_current(read):
            if name in self._assigned or not self._edits.was_only_rerun(read):
                self._require_all(sources, purpose)
        elif name in self._assigned:
            last = max(sources, key=order_of).statement
            if last is None:
                self._refuse(purpose, reader, f"the history does not show how {name} was made")
            self.restored[name] = [last.outermost]
        elif reader is not None:
            for obj in read.objs:
                if self._edits.was_changed_for_new_use(obj, name, reader):
                    self._start_afresh(obj, purpose)

    def _in_same_loop(self, sources: list[Node], reader: Statement | None) -> bool:
        """The notebook holds only the last of the values that a loop went through."""
        if reader is None:
            return False
        loops = list(_loops_around(reader))
        return bool(loops) and any(
            source.statement and loops[-1] in _loops_around(source.statement) for source in sources
        )

    def _is_rebuilt(self, obj: Obj) -> bool:
        return obj.origin.statement in self.statements and obj not in self._lineage.input_objs

    def _start_afresh(self, obj: Obj, purpose: str) -> None:
        """What a repeated statement changes is made anew, unless it was loaded from outside."""
        if obj in self._lineage.input_objs or obj in self._lineage.fixed_objs:
            return
        origin = obj.origin.statement
        if origin and not _is_imported(obj) and not self._needs_outside(origin, set()):
            self._require(origin, purpose)

    def _needs_outside(self, statement: Statement | None, seen: set[Statement]) -> bool:
        """Whether repeating it would take a file or the like, for itself or for a step before."""
        if statement is None or statement.loads or statement.obstacle:
            return True
        seen.add(statement)
        return any(
            self._needs_outside(source.statement, seen)
            for read in reads_of(statement.nodes)
            if read.name and self._lineage.follows(read) and not self._trace.is_current(read)
            for source in read.sources
            if source.statement not in seen
        )

    def _require_all(self, nodes: Iterable[Node], purpose: str) -> None:
        for node in nodes:
            if node.statement is not None:
                self._require(node.statement, purpose)

    def _require(self, statement: Statement, purpose: str) -> None:
        if statement not in self.statements:
            self.statements[statement] = purpose
            self._assigned.update(statement.binds)
            self._pending.append(statement)

    # Refusals.

    def _refuse_stale_reads(self, statement: Statement, purpose: str) -> None:
        """A statement would not do what it did, if what it read is no longer to be had."""
        for read in filter(self._lineage.follows, reads_of(statement.nodes)):
            if not read.name:
                continue
            if edit := self._edits.outdating(read, statement):
                raise UQError(
                    f"{purpose} is out of date: {statement.place} used {read.name}, and "
                    f"{edit.place} has changed that since. Run {statement.cell.title} and the "
                    f"cells that depend on it again, or keep the value with --fixed {purpose}."
                )
            if not self._trace.is_current(read) and not read.sources[0].statement:
                self._refuse(
                    purpose, statement, f"the history does not show how {read.name} was made"
                )

    def _refuse_effects(self, statement: Statement, purpose: str) -> None:
        """No run may save, download, or change what lies beyond its own copies."""
        if statement.obstacle:
            self._refuse(purpose, statement, statement.obstacle)
        if statement.loads and not any(map(self._derivation.varies, statement.nodes)):
            self._refuse(purpose, statement, "it reads from a file or the network")
        for obj in statement.changes:
            if name := self._lineage.fixed_objs.get(obj):
                self._refuse(purpose, statement, f"it changes {name}, which is to be held fixed")
            made_by = getattr(obj.origin.syntax, "value", None)
            is_new = self._is_rebuilt(obj) and connects_in_memory(made_by)
            if is_connection(obj.live) and not is_new:
                raise UQError(
                    f"--upstream cannot repeat {statement.place}: it would change the database "
                    f"behind {obj.name} in every run. Open an in-memory connection in this "
                    "cell, and fill and query it here."
                )

    def _restore_inputs_and_fixed(self, statement: Statement, purpose: str) -> None:
        """After ``s, x = x.std(), load()`` the name ``x`` must hold the resample again."""
        lineage = self._lineage
        sets_a_column = any(statement.nodes[0] in c.writers for c in self._derivation.columns)
        for name in dict.fromkeys(statement.binds):
            if name in lineage.inputs and not sets_a_column:
                if statement.header or statement.jumps or statement.reads_name(name):
                    raise UQError(
                        f"--upstream cannot rebuild {purpose}: {statement.place} also replaces "
                        f"{name}, so the data that it started from are gone. Keep those under a "
                        f"name of their own and resample that, or add --fixed {purpose}."
                    )
                if is_compound(statement.syntax):
                    self._refuse(purpose, statement, f"it assigns the input {name}")
            elif name not in lineage.fixed:
                continue
            self.restored.setdefault(name, []).append(statement.outermost)

    def _refuse_former_inputs(self) -> None:
        for value in self._derivation.found:
            if former := sorted({taint.input for taint in value.taints if taint.is_former}):
                raise UQError(
                    f"{value.name} is out of date: {value.statement.place} computed it from an "
                    f"earlier {listed(former)}. Run {value.statement.cell.title} and the cells "
                    f"that it depends on again, or keep the value with --fixed {value.variable}."
                )

    def _refuse(self, purpose: str, statement: Statement | None, reason: str) -> NoReturn:
        where = f" by repeating {statement.place}" if statement else ""
        raise UQError(
            f"--upstream cannot rebuild {purpose}{where}: {reason}. Compute {purpose} in this cell "
            f"instead, or keep its value with --fixed {purpose}."
        )


def _loops_around(statement: Statement | None) -> Iterable[Statement]:
    """From the innermost out. A loop's header is in its loop."""
    while statement is not None:
        if isinstance(statement.syntax, ast.For | ast.AsyncFor | ast.While):
            yield statement
        statement = statement.header


def _is_imported(obj: Obj) -> bool:
    statement = obj.origin.statement
    return statement is not None and is_import(statement.syntax)


def _is_a_fallback(statement: Statement) -> bool:
    """Whether a line of a handler writes only what the attempt would have written.

    In ``try: s = f(x); plot(s)`` with ``except: s = 1``, the line that matters is on the path
    already, and the plot stays off it.
    """
    written = {each for tried in statement.attempt for each in (*tried.binds, *tried.changes)}
    return written.issuperset([*statement.binds, *statement.changes])
