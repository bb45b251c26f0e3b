"""Whether rows that lie near each other on a map are alike.

Coordinates are known by their behaviour and not by their names: two neighbouring columns of like
spread, over which a third is patchy. Over two predictors it would follow a smooth surface.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jupyter_uq.checks.columns.autocorrelation import standard_scores
from jupyter_uq.data.columns import as_floats
from jupyter_uq.data.sample import Column, RowSample

_FEWEST_ROWS = 100  # fewer cannot show patches beyond a surface of ten terms
_MOST_PAIRS = 6  # of columns to try, which bounds the cost
_DISTINCT = 0.25  # of the rows; coordinates may be rounded, but are no classes
_LIKE_SPREAD = 4  # ratio of the two spreads, for a region that is long and narrow
_UNRELATED = 0.9  # two columns with a closer correlation measure one thing
_DEGREE = 3  # of the surface
_PATCHY = 0.25  # correlation between nearest neighbours; a mean then has over 50% more variance
_Z = 5  # standard errors, since a point and its neighbour are often counted both ways
_EXACT = 0.03  # of the variance; a surface that leaves less is a formula


class Patches(NamedTuple):
    """Near rows are alike in ``column``."""

    across: Column
    up: Column
    column: Column


def patches(sample: RowSample, read: Collection[str]) -> Patches | None:
    """The coordinates are sought among the columns that the model does not read."""
    measured = [c for c in sample.columns if c.values.dtype.kind in "biuf" and not c.in_index]
    outcomes = [column for column in measured if column.label in read]
    pairs = [pair for pair in pairwise(measured) if not any(c.label in read for c in pair)]
    if sample.size < _FEWEST_ROWS or not outcomes:
        return None
    for across, up in [pair for pair in pairs if _could_be_coordinates(*pair)][:_MOST_PAIRS]:
        points = np.column_stack([across.values, up.values]).astype(float)
        points, first_rows = np.unique(points, axis=0, return_index=True)
        for column in outcomes:
            values = as_floats(column.values[first_rows])
            if values is not None and _is_patchy(points, values):
                return Patches(across, up, column)
    return None


def _could_be_coordinates(across: Column, up: Column) -> bool:
    pair = np.array([across.values, up.values], dtype=float)
    if not np.isfinite(pair).all() or min(map(len, map(np.unique, pair))) < _DISTINCT * len(pair.T):
        return False
    narrow, wide = sorted(pair.std(axis=1))
    return bool(wide < _LIKE_SPREAD * narrow and abs(np.corrcoef(pair)[0, 1]) < _UNRELATED)


def _is_patchy(points: np.ndarray, values: np.ndarray) -> bool:
    """Whether nearest neighbours are alike in what a cubic surface leaves."""
    from scipy.spatial import KDTree

    x, y = standard_scores(points.T)
    terms = [x**i * y**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    surface, scores = np.column_stack(terms), standard_scores(values[None])[0]
    rest = scores - surface @ np.linalg.lstsq(surface, scores)[0]
    if rest.var() < _EXACT:
        return False
    rest = standard_scores(rest[None])[0]
    nearest = KDTree(points).query(points, k=2)[1][:, 1]
    return bool(np.mean(rest * rest[nearest]) > max(_PATCHY, _Z / np.sqrt(len(rest))))
