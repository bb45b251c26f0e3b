"""What the checks of this folder have in common."""

from __future__ import annotations

from functools import partial

from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.intervals.table import OUTPUTS

#: An output for each row means nothing, so nothing more is said of what it rests on.
row_check = partial(check, Stage.ROWS, family=OUTPUTS, unless=["output-per-row"])
