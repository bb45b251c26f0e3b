"""In place of making a job's runs, write what each is given to a folder.

Exporting again finishes what an interrupt left, and adds what a new plan needs. For that, a new
folder is claimed with its record before anything else, while one in use takes on the new plan only
when all its files are there. The inputs of a recorded run are written only if they are missing.
"""

from __future__ import annotations

import shutil
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.checks.result import alarms
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError, counted, listed, warning_of
from jupyter_uq.execution.supply import Supply
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.pilot import tuning_from
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.jobs.resuming import PYTHON
from jupyter_uq.jobs.sampling import (
    began_with_resamples,
    changes,
    describe_sampling,
    keeping_resamples,
)
from jupyter_uq.outside import folder as layout
from jupyter_uq.outside.collect import collected
from jupyter_uq.outside.columns import CsvColumn, NotATable, columns_of, index_levels
from jupyter_uq.outside.exported import Exported, InputFile, instructions
from jupyter_uq.outside.folder import Manifest, Run, runs_in_words, write_whole
from jupyter_uq.outside.outputs import FileOptions, read_columns, read_decimal
from jupyter_uq.outside.sheets import Ambiguous
from jupyter_uq.outside.writing import Dialect, as_csv, has_formulas
from jupyter_uq.planning.plan import Plan, run_order
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import option

_LEAST_FILE = 4096  # bytes that a file takes on a disk, however short it is
_CHOICES = {"lineterminator": ("\n", "\r\n"), "encoding": ("utf-8", "utf-8-sig")}


def export_job(
    job: Job, folder: Any, columns: Any, decimal: Any, outputs: Any, **dialect: Any
) -> Exported:
    """Write the job's runs, keeping those that the folder has. It is called by a public method."""
    folder = layout.as_folder(folder)
    _check_options(job)
    chosen = _read_dialect({**dialect, "decimal": read_decimal(decimal)})
    try:
        earlier = _earlier(folder)
        if earlier and began_with_resamples({design_named(run.key[0]) for run in earlier.runs}):
            job = keeping_resamples(job)
        manifest = _manifest(job, earlier, read_columns(columns), chosen, folder)
        if earlier and manifest.awaits_pilot:
            plan = _after_pilot(job, earlier, manifest, folder, outputs)
            manifest = replace(manifest, spec=replace(manifest.spec, plan=plan))
        supply = Supply(job.inputs, job.options.ordered, manifest.spec.seed)
        manifest = manifest.with_runs({key: _seed(supply, key) for key in manifest.keys})
        inputs = _InputFiles(job, manifest, supply, folder)
        inputs.check_room()
        if earlier:
            _clear_unrecorded(job, folder, manifest.runs[len(earlier.runs) :])
        else:
            write_whole(folder / layout.RECORD, manifest.to_json())
        inputs.write()
        exported = Exported(folder, manifest, earlier, inputs.described)
        _write_tables(folder, manifest, earlier, instructions(manifest, inputs.described))
        write_whole(folder / layout.RECORD, manifest.to_json())
    except OSError as error:
        raise UQError(
            f"Cannot write {error.filename2 or error.filename or folder}: {error.strerror}. Close "
            "it if it is open, or choose another folder, and export again."
        ) from None
    for alarm in alarms(manifest.spec.findings, manifest.spec):  # while no run has been spent
        warnings.warn(warning_of(alarm), stacklevel=3)
    return exported


def _seed(supply: Supply, key: Key) -> int:
    """What a model in Python would get by drawing a seed from that run's ``rng``."""
    return int(np.random.default_rng(supply.bits(key)).integers(*layout.SEEDS))


def _check_options(job: Job) -> None:
    if job.options.budget.runs is None:
        raise UQError(
            "A budget of time cannot be exported, since the runs are not timed here. Divide it by "
            f"the time of one run, and give that many, as in {option('budget', 20)}."
        )
    if not all(group.has_rows for group in job.inputs.groups):
        raise UQError(
            "Only rows of data can be exported, and not draws or no data. Have a Python function "
            "start the outside program, and give that to run."
        )
    for name in ("check", "precision"):
        if getattr(job.options, name):
            raise UQError(
                f"A plan with {option(name)} cannot be exported, since it depends on the model. "
                "Drop it. To add runs or to try another assumption, export again."
            )
    for name in ("store", "resume"):
        if getattr(job.options, name) is not None:
            raise UQError(
                f"A plan with {option(name)} cannot be exported. Drop it: the folder keeps the "
                "runs, and exporting to it again goes on from them."
            )


def _read_dialect(given: Mapping[str, Any]) -> dict[str, str]:
    """The fields of a ``Dialect`` that the user chose."""
    chosen = {name: value for name, value in given.items() if value is not None}
    for name, (usual, other) in _CHOICES.items():
        value = chosen.get(name, usual)
        if not isinstance(value, str) or value not in (usual, other):
            raise UQError(f"{option(name)} must be {usual!r} or {other!r}, not {value!r}.")
    return chosen


def _earlier(folder: Path) -> Manifest | None:
    """The job that the folder holds, if it holds one. Anything else in it is not ours to touch."""
    if (folder / layout.RECORD).exists():
        return layout.read_manifest(folder)
    if folder.is_file():
        raise UQError(f"{folder} is a file. Name a new or empty folder.")
    if others := sorted(p.name for p in folder.glob("*") if not p.name.startswith(".")):
        raise UQError(
            f"The folder {folder} holds {listed(others, 3)}, and no exported job. Name a new or "
            f"empty folder, such as {folder / 'runs'}."
        )
    return None


def _manifest(
    job: Job,
    earlier: Manifest | None,
    columns: tuple[str, ...],
    chosen: dict[str, str],
    folder: Path,
) -> Manifest:
    """The new plan with the earlier runs, once those are known to be runs of the same job."""
    spec = _spec(job)
    if earlier is None:
        return Manifest(spec, (), columns, Dialect(**chosen))
    if job.options.seed is None:
        spec = replace(spec, seed=earlier.spec.seed)
    changed = changes(earlier.spec, spec, in_model=[])
    changed += [option(name) for name in chosen if chosen[name] != getattr(earlier.dialect, name)]
    if changed:
        raise UQError(
            f"The runs in {folder} are not runs of this job: {listed(changed, 8)} changed. They "
            "were left as they are. Undo the change, or choose another folder."
        )
    return replace(earlier, spec=spec, columns=columns or earlier.columns)


def _spec(job: Job) -> Spec:
    """Nothing is known of the model, so its fingerprint is one that no function has."""
    spec = describe_sampling(job)
    options = {**spec.options, "exported": True}
    evidence = Evidence(replace(spec, options=options), job.inputs, refusal=job.refusal)
    return replace(
        spec,
        source="an outside model",
        options=options,
        identity={**spec.identity, "model": {"the model": "outside"}, "python": PYTHON},
        findings=tuple(run_checks(Stage.DATA, evidence)),
    )


def _after_pilot(
    job: Job, earlier: Manifest, manifest: Manifest, folder: Path, outputs: Any
) -> Plan:
    """The plan that the pilot's outputs settle; the same as before while it has none."""
    plan, old = manifest.spec.plan, earlier.spec.plan
    if old.problem.tuning and (old.pilot, old.problem.asked) == (plan.pilot, plan.problem.asked):
        return job.plan_for(plan.problem.budget, old.problem.tuning)
    numbers = {run.key: run.number for run in earlier.runs}
    keys = run_order(plan.pilot)
    if not numbers.keys() >= set(keys):
        return plan
    try:
        records = collected(folder, outputs, manifest, FileOptions())
    except Ambiguous as error:
        raise UQError(
            f"{error} For a pilot, give that option to pandas.read_csv, and the DataFrame to "
            f"export as {option('outputs')}."
        ) from None
    missing = [numbers[key] for key in keys if key not in records]
    if len(missing) == len(keys) and outputs is None:
        return plan
    if missing:
        raise UQError(
            f"The pilot lacks the outputs of {runs_in_words(missing)}. Add them, with NaN for a "
            "run that failed, and export again."
        )
    if all(records[key].error for key in keys):
        raise UQError("Every run of the pilot failed. Mend the model, and make them again.")
    return job.plan_for(plan.problem.budget, tuning_from(Ledger(manifest.spec, records)))


def _clear_unrecorded(job: Job, folder: Path, new: Sequence[Run]) -> None:
    """An interrupted export of another plan may have left files under the new runs' numbers."""
    files = layout.file_names(job.inputs.containers).values()
    for run in new:
        if run.inputs == run.number and (folder / run.path).exists():
            for file in files:
                (folder / run.path / file).unlink(missing_ok=True)


def _lasting_levels(job: Job) -> dict[str, int]:
    """For each input, the levels of its index that every run has. Resamples lose any others."""
    levels = {}
    for bundle in job.inputs.bundles:
        counted = job.inputs.group_of(bundle).counted
        for name, container in bundle.inputs.items():
            across = bool(container.axis) and not container.square
            lasts = counted or across or bundle.keeps_index(name)
            levels[name] = index_levels(job.data[name], counted) if lasts else 0
    return levels


class _InputFiles:
    """The files of inputs that a folder lacks. Making this checks that all can be written."""

    def __init__(self, job: Job, manifest: Manifest, supply: Supply, folder: Path) -> None:
        self._supply, self._folder, self._dialect = supply, folder, manifest.dialect
        self._levels = _lasting_levels(job)
        self._weights: list[str] = []
        if any(grid.design.changes_weights for grid in manifest.spec.plan.grids):
            weights = (f"{name}_weights" for name in job.inputs.containers)
            self._weights = [name for name in weights if name not in job.data]
        files = layout.file_names(job.inputs.containers)
        self._files = {name: files[name] for name in [*job.inputs.containers, *self._weights]}
        self.described = [self._describe(name, job.data[name]) for name in job.inputs.containers]
        self.described += [InputFile(n, files[n], (n,), weights=True) for n in self._weights]
        self._keys = {manifest.originals: FIRST, **{run.path: run.key for run in manifest.wanted}}

    def _describe(self, name: str, obj: Any) -> InputFile:
        columns, _ = self._table(name, obj)
        return InputFile(
            name,
            self._files[name],
            tuple(column.name for column in columns),
            guarded=tuple(column.name for column in columns if has_formulas(column)),
            loses_index=index_levels(obj) > self._levels[name],
        )

    def _table(self, name: str, obj: Any) -> tuple[list[CsvColumn], bytes]:
        try:
            columns = columns_of(name, obj, self._levels.get(name, 0))
            return columns, as_csv(columns, self._dialect)
        except NotATable as error:
            raise UQError(f"Cannot write {name} as CSV: it {error}.") from None

    def _lacking(self, place: str) -> dict[str, Path]:
        paths = {name: self._folder / place / file for name, file in self._files.items()}
        return {name: path for name, path in paths.items() if not path.exists()}

    def _pending(self) -> list[str]:
        return [place for place in self._keys if self._lacking(place)]

    def _contents(self, place: str) -> Mapping[Path, bytes]:
        values = self._supply.values(self._keys[place], self._weights)
        return {path: self._table(n, values[n])[1] for n, path in self._lacking(place).items()}

    def check_room(self) -> None:
        """Refuse what would fill the disk, going by one run of each design."""
        pending = self._pending()
        counts = Counter(self._keys[place][0] for place in pending)
        samples = {self._keys[place][0]: place for place in pending}
        needed = sum(
            counts[design] * (len(content) + _LEAST_FILE)
            for design, place in samples.items()
            for content in self._contents(place).values()
        )
        existing = next(p for p in (self._folder, *self._folder.absolute().parents) if p.exists())
        if needed > (free := shutil.disk_usage(existing).free):
            raise UQError(
                f"The inputs of {counted(len(pending), 'evaluation')} would take about "
                f"{needed / 1e6:,.0f} MB, and {existing} has {free / 1e6:,.0f} MB free. Lower the "
                "budget, or leave out the columns that the model does not read."
            )

    def write(self) -> None:
        for place in self._pending():
            for path, content in self._contents(place).items():
                write_whole(path, content)


def _write_tables(folder: Path, manifest: Manifest, earlier: Manifest | None, text: str) -> None:
    """Outputs may have been typed into either table, so one that has changed is never replaced."""
    write_whole(folder / layout.INSTRUCTIONS, text.encode(errors="backslashreplace"))
    template, table = folder / layout.OUTPUTS, folder / layout.RUNS
    old, new = (earlier or manifest).table(), manifest.table()
    if old != new and table.exists() and table.read_bytes() not in (old, new):
        copies = (folder / f"runs-edited-{number}.csv" for number in count(1))
        table.rename(next(copy for copy in copies if not copy.exists()))
    if old != new or not table.exists():
        write_whole(table, new)
    old, new = (earlier or manifest).template(), manifest.template()
    if not template.exists() or (old != new and template.read_bytes() == old):
        write_whole(template, new)
