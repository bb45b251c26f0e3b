"""A plan, as ``plan`` returns it and ``--dry-run`` shows it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from jupyter_uq.designs.grid import Grids, cost, outline
from jupyter_uq.errors import Note, counted
from jupyter_uq.planning.plan import Plan
from jupyter_uq.views import markup, sentences
from jupyter_uq.views.numbers import duration

if TYPE_CHECKING:
    from jupyter_uq.outside.exported import Exported


class PlanView(markup.Displayable):
    """The runs that a call would make. It displays as a short report.

    Attributes
    ----------
    runs : int
        How many in all, with those of ``check``; for a time budget or a precision, in the
        smallest plan.
    methods, designs : pandas.DataFrame
        The runs by method and by design.
    left_out : dict of str to str
        Why ``"all"`` passes over each method that it does.
    """

    def __init__(
        self,
        plan: Plan,
        checks: Grids,
        seconds: float | None,
        cap: int | str | None,
        export: Callable[..., Exported],
    ) -> None:
        """``cap`` is the budget of a job that goes on until it is precise enough."""
        self._cap = cap
        self._plan, self._seconds, self._export = plan, seconds, export
        self._grids = (*plan.grids, *checks)
        self.runs = cost(self._grids)
        self.left_out = dict(plan.left_out)

    @property
    def methods(self) -> pd.DataFrame:
        """The runs that each method rests on, and whether it comes free with the others."""
        asked = self._plan.problem.asked
        rows = [(name, cost(b), name not in asked) for name, b in self._plan.methods.items()]
        return pd.DataFrame(rows, columns=["method", "runs", "free"]).set_index("method")

    @property
    def designs(self) -> pd.DataFrame:
        """The evaluations of each design, and the replications in each."""
        pieces = [piece for piece, _ in outline(self._grids)]
        rows = [(piece.design.name, piece.draws, piece.reps, piece.runs) for piece in pieces]
        table = pd.DataFrame(rows, columns=["design", "evaluations", "reps", "runs"])
        return table.set_index("design").sort_index(kind="stable")

    def export(
        self,
        folder: str | os.PathLike[str],
        *,
        columns: str | Sequence[str] | None = None,
        decimal: str | None = None,
        lineterminator: str | None = None,
        encoding: str | None = None,
        outputs: Any = None,
    ) -> Exported:
        r"""Write every run's inputs and seed as CSV files, for a model that Python cannot call.

        Parameters
        ----------
        folder : str or path-like
            A new or empty folder; or one that holds an export of the same data, whose runs keep
            their numbers and outputs while those of the new plan are added.
        columns : str or sequence of str, optional
            The names of the model's outputs. They head the template, and `collect` reads those
            columns and no others. Without it the template has one, ``value``.
        decimal : {".", ","}, optional
            ``","`` writes decimal commas, with semicolons between fields. By default a point, or
            whatever the folder has.
        lineterminator : {"\n", "\r\n"}, optional
            ``"\r\n"`` ends lines as Windows does, which VBA's ``Line Input`` needs. By default a
            line feed, or whatever the folder has.
        encoding : {"utf-8", "utf-8-sig"}, optional
            ``"utf-8-sig"`` starts each CSV file with a byte-order mark, by which Excel knows UTF-8.
            By default there is none, or whatever the folder has.
        outputs : str, path-like, DataFrame or list of them, optional
            Only for a method with a pilot, which is exported first: the pilot's outputs, if they
            are not in the folder's ``outputs.csv``.

        Returns
        -------
        Exported
            The ``folder``, and the table of ``runs`` with each one's seed and inputs.

        Raises
        ------
        UQError
            If an input is no table, the budget is a time, or the folder holds something else.

        Warns
        -----
        UQWarning
            For each note on the data that casts doubt on the interval.

        See Also
        --------
        collect : Turn the outputs of those runs into a result.

        Examples
        --------
        >>> import jupyter_uq, numpy as np
        >>> exported = jupyter_uq.plan({"x": np.sin(np.arange(50) ** 2)}).export("job")
        >>> len(exported.runs), exported.runs.inputs[2]
        (20, 'inputs/0002')
        """
        return self._export(
            folder, columns, decimal, outputs, lineterminator=lineterminator, encoding=encoding
        )

    def _parts(self) -> list[markup.Part]:
        problem, own = self._plan.problem, self._plan.runs
        checks = f", and {self.runs - own:,} more to check it" if self.runs > own else ""
        size = f"{counted(own, 'run')} of a budget of {problem.budget:,}{checks}."
        if self._cap:
            size = (
                f"{counted(own, 'run')} at first{checks}, and then more until the precision is "
                f"reached, within a budget of {self._cap}."
            )
        elif self._seconds:
            size = (
                f"As many runs as fit in {duration(self._seconds)}, going by the time of the "
                f"first. This is the smallest plan, of {counted(own, 'run')}{checks}."
            )
        if self._plan.pilot:
            size += " A few trial runs will settle how the rest are spent."
        methods = [
            [name, f"{runs:,}", "from the same runs" if free else ""]
            for name, runs, free in self.methods.itertuples()
        ]
        pieces = sorted((piece for piece, _ in outline(self._grids)), key=lambda p: p.runs)
        spent = [
            [piece.design.label(problem), f"{piece.draws:,}", f"{piece.reps:,}", f"{piece.runs:,}"]
            for piece in pieces
        ]
        parts = [
            markup.paragraph(size, "uq-answer"),
            markup.paragraph(f"Data: {sentences.sampling(problem)}."),
            markup.table(["method", "runs", "free"], methods),
            markup.table(["run on", "how many", "runs of each", "runs"], spent),
        ]
        if self.left_out:
            parts.append(markup.left_out(self.left_out))
        return parts


def dry_run(plan: PlanView, notes: Iterable[Note]) -> dict[str, str]:
    """What ``--dry-run`` shows: the plan, and what earlier cells have to do with the cell."""
    return markup.bundle([*plan._parts(), *map(markup.note, notes)])
