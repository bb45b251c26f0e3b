"""New results from the runs of an old one. Nothing here calls the model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jupyter_uq.designs.base import Block
from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.intervals.confidence import read_confidence
from jupyter_uq.intervals.table import lookup
from jupyter_uq.planning.choice import readable
from jupyter_uq.planning.plan import read_methods
from jupyter_uq.planning.suitability import objection
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes.intervals import no_interval
from jupyter_uq.results.runs import Runs


def with_confidence(
    analysis: Analysis, level: Any = None, side: str | None = None, scale: str | None = None
) -> Analysis:
    """What is not given stays as it was; ``scale="linear"`` removes a scale."""
    old = analysis.spec.confidence
    confidence = read_confidence(
        old.level if level is None else level,
        old.side if side is None else side,
        old.scale if scale is None else scale,
    )
    if confidence.scale and analysis.spec.predictive:
        raise UQError("A prediction error has its own limits and takes no scale.")
    new = Analysis(replace(analysis.spec, confidence=confidence), analysis.runs)
    if scale is not None:
        for note in no_interval(new):
            nothing_left = note.outputs == new.labels and new.headline in note.methods
            if note.code == "outside-scale" and nothing_left:
                raise UQError(note.text.partition(" result.uq")[0])
    return new


def _whole_blocks(runs: Runs) -> Iterator[Block]:
    """The largest blocks with no run missing. Methods may give one design different shapes."""
    for design in dict.fromkeys(runs.design):
        mine = runs.design == design
        box = Block(design, int(runs.draw[mine].max()) + 1, int(runs.rep[mine].max()) + 1)
        unbroken = np.logical_and.accumulate(runs.positions(box) >= 0, axis=1).sum(axis=1)
        reps = np.minimum.accumulate(unbroken)
        for draw in np.flatnonzero(np.diff(reps, append=0)).tolist():
            yield Block(design, draw + 1, int(reps[draw]))


def with_methods(analysis: Analysis, method: str | Sequence[str]) -> Analysis:
    """Those methods, or with ``all`` every one that can be read off the runs."""
    spec, runs = analysis.spec, analysis.runs
    made = [*spec.plan.blocks, *_whole_blocks(runs)]
    available = dict(spec.plan.methods)
    for name, blocks in readable(made, spec.problem, spec.predictive).items():
        available.setdefault(name, blocks)
    request = read_methods(method)
    names = {"all": [*available], "auto": [analysis.headline]}.get(request[0], request)
    for name in names:
        if reason := objection(lookup(name, spec.predictive), spec.problem):
            raise UQError(f"{name} {reason}.")
        if name not in available:
            raise UQError(
                f"{name} needs other runs than these, which give {listed(available, 12)}. "
                f"Run the model with -m {name} and --resume to add them."
            )
    plan = replace(
        spec.plan,
        problem=replace(spec.problem, asked=tuple(names)),
        methods={name: available[name] for name in names},
    )
    return Analysis(replace(spec, plan=plan), runs)


def output_column(labels: Sequence[str], output: Any) -> int:
    """The place of an output, given by its label."""
    if str(output) not in labels:
        advice = did_you_mean(str(output), labels, f"The outputs are {listed(map(repr, labels))}.")
        raise UQError(f"There is no output {output!r}. {advice}")
    return labels.index(str(output))


def difference(analysis: Analysis, a: Any, b: Any) -> Analysis:
    """Output a minus output b, run by run, so that what they have in common cancels."""
    spec, runs = analysis.spec, analysis.runs
    first, second = (output_column(analysis.labels, output) for output in (a, b))
    if first == second:
        raise UQError(f"compare needs two different outputs, not {a!r} twice.")
    label = f"{a} - {b}"
    spec = replace(
        spec,
        confidence=spec.confidence._replace(scale=None),
        identity={**spec.identity, "derived": label},
    )
    with np.errstate(invalid="ignore"):
        value = runs.value[:, [first]] - runs.value[:, [second]]
    return Analysis(spec, replace(runs, labels=(label,), value=value))
