"""The note on a table of counts whose rows were resampled as if they were the observations."""

from __future__ import annotations

from collections.abc import Sequence

from jupyter_uq.checks.columns.count_tables import count_table, trials_and_successes
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.sample import Sample
from jupyter_uq.errors import Note
from jupyter_uq.results.spec import Spec

#: What a table of counts sets off, with advice that is wrong for it.
MISLEADING = ("few-rows", "dependence", "categories", "sorted")


def undeclared_counts(
    sample: Sample, others: Sequence[Note], spec: Spec, code: ModelCode
) -> Note | None:
    """``others`` are the notes that the same rows got as observations.

    A count may also be a plain measurement, as of visits to each shop. So it is only information
    if the model reads a column of counts without what they count, and nothing else is in doubt.
    """
    bundle = sample.bundle
    if not spec.subject.takes_groups or bundle.clusters or axis_was_given(bundle, spec):
        return None
    if (pair := trials_and_successes(sample)) and all(code.mentions(each.name) for each in pair):
        trials, successes = (each.label for each in pair)
        return note("counts/trials", trials=trials, successes=successes, rows=bundle.size)
    found = count_table(sample, code)
    if found is None or not (found.name in bundle.inputs or code.mentions(found.name)):
        return None
    in_doubt = any(other.warning and other.code in MISLEADING for other in others)
    reads_kinds = any(key.in_index or code.mentions(key.name) for key in found.keys)
    return note(
        "counts",
        mild=not (in_doubt or reads_kinds),
        counts=found.label,
        flag=found.name,
        total=found.total,
        rows=bundle.size,
    )


def axis_was_given(bundle: Bundle, spec: Spec) -> bool:
    """Whether the user said where its observations lie, even if that is the default."""
    axis = spec.options.get("axis")
    if isinstance(axis, dict):
        return any(name in axis for name in ["", *bundle.inputs])
    return axis is not None or bool(bundle.axis)
