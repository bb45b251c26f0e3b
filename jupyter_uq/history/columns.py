"""Columns that were added to an input, and estimated from all its rows.

An input is resampled as it stands. That is right for ``df["ratio"] = df.a / df.b``, which belongs
to its row. But ``df["score"] = fit.predict(df)`` holds a fit to the original rows, whose error no
resample of the finished column shows.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from jupyter_uq.history import library_names
from jupyter_uq.history.expressions import key_of
from jupyter_uq.history.graph import (
    Extent,
    Node,
    Statement,
    ancestors,
    last_word,
    order_of,
)
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.trace import Trace


class EstimatedColumn(NamedTuple):
    input: str
    key: str
    writers: list[Node]  # from the one that last made it anew


def estimated_columns(trace: Trace, lineage: Lineage) -> list[EstimatedColumn]:
    """Those that the cell may use, directly or by way of other values."""
    added = {
        place: _since_made(place[1], nodes, lineage) for place, nodes in _writers(trace, lineage)
    }
    estimated: list[EstimatedColumn] = []
    for (name, key), nodes in added.items():
        upstream = ancestors(nodes, lineage.follows)
        named = words_in(upstream)
        if pools_an_input(upstream, lineage) or any(other.key in named for other in estimated):
            estimated.append(EstimatedColumn(name, key, nodes))
    used: list[EstimatedColumn] = []
    readers = list(trace.cell_nodes)
    while estimated:
        named = words_in(ancestors(readers, lineage.follows))
        new = [column for column in estimated if column.key in named and column not in used]
        if not new:
            break
        used += new
        readers += [node for column in new for node in column.writers]
    return used


def later_columns(trace: Trace, lineage: Lineage, name: str, reader: Statement) -> list[str]:
    """The columns that an input has now, and did not have when a statement read it.

    ``X = df.drop(columns="y")`` must not see the predictions that were put into ``df`` afterwards.
    New columns come last, which tells them from old ones that were written over.
    """
    table = trace.space.get(name)
    if not isinstance(table, pd.DataFrame):
        return []
    loaded = -1  # when it was last made from scratch
    for binding in trace.assignments(name):
        node = binding.nodes[0]
        if order_of(node) < reader.order and not any(read.name == name for read in node.reads):
            loaded = order_of(node)
    written = {key: nodes for (owner, key), nodes in _writers(trace, lineage) if owner == name}
    later = []
    for key in reversed(table.columns):
        since = [node for node in written.get(key, ()) if order_of(node) > loaded]
        if not since or not _since_made(key, since[:1], lineage):
            break
        if order_of(since[0]) >= reader.order:
            later.append(key)
    return later[::-1]


def _writers(trace: Trace, lineage: Lineage) -> Iterable[tuple[tuple[str, str], list[Node]]]:
    found: dict[tuple[str, str], list[Node]] = {}
    for statement in trace.statements:
        for name, key in columns_set_by(statement.syntax):
            node = statement.nodes[0]
            if name in lineage.inputs and any(map(lineage.input_read_by, node.reads)):
                found.setdefault((name, key), []).append(node)
    return found.items()


def columns_set_by(syntax: ast.stmt) -> Iterator[tuple[str, str]]:
    match syntax:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Attribute(ast.Name(old), method), _, given)):
            if old == name and method in ("assign", "with_columns"):
                yield from ((name, keyword.arg) for keyword in given if keyword.arg)
        case ast.Assign([ast.Subscript(whole, index)]) | ast.AugAssign(ast.Subscript(whole, index)):
            if isinstance(whole, ast.Attribute) and whole.attr == "loc":
                whole = whole.value
            keys = index.elts if isinstance(index, ast.List) else [index]
            if isinstance(whole, ast.Name):
                yield from ((whole.id, key) for key in map(key_of, keys) if key)


def _since_made(key: str, writers: list[Node], lineage: Lineage) -> list[Node]:
    """A column made from itself, as by ``fillna``, has lost what it was made from. It is data."""
    for place in reversed(range(len(writers))):
        syntax = writers[place].syntax
        if isinstance(syntax, ast.Assign):
            value = syntax.value
            if isinstance(syntax.targets[0], ast.Name) and isinstance(value, ast.Call):
                value = next(given.value for given in value.keywords if given.arg == key)
            sources = ancestors(writers[place : place + 1], lineage.follows)[1:]
            if key not in words_in([Node(None, value), *sources]):
                return writers[place:]
    return []


def pools_an_input(nodes: list[Node], lineage: Lineage) -> bool:
    """Whether one of these takes a mean, a fit or the like of something that came from an input."""
    for node in nodes:
        if node.syntax is None or isinstance(node.syntax, ast.FunctionDef | ast.ClassDef):
            continue
        for call in filter(pools, ast.walk(node.syntax)):
            names = {inner.id for inner in ast.walk(call) if isinstance(inner, ast.Name)}
            reads = [read for read in node.reads if not read.name or read.name in names]
            sources = [s for read in filter(lineage.follows, reads) for s in read.sources]
            reads += [read for each in ancestors(sources, lineage.follows) for read in each.reads]
            if any(lineage.input_read_by(read) and read.extent is Extent.VALUES for read in reads):
                return True
    return False


def pools(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call) or not library_names.POOLS_ROWS.fullmatch(
        last_word(node.func)
    ):
        return False
    function = ast.unparse(node.func)
    if function.endswith(".transform") and "groupby" not in function:
        return False  # a scaler's, which treats each row alone
    if function in ("min", "max") and len(node.args) > 1:
        return False
    along_a_row = any(
        given.arg == "axis" and getattr(given.value, "value", None) in (1, "columns")
        for given in node.keywords
    )
    return not along_a_row and "Encoder(" not in function


def words_in(nodes: Iterable[Node]) -> set[str]:
    """The attributes and the strings in some code, and the words inside those strings."""
    found: set[str] = set()
    for node in nodes:
        for inner in ast.walk(node.syntax) if node.syntax else ():
            if isinstance(inner, ast.Attribute):
                found.add(inner.attr)
            elif isinstance(inner, ast.Constant) and isinstance(inner.value, str):
                found.update([inner.value, *re.findall(r"\w+", inner.value)])
    return found
