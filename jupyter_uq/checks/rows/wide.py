"""Whether the observations of a wide table are its columns, as in 12 models × 40 tasks."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.data.counts import axis_was_given
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.rows.per_row import other_axis
from jupyter_uq.checks.rows.stage import row_check
from jupyter_uq.data.base import Container
from jupyter_uq.errors import Note

_MATTERS = 1.25  # a 95% interval that should be this much wider covers 88%
_MOST_NAMES = 200  # to look for in the model's code, which bounds the cost
_LEAST_COLUMNS = 15  # fewer are most often different variables
_MOST = 300  # rows and columns to read
_CHANCE = 1e-3  # of finding that equal columns differ
_NEARLY_ALL = 0.9  # of the columns, since a few may hold labels
_MOSTLY = 0.8  # of the names, since a few may be those of labels or totals
_LIKE_SPREAD = 3  # ratio of the quartiles of the columns' spreads; other units give far more


@row_check("whether the observations are the columns")
def wide_table(evidence: Evidence) -> Iterator[Note]:
    """The rows are taken for the observations if anything in the job says that they are.

    That is: a target paired with them, an option on them, an output for each column, or a model
    that picks out a few columns by name.
    """
    runs = evidence.first_runs
    if runs.spec.problem.ordered:
        return
    for bundle in runs.bundles:
        if bundle.clusters or bundle.strata or axis_was_given(bundle, runs.spec):
            continue
        widths = {_width_of(container) for container in bundle.inputs.values()}
        width = min(widths)
        if len(widths) > 1 or len(runs.labels) >= _NEARLY_ALL * width:
            continue
        name, container = next(iter(bundle.inputs.items()))
        if _widening_by_columns(container) < _MATTERS:
            continue
        keys = [key for key in container.keys()[:_MOST_NAMES] if isinstance(key, str)]
        numeric = [key for key in keys if container.column(key).values().dtype.kind in "biuf"]
        if not 0 < sum(map(runs.code.mentions, numeric)) < len(numeric) / 2:
            yield runs.note(
                "wide-table",
                np.ones(len(runs.labels), dtype=bool),
                input=name,
                rows=bundle.size,
                columns=width,
                axis=other_axis(bundle) or 1,
            )


def _width_of(container: Container) -> int:
    """Its number of columns, if it is a table."""
    shape: tuple[int, ...] = getattr(container.obj, "shape", ())
    return int(shape[1]) if len(shape) == 2 else len(container.keys())


def _widening_by_columns(container: Container) -> float:
    """How much wider an interval for the mean of all entries is, if the columns are a sample.

    A two-way analysis of variance gives the columns' part, which resampling rows leaves out. The
    answer is 1 unless the table is wide, and its columns are of one kind but differ beyond chance.
    """
    from scipy.special import fdtrc

    rows, width = len(container), _width_of(container)
    if width < max(_LEAST_COLUMNS, 2 * rows):
        return 1.0
    table = _numbers(container)
    n, p = table.shape
    if p < _LEAST_COLUMNS or not (_named_alike(container) or _valued_alike(table)):
        return 1.0
    of_rows, of_columns = table.mean(axis=1), table.mean(axis=0)
    rest = np.sum((table - of_rows[:, None] - of_columns + table.mean()) ** 2) / (n - 1) / (p - 1)
    between = of_columns.var(ddof=1)
    if not fdtrc(p - 1, (n - 1) * (p - 1), n * between / rest) < _CHANCE:
        return 1.0
    counted = max(of_rows.var(ddof=1), rest / p) / rows
    return math.sqrt(1 + (between - rest / n) / width / counted)


def _numbers(container: Container) -> np.ndarray:
    """Some rows of its numeric columns, with each gap filled by its column's mean."""
    parts = [
        values[:_MOST].reshape(min(len(values), _MOST), -1)[:, :_MOST]
        for _, values in container.arrays(_MOST)
        if values.dtype.kind in "biuf" and values.ndim in (1, 2)
    ]
    if not parts:
        return np.empty((0, 0))
    table = np.hstack(parts).astype(float)
    table = table[:, np.isfinite(table).sum(axis=0) > 1]
    known = np.isfinite(table)
    return np.where(known, table, np.where(known, table, 0).sum(axis=0) / known.sum(axis=0))


def _named_alike(container: Container) -> bool:
    """As patient0, patient1, ... are."""
    names = [key for key in container.keys()[:_MOST] if isinstance(key, str)]
    stems = Counter(re.sub(r"\d+", "", name) for name in names)
    return bool(names) and max(stems.values()) >= _MOSTLY * len(names)


def _valued_alike(table: np.ndarray) -> bool:
    """Measurements of different things seldom have the same spread."""
    low, high = np.quantile(table.std(axis=0), [0.25, 0.75])
    return bool(high < _LIKE_SPREAD * low)
