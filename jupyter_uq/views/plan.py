"""A plan, as ``plan`` returns it and ``--dry-run`` shows it."""

from __future__ import annotations

import html

import pandas as pd

from jupyter_uq.errors import counted, listed
from jupyter_uq.methods.designs import Problem, cost, outline
from jupyter_uq.methods.plan import Plan


def sampling(problem: Problem) -> str:
    """What was resampled, and what was kept together."""
    parts = []
    for place, group in enumerate(problem.groups):
        details = [counted(group.rows, "row")]
        if len(group.names) > 1:
            details.append("kept together")
        if group.clustered:
            details.append(group.in_words(group.units))
        if len(group.strata) > 1:
            details.append(counted(len(group.strata), "stratum", "strata"))
        if problem.block:
            details.append(f"in order, block length {problem.block[place]}")
        parts.append(f"{listed(group.names)} ({', '.join(details)})")
    return "; ".join(parts) + (", each on its own" if len(parts) > 1 else "")


class PlanView:
    """``runs`` in all, ``methods`` and ``designs`` as tables, and what ``all`` has ``left_out``."""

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
        rows = [(*piece, piece.runs) for piece, _ in outline(self._plan.blocks)]
        table = pd.DataFrame(rows, columns=["design", "evaluations", "reps", "runs"])
        return table.set_index("design").sort_index(kind="stable")

    def _sentences(self) -> list[str]:
        problem = self._plan.problem
        size = f"{counted(self.runs, 'run')} of a budget of {problem.budget:,}."
        if self._seconds:
            size = (
                f"As many runs as fit in {self._seconds:g} s, going by the time of the first. "
                f"This is the smallest plan, of {counted(self.runs, 'run')}."
            )
        pilot = ["The pilot will settle the chains' size and number."] if self._plan.pilot else []
        return [size, *pilot, f"Data: {sampling(problem)}."]

    def _reasons(self) -> list[str]:
        return [f"Left out: {name} {why}." for name, why in self.left_out.items()]

    def __repr__(self) -> str:
        tables = (
            table.reset_index().to_string(index=False) for table in (self.methods, self.designs)
        )
        return "\n\n".join(
            ["\n".join(self._sentences()), *tables, "\n".join(self._reasons())]
        ).strip()

    def _repr_html_(self) -> str:
        def lines(texts: list[str]) -> str:
            return f"<p>{'<br>'.join(map(html.escape, texts))}</p>"

        tables = (
            table.reset_index().to_html(index=False) for table in (self.methods, self.designs)
        )
        body = lines(self._sentences()) + "".join(tables) + lines(self._reasons())
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
