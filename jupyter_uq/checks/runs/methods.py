"""Whether each method is used within its known limits, and whether the default could be used."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.errors import Note, counted
from jupyter_uq.intervals.table import METHODS, OUTPUTS


@check(Stage.RESULT, "whether each method can bear the noise", OUTPUTS)
def heavy_noise(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    methods = [name for name in analysis.spec.plan.methods if METHODS[name].mild_noise]
    if methods and analysis.spec.problem.noisy:
        yield note("heavy-noise", methods=methods)


@check(Stage.RESULT, "whether there are resamples enough", OUTPUTS)
def few_resamples(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    short: defaultdict[int, dict[str, int]] = defaultdict(dict)  # by the draws that they have
    for name, grids in analysis.spec.plan.methods.items():
        if enough := METHODS[name].enough(analysis.alpha(name)):
            draws = analysis.runs.finished(grids[-1])
            if draws < enough:
                short[draws][name] = enough
    for draws, needs in short.items():
        resamples = counted(draws, "resample")
        yield note("few-resamples", methods=needs, resamples=resamples, enough=max(needs.values()))


@check(Stage.RESULT, "whether noise hid the data's variance", OUTPUTS)
def negative_variance(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    for name, interval in analysis.intervals.items():
        negative = interval.extras.get("negative_variance")
        if negative is not None and (outputs := analysis.named(negative > 0)):
            stand_in = METHODS[name].negative_stand_in
            yield note("negative-variance", methods=[name], outputs=outputs, stand_in=stand_in)


@check(Stage.RESULT, "whether each method counts the data's error", OUTPUTS)
def caveats(evidence: Evidence) -> Iterator[Note]:
    if not evidence.spec.problem.has_data:
        yield note("ignores-data/no data")
        return
    for name in evidence.spec.plan.methods:
        if caveat := METHODS[name].caveat:
            yield note("ignores-data", methods=[name], caveat=caveat)


@check(Stage.RESULT, "whether the default method could be used", OUTPUTS)
def fallback(evidence: Evidence) -> Iterator[Note]:
    spec = evidence.spec
    default = spec.family.default(spec.problem)
    if spec.options.get("method") == ["auto"] and default in spec.plan.left_out:
        used, reason = spec.family.fallback(spec.problem), spec.plan.left_out[default]
        yield note("fallback", used=used, default=default, reason=reason)
