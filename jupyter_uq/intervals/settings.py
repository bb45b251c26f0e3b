"""The methods' own settings, given with ``--set key=value``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jupyter_uq.errors import UQError, did_you_mean


class Setting(NamedTuple):
    """How to read a value, which are allowed, and the words for errors and for help."""

    read: Callable[[Any], Any]
    allowed: Callable[[Any], bool]
    expects: str
    about: str


def _whole(value: Any) -> int:
    if float(value) % 1:
        raise ValueError(value)
    return int(float(value))


def _numbers(value: Any) -> list[float]:
    return [float(part) for part in (value.split(",") if isinstance(value, str) else value)]


SETTINGS = {
    "overlap": Setting(
        float, lambda v: 0 < v < 1, "between 0 and 1", "each window's share of the rows (0.3)"
    ),
    "parts": Setting(
        _whole,
        lambda v: v > 2,
        "a count of 3 or more",
        "the most batches or windows; other methods take the rest of the budget",
    ),
    "subsample": Setting(
        _whole, lambda v: v > 0, "a count of rows", "rows drawn from the smallest input"
    ),
    "fractions": Setting(
        _numbers,
        lambda v: len(v) > 1 and all(0 < part < math.inf for part in v),
        "two or more positive numbers, such as 1,2,3",
        "relative sizes of the batches (1, 2, 3, ...)",
    ),
    "concentration": Setting(
        float,
        lambda v: 0.05 <= v <= 1e6,
        "between 0.05 and a million",
        "the Dirichlet parameter a; weights have variance 1/a (1)",
    ),
    "inner": Setting(
        _whole, lambda v: v > 1, "a count of 2 or more", "resamples of each resample (up to 25)"
    ),
    "folds": Setting(_whole, lambda v: v > 1, "a count of 2 or more", "folds in a repeat (10)"),
    "variance_factor": Setting(
        float,
        lambda v: 0 < v < math.inf,
        "a number above 0",
        "with a draw function: multiplies the runs' variance, as replicate weights need (1)",
    ),
    "tails": Setting(
        str,
        lambda v: v in ("guarded", "equal"),
        "guarded or equal",
        "guarded leaves extra room above the estimate; equal does not (guarded)",
    ),
}
OF_ANY_METHOD = ("variance_factor",)


def read_settings(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The settings as numbers, whether they were given as such or as text."""
    if not isinstance(given, Mapping | None):
        raise UQError("settings must be a dict, such as {'overlap': 0.3}.")
    settings = {}
    for key, value in (given or {}).items():
        if key not in SETTINGS:
            advice = did_you_mean(str(key), SETTINGS, f"The settings are {', '.join(SETTINGS)}.")
            raise UQError(f"No method has a setting {key!r}. {advice}")
        setting = SETTINGS[key]
        try:
            settings[key] = setting.read(value)
            valid = setting.allowed(settings[key])
        except (TypeError, ValueError, OverflowError):
            valid = False
        if not valid:
            raise UQError(f"The setting {key} must be {setting.expects}, not {value!r}.")
    return settings
