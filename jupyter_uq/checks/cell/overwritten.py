"""Inputs that were written over with a statistic of their own rows.

After ``df["v"] = df.v.fillna(df.v.mean())`` every resample holds the one mean, whose error no run
shows. The raw values are gone, so this can be reported but not rebuilt.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.containers import columns_of
from jupyter_uq.errors import Note, listed
from jupyter_uq.history.columns import pools_an_input
from jupyter_uq.history.graph import Node, Statement, reads_of
from jupyter_uq.history.lineage import Lineage
from jupyter_uq.history.of_cell import History
from jupyter_uq.history.syntax import (
    assigns,
    columns_set_by,
    is_compound,
    labels_in,
    last_word,
    walk,
)
from jupyter_uq.history.trace import Trace

_FILLS_OR_TRIMS = re.compile(
    r"fillna|fill_null|fill_nan|nan_to_num|where|mask|clip|between|query|replace|minimum|maximum"
    r"|isna|isnull|isnan"
)
_AGGREGATES = {"groupby", "group_by", "resample", "pivot_table"}


class Overwrite(NamedTuple):
    input: str
    variable: str  # what --fixed takes: the column, or else the input
    statement: Statement
    only_rescales: bool  # no value was filled in, capped or dropped


@check(Stage.CELL, "whether an input was overwritten by a statistic of its own rows")
def overwritten_inputs(evidence: Evidence) -> Iterator[Note]:
    """Standardising is common and mostly harmless, so it is only information."""
    request = evidence.history.request
    accepted = {*request.fixed, *request.vouched}
    left = [o for o in overwrites(evidence.history) if accepted.isdisjoint((o.input, o.variable))]
    serious = [o for o in left if not o.only_rescales]
    if told := serious or left:
        yield note(
            "derived/overwritten" if serious else "derived/rescaled",
            inputs=listed(dict.fromkeys(o.input for o in told)),
            places=listed(dict.fromkeys(o.statement.place for o in told)),
            names=list(dict.fromkeys(o.variable for o in told)),
        )


def overwrites(history: History) -> Iterator[Overwrite]:
    """Those since each input was last loaded, unless the cell uses only other columns."""
    if history.derivation is None:
        return
    trace, lineage = history.derivation.trace, history.derivation.lineage
    used = lineage.labels_behind(trace.cell_nodes)
    for name in lineage.inputs:
        for statement in _changes_since_loaded(name, trace, lineage):
            columns = set(map(str, columns_of(trace.space.get(name))))
            steps = lineage.behind(statement.nodes)
            if not pools_an_input(steps, lineage):
                continue
            fills = _fills_or_trims(steps, trace)
            labels = labels_in(node.syntax for node in steps)
            aggregates = labels & _AGGREGATES and "transform" not in labels
            if aggregates and not fills:
                continue  # the totals are the new rows
            keys = _columns_set(statement)
            for key in keys:
                may_be_used = key in used or not used & columns
                if may_be_used and _is_made_from_itself(key, statement, steps):
                    yield Overwrite(name, key, statement, not fills)
            if not keys:
                yield Overwrite(name, name, statement, not fills)


def _columns_set(statement: Statement) -> list[str]:
    """A bare call sets those that its helper does."""
    is_a_call = isinstance(statement.syntax, ast.Expr)
    steps = [node.syntax for node in statement.nodes] if is_a_call else [statement.syntax]
    return [key for step in steps for _, key in columns_set_by(step)]


def _changes_since_loaded(name: str, trace: Trace, lineage: Lineage) -> list[Statement]:
    found: list[Statement] = []
    for statement in trace.statements:
        changes_it = any(lineage.input_objs.get(obj) == name for obj in statement.changes)
        if is_compound(statement.syntax) or not (changes_it or assigns(statement.syntax, name)):
            continue
        steps = lineage.behind(statement.nodes)
        if any(lineage.input_read_by(read) == name for read in reads_of(steps)):
            found.append(statement)
        elif name in statement.binds:
            found.clear()
    return found


def _is_made_from_itself(key: str, statement: Statement, steps: list[Node]) -> bool:
    """A new column can be computed again, and is left to ``columns.py``."""
    if not isinstance(statement.syntax, ast.Assign):
        return True
    earlier = [node.syntax for node in steps if node.statement is not statement]
    return key in labels_in([statement.syntax.value, *earlier])


def _fills_or_trims(steps: list[Node], trace: Trace) -> bool:
    for node in steps:
        for inner in walk(node.syntax):
            word = last_word(inner)
            if isinstance(inner, ast.Compare) or _FILLS_OR_TRIMS.fullmatch(word):
                return True
            if "Imputer" in word or "Imputer" in type(trace.space.get(word)).__name__:
                return True
    return False
