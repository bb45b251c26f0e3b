"""Names and shapes of designs. A design says how a family of runs gets its rows.

A design is its name, such as ``batch(count=19)``. The name holds every parameter that the rows
depend on, so that with the seed, a draw and a replication it identifies a run for good.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.data.units import Group

FULL = "full"
OPEN_ENDED = {FULL, "resample", "subset", "weights"}  # a draw does not depend on their number


def design(kind: str, **parameters: Any) -> str:
    given = [f"{key}={_json(value)}" for key, value in parameters.items() if value is not None]
    return f"{kind}({', '.join(given)})" if given else kind


def _json(value: Any) -> str:
    """A number or a list of them. Planning names hundreds of designs, and json.dumps is slow."""
    return f"[{','.join(map(str, value))}]" if isinstance(value, list | tuple) else str(value)


@lru_cache(maxsize=1024)
def parse(name: str) -> tuple[str, Mapping[str, Any]]:
    """The kind and the parameters of a design."""
    kind, _, rest = name.partition("(")
    pairs = (pair.split("=") for pair in rest[:-1].split(", ") if pair)
    return kind, {key: json.loads(value) for key, value in pairs}


class Block(NamedTuple):
    """The first ``draws`` evaluations of a design, each of ``reps`` runs."""

    design: str
    draws: int
    reps: int

    @property
    def kind(self) -> str:
        return parse(self.design)[0]

    @property
    def runs(self) -> int:
        return self.draws * self.reps


class Size(NamedTuple):
    """How much of the budget a method gets."""

    draws: int  # evaluations besides the one on the full data
    reps: int  # runs in each of them
    full: int  # runs on the full data


@dataclass(frozen=True)
class Problem:
    """All that a plan may depend on: options and sizes, never outputs (``tuning`` aside)."""

    groups: tuple[Group, ...]
    budget: int
    alpha: float = 0.05  # two-sided
    noisy: bool = False
    reps: int | None = None
    ordered: bool = False
    block: tuple[int, ...] | None = None  # block length for each group, if ordered
    weighted: bool = True  # the model reads weights for every group
    settings: Mapping[str, Any] = field(default_factory=dict)
    asked: tuple[str, ...] = ()
    tuning: tuple[int, int] | None = None  # resample size and replications, set by a pilot

    @property
    def n(self) -> int:
        return smallest(self.groups).units


def smallest(groups: Sequence[Group]) -> Group:
    """The group that sizes in a design's name refer to. The others follow in proportion."""
    return min(groups, key=lambda group: group.units)


def scaled_sizes(group: Group, size: int, n: int, spare: int = 0) -> np.ndarray:
    """How many units to take from each stratum, for a share of size/n."""
    strata = np.array(group.strata)
    return np.maximum(np.minimum(np.round(strata * (size / n)).astype(int), strata - spare), 1)


def variance_factor(name: str, groups: Sequence[Group]) -> float:
    """What turns the variance of a random design's evaluations into that of the full data's.

    Sizes are rounded in each stratum of each input. Of the inputs' factors this is the largest.
    """
    kind, parameters = parse(name)
    if "size" not in parameters:
        return parameters.get("concentration", 1)
    distinct, n = kind == "subset", smallest(groups).units
    factors = []
    for group in groups:
        m = scaled_sizes(group, parameters["size"], n, spare=distinct).sum()
        factors.append(m / (group.units - m if distinct else group.units))
    return float(max(factors))


def window_bounds(n: Any, overlap: float, count: int, draw: Any) -> tuple[Any, Any]:
    """Where evenly spaced windows start and stop among n units."""
    length = np.round(overlap * n).astype(int)
    start = np.round((n - length) * (draw / max(count - 1, 1))).astype(int)
    return start, start + length


def uneven_edges(parameters: Mapping[str, Any]) -> np.ndarray:
    """The cuts between uneven batches, from 0 to 1."""
    fractions = parameters.get("fractions") or np.arange(1, parameters["count"] + 1)
    edges = np.cumsum([0, *fractions])
    return edges / edges[-1]


def outline(blocks: Iterable[Block]) -> list[tuple[Block, int]]:
    """The union of blocks as pieces that do not overlap, each with its first replication."""
    pieces = []
    covered: dict[str, int] = {}
    for block in sorted(set(blocks), key=lambda b: (-b.draws, -b.reps, b.design)):
        done = covered.get(block.design, 0)
        if block.reps > done:
            pieces.append((block._replace(reps=block.reps - done), done))
            covered[block.design] = block.reps
    return pieces


def cost(blocks: Iterable[Block]) -> int:
    """Runs needed for all the blocks, when those they have in common are shared."""
    return sum(piece.runs for piece, _ in outline(blocks))
