"""The level, side and scale of an interval."""

from __future__ import annotations

from typing import Any, NamedTuple

from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.intervals.scales import SCALES

SIDES = ("both", "lower", "upper")


class Confidence(NamedTuple):
    level: float = 0.95
    side: str = "both"
    scale: str | None = None

    @property
    def alpha(self) -> float:
        """The two-sided α. A one-sided 95% bound is an end of the two-sided 90% interval."""
        return (1 - self.level) * (1 if self.side == "both" else 2)


def read_confidence(level: Any, side: Any, scale: Any) -> Confidence:
    """0.95, 95 and "95%" are the same level, and "linear" is the same as no scale."""
    text = str(level).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = 0.0
    if number > 1 or text.endswith("%"):
        # From 1 to 10 it is more likely a quantile such as 1.96, or an α of 5%, than a level.
        number = round(number / 100, 12) if number >= 10 else 0.0
    if not 0 < number < 1:
        raise UQError(f"--level must be between 0 and 1, or a percentage such as 95, not {text}.")
    scale = None if scale in (None, "", "linear") else scale
    for flag, word, choices in [("--side", side, SIDES), ("--scale", scale or "log", [*SCALES])]:
        if word not in choices:
            advice = did_you_mean(str(word), choices)
            raise UQError(
                f"{flag} must be one of {', '.join(choices)}, not {word!r}. {advice}".strip()
            )
    if side != "both" and number <= 0.5:
        raise UQError(f"A one-sided bound needs a --level above 50%, not {text}.")
    return Confidence(number, side, scale)
