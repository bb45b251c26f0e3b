"""Tell what an input is compared with from a predictor that the input only judges.

In ``abs(test - guess).mean()`` the input ``test`` judges ``guess`` as it is, so the data that it
was learnt from add no error. In ``treat.mean() - baseline`` they do. So the answer is followed
back, but not into a loss or a prediction that is computed for each row of an input.
"""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import partial

from jupyter_uq.history.columns import pools
from jupyter_uq.history.graph import (
    Extent,
    Node,
    Obj,
    Read,
    ancestors,
    order_of,
    reachable,
    reads_of,
    union,
)
from jupyter_uq.history.kinds import Kind, kind_of
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.syntax import is_compound, last_word
from jupyter_uq.history.trace import Trace
from jupyter_uq.models.reach.ownership import package_of


def outside_predictions(trace: Trace, lineage: Lineage) -> dict[Node, list[ast.AST]]:
    """The code behind the cell's answer, less what only makes a predictor for the input's rows."""
    behind = lineage.behind(trace.cell_nodes)
    rows = _Rows(behind, lineage)

    def judges(node: Node, part: ast.AST) -> bool:
        return _is_loss_or_prediction(part, trace) and rows.reach(node, part)

    outside = {node: _walk_until(partial(judges, node), node.syntax) for node in behind}
    direct = {id(read) for node in behind for read in _reads_within(node, outside[node])}
    sources = {source for read in reads_of(behind) for source in read.sources}
    ends = [node for node in trace.cell_nodes if node not in sources]
    reached = ancestors(ends, lambda read: id(read) in direct and lineage.follows(read))
    return {node: outside[node] for node in reached}


class _Rows:
    """Where an input's rows are still apart: in ``test - guess``, but not in ``test.mean()``."""

    def __init__(self, nodes: list[Node], lineage: Lineage) -> None:
        self._lineage = lineage
        self._row_wise: set[Node] = set()
        count = -1
        while count != len(self._row_wise):  # a loop can hand rows back to an earlier line
            count = len(self._row_wise)
            for node in sorted(set(nodes) - self._row_wise, key=order_of):
                if self.reach(node, node.syntax):
                    self._row_wise.add(node)

    def reach(self, node: Node, part: ast.AST | None) -> bool:
        """Whether they come to this part of a node's code, other than through a mean or a fit."""
        reads = _reads_within(node, _walk_until(pools, part))
        return any(self._gives_rows(read) for read in reads if read.extent is Extent.VALUES)

    def _gives_rows(self, read: Read) -> bool:
        if self._lineage.input_read_by(read):
            return True
        return self._lineage.follows(read) and not self._row_wise.isdisjoint(read.sources)


def _is_loss_or_prediction(part: ast.AST, trace: Trace) -> bool:
    match part:
        case ast.BinOp(_, ast.MatMult()) | ast.BinOp(_, ast.Pow(), ast.Constant(2)):
            return True
        case ast.Compare(_, [ast.Eq() | ast.NotEq()]):
            return True
        case ast.Call(function) if last_word(function) in ("abs", "square"):
            return True
        case ast.Call(ast.Name(name) | ast.Attribute(ast.Name(name)), [_, *_]):
            called = trace.space.get(name)
            is_a_metric = package_of(getattr(called, "__module__", "")) == "sklearn"
            return is_a_metric or kind_of(called) is Kind.OBJECT  # as in model.predict(X)
    return False


def _walk_until(stops: Callable[[ast.AST], bool], syntax: ast.AST | None) -> list[ast.AST]:
    """As ``ast.walk``, without the parts that it stops at. A block's lines have their own nodes."""
    if syntax is None or is_compound(syntax) or stops(syntax):
        return []
    found = [syntax]
    for part in found:
        found += [inner for inner in ast.iter_child_nodes(part) if not stops(inner)]
    return found


def _reads_within(node: Node, parts: list[ast.AST]) -> list[Read]:
    """A node's reads, less those that only the rest of its code makes.

    The trace takes a prediction to refer to its model, so in ``model.predict(X).mean()`` the mean
    seems to read the model too. A library's object counts only if a variable here leads to it.
    """
    within = node.reads_within(parts)
    named = set(reachable(union(*(read.objs for read in within if read.name))))

    def counts(obj: Obj | None) -> bool:
        return obj is None or obj.kind is not Kind.OBJECT or obj in named

    return [read for read in within if counts(read.content)]
