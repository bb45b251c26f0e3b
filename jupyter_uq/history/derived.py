"""Which of the values that a cell reads were computed from its inputs: a taint analysis.

    n, centre = len(x), x.mean()
    shift = 2 * centre

For the input ``x``, ``centre`` and ``shift`` are derived from its values, and ``n`` from its size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from jupyter_uq.history.columns import estimated_columns
from jupyter_uq.history.graph import (
    Extent,
    Node,
    Obj,
    Read,
    Statement,
    order_of,
    reachable,
    reads_of,
)
from jupyter_uq.history.kinds import Kind, length_of
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.trace import Trace


class Taint(NamedTuple):
    """Says that a value depends on an input."""

    input: str
    extent: Extent
    is_former: bool = False  # on what the input's name held before it was given other data


class Derived(NamedTuple):
    """A value that the cell reads, and that would have been different with other data."""

    name: str  # as the user would write it
    variable: str  # what --fixed takes: the variable, or the column
    statement: Statement  # the last to bring the data into it
    taints: frozenset[Taint]

    @property
    def extent(self) -> Extent | None:
        """The most that it takes from an input; None if it only came from a former one."""
        return max((taint.extent for taint in self.taints if not taint.is_former), default=None)

    @property
    def inputs(self) -> list[str]:
        """Those that it takes that much from."""
        return sorted({m.input for m in self.taints if m.extent is self.extent and not m.is_former})


class Derivation:
    """Taints spread from each read of an input to all that depends on it.

    Only what the cell depends on is looked at, so a long history of plots costs nothing here.
    """

    def __init__(self, trace: Trace, inputs: Collection[str], fixed: Collection[str]) -> None:
        self.trace = trace
        self.lineage = lineage = Lineage(trace, inputs, fixed)
        self.columns = [c for c in estimated_columns(trace, lineage) if c.key not in fixed]
        self._taints: defaultdict[Node, set[Taint]] = defaultdict(set)
        writers = [node for column in self.columns for node in column.writers]
        self._spread(lineage.behind([*trace.cell_nodes, *writers]))
        self.found = self._in_cell()

    def carries(self, read: Read) -> bool:
        """Whether a resample would change what is read here, had the sources run again."""
        return any(
            not taint.is_former for source in read.sources for taint in self._through(read, source)
        )

    def varies(self, node: Node) -> bool:
        """Whether it would compute something else from a resample."""
        return any(not taint.is_former for taint in self._taints.get(node, ()))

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
                behind = self.lineage.behind(filter(trace.is_earlier, read.sources))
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
                if read.extent is Extent.LAYOUT:
                    continue
                if name := self.lineage.input_read_by(read):
                    self._taints[node].add(Taint(name, read.extent))
                elif self.lineage.follows(read):
                    if read.extent is Extent.VALUES and self.lineage.reads_a_former_input(read):
                        self._taints[node].add(Taint(read.name, read.extent, is_former=True))
                    for source in read.sources:
                        readers[source].append((node, read))
        pending = list(self._taints)
        while pending:
            source = pending.pop()
            for node, read in readers[source]:
                if new := self._through(read, source) - self._taints[node]:
                    self._taints[node] |= new
                    pending.append(node)

    def _through(self, read: Read, source: Node) -> set[Taint]:
        """The length of ``2 * x`` is only the size of ``x``, but that of ``x[x > 0]`` is more."""
        taints = self._taints.get(source, set())
        if read.extent is Extent.LAYOUT:
            return set()
        if read.extent is Extent.VALUES:
            return taints
        lengths = {length_of(obj.live) for obj in read.objs or filter(None, [read.content])}

        def of_length(taint: Taint) -> Taint:
            has_all_rows = lengths == {length_of(self.trace.space.get(taint.input))}
            return taint._replace(extent=Extent.SIZE) if has_all_rows else taint

        return set(map(of_length, taints))

    def _in_cell(self) -> list[Derived]:
        """The tainted values that the cell reads, each under the name that its user knows."""
        reads = reads_of(self.trace.cell_nodes)
        holders: dict[Obj, str] = {}
        for read in reads:
            for obj in reachable(read.objs) if read.name else ():
                holders.setdefault(obj, read.name)
        found: dict[str, Derived] = {}
        for read in filter(self.lineage.follows, reads):
            for source in sorted(filter(self.trace.is_earlier, read.sources), key=order_of):
                taints, statement = self._through(read, source), source.statement
                if not taints or statement is None:
                    continue
                name = read.name or _name_of(read, statement, holders)
                if name in found:
                    taints = taints | found[name].taints
                    statement = max(statement, found[name].statement, key=lambda s: s.order)
                if name not in self.lineage.fixed:
                    found[name] = Derived(name, name, statement, frozenset(taints))
        for column in self.columns:
            name, statement = f'{column.input}["{column.key}"]', column.writers[0].statement
            assert statement is not None
            own = frozenset({Taint(column.input, Extent.VALUES)})
            found[name] = Derived(name, column.key, statement, own)
        return sorted(found.values(), key=lambda value: value.statement.order)


def _ran_between(statement: Statement, reader: Node, read: Read) -> bool:
    """Whether it ran after a variable that may hold data was assigned, and before it was read."""
    is_code = all(obj.kind in (Kind.LIBRARY, Kind.FUNCTION, Kind.MODULE) for obj in read.objs)
    if not read.name or is_code:
        return False
    return min(map(order_of, read.sources)) < statement.order < order_of(reader)


def _name_of(read: Read, statement: Statement, holders: dict[Obj, str]) -> str:
    """The variable through which the cell reaches an object, a closure or a default argument."""
    if read.content is not None and (name := holders.get(read.content, read.content.name)):
        return name
    if statement.binds:
        return statement.binds[-1]
    return next((each.name for each in reads_of(statement.nodes) if each.name), "a value")
