"""What all plots share. Colour never carries a meaning alone, and ink is the caller's own."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from matplotlib.typing import ColorType

from jupyter_uq.views.numbers import exact, number, short

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, GREY = "#CC79A7", "#56B4E9", "#808080"
_COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY)
_MARKERS = "osD^vPX<>*h"

# A front end may run a control's callback on a thread, and matplotlib's settings are global.
SETTINGS_LOCK = threading.Lock()


Span = tuple[float, float]  # the limits of an axis


class Drawn(NamedTuple):
    """What a plot says about itself once it is drawn."""

    caption: str
    lines: float = 9  # how tall it needs to be, in lines of text
    content: str = ""  # what else it shows, for those who cannot see it


class _InFull(Formatter):
    """Tick labels with no offset or multiplier to be overlooked, thinned if they would collide."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.15g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        step = float(f"{abs(values[1] - values[0]):.1e}") if len(values) > 1 else np.nan
        labels = [self.fix_minus(number(value, 10 * step)) for value in values]
        axis = self.axis
        if not isinstance(axis, XAxis) or len(values) < 2:
            return labels
        low, high = sorted(axis.get_view_interval())
        points = axis.axes.bbox.width * 72 / axis.figure.dpi * step / (high - low)
        font_size = float(axis.get_major_ticks(1)[0].label1.get_fontsize())
        needed = (0.62 * max(map(len, labels)) + 0.5) * font_size  # a digit is 0.62 em wide
        every = 1 + int(needed / points)
        first = 1 if values[0] < low else 0  # the first tick can lie outside the axes
        return [label if (i - first) % every == 0 else "" for i, label in enumerate(labels)]


def ink() -> ColorType:
    """The colour of text in the style in force, which may be a dark one."""
    return mpl.rcParams["text.color"]


def series(place: int) -> dict[str, Any]:
    """A colour and a marker for one of several lines."""
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}


def frame(ax: Axes, x: str, y: str = "") -> None:
    """Label the axes. A user's dollar signs are not mathematics."""
    ax.set_xlabel(short(x, 80), parse_math=False)
    ax.set_ylabel(short(y, 28), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def categories(ax: Axes, labels: Sequence[str], x: str) -> None:
    """One line for each label, from the top down."""
    frame(ax, x)
    ax.set_yticks(range(len(labels)), [short(label, 32) for label in labels], parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def values_on(axis: Axis, most: int = 7) -> None:
    """At most so many round ticks, written in full."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_InFull())


def mark_reference(ax: Axes, reference: float | None, axis: Literal["x", "y"] = "x") -> None:
    """The value that the user is comparing with, named even if it is off the axis."""
    if reference is not None:
        low, high = ax.get_xlim() if axis == "x" else ax.get_ylim()
        off = "" if low <= reference <= high else " (off the scale)"
        label = f"reference: {exact(reference)}{off}"
        rule = ax.axvline if axis == "x" else ax.axhline
        rule(reference, color=GREEN, linewidth=2, label=label, zorder=1)


def lanes(ax: Axes, count: int) -> None:
    """Rules between the lines, where marks stray from their line's middle."""
    edges = np.arange(1, count) - 0.5
    ax.hlines(edges, 0, 1, GREY, linewidth=0.5, alpha=0.5, transform=ax.get_yaxis_transform())


def beside(ax: Axes, y: float, text: str, colour: ColorType | None = None) -> None:
    """A remark to the right of the axes."""
    place = ax.get_yaxis_transform() + ScaledTranslation(0.14, 0, ax.figure.dpi_scale_trans)
    ax.text(1, y, text, transform=place, va="center", color=colour or ink(), size="small")


def legend_above(ax: Axes, **options: Any) -> None:
    """A legend in a strip above the axes, where it hides nothing; none if nothing is labelled."""
    defaults = {
        "handles": ax.get_legend_handles_labels()[0],
        "loc": "lower left",
        "bbox_to_anchor": (0, 1),
        "ncols": 4,
        "frameon": False,
        "fontsize": "small",
        "handlelength": 1.6,
        "handletextpad": 0.5,
        "columnspacing": 1.2,
        "borderpad": 0.1,
        "borderaxespad": 0.3,
    }
    options = defaults | options
    if options["handles"]:
        ax.legend(**options)


def legend_beside(ax: Axes, handles: Sequence[Artist] | None = None) -> None:
    """A legend to the right of the axes, for more entries than a strip can hold."""
    handles = handles or ax.get_legend_handles_labels()[0]
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderpad": 0}
    ax.legend(handles=handles, frameon=False, fontsize="small", **place)


def span(values: Iterable[float], pad: float = 0.06) -> Span:
    """Limits that hold the finite values with a little room."""
    finite = [value for value in values if np.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    size = max(abs(low), abs(high))
    is_more_than_rounding = high - low > 1e-14 * size
    if is_more_than_rounding:
        room = pad * (high - low)
    elif size > 0:
        room = 0.1 * size
    else:
        room = 1
    return low - room, high + room


def plain_log(axis: Axis, ticks: Sequence[float]) -> None:
    """Whole numbers as the only ticks of a logarithmic axis."""
    axis.set_ticks(ticks, [_abbreviated(tick) for tick in ticks])
    axis.set_ticks([], minor=True)


def _abbreviated(count: float) -> str:
    if count >= 1e6:
        return f"{count / 1e6:g}M"
    if count >= 1e4:
        return f"{count / 1e3:g}k"
    return f"{count:,}"
