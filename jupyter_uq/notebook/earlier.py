"""A magic's cell as a model, in the light of the cells that ran before it.

With ``--upstream`` the statements that lead from the inputs to the cell become part of the model.
A cell that could give no sound interval is refused.
"""

from __future__ import annotations

import ast
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

from jupyter_uq.errors import UQError, listed
from jupyter_uq.history.derived import Derived
from jupyter_uq.history.excerpt import upstream_of
from jupyter_uq.history.graph import Extent
from jupyter_uq.history.kinds import Kind, kind_of, length_of
from jupyter_uq.history.of_cell import History, NotebookCell, Request, described
from jupyter_uq.models.cell import Cell, compile_cell
from jupyter_uq.models.upstream import NO_UPSTREAM

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


class Earlier:
    """Makes the ``model`` of a cell."""

    def __init__(self, shell: InteractiveShell, request: Request) -> None:
        self._shell, self._request = shell, request
        self.upstream = NO_UPSTREAM
        self.model = self._plain = self._model(request.cell, request.source)
        self.history = History(shell, request, self._plain.reach)
        if request.upstream and self.history.derivation:
            self.upstream = upstream_of(self.history.derivation, shell)
        if self.upstream.statements:
            above = "".join(f"# {each.place}\n{each.text}\n" for each in self.upstream.shown)
            self.model = self._model(request.cell, f"{above}\n{request.source}")
        self.model.history = self.history

    def _model(self, cell: Cell, source: str) -> NotebookCell:
        request, space = self._request, self._shell.user_ns
        fixed = [name for name in request.fixed if name in space]  # the rest are columns
        return NotebookCell(
            cell, source, space, request.inputs, request.quiet, fixed, self.upstream
        )

    @cached_property
    def checking_model(self) -> NotebookCell:
        """The upstream statements with no cell after them."""
        return self._model(compile_cell(self._shell, "", "0"), "")

    def check_uses(self, names: Collection[str]) -> None:
        """An input that the cell never reads would give an interval that leaves its error out."""
        self.model.check_inputs()
        unused = self.model.unused(names)
        if not unused:
            return
        opening = f"The cell never reads {listed(unused)} (unused-input)"
        values = [v for v in self.history.derived(Extent.VALUES) if set(v.inputs) & set(unused)]
        if values and not self._request.upstream:
            raise UQError(
                f"{opening}, only {described(values)}. Add --upstream to repeat the earlier "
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
        for value in self.history.derived(Extent.VALUES):
            read = space.get(value.name)
            is_data = kind_of(read) in (Kind.ARRAY, Kind.TABLE) and length_of(read) == rows
            if is_data and (replaced := [name for name in value.inputs if name in unread]):
                raise UQError(
                    f"The cell fits to {value.name}, but the fit would be scored on rows of "
                    f"{listed(replaced)}, which have not been through the same steps. Put those "
                    f"steps in a pipeline, or name {value.name} in place of {listed(replaced)}."
                )


def _ends_in_a_fit(code: str) -> bool:
    """A function of the cell's own can transform the rows that it is given."""
    *body, last = ast.parse(code).body
    output = last.value if isinstance(last, ast.Expr) else None
    defined = {statement.name for statement in body if isinstance(statement, ast.FunctionDef)}
    return not isinstance(output, ast.Lambda) and getattr(output, "id", None) not in defined
