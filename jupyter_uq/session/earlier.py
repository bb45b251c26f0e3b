"""Take over the runs of a store or an earlier result, if they are runs of the same job."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.runner import worth_keeping
from jupyter_uq.models.state.identity import VOLATILE, changed
from jupyter_uq.planning.plan import Key
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.files import load
from jupyter_uq.results.spec import Spec

PYTHON = ".".join(platform.python_version_tuple()[:2])


class Earlier(NamedTuple):
    spec: Spec
    records: dict[Key, Record]
    name: str
    remedy: str


def from_result(result: Any) -> Earlier:
    if isinstance(result, str | os.PathLike):
        result = load(result)
    if not isinstance(result, xr.Dataset):
        raise UQError(f"--resume needs an earlier result, not a {type(result).__name__}.")
    analysis = from_dataset(result)
    if derived := analysis.spec.identity.get("derived"):
        raise UQError(f"--resume was given the comparison {derived}. Give the result it came from.")
    records = worth_keeping(analysis.runs.to_records())
    return Earlier(analysis.spec, records, "the result to resume", "drop --resume")


def from_store(header: Mapping[str, Any], records: Mapping[Key, Record], path: object) -> Earlier:
    kept = worth_keeping(records)
    return Earlier(Spec.from_attrs(header), kept, f"the store {path}", "choose another --store")


def _differences(old: Spec, new: Spec) -> list[str]:
    data = {*old.data, *new.data}
    found = [f"the data in {n}" for n in sorted(data) if old.data.get(n) != new.data.get(n)]
    if old.identity["python"] != new.identity["python"]:
        found.append(f"Python (it was {old.identity['python']})")
    else:
        found += changed(old.identity["model"], new.identity["model"])
    if old.identity["layout"] != new.identity["layout"] and not found:
        found.append("the pairing, strata or clusters")
    if old.problem.ordered != new.problem.ordered:
        found.append("--ordered")
    if old.identity["streams"] != new.identity["streams"]:
        found.append("NumPy's random streams")
    if old.seed != new.seed:
        found.append(f"the seed (it was {old.seed})")
    return found


def continuing(spec: Spec, earlier: Earlier) -> Spec:
    """The spec of a job that goes on from earlier runs, or an error that says what changed."""
    if differences := _differences(earlier.spec, spec):
        raise UQError(
            f"The runs in {earlier.name} are not runs of this job: {listed(differences, 8)} "
            f"changed. They were left as they are. Undo the change, or {earlier.remedy}."
        )
    volatile = {n: v for n, v in earlier.spec.identity["model"].items() if v == VOLATILE}
    identity = {**spec.identity, "model": {**spec.identity["model"], **volatile}}
    return replace(spec, identity=identity, elapsed=max(spec.elapsed, earlier.spec.elapsed))
