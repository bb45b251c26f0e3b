"""Notes that take the data and the runs together: which rows does an output follow?

The rows of any run can be drawn again from the seed, so this costs no run. A result holds no data,
so these notes are made once, as the job ends, and saved with it.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import Note
from jupyter_uq.execution.record import Record
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.models.words import Words
from jupyter_uq.results.notes.guarded import checked
from jupyter_uq.results.notes.traces.classes import thin_classes
from jupyter_uq.results.notes.traces.counted import small_counts
from jupyter_uq.results.notes.traces.events import event_times
from jupyter_uq.results.notes.traces.few import few_rows, no_events, tied
from jupyter_uq.results.notes.traces.origin import last_row
from jupyter_uq.results.notes.traces.per_row import one_for_each_row
from jupyter_uq.results.notes.traces.repeats import dropped_repeats
from jupyter_uq.results.notes.traces.tails import extremes, small_and_skewed
from jupyter_uq.results.notes.traces.totals import group_totals
from jupyter_uq.results.notes.traces.trace import Trace
from jupyter_uq.results.notes.traces.trend import trends
from jupyter_uq.results.notes.traces.wide import wide_table
from jupyter_uq.results.spec import Spec


def traced_notes(
    inputs: Inputs,
    spec: Spec,
    records: Mapping[Key, Record],
    words: Words | None = None,
) -> list[Note]:
    """What the runs so far show when they are laid beside the data.

    ``words`` is None for a model whose code is unknown.
    """
    if spec.family is not OUTPUTS or all(record.error for record in records.values()):
        return []
    with np.errstate(all="ignore"):
        return checked("which rows the outputs rest on", _notes, inputs, spec, records, words)


def _notes(
    inputs: Inputs, spec: Spec, records: Mapping[Key, Record], words: Words | None
) -> list[Note]:
    trace = Trace(inputs, spec, records, words)
    per_row = checked("whether there is an output for each row", one_for_each_row, trace)
    if any(each.code == "output-per-row" for each in per_row):
        return per_row
    left = np.ones(len(trace.labels), dtype=bool)  # outputs not yet traced to a few rows
    return [
        *per_row,
        *checked("whether the observations are the columns", wide_table, trace),
        *checked("whether an output is a total of rows", group_totals, trace),
        *checked("whether the rows are times of events", event_times, trace),
        *checked("whether the model drops repeated rows", dropped_repeats, trace),
        *checked("whether an output rests on a few rows", few_rows, trace, left),
        *checked("whether an output rests on a small class", thin_classes, trace, left),
        *checked("whether an output is an extreme", extremes, trace, left),
        *checked("whether the sample is too small for its tail", small_and_skewed, trace, left),
        *checked("whether an output rests on a small count", small_counts, trace),
        *checked("whether a group has no events", no_events, trace),
        *checked("whether ties hide the variation", tied, trace),
        *checked("whether an output follows the last row", last_row, trace),
        *checked("whether the series has a trend", trends, trace),
    ]
