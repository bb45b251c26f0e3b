"""Which methods to set side by side, which are known to fall short, and whether they agree.

Two sound methods differ by chance, and by more the fewer runs they have. So a difference is
measured against the headline's width.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from jupyter_uq.errors import listed
from jupyter_uq.intervals.guide import Approach, Shortfall, When
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.reanalysis import with_methods
from jupyter_uq.views.reading import Reading, Row

_APART = 0.5  # of the headline's margin: an end that moves less changes few conclusions
_WIDER = 1.4  # times the width, which is about twice the variance
_SHIFT_LEADS = 1.5  # times the change in width, from which a move is called a shift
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


def compared(reading: Reading) -> list[str]:
    """The methods to show at first. Near-twins, and doubtful ones that came free, must be named."""
    first, *others = reading.all_methods
    free = [row for row in reading.rows if row.method not in reading.problem.asked]
    answer_is_sound = not singled_out(reading, reading.rows[0])  # or they raise nothing new
    hidden = {row.method for row in free if answer_is_sound and singled_out(reading, row)}
    hidden |= {name for name in others if METHODS[name].guide.twin_of in reading.all_methods}
    return [first, *(name for name in others if name in named(reading) or name not in hidden)]


def on_same_runs(reading: Reading) -> list[str]:
    """The further methods that these runs define."""
    shown = compared(reading)
    return [m for m in with_methods(reading.analysis, "all").spec.plan.methods if m not in shown]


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


def agreement(reading: Reading) -> str:
    """One sentence on whether the methods agree with the first, and if not, how they differ."""
    first, *others = reading.rows
    others = [row for row in others if row.usable]
    if not first.usable:
        return f"There is no interval by {first.method}."
    if not others:
        return f"No other interval is shown, so there is nothing to check {first.method} against."
    differing = defaultdict(list)
    for row in others:
        if how := _difference(first, row):
            differing[how].append(row.method)
    if ways := [f"{how} by {listed(names, 3)}" for how, names in differing.items()]:
        return f"The methods disagree. Beside {first.method}, the interval is {'; '.join(ways)}."
    if len({reading.grid(row.method).design for row in [first, *others]}) == 1:
        return "The methods agree, as is likely when they read the same runs."
    if any(not note.methods for note in reading.warnings):
        return "The methods agree, but the warning above applies to them all."
    return "The methods agree, so the choice of method matters little here."


def _difference(first: Row, row: Row) -> str:
    """How the row differs from the first, if by enough to matter."""
    moves = [b - a for a, b in [(first.lower, row.lower), (first.upper, row.upper)]]
    moves = [move / first.margin for move in moves if math.isfinite(move)]
    ratio = row.margin / first.margin
    if max(map(abs, moves), default=0) <= _APART and 1 / _WIDER <= ratio <= _WIDER:
        return ""
    shift = sum(moves) / max(len(moves), 1)
    if abs(shift) > _SHIFT_LEADS * abs(ratio - 1):
        return "higher" if shift > 0 else "lower"
    return "wider" if ratio > 1 else "narrower"
