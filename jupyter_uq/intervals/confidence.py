"""The level, side and scale of an interval."""

from __future__ import annotations

from typing import NamedTuple

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.spelling import option

SIDES = ("both", "lower", "upper")


class Confidence(NamedTuple):
    """What is asked of an interval. It can be changed afterwards, with no new runs."""

    level: float = 0.95
    side: str = "both"
    scale: str | None = None

    @property
    def alpha(self) -> float:
        """The two-sided α. A one-sided 95% bound is an end of the two-sided 90% interval."""
        return (1 - self.level) * (1 if self.side == "both" else 2)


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


def _one_of(keyword: str, word: object, choices: tuple[str, ...]) -> str:
    if word not in choices:
        advice = did_you_mean(str(word), choices)
        message = f"{option(keyword)} must be one of {', '.join(choices)}, not {word!r}. {advice}"
        raise UQError(message.strip())
    return str(word)


def read_confidence(level: object, side: object, scale: object) -> Confidence:
    """All three, checked against each other."""
    confidence = Confidence(read_level(level), read_side(side), read_scale(scale))
    if confidence.side != "both" and confidence.level <= 0.5:
        raise UQError(f"A one-sided bound needs {option('level')} above 50%, not {level}.")
    return confidence
