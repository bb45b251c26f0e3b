"""Plots as a small PNG, made without pyplot and whatever the user's matplotlib style.

The report redraws whenever a control moves, and every picture is saved in the notebook. So this
module cares for time and size where an ordinary ``savefig`` would not.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from jupyter_uq.errors import UQError
from jupyter_uq.views import plots
from jupyter_uq.views.plots.style import SETTINGS_LOCK, Drawn, legend_beside
from jupyter_uq.views.reading import Reading

Panels = Mapping[str, Mapping[str, Any]]  # the kinds of plot side by side, with their options

_DPI, _SCREEN_DPI = 150, 100
_WIDTH = 6.0  # inches; narrow enough to be legible when a page 560 pixels wide shrinks it
_PAD = 0.08 * _DPI
_GROUPS = ("axes", "figure", "font", "hatch", "legend", "lines", "patch", "text", "xtick", "ytick")
_STYLE: Any = {
    **{key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key.startswith(_GROUPS)},
    "font.size": 11,
    "text.hinting": "no_hinting",  # it is slow, and lost when a page scales the picture
    "axes.edgecolor": "#555555",
    "text.color": "#1A1A1A",
}


class Picture(NamedTuple):
    """``png`` is empty if no panel could be drawn; ``caption`` then says why."""

    png: bytes
    width: int  # on the screen, in pixels
    caption: str
    content: str


def render(reading: Reading, panels: Panels) -> Picture:
    """Draw the panels side by side, in our own style."""
    with SETTINGS_LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, drawn = compose(reading, panels)
        if not figure.axes:
            return Picture(b"", 0, drawn.caption, "")
        renderer = _renderer(figure)
        renderer.clear()
        figure.draw(renderer)
        pixels: Any = renderer.buffer_rgba()
        image = Image.frombuffer("RGBA", pixels.shape[1::-1], pixels).convert("RGB")
    width = round(figure.get_figwidth() * _SCREEN_DPI)
    return Picture(_encode(image), width, drawn.caption, drawn.content)


def _renderer(figure: Figure) -> RendererAgg:
    return _renderer_of_size(round(figure.bbox.width), round(figure.bbox.height))


@lru_cache(maxsize=2)
def _renderer_of_size(width: int, height: int) -> RendererAgg:
    """Matplotlib remembers the sizes of texts for as long as their renderer lives."""
    return RendererAgg(width, height, _DPI)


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


def compose(reading: Reading, panels: Panels) -> tuple[Figure, Drawn]:
    """The panels that these runs allow, with their words and the reasons for any others."""
    figure = Figure(dpi=_DPI)
    drawn = []
    for kind, options in panels.items():
        ax = figure.add_axes((0.2, 0.2, 0.6, 0.6))
        try:
            draw = plots.drawing(reading, kind, options)
            drawn.append(draw(ax, reading, **options))
        except UQError as error:
            ax.remove()
            drawn.append(Drawn(str(error), 0))
    captions, lines, contents = zip(*drawn, strict=True)
    width = _WIDTH if len(panels) == 1 else plots.WIDTH
    figure.set_size_inches(width, round(plots.height(max(lines)) * _DPI) / _DPI)
    if figure.axes:
        if reading.is_study:
            _share_labels(figure.axes)
        _fit(figure)
    return figure, Drawn(" ".join(captions).strip(), max(lines), " ".join(contents).strip())


def _share_labels(axes: Sequence[Axes]) -> None:
    """One legend, on the far right, and the methods' rows named in the first panel only."""
    first, last = axes[0], axes[-1]
    if first is last:
        return
    if legend := first.get_legend():
        legend.remove()
        legend_beside(last, first.get_legend_handles_labels()[0])
    if first.yaxis_inverted():
        last.set_yticks([])


def _fit(figure: Figure) -> None:
    """Panels of equal width that leave room for their labels.

    Matplotlib's constrained and tight layouts do the same, but make a whole redraw about 15%
    slower, even on the same renderer. Here the labels are measured once, and nothing else is.
    """
    whole, axes = figure.bbox, figure.axes
    for ax in axes:
        ax.set_position((0.2, 0.2, 0.6 / len(axes), 0.6))
    left, right, below, above = zip(*(_overhang(ax, _renderer(figure)) for ax in axes), strict=True)
    width = (whole.width - sum(left) - sum(right)) / len(axes)
    x, tall = 0.0, whole.height - max(below) - max(above)
    for ax, before, after in zip(axes, left, right, strict=True):
        box = (x + before) / whole.width, max(below) / whole.height
        ax.set_position((*box, width / whole.width, tall / whole.height))
        x += before + width + after


def _overhang(ax: Axes, renderer: RendererAgg) -> tuple[float, float, float, float]:
    """How far labels reach to the left, right, bottom and top of the axes, in pixels."""
    box = ax.bbox
    if not ax.get_ylabel():
        ax.yaxis.set_label_coords(0, 0.5)  # spares measuring every tick to place nothing
    x, y = (
        axis.get_tightbbox(renderer, for_layout_only=True) or box for axis in (ax.xaxis, ax.yaxis)
    )
    right = max(
        [box.x1 + 2 * _PAD, x.x1, *(text.get_window_extent(renderer).x1 for text in ax.texts)]
    )
    top = max(box.y1, y.y1)
    if legend := ax.get_legend():
        extent = legend.get_window_extent(renderer)
        top = max(top, extent.y1)
        if extent.x0 >= box.x1:  # beside the axes, not above them
            right = max(right, extent.x1)
    left = max(box.x0 - min(y.x0, x.x0), _PAD)
    return left + _PAD, right - box.x1 + _PAD, box.y0 - x.y0 + _PAD, top - box.y1 + _PAD
