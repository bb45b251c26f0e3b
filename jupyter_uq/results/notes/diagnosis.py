"""All the notes of a result, and which of them deserve a warning.

A check is a function from an ``Analysis`` to notes. Each module lists its own in ``CHECKS``.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from jupyter_uq.errors import Note
from jupyter_uq.intervals.table import OUTPUTS, PREDICTION_ERROR
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes import (
    bias,
    clumps,
    defaults,
    designs,
    intervals,
    methods,
    outputs,
    prediction,
    runs,
)
from jupyter_uq.results.notes.guarded import checked
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import speaking

_RUNS = {runs: "whether runs failed or are missing"}
# The modules of checks for each family, with what each finds out.
_MODULES = {
    OUTPUTS: {
        **_RUNS,
        outputs: "whether an output is missing, infinite or noisy",
        intervals: "whether each interval exists and has a width",
        designs: "whether the runs are a fair stand-in for the full data",
        clumps: "whether the runs fall into clumps",
        defaults: "whether the default method suits the model",
        methods: "whether each method is within its limits",
        bias: "whether a correction for bias is sound",
    },
    PREDICTION_ERROR: {**_RUNS, prediction: "whether the prediction error's interval is sound"},
}


def diagnose(analysis: Analysis) -> list[Note]:
    """Warnings first. No check costs a run.

    Remedies are for whoever made the result, since it is their call that would have to change.
    """
    spec = analysis.spec
    notes = list(spec.findings)
    with np.errstate(all="ignore"), speaking(spec.caller):
        for module, what in _MODULES[spec.family].items():
            for check in module.CHECKS:
                notes += checked(what, check, analysis)
    return sorted(notes, key=lambda note: not note.warning)


def alarms(notes: Iterable[Note], spec: Spec) -> list[Note]:
    """The doubts about a method that the user named, or else about the headline."""
    named = spec.problem.asked
    if spec.options.get("method") == ["all"]:
        named = named[:1]
    return [n for n in notes if n.warning and (not n.methods or set(n.methods) & set(named))]
