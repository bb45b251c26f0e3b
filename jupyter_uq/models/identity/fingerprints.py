"""Fingerprints of a model, to tell whether stored runs are still its own, and if not, why not.

A fingerprint is a digest under a name that a user would know: a function's, a variable's, or the
path to a piece of one.
"""

from __future__ import annotations

import types
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from jupyter_uq.data.copying import all_immutable
from jupyter_uq.models.identity.digests import FirstScheme, SecondScheme, state_of
from jupyter_uq.models.identity.estimators import settings_of
from jupyter_uq.models.reach.order import is_fitted_first
from jupyter_uq.models.reach.walk import Reach, closure_of

SCHEME = 2  # the way in which new fingerprints are made
VOLATILE = "*"  # stands for a value that the runs themselves change, such as a call counter
_FIXED = "="  # before the digest of a variable that is used as it is
_VOUCHED = "~"  # before that of one which was made fixed so that earlier runs would be taken
_STEP = "|"  # marks a path into a value, as against a name with a dot in it
_MOST_PIECES = 200  # of one variable
_MOST_ITEMS = 20  # of a list that is split; a longer one is data, and not a few settings


def _split(value: Any) -> tuple[Any, dict[str, Any]]:
    """A value's outline, and its members by the text that leads to each."""
    if isinstance(value, types.MethodType):
        return value.__name__, {".__self__": value.__self__}
    if isinstance(value, partial):
        return "partial", {".func": value.func, ".args": value.args, ".keywords": value.keywords}
    if type(value) is dict and len(value) <= _MOST_PIECES and set(map(type, value)) == {str}:
        return list(value), {f"[{key!r}]": member for key, member in value.items()}
    if type(value) in (list, tuple) and len(value) <= _MOST_ITEMS and not all_immutable(value):
        return len(value), {f"[{place}]": member for place, member in enumerate(value)}
    if attributes := state_of(value):
        return [type(value), list(attributes)], {f".{n}": v for n, v in attributes.items()}
    return value, {}


def _pieces(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A value in pieces, so that runs which change an estimator's fit do not hide its settings."""
    queue, count = deque([(name, value)]), 0
    while queue:
        path, value = queue.popleft()
        outline, members = _split(value)
        count += len(members)
        if members and count <= _MOST_PIECES:
            queue.extend((f"{path}{_STEP}{step}", member) for step, member in members.items())
            value = outline
        yield path, value


def fingerprints(reach: Reach, values: Mapping[str, Any], scheme: int = SCHEME) -> dict[str, str]:
    """A digest for each value given and for each function, variable and constant in reach."""
    digest = FirstScheme(reach) if scheme == 1 else SecondScheme(reach)
    variables = dict(reach.variables)
    for name, value in reach.variables.items():
        if scheme > 1 and hasattr(type(value), "fit") and is_fitted_first(reach, name):
            variables[name] = settings_of(value)
    home = reach.home.get("__name__")
    imported = {".".join(at): v for at, v in reach.module_values().items() if at[0] != home}
    named = [*{**variables, **imported, **values}.items()]
    parts: defaultdict[str, list[Any]] = defaultdict(list)
    for function in reach.functions:
        parts[function.__qualname__.rpartition("<locals>.")[2]].append(function)
        named += closure_of(function).items()
    for name, value in named:
        for path, piece in _pieces(name, value):
            parts[path].append(piece)
    return {
        name: (_FIXED if _variable_of(name) in reach.fixed else "") + digest(found)
        for name, found in parts.items()
    }


def _variable_of(name: str) -> str:
    return name.partition(_STEP)[0]


def _same(old: str | None, new: str | None) -> bool:
    return (old or "").lstrip(_FIXED + _VOUCHED) == (new or "").lstrip(_FIXED + _VOUCHED)


def settled(before: Mapping[str, str], after: Mapping[str, str]) -> dict[str, str]:
    """The fingerprints from before the runs, less those that running changed."""
    return {
        name: before[name] if _same(before.get(name), after.get(name)) else VOLATILE
        for name in {**before, **after}
    }


def changed_by_runs(digests: Mapping[str, str]) -> set[str]:
    """The variables in which ``settled`` found a change."""
    return {_variable_of(name) for name, digest in digests.items() if digest == VOLATILE}


class Differences(NamedTuple):
    """How a model differs from the one that made some earlier runs."""

    changed: list[str]  # paths of what differs, so that the runs are not this model's
    vouched: list[str]  # variables that differ, and have been made fixed since
    drifted: list[str]  # variables that differ, but were fixed all along, perhaps for speed


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> Differences:
    """Whether a piece is there at all is for the outline of its value to tell."""
    changed, vouched, drifted = [], [], []
    for name in {**old, **new}:
        if _STEP in name and not (name in old and name in new):
            continue
        if old.get(name) == VOLATILE or _same(old.get(name), new.get(name)):
            continue
        if not new.get(name, "").startswith(_FIXED):
            changed.append(name.replace(_STEP, ""))
        elif old.get(name, "").startswith(_FIXED):
            drifted.append(_variable_of(name))
        else:
            vouched.append(_variable_of(name))
    return Differences(changed, sorted(set(vouched)), sorted(set(drifted)))


def carried_on(
    old: Mapping[str, str], new: Mapping[str, str], found: Differences
) -> dict[str, str]:
    """The fingerprints to keep for a job that goes on from earlier runs."""
    kept = dict(new)
    for name, digest in new.items():
        was_vouched = old.get(name, "").startswith(_VOUCHED)
        if digest.startswith(_FIXED) and (was_vouched or _variable_of(name) in found.vouched):
            kept[name] = _VOUCHED + digest.removeprefix(_FIXED)
    return kept | {name: digest for name, digest in old.items() if digest == VOLATILE}
