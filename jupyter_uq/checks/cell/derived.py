"""Checks on values that earlier cells computed from the inputs, and on their rebuilding."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.offering import tried
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note, UQError, counted, listed
from jupyter_uq.history.derived import Derived
from jupyter_uq.history.graph import Extent
from jupyter_uq.history.kinds import Kind, kind_of
from jupyter_uq.history.of_cell import History, described
from jupyter_uq.history.path import UpstreamPath
from jupyter_uq.planning.plan import Plan
from jupyter_uq.tracebacks import plain_text

_MOST_LISTED = 30  # statements in a note; the result's source has them all
_LONGEST_STATEMENT = 200  # characters, for the same reason


@check(Stage.CELL, "whether the cell reads values that came from the inputs")
def derived_values(evidence: Evidence) -> Iterator[Note]:
    history = evidence.history
    if history.failure:
        raise history.failure
    if history.request.upstream:
        return
    if values := history.derived(Extent.VALUES):
        yield tried(_derived("derived", values), lambda _: _refusal_of_upstream(history))
    # ``n = len(x)`` is right for a resample, but not for every method.
    sizes = history.derived(Extent.SIZE)
    if sizes and evidence.has_data and (methods := _changing_size(evidence.spec.plan)):
        yield _derived("derived/size", sizes, methods)


def _refusal_of_upstream(history: History) -> str:
    assert history.derivation
    try:
        UpstreamPath(history.derivation)
    except UQError as error:
        return str(error)
    return ""


def _derived(entry: str, values: list[Derived], methods: Collection[str] = ()) -> Note:
    names = [value.variable for value in values]
    return note(entry, methods=methods, values=described(values), names=names)


def _changing_size(plan: Plan) -> list[str]:
    """The methods whose runs get another number of rows than the data have."""
    clusters_are_uneven = any(
        rows % math.prod(group.levels or [group.units])
        for group in plan.problem.groups
        if group.clustered
        for rows in group.lengths or [group.rows]
    )
    return [
        method
        for method, grids in plan.methods.items()
        if clusters_are_uneven or any(grid.design.uses_fewer_rows for grid in grids)
    ]


@check(Stage.CELL, "whether the history shows where the cell's variables came from")
def unknown_origins(evidence: Evidence) -> Iterator[Note]:
    history, derivation = evidence.history, evidence.history.derivation
    if derivation is None:
        yield from _no_history(history, history.reached, "the history could not be followed")
        return
    if in_doubt := derivation.in_doubt():
        places = listed(dict.fromkeys(each.place for each in in_doubt.values()))
        yield from _no_history(history, in_doubt, f"the history does not show what {places} ran")
    if history.request.upstream:
        unexplained = derivation.trace.unexplained() - in_doubt.keys()
        yield from _no_history(history, unexplained, "no cell in the kernel's history assigns that")


def _no_history(history: History, names: Collection[str], reason: str) -> Iterator[Note]:
    names = set(names) - {*history.request.fixed, "get_ipython"}
    no_data = (Kind.LIBRARY, Kind.TRANSIENT)
    if doubted := sorted(name for name in names if kind_of(history.space[name]) not in no_data):
        yield note("no-history", variables=listed(doubted), names=doubted, reason=reason)


@check(Stage.CELL, "which statements each run repeats")
def repeated_statements(evidence: Evidence) -> Iterator[Note]:
    upstream = evidence.cell.upstream
    if shown := upstream.shown:
        lines = [f"{each.place}: {_on_one_line(each.text)}" for each in shown[:_MOST_LISTED]]
        if len(shown) > _MOST_LISTED:
            lines.append(f"{len(shown) - _MOST_LISTED:,} more")
        yield note("upstream", count=counted(len(shown), "statement"), listing="; ".join(lines))
    if upstream.unchecked:
        yield note("unchecked/upstream", variables=listed(upstream.unchecked))
    if not evidence.history.has_run_to_check:
        yield note("upstream/unchecked")


def _on_one_line(code: str) -> str:
    return plain_text(" ⏎ ".join(line.strip() for line in code.splitlines()), _LONGEST_STATEMENT)


@check(
    Stage.CELL,
    "whether --upstream is needed",
    unless=["derived", "no-history", "not-resampled", "simulated-input", "check-failed"],
)
def nothing_to_repeat(evidence: Evidence) -> Iterator[Note]:
    request = evidence.history.request
    if request.upstream and not evidence.cell.upstream.statements:
        yield note("upstream/nothing", inputs=listed(request.inputs))
