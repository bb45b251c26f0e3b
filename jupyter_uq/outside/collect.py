"""The last stage of an exported job: a ledger filled from files, assembled as any other is."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.checks.result import alarms, checked_result
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import Note, UQError, counted, warning_of
from jupyter_uq.execution.record import Failure, Record
from jupyter_uq.jobs.assemble import assemble
from jupyter_uq.jobs.last import remember
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.outside.folder import OUTPUTS, Manifest, read_manifest, runs_in_words
from jupyter_uq.outside.originals import read_originals
from jupyter_uq.outside.outputs import FileOptions, read_outputs
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import notes_from_json
from jupyter_uq.spelling import option


def collect_folder(folder: Path, outputs: Any, given: FileOptions) -> xr.Dataset:
    """The result of an exported job, so far. It is called by a public function."""
    manifest = read_manifest(folder)
    if manifest.awaits_pilot:
        raise UQError(
            f"Only the pilot has been exported to {folder}, and it gives no interval. Once it has "
            f"its outputs, export the same plan there again, with {option('outputs')} if they are "
            f"not in {OUTPUTS}. That writes the other runs."
        )
    records = collected(folder, outputs, manifest, given)
    wanted = {run.key: records[run.key] for run in manifest.wanted if run.key in records}
    _check_any(wanted, manifest, folder)
    gaps = _gaps(manifest.keys, wanted)
    traced = _traced(folder, manifest, wanted)
    findings = (*manifest.spec.findings, *_missing(manifest, wanted, gaps), *traced)
    wanted |= {key: Record(seconds=nan, error=Failure.LOST.error("no output")) for key in gaps}
    analysis = assemble(Ledger(replace(manifest.spec, findings=findings, elapsed=nan), wanted))
    _check_centre(analysis, manifest, wanted)
    result = remember(checked_result(analysis))
    for alarm in alarms(notes_from_json(result.attrs["notes"]), analysis.spec):
        warnings.warn(warning_of(alarm), stacklevel=3)
    return result


def collected(
    folder: Path, outputs: Any, manifest: Manifest, given: FileOptions
) -> dict[Key, Record]:
    """A record of each run that has outputs, by default in the folder's own file."""
    outputs = folder / OUTPUTS if outputs is None else outputs
    found = read_outputs(outputs, folder, manifest, given)
    labels = tuple(dict.fromkeys(label for values in found.values() for label in values))
    records = {}
    for run, by_label in found.items():
        values = np.array([by_label.get(label, nan) for label in labels])
        error = Failure.NOT_FINITE.error() if np.isnan(values).all() else ""
        # Nobody saw how long it took or whether it drew random numbers, so the plan is believed.
        records[run.key] = Record(labels, values, nan, error, drew=manifest.spec.problem.noisy)
    return records


def _gaps(keys: list[Key], records: Mapping[Key, Record]) -> set[Key]:
    """The runs without outputs that come before one with.

    In a job that was cut short, nothing counts after the first unfinished run. Here that would
    throw away days of work for one line left out, so such a run counts as failed, with a warning.
    """
    last = max(place for place, key in enumerate(keys) if key in records)
    return {key for key in keys[:last] if key not in records}


def _missing(manifest: Manifest, records: Mapping[Key, Record], gaps: set[Key]) -> Iterator[Note]:
    if numbers := [run.number for run in manifest.wanted if run.key not in records]:
        yield note(
            "missing-runs" if gaps else "stopped/exported",
            which=runs_in_words(numbers),
            made=len(records),
            planned=counted(len(manifest.wanted), "run"),
        )


def _traced(folder: Path, manifest: Manifest, records: Mapping[Key, Record]) -> list[Note]:
    """The notes that take the data as well as the runs, such as that on a few rare events."""
    inputs = read_originals(folder, manifest)
    if inputs is None:
        return [note("unchecked", folder=manifest.originals)]
    return run_checks(Stage.ROWS, Evidence(manifest.spec, inputs, records=records))


def _check_any(records: Mapping[Key, Record], manifest: Manifest, folder: Path) -> None:
    which = runs_in_words([run.number for run in manifest.wanted])
    if not records:
        raise UQError(
            f"There are no outputs yet for {which} of {folder}. Fill in {folder / OUTPUTS} and "
            "save it, or give the file that has them after the folder."
        )
    if all(record.error for record in records.values()):
        raise UQError("Every output is NaN or infinite. Mend the model, and make the runs again.")


def _check_centre(analysis: Analysis, manifest: Manifest, records: Mapping[Key, Record]) -> None:
    """Name the one run for want of which there would be no interval, as ``run`` stops at it."""
    first = next((run for run in manifest.wanted if run.key == FIRST), None)
    if first is None or (FIRST in records and not records[FIRST].error):
        return
    if np.isnan(analysis.intervals[analysis.headline].estimate).all():
        raise UQError(
            f"Run {first.number} has no finite output. It is the run on the data as they are, "
            "which gives the estimate. Make it, add its outputs and collect again. If they are in "
            "another file, give collect a list of all the files."
        )
