"""What to do about the variance. A source is named only if its range shows that it matters."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import xarray as xr

from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.variance import (
    BY_RUNS,
    MATTERS,
    RANGE,
    Source,
    Sources,
    plausible,
    shares_of_runs,
    split,
)

_MOST_ADVICE = 20  # outputs, which is a page of the report
_MULTIPLES = (2, 3, 5, 10, 20, 50, 100)  # of the runs so far: the budgets that may be advised
_ROUNDS_TO_ZERO = 0.005  # a share that would be shown as 0%
_CLEARLY_LESS = 0.35  # noise's share: so far below half that chance seldom lifts it over


@np.errstate(all="ignore")
def variance_array(analysis: Analysis) -> xr.DataArray:
    """The split by source and output, with its ranges, and advice on the first outputs."""
    sources, labels = split(analysis), analysis.labels
    ends = [np.quantile(values, RANGE, axis=0) for values in plausible(sources).values()]
    lower, upper = np.swapaxes(ends, 0, 1)
    lines = []
    for column, label in enumerate(labels[:_MOST_ADVICE]):
        line = advice(of_output(sources, column), len(analysis.runs), analysis.spec.problem.stated)
        lines.append(f"{label}: {line}" if len(labels) > 1 else line)
    dimensions = ("source", "output")
    return xr.DataArray(
        np.array([source.variance for source in sources.values()]),
        {
            "source": [*sources],
            "output": [*labels],
            "lower": (dimensions, lower),
            "upper": (dimensions, upper),
        },
        dimensions,
        "variance",
        {"advice": "\n".join(lines), "method": analysis.headline},
    )


def of_output(sources: Sources, column: int) -> Sources:
    """The split for one output."""
    return {
        name: Source(*(field[column : column + 1] for field in source))
        for name, source in sources.items()
    }


def advice(sources: Sources, runs: int, stated: Collection[str] = ()) -> str:
    """One output's largest source and the remedy, or else how many runs would tell.

    ``stated`` names the inputs that are distributions.
    """
    variances = {name: float(source.variance[0]) for name, source in sources.items()}
    total = sum(variances.values())
    if not np.isfinite(total):
        return "These runs do not measure every source of variance."
    if not total:
        return "The runs show no variance to split."
    values = plausible(sources)
    noise, noises = sum(variances.get(name, 0) for name in BY_RUNS) / total, shares_of_runs(values)
    low, high = np.nanquantile(noises, RANGE)
    if noise > 0.5 and low > MATTERS:
        share = with_range(noise, noises)
        return f"{share} of the variance is simulation noise: a larger budget will narrow it."
    if high >= 0.5:  # data cost more than runs, so it takes more to send the user for them
        return (
            f"These {runs:,} runs cannot tell whether more data or more runs would help most: "
            f"simulation noise is anywhere from {low:.0%} to {high:.0%} of the variance. "
            f"About {runs_to_tell(sources, runs):,} runs should tell."
        )

    inputs = [name for name in sources if name not in BY_RUNS]
    first, *others = sorted(inputs, key=variances.__getitem__, reverse=True)

    def share_of(name: str) -> str:
        return with_range(variances[name] / total, values[name] / sum(values.values()))

    name, more = ("the data", "data") if first == "data" else (first, f"of {first}")
    text = f"{share_of(first)} of the variance comes from {name}"
    if others and np.mean(values[first] > values[others[0]]) < RANGE[1]:
        text += (
            f" and {share_of(others[0])} from {others[0]}, but {sources[first].df[0] + 1:,.0f} "
            "resamples of each cannot tell which matters more. Collect more of both, or raise the "
            "budget to find out."
        )
    else:
        text += f": pin {name} down." if first in stated else f": collect more {more}."
    if noise > _ROUNDS_TO_ZERO:
        text += (
            f" More runs can remove only the {with_range(noise, noises)} that is simulation noise."
        )
    return text


def with_range(share: float, values: np.ndarray) -> str:
    """``85% (62% to 97%)``, or the share alone if its range rounds to it."""
    low, high = np.nanquantile(values, RANGE)
    low, high, estimate = (f"{x:.0%}" for x in (min(low, share), max(high, share), share))
    return estimate if low == high else f"{estimate} ({low} to {high})"


def runs_to_tell(sources: Sources, runs: int) -> int:
    """The budget at which one output's data would clearly outweigh its noise.

    That takes a guess at the data's variance: the middle of its plausible values above zero.
    """
    guesses = {}
    for name, values in plausible(sources).items():
        guesses[name] = np.median(values[values > 0]) if np.any(values > 0) else 0.0
    for multiple in _MULTIPLES:
        ahead = {}
        for name, source in sources.items():
            if name in BY_RUNS:
                ahead[name] = Source.known_to(source.variance / multiple, source.df * multiple)
            else:
                noise, df = source.noise / multiple, np.fmax(source.noise_df, 1) * multiple
                ahead[name] = Source(guesses[name] + noise, source.df, noise, df)
        if np.nanquantile(shares_of_runs(plausible(ahead)), RANGE[1]) < _CLEARLY_LESS:
            break
    return int(float(f"{runs * multiple:.2g}"))
