"""What all plots share. Colour never carries a meaning alone, and ink is the caller's own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from jupyter_uq.views.numbers import short

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, GREY = "#CC79A7", "#56B4E9", "#808080"
_COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY)
_MARKERS = "osD^vPX<>*h"


class Drawn(NamedTuple):
    """What a plot says in words, and how many lines of text tall it needs to be."""

    text: str
    lines: float = 9


def ink() -> Any:
    return mpl.rcParams["text.color"]


def series(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}


def frame(ax: Axes, x: str, y: str = "") -> None:
    ax.set_xlabel(short(x, 80), parse_math=False)
    ax.set_ylabel(short(y, 34), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def categories(ax: Axes, labels: Sequence[str], x: str) -> None:
    """One line for each label, from the top down."""
    frame(ax, x)
    ax.set_yticks(range(len(labels)), [short(label, 32) for label in labels], parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=6)


def beside(ax: Axes, y: float, text: str, colour: Any = None) -> None:
    """A remark to the right of the axes."""
    place = ax.get_yaxis_transform() + ScaledTranslation(0.14, 0, ax.figure.dpi_scale_trans)
    ax.text(1, y, text, transform=place, va="center", color=colour or ink(), size="small")


def legend_above(ax: Axes, **options: Any) -> None:
    handles = options.pop("handles", None) or ax.get_legend_handles_labels()[0]
    if handles:
        style = {"ncols": 4, "handlelength": 1.6, "columnspacing": 1.2, "handletextpad": 0.5}
        ax.legend(
            handles=handles,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            frameon=False,
            fontsize="small",
            borderaxespad=0.1,
            borderpad=0.1,
            **style | options,
        )


def span(values: Iterable[float], pad: float = 0.06) -> tuple[float, float]:
    """Limits that hold the finite values with a little room."""
    finite = [value for value in values if np.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    size = max(abs(low), abs(high))
    room = pad * (high - low) if high - low > 1e-14 * size else 0.1 * size or 1
    return low - room, high + room


def plain_log(axis: Any, ticks: Sequence[float]) -> None:
    """Whole numbers as the only ticks of a logarithmic axis."""
    labels = [
        f"{t / 1e6:g}M" if t >= 1e6 else f"{t / 1e3:g}k" if t >= 1e4 else f"{t:,}" for t in ticks
    ]
    axis.set_ticks(ticks, labels)
    axis.set_ticks([], minor=True)
