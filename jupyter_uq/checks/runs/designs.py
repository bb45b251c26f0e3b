"""Whether batches and resamples are a fair stand-in for the full data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.messages import note
from jupyter_uq.checks.registry import Stage, check
from jupyter_uq.checks.remedies import for_shift
from jupyter_uq.checks.runs.clumps import clumped
from jupyter_uq.checks.runs.doubling import is_moved, is_unmoved, shift_on_halves
from jupyter_uq.checks.runs.intervals import ROUNDING
from jupyter_uq.designs.batches import blocks_in_series, most_stretches
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.problem import smallest
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.samples import Sample, sd, t_quantile
from jupyter_uq.intervals.table import METHODS, OUTPUTS, WITHOUT_REPEATS
from jupyter_uq.planning.budget import USUAL_BUDGET
from jupyter_uq.results.analysis import Analysis

_SMALL_BATCH = 10  # units; on fewer, most outputs but a mean are biased
_SHIFTED = 0.8  # standard deviations; repeated rows or a picked maximum shift the runs further
_MOST_RUNS = 0.7  # must lie beyond the estimate; of normal runs so shifted, 79% do
_RARE_SHIFT = 0.003  # the chance that 19 independent resamples are shifted so far
_UNSHIFTED = 0.3  # standard errors; half samples that lie so near clear a shift of the resamples
_CLEARED = 0.15  # of the shift that is excused: so little shows that small batches do no harm


def _by_grid(analysis: Analysis) -> dict[Grid, list[str]]:
    """Each method's main grid, with the methods that have it."""
    users: defaultdict[Grid, list[str]] = defaultdict(list)
    for name, grids in analysis.spec.plan.methods.items():
        users[grids[-1]].append(name)
    return users


def _shift(analysis: Analysis, full: Sample, sample: Sample, strictly: bool) -> np.ndarray:
    """How far the evaluations' mean is from ψ, as a multiple of what chance and bias excuse.

    On fewer rows many sound outputs are biased, which is excused unless ``strictly``.
    """
    B, batched = len(sample.draws), sample.design.disjoint
    least = 2 if batched else 3
    if least > B or not len(full.draws):
        return np.full(sample.values.shape[2], np.nan)
    y, psi = sample.y, full.y[0]
    shares = sample.design.shares(sample.draws)
    centre, spread = shares @ y / shares.sum(), sd(y)
    noise: np.ndarray | float = 0.0  # the variance of one evaluation about its mean
    if sample.within_df:
        noise = sample.noise
    elif analysis.runs.drew.any():
        noise = spread**2
    psi_noise = noise * sample.grid.reps / full.counts[0]
    if full.within_df:  # a rare event may show on the full data alone
        psi_noise = np.fmax(psi_noise, full.noise)
    rare = 1e-3 / len(analysis.labels)
    if batched:  # the batches' mean is the centre, so a shift matters against the half-width
        chance = t_quantile(sample.within_df or B - 1, rare) * np.sqrt(psi_noise + noise / B)
        excused = 0.7 * t_quantile(B - 1, 0.05) * spread / np.sqrt(B) + chance
    else:  # a median's resamples can sit a whole standard deviation to one side
        chance = t_quantile(B - 1, rare) * np.sqrt(spread**2 / B + psi_noise)
        excused = np.maximum(2 * spread, chance)
    rounding = 1e3 * ROUNDING * np.abs(psi) + 1e-300
    shift = np.abs(centre - psi)
    if sample.design.open_ended and (strictly or not sample.design.uses_fewer_rows):
        # A median's runs never have more than half of them beyond it, so they are spared.
        beyond = np.mean(np.sign(centre - psi) * (y - psi) > rounding, axis=0)
        chance = t_quantile(B - 1, _RARE_SHIFT / len(analysis.labels))
        chance *= np.sqrt(spread**2 / B + psi_noise)
        excused = np.where(beyond > _MOST_RUNS, np.maximum(_SHIFTED * spread, chance), excused)
    return shift / (excused + rounding)


def _shifts(analysis: Analysis, grid: Grid, strictly: bool = False) -> np.ndarray:
    shift = np.full(len(analysis.labels), np.nan)
    if analysis.full and grid.design.surrounds_estimate:
        for columns, (full, sample) in analysis.samples([analysis.full, grid]):
            shift[columns] = _shift(analysis, full, sample, strictly)
    return shift


def _is_cleared(analysis: Analysis) -> np.ndarray:
    """Neither doubling nor halving the rows shifts these outputs, so it was chance that did."""
    return is_unmoved(analysis) & (np.abs(shift_on_halves(analysis)) < _UNSHIFTED)


@check(Stage.RESULT, "whether shuffling the rows changes the output", OUTPUTS)
def special_order(evidence: Evidence) -> Iterator[Note]:
    """The order of independent rows is one among many, so shuffling should change little."""
    analysis = evidence.analysis
    name = analysis.headline
    grids = analysis.spec.plan.methods[name]
    shuffled = [grid for grid in grids if grid.design.has_all_rows and grid.design != FULL]
    if not shuffled or not grids[-1].design.stands_in:
        return
    odd = np.zeros(len(analysis.labels), dtype=bool)
    stderr = analysis.intervals[name].stderr
    as_given = analysis.runs.array(grids[0])[0]
    given = np.nansum(as_given, axis=0) / np.sum(~np.isnan(as_given), axis=0)
    for columns, (whole, fifths) in analysis.samples([*shuffled, grids[-1]]):
        df = whole.within_df + fifths.within_df
        if df and len(whole.draws) and len(fifths.draws):
            # The runs on the rows as given share their order, so they count as one.
            run = np.fmax(whole.within, fifths.within) * (1 + 1 / whole.counts[0])
            chance = t_quantile(df, 1e-4 / len(odd)) * np.sqrt(run)
            gap = np.abs(given[columns] - whole.y[0])
            excused = np.maximum(chance, 2 * stderr[columns]) + 1e-9 * np.abs(whole.y[0])
            # Where most runs give the same, as for a rare event, one that differs proves nothing.
            alike = np.mean(fifths.values == np.nanmedian(fifths.values, axis=(0, 1)), axis=(0, 1))
            odd[columns] = (gap > excused) & (alike < 0.5)
    if outputs := analysis.named(odd):
        yield note("shifted/order", outputs=outputs, output=analysis.which(outputs))


@check(Stage.RESULT, "whether the runs are a fair stand-in for the full data", OUTPUTS)
def shifted_or_small(evidence: Evidence) -> Iterator[Note]:
    """A measured shift is the better evidence. Small batches are doubted unless it clears them."""
    analysis = evidence.analysis
    group = smallest(analysis.spec.problem.groups)
    for grid, methods in _by_grid(analysis).items():
        shift = _shifts(analysis, grid)
        if not analysis.spec.problem.has_rows and any(map(analysis.ranks, methods)):
            yield from _untypical_centre(analysis, methods)  # the runs show where the output lies
            continue
        small = grid.design.disjoint and group.units < _SMALL_BATCH * grid.draws
        if np.any(shift > 1):  # no other method would mend these, and their notes say what would
            explained = analysis.outputs_noted("output-per-row", "moving-origin", "group-totals")
            shift[explained | clumped(analysis)] = 0
            if grid.design.repeats_rows:
                shift[is_moved(analysis) | _is_cleared(analysis)] = 0
        if outputs := analysis.named(shift > 1):
            tolerant = [name for name in methods if METHODS[name].tolerates_bias]
            minds_repeats = not is_unmoved(analysis)[shift > 1].all()
            remedies = for_shift(analysis, grid.design, minds_repeats)
            if tolerant:
                remedies.append("tolerant")
            yield note(
                "shifted",
                methods=methods,
                outputs=outputs,
                remedies=remedies,
                output=analysis.which(outputs),
                tolerant=listed(tolerant),
            )
        elif WITHOUT_REPEATS in methods:
            if outputs := analysis.named(_shifts(analysis, grid, strictly=True) > 1):
                output = analysis.which(outputs)
                yield note("shifted/halves", methods=methods, outputs=outputs, output=output)
        elif small and not np.all(shift < _CLEARED):
            units = group.in_words(group.units // grid.draws)
            yield note("small-batches", methods=methods, group=group.label, units=units)


def _untypical_centre(analysis: Analysis, methods: list[str]) -> Iterator[Note]:
    interval = analysis.intervals[next(filter(analysis.ranks, methods))]
    outside = (interval.estimate < interval.lower) | (interval.estimate > interval.upper)
    if outputs := analysis.named(outside):
        median = np.nanmedian(analysis.runs.value[:, outside.argmax()])
        yield note(
            "shifted/centre", outputs=outputs[:1], output=analysis.which(outputs[:1]), median=median
        )


@check(Stage.RESULT, "whether the pieces of the series are long enough", OUTPUTS)
def short_batches(evidence: Evidence) -> Iterator[Note]:
    """Stretches of a series count as independent only if they outlast its memory."""
    analysis = evidence.analysis
    problem = analysis.spec.problem
    room, most = blocks_in_series(problem), most_stretches(problem)
    if np.isinf(room):
        return
    for grid, users in _by_grid(analysis).items():
        methods = [name for name in users if METHODS[name].needs_long_pieces]
        if methods and grid.design.is_cut and grid.draws > most:
            yield note(
                "short-batches",
                mild=grid.draws <= room,
                methods=methods,
                same_runs=" from the same runs" if len(methods) < len(users) else "",
                pieces=grid.draws,
                most=most,
            )


@check(Stage.RESULT, "whether the series bears as many runs as the budget", OUTPUTS)
def unspent_budget(evidence: Evidence) -> Iterator[Note]:
    spec = evidence.spec
    runs, budget = spec.plan.runs, spec.options.get("budget")
    is_unasked = spec.options.get("method") == ["auto"]
    is_capped = is_unasked and METHODS[spec.problem.asked[0]].most_unasked
    if is_capped and isinstance(budget, int) and budget > max(runs, USUAL_BUDGET):
        reason = "more windows would hardly narrow the interval"
        if spec.problem.block and most_stretches(spec.problem) < runs:
            reason = (
                f"the series remembers about {max(spec.problem.block):,} rows, so further windows "
                "would be too much like these"
            )
        yield note("short-batches/fewer", runs=counted(runs, "run"), budget=budget, reason=reason)


@check(Stage.RESULT, "whether the block length was used", OUTPUTS)
def unused_block(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    spec = analysis.spec
    if spec.options.get("block") and not any(grid.design.draws_blocks for grid in spec.plan.grids):
        yield note("unused-block", headline=analysis.headline)
