"""The runs by design, and which rows each had. Rows are not stored, but redrawn from the seed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jupyter_uq.data.units import Selection
from jupyter_uq.designs.base import FULL, design, parse
from jupyter_uq.designs.deck import Sampler, stream_fingerprint
from jupyter_uq.errors import UQError
from jupyter_uq.results.analysis import Analysis

_COLUMNS, _LINES = 400, 48
_MOST_DRAWN = 40_000_000  # rows, over all the lines
_CUT = ("batch", "leave_batch", "uneven", "window")  # designs cut from one shuffled order


def full_value(analysis: Analysis) -> np.ndarray:
    """Each output's mean over the runs on the full data; NaN if there were none."""
    if analysis.spec.predictive:
        return np.full(1, np.nan)
    values = analysis.runs.value[analysis.runs.design == FULL]
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=0, where=finite) / finite.sum(axis=0)


def design_runs(analysis: Analysis, methods: Sequence[str]) -> dict[str, np.ndarray]:
    """The places of each design's runs: all that were made, or those that some methods read."""
    runs, plan = analysis.runs, analysis.spec.plan
    if len(methods) == len(plan.methods):
        places = np.arange(len(runs))
    else:
        blocks = [block for name in methods for block in plan.methods[name]]
        places = np.unique(np.concatenate([runs.positions(block).ravel() for block in blocks]))
        places = places[places >= 0]
    if not len(places):
        raise UQError("None of these methods' runs were made. Go on with --resume to make them.")
    made = set(runs.design[places])
    designs = dict.fromkeys([*(b.design for b in plan.blocks if b.design in made), *sorted(made)])
    return {name: places[runs.design[places] == name] for name in designs}


class Usage(NamedTuple):
    units: np.ndarray  # those shown: all, or an even spread of them
    shuffled: bool  # whether they are in the order that batches were cut from
    uses: dict[str, np.ndarray]  # for each design, times used or weight by (draw shown, unit)
    draws: dict[str, int]  # how many draws each design has in all


def row_usage(analysis: Analysis, methods: Sequence[str], group: int) -> Usage:
    """What each design's first draws took from one group; one line if all took everything."""
    spec = analysis.spec
    if spec.identity["streams"] != stream_fingerprint():
        raise UQError("This NumPy draws other rows from the seed than the one that made the runs.")
    groups, designs = spec.problem.groups, design_runs(analysis, methods)
    sampler, n = Sampler(groups, spec.problem.ordered, spec.seed), groups[group].units
    units = np.linspace(0, n - 1, min(n, _COLUMNS)).round().astype(int)
    shuffled = not spec.problem.ordered and any(parse(name)[0] in _CUT for name in designs)
    if shuffled:
        order = np.asarray(sampler.select(design("batch", count=1), 0)[group].units)
        if len(strata := groups[group].strata) > 1:
            order = order[np.argsort(np.digitize(order, np.cumsum(strata)), kind="stable")]
        units = order[units]
    lines = min(_LINES, _MOST_DRAWN // sum(each.units for each in groups))
    most = min(20, max(2, lines // max(1, len(designs.keys() - {FULL}))))
    uses, counts = {}, {}
    for name, places in designs.items():
        draws = np.unique(analysis.runs.draw[places])
        counts[name] = len(draws)
        if parse(name)[0] in ("leave_one", "nudge"):  # the draws that touch a unit shown
            touching = units + sum(each.units for each in groups[:group])
            draws = touching[made] if (made := np.isin(touching, draws)).any() else draws
        first = draws[:most].tolist()
        used = np.array([_uses(sampler.select(name, draw)[group], n, units) for draw in first])
        uses[name] = used[:1] if np.all(used == 1) else used
    return Usage(units, shuffled, uses, counts)


def _uses(selection: Selection, n: int, units: np.ndarray) -> np.ndarray:
    if selection.weights is not None:
        return selection.weights[units]
    if selection.units is None:
        return np.ones(len(units))
    wanted = np.zeros(n, dtype=bool)
    wanted[units] = True
    hits = np.sort(selection.units[wanted[selection.units]])
    return np.searchsorted(hits, units, "right") - np.searchsorted(hits, units, "left")
