"""Read the value of one option, whether it comes as a Python object or as a magic's text."""

from __future__ import annotations

import math
import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.data.axes import Axis
from jupyter_uq.errors import UQError
from jupyter_uq.execution.paths import expanded
from jupyter_uq.planning.budget import MOST_RUNS
from jupyter_uq.spelling import option

_MOST_TRIALS = 1_000_000  # which measure a coverage to 0.0002
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86400),
    "ms": 0.001,
}


class Budget(NamedTuple):
    """A number of runs or a time, and None for the other."""

    runs: int | None = None
    seconds: float | None = None

    def as_given(self) -> int | str:
        """A value that would be read as this."""
        return self.runs or f"{self.seconds:g}s"


def whole_number(value: Any, keyword: str, least: int = 1) -> int:
    """``20``, ``"20"`` and ``1e3`` will all do. Digits are read exactly, as a seed needs."""
    try:
        if isinstance(value, bool):
            raise ValueError
        exact = isinstance(value, int | np.integer) or str(value).lstrip("+-").isdecimal()
        number = int(value) if exact else float(value)
        if number >= least and number % 1 == 0:
            return int(number)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UQError(f"{option(keyword)} must be a whole number, {least} or more, not {value!r}.")


def _duration(value: Any) -> float | None:
    """Seconds, if the value is a time with a unit."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = str(value).replace(" ", "")
    parts = re.findall(r"(\d+\.?\d*|\.\d+)([a-z]+)", text)
    if not parts or "".join(map("".join, parts)) != text:
        return None
    known = all(unit in _SECONDS for _, unit in parts)
    return sum(float(number) * _SECONDS[unit] for number, unit in parts) if known else None


def budget(value: Any) -> Budget:
    seconds = _duration(value)
    if seconds and 0 < seconds < math.inf:
        return Budget(seconds=seconds)
    try:
        runs = whole_number(value, "budget")
    except UQError:
        raise UQError(
            f"{option('budget')} must be a number of runs, or a time such as 90s, 5min or 2h, "
            f"not {value!r}."
        ) from None
    if runs > MOST_RUNS:
        raise UQError(f"A budget of {runs:,} passes the limit of {MOST_RUNS:,} runs. Lower it.")
    return Budget(runs)


def reps(value: Any) -> int | None:
    if value is None:
        return None
    count = whole_number(value, "reps")
    if count > MOST_RUNS:
        raise UQError(f"{option('reps', count)} passes the limit of {MOST_RUNS:,} runs. Lower it.")
    return count


def trials(value: Any) -> int:
    count = whole_number(value, "trials")
    if count > _MOST_TRIALS:
        raise UQError(f"{option('trials', count)} passes the limit of {_MOST_TRIALS:,}. Lower it.")
    return count


def block(value: Any) -> int | None:
    return None if value is None else whole_number(value, "block")


def timeout(value: Any) -> float | None:
    """Seconds. A bare number is taken as those."""
    if value is None:
        return None
    bare = isinstance(value, Real) or re.fullmatch(r"\d+\.?\d*|\.\d+", str(value))
    seconds = float(value) if bare else _duration(value)
    if not seconds or not 0 < seconds < math.inf:
        raise UQError(f"{option('timeout')} must be a time such as 30, 90s or 5min, not {value!r}.")
    return seconds


def jobs(value: Any) -> int:
    if value in (-1, "-1"):
        return -1
    try:
        return whole_number(value, "jobs")
    except UQError:
        raise UQError(
            f"{option('jobs')} must be 1 or more, or -1 for every core, not {value!r}."
        ) from None


def paired(value: Any) -> list[list[str]] | None:
    """Groups of names, from ``[["X", "y"]]``, ``["X", "y"]``, ``["X,y"]`` or ``"X,y"``."""
    if value is None:
        return None
    if isinstance(value, str):
        value = [value]
    example = option("paired", [["X", "y"]])
    if not isinstance(value, Sequence) or not all(isinstance(g, Sequence) for g in value):
        raise UQError(f"{option('paired')} must list groups of input names, as in {example}.")
    if all(isinstance(name, str) and "," not in name for name in value):
        value = [value] if value else []
    groups = [g.replace(",", " ").split() if isinstance(g, str) else [*map(str, g)] for g in value]
    if any(len(group) < 2 for group in groups):
        raise UQError(f"{option('paired')} needs two or more names together, as in {example}.")
    return groups or None


def names(value: Any) -> Any:
    """Names, or the labels or counts themselves. Only the data can tell whether they fit."""
    return None if value is False else value


def population(value: Any) -> Any:
    """A number, or else a name or a mapping, which only the data can tell to fit."""
    try:
        return float(value) if isinstance(value, Real | str) else value
    except ValueError:
        return value


def draw(value: Any) -> Callable[..., Any] | None:
    if value is not None and not callable(value):
        raise UQError(
            f"{option('draw')} needs a function that makes a run's data, not a "
            f"{type(value).__name__}."
        )
    return value


def axis(value: Any) -> Axis | dict[str, Axis] | None:
    """One axis or one for each input, from ``1``, ``"task"``, ``{"x": 1}`` or ``"x=1,y=0"``.

    Beside those for single inputs, an axis for all the others goes under the key ``""``.
    """
    if value is None:
        return None
    if isinstance(value, str) and "=" in value:
        parts = [part.rpartition("=") for part in value.split(",")]
        value = {name.strip(): own for name, _, own in parts}
        if len(value) < len(parts):
            raise _several_axes()
    if isinstance(value, Mapping):
        return {str(name): _one_axis(own) for name, own in value.items()} or None
    return _one_axis(value)


def _one_axis(value: Any) -> Axis:
    if isinstance(value, tuple | list) or (isinstance(value, str) and "," in value):
        raise _several_axes()
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer):
        raise UQError(
            f"{option('axis')} must be a number, the name of a dimension or both, not {value!r}."
        )
    text = str(value).strip()
    return int(text) if re.fullmatch(r"[+-]?\d+", text) else text


def _several_axes() -> UQError:
    return UQError(
        f"{option('axis')} takes one axis for each input. For a square matrix use "
        f"{option('axis', 'both')}; for two named dimensions, {option('cluster', 'firm+year')}."
    )


def seed(value: Any) -> int | None:
    """A generator gives one draw to be the seed."""
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**63))
    return None if value is None else whole_number(value, "seed", least=0)


def _path(value: Any, keyword: str) -> Path:
    if not (isinstance(value, str | os.PathLike) and os.fspath(value)):
        raise UQError(f"{option(keyword)} must be a path, not {value!r}.")
    return expanded(value)


def store(value: Any) -> str | os.PathLike[str] | None:
    if value is not None:
        _path(value, "store")
    return value


def workdir(value: Any) -> Path | None:
    """In full, since a worker may start in another folder."""
    if value is None:
        return None
    folder = Path(os.path.realpath(_path(value, "workdir")))
    if not os.path.isdir(folder):
        raise UQError(
            f"{option('workdir')} must be a folder, and {folder} is none. Make it, and put in it "
            "the files that a run starts with, if any."
        )
    if Path(tempfile.gettempdir()).resolve().is_relative_to(folder):
        raise UQError(
            f"{option('workdir')} cannot be {folder}, since its copies would be made inside it. "
            "Name a folder that holds only the model's files."
        )
    return folder
