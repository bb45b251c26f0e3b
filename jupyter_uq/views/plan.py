"""A plan, as ``plan`` returns it and ``--dry-run`` shows it."""

from __future__ import annotations

import pandas as pd

from jupyter_uq.designs.grid import cost, outline
from jupyter_uq.errors import counted
from jupyter_uq.planning.plan import Plan
from jupyter_uq.views import markup, words
from jupyter_uq.views.numbers import duration


class PlanView:
    """The runs that a call would make. It displays as a short report.

    Attributes
    ----------
    runs : int
        How many in all; for a time budget, in the smallest plan.
    methods, designs : pandas.DataFrame
        The runs by method and by design.
    left_out : dict of str to str
        Why ``"all"`` passes over each method that it does.
    """

    def __init__(self, plan: Plan, seconds: float | None) -> None:
        self._plan, self._seconds = plan, seconds
        self.runs = plan.runs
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
        pieces = [piece for piece, _ in outline(self._plan.grids)]
        rows = [(piece.design.name, piece.draws, piece.reps, piece.runs) for piece in pieces]
        table = pd.DataFrame(rows, columns=["design", "evaluations", "reps", "runs"])
        return table.set_index("design").sort_index(kind="stable")

    def _parts(self) -> list[markup.Part]:
        problem = self._plan.problem
        size = f"{counted(self.runs, 'run')} of a budget of {problem.budget:,}."
        if self._seconds:
            size = (
                f"As many runs as fit in {duration(self._seconds)}, going by the time of the "
                f"first. This is the smallest plan, of {counted(self.runs, 'run')}."
            )
        if self._plan.pilot:
            size += " The pilot will settle the chains' size and number."
        methods = [
            [name, f"{runs:,}", "from the same runs" if free else ""]
            for name, runs, free in self.methods.itertuples()
        ]
        designs = [[name, *(f"{n:,}" for n in sizes)] for name, *sizes in self.designs.itertuples()]
        parts = [
            markup.paragraph(size, "uq-answer"),
            markup.paragraph(f"Data: {words.sampling(problem)}."),
            markup.table(["method", "runs", "free"], methods),
            markup.table(["design", "evaluations", "reps", "runs"], designs),
        ]
        if self.left_out:
            title = f"{counted(len(self.left_out), 'method')} left out"
            parts.append(markup.folded(title, words.left_out(self.left_out)))
        return parts

    def __repr__(self) -> str:
        return markup.bundle(self._parts())["text/plain"]

    def _repr_html_(self) -> str:
        return markup.bundle(self._parts())["text/html"]
