"""Plots as a small PNG, made without pyplot and whatever the user's matplotlib style."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from jupyter_uq.errors import UQError
from jupyter_uq.views import plots
from jupyter_uq.views.reading import Reading

Panels = Mapping[str, Mapping[str, Any]]  # the kinds of plot side by side, with their options

_DPI, _SCREEN_DPI = 150, 100
_PAD = 0.08 * _DPI
_GROUPS = ("axes", "figure", "font", "hatch", "legend", "lines", "patch", "text", "xtick", "ytick")
_STYLE: Any = {
    **{key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key.startswith(_GROUPS)},
    "font.size": 11,
    "axes.edgecolor": "#555555",
    "text.color": "#1A1A1A",
}
# A front end may run a control's callback on a thread, and matplotlib's settings are global.
_LOCK = threading.Lock()


class Picture(NamedTuple):
    """``png`` is empty if no panel could be drawn; ``text`` then says why."""

    png: bytes
    width: int  # on the screen, in pixels
    text: str


def render(reading: Reading, panels: Panels) -> Picture:
    with _LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, text = compose(reading, panels)
        if not figure.axes:
            return Picture(b"", 0, text)
        canvas: Any = figure.canvas
        canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    return Picture(_encode(image.convert("RGB")), round(plots.WIDTH * _SCREEN_DPI), text)


def _encode(image: Image.Image) -> bytes:
    """A palette makes the file a third of the size, and is quicker to compress."""
    small = image.quantize(128, Image.Quantize.FASTOCTREE)
    palette = small.getpalette() or []
    paper = 3 * int(small.getpixel((0, 0)))  # type: ignore[arg-type]
    palette[paper : paper + 3] = [255] * 3  # it was averaged with the palest greys
    small.putpalette(palette)
    file = io.BytesIO()
    small.save(file, "png", compress_level=4)
    return file.getvalue()


def compose(reading: Reading, panels: Panels) -> tuple[Figure, str]:
    """The panels that these runs allow, with their words and the reasons for any others."""
    figure = Figure(dpi=_DPI)
    FigureCanvasAgg(figure)
    texts, lines = [], 0.0
    for kind, options in panels.items():
        ax = figure.add_axes((0.2, 0.2, 0.6, 0.6))
        try:
            drawn = plots.drawing(reading, kind, options)(ax, reading, **options)
        except UQError as error:
            ax.remove()
            texts.append(str(error))
        else:
            texts.append(drawn.text)
            lines = max(lines, drawn.lines)
    figure.set_size_inches(plots.WIDTH, plots.height(lines))
    if figure.axes:
        if reading.is_study:
            _share_labels(figure.axes)
        _fit(figure)
    return figure, " ".join(texts)


def _share_labels(axes: Sequence[Axes]) -> None:
    """Name the methods once: in a legend on the far right, or in the first panel's rows."""
    first, last = axes[0], axes[-1]
    if first is last:
        return
    if (legend := first.get_legend()) and last.get_legend():
        legend.remove()
        handles = first.get_legend_handles_labels()[0]
        place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderpad": 0}
        last.legend(handles=handles, frameon=False, fontsize="small", **place)
    else:
        last.tick_params(labelleft=False)


def _fit(figure: Figure) -> None:
    """Panels of equal width that leave room for their labels.

    One measurement does, at a fraction of the cost of a layout engine.
    """
    whole, axes = figure.bbox, figure.axes
    for ax in axes:
        ax.set_position((0.2, 0.2, 0.6 / len(axes), 0.6))
    left, right, below, above = zip(*map(_overhang, axes), strict=True)
    width = (whole.width - sum(left) - sum(right)) / len(axes)
    x, tall = 0.0, whole.height - max(below) - max(above)
    for ax, before, after in zip(axes, left, right, strict=True):
        box = (x + before) / whole.width, max(below) / whole.height
        ax.set_position((*box, width / whole.width, tall / whole.height))
        x += before + width + after


def _overhang(ax: Axes) -> tuple[float, float, float, float]:
    """How far labels reach to the left, right, bottom and top of the axes, in pixels."""
    box, renderer = ax.bbox, ax.figure.canvas.get_renderer()  # type: ignore[attr-defined]
    x, y = (
        axis.get_tightbbox(renderer, for_layout_only=True) or box for axis in (ax.xaxis, ax.yaxis)
    )
    right = max([box.x1 + 2 * _PAD, x.x1, *(text.get_window_extent().x1 for text in ax.texts)])
    top = max(box.y1, y.y1)
    if legend := ax.get_legend():
        extent = legend.get_window_extent()
        top = max(top, extent.y1)
        right = max(right, extent.x1) if extent.x0 >= box.x1 else right
    left = max(box.x0 - min(y.x0, x.x0), _PAD)
    return left + _PAD, right - box.x1 + _PAD, box.y0 - x.y0 + _PAD, top - box.y1 + _PAD
