"""Columns that were added to an input, and estimated from all its rows.

    df["ratio"] = df.a / df.b
    df["z"] = df.a - df.a.mean()

An input is resampled as it stands. That is right for ``ratio``, which belongs to its row. But ``z``
is an estimated column: it holds the mean of the original rows, whose error no resample of it shows.
"""

from __future__ import annotations

import ast
from typing import NamedTuple

import pandas as pd

from jupyter_uq.history.graph import Extent, Node, Statement, ancestors, order_of, reads_of
from jupyter_uq.history.library_names import POOLS_ROWS
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.syntax import calls_in, columns_set_by, keyword_of, labels_in, last_word
from jupyter_uq.history.trace import Trace


class EstimatedColumn(NamedTuple):
    input: str
    key: str
    writers: list[Node]  # from the one that last made it anew


def estimated_columns(trace: Trace, lineage: Lineage) -> list[EstimatedColumn]:
    """Those that the cell may use, directly or by way of other values."""
    estimated: list[EstimatedColumn] = []
    for (name, key), writers in _writers(trace, lineage).items():
        if _is_left_behind(name, key, writers[-1], trace, lineage):
            continue
        nodes = _since_made(key, writers, lineage)
        labels = lineage.labels_behind(nodes)
        uses_an_estimated_column = any(other.key in labels for other in estimated)
        if uses_an_estimated_column or pools_an_input(lineage.behind(nodes), lineage):
            estimated.append(EstimatedColumn(name, key, nodes))
    used: list[EstimatedColumn] = []
    readers = trace.cell_nodes
    while estimated and readers:
        labels = lineage.labels_behind(readers)
        new = [column for column in estimated if column.key in labels and column not in used]
        used += new
        readers = [node for column in new for node in column.writers]
    return used


def _is_left_behind(name: str, key: str, writer: Node, trace: Trace, lineage: Lineage) -> bool:
    """Whether the input has since been loaded anew, and nothing that the cell reads used it."""
    makers = ancestors(trace.assignments(name)[-1].nodes)
    is_new = order_of(makers[0]) > order_of(writer) and all(
        r.name != name for r in reads_of(makers)
    )
    earlier = filter(trace.is_earlier, lineage.behind(trace.cell_nodes))
    return is_new and key not in labels_in(node.syntax for node in earlier)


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
    writers = _writers(trace, lineage)
    later = []
    for key in reversed(table.columns):
        since = [node for node in writers.get((name, key), ()) if order_of(node) > loaded]
        if not since or not _since_made(key, since[:1], lineage):
            break
        if order_of(since[0]) >= reader.order:
            later.append(key)
    return later[::-1]


def _writers(trace: Trace, lineage: Lineage) -> dict[tuple[str, str], list[Node]]:
    """The nodes that set each column of each input, in order."""
    found: dict[tuple[str, str], list[Node]] = {}
    for statement in trace.statements:
        for name, key in columns_set_by(statement.syntax):
            node = statement.nodes[0]
            if name in lineage.inputs and any(map(lineage.input_read_by, node.reads)):
                found.setdefault((name, key), []).append(node)
    return found


def _since_made(key: str, writers: list[Node], lineage: Lineage) -> list[Node]:
    """A column made from itself, as by ``fillna``, has lost what it was made from. It is data."""
    for place in reversed(range(len(writers))):
        syntax = writers[place].syntax
        if isinstance(syntax, ast.Assign):
            value = syntax.value
            if isinstance(syntax.targets[0], ast.Name) and isinstance(value, ast.Call):
                value = next(given.value for given in value.keywords if given.arg == key)
            sources = lineage.behind([writers[place]])[1:]
            if key not in labels_in([value, *(node.syntax for node in sources)]):
                return writers[place:]
    return []


def pools_an_input(nodes: list[Node], lineage: Lineage) -> bool:
    """Whether one of these takes a mean, a fit or the like of something that came from an input."""
    for node in nodes:
        for call in filter(pools, calls_in(node.syntax)):
            reads = node.reads_within(ast.walk(call))
            sources = [s for read in filter(lineage.follows, reads) for s in read.sources]
            reads += reads_of(lineage.behind(sources))
            if any(lineage.input_read_by(read) and read.extent is Extent.VALUES for read in reads):
                return True
    return False


def pools(node: ast.AST) -> bool:
    """Whether it is a call that combines rows: ``df.a.mean()``, but not ``df.mean(axis=1)``."""
    if not (isinstance(node, ast.Call) and POOLS_ROWS.fullmatch(last_word(node.func))):
        return False
    function = ast.unparse(node.func)
    is_a_scaling = function.endswith(".transform") and "groupby" not in function
    compares_arguments = function in ("min", "max") and len(node.args) > 1
    is_along_a_row = keyword_of(node, "axis") in (1, "columns")
    return not (is_a_scaling or compares_arguments or is_along_a_row or "Encoder(" in function)
