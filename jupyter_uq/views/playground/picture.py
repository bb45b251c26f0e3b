"""The population and the running coverage, above a stack of intervals for each method."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib import style as matplotlib_style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from jupyter_uq.views.playground.board import Board
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.coverage import stack_limits, stacked
from jupyter_uq.views.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, SKY

WIDTH = 720  # pixels on the screen
MOST_STACKED = 100  # the newest intervals; more would run into each other
_STACK = 1.25  # inches for each method
_COLOURS = (BLUE, GREEN, PINK, ORANGE, SKY, "black")  # red is kept for misses
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def render(board: Board) -> bytes:
    """A PNG, whatever the user's matplotlib style."""
    file = io.BytesIO()
    look: list[Any] = ["default", {"font.size": 9, "axes.titlesize": 9.5}]
    with style.SETTINGS_LOCK, matplotlib_style.context(look):
        compose(board).savefig(file, format="png", dpi=130)
    return file.getvalue()


def compose(board: Board) -> Figure:
    """The stacks have the same limits, so that widths can be compared by eye.

    The margins are fixed, so that nothing jumps from one draw to the next.
    """
    width, height = WIDTH / 100, 2.4 + _STACK * len(board.methods)
    figure = Figure(figsize=(width, height))

    def axes(left: float, top: float, wide: float, tall: float) -> Axes:
        """In inches from the top left corner."""
        box = (left / width, 1 - (top + tall) / height, wide / width, tall / height)
        return figure.add_axes(box)

    _population(axes(0.65, 0.3, 2.3, 1.3), board)
    legend = 0.55 + 0.065 * max(map(len, board.methods))
    if board.samples:
        _running_coverage(axes(3.5, 0.3, width - 3.6 - legend, 1.3), board)
    tops = 2.3 + _STACK * np.arange(len(board.methods))
    stacks = [axes(0.65, top, width - 0.8, _STACK - 0.35) for top in tops]
    x, newest = np.arange(1, board.samples + 1)[-MOST_STACKED:], board.ends[..., -MOST_STACKED:]
    limits = stack_limits(newest, board.truth)
    for place, ax in enumerate(stacks):
        stacked(ax, x, newest[:, place], board.truth, limits)
        ax.set_xlim(board.samples - len(x), max(board.samples, 20) + 1)
        ax.tick_params(labelbottom=ax is stacks[-1])
        style.frame(ax, "")
        score = f"{board.held[place].sum():,} of {board.samples:,} held the truth"
        ax.set_title(f"{board.methods[place]}: {score}", loc="left")
    stacks[-1].set_xlabel("sample (the black line is the truth, and × marks a miss)")
    return figure


def _population(ax: Axes, board: Board) -> None:
    """Far tails are left off, unless the sample reaches into them."""
    shown = [*np.quantile(board.quantiles, [0.005, 0.995]), *board.latest]
    bins = min(40, 3 * len(np.unique(board.quantiles)))
    ax.hist(board.quantiles, bins, range=(min(shown), max(shown)), color=GREY, alpha=0.45)
    floor = np.full(len(board.latest), 0.06)
    ax.plot(board.latest, floor, "|", color=BLUE, ms=9, transform=ax.get_xaxis_transform())
    ax.set_title("Population and newest sample", loc="left")
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)


def _running_coverage(ax: Axes, board: Board) -> None:
    count, level = np.arange(1, board.samples + 1), board.setup.level
    fewest, most = binom.interval(0.95, count, level)
    ax.fill_between(count, 100 * fewest / count, 100 * most / count, color=GREY, alpha=0.2, lw=0)
    ax.axhline(100 * level, color=GREY, linewidth=0.8)
    running = 100 * board.held.cumsum(axis=1) / count
    for method, line, colour, dash in zip(board.methods, running, _COLOURS, _DASHES, strict=False):
        ax.plot(count, line, color=colour, linestyle=dash, label=method)
        ax.plot(count[-1], line[-1], "o", color=colour, ms=3)
    # The first few samples swing between 0 and 100, which would flatten all the rest.
    lowest = min(running[:, board.samples // 10 :].min(), 100 * level - 15)
    ax.set(xlim=(0, board.samples + 1), ylim=(lowest - 4, 102))
    ax.locator_params(axis="x", integer=True, nbins=5)
    ax.set_title("Coverage so far (%)", loc="left")
    style.frame(ax, "samples")
    style.legend_beside(ax)
