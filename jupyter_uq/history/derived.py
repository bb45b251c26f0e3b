"""Which of the values that a cell reads were computed from its inputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from jupyter_uq.history.columns import estimated_columns
from jupyter_uq.history.graph import (
    Aspect,
    Node,
    Read,
    Statement,
    Thing,
    ancestors,
    order_of,
    with_all_held,
)
from jupyter_uq.history.kinds import Kind, length_of
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.trace import Trace


class Mark(NamedTuple):
    """Says that a value depends on an input."""

    input: str
    aspect: Aspect
    is_former: bool = False  # on what the input's name held before it was given other data


class Derived(NamedTuple):
    """A value that the cell reads, and that would have been different with other data."""

    name: str  # as the user would write it
    variable: str  # what --fixed takes: the variable, or the column
    statement: Statement  # the last to bring the data into it
    marks: frozenset[Mark]

    @property
    def aspect(self) -> Aspect | None:
        """The most that it takes from an input; None if it only came from a former one."""
        return max((mark.aspect for mark in self.marks if not mark.is_former), default=None)

    @property
    def inputs(self) -> list[str]:
        """Those that it takes that much from."""
        return sorted({m.input for m in self.marks if m.aspect is self.aspect and not m.is_former})


class Derivation:
    """Marks spread from each read of an input to all that depends on it.

    Only what the cell depends on is looked at, so a long history of plots costs nothing here.
    """

    def __init__(self, trace: Trace, inputs: Collection[str], fixed: Collection[str]) -> None:
        self.trace = trace
        self.lineage = lineage = Lineage(trace, inputs, fixed)
        self.columns = [c for c in estimated_columns(trace, lineage) if c.key not in fixed]
        self._marks: defaultdict[Node, set[Mark]] = defaultdict(set)
        writers = [node for column in self.columns for node in column.writers]
        self._spread(ancestors([*trace.cell_nodes, *writers], lineage.follows))
        self.found = self._in_cell()

    def carries(self, read: Read) -> bool:
        """Whether a resample would change what is read here, had the sources run again."""
        return any(
            not mark.is_former for source in read.sources for mark in self._through(read, source)
        )

    def varies(self, node: Node) -> bool:
        return any(not mark.is_former for mark in self._marks.get(node, ()))

    def in_doubt(self) -> dict[str, Statement]:
        """The cell's variables that code which cannot be read may have computed, and that code."""
        trace, follows = self.trace, self.lineage.follows
        opaque = [statement for statement in trace.statements if statement.is_opaque]
        derived = {value.variable for value in self.found}  # these are warned of, or checked
        found: dict[str, Statement] = {}
        for node in trace.cell_nodes if opaque else ():
            for read in filter(follows, node.reads):
                if read.name not in trace.reached:
                    continue
                behind = ancestors(filter(trace.is_earlier, read.sources), follows)
                reads = [(n, r) for n in behind for r in filter(follows, n.reads)]
                if read.name not in derived:
                    reads.append((node, read))
                for statement in opaque:
                    if any(_ran_between(statement, *each) for each in reads):
                        found[read.name] = statement
        return found

    def _spread(self, nodes: list[Node]) -> None:
        readers: defaultdict[Node, list[tuple[Node, Read]]] = defaultdict(list)
        for node in filter(self.trace.is_earlier, nodes):
            for read in node.reads:
                if read.aspect is Aspect.LAYOUT:
                    continue
                if name := self.lineage.input_read_by(read):
                    self._marks[node].add(Mark(name, read.aspect))
                elif self.lineage.follows(read):
                    if read.aspect is Aspect.VALUES and self.lineage.reads_a_former_input(read):
                        self._marks[node].add(Mark(read.name, read.aspect, is_former=True))
                    for source in read.sources:
                        readers[source].append((node, read))
        pending = list(self._marks)
        while pending:
            source = pending.pop()
            for node, read in readers[source]:
                if new := self._through(read, source) - self._marks[node]:
                    self._marks[node] |= new
                    pending.append(node)

    def _through(self, read: Read, source: Node) -> set[Mark]:
        """The length of ``2 * x`` is only the size of ``x``, but that of ``x[x > 0]`` is more."""
        marks = self._marks.get(source, set())
        if read.aspect is Aspect.LAYOUT:
            return set()
        if read.aspect is Aspect.VALUES:
            return marks
        lengths = {length_of(thing.live) for thing in read.things or filter(None, [read.content])}
        return {
            mark._replace(aspect=Aspect.SIZE)
            if lengths == {length_of(self.trace.space.get(mark.input))}
            else mark
            for mark in marks
        }

    def _in_cell(self) -> list[Derived]:
        reads = [read for node in self.trace.cell_nodes for read in node.reads]
        holders: dict[Thing, str] = {}
        for read in reads:
            if read.name:
                holders |= dict.fromkeys(
                    set(with_all_held(read.things)) - holders.keys(), read.name
                )
        found: dict[str, Derived] = {}
        for read in filter(self.lineage.follows, reads):
            for source in sorted(filter(self.trace.is_earlier, read.sources), key=order_of):
                marks, statement = self._through(read, source), source.statement
                if not marks or statement is None:
                    continue
                name = read.name or _name_of(read, statement, holders)
                if name in found:
                    marks = marks | found[name].marks
                    statement = max(statement, found[name].statement, key=lambda s: s.order)
                if name not in self.lineage.fixed:
                    found[name] = Derived(name, name, statement, frozenset(marks))
        for column in self.columns:
            name, statement = f'{column.input}["{column.key}"]', column.writers[0].statement
            assert statement is not None
            own = frozenset({Mark(column.input, Aspect.VALUES)})
            found[name] = Derived(name, column.key, statement, own)
        return sorted(found.values(), key=lambda value: value.statement.order)


def _ran_between(statement: Statement, reader: Node, read: Read) -> bool:
    """Whether it ran after a variable that may hold data was assigned, and before it was read."""
    is_code = all(thing.kind in (Kind.LIBRARY, Kind.FUNCTION, Kind.MODULE) for thing in read.things)
    if not read.name or is_code:
        return False
    return min(map(order_of, read.sources)) < statement.order < order_of(reader)


def _name_of(read: Read, statement: Statement, holders: dict[Thing, str]) -> str:
    """The variable through which the cell reaches a thing, a closure or a default argument."""
    if read.content is not None and (name := holders.get(read.content, read.content.name)):
        return name
    if statement.binds:
        return statement.binds[-1]
    return next((r.name for node in statement.nodes for r in node.reads if r.name), "a value")
