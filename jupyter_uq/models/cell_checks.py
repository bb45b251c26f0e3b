"""Ways in which a cell can miss the resamples, found before any run is spent."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from jupyter_uq.data.lookalike import as_data, other_samples, rosters
from jupyter_uq.errors import UQError, listed
from jupyter_uq.models.base import Finding
from jupyter_uq.models.state.frozen import compiled_with
from jupyter_uq.models.state.reach import Reach

_FEWEST_TELLING_ROWS = 5  # shorter lengths are too often equal by chance


def refuse_frozen(reach: Reach, inputs: Collection[str]) -> None:
    """Compiled code would answer for the first data that it saw, in every run."""
    if frozen := sorted(compiled_with(reach, [*inputs, *(f"{name}_weights" for name in inputs)])):
        raise UQError(
            f"A Numba function reads {listed(frozen)} as a global, which is fixed when it is "
            "compiled, so no resample would reach it. Pass it as an argument."
        )


def refuse_hidden_weights(space: Mapping[str, Any], weights: Collection[str]) -> None:
    """The user's own ``x_weights`` would be replaced by each run's, without a word."""
    for name in sorted(weights):
        if _rows(space.get(name)) and not _all_ones(space[name]):
            raise UQError(
                f"Each run sets {name} to its own weights, which would hide your variable of "
                "that name. Name it as an input too, or rename it."
            )


def not_resampled(reach: Reach, rows: Mapping[str, int], excused: Collection[str]) -> list[Finding]:
    """Variables that look like data, but are the same in every run.

    One has as many rows as an input, or it holds the input itself: a default argument or an
    attribute keeps the original when the input's name is given a resample.
    """
    sizes = {count for count in rows.values() if count >= _FEWEST_TELLING_ROWS}
    stale = [
        name
        for name, value in reach.variables.items()
        if name in reach.read and _rows(value) in sizes
    ]
    for name in rows:
        if name in reach.home and (holder := reach.holders.get(id(reach.home[name]))):
            stale.append(holder)
    stale = [name for name in stale if name not in excused]
    if not stale:
        return []
    return [Finding("not-resampled", {"variables": listed(dict.fromkeys(stale))})]


def unnamed_samples(
    reach: Reach, inputs: Collection[str], estimated: Collection[str], excused: Collection[str]
) -> list[Finding]:
    """Variables that look like a second sample, such as the other arm of a trial.

    ``estimated`` are those that the history shows to be used as one.
    """
    read = {
        name: value
        for name, value in reach.variables.items()
        if name in reach.read and name not in excused and name not in inputs
    }
    data = {name: reach.home.get(name) for name in inputs}
    findings = [
        Finding("not-resampled/roster", {"variable": name, "flag": key})
        for name, key in rosters(data, read).items()
    ]
    estimated = [name for name in estimated if name not in excused]
    if names := list(dict.fromkeys([*other_samples(data, read), *estimated])):
        facts = {"variables": listed(names), "names": names}
        remedy = "sample" if set(names) <= read.keys() else "earlier sample"
        findings.append(Finding(f"not-resampled/{remedy}", facts))
    return findings


def shared_objects(
    reach: Reach, uncopyable: Collection[Any], too_large: Collection[str]
) -> Iterator[Finding]:
    """What cannot be copied may carry one run's changes into the next."""
    if uncopyable:
        holders = dict.fromkeys(reach.holders.get(id(obj), "") for obj in uncopyable)
        yield Finding("shared-object", {"variables": listed(filter(None, holders)) or "an object"})
    if too_large:
        yield Finding("shared-object/too large", {"variables": listed(too_large)})


def other_code(assigned: Collection[str]) -> Iterator[Finding]:
    """Code that ran beside the job. A cell leaves names such as ``_i7``, which are not listed."""
    if assigned:
        names = sorted(name for name in map(str, assigned) if not name.startswith("_"))
        kept = f" What it assigned was kept: {listed(names, 10)}." if names else ""
        yield Finding("shared-object/other code", {"kept": kept})


def _all_ones(weights: Any) -> bool:
    """A stand-in that lets the cell run without the magic."""
    try:
        return bool((np.asarray(weights) == 1).all())
    except Exception:  # then it is not that, and is refused
        return False


def _rows(value: Any) -> int | None:
    """The number of observations, if the value could be an input."""
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return len(value)
    if not isinstance(value, Mapping | tuple) and not hasattr(type(value), "shape"):
        return None
    container = as_data(value)
    return None if container is None else len(container)
