"""Answer the usual slips on a magic's line with what to type instead.

People come with the words of other libraries, and with the habits of a function call.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from jupyter_uq.data.containers import columns_of
from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.notebook.flags import FLAGS

# Other names for each option, in lower case and with no dashes or underscores.
_OTHER_NAMES = {
    "budget": "n b r runs nruns nboot boot resamples nresamples samples nsamples iter iters niter "
    "iterations replicates draws time",
    "level": "c ci conf confidence confidencelevel conflevel cl",
    "method": "methods type",
    "seed": "s randomstate randomseed rng",
    "jobs": "njobs workers cores processes",
    "cluster": "clusters group groups id",
    "strata": "stratify stratified",
    "noisy": "noise stochastic random simulation",
    "ordered": "timeseries series ts",
    "population": "fpc",
    "reps": "replications",
    "output": "out name result",
    "quiet": "silent",
    "dry_run": "plan dry",
    "trials": "ntrials",
}
_FEWEST_ROWS = 10  # a shorter array, beside long ones, is more often a parameter than a sample
_MEANT = {other: key for key, others in _OTHER_NAMES.items() for other in others.split()}
_EXPRESSION = re.compile(r"(?<![^\s,])([^\W\d]\w*)((?:\.\w+|\[.*?\]+|\(.*?\)+)+)(?![^\s,])")
_AS_ARRAY = re.compile(r"(\.values|\.to_numpy\(\))$")


def option_meant(magic: str, word: str, following: str) -> str:
    """What to type for ``-n 100``, ``--alpha=0.1`` or ``seed=1``; empty if that is not known."""
    name, _, value = word.partition("=")
    if joined := re.fullmatch(r"(-\w)([\d.]+)", word):
        name, value = joined.groups()
    if not value and not following.startswith("-"):
        value = following
    name = re.sub(r"[-–—_]", "", name).lower()
    if name in ("alpha", "a"):
        level = "0.95"
        with suppress(ValueError):
            if 0 < float(value) < 0.5:
                level = f"{1 - float(value):.10g}"
        return f"Use --level {level}: the confidence level is 1 − alpha."
    for flag in FLAGS[magic]:
        if flag.key == _MEANT.get(name) or flag.long.replace("-", "") == name:
            typed = f"{flag.long} {value or flag.value}" if flag.value else flag.long
            advice = f"Use {typed}: {flag.about}."
            if flag.key == "budget" and magic == "uq_coverage":
                advice += " --trials sets the number of data sets."
            return advice
    return ""


def check_names(magic: str, line: str, names: Sequence[str], space: Mapping[str, Any]) -> None:
    """Refuse a column, an expression, a keyword or a number that stands where a name should."""
    wrong = [name for name in names if not name.isidentifier()]
    if not wrong:
        return
    first = wrong[0]
    if re.fullmatch(r"\w+=.+", first) and (advice := option_meant(magic, first, "")):
        raise UQError(f"%%{magic} takes options as flags, not as {first}. {advice}")
    if first.isdigit():
        raise UQError(f"{first} is not a variable name. For that many runs, use --budget {first}.")
    # The names have lost their quotes and been split at commas, so the line is read again.
    found = [m for m in _EXPRESSION.finditer(line) if _first_word(m[0]) in wrong]
    if not found:
        return
    text, root = found[0][0], found[0][1]
    if magic != "uq_error" and all(_is_column(m[2], space.get(m[1])) for m in found):
        raise UQError(
            f"{text} is not a variable name. Name the table, and keep {text} in the cell: "
            f"%%{magic} {_with_tables(line, found, names)}"
        )
    new = f"{root}_data"
    while new in space:
        new += "_"
    raise UQError(
        f"{text} is not a variable name. Run {new} = {text} in an earlier cell, and write {new} "
        "in its place, both on this line and in the cell."
    )


def _first_word(text: str) -> str:
    return re.split(r"[\s,]", re.sub("[\"']", "", text))[0]


def _is_column(tail: str, table: Any) -> bool:
    """Whether ``.y``, ``["y"]`` or ``[["a", "b"]]`` picks columns of it."""
    tail, columns = _AS_ARRAY.sub("", tail), columns_of(table)
    if tail.startswith("."):
        return tail[1:] in columns
    with suppress(ValueError, SyntaxError, TypeError):
        (key,) = ast.literal_eval(tail)
        return all(each in columns for each in (key if isinstance(key, list) else [key]))
    return False


def _with_tables(line: str, found: Sequence[re.Match[str]], names: Collection[str]) -> str:
    """The line with each table named once, in place of its columns."""
    named, pieces, end = set(names), [], 0
    for match in found:
        before = line[end : match.start()]
        pieces.append(before.rstrip(", ") if match[1] in named else before + match[1])
        named.add(match[1])
        end = match.end()
    return "".join([*pieces, line[end:]]).strip(", ")


def no_names(magic: str, line: str, read: Mapping[str, Any]) -> UQError:
    """The error for a line that names no data, given the variables that the cell reads."""
    sizes = {name: rows for name, value in read.items() if (rows := _rows(value)) > 1}
    if not sizes:
        return UQError(
            f"Name the data to resample, as in %%{magic} x. This cell reads no array or table "
            "from the notebook. If it loads its own, name the variable that it assigns them to. "
            "If it is a simulation that has no data, give --noisy alone."
        )
    arrays = listed((f"{name} ({counted(rows, 'row')})" for name, rows in sizes.items()), most=8)
    likely = [
        name for name, rows in sizes.items() if rows >= min(_FEWEST_ROWS, max(sizes.values()))
    ]
    fixed = f"%%{magic} {' '.join(likely)} {line.strip()}".strip()
    return UQError(
        f"Name the data to resample. The cell reads {arrays}. "
        f"Name those that hold observations, as in: {fixed}"
    )


def _rows(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 0 if all(isinstance(each, str) for each in value[:5]) else len(value)
    shape = getattr(value, "shape", ())
    if isinstance(shape, tuple) and shape and isinstance(shape[0], int):
        return shape[0]
    return 0


def not_first(magic: str, line: str) -> UQError:
    """For ``%%uq`` below a comment or code, which IPython reads as a line magic called ``%uq``."""
    typed = f"%%{magic} {line}".strip()
    return UQError(
        f"{typed} must be the first line of its cell. Move any comment below it, and any "
        "code that should run only once to an earlier cell."
    )


def one_percent(magic: str, line: str) -> UQError:
    """For ``%uq``."""
    return UQError(
        f"%{magic} needs two percent signs. Start the cell with %%{magic} and the names of "
        "the data, and put the code on the lines below."
    )
