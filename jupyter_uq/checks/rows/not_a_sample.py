"""Whether the rows are no sample at all: chosen settings, or estimates that have their errors.

Or a survey, whose replicate weights say how it was sampled.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.rows.first_runs import FirstRuns, explained
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.checks.vocabulary import names_a_period, names_an_error
from jupyter_uq.data.base import Container
from jupyter_uq.data.columns import CHECKED_ROWS
from jupyter_uq.data.sample import Column, RowSample
from jupyter_uq.errors import Note
from jupyter_uq.models.drawing import UserDraw
from jupyter_uq.spelling import setting

_SETTINGS = range(8, 61)  # with fewer, even steps may be chance; with more, resampling does well
_MOST_REPEATS = 3  # of a setting; with more, a resample seldom lacks one
_UNEVEN = 0.02  # of a step, as rounding leaves
_DEGREE = 5  # of the curve through the settings
_NOISE = 0.2  # of a response's variance that the curve may leave
_EXACT = 1e-12  # with less, it was computed from the settings and not measured
_CURVED = 3  # times what the curve leaves, for what a straight line does
_FOLLOWS = 0.8  # of an output's variation between runs
_FEWEST_REPLICATES = 10  # fewer numbered columns are more often visits or questions
_AS_THE_WEIGHT = 0.1  # by which the mean of a row's replicate weights may differ from its weight
_PERTURBED = 0.05  # the least by which replicate weights differ from the weight, in some rows


@row_check("whether the rows are chosen settings")
def designed_grid(evidence: Evidence) -> Iterator[Note]:
    """Rows at even steps, along which another column follows a curve.

    Resampling suits a straight line that is fitted to them, so that is doubted only if the output
    is seen to depend on which settings a run got.
    """
    runs = evidence.first_runs
    for sample in [] if runs.spec.problem.ordered else runs.samples:
        if sample.size > _MOST_REPEATS * _SETTINGS[-1] or sample.bundle.clusters:
            continue
        read = [c for c in sample.columns if c.values.dtype.kind in "iuf" and evidence.reads(c)]
        read = [column for column in read if np.isfinite(column.values).all()]
        for column in read:
            position = _position_on_grid(column, runs)
            others = (c for c in read if c is not column and position is not None)
            if position is not None and any(_misleads(position, c, sample, runs) for c in others):
                yield note("not-a-sample/grid", column=column.label)
                return


def _position_on_grid(column: Column, runs: FirstRuns) -> np.ndarray | None:
    """From −1 to 1, if its values are evenly spaced, or their logarithms are."""
    levels, place, sizes = np.unique(column.values, return_inverse=True, return_counts=True)
    is_balanced = sizes.min() == sizes.max() <= _MOST_REPEATS
    if len(levels) not in _SETTINGS or not is_balanced or names_a_period(column.name):
        return None
    is_row_number = levels[0] in (0, 1) and levels[-1] - levels[0] == len(levels) - 1
    if is_row_number and not (column.name == column.input or runs.code.mentions(column.name)):
        return None
    for steps in (np.diff(levels.astype(float)), np.diff(np.log(levels))):
        if np.ptp(steps) < _UNEVEN * steps.mean():
            return np.asarray(2 * place / place.max() - 1)
    return None


def _misleads(position: np.ndarray, response: Column, sample: RowSample, runs: FirstRuns) -> bool:
    basis = np.polynomial.chebyshev.chebvander(position, min(_DEGREE, len(position) // 4))
    y = response.values.astype(float)

    def left_by(terms: np.ndarray) -> float:
        rest = y - terms @ np.linalg.lstsq(terms, y)[0]
        return float(rest @ rest / (len(y) - terms.shape[1]))

    noise = left_by(basis)
    if not _EXACT * y.var() < noise < _NOISE * y.var():
        return False
    in_runs = runs.shares(sample.bundle, np.arange(sample.size)) @ basis[:, 1:]
    follows = explained(runs.y, in_runs, _FOLLOWS, len(runs.labels))
    return bool(follows.any() or left_by(basis[:, :2]) > _CURVED * noise)


@check(Stage.DATA, "whether the rows are estimates with errors, or a survey")
def stated_errors(evidence: Evidence) -> Iterator[Note]:
    """A model that reads the errors, as a meta-analysis does, has allowed for them."""
    if not evidence.spec.subject.takes_groups:
        return
    for name, table in evidence.inputs.containers.items():
        keys = [key for key in table.keys() if isinstance(key, str)]  # noqa: SIM118 (not a dict)
        errors = [key for key in filter(names_an_error, keys) if _weights_in(table, [key]).size]
        if errors and not any(map(evidence.code.mentions, errors)):
            yield note("not-a-sample/estimates", column=f"{name}[{errors[0]!r}]")
        elif found := _replicate_weights(table, keys, evidence):
            yield note("not-a-sample/survey", count=len(found), first=f"{name}[{found[0]!r}]")


@check(Stage.DATA, "whether fixed replicates were given their factor")
def unscaled_replicates(evidence: Evidence) -> Iterator[Note]:
    draw = evidence.inputs.draw
    is_scaled = "variance_factor" in evidence.spec.problem.settings
    if isinstance(draw, UserDraw) and draw.goes_by_number and not is_scaled:
        yield note("not-a-sample/factor", setting=setting("variance_factor"))


def _replicate_weights(table: Container, keys: list[str], evidence: Evidence) -> list[str]:
    """Numbered columns that scatter about a column which the model names, row by row."""
    numbered = defaultdict(list)
    for key in keys:
        if (stem := re.sub(r"\d+$", "", key)) != key:
            numbered[stem].append(key)
    for family in (each for each in numbered.values() if len(each) >= _FEWEST_REPLICATES):
        replicates = _weights_in(table, family)
        others = (key for key in keys if key not in family and evidence.code.mentions(key))
        for weight in (_weights_in(table, [key]) for key in others if replicates.size):
            if weight.size and _scatter_about(replicates, weight):
                return family
    return []


def _scatter_about(replicates: np.ndarray, weight: np.ndarray) -> bool:
    """Unlike repeated measurements, the replicates keep the weight's total."""
    ratios = replicates[:, weight[0] > 0] / weight[weight > 0]
    totals = replicates.sum(axis=1) / weight.sum()
    is_centred = np.median(np.abs(ratios.mean(axis=0) - 1)) < _AS_THE_WEIGHT
    keeps_total = np.median(np.abs(totals - 1)) < _AS_THE_WEIGHT
    return bool(is_centred and keeps_total and ratios.std() > _PERTURBED)


def _weights_in(table: Container, keys: list[str]) -> np.ndarray:
    """The columns' first values, by (column, row); empty unless all are numbers of 0 or more."""
    columns = [table.column(key).values()[:CHECKED_ROWS] for key in keys]
    if any(values.dtype.kind not in "iuf" or values.ndim != 1 for values in columns):
        return np.empty(0)
    values = np.nan_to_num(np.array(columns, dtype=float))
    return values if values.min() >= 0 < values.max() else np.empty(0)
