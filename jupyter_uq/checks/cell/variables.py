"""Checks on the variables that a cell reads: data that no run varies, and shared objects."""

from __future__ import annotations

from collections.abc import Iterator

from jupyter_uq.checks.cell.unnamed import unnamed_estimates
from jupyter_uq.checks.columns.lookalike import (
    FEWEST_ROWS,
    could_be_a_sample,
    other_samples,
    rosters,
)
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.data.containers import rows_of
from jupyter_uq.errors import Note, listed
from jupyter_uq.models.identity.fingerprints import changed_by_runs

_FEWEST_TELLING_ROWS = 5  # shorter lengths are too often equal by chance


@check(Stage.CELL, "whether the cell reads rows that are not resampled")
def not_resampled(evidence: Evidence) -> Iterator[Note]:
    """Variables that look like data, but are the same in every run.

    One has as many rows as an input, or it holds the input itself: a default argument or an
    attribute keeps the original when the input's name is given a resample.
    """
    if not evidence.has_data:
        return
    reach, inputs = evidence.cell.reach, evidence.inputs.containers
    sizes = {len(each) for each in inputs.values() if len(each) >= _FEWEST_TELLING_ROWS}
    stale = [
        name
        for name, value in reach.variables.items()
        if name in reach.read and rows_of(value) in sizes
    ]
    for name in inputs:
        if name in reach.home and (holder := reach.holders.get(id(reach.home[name]))):
            stale.append(holder)
    # A derived array is not excused: naming it as an input is a remedy that only this offers.
    excused = reach.fixed | evidence.cell.upstream.rebuilt
    if stale := [name for name in stale if name not in excused]:
        yield note("not-resampled", variables=listed(dict.fromkeys(stale)))


@check(Stage.CELL, "whether a cell that is given no rows reads data")
def unnamed_data(evidence: Evidence) -> Iterator[Note]:
    if not evidence.has_data or evidence.inputs.bundles or evidence.inputs.draw:
        return
    reach = evidence.cell.reach
    names = [
        name
        for name, value in reach.variables.items()
        if name in reach.read and name not in reach.fixed
        if (rows_of(value) or 0) >= FEWEST_ROWS and could_be_a_sample(value)
    ]
    if names:
        yield note("not-resampled/sample", variables=listed(names), names=names)


@check(Stage.CELL, "whether the cell rests on a second sample that is not named")
def second_samples(evidence: Evidence) -> Iterator[Note]:
    """Variables that look like the other arm of a trial, or that the history shows used as one."""
    reach, history = evidence.cell.reach, evidence.history
    derived = {value.variable for value in history.derived()}
    excused = reach.fixed | evidence.cell.upstream.rebuilt | derived
    data = {name: reach.home.get(name) for name in evidence.cell.names if evidence.has_data}
    read = {
        name: value
        for name, value in reach.variables.items()
        if name in reach.read and name not in excused and name not in data
    }
    for name, key in rosters(data, read).items():
        yield note("not-resampled/roster", variable=name, flag=key)
    estimated = unnamed_estimates(history.derivation) if history.derivation else []
    found = [*other_samples(data, read), *(name for name in estimated if name not in excused)]
    if names := list(dict.fromkeys(found)):
        entry = "sample" if set(names) <= read.keys() else "earlier sample"
        yield note(f"not-resampled/{entry}", variables=listed(names), names=names)


@check(Stage.NOTEBOOK, "whether the runs share an object")
def shared_objects(evidence: Evidence) -> Iterator[Note]:
    """What cannot be copied may carry one run's changes into the next."""
    reach, isolation = evidence.cell.reach, evidence.cell.isolation
    if isolation.uncopyable:
        holders = dict.fromkeys(reach.holders.get(id(obj), "") for obj in isolation.uncopyable)
        variables = listed(filter(None, holders)) or "an object"
        changed = changed_by_runs(evidence.spec.identity["model"]) if evidence.has_data else ()
        names = [name for name in holders if name in changed]
        entry = "shared-object/changed" if names else "shared-object"
        yield note(entry, variables=variables, changed=listed(names), names=names)
    if isolation.too_large:
        yield note("shared-object/too large", variables=listed(isolation.too_large))


@check(Stage.NOTEBOOK, "whether other code ran during the job")
def other_code(evidence: Evidence) -> Iterator[Note]:
    """A cell leaves names such as ``_i7``, which tell that it ran but are not listed."""
    if assigned := evidence.cell.assigned_by_others:
        names = sorted(name for name in map(str, assigned) if not name.startswith("_"))
        kept = f" What it assigned was kept: {listed(names, 10)}." if names else ""
        yield note("shared-object/other code", kept=kept)
