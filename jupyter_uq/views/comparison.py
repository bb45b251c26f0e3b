"""Which methods to set side by side, which are known to fall short, and whether they agree.

Two sound methods differ by chance, and by more the fewer runs they have. So a difference is first
measured against the headline's width, and then put down to the likeliest cause that the result
itself gives evidence for.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jupyter_uq.errors import listed
from jupyter_uq.intervals.guide import Approach, Shortfall, When
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.reanalysis import with_methods
from jupyter_uq.views.reading import Reading, Row

_APART = 0.5  # of the headline's margin: an end that moves less changes few conclusions
_MOVED = _APART / 2  # the same for an estimate, which is held to a closer standard than an end
_WIDER = 1.4  # times the width, which is about twice the variance
_FEW = 5  # methods: so many named ones are all shown, even if some are near-twins
_CHANCE = 0.01  # a ratio of variances that is rarer than this on either side is not chance
_SHIFT_LEADS = 1.5  # times the change in width, from which a move is called a shift
_QUANTILE = re.compile(r"(median|quantile|percentile)(\(|$)")


class _Weight(IntEnum):
    """How much a cause of disagreement matters. The heaviest is the one to report."""

    EXPECTED = 0  # of a method that is rough by design
    CHANCE = 1
    OTHER_METHOD = 2
    OUTPUT = 3  # its bias or its shape
    HEADLINE = 4


def by_approach(methods: Iterable[str]) -> dict[Approach, list[str]]:
    """In the order in which each approach first appears."""
    grouped = defaultdict(list)
    for name in methods:
        grouped[METHODS[name].guide.approach].append(name)
    return dict(grouped)


def named(reading: Reading) -> tuple[str, ...]:
    """The methods that the user chose. Of ``all``, that is only the headline."""
    spec = reading.analysis.spec
    if spec.options.get("method") == ["all"]:
        return spec.problem.asked[:1]
    return spec.problem.asked


def near_twins(reading: Reading) -> list[str]:
    """Those that another of the result's methods can stand for, unless among a few named."""
    chosen, methods = set(named(reading)), reading.all_methods
    if len(chosen) > _FEW:
        chosen &= {name for note in reading.warnings for name in note.methods}
    twins = {name: METHODS[name].guide.twin_of for name in methods[1:] if name not in chosen}
    return [
        name
        for name, other in twins.items()
        if other in methods and not _far_wider(reading, name, other)
    ]


def _far_wider(reading: Reading, twin: str, other: str) -> bool:
    """Folding such a twin away would hide a sign that the other is too narrow."""
    first, second = (reading.row(name, reading.column) for name in (other, twin))
    return first.usable and second.usable and second.margin > _WIDER * first.margin


def on_same_runs(reading: Reading) -> dict[str, bool]:
    """The further methods that these runs define, and whether they have too few of them."""
    analysis = with_methods(reading.analysis, "all")
    alpha = reading.confidence.alpha
    return {
        name: analysis.runs.finished(grids[-1]) < METHODS[name].enough(alpha)
        for name, grids in analysis.spec.plan.methods.items()
        if name not in reading.all_methods
        and METHODS[name].guide.twin_of not in analysis.spec.plan.methods
    }


def shortfall(reading: Reading, row: Row) -> Shortfall | None:
    """The method's known shortfall, if it applies here and no note has said so."""
    known = METHODS[row.method].guide.shortfall
    if known is None or known.note in row.doubts or not reading.problem.has_data:
        return None
    if known.when is When.NOISY and not reading.problem.noisy:
        return None
    if known.when is When.NOT_SMOOTH:
        key = ("jumps", row.method, row.output)
        if not reading.cached(key, lambda: _moves_in_jumps(reading, row)):
            return None
    return known


def _moves_in_jumps(reading: Reading, row: Row) -> bool:
    """Whether the model takes a quantile, or its runs keep giving the same few values.

    A share or a mean of counts repeats its values too, and is smooth. It gives itself away by
    being a fraction whose denominator is near the number of rows.
    """
    if len(reading.outputs) == 1 and _QUANTILE.search(reading.expression):
        return True
    column = reading.outputs.index(row.output)
    values = reading.analysis.runs.array(reading.grid(row.method))[:, 0, column]
    values = values[np.isfinite(values)]
    distinct = np.unique(values).tolist()
    a_third_repeat = 0 < len(distinct) <= 2 * len(values) / 3
    if not a_third_repeat:
        return False
    rows = max(group.rows for group in reading.problem.groups)
    fractions = [Fraction(value).limit_denominator(rows) for value in distinct]
    exact = np.allclose([float(each) for each in fractions], distinct, rtol=1e-13, atol=0)
    is_mean_of_counts = exact and max(each.denominator for each in fractions) > rows / 4
    return not is_mean_of_counts


def singled_out(reading: Reading, row: Row) -> bool:
    """Whether there is a doubt about this method in particular."""
    if any(note.methods and note.concerns(row.method, row.output) for note in reading.warnings):
        return True
    return shortfall(reading, row) is not None


class _Difference(NamedTuple):
    how: str  # "wider", "narrower", "higher" or "lower"
    why: str  # follows "most likely because"; {it} stands for the methods
    weight: _Weight


def agreement(reading: Reading) -> str:
    """One sentence on whether the methods agree with the first, and if not, the likely reason."""
    first, *others = reading.rows
    others = [row for row in others if row.usable]
    if not first.usable:
        if others:
            return f"There is no interval by {first.method}, but there is by {others[0].method}."
        return ""
    if not others:
        return f"No other interval is shown, so there is nothing to check {first.method} against."
    differing = defaultdict(list)
    for row in others:
        if found := _difference(reading, first, row):
            differing[found].append(row.method)
    if not differing:
        return _all_agree(reading, [first, *others])
    main = max(differing, key=lambda found: (found.weight, len(differing[found])))
    names, count = differing[main], sum(map(len, differing.values()))
    lone = len(names) == 1
    why = main.why.format(it="it" if lone else "each")
    opening = "The methods disagree"
    if count < len(others):
        opening = f"{len(others) + 1 - count} of the {len(others) + 1} methods agree"
    rest = ""
    if also := [name for found in differing if found != main for name in differing[found]]:
        rest = f"; {listed(also, 2)} also {'differs' if len(also) == 1 else 'differ'}"
    return (
        f"{opening}: {listed(names, 3)} {'is' if lone else 'are'} {main.how} than {first.method}, "
        f"most likely because {why}{rest}."
    )


def _all_agree(reading: Reading, rows: Sequence[Row]) -> str:
    which = "The two methods" if len(rows) == 2 else f"All {len(rows)} methods"
    if len({reading.grid(row.method).design for row in rows}) == 1:
        return f"{which} agree, but they read the same runs, so that is a weak check."
    if any(not note.methods for note in reading.warnings):
        return f"{which} agree, but the warning above applies to them all."
    return f"{which} agree, so the choice of method matters little here."


def _difference(reading: Reading, first: Row, row: Row) -> _Difference | None:
    """How the row differs from the first, if by enough to matter."""
    moves = [b - a for a, b in [(first.lower, row.lower), (first.upper, row.upper)]]
    moves = [move / first.margin for move in moves if math.isfinite(move)]
    ratio = row.margin / first.margin
    if max(map(abs, moves), default=0) <= _APART and 1 / _WIDER <= ratio <= _WIDER:
        return None
    shift = moved = (row.estimate - first.estimate) / first.margin
    if not first.one_sided and abs(shift) <= _MOVED:
        shift = sum(moves) / 2  # the centres agree, so this is skew
    more_shifted_than_resized = abs(shift) > _SHIFT_LEADS * abs(ratio - 1)
    shifted = more_shifted_than_resized or abs(moved) > _APART
    if shifted:
        how = "higher" if shift > 0 else "lower"
    else:
        how = "wider" if ratio > 1 else "narrower"
    return _Difference(how, *_reason(reading, first, row, shifted))


def _reason(reading: Reading, first: Row, row: Row, shifted: bool) -> tuple[str, _Weight]:
    """The likeliest cause. Those that reflect on the first method weigh most."""
    moved = shifted and abs(row.estimate - first.estimate) > _MOVED * first.margin
    suspects = ((row, "{it}", _Weight.OTHER_METHOD), (first, first.method, _Weight.HEADLINE))
    for each, subject, weight in suspects:
        method, grid = METHODS[each.method], reading.grid(each.method)
        if reading.analysis.runs.finished(grid) < method.enough(reading.confidence.alpha):
            return f"{subject} has too few resamples", weight
        known = method.guide.shortfall
        if known and known.when is When.NOT_SMOOTH and shortfall(reading, each):
            return f"{subject} needs a smooth output, and this one moves in jumps", weight
        if not method.has_stderr and not singled_out(reading, each):
            return f"{subject} spans a handful of batches, and so is rough", _Weight.EXPECTED
        cut_small = grid.design.uses_fewer_rows and not grid.design.stands_in
        if cut_small and (moved or "shifted" in each.doubts):
            return f"{subject} runs on fewer rows, which biases this output", weight
        if singled_out(reading, each):
            return f"{subject} is known to fall short here (see ⚠)", weight
    if moved and "bias" in reading.dataset:
        return "only one of them corrects for bias", _Weight.OUTPUT
    if moved and reading.problem.noisy:
        return "simulation noise moves the centres, which more runs would settle", _Weight.CHANCE
    if moved:
        return "this output is biased, and they centre it differently", _Weight.OUTPUT
    if shifted:
        return "the output is skewed, and they allow for that differently", _Weight.OUTPUT
    return _reason_for_width(reading, first, row)


def _reason_for_width(reading: Reading, first: Row, row: Row) -> tuple[str, _Weight]:
    from scipy.special import fdtr

    ratio = row.stderr / first.stderr if first.stderr > 0 else math.nan
    stderrs_differ = ratio < 1 / math.sqrt(_WIDER) or ratio > math.sqrt(_WIDER)
    if not stderrs_differ:
        return "they allow differently for skew or for how few their runs are", _Weight.CHANCE
    df = dict(zip(reading.methods, reading.by_method("df").tolist(), strict=True))
    first_df, row_df = (np.fmin(df[each.method], each.runs) for each in (first, row))
    within_chance = _CHANCE < fdtr(row_df, first_df, ratio**2) < 1 - _CHANCE  # an F test
    same_runs = reading.grid(row.method).design == reading.grid(first.method).design
    if reading.problem.noisy and (same_runs or not within_chance):
        why = "they allow differently for simulation noise, which more runs would settle"
    elif not within_chance:
        return "the output is far from bell-shaped, so the wider is the safer", _Weight.OUTPUT
    elif reading.problem.ordered:  # more runs would read the same stretches
        why = "a series has few long stretches, so widths vary by chance"
    else:
        why = "widths from so few runs vary by chance, which more runs would settle"
    return why, _Weight.CHANCE
