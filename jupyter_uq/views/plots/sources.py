"""Where the uncertainty comes from: the variance by source, the bias, and single rows."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from matplotlib.axes import Axes

from jupyter_uq.errors import UQError
from jupyter_uq.views.numbers import number, rough, short
from jupyter_uq.views.plots import style
from jupyter_uq.views.plots.style import BLUE, GREY, ORANGE, Drawn
from jupyter_uq.views.reading import Reading


def variance(ax: Axes, reading: Reading) -> Drawn:
    """Each source's share of the variance, marked by what would reduce it: data or runs."""
    split = reading.variance()
    parts: dict[str, float] = dict(
        zip(split["source"].values.tolist(), split.values[:, 0].tolist(), strict=True)
    )
    total = sum(parts.values())
    if not total > 0:
        raise UQError(split.attrs["advice"])
    shares = [100 * part / total for part in parts.values()]
    by_runs = {"simulation": "simulation noise", "bias": "estimating the bias"}
    title = f"share of the variance of {short(reading.label, 30)}, by {reading.methods[0]} (%)"
    style.categories(ax, [by_runs.get(name, name) for name in parts], title)
    of_data = [y for y, name in enumerate(parts) if name not in by_runs]
    of_runs = [y for y, name in enumerate(parts) if name in by_runs]
    kinds = (("more data", of_data, BLUE, None), ("more runs", of_runs, ORANGE, "//"))
    for mends, places, colour, hatch in kinds:
        look = {"color": colour, "hatch": hatch, "edgecolor": ax.get_facecolor(), "lw": 0}
        ax.barh(places, [shares[y] for y in places], 0.65, label=f"falls with {mends}", **look)  # type: ignore[arg-type]
    lower, upper = (split[end].values[:, 0].tolist() for end in ("lower", "upper"))
    for y, (share, part) in enumerate(zip(shares, parts.values(), strict=True)):
        spread = f", {rough(lower[y])} to {rough(upper[y])}" if part or upper[y] else ""
        style.beside(ax, y, f"{share:.0f}% (variance {rough(part)}{spread})")
    ax.set_xlim(0, 100)
    style.legend_above(ax)
    return Drawn(split.attrs["advice"], 1.2 * len(parts))


def _estimates(
    ax: Axes, labels: Sequence[str], values: np.ndarray, errors: np.ndarray, title: str
) -> list[str]:
    """Each value with two standard errors either side. Returns those that stand clear of zero."""
    style.categories(ax, labels, title)
    places, clear = np.arange(len(labels)), np.abs(values) > 2 * errors
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(places, values - 2 * errors, values + 2 * errors, BLUE, label="± 2 standard errors")
    for where, face in ((clear, BLUE), (~clear, ax.get_facecolor())):
        ax.plot(values[where], places[where], "o", color=BLUE, mfc=face, markersize=7, mew=1.8)
    for y, (value, error) in enumerate(zip(values, errors, strict=True)):
        style.beside(ax, y, f"{number(value, 2 * error)} ± {rough(2 * error)}")
    style.values_on(ax.xaxis)
    style.legend_above(ax)
    return [label for label, is_clear in zip(labels, clear, strict=True) if is_clear]


def _not_measured(reading: Reading, what: str, *methods: str) -> UQError:
    remedy = " or ".join(reading.option("method", name) for name in methods)
    return UQError(f"These runs give no {what}. Run with {remedy}.")


def bias(ax: Axes, reading: Reading) -> Drawn:
    """The bias by each method that estimates one, and whether it can be told from zero."""
    if "bias" not in reading.dataset or not np.isfinite(reading.by_method("bias")).any():
        raise _not_measured(reading, "estimate of the bias", "bias_corrected")
    known = np.isfinite(reading.by_method("bias"))
    values, errors = (reading.by_method(name)[known] for name in ("bias", "bias_stderr"))
    names = [name for name, has in zip(reading.methods, known, strict=True) if has]
    clear = _estimates(ax, names, values, errors, f"bias of {short(reading.label, 44)}")
    size = f"{number(values[0], 2 * errors[0])} ± {rough(2 * errors[0])}"
    finding = "which stands clear of zero" if names[0] in clear else "which could be zero"
    return Drawn(
        f"{names[0]} puts the bias of the uncorrected value at {size}, {finding}.", len(names)
    )


def influence(ax: Axes, reading: Reading, *, top: int = 10) -> Drawn:
    """The rows that move the estimate most. The caption says if that ranking is mere noise."""
    if not isinstance(top, Integral) or top < 1:
        raise UQError(f"top must be a whole number of rows, 1 or more, not {top!r}.")
    if "influence" not in reading.dataset:
        raise _not_measured(reading, "influences", "influence", "bias_corrected")
    values, errors = (
        reading.array(name, "row", "output")[:, reading.column]
        for name in ("influence", "influence_stderr")
    )
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        raise UQError("Too few runs finished to measure any row's influence. Make the rest.")
    chosen = known[np.argsort(-np.abs(values[known]), kind="stable")[:top]]
    inputs, positions = (reading.array(name, "row")[chosen] for name in ("input", "position"))
    units = {group.label: group.unit for group in reading.problem.groups}
    labels = [
        f"{name}, {units[name]} {position}"
        for name, position in zip(inputs, positions, strict=True)
    ]
    title = f"influence on {short(reading.label, 30)} (largest {len(chosen)} of {len(values):,})"
    _estimates(ax, labels, values[chosen], errors[chosen], title)
    clear = int(np.sum(np.abs(values) > 2 * errors))
    chance = len(known) / 20  # one in twenty lies beyond two standard errors
    text = (
        "A row with a positive influence pulls the estimate up, by about its influence over the "
        f"number of rows. Of {len(known):,} influences, {clear:,} stand clear of zero; chance "
        f"alone would give about {chance:,.0f}"
    )
    is_within_chance = clear < 2 * chance + 2
    text += ", so this ranking is mostly noise. Raise the budget." if is_within_chance else "."
    return Drawn(text, len(chosen), f"The largest: {'; '.join(labels[:5])}")
