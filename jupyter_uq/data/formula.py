"""Read what clusters go by: ``firm+year`` for factors that cross, ``state/county`` for nesting."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from jupyter_uq.data.containers import wrap
from jupyter_uq.data.labels import parts_of
from jupyter_uq.errors import UQError
from jupyter_uq.spelling import option

_MOST_FACTORS = 8  # a longer list is taken for one label a row

_SIGNS = re.compile(r"([+/,])")


@dataclass(frozen=True)
class Formula:
    """A magic's text, with the notebook variables for any of its names that the data lack."""

    text: str
    variables: Mapping[str, Any] = field(default_factory=dict)


class Term(NamedTuple):
    """One set of labels."""

    title: str  # for messages
    labels: Any  # their name, or one label a row


def names_in(data: Mapping[str, Any]) -> dict[str, Hashable]:
    """All that labels can be named by: inputs, columns, index levels and dimensions."""
    names: list[Hashable] = [*data]
    for name, obj in data.items():
        if isinstance(obj, xr.DataArray | xr.Dataset):
            names += [*obj.dims, *obj.coords]
        if isinstance(obj, pd.DataFrame):
            names += filter(None, obj.columns.names)
        try:
            names += [label for label, _ in parts_of(wrap(obj, name))]
        except UQError:  # it may have rows along another axis, or hold counts
            continue
    return {str(name): name for name in reversed(names)}


def split(text: str, known: Mapping[str, Hashable]) -> list[list[Hashable]]:
    """The names that are added together, each with those that follow it after a slash.

    The longest known name is taken first, so a column called ``km/h`` is still that column.
    """
    pieces = _SIGNS.split(text)  # names at the even places, signs between them
    factors: list[list[Hashable]] = []
    start = 0
    while start < len(pieces):
        joined = {end: "".join(pieces[start:end]) for end in range(len(pieces), start, -2)}
        end = next((e for e, t in joined.items() if t in known or t.strip() in known), start + 1)
        word = joined[end] if joined[end] in known else joined[end].strip()
        if not start or pieces[start - 1] != "/":
            factors.append([])
        factors[-1].append(known.get(word, word))
        start = end + 1
    return factors


def read_clusters(given: Any, data: Mapping[str, Any]) -> list[list[Term]]:
    """Each factor's labels, followed by those of the ids that are nested in it."""
    if given is None:
        return []
    if isinstance(given, str):
        given = Formula(given)
    if isinstance(given, Formula):
        return _read_formula(given, names_in(data))
    if isinstance(given, int):
        return [[Term(str(given), given)]]
    if _is_several(given, data):
        return [factor for part in given for factor in read_clusters(part, data)]
    return [[Term("", given)]]


def _read_formula(formula: Formula, known: Mapping[str, Hashable]) -> list[list[Term]]:
    def term(name: Hashable) -> Term:
        if name == "":
            raise UQError(
                f"{option('cluster', formula.text)} lacks a name. Write it as firm+year for "
                "factors that cross, or as state/county for ids within a cluster."
            )
        if str(name) in known:
            return Term(str(name), name)
        return Term(str(name), formula.variables.get(str(name), name))

    factors = dict.fromkeys(map(tuple, split(formula.text, known)))
    return [[term(name) for name in dict.fromkeys(names)] for names in factors]


def _is_several(given: object, data: Mapping[str, Any]) -> bool:
    """Whether it is a short list of names or of arrays, rather than one label a row."""
    if not isinstance(given, list | tuple) or not 0 < len(given) <= _MOST_FACTORS:
        return False
    if all(isinstance(part, str) for part in given):
        known = names_in(data)
        lengths = [len(obj) for obj in data.values() if hasattr(obj, "__len__")]
        return len(given) not in lengths or all(part in known for part in given)
    sized = all(hasattr(part, "__len__") for part in given)
    return sized and all(isinstance(part, str) or len(part) > len(given) for part in given)
