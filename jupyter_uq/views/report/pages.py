"""What a report says above its picture and below it."""

from __future__ import annotations

import json
import math
import statistics
from collections.abc import Iterator, Sequence

from jupyter_uq.errors import counted, listed
from jupyter_uq.views import markup, study, words
from jupyter_uq.views.markup import Doubt, Part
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
    return markup.headline(answer, words.effort(reading), row.doubts * row.usable)


def _details(reading: Reading) -> Iterator[Part]:
    several = len(reading.outputs) > 1
    if several:
        rows = reading.neighbours(_OUTPUTS)
        count = f"{len(rows)} of {len(reading.outputs):,} outputs"
        caption = f"{'Every output' if len(rows) == len(reading.outputs) else count}"
        yield _table(reading, "output", rows, f"{caption}, by {reading.methods[0]}")
    if not several or len(reading.methods) > 1:
        caption = f"{short(reading.label)}, by each method" * several
        yield _table(reading, "method", reading.rows, caption)
    for note in reading.notes:
        some = [name for name in note.methods if name in reading.methods]
        if 0 < len(some) < len(reading.methods) and some[0] not in note.text:
            note = note._replace(text=f"For {listed(some)}. {note.text}")
        yield markup.note(note)
    said = any(note.code == "noise-dominates" for note in reading.notes)
    worth_saying = reading.has_sources and reading.rows[0].usable and not said
    if worth_saying and not (split := reading.variance()).isnull().any():
        yield markup.paragraph(split.attrs["advice"], "uq-note")
    yield markup.aside(words.provenance(reading))
    if reasons := reading.analysis.spec.plan.left_out:
        yield markup.folded(f"{counted(len(reasons), 'method')} left out", words.left_out(reasons))


def _table(reading: Reading, key: str, rows: Sequence[Row], caption: str) -> Part:
    """Methods get digits enough to differ in, and the same unless one is much narrower."""
    margins = [row.margin for row in rows if row.usable]
    shared = margins and key == "method"
    common = min(margins[0], statistics.median(margins)) / 3 if shared else math.nan

    def cells(row: Row) -> list[str | Doubt]:
        margin = row.margin if row.usable else common
        margin = min(common, margin) if common > 0 else margin
        figures = (row.lower, row.upper, row.stderr) if row.usable else (math.nan,) * 3
        doubts = row.doubts or ("no-variation",) * row.flat
        reasons = [n.text for n in reading.notes if n.warning and n.concerns(*row[:2])]
        return [
            short(getattr(row, key), 40),
            *(number(figure, margin) for figure in (row.estimate, *figures[:2])),
            number(row.width, margin),
            rough(figures[2]),
            f"{row.runs:,}",
            Doubt(", ".join(doubts), " ".join(reasons)),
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
    return markup.table(columns, [cells(row) for row in rows], caption)


def _share(value: float, trials: int) -> str:
    return f"{100 * value:.{int(trials > 100)}f}%"


def _study_answer(reading: Reading) -> Part:
    trials, possible = study.trials(reading), study.runs(reading)[0].nonzero()[0]
    effort = f"from {counted(trials, 'trial')} in {duration(reading.dataset.attrs['elapsed'])}"
    if not len(possible):
        return markup.headline(f"{reading.methods[0]} cannot work on this budget", effort)
    place = possible[-1]
    held = _share(reading.by_method("coverage", "budget")[0, place], trials)
    label = f" for {short(reading.output)}" * (len(reading.outputs) > 1)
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
    cells = list(zip(*runs.nonzero(), strict=True))
    caption = ""
    if len(cells) > _STUDY_ROWS:
        cells = list({cell[0]: cell for cell in cells}.values())
        caption = "Each method at its largest budget; result.uq.summary() has the rest"
    rows: list[list[str | Doubt]] = [
        [
            reading.methods[cell[0]],
            f"{budgets[cell[1]]:,}",
            _share(coverage[cell], trials),
            f"{_share(low[cell], trials)} to {_share(high[cell], trials)}",
            number(widths[cell], max(2 * errors[cell], widths[cell] / 100)),
            f"{undefined[cell]:,}" if undefined[cell] else "",
            Doubt(f"below {percent(level)}" * bool(high[cell] < level)),
        ]
        for cell in cells
    ]
    columns = ["method", "budget", "coverage", "Monte Carlo range", f"mean {reading.width_name}"]
    if rows:
        yield markup.table([*columns, "no interval", ""], rows, caption)
    yield from map(markup.note, reading.notes)
    yield markup.aside(f"Seed {reading.dataset.attrs['seed']}.")
    if reasons := json.loads(reading.dataset.attrs["left_out"]):
        yield markup.folded(f"{counted(len(reasons), 'case')} left out", words.left_out(reasons))
