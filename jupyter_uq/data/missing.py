"""Missing values in the inputs, which are the first suspect when a model gives NaN."""

from __future__ import annotations

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.errors import counted, listed


def missing_values(inputs: Inputs) -> str:
    """``x has 2 missing values``, or nothing."""
    counts = {name: container.missing() for name, container in inputs.containers.items()}
    return listed(f"{name} has {counted(n, 'missing value')}" for name, n in counts.items() if n)
