"""What a report says above its picture and below it.

Above is the answer alone, on one line. Tables, notes and provenance come below, for those who read
on. A result and a coverage study each have their own version of both.
"""

from __future__ import annotations

import json
import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Literal

from jupyter_uq.errors import counted, listed
from jupyter_uq.results.notes.table import names_its_methods
from jupyter_uq.views import markup, study, words
from jupyter_uq.views.markup import Doubt, Entry, Part
from jupyter_uq.views.numbers import duration, number, percent, rough, short
from jupyter_uq.views.reading import Reading, Row

_OUTPUTS = 8
_STUDY_ROWS = 40


def head(reading: Reading) -> list[Part]:
    return [_study_answer(reading) if reading.is_study else _answer(reading)]


def foot(reading: Reading) -> list[Part]:
    return list(_study_details(reading) if reading.is_study else _details(reading))


def _answer(reading: Reading) -> Part:
    row = reading.rows[0]
    answer = words.answer(reading.label, row, reading.confidence)
    return markup.headline(answer, words.effort(reading), row.doubts if row.usable else ())


def _details(reading: Reading) -> Iterator[Part]:
    yield from _tables(reading)
    for note in reading.notes:
        some = [name for name in note.methods if name in reading.methods]
        if 0 < len(some) < len(reading.methods) and not names_its_methods(note.code):
            note = note._replace(text=f"For {listed(some)}. {note.text}")
        yield markup.note(note)
    already_said = any(note.code == "noise-dominates" for note in reading.notes)
    if reading.has_sources and reading.rows[0].usable and not already_said:
        split = reading.variance()
        if not split.isnull().any():
            yield markup.paragraph(split.attrs["advice"], "uq-note")
    yield markup.aside(words.provenance(reading))
    explained = any(note.code == "fallback" for note in reading.notes)
    if (reasons := reading.analysis.spec.plan.left_out) and not explained:
        yield markup.folded(f"{counted(len(reasons), 'method')} left out", words.left_out(reasons))


def _tables(reading: Reading) -> Iterator[Part]:
    """The methods for a lone output. With several, the outputs first, then any other methods."""
    if len(reading.outputs) == 1:
        yield _table(reading, "method", reading.rows, "")
        return
    rows = reading.neighbours(_OUTPUTS)
    which = "Every output"
    if len(rows) < len(reading.outputs):
        which = f"{len(rows)} of {len(reading.outputs):,} outputs"
    yield _table(reading, "output", rows, f"{which}, by {reading.methods[0]}")
    yield markup.aside(words.singly_or_jointly(reading.confidence, len(reading.outputs)))
    if len(reading.methods) > 1:
        yield _table(reading, "method", reading.rows, f"{short(reading.label)}, by each method")


def _table(
    reading: Reading, key: Literal["method", "output"], rows: Sequence[Row], caption: str
) -> Part:
    """Methods get digits enough to differ in, and the same unless one is much narrower."""
    margins = [row.margin for row in rows if row.usable]
    common = math.nan
    if margins and key == "method":
        common = min(margins[0], statistics.median(margins)) / 3

    def entries(row: Row) -> list[Entry]:
        margin, lower, upper, stderr = common, math.nan, math.nan, math.nan
        if row.usable:
            margin = min(common, row.margin) if common > 0 else row.margin
            lower, upper, stderr = row.lower, row.upper, row.stderr
        return [
            short(row.method if key == "method" else row.output, 40),
            *(number(figure, margin) for figure in (row.estimate, lower, upper, row.width)),
            rough(stderr),
            f"{row.runs:,}",
            _doubt(reading, row),
        ]

    columns = [
        key,
        "estimate",
        "lower",
        "upper",
        reading.width_name,
        "std. error",
        "runs",
        "doubts",
    ]
    return markup.table(columns, [entries(row) for row in rows], caption)


def _doubt(reading: Reading, row: Row) -> Doubt:
    """The codes of a row's warnings, with their texts as the tooltip."""
    codes = row.doubts
    if row.flat and not codes:
        codes = ("no-variation",)
    warnings = [n for n in reading.notes if n.warning and n.concerns(row.method, row.output)]
    return Doubt(", ".join(codes), " ".join(note.text for note in warnings))


def _share(value: float, trials: int) -> str:
    """A coverage, with a decimal only if there are trials enough to resolve one."""
    places = 1 if trials > 100 else 0
    return f"{100 * value:.{places}f}%"


def _study_answer(reading: Reading) -> Part:
    """The first method's coverage, at the largest budget on which it can work."""
    trials, possible = study.trials(reading), study.runs(reading)[0].nonzero()[0]
    effort = f"from {counted(trials, 'trial')} in {duration(reading.dataset.attrs['elapsed'])}"
    if not len(possible):
        return markup.headline(f"{reading.methods[0]} cannot work on this budget", effort)
    place = possible[-1]
    held = _share(reading.by_method("coverage", "budget")[0, place], trials)
    label = f" for {short(reading.output)}" if len(reading.outputs) > 1 else ""
    name = words.interval_name(reading.confidence)
    budget = f"at a budget of {study.budgets(reading)[place]:,}"
    answer = f"The {name} by {reading.methods[0]}{label} held the truth {held} of the time"
    return markup.headline(answer, f"{budget}, {effort}")


def _study_details(reading: Reading) -> Iterator[Part]:
    trials, level = study.trials(reading), reading.confidence.level
    coverage, undefined = (reading.by_method(name, "budget") for name in ("coverage", "undefined"))
    low, high = study.coverage_range(reading)
    widths, errors = study.widths(reading)
    runs, budgets = study.runs(reading), study.budgets(reading)
    places = list(zip(*runs.nonzero(), strict=True))  # (method, budget) of each case that ran
    caption = ""
    if len(places) > _STUDY_ROWS:
        places = list(dict(places).items())  # a dict keeps each method's last budget
        caption = "Each method at its largest budget; result.uq.summary() has the rest"
    rows: list[list[Entry]] = [
        [
            reading.methods[m],
            f"{budgets[b]:,}",
            _share(coverage[m, b], trials),
            f"{_share(low[m, b], trials)} to {_share(high[m, b], trials)}",
            number(widths[m, b], max(2 * errors[m, b], widths[m, b] / 100)),
            f"{undefined[m, b]:,}" if undefined[m, b] else "",
            Doubt(f"below {percent(level)}" if high[m, b] < level else ""),
        ]
        for m, b in places
    ]
    columns = ["method", "budget", "coverage", "Monte Carlo range", f"mean {reading.width_name}"]
    if rows:
        yield markup.table([*columns, "no interval", ""], rows, caption)
    yield from map(markup.note, reading.notes)
    yield markup.aside(f"Seed {reading.dataset.attrs['seed']}.")
    if reasons := json.loads(reading.dataset.attrs["left_out"]):
        yield markup.folded(f"{counted(len(reasons), 'case')} left out", words.left_out(reasons))
