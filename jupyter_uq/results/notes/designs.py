"""Notes on batches and resamples that are a poor stand-in for the full data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jupyter_uq.designs.base import FULL, Block, parse, smallest, uneven_edges
from jupyter_uq.errors import Note, listed
from jupyter_uq.intervals.samples import Sample, sd, t_quantile
from jupyter_uq.planning.suitability import blocks_in_series, most_stretches
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.notes.intervals import ROUNDING, which

_SMALL_BATCH = 10
_STRETCHES = ("batch", "leave_batch", "uneven", "window")


def _by_block(analysis: Analysis) -> dict[Block, tuple[str, ...]]:
    """Each method's main block, with the methods that have it."""
    users: defaultdict[Block, tuple[str, ...]] = defaultdict(tuple)
    for name, blocks in analysis.spec.plan.methods.items():
        users[blocks[-1]] += (name,)
    return users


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
    return np.abs(centre - psi) / (excused + 1e3 * ROUNDING * np.abs(psi) + 1e-300)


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
        f"The other runs put {which(analysis, outputs)} well to one side of its value on the full "
        f"data, so they do not measure its error. {cause}",
        methods=methods,
        outputs=outputs,
    )


def short_batches(analysis: Analysis) -> Iterator[Note]:
    """Stretches of a series count as independent only if they outlast its memory."""
    problem = analysis.spec.problem
    room, most = blocks_in_series(problem), most_stretches(problem)
    if np.isinf(room):
        return
    for block, users in _by_block(analysis).items():
        # The classical formulas on windows rest on their length, and not on their spacing.
        methods = tuple(name for name in users if not name.startswith("overlapping_"))
        if methods and block.kind in _STRETCHES and block.draws > most:
            other = "overlapping_sectioning" + (" from the same runs" * (block.kind == "window"))
            yield Note(
                "short-batches",
                f"The series is too short for {listed(methods)} to get {block.draws:,} nearly "
                "independent pieces from it, so the interval is on the narrow side. Lower the "
                f"budget to about {most} runs, or use {other}.",
                warning=block.draws > room,
                methods=methods,
            )
