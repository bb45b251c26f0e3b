"""Find the strata or cluster labels of inputs that are paired.

Users give labels as the name of a column, an index level or an input, or as an array. Besides the
values we note where the model sees them, because a cluster that is drawn twice must reach it under
two ids.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.data.base import Container
from jupyter_uq.data.containers import wrap
from jupyter_uq.data.frames import Pandas, Xarray
from jupyter_uq.data.units import Coded
from jupyter_uq.errors import UQError, counted, did_you_mean, listed
from jupyter_uq.spelling import option

Keyword = Literal["strata", "cluster"]
Paired = Mapping[str, Container]  # inputs whose rows stay together, by name
Place = tuple[str, Hashable]  # an input, and its column, its Level, or None for the whole of it


@dataclass(frozen=True)
class Level:
    """One level of a container's index, by position."""

    position: int


class Labels(NamedTuple):
    """One label a row, and every place where the model sees them."""

    values: np.ndarray
    places: list[Place]
    name: Hashable = None  # what other inputs would call them, if that is known


def part_of(container: Container, key: Hashable) -> Container:
    """The part of a container that the second half of a ``Place`` names."""
    if key is None:
        return container
    if isinstance(key, Level):
        assert container.index is not None
        return Pandas(pd.Series(container.index.get_level_values(key.position)))
    return container.column(key)


def parts_of(container: Container) -> list[tuple[Hashable, Hashable]]:
    """The name and the key of each column, and of each index level that may hold labels."""
    parts: list[tuple[Hashable, Hashable]] = [(key, key) for key in container.keys()]  # noqa: SIM118
    if (index := container.index) is not None:
        for position, name in enumerate(index.names):
            if name is not None:
                parts.append((name, Level(position)))
            elif index.nlevels > 1 and position not in container.keys():  # noqa: SIM118
                parts.append((position, Level(position)))
    return parts


def find_labels(given: object, keyword: Keyword, groups: Sequence[Paired]) -> list[Labels | None]:
    """The labels of each set of paired inputs, from a name or from one label a row.

    A set that has no such column, or another number of rows, gets None. At least one must fit.
    """
    if given is None:
        return [None] * len(groups)
    if isinstance(given, str | int):
        found = [by_name(given, keyword, inputs) for inputs in groups]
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


def _unknown_name(given: str | int, keyword: Keyword, groups: Sequence[Paired]) -> UQError:
    containers = {name: container for inputs in groups for name, container in inputs.items()}
    known = [*containers, *(str(name) for c in containers.values() for name, _ in parts_of(c))]
    advice = did_you_mean(str(given), known, "Name one that has a label for each row.")
    return UQError(f"{option(keyword, given)} is neither a column nor a variable. {advice}")


def _rows(inputs: Paired) -> int:
    return len(next(iter(inputs.values())))


def _check_paired(
    name: str | int, keyword: Keyword, groups: Sequence[Paired], found: Sequence[Labels | None]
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
    remedy = "To use several columns, join them into one first."
    if keyword == "cluster":
        crossed, nested = option("cluster", "firm+year"), option("cluster", "state/county")
        remedy = f"Name several columns as in {crossed} if they cross, or {nested} if they nest."
    raise UQError(f"{option(keyword)} needs one label a row, such as a number or a word. {remedy}")


def by_name(key: Hashable, keyword: Keyword, inputs: Paired) -> Labels | None:
    """A column or index level of that name comes before an input of that name."""
    places: list[Place] = [
        (name, part) for name, c in inputs.items() for label, part in parts_of(c) if label == key
    ]
    if isinstance(key, str) and key in inputs:
        places.append((key, None))
    if places:
        name, part = places[0]
        return Labels(_one_a_row(part_of(inputs[name], part), keyword), places, key)
    if any(isinstance(c, Xarray) and c.dim == key for c in inputs.values()):
        return Labels(np.arange(_rows(inputs)), [], key)  # a dimension without coordinates
    return None


def _by_length(labels: Container, keyword: Keyword, inputs: Paired) -> Labels | None:
    """Labels given as an array belong to the inputs with as many rows.

    ``df["site"].to_numpy()`` stands for the column ``site``, and likewise for an index level.
    """
    if len(labels) != _rows(inputs):
        return None
    values = _one_a_row(labels, keyword)
    places: list[Place] = [(name, None) for name, c in inputs.items() if c.obj is labels.obj]
    names = []
    for name, container in inputs.items():
        for label, part in parts_of(container):
            if keyword == "strata" and not isinstance(part, Level):
                continue  # strata are never renamed, so only an index needs to be known
            with suppress(TypeError, ValueError):
                if np.array_equal(part_of(container, part).values(), values):
                    places.append((name, part))
                    names.append(label)
    return Labels(values, places, next((name for name in names if isinstance(name, str)), None))


def encode(labels: np.ndarray, keyword: Keyword) -> Coded:
    """A code for each label, in order of first appearance."""
    try:
        codes, distinct = pd.factorize(labels)
    except (TypeError, ValueError, NotImplementedError):
        raise UQError(
            f"{option(keyword)} needs one label a row, such as a number or a word."
        ) from None
    if missing := int(np.sum(codes < 0)):
        raise UQError(
            f"{option(keyword)} has no label for {counted(missing, 'row')}. Fill or drop them."
        )
    return Coded(codes, distinct)


def encode_together(
    several: Iterable[np.ndarray], keyword: Keyword
) -> tuple[list[np.ndarray], np.ndarray]:
    """Codes for the labels of several tables, equal where the labels are, and their meanings."""
    apart = [encode(labels, keyword) for labels in several]
    if len(apart) == 1:
        return [apart[0].codes], apart[0].distinct
    # pandas compares across dtypes: 1 with 1.0, or days with nanoseconds.
    first, *rest = (pd.Index(coded.distinct, tupleize_cols=False) for coded in apart)
    common, distinct = first.append(rest).factorize()
    starts = np.cumsum([0, *(len(coded.distinct) for coded in apart)])
    codes = [common[start + coded.codes] for start, coded in zip(starts, apart, strict=False)]
    return codes, np.asarray(distinct)
