"""Which reads in a history are reads of an input.

    m = df.a.mean()
    df = df.dropna()

The first line read the input ``df``, since the second only made it from itself. Had the second been
``df = load()``, the first would have read a *former* input: other data under the same name.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterable

from jupyter_uq.history.graph import Node, Obj, Read, ancestors, order_of, reachable, reads_of
from jupyter_uq.history.kinds import Kind, is_generator
from jupyter_uq.history.syntax import labels_in
from jupyter_uq.history.trace import Trace


class Lineage:
    """The places where following a value back stops: at an input, or at what is held fixed."""

    def __init__(self, trace: Trace, inputs: Collection[str], fixed: Collection[str]) -> None:
        self._trace = trace
        self.inputs, self.fixed = tuple(inputs), frozenset(fixed)
        self._versions = {name: self._same_data(name) for name in inputs}
        self.aliases = {alias: name for name in inputs for alias in self._earlier_names(name)}
        self.input_objs: dict[Obj, str] = {
            obj: name
            for name in inputs
            for binding in trace.assignments(name)
            if binding.nodes[0] in self._versions[name]
            for obj in binding.objs
        }
        self.fixed_objs = {
            obj: name
            for name in fixed
            if (binding := trace.before.binding(name))
            for obj in reachable(binding.objs)
        }

    def behind(self, nodes: Iterable[Node]) -> list[Node]:
        """These nodes and all that they depend on, back to the inputs and to what is fixed."""
        return ancestors(nodes, self.follows)

    def labels_behind(self, nodes: Iterable[Node]) -> set[str]:
        """All that may name a column, in these nodes and in those behind them."""
        return labels_in(node.syntax for node in self.behind(nodes))

    def input_read_by(self, read: Read) -> str | None:
        if read.name in self.aliases and self._trace.is_current(read):
            return self.aliases[read.name]
        if read.name in self._versions and not self._versions[read.name].isdisjoint(read.sources):
            return read.name
        return None

    def reads_a_former_input(self, read: Read) -> bool:
        """Whether it read what an input's name held before it was given unrelated data."""
        if read.name not in self._versions or self.input_read_by(read):
            return False
        return any(
            self._trace.is_earlier(node) and isinstance(node.syntax, ast.Assign)
            for node in read.sources
        )

    def follows(self, read: Read) -> bool:
        """Whether what was written before can bring an input's values to this read."""
        if read.content is not None:
            return read.content not in self.input_objs and read.content not in self.fixed_objs
        if not read.name:
            return True
        if read.name in self.fixed or self.input_read_by(read):
            return False
        # Each run seeds the notebook's generators itself, however they were made.
        if is_generator(self._trace.space.get(read.name)):
            return False
        is_a_figure = all(obj.kind is Kind.TRANSIENT for obj in read.objs)
        return not (is_a_figure and self._trace.is_current(read))

    def _same_data(self, name: str) -> set[Node]:
        """The assignments to an input's name that are joined to the last one.

        Two are joined if one was made from the other, or is the other's cell run again.
        """
        last = self._trace.before.binding(name)
        if last is None:
            return set()
        assignments = {binding.nodes[0] for binding in self._trace.assignments(name)}
        links: dict[object, list[object]] = {node: [] for node in assignments}
        for node in assignments if len(assignments) > 1 else ():
            for other in _relations(node, name):
                links[node].append(other)
                links.setdefault(other, []).append(node)
        joined: list[object] = list(last.nodes)
        seen = set(joined)
        for item in joined:
            new = set(links.get(item, ())) - seen
            seen |= new
            joined += new
        return assignments & seen

    def _earlier_names(self, name: str) -> list[str]:
        """After ``df = raw``, what was computed from ``raw`` was computed from ``df``."""
        trace, last = self._trace, self._trace.before.binding(name)
        if last is None:
            return []
        return [
            obj.name
            for obj in last.objs
            if obj.name not in (*self.inputs, *self.fixed)
            and trace.space.get(obj.name, obj) is trace.space.get(name)
            and (other := trace.before.binding(obj.name))
            and max(map(order_of, other.nodes)) < max(map(order_of, last.nodes))
        ]


def _relations(node: Node, name: str) -> list[object]:
    """The earlier assignments that one was made from, and the marks that a rerun would share."""
    if node.statement is None:
        return []
    reads = reads_of(ancestors([node], lambda read: read.name != name))
    made_from = [source for read in reads if read.name == name for source in read.sources]
    identity = node.statement.cell.identity
    return [*made_from, ("text", node.statement.text), *([("cell", identity)] if identity else [])]
