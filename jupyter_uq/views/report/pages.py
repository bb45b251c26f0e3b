"""What a report says above its picture and below it.

Above are the answer and any reason not to trust it. Below, for those who read on, are the methods
in plain words, the numbers and where they came from. Each warning is said in one place only.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Literal

import xarray as xr

from jupyter_uq.checks.messages import names_its_methods
from jupyter_uq.errors import Note, listed
from jupyter_uq.results.failures import failed_runs
from jupyter_uq.views import comparison, markup, overview, sentences
from jupyter_uq.views.markup import Part
from jupyter_uq.views.numbers import number, short
from jupyter_uq.views.reading import Reading, Row, shared_margin
from jupyter_uq.views.report import study_pages

_LONG_NOTE = 300  # characters: more than three lines would push the numbers out of sight


def head(reading: Reading, named: Collection[str], shape: str) -> list[Part]:
    """The answer, and what was taken as random or else the doubts.

    ``shape`` is how all the outputs are drawn, if they are. Warnings about the ``named`` methods
    stand here whichever method leads.
    """
    if reading.is_study:
        return [study_pages.answer(reading), *map(markup.note, reading.warnings)]
    row = reading.rows[0]
    answer = sentences.answer(reading.label, row, reading.confidence)
    if shape:
        answer = sentences.several(reading, as_curve=shape == "a band")
    doubts = [_note(reading, note) for note in urgent(reading, named)]
    if known := comparison.shortfall(reading, row):
        doubts.append(markup.warning(f"{row.method} is {known.text}. Use another method."))
    doubts += [markup.note(note) for note in reading.notes if _is_unchecked(note)]
    facts = [sentences.precision(reading), sentences.checked(reading)]
    if not doubts and row.usable:
        facts.insert(0, sentences.taken_as_random(reading))
        if reading.analysis.spec.options.get("check") and facts[-1]:
            facts[-1] = f"✓ {facts[-1]}"
    if reading.analysis.spec.plan.by_input:  # the split is what was asked for
        facts.append(_split(reading))
    return [markup.headline(answer), *doubts, *map(markup.paragraph, filter(None, facts))]


def summary(result: xr.Dataset) -> dict[str, str]:
    """The head of its report, with the figures if there are several, to stand above a Dataset."""
    reading = Reading.of(result)
    if reading.is_study or len(reading.outputs) == 1:
        return markup.bundle(head(reading, (), ""))
    return markup.bundle([*head(reading, (), "one axis"), next(_tables(reading))])


def _is_unchecked(note: Note) -> bool:
    """Information that counts as a doubt: not every change to a shared object shows."""
    return note.code in ("unchecked", "shared-object") and not note.warning


def urgent(reading: Reading, named: Collection[str]) -> list[Note]:
    """The warnings about the answer or about those methods."""
    methods = {reading.methods[0], *named}
    return [n for n in reading.warnings if not n.methods or methods & set(n.methods)]


def _note(reading: Reading, note: Note) -> Part:
    """With the methods that it is about, unless that is all of them or it says so itself."""
    some = [name for name in note.methods if name in reading.methods]
    if 0 < len(some) < len(reading.methods) and not names_its_methods(note.code):
        note = note._replace(text=f"For {listed(some)}. {note.text}")
    return markup.note(note)


def guide(reading: Reading, named: Collection[str]) -> Iterator[Part]:
    """What each family of methods does, and the doubts that do not stand under the answer."""
    for approach, names in comparison.by_approach(reading.methods).items():
        title = f"{approach.title} ({', '.join(names)})."
        yield markup.titled(title, f"{approach.does} {approach.assumes}")
    for row in reading.rows[1:]:
        if known := comparison.shortfall(reading, row):
            yield markup.warning(f"{row.method} is {known.text}.")
    said = urgent(reading, named)
    yield from (_note(reading, note) for note in reading.warnings if note not in said)


def foot(reading: Reading) -> list[Part]:
    """The notes that are not warnings, and the small print."""
    return list(study_pages.details(reading) if reading.is_study else _details(reading))


def in_brief(reading: Reading) -> str:
    """What plain text, which cannot fold, has in place of the foot."""
    codes = dict.fromkeys(note.code for note in reading.notes)
    notes = f" Notes, in .uq.notes: {', '.join(codes)}." if codes else ""
    return f"{sentences.effort(reading)} Seed {reading.analysis.spec.seed}.{notes}"


def _split(reading: Reading) -> str:
    """Where the variance comes from, if the runs tell and no note has said it."""
    already_said = any(note.code == "noise-dominates" for note in reading.notes)
    if already_said or not (reading.has_sources and reading.rows[0].usable):
        return ""
    split = reading.variance()
    return "" if split.isnull().any() else str(split.attrs["advice"])


def _details(reading: Reading) -> Iterator[Part]:
    yield markup.aside(sentences.effort(reading))
    if len(reading.outputs) > 1:
        yield markup.aside(sentences.singly_or_jointly(reading))
    for note in reading.notes:
        if note.warning or _is_unchecked(note):  # these are under the answer
            continue
        if note.code == "upstream" and len(note.text) > _LONG_NOTE:
            yield markup.folded("What each run repeats of earlier cells", [markup.note(note)])
        else:
            yield _note(reading, note)
    if not reading.analysis.spec.plan.by_input and (split := _split(reading)):
        yield markup.paragraph(split, "uq-note")
    for failure in failed_runs(reading.analysis):
        title = f"Why run {failure.run:,} failed: {short(failure.error, 70)}"
        if failure.traceback:  # a terminal is spared it, and has result.uq.failures
            yield markup.folded(title, [markup.verbatim(failure.traceback)])._replace(text="")
    yield from _tables(reading)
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
    """Rows on one scale share their digits. Methods get one more, to differ in."""
    shared = shared_margin(rows) / (3 if key == "method" else 1)
    apart = key == "output" and overview.scales_differ(rows)

    def entries(row: Row) -> list[str]:
        margin = row.margin if apart and row.usable else shared
        stderr = row.stderr if row.usable else math.nan
        doubted = row.doubts or row.flat or comparison.shortfall(reading, row)
        return [
            short(row.method if key == "method" else row.output, 40),
            *(number(figure, margin) for figure in (row.estimate, *row.ends, row.width, stderr)),
            f"{row.runs:,}",
            markup.Doubt("in doubt" if doubted else ""),
        ]

    columns = [key, "estimate", "lower", "upper", reading.width_name, "std. error", "runs", ""]
    return markup.table(columns, [entries(row) for row in rows], caption)
