"""Columns that were filled in down a sorted table, such as ranks or a survival curve.

Each value depends on the rows above it, and stays as it is when a resample changes those. Repeating
the statement would not mend that, since a resample is no longer sorted.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note, listed
from jupyter_uq.history.graph import Statement
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.syntax import (
    assigns,
    calls_in,
    columns_set_by,
    is_compound,
    labels_in,
    last_word,
)
from jupyter_uq.history.trace import Trace

_RUNNING = re.compile(r"cum_?(sum|prod|count|max|min)|expanding|a?range|index")


class Ranked(NamedTuple):
    input: str
    key: str
    statement: Statement


@check(Stage.CELL, "whether a column was filled in down a sorted input")
def ranks(evidence: Evidence) -> Iterator[Note]:
    derivation = evidence.history.derivation
    if derivation and (ranked := list(_ranked_columns(derivation.trace, derivation.lineage))):
        yield note(
            "derived/ranked",
            columns=listed(f'{each.input}["{each.key}"]' for each in ranked),
            places=listed(dict.fromkeys(each.statement.place for each in ranked)),
            names=[each.key for each in ranked],
        )


def _ranked_columns(trace: Trace, lineage: Lineage) -> Iterator[Ranked]:
    """Those that the cell uses, and does not fill in again."""
    if not any("sort" in statement.cell.source for statement in trace.statements):
        return
    used = lineage.labels_behind(trace.cell_nodes)
    remade = {key for node in trace.cell_nodes for _, key in columns_set_by(node.syntax)}
    for name in lineage.inputs:
        for column in _since_sorted(name, trace):
            if column.key in used - remade - lineage.fixed:
                yield column


def _since_sorted(name: str, trace: Trace) -> list[Ranked]:
    found: dict[str, Ranked] = {}
    is_sorted = False
    for statement in trace.statements:
        if is_compound(statement.syntax) or not assigns(statement.syntax, name):
            continue
        calls = calls_in(statement.syntax)
        reads_itself = any(read.name == name for read in statement.nodes[0].reads)
        if name in statement.binds and not reads_itself:
            found, is_sorted = {}, False
        if sorts := [call for call in calls if last_word(call.func) in ("sort_values", "sort")]:
            is_sorted = not _is_by_time(sorts[0], trace.space.get(name))
        said = labels_in([statement.syntax]) | {last_word(call.func) for call in calls}
        depends_on_order = any(map(_RUNNING.fullmatch, said)) or said & found.keys()
        if is_sorted and depends_on_order:
            for owner, key in columns_set_by(statement.syntax):
                if owner == name:
                    found[key] = Ranked(name, key, statement)
    return list(found.values())


def _is_by_time(sort: ast.Call, table: object) -> bool:
    """In a series, a row number or a running total belongs to its row."""
    if not isinstance(table, pd.DataFrame):
        return False
    keys = labels_in([*sort.args, *sort.keywords])
    flat = table.reset_index(allow_duplicates=True)  # the key may have become the index since
    return any(_are_times(column.dropna()) for key, column in flat.items() if key in keys)


def _are_times(column: pd.Series) -> bool:
    """Dates, also as text, or equal steps such as years."""
    if column.dtype.kind in "iuf":
        steps = np.diff(np.sort(column.to_numpy(float)))
        return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0]))
    held = pd.api.types.infer_dtype(column)
    if held == "string":
        dates = pd.to_datetime(column, errors="coerce", format="ISO8601", utc=True)
        return bool(dates.notna().all())
    return held.startswith(("date", "period"))
