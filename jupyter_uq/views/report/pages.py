"""What a report says above its picture and below it.

Above are the answer and any reason not to trust it. Below, for those who read on, are the methods
in plain words, the numbers and where they came from. Each warning is said in one place only.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Collection, Iterator, Sequence
from typing import Literal

from jupyter_uq.checks.messages import names_its_methods
from jupyter_uq.errors import Note, counted, listed
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.failures import failed_runs
from jupyter_uq.views import comparison, markup, sentences
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import number, percent, rough, short
from jupyter_uq.views.reading import Reading, Row
from jupyter_uq.views.report import study_pages

_LONG_NOTE = 300  # characters: more than three lines would push the numbers out of sight


def head(reading: Reading, named: Collection[str], overview: str) -> list[Part]:
    """The answer, and whether to trust it.

    ``overview`` is the kind of plot that shows all the outputs, if one does. Warnings about the
    ``named`` methods stand here whichever method leads.
    """
    if reading.is_study:
        return [study_pages.answer(reading), *map(markup.note, reading.warnings)]
    row, effort = reading.rows[0], sentences.effort(reading)
    answer = sentences.answer(reading.label, row, reading.confidence)
    if overview:
        answer = sentences.several(reading, as_curve=overview == "curve")
    if len(reading.outputs) > 1:
        effort += f" {sentences.singly_or_jointly(reading)}"
    doubts = [_note(reading, note) for note in _urgent(reading, named)]
    if known := comparison.shortfall(reading, row):
        doubts.append(markup.warning(f"{row.method} is {known.text}. Use another method."))
    doubts += [markup.note(note) for note in reading.notes if _is_unchecked(note)]
    if not doubts and row.usable:
        assumed = sentences.assumption(reading.problem)
        doubts.append(markup.paragraph(f"✓ No check doubts this. It assumes that {assumed}."))
    facts = [sentences.scope(reading.problem)]
    facts += [sentences.precision(reading), sentences.checked(reading)]
    doubts += map(markup.paragraph, filter(None, facts))
    return [markup.headline(answer), *doubts, markup.aside(effort)]


def _is_unchecked(note: Note) -> bool:
    """Information that stands in place of the tick: not every change to a shared object shows."""
    return note.code in ("unchecked", "shared-object") and not note.warning


def _urgent(reading: Reading, named: Collection[str]) -> list[Note]:
    methods = {reading.methods[0], *named}
    return [n for n in reading.warnings if not n.methods or methods & set(n.methods)]


def _note(reading: Reading, note: Note) -> Part:
    """With the methods that it is about, unless that is all of them or it says so itself."""
    some = [name for name in note.methods if name in reading.methods]
    if 0 < len(some) < len(reading.methods) and not names_its_methods(note.code):
        note = note._replace(text=f"For {listed(some)}. {note.text}")
    return markup.note(note)


def guide(reading: Reading, named: Collection[str]) -> Iterator[Part]:
    """The methods by family, each family followed by the doubts about its members."""
    said = _urgent(reading, named)
    rows = {row.method: row for row in reading.rows}
    for approach, names in comparison.by_approach(reading.methods).items():
        yield markup.titled(
            f"{approach.title}.", f"{approach.does} {approach.assumes}", "uq-family"
        )
        short_of: dict[str, list[str]] = {}
        for name in names:
            method, runs = METHODS[name], counted(rows[name].runs, "run")
            line = method.guide.line or method.when
            if sentences.exceeds_level(name):
                line += f" Its level is at least {percent(reading.confidence.level)}."
            yield markup.titled(f"{name}:", line, "uq-method", runs)
            known = comparison.shortfall(reading, rows[name])
            if known and name != reading.methods[0]:
                short_of.setdefault(known.text, []).append(name)
        for text, methods in short_of.items():
            verb = "is" if len(methods) == 1 else "are"
            yield markup.warning(f"{listed(methods)} {verb} {text}.")
        for note in reading.warnings:
            concerned = any(note.concerns(name, reading.output) for name in names)
            if concerned and note not in said:
                said.append(note)
                yield _note(reading, note)


def foot(reading: Reading) -> list[Part]:
    """The notes that are not warnings, and the small print."""
    return list(study_pages.details(reading) if reading.is_study else _details(reading))


def _details(reading: Reading) -> Iterator[Part]:
    for note in reading.notes:
        if note.warning or _is_unchecked(note):  # these are under the answer
            continue
        if note.code == "upstream" and len(note.text) > _LONG_NOTE:
            yield markup.folded("What each run repeats of earlier cells", [markup.note(note)])
        else:
            yield _note(reading, note)
    already_said = any(note.code == "noise-dominates" for note in reading.notes)
    if reading.has_sources and reading.rows[0].usable and not already_said:
        split = reading.variance()
        if not split.isnull().any():
            yield markup.paragraph(split.attrs["advice"], "uq-note")
    for failure in failed_runs(reading.analysis):
        title = f"Why run {failure.run:,} failed: {short(failure.error, 70)}"
        if failure.traceback:  # a terminal is spared it, and has result.uq.failures
            yield markup.folded(title, [markup.verbatim(failure.traceback)])._replace(text="")
    yield markup.folded("The numbers as a table", list(_tables(reading)))
    explained = any(note.code == "fallback" for note in reading.notes)
    if (reasons := reading.analysis.spec.plan.left_out) and not explained:
        yield markup.left_out(reasons)
    yield markup.aside(sentences.provenance(reading))


def _tables(reading: Reading) -> Iterator[Part]:
    """The methods for a lone output. With several, the outputs first, then any other methods."""
    if len(reading.outputs) == 1:
        yield _table(reading, "method", reading.rows, "")
        return
    rows = reading.page
    which = "Every output"
    if len(rows) < len(reading.outputs):
        which = f"{len(rows)} of {len(reading.outputs):,} outputs"
    yield _table(reading, "output", rows, f"{which}, by {reading.methods[0]}")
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

    def entries(row: Row) -> list[str]:
        margin, stderr = common, math.nan
        if row.usable:
            margin = min(common, row.margin) if common > 0 else row.margin
            stderr = row.stderr
        doubted = row.doubts or row.flat or comparison.shortfall(reading, row)
        return [
            short(row.method if key == "method" else row.output, 40),
            *(number(figure, margin) for figure in (row.estimate, *row.ends, row.width)),
            rough(stderr),
            f"{row.runs:,}",
            markup.Doubt("in doubt" if doubted else ""),
        ]

    columns = [key, "estimate", "lower", "upper", reading.width_name, "std. error", "runs", ""]
    return markup.table(columns, [entries(row) for row in rows], caption)
