"""Offer a note's options only if the job would take them, and as a whole line to paste."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from jupyter_uq.errors import Note, UQError
from jupyter_uq.planning.budget import USUAL_BUDGET
from jupyter_uq.planning.plan import make_plan
from jupyter_uq.results.spec import Spec
from jupyter_uq.spelling import flag_of, option

#: Why the job would be refused with these options changed; empty if it would not be.
Refusal = Callable[[Mapping[str, Any]], str]

THE_LINE = "The line is:"
#: Among a magic's options: the input to name in place of another, as ``{old: new}``.
INSTEAD = "instead"
_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z])")
#: A job with these changed can go on from its store. With any other, its runs are other runs.
SAME_RUNS = frozenset({"budget", "method", "noisy", "scale", "joint", "check", "precision"})
#: A result's line lacks these, so they are put back unless they have these values.
_USUAL = {"budget": USUAL_BUDGET, "method": ["auto"], "seed": None, "precision": None}


def tried(note: Note, refusal: Refusal) -> Note:
    """The note with options that the job would take, or else with the reason in their place."""
    if not note.options or not (reason := refusal(note.options)):
        return note
    by_default = {"method": "auto", **note.options}
    if not refusal(by_default):
        default = option("method", "auto")
        text = f"{note.text} The method that you named rules that out, so give {default} too."
        return note._replace(text=text, options=by_default)
    refused = (option(*next(iter(note.options.items()))), option("check", True))
    sentences = _SENTENCE_BREAK.split(note.text)
    rest = [each for each in sentences if not any(spelt in each for spelt in refused)]
    text = " ".join([*rest, f"The option for this cannot be used as things stand: {reason}"])
    return note._replace(text=text, options=None)


def refusal_of_plan(spec: Spec, options: Mapping[str, Any]) -> str:
    """A ``Refusal`` that needs no data, for the notes that are made from a result alone."""
    problem = spec.problem
    if options.get("ordered") and not problem.has_plain_rows:
        return "the rows are grouped already."
    request = [options["method"]] if "method" in options else spec.options.get("method", ["auto"])
    changes = {name: options[name] for name in ("budget", "noisy", "ordered") if name in options}
    try:
        make_plan(request, replace(problem, asked=(), **changes), spec.family, elastic=True)
    except UQError as error:
        return str(error)
    return ""


def with_line(note: Note, spec: Spec) -> Note:
    """Under a magic, the note's text ends in the line that applies its options."""
    if not note.options or "line" not in spec.options:
        return note
    text = note.text
    if spec.options.get("store") and not note.options.keys() <= SAME_RUNS:
        text += " That makes other runs, which would need another store."
    return note._replace(text=f"{text} {THE_LINE} {line_with(note.options, spec)}")


def line_with(options: Mapping[str, Any], spec: Spec) -> str:
    """The magic's line as it was typed, with those options changed."""
    line, options = spec.options["line"], dict(options)
    for old, new in options.pop(INSTEAD, {}).items():
        line = re.sub(rf"(?<=[ ,]){old}(?![^ ,])", new, line, count=1)
    replaced = [keyword for keyword in options if keyword != "fixed"]  # whose names add up
    for keyword in replaced if options.keys() <= SAME_RUNS else [*replaced, "store"]:
        value = "" if isinstance(options.get(keyword), bool) else r"""[ =](?:"[^"]*"|'"'|\S)+"""
        line = re.sub(rf" {flag_of(keyword)}{value}(?!\S)", "", line)
    typed = {
        k: spec.options[k] for k, usual in _USUAL.items() if spec.options.get(k, usual) != usual
    }
    given = {**typed, **options}.items()
    return " ".join([line, *(option(k, v) for k, v in given if v is not None and v is not False)])
