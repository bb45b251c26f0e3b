"""A magic's cell as a model, in the light of the cells that ran before it.

With ``--upstream``, or if nothing else would bring an input to the cell, the statements that lead
there become part of the model. A cell that could give no sound interval is refused.
"""

from __future__ import annotations

import ast
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

from jupyter_uq.errors import UQError, listed
from jupyter_uq.history.excerpt import upstream_of
from jupyter_uq.history.graph import Extent, reads_of
from jupyter_uq.history.kinds import Kind, kind_of, length_of
from jupyter_uq.history.of_cell import History, NotebookCell, Request, described
from jupyter_uq.models.cell import Cell, compile_cell
from jupyter_uq.models.upstream import NO_UPSTREAM

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


class Earlier:
    """Makes the ``model`` of a cell, which has to read the ``needed`` inputs."""

    def __init__(
        self, shell: InteractiveShell, request: Request, needed: Collection[str] = ()
    ) -> None:
        self._shell, self._request = shell, request
        self.upstream = NO_UPSTREAM
        self.model = self._plain = self._model(request.cell, request.source)
        self.history = History(shell, request, self._plain.reach)
        self._check_loaded_once()
        reason = "" if request.upstream else self._reason_to_repeat(needed)
        if (request.upstream or reason) and self.history.derivation:
            self._request = self.history.request = request._replace(upstream=True)
            try:
                self.upstream = upstream_of(self.history.derivation, shell)
            except UQError as error:
                raise UQError(f"{reason}{error}") from None
        if self.upstream.statements:
            above = "".join(f"# {each.place}\n{each.text}\n" for each in self.upstream.shown)
            self.model = self._model(request.cell, f"{above}\n{request.source}")
        self.model.history = self.history

    def _reason_to_repeat(self, needed: Collection[str]) -> str:
        """Values that are all the cell has of an input, or that its own loading computed."""
        unused = set(self._plain.unused(needed))
        values = [
            value
            for value in self.history.derived(Extent.VALUES)
            if unused.intersection(value.inputs) or value.statement.cell is self._request.loading
        ]
        return f"The cell reads {described(values)}, so it needs --upstream. " if values else ""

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
        advice = (
            "If it uses a value that was computed from the data earlier, move that step into the "
            "cell, or name that variable instead."
        )
        if self._request.fixed:
            advice = f"What --fixed names is a constant. {advice}"
        raise UQError(
            f"The cell never reads {listed(unused)} (unused-input), so resampling would change "
            f"nothing. {advice}"
        )

    def _check_loaded_once(self) -> None:
        """A second loading would replace each run's resample."""
        if not (self._request.loading and (derivation := self.history.derivation)):
            return
        lineage = derivation.lineage
        for statement in filter(None, (node.statement for node in derivation.trace.cell_nodes)):
            if names := [name for name in statement.binds if name in lineage.inputs]:
                reads = reads_of(lineage.behind(statement.nodes))
                if not any(map(lineage.input_read_by, reads)):
                    raise UQError(
                        f"The cell loads {listed(names)} a second time, which would replace each "
                        "resample. Give the second data a name of their own, and name them too."
                    )

    def check_predictor(self) -> None:
        """A predictor is scored on the inputs as they are named, not as a cell transformed them."""
        request, space = self._request, self._shell.user_ns
        if not request.cell.gives_value:
            raise UQError("The cell does not end in a value. End it with the fitted predictor.")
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
