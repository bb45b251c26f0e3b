"""Where the headline estimate's variance comes from, and how well the runs tell.

Each source's variance is a difference of mean squares, and so is itself uncertain. Dividing each
mean square by draws of χ²/df gives the values that it could have come from: a generalized pivot.
Every range here, of a variance, a share or a width, is a pair of quantiles of those values.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.samples import MethodEvidence, Sample, var
from jupyter_uq.intervals.stand_ins import as_resamples
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.spelling import option, speaking

BY_RUNS = ("simulation", "bias")  # the sources that a larger budget reduces
RANGE = (0.05, 0.95)
MATTERS = 0.25  # noise is blamed only if its whole range is above this share
_POINTS = 400


class Source(NamedTuple):
    """One source's variance, for every output: a mean square, less the noise in that."""

    mean_square: np.ndarray
    df: np.ndarray
    noise: np.ndarray
    noise_df: np.ndarray

    @classmethod
    def known_to(cls, variance: np.ndarray, df: np.ndarray) -> Source:
        """A variance that nothing was taken from."""
        return cls(variance, df, np.zeros_like(variance), df)

    @property
    def variance(self) -> np.ndarray:
        return np.maximum(self.mean_square - self.noise, 0)


Sources = dict[str, Source]


def can_split(analysis: Analysis) -> bool:
    """Whether simulation error is either absent or measured by replications."""
    spec = analysis.spec
    if METHODS[analysis.headline].replicates or spec.subject.counts_randomness:
        return True
    if not spec.problem.noisy:
        return not analysis.runs.drew.any()
    grids = spec.plan.methods[analysis.headline]
    return grids[-1].reps > 1 or (grids[-1].design.stands_in and grids[0].reps > 1)


def split(analysis: Analysis) -> Sources:
    """The data or each input, then the simulation, then the bias if it was estimated."""
    if not can_split(analysis):
        with speaking(analysis.spec.caller):
            reps = option("reps", 2)
        raise UQError(
            "The model is noisy but no evaluation was repeated, so its noise cannot be told from "
            f"the data's. Run it with {reps} or more."
        )
    with np.errstate(all="ignore"):
        sources = _of_headline(analysis)
        if analysis.spec.plan.by_input:
            return _by_input(analysis, sources.pop("data")) | sources
    return sources


def _of_headline(analysis: Analysis) -> Sources:
    spec, name = analysis.spec, analysis.headline
    interval, grids = analysis.intervals[name], spec.plan.methods[name]
    extras, outputs = interval.extras, len(analysis.labels)
    if spec.subject.counts_randomness:  # its runs hold losses, which make no samples of outputs
        df = np.full(outputs, spec.problem.n - 1)
        noise_df = np.full(outputs, analysis.runs.finished(grids[-1]) - 1)
        data, simulation = Source.known_to(interval.stderr**2, df), np.zeros(outputs)
        data = data._replace(noise_df=noise_df)
    else:
        data, simulation = _measured(analysis)
    if METHODS[name].freedom:
        data = data._replace(df=np.fmin(data.df, interval.df))
    if "variance_data" in extras:
        noise = extras.get("variance_within", np.zeros(outputs))
        between = extras.get("variance_between", extras["variance_data"])
        data = data._replace(mean_square=between, noise=noise)
        simulation = extras["variance_simulation"]
    elif not spec.problem.noisy and METHODS[name].has_stderr:
        data = Source.known_to(interval.stderr**2, np.fmin(interval.df, data.df + 1))
    if not spec.problem.has_data:
        return {"simulation": Source.known_to(interval.stderr**2, interval.df)}
    sources = {"data": data, "simulation": Source.known_to(simulation, data.noise_df)}
    if "variance_bias" in extras:
        sources["bias"] = Source.known_to(extras["variance_bias"], data.df)
    return sources


def _measured(analysis: Analysis) -> tuple[Source, np.ndarray]:
    """The data's variance and the centre's noise, as the headline's evaluations show them."""
    spec, method = analysis.spec, METHODS[analysis.headline]
    data, simulation = np.empty((4, len(analysis.labels))), np.zeros(len(analysis.labels))
    for columns, samples in analysis.samples(spec.plan.methods[method.name]):
        first, last = samples[0], samples[-1]
        if last.design.stands_in and len(first.draws) and len(last.draws):
            last = as_resamples(MethodEvidence(samples, spec.problem.groups, spec.seed)).last
        data[:, columns] = _between(last, spec.problem)
        if spec.problem.noisy:
            simulation[columns] = _centre_noise(first, samples[-1])
            data[1, columns] = _allowing_for_tails(data[1, columns], last.y)
    return Source(*data), simulation


def _between(sample: Sample, problem: Problem) -> np.ndarray:
    """The fields of a ``Source``, from evaluations brought to the full data's size."""
    fields = np.full((4, sample.values.shape[2]), np.nan)
    if len(sample.draws) > 1:
        factor = problem.variance_factor * sample.design.variance_factor(problem.groups)
        fields[0], fields[1] = factor * var(sample.y), len(sample.draws) - 1
        fields[2] = factor * sample.noise if sample.within_df else 0
        fields[3] = sample.within_df
    return fields


def _allowing_for_tails(df: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A variance of B values with excess kurtosis κ has 1/df larger by κ/2B."""
    if len(y) < 4:
        return df
    squares = (y - y.mean(axis=0)) ** 2
    kurtosis = np.mean((squares / squares.mean(axis=0)) ** 2, axis=0) - 3
    return 1 / (1 / df + np.fmax(kurtosis, 0) / (2 * len(y)))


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


def _by_input(analysis: Analysis, data: Source) -> Sources:
    problem, grids = analysis.spec.problem, analysis.spec.plan.by_input
    # An input must not take the name of another source.
    names = [f"{g.label} (data)" if g.label in BY_RUNS else g.label for g in problem.groups]
    if grids[-1].design.stands_in:  # there is one input, and it had no runs of its own
        return {names[0]: data}
    return {name: _of_input(analysis, grid) for name, grid in zip(names, grids[1:], strict=True)}


def _of_input(analysis: Analysis, grid: Grid) -> Source:
    fields = np.empty((4, len(analysis.labels)))
    for columns, (sample,) in analysis.samples([grid]):
        fields[:, columns] = _between(sample, analysis.spec.problem)
    return Source(*fields)


def plausible(sources: Sources) -> dict[str, np.ndarray]:
    """Values that each source's variance could have, by (value, output)."""
    values = {}
    for place, (name, source) in enumerate(sources.items()):
        # The noise that is taken from the first source is measured by the simulation's own runs.
        stream = 1 if name == "simulation" else 2 * place
        whole = source.mean_square * _inflation(source.df, stream)
        noise = source.noise * _inflation(source.noise_df, 2 * place + 1)
        values[name] = np.maximum(whole - noise, 0)
    return values


def shares_of_runs(values: dict[str, np.ndarray]) -> np.ndarray:
    """The share of the variance that a larger budget would reduce."""
    with np.errstate(all="ignore"):
        return np.divide(sum(values.get(name, 0) for name in BY_RUNS), sum(values.values()))


def _inflation(df: np.ndarray, stream: int) -> np.ndarray:
    """Values of df/χ², by (value, output)."""
    distinct, which = np.unique(np.fmax(np.round(df), 1), return_inverse=True)
    return np.array([_pivots(float(each), stream) for each in distinct]).T[:, which]


@lru_cache(maxsize=256)
def _pivots(df: float, stream: int) -> np.ndarray:
    """Evenly spaced quantiles of df/χ², in an order that is the stream's own."""
    from scipy.special import chdtri

    if np.isinf(df):
        return np.ones(_POINTS)
    places = np.random.default_rng(stream).permutation(_POINTS)
    return df / chdtri(df, (places + 0.5) / _POINTS)
