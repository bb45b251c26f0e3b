"""What is asked of an interval: its level, side, scale and bounds, and whether it is joint."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.spelling import option

SIDES = ("both", "lower", "upper")


class Confidence(NamedTuple):
    """What is asked of an interval. It can be changed afterwards, with no new runs."""

    level: float = 0.95
    side: str = "both"
    scale: str | None = None
    bounds: tuple[float, float] | None = None  # limits that no output can pass
    joint: bool = False  # the level is for all outputs at once

    @property
    def alpha(self) -> float:
        """The two-sided α. A one-sided 95% bound is an end of the two-sided 90% interval."""
        return (1 - self.level) * (1 if self.side == "both" else 2)

    def singly(self, alpha: float) -> Confidence:
        """The request for one output's interval, at that two-sided α."""
        return self._replace(level=1 - alpha / (1 if self.side == "both" else 2), joint=False)


def read_level(level: object) -> float:
    """0.95, 95 and "95%" are the same level."""
    text = str(level).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = 0.0
    if number > 1 or text.endswith("%"):
        # From 1 to 10 it is more likely a quantile such as 1.96, or an α of 5%, than a level.
        number = round(number / 100, 12) if number >= 10 else 0.0
    if not 0 < number < 1:
        raise UQError(
            f"{option('level')} must be between 0 and 1, or a percentage such as 95, not {text}."
        )
    return number


def read_side(side: object) -> str:
    return _one_of("side", side, SIDES)


def read_scale(scale: object) -> str | None:
    """``"linear"`` is the same as no scale."""
    if scale in (None, "", "linear"):
        return None
    return _one_of("scale", scale, tuple(SCALES))


def read_bounds(bounds: Any) -> tuple[float, float] | None:
    """``(0, 1)`` or ``"0,1"``. An end that is None or blank is open, and two are no bounds."""
    if bounds is None:
        return None
    try:
        ends = bounds.strip("()[] ").split(",") if isinstance(bounds, str) else bounds
        low, high = (
            unbounded if end is None or str(end).strip() in ("", "None") else float(end)
            for end, unbounded in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise UQError(
            f"{option('bounds')} needs a lower and then a higher limit, as in "
            f"{option('bounds', (0, 1))}, not {bounds!r}. An end may be infinite."
        )
    return None if (low, high) == (-math.inf, math.inf) else (low, high)


def _one_of(keyword: str, word: object, choices: tuple[str, ...]) -> str:
    if word not in choices:
        advice = did_you_mean(str(word), choices)
        message = f"{option(keyword)} must be one of {', '.join(choices)}, not {word!r}. {advice}"
        raise UQError(message.strip())
    return str(word)


def read_confidence(
    level: object, side: object, scale: object, bounds: object = None, joint: object = False
) -> Confidence:
    """All of them, checked against each other."""
    confidence = Confidence(
        read_level(level), read_side(side), read_scale(scale), read_bounds(bounds), bool(joint)
    )
    if confidence.side != "both" and confidence.level <= 0.5:
        raise UQError(f"A one-sided bound needs {option('level')} above 50%, not {level}.")
    return confidence
