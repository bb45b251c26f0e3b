"""Notes on the intervals themselves: signs in the outputs that a method's assumptions fail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jupyter_uq.designs.base import FULL
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.batches import hulc_batches
from jupyter_uq.intervals.scales import SCALES, outside
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.analysis import Analysis

ROUNDING = 16 * np.finfo(float).eps


def which(analysis: Analysis, outputs: tuple[str, ...]) -> str:
    return "the output" if len(analysis.labels) == 1 else listed(map(repr, outputs))


def no_variation(analysis: Analysis) -> Iterator[Note]:
    found: defaultdict[tuple[str, ...], tuple[str, ...]] = defaultdict(tuple)
    for name, interval in analysis.intervals.items():
        ends = np.array([interval.lower, interval.upper])
        with np.errstate(invalid="ignore"):
            width = np.ptp(np.where(np.isinf(ends), interval.estimate, ends), axis=0)
        rounding = ROUNDING * np.abs(interval.estimate)
        flat = ((width <= rounding) & np.isfinite(ends).all(axis=0)) | (
            np.where(np.isnan(interval.stderr), width, interval.stderr) <= rounding / 4
        )
        if flat.any():
            found[analysis.named(flat)] += (name,)
    for outputs, methods in found.items():
        yield Note(
            "no-variation",
            f"The runs showed no variation in {which(analysis, outputs)}, so the interval has no "
            "width. That is not certainty: the data may be all alike, the output may move in steps "
            "too coarse for so few runs, or the model may not use the resampled variables. Check "
            "that it does, then raise the budget.",
            methods=methods,
            outputs=outputs,
        )


def few_resamples(analysis: Analysis) -> Iterator[Note]:
    short: defaultdict[int, dict[str, int]] = defaultdict(dict)
    for name, blocks in analysis.spec.plan.methods.items():
        if enough := METHODS[name].enough(analysis.spec.confidence.alpha):
            draws = int(np.sum(~np.isnan(analysis.runs.array(blocks[-1])).all(axis=(1, 2))))
            if draws < enough:
                short[draws][name] = enough
    for draws, needs in short.items():
        yield Note(
            "few-resamples",
            f"With {counted(draws, 'resample')}, {listed(needs)} will miss more often than the "
            f"level says: it takes about {max(needs.values()):,}. Raise the budget, or use cheap.",
            methods=tuple(needs),
        )


def negative_variance(analysis: Analysis) -> Iterator[Note]:
    for name, interval in analysis.intervals.items():
        negative = interval.extras.get("negative_variance", np.zeros(1)) > 0
        if negative.any():
            stand_in = "the uncorrected variance" if name == "non_nested" else "zero"
            yield Note(
                "negative-variance",
                f"Simulation noise hid the data's variance: {name} estimated it as negative, and "
                f"used {stand_in} instead. Raise the budget or --reps.",
                methods=(name,),
                outputs=analysis.named(negative),
            )


def caveats(analysis: Analysis) -> Iterator[Note]:
    for name in analysis.spec.plan.methods:
        if caveat := METHODS[name].caveat:
            yield Note(
                "ignores-data",
                f"{name} {caveat}, so it is too narrow for the true value. "
                "Use it for contrast only.",
                methods=(name,),
            )


def no_interval(analysis: Analysis) -> Iterator[Note]:
    found: defaultdict[tuple[str, str, tuple[str, ...]], tuple[str, ...]] = defaultdict(tuple)
    for name, interval in analysis.intervals.items():
        undefined = np.isnan(interval.lower) | np.isnan(interval.upper)
        if undefined.any():
            code, reason, outputs = _why_undefined(analysis, name, undefined)
            found[code, reason, analysis.named(outputs)] += (name,)
    for (code, reason, names), methods in found.items():
        yield Note(
            code,
            f"There is no interval by {listed(methods)} for {which(analysis, names)}: {reason}.",
            methods=methods,
            outputs=names,
        )


def _why_undefined(
    analysis: Analysis, name: str, undefined: np.ndarray
) -> tuple[str, str, np.ndarray]:
    confidence, blocks = analysis.spec.confidence, analysis.spec.plan.methods[name]
    if analysis.spec.predictive:
        return (
            "no-interval",
            "too few fits gave a loss. Mend any that failed, or make more",
            undefined,
        )
    if scale := confidence.scale:
        beyond, example = np.zeros_like(undefined), np.nan
        for columns, samples in analysis.samples(blocks):
            with np.errstate(over="ignore"):
                means = np.concatenate([sample.y for sample in samples])
            if (wrong := outside(scale, means)).any():
                beyond[columns], example = wrong.any(axis=0), means[wrong][0]
        if beyond.any():
            reason = (
                f"an evaluation gave {example:g}, and the {scale} scale needs values "
                f"{SCALES[scale].domain}. result.uq.intervals(scale='linear') gives one"
            )
            return "outside-scale", reason, beyond
    gaps = sum(int(np.isnan(analysis.runs.array(b)[..., undefined]).sum()) for b in blocks)
    if not gaps:
        reason = "the formula is undefined on these outputs. Use cheap"
    elif (
        blocks[0].design == FULL and np.isnan(analysis.runs.array(blocks[0])[..., undefined]).all()
    ):
        reason = "there is no value on the full data to centre it on"
    elif METHODS[name].every_draw or any(block.kind == "leave_one" for block in blocks):
        reason = "it needs a value from every run. Use cheap, which can do without some"
    else:
        reason = "too few runs gave a value. Mend the runs that failed, or make more"
    if name == "hulc" and blocks[-1].draws < hulc_batches(confidence.alpha):
        reason = f"this level takes {hulc_batches(confidence.alpha)} batches. Run it at this level"
    return "no-interval", reason, undefined
