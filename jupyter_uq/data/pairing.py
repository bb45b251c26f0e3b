"""Which inputs are paired by position, and which are linked by the ids that they share."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations

import numpy as np

from jupyter_uq.data.base import Container
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.labels import Labels, by_name, encode, encode_together
from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.spelling import option

_Keys = dict[Hashable, np.ndarray]  # the cluster ids that one input holds, by name


def as_listed(paired: Sequence[Sequence[str]], inputs: Mapping[str, Container]) -> list[list[str]]:
    """The user's groups of names, and every other input alone."""
    alone = list(inputs)
    for names in paired:
        for name in names:
            if name not in inputs:
                advice = did_you_mean(name, inputs, "Name it as an input too.")
                raise UQError(f"{option('paired')} lists {name!r}, which is not an input. {advice}")
            if name not in alone:
                raise UQError(f"{option('paired')} lists {name!r} twice. Put it in one group.")
            alone.remove(name)
        if len({len(inputs[name]) for name in names}) > 1:
            lengths = ", ".join(f"{name} has {len(inputs[name]):,}" for name in names)
            raise UQError(f"Paired inputs need the same number of rows, but {lengths}.")
    return [*map(list, paired), *([name] for name in alone)]


def by_length(inputs: Mapping[str, Container], keys: Sequence[Hashable]) -> list[list[str]]:
    """Inputs of one length are paired, unless their cluster ids show that their rows differ."""
    groups = []
    for size in set(map(len, inputs.values())):
        same = {name: container for name, container in inputs.items() if len(container) == size}
        groups += _by_ids(same, keys) if keys and len(same) > 1 else [list(same)]
    return groups


def _by_ids(inputs: Mapping[str, Container], keys: Sequence[Hashable]) -> list[list[str]]:
    held: dict[str, _Keys] = {}
    for name, container in inputs.items():
        found = {key: by_name(key, "cluster", {name: container}) for key in keys}
        held[name] = {key: labels.values for key, labels in found.items() if labels}
    groups: list[list[str]] = []
    for name in filter(held.get, sorted(inputs)):
        for names in groups:
            if all(_same_rows(held[name], held[other]) for other in names):
                names.append(name)
                break
        else:
            groups.append([name])
    if len(groups) < 2:
        return [list(inputs)]
    if others := [name for name in inputs if not held[name]]:
        raise UQError(
            f"{listed(others)} could go row by row with {groups[0][0]} or with {groups[1][0]}, "
            f"whose cluster ids differ. Say which, as in {option('paired', [groups[0] + others])}."
        )
    return groups


def _same_rows(first: _Keys, second: _Keys) -> bool:
    """Whether two tables' rows can be the same observations, going by their ids."""
    shared = first.keys() & second.keys()
    if not shared:  # a list of firms and a list of years only happen to be as long
        columns = [*first.values(), *second.values()]
        return any(len(encode(ids, "cluster").distinct) < len(ids) for ids in columns)
    for key in shared:
        (one, other), _ = encode_together([first[key], second[key]], "cluster")
        # Two sets of ids for the same clusters have codes that differ by a constant.
        same_pattern = np.array_equal(one, other - other[0])
        ids_partly_shared = 0 < other[0] <= one.max()
        if not same_pattern or ids_partly_shared:
            return False
    return True


def linked(
    bundles: Sequence[Bundle], ids: Sequence[Mapping[Bundle, Labels]], by_ids: bool
) -> list[list[Bundle]]:
    """The bundles in sets that are drawn together: two axes of one input, or ids in common."""
    sets = {bundle: [bundle] for bundle in bundles}
    for first, second in combinations(bundles, 2):
        if sets[first] is sets[second]:
            continue
        shared = [(each[first], each[second]) for each in ids if {first, second} <= each.keys()]
        one_input = first.inputs.keys() & second.inputs.keys()
        if one_input or (by_ids and any(_overlap(*pair) for pair in shared)):
            both = sorted([*sets[first], *sets[second]], key=bundles.index)
            sets |= dict.fromkeys(both, both)
    return [members for bundle, members in sets.items() if members[0] is bundle]


def _overlap(first: Labels, second: Labels) -> bool:
    if first.name is None or first.name != second.name:
        return False
    (one, other), _ = encode_together([first.values, second.values], "cluster")
    return bool(other.min() <= one.max())
