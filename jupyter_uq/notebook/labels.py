"""What the names after ``--strata``, ``--cluster`` and the like stand for.

A column, an index level or a dimension of an input comes before a notebook variable. An unknown
name is left for ``run`` to refuse.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

from jupyter_uq.data.formula import Formula, names_in, split


class Labelling(NamedTuple):
    """The labels that a magic's line asks for."""

    options: dict[str, Any]  # as ``run`` takes them
    names: set[str]  # every name in them
    variables: dict[str, Any]  # those that stand for variables which are not inputs


def read_labels(
    options: Mapping[str, Any], data: Mapping[str, Any], space: Mapping[str, Any]
) -> Labelling:
    """Look up ``--strata`` and ``--cluster``. An input that is not drawn yet may be None."""
    known, found = names_in(data), Labelling({}, set(), {})
    for key in ("strata", "cluster"):
        if (text := options.get(key)) is None:
            continue
        names = _names(text, known) if key == "cluster" else [text]
        variables = {name: space[name] for name in names if name in space and name not in known}
        found.names.update(names)
        if len(names) > 1:
            # A loop's leftover ``year`` is no set of labels, and the sampler may have that column.
            variables = {name: value for name, value in variables.items() if _is_array(value)}
            found.options[key] = Formula(text, variables)
        else:
            found.options[key] = variables.get(text, known.get(text, text))
        found.variables.update(variables)
    return found


def count_variables(
    options: Mapping[str, Any], inputs: Collection[str], space: Mapping[str, Any]
) -> list[str]:
    """The variables that ``--counts`` names and that must become inputs, to get new counts."""
    if "counts" not in options:
        return []
    known = names_in({name: space.get(name) for name in inputs})
    names = _names(options["counts"], known)
    return [name for name in names if name in space and name not in known]


def read_population(
    options: Mapping[str, Any], inputs: Collection[str], space: Mapping[str, Any]
) -> Any:
    """A number or a column's name as it was typed, or else the variable's value."""
    text = options["population"]
    is_column = text in names_in({name: space.get(name) for name in inputs})
    return text if is_column else space.get(text, text)


def _names(text: str, known: Mapping[str, Hashable]) -> list[str]:
    return [str(name) for names in split(text, known) for name in names]


def _is_array(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | type)
