"""What went wrong in a result's runs, and any run's inputs again, to debug it with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jupyter_uq.data.inputs import GROUPING, Inputs
from jupyter_uq.designs.sampling_frame import stream_fingerprint
from jupyter_uq.errors import UQError, listed
from jupyter_uq.execution.supply import Supply
from jupyter_uq.models.drawing import UserDraw
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import option


class FailedRun(NamedTuple):
    """The first run that failed in one way.

    Attributes
    ----------
    run : int
        Its position along the result's ``run`` dimension.
    error : str
        The failure on one line.
    traceback : str
        Empty if nothing was raised, as when the output was NaN or a worker died.
    """

    run: int
    error: str
    traceback: str

    def __str__(self) -> str:
        return f"Run {self.run} failed: {self.error}\n{self.traceback}".strip()


def failed_runs(analysis: Analysis) -> list[FailedRun]:
    """Those with a traceback, and the first of any other type of error."""
    runs = analysis.runs
    kept = {(each.design, each.draw, each.rep): each.text for each in analysis.spec.tracebacks}
    failed = [
        FailedRun(i, runs.error[i], kept.get((runs.design[i], runs.draw[i], runs.rep[i]), ""))
        for i in np.flatnonzero(runs.failed).tolist()
    ]
    found = [each for each in failed if each.traceback]
    types = {each.error.partition(":")[0] for each in found}
    for each in failed:
        if (name := each.error.partition(":")[0]) not in types:
            types.add(name)
            found.append(each)
    return sorted(found)


def inputs_of_run(
    analysis: Analysis, data: Any, run: int | None, labels: Mapping[str, Any]
) -> dict[str, Any]:
    """Draw the run's rows again from the seed, once the data are known to be the job's."""
    spec, runs = analysis.spec, analysis.runs
    if run is None:
        if not runs.failed.any():
            raise UQError("No run failed. Say which one you want with run=.")
        run = int(runs.failed.argmax())
    if not isinstance(run, int | np.integer) or not -len(runs) <= run < len(runs):
        raise UQError(f"run= must be a position from 0 to {len(runs) - 1:,}, not {run!r}.")
    inputs = _same_inputs(spec, data, labels)
    key = (runs.design[run], int(runs.draw[run]), int(runs.rep[run]))
    supply, wants = Supply(inputs, spec.problem.ordered, spec.seed), spec.identity.get("wants", ())
    values = supply.values(key, wants)
    if "rng" in wants:
        values["rng"] = np.random.default_rng(supply.bits(key))
    return values


def _same_inputs(spec: Spec, data: Any, labels: Mapping[str, Any]) -> Inputs:
    names = list(spec.data)
    by_name = isinstance(data, Mapping) and not isinstance(data, xr.Dataset)
    if not names or (by_name and all(name in data for name in names)):
        named = {name: data[name] for name in names}
    elif len(names) == 1:
        named = {names[0]: data}
    else:
        raise UQError(f"data must be a dict with {listed(names)}. In a notebook, give globals().")
    if unknown := sorted(set(labels) - set(GROUPING)):
        raise UQError(f"{listed(unknown)} does not say how rows are grouped. Leave it out.")
    grouping = {name: spec.options[name] for name in GROUPING if name in spec.options}
    for keyword, given in grouping.items():
        if given == "labels" and keyword not in labels:
            raise UQError(
                f"The job was given {'code' if keyword == 'draw' else 'labels'} for "
                f"{option(keyword)}, and a result does not keep those. Give them here too."
            )
    grouping |= labels
    if draw := grouping.get("draw"):
        grouping["draw"] = UserDraw(draw, names, isolated=False)
    inputs = Inputs(named, **grouping)
    if not spec.identity.get("levels"):
        inputs.drop_levels()
    now = inputs.fingerprints()
    changed = [name for name in names if now[name] != spec.data[name]["fingerprint"]]
    if not changed and inputs.layout_fingerprint() != spec.identity["layout"]:
        changed = ["the strata or clusters"]
    if stream_fingerprint(inputs.groups) != spec.identity["streams"]:
        changed.append("NumPy's random streams")
    if changed:
        raise UQError(
            f"That run cannot be rebuilt: {listed(changed)} changed since the job. "
            "Give what the job had, or run it again."
        )
    return inputs
