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
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.base import Design
from jupyter_uq.errors import listed
from jupyter_uq.intervals.guide import Approach, Shortfall, When
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.reanalysis import with_methods
from jupyter_uq.views.reading import Reading, Row

_APART = 0.5  # of the headline's margin: an end that moves less changes few conclusions
_WIDER = 1.4  # times the width
_FEW = 5  # methods
_CHANCE = 0.01  # a ratio of variances that is rarer than this on either side is not chance
_QUANTILE = re.compile(r"(median|quantile|percentile)(\(|$)")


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
        chosen &= {name for note in reading.notes if note.warning for name in note.methods}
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


def readable(reading: Reading) -> dict[str, bool]:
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
    if known is None or known.note in row.doubts:
        return None
    if known.when is When.NOISY and not reading.analysis.spec.problem.noisy:
        return None
    if known.when is When.NOT_SMOOTH:
        key = ("jumps", row.method, row.output)
        if not reading.remembered(key, lambda: _moves_in_jumps(reading, row)):
            return None
    return known


def _moves_in_jumps(reading: Reading, row: Row) -> bool:
    """Whether the model takes a quantile, or its runs keep giving the same few values.

    A share or a mean of counts repeats its values too, and is smooth. It gives itself away by
    being a fraction whose denominator is near the number of rows.
    """
    analysis = reading.analysis
    if len(reading.outputs) == 1 and _QUANTILE.search(reading.expression):
        return True
    grid = analysis.spec.plan.methods[row.method][-1]
    values = analysis.runs.array(grid)[:, 0, reading.outputs.index(row.output)]
    values = values[np.isfinite(values)]
    distinct = np.unique(values).tolist()
    if len(distinct) > 2 * len(values) / 3 or not distinct:
        return False
    rows = max(group.rows for group in analysis.spec.problem.groups)
    fractions = [Fraction(value).limit_denominator(rows) for value in distinct]
    exact = np.allclose([float(each) for each in fractions], distinct, rtol=1e-13, atol=0)
    return not (exact and max(each.denominator for each in fractions) > rows / 4)


def singled_out(reading: Reading, row: Row) -> bool:
    """Whether there is a doubt about this method in particular."""
    doubts = (note for note in reading.notes if note.warning and note.methods)
    if any(note.concerns(row.method, row.output) for note in doubts):
        return True
    return shortfall(reading, row) is not None


class _Difference(NamedTuple):
    how: str  # "wider", "narrower", "higher" or "lower"
    why: str  # follows "most likely because"; {it} stands for the methods
    weight: int  # the heavier is the one to report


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
        return _accord(reading, [first, *others])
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


def _accord(reading: Reading, rows: Sequence[Row]) -> str:
    which = "The two methods" if len(rows) == 2 else f"All {len(rows)} methods"
    if len({_design(reading, row) for row in rows}) == 1:
        return f"{which} agree, but they read the same runs, so that is a weak check."
    if any(note.warning and not note.methods for note in reading.notes):
        return f"{which} agree, but the warning above applies to them all."
    return f"{which} agree, so the choice of method matters little here."


def _design(reading: Reading, row: Row) -> Design:
    return reading.analysis.spec.plan.methods[row.method][-1].design


def _difference(reading: Reading, first: Row, row: Row) -> _Difference | None:
    """How the row differs from the first, if by enough to matter."""
    moves = [b - a for a, b in [(first.lower, row.lower), (first.upper, row.upper)]]
    moves = [move / first.margin for move in moves if math.isfinite(move)]
    ratio = row.margin / first.margin
    if max(map(abs, moves), default=0) <= _APART and 1 / _WIDER <= ratio <= _WIDER:
        return None
    shift = moved = (row.estimate - first.estimate) / first.margin
    if not first.one_sided and abs(shift) <= _APART / 2:
        shift = sum(moves) / 2  # the centres agree, so this is skew
    shifted = abs(shift) > 1.5 * abs(ratio - 1) or abs(moved) > _APART
    if shifted:
        how = "higher" if shift > 0 else "lower"
    else:
        how = "wider" if ratio > 1 else "narrower"
    return _Difference(how, *_reason(reading, first, row, shifted))


def _reason(reading: Reading, first: Row, row: Row, shifted: bool) -> tuple[str, int]:
    """The likeliest cause. Those that reflect on the first method weigh most."""
    analysis = reading.analysis
    moved = shifted and abs(row.estimate - first.estimate) > _APART / 2 * first.margin
    for each, subject, weight in ((row, "{it}", 2), (first, first.method, 4)):
        method, design = METHODS[each.method], _design(reading, each)
        draws = analysis.runs.finished(analysis.spec.plan.methods[each.method][-1])
        if draws < method.enough(reading.confidence.alpha):
            return f"{subject} has too few resamples", weight
        known = method.guide.shortfall
        if known and known.when is When.NOT_SMOOTH and shortfall(reading, each):
            return f"{subject} needs a smooth output, and this one moves in jumps", weight
        if not method.has_stderr and not singled_out(reading, each):
            return f"{subject} spans a handful of batches, and so is rough", 0
        cut_small = design.uses_fewer_rows and not design.stands_in
        if cut_small and (moved or "shifted" in each.doubts):
            return f"{subject} runs on fewer rows, which biases this output", weight
        if singled_out(reading, each):
            return f"{subject} is known to fall short here (see ⚠)", weight
    if moved and "bias" in reading.dataset:
        return "only one of them corrects for bias", 3
    if moved and analysis.spec.problem.noisy:
        return "simulation noise moves the centres, which more runs would settle", 1
    if moved:
        return "this output is biased, and they centre it differently", 3
    if shifted:
        return "the output is skewed, and they allow for that differently", 3
    return _reason_for_width(reading, first, row)


def _reason_for_width(reading: Reading, first: Row, row: Row) -> tuple[str, int]:
    from scipy.special import fdtr

    ratio = row.stderr / first.stderr if first.stderr > 0 else math.nan
    if not (ratio < 1 / math.sqrt(_WIDER) or ratio > math.sqrt(_WIDER)):
        return "they allow differently for skew or for how few their runs are", 1
    noisy = reading.analysis.spec.problem.noisy
    if noisy and _design(reading, row) == _design(reading, first):
        return "they allow differently for simulation noise, which more runs would settle", 1
    freedom = dict(zip(reading.methods, reading.by_method("df").tolist(), strict=True))
    ours, theirs = (np.fmin(freedom[each.method], each.runs) for each in (first, row))
    if _CHANCE < fdtr(theirs, ours, ratio**2) < 1 - _CHANCE:
        if reading.analysis.spec.problem.ordered:  # more runs would read the same stretches
            return "a series has few long stretches, so widths vary by chance", 1
        return "widths from so few runs vary by chance, which more runs would settle", 1
    if noisy:
        return "they allow differently for simulation noise, which more runs would settle", 1
    return "the output is far from bell-shaped, so the wider is the safer", 3
