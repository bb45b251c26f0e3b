"""Find the strata or cluster labels of a group of inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.data.containers import Container, wrap
from jupyter_uq.errors import UQError, did_you_mean


class Labels(NamedTuple):
    values: np.ndarray
    places: list[tuple[str, Any]]  # (input, column or None) wherever the model sees them


def find_labels(
    given: Any, flag: str, groups: list[Mapping[str, Container]]
) -> list[Labels | None]:
    """Each group's labels, from an input's name, a column's name or one label a row."""
    if given is None:
        return [None] * len(groups)
    if isinstance(given, str | int):
        found = [_by_name(given, inputs) for inputs in groups]
        if not any(found):
            known = [
                str(key)
                for inputs in groups
                for name, container in inputs.items()
                for key in [name, *container.keys()]
            ]
            advice = did_you_mean(str(given), known, "Name one that has a label for each row.")
            raise UQError(f"{flag} {given!r} is neither a column nor a variable. {advice}")
        return found
    labels = wrap(given, f"the {flag} labels")
    found = [_by_length(labels, inputs) for inputs in groups]
    if not any(found):
        sizes = ", ".join(f"{n} has {len(c):,}" for inputs in groups for n, c in inputs.items())
        raise UQError(f"{flag} has {len(labels):,} labels but {sizes} rows. Give one label a row.")
    return found


def _by_name(key: Any, inputs: Mapping[str, Container]) -> Labels | None:
    columns = [(name, key) for name, container in inputs.items() if key in [*container.keys()]]
    if columns:
        source = inputs[columns[0][0]].column(key)
    elif key in inputs:
        source = inputs[key]
    else:
        return None
    return Labels(source.values(), columns + ([(key, None)] if key in inputs else []))


def _by_length(labels: Container, inputs: Mapping[str, Container]) -> Labels | None:
    if len(labels) != len(next(iter(inputs.values()))):
        return None
    values = labels.values()
    places: list[tuple[str, Any]] = [(n, None) for n, c in inputs.items() if c.obj is labels.obj]
    key = getattr(labels.obj, "name", None)  # df["site"] stands for the column "site"
    for name, container in inputs.items():
        if key in [*container.keys()] and np.array_equal(container.column(key).values(), values):
            places.append((name, key))
    return Labels(values, places)
