"""Tell what an input is compared with from a predictor that the input only judges."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Iterable
from functools import partial

from jupyter_uq.history.columns import pools
from jupyter_uq.history.graph import (
    Extent,
    Node,
    Obj,
    Read,
    ancestors,
    last_word,
    order_of,
    reachable,
)
from jupyter_uq.history.kinds import Kind, kind_of
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.trace import Trace
from jupyter_uq.models.reach.ownership import package_of


def outside_predictions(trace: Trace, lineage: Lineage) -> dict[Node, list[ast.AST]]:
    """The code behind the cell's answer, less what only makes a predictor for the input's rows.

    In ``abs(test - guess).mean()`` the input judges ``guess`` as it is, so the data that it was
    learnt from add no error. In ``treat.mean() - baseline`` they do.
    """
    behind = ancestors(trace.cell_nodes, lineage.follows)
    rows: set[Node] = set()  # these compute something for each row of an input

    def has_rows(node: Node, part: ast.AST | None) -> bool:
        return any(
            lineage.input_read_by(read)
            or (lineage.follows(read) and rows.intersection(read.sources))
            for read in _reads_within(node, _walk_until(pools, part))
            if read.extent is Extent.VALUES
        )

    count = -1
    while count != len(rows):
        count = len(rows)
        for node in sorted(set(behind) - rows, key=order_of):
            if has_rows(node, node.syntax):
                rows.add(node)

    def judges(node: Node, part: ast.AST) -> bool:
        return _is_loss_or_prediction(part, trace) and has_rows(node, part)

    outside = {node: _walk_until(partial(judges, node), node.syntax) for node in behind}
    direct = {id(read) for node in behind for read in _reads_within(node, outside[node])}
    sources = {source for node in behind for read in node.reads for source in read.sources}
    ends = [node for node in trace.cell_nodes if node not in sources]
    reached = ancestors(ends, lambda read: id(read) in direct and lineage.follows(read))
    return {node: outside[node] for node in reached}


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
    if syntax is None or isinstance(getattr(syntax, "body", None), list) or stops(syntax):
        return []
    found = [syntax]
    for part in found:
        found += [inner for inner in ast.iter_child_nodes(part) if not stops(inner)]
    return found


def _reads_within(node: Node, parts: list[ast.AST]) -> list[Read]:
    """A node's reads, less those that only the rest of its code makes."""
    inside = _loaded(parts)
    elsewhere = _loaded(ast.walk(node.syntax) if node.syntax else ()) - inside
    variables = {read.name for read in node.reads}
    locals_count = bool(inside - variables) or not elsewhere - variables  # they have no names here

    def held_by(names: set[str]) -> set[Obj]:
        return {t for read in node.reads if read.name in names for t in reachable(read.objs)}

    held_inside, held_elsewhere = held_by(inside), held_by(elsewhere)

    def counts(read: Read) -> bool:
        if read.name:
            return read.name not in elsewhere
        if read.content is None:
            return locals_count
        # The trace takes a prediction to hold its model, so whatever uses the one reads the other.
        is_apart = read.content in held_elsewhere or read.content.kind is Kind.OBJECT
        return read.content in held_inside or (locals_count and not is_apart)

    return list(filter(counts, node.reads))


def _loaded(parts: Iterable[ast.AST]) -> set[str]:
    names = (part for part in parts if isinstance(part, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)} - vars(builtins).keys()
