"""Notes on the intervals themselves: signs in the outputs that a method's assumptions fail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.methods.batches import hulc_batches
from jupyter_uq.methods.designs import FULL, Block, parse, smallest, uneven_edges
from jupyter_uq.methods.samples import Sample, sd, t_quantile
from jupyter_uq.methods.scales import SCALES, outside
from jupyter_uq.methods.table import METHODS
from jupyter_uq.results.analysis import Analysis

_ROUNDING = 16 * np.finfo(float).eps
_SMALL_BATCH = 10
_STRETCHES = ("batch", "leave_batch", "uneven", "window")


def _by_block(analysis: Analysis) -> dict[Block, tuple[str, ...]]:
    """Each method's main block, with the methods that have it."""
    users: defaultdict[Block, tuple[str, ...]] = defaultdict(tuple)
    for name, blocks in analysis.spec.plan.methods.items():
        users[blocks[-1]] += (name,)
    return users


def _which(analysis: Analysis, outputs: tuple[str, ...]) -> str:
    return "the output" if len(analysis.labels) == 1 else listed(map(repr, outputs))


def no_variation(analysis: Analysis) -> Iterator[Note]:
    found: defaultdict[tuple[str, ...], tuple[str, ...]] = defaultdict(tuple)
    for name, interval in analysis.intervals.items():
        ends = np.array([interval.lower, interval.upper])
        with np.errstate(invalid="ignore"):
            width = np.ptp(np.where(np.isinf(ends), interval.estimate, ends), axis=0)
        rounding = _ROUNDING * np.abs(interval.estimate)
        flat = ((width <= rounding) & np.isfinite(ends).all(axis=0)) | (
            np.where(np.isnan(interval.stderr), width, interval.stderr) <= rounding / 4
        )
        if flat.any():
            found[analysis.named(flat)] += (name,)
    for outputs, methods in found.items():
        yield Note(
            "no-variation",
            f"The runs showed no variation in {_which(analysis, outputs)}, so the interval has no "
            "width. That is not certainty: the data may be all alike, the output may move in steps "
            "too coarse for so few runs, or the model may not use the resampled variables. Check "
            "that it does, then raise the budget.",
            methods=methods,
            outputs=outputs,
        )


def _shift(analysis: Analysis, full: Sample, sample: Sample) -> np.ndarray:
    """How far the evaluations' mean is from ψ, as a multiple of what chance and bias excuse."""
    B, batched = len(sample.draws), sample.block.kind in ("batch", "uneven")
    if (2 if batched else 3) > B or not len(full.draws):
        return np.full(sample.values.shape[2], np.nan)
    y, psi = sample.y, full.y[0]
    centre, spread = y.mean(axis=0), sd(y)
    if sample.block.kind == "uneven":  # as the method weighs them
        shares = np.diff(uneven_edges(sample.parameters))[sample.draws]
        centre = np.average(y, axis=0, weights=shares)
    noise: np.ndarray | float = 0.0  # the variance of one evaluation about its mean
    if sample.within_df:
        noise = sample.noise
    elif analysis.runs.drew.any():
        noise = spread**2
    psi_noise = noise * sample.block.reps / full.counts[0]
    rare = 1e-3 / len(analysis.labels)
    if batched:  # the batches' mean is the centre, so a shift matters against the half-width
        chance = t_quantile(sample.within_df or B - 1, rare) * np.sqrt(psi_noise + noise / B)
        excused = 0.7 * t_quantile(B - 1, 0.05) * spread / np.sqrt(B) + chance
    else:  # a median's resamples can sit a whole standard deviation to one side
        chance = t_quantile(B - 1, rare) * np.sqrt(spread**2 / B + psi_noise)
        excused = np.maximum(2 * spread, chance)
    return np.abs(centre - psi) / (excused + 1e3 * _ROUNDING * np.abs(psi) + 1e-300)


def shifted_or_small(analysis: Analysis) -> Iterator[Note]:
    for block, methods in _by_block(analysis).items():
        shift = np.full(len(analysis.labels), np.nan)
        if analysis.full and block.kind not in (FULL, "chain", "leave_one", "nudge"):
            with np.errstate(all="ignore"):
                for columns, (full, sample) in analysis.samples([analysis.full, block]):
                    shift[columns] = _shift(analysis, full, sample)
        group = smallest(analysis.spec.problem.groups)
        if np.any(shift > 1):
            yield _shifted(analysis, block, methods, analysis.named(shift > 1))
        elif (
            block.kind in ("batch", "uneven")
            and group.units < _SMALL_BATCH * block.draws
            and not np.all(shift < 0.15)
        ):
            yield Note(
                "small-batches",
                f"A batch of {group.label} has about {group.in_words(group.units // block.draws)}. "
                "Unless the output is a plain mean, such small batches bias it, and "
                f"{listed(methods)} may miss. Use fewer batches, or -m cheap.",
                methods=methods,
            )


def _shifted(
    analysis: Analysis, block: Block, methods: tuple[str, ...], outputs: tuple[str, ...]
) -> Note:
    if block.kind == "weights":
        cause = "Uneven weights may mislead the model. Check how it uses them, or use -m cheap."
    elif block.kind != "resample" or "size" in parse(block.design)[1]:
        cause = (
            "It depends on how many rows there are, as a sum does, or is biased on fewer rows. "
            "Use -m cheap, whose runs have as many rows as the data."
        )
    elif analysis.spec.problem.ordered:
        cause = (
            "The joins between blocks may mislead the model, as when it takes differences. "
            "Lengthen --block, or use -m overlapping, whose windows have no joins."
        )
    else:
        cause = (
            "Repeated rows may mislead the model, as when one lands on both sides of a "
            "cross-validation split. Use -m cheap_subsampling, which repeats none."
        )
    if "sectioning" in methods:
        cause += " A mild bias only widens sectioning, which is centred on the full data."
    return Note(
        "shifted",
        f"The other runs put {_which(analysis, outputs)} well to one side of its value on the full "
        f"data, so they do not measure its error. {cause}",
        methods=methods,
        outputs=outputs,
    )


def short_batches(analysis: Analysis) -> Iterator[Note]:
    """Stretches of a series count as independent only if they outlast its memory."""
    problem = analysis.spec.problem
    if not problem.block or max(problem.block) <= 4:  # chance alone gives blocks that long
        return
    room = min(g.rows / length for g, length in zip(problem.groups, problem.block, strict=True))
    for block, users in _by_block(analysis).items():
        # The classical formulas on windows rest on their length, and not on their spacing.
        methods = tuple(name for name in users if not name.startswith("overlapping_"))
        if methods and block.kind in _STRETCHES and block.draws > max(room / 2, 6):
            other = "overlapping_sectioning" + (" from the same runs" * (block.kind == "window"))
            yield Note(
                "short-batches",
                f"The series is too short for {listed(methods)} to get {block.draws:,} nearly "
                "independent pieces from it, so the interval is on the narrow side. Lower the "
                f"budget to about {max(int(room / 2), 6)} runs, or use {other}.",
                warning=block.draws > room,
                methods=methods,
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
            f"There is no interval by {listed(methods)} for {_which(analysis, names)}: {reason}.",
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
