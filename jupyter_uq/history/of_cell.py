"""What the history means for the cell under a magic.

    centre = x.mean()
    %%uq x  on  abs(x - centre).mean()

Here the cell reads ``centre``, which is derived from the values of the input ``x``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from jupyter_uq.errors import listed
from jupyter_uq.history.derived import Derivation, Derived
from jupyter_uq.history.graph import Extent
from jupyter_uq.history.log import Executed, Log
from jupyter_uq.history.trace import Trace
from jupyter_uq.models.cell import Cell
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.reach.walk import Reach

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


class Request(NamedTuple):
    """A cell, and what its magic's line says about running it."""

    cell: Cell
    source: str
    inputs: Sequence[str]
    fixed: Sequence[str]
    upstream: bool
    quiet: bool
    vouched: Sequence[str] = ()  # inputs that --fixed names: their earlier cleaning is accepted
    loading: Executed | None = None  # the cell's first lines, which made the inputs and ran once


class History:
    """The history, traced up to a cell that has this reach.

    Attributes
    ----------
    reached : set of str
        The variables that the cell reads.
    derivation : Derivation or None
        None if the history could not be followed, which must not stop a cell that may be sound.
    failure : Exception or None
        Why it could not.
    has_run_to_check : bool
        Whether the budget leaves a run in which to check what ``--upstream`` rebuilds.
    """

    def __init__(self, shell: InteractiveShell, request: Request, reach: Reach) -> None:
        self.request, self.space = request, shell.user_ns
        self.reached = reach.read & reach.variables.keys()
        self.derivation: Derivation | None = None
        self.failure: Exception | None = None
        self.has_run_to_check = True
        # The trace would take a leftover for read as soon as the cell names the class that uses it.
        replaced = "".join(f"{name} = None\n" for name in sorted(reach.leftovers))
        code, inputs = replaced + request.cell.text, request.inputs
        try:
            cells = [*Log.of(shell).so_far(), *filter(None, [request.loading])]
            trace = Trace(cells, code, self.space, inputs, self.reached, shell.transform_cell)
            self.derivation = Derivation(trace, inputs, request.fixed)
        except Exception as error:
            self.failure = error

    def derived(self, extent: Extent | None = None) -> list[Derived]:
        """What the cell reads that came from the inputs: from their values, their size, or any."""
        found = self.derivation.found if self.derivation else []
        return [value for value in found if extent in (None, value.extent)]


def described(values: Sequence[Derived]) -> str:
    """``centre (computed from x in In[2], line 1)``."""

    def one(value: Derived) -> str:
        size = "the size of " if value.extent is Extent.SIZE else ""
        return (
            f"{value.name} (computed from {size}{listed(value.inputs)} in {value.statement.place})"
        )

    return listed(map(one, values))


class NotebookCell(CellModel):
    """A cell with its ``history``, which stays in the kernel."""

    history: History

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in super().__getstate__().items() if name != "history"}
