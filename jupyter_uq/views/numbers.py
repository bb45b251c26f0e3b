"""Numbers, times and labels as a reader wants them.

Digits beyond a number's margin of error claim a precision that is not there, so numbers are rounded
to match their interval: 0.8083 ± 0.159 is shown as 0.81.
"""

from __future__ import annotations

import math

MISSING = "–"


def number(value: float, margin: float = math.nan) -> str:
    """The value, down to the second digit of its margin of error, or to four digits without one."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if not 0 < margin < math.inf:
        if 1e3 <= abs(value) < 1e12:
            return f"{value:,.0f}"
        return f"{value:z.4g}"  # z drops the sign of a negative zero
    size = _exponent(max(abs(value), margin))
    # The power of ten of the last digit shown. A float holds no more than 16 digits.
    last = max(_exponent(float(f"{margin:.1e}")) - 1, size - 15)
    # The margin decides, so that an estimate and its two ends are written alike.
    needs_no_exponent = (margin >= 1e-6 or size > -4) and margin < 1e11 and size < 15
    if needs_no_exponent:
        places = max(0, -last)
        return f"{round(value, places):z,.{places}f}"
    if round(value, -last) == 0:
        return "0"
    return f"{value:.{max(0, _exponent(abs(value)) - last)}e}"


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))


def rough(value: float) -> str:
    """Two digits, which is all that a width or a standard error is good for."""
    return number(value, abs(value))


def exact(value: float) -> str:
    """A number that the user typed."""
    return f"{value:.15g}"


def percent(level: float) -> str:
    """A level, with all its digits: ``99.95%``."""
    return f"{100 * level:.10g}%"


def duration(seconds: float) -> str:
    """Two digits, in the smallest unit that keeps them below 100 (below 48 for hours)."""
    if seconds < 0.0995:
        return f"{seconds * 1000:.0f} ms" if seconds >= 0.001 else "under 1 ms"
    for limit, length, unit in ((99.5, 1, "s"), (5970, 60, "min"), (172_800, 3600, "h")):
        if seconds < limit:
            return f"{seconds / length:.2g} {unit}"
    return f"{seconds / 86_400:,.0f} days"


def time_left(seconds: float) -> str:
    """``about 3 s left``. A forecast is not good to less than a second."""
    return f"about {duration(max(1, round(seconds)))} left"


def short(label: str, most: int = 60) -> str:
    """One line. The middle goes, since labels often differ only at their ends."""
    label = " ".join(label.split())
    tail = most // 3
    return label if len(label) <= most else f"{label[: most - tail - 1]}…{label[-tail:]}"
