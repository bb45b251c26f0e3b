"""New results from the runs of an old one. Nothing here calls the model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.grid import Grid
from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.intervals.confidence import read_confidence
from jupyter_uq.intervals.table import lookup
from jupyter_uq.planning.choice import readable
from jupyter_uq.planning.plan import read_methods
from jupyter_uq.planning.suitability import check_suits
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.causes import outside_scale
from jupyter_uq.results.runs import Runs
from jupyter_uq.spelling import option, speaking


def with_confidence(
    analysis: Analysis,
    level: float | str | None = None,
    side: str | None = None,
    scale: str | None = None,
    bounds: object = None,
    joint: bool | None = None,
) -> Analysis:
    """What is not given stays as it was; ``scale="linear"`` removes a scale."""
    old = analysis.spec.confidence
    confidence = read_confidence(
        old.level if level is None else level,
        old.side if side is None else side,
        old.scale if scale is None else scale,
        old.bounds if bounds is None else bounds,
        old.joint if joint is None else joint,
    )
    subject = analysis.spec.subject
    if (confidence.scale or confidence.bounds) and not subject.takes_scale:
        raise UQError(
            f"{subject.name.capitalize()} has its own limits and takes no scale or bounds."
        )
    new = Analysis(replace(analysis.spec, confidence=confidence), analysis.every_run)
    cause = outside_scale(new, new.headline) if scale is not None else None
    if cause and cause.outputs == new.labels and np.isnan(new.intervals[new.headline].lower).all():
        facts = dict(cause.facts)
        raise UQError(
            f"There is no interval by {new.headline} for {new.which(new.labels)}: an evaluation "
            f"gave {facts['value']:g}, and the {scale} scale needs values {facts['domain']}. "
            "Choose another scale, or none."
        )
    return new


def _whole_grids(runs: Runs) -> Iterator[Grid]:
    """The largest grids with no run missing. Methods may give one design different shapes."""
    for name in dict.fromkeys(runs.design):
        design, mine = design_named(name), runs.design == name
        box = Grid(design, int(runs.draw[mine].max()) + 1, int(runs.rep[mine].max()) + 1)
        unbroken = np.logical_and.accumulate(runs.positions(box) >= 0, axis=1).sum(axis=1)
        reps = np.minimum.accumulate(unbroken)
        for draw in np.flatnonzero(np.diff(reps, append=0)).tolist():
            yield Grid(design, draw + 1, int(reps[draw]))


def with_methods(analysis: Analysis, method: str | Sequence[str]) -> Analysis:
    """Those methods, or with ``all`` every one that can be read off the runs."""
    spec, runs = analysis.spec, analysis.runs
    made = [*spec.plan.grids, *_whole_grids(runs)]
    available = dict(spec.plan.methods)
    for name, grids in readable(made, spec.problem, spec.family).items():
        available.setdefault(name, grids)
    request = read_methods(method)
    known = spec.family.methods
    unasked = [n for n in available if n in spec.plan.methods or not known[n].only_if_named]
    names = {"all": unasked, "auto": [analysis.headline]}.get(request[0], request)
    for name in names:
        check_suits(lookup(name, spec.family), spec.problem)
        if name not in available:
            with speaking(spec.caller):
                again = f"{option('method', name)} and {option('resume')}"
            raise UQError(
                f"{name} needs other runs than these, which give {listed(available, 12)}. "
                f"Run the model with {again} to add them."
            )
    plan = replace(
        spec.plan,
        problem=replace(spec.problem, asked=tuple(names)),
        methods={name: available[name] for name in names},
    )
    return Analysis(replace(spec, plan=plan), analysis.every_run)


def output_column(labels: Sequence[str], output: object) -> int:
    """The place of an output, given by its label."""
    if str(output) not in labels:
        advice = did_you_mean(str(output), labels, f"The outputs are {listed(map(repr, labels))}.")
        raise UQError(f"There is no output {output!r}. {advice}")
    return labels.index(str(output))


def difference(analysis: Analysis, a: object, b: object) -> Analysis:
    """Output a minus output b, run by run, so that what they have in common cancels."""
    spec, runs = analysis.spec, analysis.every_run
    first, second = (output_column(analysis.labels, output) for output in (a, b))
    if first == second:
        raise UQError(f"compare needs two different outputs, not {a!r} twice.")
    label = f"{a} - {b}"
    spec = replace(
        spec,
        confidence=spec.confidence._replace(scale=None, bounds=None, joint=False),
        identity={**spec.identity, "derived": label},
    )
    with np.errstate(invalid="ignore"):
        value = runs.value[:, [first]] - runs.value[:, [second]]
    return Analysis(spec, replace(runs, labels=(label,), value=value))
