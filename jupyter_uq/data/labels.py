"""Find the strata or cluster labels of a group of inputs.

Users give labels as a column's name, an input's name or an array. Besides the values we note where
the model sees them, because a cluster that is drawn twice must reach it under two ids.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from jupyter_uq.data.base import Container
from jupyter_uq.data.containers import wrap
from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.spelling import option

Keyword = Literal["strata", "cluster"]
Members = Mapping[str, Container]  # the inputs of one group, by name
Place = tuple[str, Hashable]  # an input, and its column or None for the whole of it


class Labels(NamedTuple):
    """One label a row, and every place where the model sees them."""

    values: np.ndarray
    places: list[Place]


def find_labels(given: object, keyword: Keyword, groups: Sequence[Members]) -> list[Labels | None]:
    """Each group's labels, from an input's name, a column's name or one label a row.

    A group that has no such column, or another number of rows, gets None. At least one must fit.
    """
    if given is None:
        return [None] * len(groups)
    if isinstance(given, str | int):
        found = [_by_name(given, keyword, inputs) for inputs in groups]
        if not any(found):
            raise _unknown_name(given, keyword, groups)
        _check_paired(given, keyword, groups, found)
        return found
    try:
        labels = wrap(given)
    except UQError:
        raise UQError(
            f"{option(keyword)} needs a column's name or one label a row, "
            f"not a {type(given).__name__}."
        ) from None
    found = [_by_length(labels, keyword, inputs) for inputs in groups]
    if not any(found):
        sizes = ", ".join(f"{n} has {len(c):,}" for inputs in groups for n, c in inputs.items())
        raise UQError(
            f"{option(keyword)} has {len(labels):,} labels but {sizes} rows. Give one label a row."
        )
    return found


def _unknown_name(given: str | int, keyword: Keyword, groups: Sequence[Members]) -> UQError:
    containers = {name: container for inputs in groups for name, container in inputs.items()}
    indexes = [index for container in containers.values() for index in container.indexes()]
    if any(given in index.names for index in indexes):
        advice = "It is in the index: make it a column with reset_index()."
    else:
        known = [str(key) for name, c in containers.items() for key in [name, *c.keys()]]
        advice = did_you_mean(str(given), known, "Name one that has a label for each row.")
    return UQError(f"{option(keyword, given)} is neither a column nor a variable. {advice}")


def _rows(inputs: Members) -> int:
    return len(next(iter(inputs.values())))


def _check_paired(
    name: str | int, keyword: Keyword, groups: Sequence[Members], found: Sequence[Labels | None]
) -> None:
    """Labels that are resampled on their own would label nothing."""
    alone = next((inputs for inputs in groups if list(inputs) == [name]), None)
    if alone is None:
        return
    for inputs, labels in zip(groups, found, strict=True):
        if labels is None and _rows(inputs) == _rows(alone):
            raise UQError(
                f"{option(keyword, name)} is resampled apart from {listed(inputs)}, so it labels "
                f"nothing. Keep them together with {option('paired', [[*inputs, name]])}."
            )


def _one_a_row(source: Container, keyword: Keyword) -> np.ndarray:
    with suppress(TypeError, ValueError):
        values = source.values()
        if values.shape in ((len(source),), (len(source), 1)):
            return values.reshape(-1)
    raise UQError(
        f"{option(keyword)} needs one label a row, such as a number or a word. "
        "To use several columns, join them into one first."
    )


def _by_name(key: str | int, keyword: Keyword, inputs: Members) -> Labels | None:
    """A column of that name comes before an input of that name."""
    holders = [name for name, container in inputs.items() if key in list(container.keys())]
    places: list[Place] = [(name, key) for name in holders]
    if isinstance(key, str) and key in inputs:
        places.append((key, None))
    if not places:
        return None
    name, column = places[0]
    source = inputs[name] if column is None else inputs[name].column(column)
    return Labels(_one_a_row(source, keyword), places)


def _by_length(labels: Container, keyword: Keyword, inputs: Members) -> Labels | None:
    """Labels given as an array belong to the group with as many rows."""
    if len(labels) != _rows(inputs):
        return None
    values = _one_a_row(labels, keyword)
    places: list[Place] = [(name, None) for name, c in inputs.items() if c.obj is labels.obj]
    if keyword == "cluster":  # df["site"].to_numpy() stands for the column "site"
        for name, container in inputs.items():
            for key in container.keys():  # noqa: SIM118 (not a dict)
                with suppress(TypeError, ValueError):
                    if np.array_equal(container.column(key).values(), values):
                        places.append((name, key))
    return Labels(values, places)
