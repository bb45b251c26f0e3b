"""The runs by design, and which rows each had. Rows are not stored, but redrawn from the seed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jupyter_uq.data.units import Selection
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.random_groups import stratum_of
from jupyter_uq.designs.sampling_frame import frames_of, stream_fingerprint
from jupyter_uq.errors import UQError
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import option, speaking

_COLUMNS, _LINES = 400, 48  # units and draws: about as many as a plot has room to tell apart
_MOST_DRAWN = 40_000_000  # rows, over all the lines


def full_value(analysis: Analysis) -> np.ndarray:
    """Each output's mean over the runs on the full data; NaN if there were none."""
    if analysis.full is None:
        return np.full(len(analysis.labels), np.nan)
    values = analysis.runs.value[analysis.runs.design == FULL.name]
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=0, where=finite) / finite.sum(axis=0)


def design_runs(analysis: Analysis, methods: Sequence[str]) -> dict[str, np.ndarray]:
    """The places of each design's runs: all that were made, or those that some methods read."""
    runs, plan = analysis.runs, analysis.spec.plan
    if len(methods) == len(plan.methods):
        places = np.arange(len(runs))
    else:
        grids = [grid for name in methods for grid in plan.methods[name]]
        places = np.unique(np.concatenate([runs.positions(grid).ravel() for grid in grids]))
        places = places[places >= 0]
    if not len(places):
        with speaking(analysis.spec.caller):
            remedy = f"Go on with {option('resume')} to make them."
        raise UQError(f"None of these methods' runs were made. {remedy}")
    made = set(runs.design[places])
    planned = [grid.design.name for grid in plan.grids if grid.design.name in made]
    designs = dict.fromkeys([*planned, *sorted(made)])
    return {name: places[runs.design[places] == name] for name in designs}


class Usage(NamedTuple):
    """A sample of the draws and of the units, small enough to plot."""

    units: np.ndarray  # those shown: all, or an even spread of them
    shuffled: bool  # whether they are in the order that batches were cut from
    uses: dict[str, np.ndarray]  # for each design, times used or weight by (draw shown, unit)
    draws: dict[str, int]  # how many draws each design has in all


def row_usage(analysis: Analysis, methods: Sequence[str], group: int) -> Usage:
    """What each design's first draws took from one group; one line if all took everything."""
    spec = analysis.spec
    if not spec.problem.groups[group].has_rows:
        raise UQError("No rows were drawn for these runs. Plot the runs themselves instead.")
    if spec.identity["streams"] != stream_fingerprint(spec.problem.groups):
        raise UQError("This NumPy draws other rows from the seed than the one that made the runs.")
    groups, designs = spec.problem.groups, design_runs(analysis, methods)
    frame, n = frames_of(groups, spec.problem.ordered, spec.seed)[group], groups[group].units
    units = np.linspace(0, n - 1, min(n, _COLUMNS)).round().astype(int)
    shuffled = not spec.problem.ordered and any(design_named(name).is_cut for name in designs)
    if shuffled:
        order = frame.shuffled()
        if frame.stratified:
            order = order[np.argsort(stratum_of(frame.strata)[order], kind="stable")]
        units = order[units]
    listed = sum(each.units for each in groups if each.is_listed)
    lines = min(_LINES, _MOST_DRAWN // max(listed, 1))
    most = min(20, max(2, lines // max(1, len(designs.keys() - {FULL.name}))))
    uses, counts = {}, {}
    for name, places in designs.items():
        draws = np.unique(analysis.runs.draw[places])
        counts[name] = len(draws)
        design = design_named(name)
        if design.per_unit:  # the draws that touch a unit shown
            touching = units + frame.offset
            made = np.isin(touching, draws)
            if made.any():
                draws = touching[made]
        first = draws[:most].tolist()
        used = np.array([_uses(design.select(frame, draw, 0), n, units) for draw in first])
        uses[name] = used[:1] if np.all(used == 1) else used
    return Usage(units, shuffled, uses, counts)


def _uses(selection: Selection, n: int, units: np.ndarray) -> np.ndarray:
    """How often a run had each of those units, without counting all n."""
    if selection.weights is not None:
        return selection.weights[units]
    if selection.units is None:
        return np.ones(len(units))
    wanted = np.zeros(n, dtype=bool)
    wanted[units] = True
    hits = np.sort(selection.units[wanted[selection.units]])
    return np.searchsorted(hits, units, "right") - np.searchsorted(hits, units, "left")
