"""A cell that loads its own input: those lines run once, and the rest on each resample.

    %%uq plots
    plots = pd.read_csv("plots.csv")
    plots.biomass.mean()

The whole job takes place inside one isolated run of the first line. So to the job that line is an
earlier cell, and afterwards it has left no trace.
"""

from __future__ import annotations

import ast
import io
from collections.abc import Callable, Collection
from contextlib import ExitStack, redirect_stdout
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from jupyter_uq.errors import UQError, listed
from jupyter_uq.history.graph import reads_of
from jupyter_uq.history.log import Executed, blank_lines_above
from jupyter_uq.history.syntax import fills
from jupyter_uq.history.trace import Trace
from jupyter_uq.interrupts import held, interruptible
from jupyter_uq.models import streams
from jupyter_uq.models.cell import compile_cell
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.reach.bytecode import globals_assigned
from jupyter_uq.models.steps import step_of
from jupyter_uq.spelling import Caller, speaking

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

T = TypeVar("T")


class Loading:
    """The start of a cell, up to the first assignment of the inputs that it makes for itself.

    Attributes
    ----------
    executed : Executed or None
        Those lines as a cell of the history. None if the cell takes its inputs from the notebook.
    rest : str
        What each run executes, on its own line numbers.
    """

    def __init__(
        self, shell: InteractiveShell, first_line: str, cell: str, inputs: Collection[str]
    ) -> None:
        self._shell, self._first_line, self._inputs = shell, first_line, inputs
        self._assigned: dict[str, Any] | None = None
        self.executed: Executed | None = None
        self.rest = cell
        # This also refuses a cell that could not run, before any of it does.
        if globals_assigned(compile_cell(shell, first_line, cell).body).isdisjoint(inputs):
            return
        source = "\n" * blank_lines_above(cell) + shell.transform_cell(cell).lstrip("\n")
        statements = ast.parse(source).body
        for last in sorted(filter(None, (_last_to_load(n, statements) for n in inputs)))[::-1]:
            head, rest = _split(source, statements[last - 1])
            if not self._reads_an_input(head):
                if last == len(statements):
                    raise UQError(
                        f"The cell only loads {listed(inputs)}. Add the lines that compute the "
                        "value to put an interval on."
                    )
                self.executed = Executed(head, shell.displayhook.prompt_count, blank_lines=1)
                self.rest = rest
                return

    def _model(self, code: str) -> CellModel:
        cell = compile_cell(self._shell, self._first_line, f"{code}\nNone")
        return CellModel(cell, code, self._shell.user_ns, [], quiet=False)

    def _reads_an_input(self, code: str) -> bool:
        """A word in a string counts only if the trace sees it looked up, unlike a file's name."""
        reach, space = self._model(code).reach, self._shell.user_ns
        if not reach.read.isdisjoint([*self._inputs, "globals"]):
            return True
        if not (mentioned := reach.mentioned.intersection(self._inputs, space)):
            return False
        trace = Trace([], code, space, self._inputs, (), self._shell.transform_cell)
        reads = (read for read in reads_of(trace.cell_nodes) if read.name in mentioned)
        return any(trace.is_earlier(source) for read in reads for source in read.sources)

    def around(self, job: Callable[[], T], quiet: bool) -> T:
        """Do the job with the data loaded. A later one, of a report's button, gets the same."""
        if self.executed is None:
            return job()
        space = self._shell.user_ns
        model = self._model(self.executed.source if self._assigned is None else "")
        before, muted = dict(space), ExitStack()

        def loaded(_: object) -> T:
            muted.close()
            self._assigned = {
                name: value
                for name, value in space.items()
                if name not in before or before[name] is not value
            }
            with speaking(Caller.MAGIC):
                return interruptible(job)

        generators = list(model.generators().values())
        if isinstance(rng := space.get("rng"), np.random.Generator):
            generators.append(rng.bit_generator)
        with held(), muted, streams.preserved(generators):
            if quiet:
                muted.enter_context(redirect_stdout(io.StringIO()))
            return model.call_then(dict(self._assigned or {}), loaded)


def _last_to_load(name: str, statements: list[ast.stmt]) -> int:
    """How many statements it takes to assign it, or to fill it if it starts empty. 0 if none do."""
    starts_empty = False
    for count, statement in enumerate(statements, 1):
        is_assigned = name in step_of(statement).assigns
        if is_assigned and ast.unparse(getattr(statement, "value", statement)) in ("[]", "{}"):
            starts_empty = True
        elif is_assigned or (
            (starts_empty or isinstance(statement, ast.Try)) and fills(statement, name)
        ):
            return count
    return 0


def _split(source: str, last: ast.stmt) -> tuple[str, str]:
    """The code up to the end of a statement, and what follows it. Columns count bytes."""
    lines, place = source.split("\n"), (last.end_lineno or 1) - 1
    line = lines[place].encode()
    head, tail = line[: last.end_col_offset].decode(), line[last.end_col_offset :].decode()
    rest = [*[""] * place, tail.lstrip("; "), *lines[place + 1 :]]
    return "\n".join([*lines[:place], head]), "\n".join(rest)
