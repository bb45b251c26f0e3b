"""Notes on methods that are used beyond their known limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from jupyter_uq.errors import Note, counted
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes.table import note


def heavy_noise(analysis: Analysis) -> Iterator[Note]:
    methods = [name for name in analysis.spec.plan.methods if METHODS[name].mild_noise]
    if methods and analysis.spec.problem.noisy:
        yield note("heavy-noise", methods=methods)


def few_resamples(analysis: Analysis) -> Iterator[Note]:
    short: defaultdict[int, dict[str, int]] = defaultdict(dict)  # by the draws that they have
    for name, grids in analysis.spec.plan.methods.items():
        if enough := METHODS[name].enough(analysis.alpha(name)):
            draws = analysis.runs.finished(grids[-1])
            if draws < enough:
                short[draws][name] = enough
    for draws, needs in short.items():
        resamples = counted(draws, "resample")
        yield note("few-resamples", methods=needs, resamples=resamples, enough=max(needs.values()))


def negative_variance(analysis: Analysis) -> Iterator[Note]:
    for name, interval in analysis.intervals.items():
        negative = interval.extras.get("negative_variance")
        if negative is not None and (outputs := analysis.named(negative > 0)):
            stand_in = METHODS[name].negative_stand_in
            yield note("negative-variance", methods=[name], outputs=outputs, stand_in=stand_in)


def caveats(analysis: Analysis) -> Iterator[Note]:
    for name in analysis.spec.plan.methods:
        if caveat := METHODS[name].caveat:
            yield note("ignores-data", methods=[name], caveat=caveat)


CHECKS = (heavy_noise, few_resamples, negative_variance, caveats)
