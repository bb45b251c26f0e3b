"""Cross-validation."""

from __future__ import annotations

from dataclasses import dataclass

from jupyter_uq.data.units import Selection
from jupyter_uq.designs.base import Design, Objection
from jupyter_uq.designs.grid import Grid, Grids, Size
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.spelling import setting


@dataclass(frozen=True)
class Fold(Design):
    """All but one of ``count`` folds. Every ``count`` draws the units are split afresh."""

    count: int

    kind = "fold"
    title = "one fold left out"
    caption = "A fit is scored on the rows that it left out."

    @classmethod
    def layout(cls, size: Size, problem: Problem) -> Grids:
        """Whole repeats only."""
        count = problem.settings.get("folds", min(10, problem.n))
        return (Grid(cls(count), size.draws // count * count, size.reps),)

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        repeat, fold = divmod(draw, self.count)
        order = frame.generator(self.name, repeat).permutation(frame.n)
        return Selection(frame.others(order[fold :: self.count]))

    def objection(self, draws: int, problem: Problem) -> Objection | None:
        if self.count <= problem.n:
            return None
        return Objection(
            f"cannot cut {problem.smallest_in_words()} into {self.count} folds",
            f"Lower {setting('folds')}",
        )

    def full_label(self, problem: Problem) -> str:
        return f"{self.title} ({self.count} parts)"
