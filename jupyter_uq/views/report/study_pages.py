"""What the report of a coverage study says above its picture and below it."""

from __future__ import annotations

import json
from collections.abc import Iterator

from jupyter_uq.errors import counted
from jupyter_uq.views import markup, sentences, study
from jupyter_uq.views.markup import Doubt, Part
from jupyter_uq.views.numbers import duration, number, percent, short
from jupyter_uq.views.reading import Reading

_MOST_ROWS = 40  # about a screenful


def _share(value: float, trials: int) -> str:
    """A coverage, with a decimal only if there are trials enough to resolve one."""
    places = 1 if trials > 100 else 0
    return f"{100 * value:.{places}f}%"


def answer(reading: Reading) -> Part:
    """The first method's coverage, at the largest budget on which it can work."""
    trials, possible = study.trials(reading), study.runs(reading)[0].nonzero()[0]
    effort = f"from {counted(trials, 'trial')} in {duration(reading.dataset.attrs['elapsed'])}"
    if not len(possible):
        return markup.headline(f"{reading.methods[0]} cannot work on this budget", effort)
    place = possible[-1]
    held = _share(reading.by_method("coverage", "budget")[0, place], trials)
    label = f" for {short(reading.output)}" if len(reading.outputs) > 1 else ""
    name = sentences.interval_name(reading.confidence)
    budget = f"at a budget of {study.budgets(reading)[place]:,}"
    text = f"The {name} by {reading.methods[0]}{label} held the truth {held} of the time"
    return markup.headline(text, f"{budget}, {effort}")


def details(reading: Reading) -> Iterator[Part]:
    """The table of every method and budget, and the small print."""
    trials, level = study.trials(reading), reading.confidence.level
    coverage, undefined = (reading.by_method(name, "budget") for name in ("coverage", "undefined"))
    low, high = study.coverage_range(reading)
    too_low = study.falls_short(reading)
    widths, errors = study.widths(reading)
    runs, budgets = study.runs(reading), study.budgets(reading)
    places = list(zip(*runs.nonzero(), strict=True))  # (method, budget) of each case that ran
    caption = ""
    if len(places) > _MOST_ROWS:
        places = list(dict(places).items())  # a dict keeps each method's last budget
        caption = "Each method at its largest budget; result.uq.summary() has the rest"
    rows = [
        [
            reading.methods[m],
            f"{budgets[b]:,}",
            _share(coverage[m, b], trials),
            f"{_share(low[m, b], trials)} to {_share(high[m, b], trials)}",
            number(widths[m, b], max(2 * errors[m, b], widths[m, b] / 100)),
            f"{undefined[m, b]:,}" if undefined[m, b] else "",
            Doubt(f"below {percent(level)}" if too_low[m, b] else ""),
        ]
        for m, b in places
    ]
    columns = ["method", "budget", "coverage", "Monte Carlo range", f"mean {reading.width_name}"]
    if rows:
        yield markup.table([*columns, "no interval", ""], rows, caption)
    yield from (markup.note(note) for note in reading.notes if not note.warning)
    yield markup.aside(f"Seed {reading.dataset.attrs['seed']}.")
    if reasons := json.loads(reading.dataset.attrs["left_out"]):
        yield markup.left_out(reasons, "case")
