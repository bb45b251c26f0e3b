"""Find the strata or cluster labels of a group of inputs."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.data.base import Container
from jupyter_uq.data.containers import wrap
from jupyter_uq.errors import UQError, did_you_mean, listed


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
        found = [_by_name(given, flag, inputs) for inputs in groups]
        if not any(found):
            known = [
                str(key)
                for inputs in groups
                for name, container in inputs.items()
                for key in [name, *container.keys()]
            ]
            advice = did_you_mean(str(given), known, "Name one that has a label for each row.")
            indexes = (i for inputs in groups for c in inputs.values() for i in c.indexes())
            if any(given in index.names for index in indexes):
                advice = "It is in the index: make it a column with reset_index()."
            raise UQError(f"{flag} {given!r} is neither a column nor a variable. {advice}")
        _check_paired(given, flag, groups, found)
        return found
    try:
        labels = wrap(given, f"the {flag} labels")
    except UQError:
        raise UQError(
            f"{flag} needs a column's name or one label a row, not a {type(given).__name__}."
        ) from None
    found = [_by_length(labels, flag, inputs) for inputs in groups]
    if not any(found):
        sizes = ", ".join(f"{n} has {len(c):,}" for inputs in groups for n, c in inputs.items())
        raise UQError(f"{flag} has {len(labels):,} labels but {sizes} rows. Give one label a row.")
    return found


def _rows(inputs: Mapping[str, Container]) -> int:
    return len(next(iter(inputs.values())))


def _check_paired(
    name: Any, flag: str, groups: list[Mapping[str, Container]], found: list[Labels | None]
) -> None:
    """Labels that are resampled on their own would label nothing."""
    alone = next((inputs for inputs in groups if [*inputs] == [name]), None)
    for inputs, labels in zip(groups, found, strict=True):
        if alone and not labels and _rows(inputs) == _rows(alone):
            raise UQError(
                f"{flag} {name} is resampled apart from {listed(inputs)}, so it labels nothing. "
                f"Keep them together with --paired {','.join([*inputs, name])}."
            )


def _one_a_row(source: Container, flag: str) -> np.ndarray:
    with suppress(TypeError, ValueError):
        values = source.values()
        if values.shape in ((len(source),), (len(source), 1)):
            return values.reshape(-1)
    raise UQError(
        f"{flag} needs one label a row, such as a number or a word. "
        "To use several columns, join them into one first."
    )


def _by_name(key: Any, flag: str, inputs: Mapping[str, Container]) -> Labels | None:
    columns = [(name, key) for name, container in inputs.items() if key in [*container.keys()]]
    if columns:
        source = inputs[columns[0][0]].column(key)
    elif key in inputs:
        source = inputs[key]
    else:
        return None
    return Labels(_one_a_row(source, flag), columns + ([(key, None)] if key in inputs else []))


def _by_length(labels: Container, flag: str, inputs: Mapping[str, Container]) -> Labels | None:
    if len(labels) != _rows(inputs):
        return None
    values = _one_a_row(labels, flag)
    places: list[tuple[str, Any]] = [(n, None) for n, c in inputs.items() if c.obj is labels.obj]
    if flag == "--cluster":  # df["site"].to_numpy() stands for the column "site"
        for name, container in inputs.items():
            for key in container.keys():  # noqa: SIM118 (not a dict)
                with suppress(TypeError, ValueError):
                    if np.array_equal(container.column(key).values(), values):
                        places.append((name, key))
    return Labels(values, places)
