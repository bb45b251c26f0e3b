"""What the cells that ran before mean for the one under a magic.

A value that they computed from the inputs gets a warning, or with ``--upstream`` is computed again
in each run.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.interrupts import held
from jupyter_uq.models.base import Finding, failed_check
from jupyter_uq.models.cell import Cell, compile_cell
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.upstream import NO_UPSTREAM
from jupyter_uq.notebook.history.derived import Derivation, Derived
from jupyter_uq.notebook.history.excerpt import upstream_of
from jupyter_uq.notebook.history.graph import Aspect
from jupyter_uq.notebook.history.kinds import Kind, kind_of, length_of
from jupyter_uq.notebook.history.log import Log
from jupyter_uq.notebook.history.overwritten import Overwrite, overwrites
from jupyter_uq.notebook.history.ranks import ranked_columns
from jupyter_uq.notebook.history.trace import Trace
from jupyter_uq.notebook.history.unnamed import simulated_inputs, unnamed_estimates
from jupyter_uq.tracebacks import plain_text

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

_MOST_LISTED = 30  # statements in a note; the result's source has them all


class Request(NamedTuple):
    """A cell, and what its magic's line says about running it."""

    cell: Cell
    source: str
    inputs: Sequence[str]
    fixed: Sequence[str]
    upstream: bool
    quiet: bool
    vouched: Sequence[str] = ()  # inputs that --fixed names: their earlier cleaning is accepted


class Earlier:
    """Makes the ``model`` of a cell, with the remarks that the history calls for."""

    def __init__(self, shell: InteractiveShell, request: Request) -> None:
        self._shell, self._request = shell, request
        self.upstream = NO_UPSTREAM
        self.model = self._plain = self._model(request.cell, request.source)
        self._derived: list[Derived] = []
        self.overwrites: list[Overwrite] = []
        self._of_inputs: list[Finding] = []
        self._unknown: list[Finding] = []  # what could not be found out
        self._in_doubt: Collection[str] = ()  # variables that unknown code may have computed
        self._estimated: list[str] = []
        if derivation := self._follow():
            self._derived = derivation.found
            if request.upstream:
                self._repeat(derivation)
            elif values := self._depending_on(Aspect.VALUES):
                self.model.remarks.append(_finding("derived", values))
        self.model.derived = frozenset(value.variable for value in self._derived)
        self.model.estimated = self._estimated
        self.model.remarks += [*self._of_inputs, *self._unknown]
        self._remark_on_overwrites()
        said = self.model.remarks or self.overwrites or self._estimated
        if request.upstream and not self.upstream.statements and not said:
            nothing = Finding("upstream/nothing", {"inputs": listed(request.inputs)})
            self.model.remarks.append(nothing)

    def _remark_on_overwrites(self) -> None:
        """Standardising is common and mostly harmless, so it is only information."""
        accepted = {*self._request.fixed, *self._request.vouched}
        left = [o for o in self.overwrites if accepted.isdisjoint((o.input, o.variable))]
        serious = [o for o in left if not o.only_rescales]
        if told := serious or left:
            facts = {
                "inputs": listed(dict.fromkeys(o.input for o in told)),
                "places": listed(dict.fromkeys(o.statement.place for o in told)),
                "names": list(dict.fromkeys(o.variable for o in told)),
            }
            entry = "derived/overwritten" if serious else "derived/rescaled"
            self.model.remarks.append(Finding(entry, facts))

    def _model(self, cell: Cell, source: str) -> CellModel:
        request, space = self._request, self._shell.user_ns
        fixed = [name for name in request.fixed if name in space]  # the rest are columns
        return CellModel(cell, source, space, request.inputs, request.quiet, fixed, self.upstream)

    @cached_property
    def checking_model(self) -> CellModel:
        """The upstream statements with no cell after them."""
        return self._model(compile_cell(self._shell, "", "0"), "")

    def _follow(self) -> Derivation | None:
        """None if the history cannot be read, which must not stop a cell that may be sound."""
        shell, request, reach = self._shell, self._request, self._plain.reach
        reached = reach.read & reach.variables.keys()
        # The trace would take a leftover for read as soon as the cell names the class that uses it.
        replaced = "".join(f"{name} = None\n" for name in sorted(reach.leftovers))
        derivation = None
        with held(), self._checking("whether the cell reads values that came from the inputs"):
            trace = Trace(
                Log.of(shell).so_far(),
                replaced + request.cell.text,
                shell.user_ns,
                request.inputs,
                reached,
                shell.transform_cell,
            )
            derivation = Derivation(trace, request.inputs, request.fixed)
        if derivation is None:
            self._doubt(reached, "the history could not be followed")
            return None
        with self._checking("what the notebook's scripts computed"):
            if in_doubt := derivation.in_doubt():
                places = listed(dict.fromkeys(each.place for each in in_doubt.values()))
                self._doubt(in_doubt, f"the history does not show what {places} ran")
                self._in_doubt = in_doubt.keys()
        with self._checking("whether an input was overwritten by a statistic of its own rows"):
            self.overwrites = list(overwrites(trace, derivation.lineage))
        with self._checking("how the inputs were made"):
            self._of_inputs = list(_on_inputs(derivation))
        with self._checking("whether the cell rests on data that are not named"):
            self._estimated = unnamed_estimates(derivation)
        return derivation

    @contextmanager
    def _checking(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._unknown.append(failed_check(what, error))

    def _doubt(self, names: Collection[str], reason: str) -> None:
        space, fixed = self._shell.user_ns, {*self._request.fixed, "get_ipython"}
        no_data = (Kind.LIBRARY, Kind.ASIDE)
        if doubted := sorted(
            n for n in names if kind_of(space[n]) not in no_data and n not in fixed
        ):
            facts = {"variables": listed(doubted), "names": doubted, "reason": reason}
            self._unknown.append(Finding("no-history", facts))

    def _repeat(self, derivation: Derivation) -> None:
        self.upstream = upstream_of(derivation, self._shell)
        shown = self.upstream.shown
        if self.upstream.statements:
            above = "".join(f"# {each.place}\n{each.text}\n" for each in shown)
            self.model = self._model(self._request.cell, f"{above}\n{self._request.source}")
        if shown:
            lines = [f"{each.place}: {_on_one_line(each.text)}" for each in shown[:_MOST_LISTED]]
            if len(shown) > _MOST_LISTED:
                lines.append(f"{len(shown) - _MOST_LISTED:,} more")
            facts = {"count": counted(len(shown), "statement"), "listing": "; ".join(lines)}
            self.model.remarks.append(Finding("upstream", facts))
        if names := self.upstream.unchecked:
            self._unknown.append(Finding("unchecked/upstream", {"variables": listed(names)}))
        unexplained = derivation.trace.unexplained().difference(self._in_doubt)
        self._doubt(unexplained, "no cell in the kernel's history assigns that")

    def _depending_on(self, aspect: Aspect) -> list[Derived]:
        return [value for value in self._derived if value.aspect is aspect]

    @property
    def depends_on_plan(self) -> bool:
        """Whether ``planned.py`` has anything to settle."""
        return bool(self.upstream.shown or self._sizes)

    @property
    def _sizes(self) -> list[Derived]:
        return [] if self._request.upstream else self._depending_on(Aspect.SIZE)

    def remark_on_sizes(self, methods: Sequence[str]) -> None:
        """``n = len(x)`` is right for a resample, but not for these methods."""
        if methods and self._sizes:
            entry, facts = _finding("derived/size", self._sizes)
            self.model.remarks.append(Finding(entry, {**facts, "methods": methods}))

    def check_uses(self, names: Collection[str]) -> None:
        """An input that the cell never reads would give an interval that leaves its error out."""
        self.model.check_inputs()
        unused = self.model.unused(names)
        if not unused:
            return
        opening = f"The cell never reads {listed(unused)} (unused-input)"
        values = [v for v in self._depending_on(Aspect.VALUES) if set(v.inputs) & set(unused)]
        if values and not self._request.upstream:
            raise UQError(
                f"{opening}, only {_described(values)}. Add --upstream to repeat the earlier "
                f"statements in each run.{self._or_name(values)}"
            )
        advice = (
            "If it uses a value that was computed from the data earlier, move that step into the "
            "cell, or name that variable instead."
        )
        if self._request.fixed:
            advice = f"What --fixed names is a constant. {advice}"
        raise UQError(f"{opening}, so resampling would change nothing. {advice}")

    def _or_name(self, values: list[Derived]) -> str:
        """The other remedy, where what the cell reads has a row for each row of its inputs."""
        space = self._shell.user_ns
        for value in values:
            arrays = [space.get(name) for name in (value.name, *value.inputs)]
            if any(kind_of(each) not in (Kind.ARRAY, Kind.TABLE) for each in arrays):
                return ""
            if len({length_of(each) for each in arrays}) > 1:
                return ""
        names = listed(dict.fromkeys(value.name for value in values))
        inputs = listed(dict.fromkeys(name for value in values for name in value.inputs))
        return f" Or name {names} in place of {inputs}, if no row was computed from other rows."

    def check_predictor(self) -> None:
        """A predictor is scored on the inputs as they are named, not as a cell transformed them."""
        request, space = self._request, self._shell.user_ns
        if not request.upstream or not _ends_in_a_fit(request.cell.text):
            return
        unread, rows = self._plain.unused(request.inputs), length_of(space[request.inputs[0]])
        for value in self._depending_on(Aspect.VALUES):
            read = space.get(value.name)
            is_data = kind_of(read) in (Kind.ARRAY, Kind.TABLE) and length_of(read) == rows
            if is_data and (replaced := [name for name in value.inputs if name in unread]):
                raise UQError(
                    f"The cell fits to {value.name}, but the fit would be scored on rows of "
                    f"{listed(replaced)}, which have not been through the same steps. Put those "
                    f"steps in a pipeline, or name {value.name} in place of {listed(replaced)}."
                )


def _on_inputs(derivation: Derivation) -> Iterator[Finding]:
    """What the making of the inputs themselves leaves out."""
    trace, lineage = derivation.trace, derivation.lineage
    for source in simulated_inputs(trace, lineage):
        yield Finding("simulated-input", source._asdict())
    if ranked := list(ranked_columns(trace, lineage)):
        facts = {
            "columns": listed(f'{each.input}["{each.key}"]' for each in ranked),
            "places": listed(dict.fromkeys(each.statement.place for each in ranked)),
            "names": [each.key for each in ranked],
        }
        yield Finding("derived/ranked", facts)


def _ends_in_a_fit(code: str) -> bool:
    """A function of the cell's own can transform the rows that it is given."""
    *body, last = ast.parse(code).body
    output = last.value if isinstance(last, ast.Expr) else None
    defined = {statement.name for statement in body if isinstance(statement, ast.FunctionDef)}
    return not isinstance(output, ast.Lambda) and getattr(output, "id", None) not in defined


def _finding(entry: str, values: list[Derived]) -> Finding:
    return Finding(entry, {"values": _described(values), "names": [v.variable for v in values]})


def _described(values: list[Derived]) -> str:
    def one(value: Derived) -> str:
        size = "the size of " if value.aspect is Aspect.SIZE else ""
        return (
            f"{value.name} (computed from {size}{listed(value.inputs)} in {value.statement.place})"
        )

    return listed(map(one, values))


def _on_one_line(code: str) -> str:
    return plain_text(" ⏎ ".join(line.strip() for line in code.splitlines()), 200)
