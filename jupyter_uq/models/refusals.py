"""Ways in which a run's inputs or weights would not reach a cell, refused before any run."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from jupyter_uq.data.containers import rows_of
from jupyter_uq.errors import UQError, listed
from jupyter_uq.models.isolation.caches import compiled_with
from jupyter_uq.models.reach.walk import Reach


def refuse_frozen(reach: Reach, inputs: Collection[str]) -> None:
    """Compiled code would answer for the first data that it saw, in every run."""
    if frozen := sorted(compiled_with(reach, [*inputs, *(f"{name}_weights" for name in inputs)])):
        raise UQError(
            f"A Numba function reads {listed(frozen)} as a global, which is fixed when it is "
            "compiled, so no resample would reach it. Pass it as an argument."
        )


def refuse_hidden_weights(space: Mapping[str, Any], weights: Collection[str]) -> None:
    """The user's own ``x_weights`` would be replaced by each run's, without a word."""
    for name in sorted(weights):
        if rows_of(space.get(name)) and not _all_ones(space[name]):
            raise UQError(
                f"Each run sets {name} to its own weights, which would hide your variable of "
                "that name. Name it as an input too, or rename it."
            )


def _all_ones(weights: Any) -> bool:
    """A stand-in that lets the cell run without the magic."""
    try:
        return bool((np.asarray(weights) == 1).all())
    except Exception:  # then it is not that, and is refused
        return False
