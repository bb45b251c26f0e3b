"""The note on a log with a row for each step that a session or a patient reached.

No column of it need be alike within a session. Yet a purchase comes only with a checkout, and
rows that are drawn singly lose that tie.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.keys import Key, KeyedSample
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.sample import Column
from jupyter_uq.errors import Note

_MOST_STEPS = 12  # more labels than these are no steps of one process
_SELDOM = 0.25  # of the pairs that chance would give
_TELLING = 20  # pairs of rows that chance would give one id and one step


def steps_of_units(sample: KeyedSample, code: ModelCode) -> Iterator[Note]:
    if sample.clusters:
        return
    for key in sample.keys:
        if not (key.named_as_id and key.repeats):
            continue
        for column in sample.columns:
            if column is not key.column and _comes_once(column, key) and code.mentions(column.name):
                ids = key.column
                yield note("dependence/steps", key=ids.label, column=column.label, flag=ids.name)
                return


def _comes_once(column: Column, key: Key) -> bool:
    """Whether one id has one of its labels twice far less often than independent rows would."""
    if column.name is None or column.values.dtype.kind not in "OSUT":
        return False
    try:
        codes, labels = pd.factorize(column.values)
    except (TypeError, ValueError):  # lists, say
        return False
    if not 2 <= len(labels) <= _MOST_STEPS:
        return False
    known = (codes >= 0) & (key.codes >= 0)
    ids, steps = key.codes[known], codes[known]
    by_chance = _pairs(ids) * np.sum((np.bincount(steps) / max(len(steps), 1)) ** 2)
    seen = _pairs(ids * len(labels) + steps)
    return bool(by_chance >= _TELLING and seen < _SELDOM * by_chance)


def _pairs(codes: np.ndarray) -> int:
    """How many pairs of rows have the same code."""
    sizes = np.bincount(codes)
    return int(sizes @ (sizes - 1)) // 2
