"""All the notes of a result, and which of them deserve a warning."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from jupyter_uq.errors import Note
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes import bias as bias_notes
from jupyter_uq.results.notes import designs as design_notes
from jupyter_uq.results.notes import intervals as interval_notes
from jupyter_uq.results.notes import runs as run_notes
from jupyter_uq.results.spec import Spec

_CHECKS = (
    run_notes.stopped,
    run_notes.failed_runs,
    run_notes.missing_output,
    run_notes.noisy,
    run_notes.fixed_seed,
    run_notes.heavy_noise,
    interval_notes.no_interval,
    interval_notes.no_variation,
    design_notes.shifted_or_small,
    design_notes.short_batches,
    interval_notes.few_resamples,
    interval_notes.negative_variance,
    interval_notes.caveats,
    *bias_notes.CHECKS,
    run_notes.noise_dominates,
    run_notes.unused_block,
    run_notes.model_warnings,
)


def diagnose(analysis: Analysis) -> list[Note]:
    """Warnings first. No check costs a run."""
    with np.errstate(all="ignore"):
        notes = [*analysis.spec.findings, *(note for check in _CHECKS for note in check(analysis))]
    return sorted(notes, key=lambda note: not note.warning)


def alarms(notes: Iterable[Note], spec: Spec) -> list[Note]:
    """The doubts about a method that the user named, or else about the headline."""
    named = spec.problem.asked[: 1 if spec.options.get("method") == ["all"] else None]
    return [n for n in notes if n.warning and (not n.methods or set(n.methods) & set(named))]
