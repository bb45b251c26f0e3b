"""A result with all its notes, and which of them deserve a warning."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import xarray as xr

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.offering import with_line
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.checks.runs.assumptions import is_settled
from jupyter_uq.errors import Note
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.dataset import to_dataset
from jupyter_uq.results.secondary import secondary
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import speaking


def checked_result(analysis: Analysis) -> xr.Dataset:
    """The Dataset, with the job's own notes and those of its runs. Warnings come first.

    Remedies are for whoever made the result, since it is their call that would have to change.
    """
    spec = analysis.spec
    with speaking(spec.caller), np.errstate(all="ignore"):
        found = run_checks(Stage.RESULT, Evidence(spec, analysis=analysis))
        notes = list(spec.findings)
        if not any(note.code == "check-failed" for note in found):  # or all doubts stand
            notes = [note for note in notes if not is_settled(note, analysis)]
        notes += found
        notes = [with_line(note, spec) for note in notes]
    if aside := secondary(analysis):
        notes = [
            note._replace(warning=False)
            if note.outputs and aside.issuperset(note.outputs)
            else note
            for note in notes
        ]
    return to_dataset(analysis, sorted(notes, key=lambda note: not note.warning))


def alarms(notes: Iterable[Note], spec: Spec) -> list[Note]:
    """The doubts about a method that the user named, or else about the headline."""
    named = spec.problem.asked
    if spec.options.get("method") == ["all"]:
        named = named[:1]
    return [n for n in notes if n.warning and (not n.methods or set(n.methods) & set(named))]
