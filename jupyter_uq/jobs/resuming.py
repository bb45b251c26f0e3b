"""Take over the runs of a store or an earlier result, if they are runs of the same job."""

from __future__ import annotations

import inspect
import os
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from jupyter_uq.checks.messages import note
from jupyter_uq.designs.base import Design, design_named
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.runner import worth_keeping
from jupyter_uq.jobs.files import read_result
from jupyter_uq.jobs.inspection import lasting
from jupyter_uq.jobs.ledger import Ledger
from jupyter_uq.jobs.options import Options
from jupyter_uq.jobs.provenance import workdir_notes
from jupyter_uq.jobs.sampling import began_with_resamples, changes
from jupyter_uq.memory import check_room
from jupyter_uq.models.base import Model
from jupyter_uq.models.identity.fingerprints import SCHEME, Differences, carried_on, differences
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import option

PYTHON = ".".join(platform.python_version_tuple()[:2])


class OtherJob(UQError):
    """Earlier runs were made on other data or by another model. ``differences`` says which."""

    differences: tuple[str, ...] = ()


class EarlierRuns(NamedTuple):
    """Runs from before, with the words for a refusal."""

    spec: Spec
    records: dict[Key, Record]
    name: str
    remedy: str


@contextmanager
def going_on(
    ledger: Ledger, model: Model, options: Options, strict: bool = False
) -> Iterator[None]:
    """Fill the ledger from the result to resume and from the store, which is held meanwhile.

    ``strict`` refuses a change even to a variable that is fixed, where nobody has typed a line.
    """
    found = []
    if options.resume is not None:
        found.append(_from_result(options.resume))
    resumed = set(found[0].records) if found else set()
    with ExitStack() as stack:
        if options.store is not None:
            from jupyter_uq.execution.store import Store

            ledger.store = stack.enter_context(closing(Store(options.store)))
            header, records, _ = ledger.store.contents
            if header:
                found.append(_from_store(header, records, options.store))
        _take_over(
            ledger, model, [earlier for earlier in found if earlier.records], options, strict
        )
        ledger.borrowed = ledger.records.keys() - resumed
        yield


def _take_over(
    ledger: Ledger, model: Model, found: list[EarlierRuns], options: Options, strict: bool
) -> None:
    """No run is taken until all are known to be this job's."""
    if found and options.seed is None:
        ledger.spec = replace(ledger.spec, seed=found[0].spec.seed)
    for earlier in found:
        ledger.spec = _continuing(ledger.spec, model, earlier, strict)
        if ledger.spec.plan.runs > len(earlier.records):
            outputs = max(len(record.labels) for record in earlier.records.values())
            check_room(ledger.spec.plan.runs, outputs)
    for earlier in found:
        ledger.records.update(earlier.records)
        by_kind = {t.kind: t for t in (*earlier.spec.tracebacks, *ledger.spec.tracebacks)}
        still_failed = (t for t in by_kind.values() if (t.design, t.draw, t.rep) in ledger.records)
        ledger.spec = replace(ledger.spec, tracebacks=tuple(still_failed))
        old, new = earlier.spec.options, ledger.spec.options
        if all(old[name] == new[name] for name in ("budget", "method", "noisy", "reps")):
            ledger.timed_runs = old.get("timed_runs")
    designs = {design for earlier in found for design in _designs(earlier)}
    ledger.has_resamples = began_with_resamples(designs)


def _designs(earlier: EarlierRuns) -> set[Design]:
    """Those that it has runs of or was about to. A single run commits a job to no plan."""
    made = {design_named(name) for name in {name for name, _, _ in earlier.records}}
    if len(earlier.records) == 1:
        return made
    return made | {grid.design for grid in earlier.spec.plan.grids}


def _from_result(result: Any) -> EarlierRuns:
    if isinstance(result, str | os.PathLike):
        result = read_result(result)
    if not isinstance(result, xr.Dataset):
        raise UQError(f"{option('resume')} needs an earlier result, not a {type(result).__name__}.")
    analysis = from_dataset(result)
    if derived := analysis.spec.identity.get("derived"):
        raise UQError(
            f"{option('resume')} was given the comparison {derived}. Give the result it came from."
        )
    records = worth_keeping(analysis.every_run.to_records())
    return EarlierRuns(analysis.spec, records, "the result to resume", f"drop {option('resume')}")


def _from_store(
    header: Mapping[str, Any], records: Mapping[Key, Record], path: object
) -> EarlierRuns:
    kept = worth_keeping(records)
    return EarlierRuns(Spec.from_attrs(header), kept, f"the store {path}", "choose another store")


def _of_models(old: Spec, new: Spec, model: Model) -> Differences:
    """Earlier fingerprints are compared with ones made in the same way.

    An earlier scheme also found other names in a model, so only those in common can tell.
    """
    then, now = old.identity["model"], new.identity["model"]
    scheme = old.identity.get("scheme", 1)
    if scheme > SCHEME:
        return Differences(["jupyter_uq (it was a later release)"], [], [])
    if scheme < SCHEME:
        now = model.fingerprints(scheme)
        common = then.keys() & now.keys() | {n for n in {**then, **now} if n.startswith("the ")}
        then, now = ({n: v for n, v in each.items() if n in common} for each in (then, now))
    return differences(then, now)


def _differences(old: Spec, new: Spec, in_model: list[str]) -> list[str]:
    """Under another Python all code differs, and naming each function would not help."""
    if old.identity["python"] != new.identity["python"]:
        in_model = [f"Python (it was {old.identity['python']})"]
    return changes(old, new, in_model)


def _continuing(spec: Spec, model: Model, earlier: EarlierRuns, strict: bool) -> Spec:
    """The spec of a job that goes on from earlier runs, or an error that says what changed."""
    of_models = _of_models(earlier.spec, spec, model)
    if strict:
        of_models = of_models._replace(changed=[*of_models.changed, *of_models.drifted])
    if changed := _differences(earlier.spec, spec, of_models.changed):
        error = OtherJob(
            f"The runs in {earlier.name} are not runs of this job: {listed(changed, 8)} "
            f"changed. They were left as they are. Undo the change, or {earlier.remedy}."
            + _way_to_vouch(model, changed, of_models)
        )
        error.differences = tuple(changed)
        raise error
    kept = carried_on(earlier.spec.identity["model"], spec.identity["model"], of_models)
    identity = {**spec.identity, "model": kept}
    # Runs that were made without a MultiIndex's levels can only be joined by more such runs.
    identity["levels"] = spec.identity["levels"] and earlier.spec.identity.get("levels", "")
    notes = [*spec.findings, *lasting(earlier.spec.findings), *workdir_notes(earlier.spec, spec)]
    if of_models.vouched:
        notes.append(note("vouched", variables=listed(of_models.vouched)))
    if of_models.drifted:
        notes.append(note("vouched/unasked", variables=listed(of_models.drifted)))
    return replace(
        spec,
        identity=identity,
        findings=tuple(dict.fromkeys(notes)),
        versions=earlier.spec.versions or {"jupyter_uq": earlier.spec.version},
        elapsed=max(spec.elapsed, earlier.spec.elapsed),
    )


def _way_to_vouch(model: Model, changed: list[str], of_models: Differences) -> str:
    """Only a cell has ``--fixed``, and only for variables."""
    variables = sorted({re.split(r"[.\[]", path)[0] for path in of_models.changed})
    values = [model.reach.variables.get(name, len) for name in variables]
    if not model.shares_namespace or changed != of_models.changed:
        return ""
    if any(isinstance(value, type) or inspect.isroutine(value) for value in values):
        return ""
    return (
        " If you know that it makes no difference, as with the time of a fit, vouch for it with "
        f"--fixed {','.join(variables)}."
    )
