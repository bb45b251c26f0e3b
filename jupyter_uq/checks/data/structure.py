"""Whether the inputs hold pairs or keys that resampling their rows would break."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from jupyter_uq.checks.columns.keys import (
    ids_within,
    joining_keys,
    reordered_key,
)
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note, listed


@check(Stage.DATA, "whether an input is a matrix of pairs")
def pairwise(evidence: Evidence) -> Iterator[Note]:
    if evidence.spec.problem.ordered:
        return
    remedy = "axis" if evidence.spec.subject.takes_groups else "hold out"
    for sample in evidence.samples:
        if not sample.bundle.square and sample.pairwise:
            yield note("symmetric", remedies=[remedy], inputs=listed(sample.pairwise))


@check(Stage.DATA, "whether ids are nested in the clusters")
def nested_ids(evidence: Evidence) -> Iterator[Note]:
    """A warning if the model may group by such an id; if it never names it, information."""
    if evidence.spec.problem.ordered:
        return
    given = evidence.spec.options.get("cluster")
    for sample in evidence.samples:
        if not sample.clusters or sample.bundle.square or sample.pairwise:
            continue
        undeclared = [key for key in sample.keys if not sample.declares(key.column)]
        if columns := [key.column for key in ids_within(undeclared, sample.clusters[0])]:
            read = [
                c for c in columns if c.in_index or c.name is None or evidence.code.mentions(c.name)
            ]
            column = (read or columns)[0]
            named = isinstance(column.name, str) and given != "labels"
            yield note(
                "nested-ids",
                mild=not read,
                remedies=["named" if named else "unnamed"],
                key=column.label,
                flag=f"{given}/{column.name}",
            )


@check(Stage.DATA, "whether two inputs share a key")
def shared_keys(evidence: Evidence) -> Iterator[Note]:
    """Inputs that could be joined on a key, though a run gets different keys of each."""
    inputs, spec = evidence.inputs, evidence.spec
    if spec.problem.ordered or not spec.subject.takes_groups:
        return
    for sample in evidence.samples:
        if found := reordered_key(sample.keys, sample.share):
            yield note("shared-key/reordered", a=found[0].column.label, b=found[1].column.label)
    for first, second in combinations(evidence.samples, 2):
        if inputs.group_of(first.bundle) is inputs.group_of(second.bundle):
            continue
        share = min(first.share, second.share)
        names = [[column.name for column in each.columns] for each in (first, second)]
        if found := joining_keys(first.keys, second.keys, share, names[0] == names[1]):
            a, b = (key.column for key in found)
            named = a.name == b.name and isinstance(a.name, str)
            remedy = "named" if named else "rename"
            if named and spec.options.get("independent"):
                remedy = "independent"
            yield note("shared-key", remedies=[remedy], a=a.label, b=b.label, flag=a.name)
            return
