"""The runs that test a job's assumptions. No interval of the job itself reads them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_uq.data.units import WHOLE, Selection
from jupyter_uq.designs.base import Design, design_named
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Key
from jupyter_uq.designs.problem import Problem
from jupyter_uq.designs.sampling_frame import SamplingFrame
from jupyter_uq.spelling import option


@dataclass(frozen=True)
class Twice(Design):
    """All the units and then all again. That leaves a mean as it is, and doubles a total."""

    kind = "twice"
    title = "every row twice"
    is_check = True
    repeats_rows = True
    noise_stream = FULL.noise_stream  # so that a noisy model differs by its rows alone

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        if not frame.group.has_rows:
            return WHOLE
        return Selection(np.tile(np.arange(frame.n), 2), repeats=True)


TWICE: Key = (Twice().name, 0, 0)


@dataclass(frozen=True)
class Assuming(Design):
    """The runs that another design would make in a job with one option changed."""

    option: str
    value: str | bool
    design: str

    kind = "assuming"
    is_check = True

    def select(self, frame: SamplingFrame, draw: int, rep: int) -> Selection:
        """``frame`` must be that of the other job."""
        return design_named(self.design).select(frame, draw, rep)

    def label(self, problem: Problem) -> str:
        assumed = option(self.option, self.value)
        return f"{design_named(self.design).title} with {assumed}"

    @property
    def noise_stream(self) -> str:
        return design_named(self.design).noise_stream
