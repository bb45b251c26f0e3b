"""Where the headline estimate's variance comes from, and what to do about it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.samples import Sample, var
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import option, speaking

_MOST_ADVICE = 20  # outputs


def _data_variance(sample: Sample, problem: Problem) -> np.ndarray:
    """The variance between evaluations, less their noise, brought to the full data's size."""
    if len(sample.draws) < 2:
        return np.full(sample.values.shape[2], np.nan)
    grid = sample.grid
    noise = sample.noise if grid.reps > 1 else 0
    factor = grid.design.variance_factor(problem.groups)
    return factor * np.maximum(var(sample.y) - noise, 0)


def _centre_noise(first: Sample, last: Sample) -> np.ndarray:
    """The simulation variance of ψ, or of the mean of the evaluations where that is the centre."""
    if not len(first.draws) or not len(last.draws):
        return np.full(first.values.shape[2], np.nan)
    if first.design != FULL:
        return first.noise / len(first.draws)
    if last.design.repeats_rows and not last.design.uses_fewer_rows:  # its runs are as noisy as ψ's
        squares = first.squares.sum(axis=0) + last.squares.sum(axis=0)
        return squares / (first.within_df + last.within_df) / first.counts[0]
    return first.noise


def can_split(analysis: Analysis) -> bool:
    """Whether simulation error is either absent or measured by replications."""
    spec = analysis.spec
    if METHODS[analysis.headline].replicates or spec.subject.counts_randomness:
        return True
    if spec.problem.noisy:
        return spec.plan.methods[analysis.headline][-1].reps > 1
    return not analysis.runs.drew.any()


def split(analysis: Analysis) -> dict[str, np.ndarray]:
    """Each source's variance, for every output."""
    if not can_split(analysis):
        with speaking(analysis.spec.caller):
            reps = option("reps", 2)
        raise UQError(
            "The model is noisy but no evaluation was repeated, so its noise cannot be told from "
            f"the data's. Run it with {reps} or more."
        )
    spec, name = analysis.spec, analysis.headline
    interval, grids = analysis.intervals[name], spec.plan.methods[name]
    with np.errstate(all="ignore"):
        data, simulation = interval.stderr**2, np.zeros(len(analysis.labels))
        if "variance_data" in interval.extras:
            data, simulation = (interval.extras[f"variance_{s}"] for s in ("data", "simulation"))
        elif spec.problem.noisy or not METHODS[name].has_stderr:
            for columns, (first, last) in analysis.samples([grids[0], grids[-1]]):
                data[columns] = _data_variance(last, spec.problem)
                simulation[columns] = _centre_noise(first, last) if spec.problem.noisy else 0
        sources = _by_input(analysis) if spec.plan.by_input else {"data": data}
    sources["simulation"] = simulation
    if "variance_bias" in interval.extras:
        sources["bias"] = interval.extras["variance_bias"]
    return sources


def _by_input(analysis: Analysis) -> dict[str, np.ndarray]:
    problem, sources = analysis.spec.problem, {}
    for group, grid in zip(problem.groups, analysis.spec.plan.by_input[1:], strict=True):
        taken = group.label in ("simulation", "bias")  # the names of the other sources
        name = f"{group.label} (data)" if taken else group.label
        variance = sources[name] = np.empty(len(analysis.labels))
        for columns, (sample,) in analysis.samples([grid]):
            variance[columns] = _data_variance(sample, problem)
    return sources


def advice(variances: Mapping[str, float], draws: int = 0) -> str:
    """One output's largest source, and the remedy. ``draws`` is the resamples of each input."""
    from scipy.special import fdtri

    if not np.isfinite(sum(map(float, variances.values()))):
        return "These runs do not measure every source of variance."
    total = sum(variances.values())
    if not total:
        return "The runs show no variance to split."
    share = {source: variance / total for source, variance in variances.items()}
    by_runs = share.pop("simulation") + share.pop("bias", 0)
    if by_runs > 0.5:
        return f"{by_runs:.0%} of the variance is simulation noise: a larger budget will narrow it."
    source, *others = sorted(share, key=share.__getitem__, reverse=True)
    name, more = ("the data", "data") if source == "data" else (source, f"of {source}")
    remedy = f": collect more {more}"
    # Of two equal inputs, either leads by this ratio one time in ten.
    if draws and others and share[source] < share[others[0]] * fdtri(draws - 1, draws - 1, 0.95):
        remedy = (
            f" and {share[others[0]]:.0%} from {others[0]}, but {draws:,} resamples of each cannot "
            "tell which matters more. Collect more of both, or raise the budget to find out"
        )
    if by_runs > 0.005:
        remedy += f". More runs can remove only the {by_runs:.0%} that is simulation noise"
    return f"{share[source]:.0%} of the variance comes from {name}{remedy}."


def variance_array(analysis: Analysis) -> xr.DataArray:
    """The split by source and output, with advice on the first outputs."""
    sources, labels = split(analysis), analysis.labels
    draws = min(
        (analysis.runs.finished(grid) for grid in analysis.spec.plan.by_input[1:]), default=0
    )
    lines = [
        (f"{label}: " if len(labels) > 1 else "")
        + advice({name: values[column] for name, values in sources.items()}, draws)
        for column, label in enumerate(labels[:_MOST_ADVICE])
    ]
    return xr.DataArray(
        np.array([*sources.values()]),
        {"source": [*sources], "output": [*labels]},
        ("source", "output"),
        "variance",
        {"advice": "\n".join(lines), "method": analysis.headline},
    )
