"""Apply a method's formula to raw runs: missing values, scales, sides, bounds, joint levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.problem import Problem
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.intervals.joint import joint_alpha
from jupyter_uq.intervals.method import Method
from jupyter_uq.intervals.samples import Interval, MethodEvidence, Sample, no_interval
from jupyter_uq.intervals.scales import SCALES, Scale, outside
from jupyter_uq.intervals.stand_ins import as_resamples, joined

FIGURES = ("estimate", "lower", "upper", "stderr", "df")


def split_by_pattern(
    grids: Sequence[Grid], arrays: Sequence[np.ndarray], every_rep: bool = False
) -> Iterator[tuple[np.ndarray, list[Sample]]]:
    """Outputs that are missing in the same runs, with their samples of the evaluations left.

    Each array is (draw, replication, output), with NaN where a run gave no value.
    """
    grids, arrays = joined(grids, arrays)
    present = [~np.isnan(values) for values in arrays]
    outputs = arrays[0].shape[2]
    patterns = [np.arange(outputs)]
    if outputs > 1 and not all(mask.all() for mask in present):
        bits = np.packbits(np.concatenate([m.reshape(-1, outputs) for m in present]), axis=0)
        kinds = np.unique(bits, axis=1, return_inverse=True)[1].ravel()
        patterns = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    for columns in patterns:
        samples = []
        for grid, values, mask in zip(grids, arrays, present, strict=True):
            reps = mask[:, :, columns[0]]
            draws = np.flatnonzero(reps.all(axis=1) if every_rep else reps.any(axis=1))
            chosen = values if len(patterns) == 1 else values[:, :, columns]
            samples.append(Sample(grid, draws, chosen[draws]))
        yield columns, samples


def to_each_output(
    method: Method,
    grids: Sequence[Grid],
    arrays: Sequence[np.ndarray],
    problem: Problem,
    seed: int,
    confidence: Confidence,
) -> Interval:
    """The method's interval for every output.

    ``extras["used"]`` counts the runs behind each. For joint intervals ``extras["alpha"]`` is the
    two-sided α that each was made at.
    """
    pooled = method.replicates or (problem.noisy and method.pools_noise)
    every_rep = method.every_rep and not grids[-1].design.stands_in

    def at(each: Confidence) -> Interval:
        result = no_interval(arrays[0].shape[2])
        for columns, samples in split_by_pattern(grids, arrays, every_rep):
            evidence = MethodEvidence(samples, problem.groups, seed, problem.settings)
            evidence.variance_factor = problem.variance_factor
            _insert(result, columns, _for_outputs(method, evidence, each, pooled))
        return result

    with np.errstate(all="ignore"):
        result = at(confidence)
        if confidence.joint:
            alpha = _alpha_of_each(result, arrays[-1], confidence)
            result = at(confidence.singly(alpha))
            result.extras["alpha"] = np.full(len(result.estimate), alpha)
    result = _on_side(result, confidence.side)
    if confidence.bounds:
        _cut_off(result, confidence.bounds, ~beyond_bounds(arrays, confidence.bounds))
    return result


def _alpha_of_each(single: Interval, values: np.ndarray, confidence: Confidence) -> float:
    """Outputs that have no interval make no claim, so they cost the others nothing."""
    claims = ~np.isnan(single.lower)
    values = _finite(values[:, :, claims])
    y = np.nansum(values, axis=1) / np.sum(~np.isnan(values), axis=1)
    df = np.fmin.reduce(single.df[claims], initial=np.inf)
    return joint_alpha(y, df, confidence)


def _finite(values: np.ndarray) -> np.ndarray:
    """With NaN for the infinite values that a method which ranks may have been given."""
    return np.where(np.isinf(values), np.nan, values)


def beyond_bounds(arrays: Sequence[np.ndarray], bounds: tuple[float, float]) -> np.ndarray:
    """The outputs for which a run shows that the bounds are none, rounding errors aside."""
    low, high = bounds
    values = np.concatenate([array.reshape(-1, array.shape[-1]) for array in arrays])
    slack = 1e-9 * np.fmax.reduce(np.abs(_finite(values)), initial=0)
    return np.any((values < low - slack) | (values > high + slack), axis=0)


def _cut_off(result: Interval, bounds: tuple[float, float], outputs: np.ndarray) -> None:
    for figure in ("estimate", "lower", "upper"):
        values = getattr(result, figure)
        setattr(result, figure, np.where(outputs, np.clip(values, *bounds), values))


def to_losses(
    method: Method,
    grids: Sequence[Grid],
    arrays: Sequence[np.ndarray],
    problem: Problem,
    seed: int,
    confidence: Confidence,
) -> Interval:
    """The one interval of a formula that reads each fit's loss on every row."""
    samples = [
        Sample(grid, np.arange(grid.draws), losses).only(~np.isnan(losses).all(axis=(1, 2)))
        for grid, losses in zip(grids, arrays, strict=True)
    ]
    evidence = MethodEvidence(samples, problem.groups, seed, problem.settings)
    with np.errstate(all="ignore"):
        part = method.formula(evidence, confidence.alpha)
    part.extras["used"] = np.array([sum(len(sample.draws) for sample in samples)])
    result = no_interval(1)
    _insert(result, np.arange(1), part)
    return _on_side(result, confidence.side)


def _on_side(result: Interval, side: str) -> Interval:
    if side == "lower":
        result.upper = np.where(np.isnan(result.lower), np.nan, np.inf)
    elif side == "upper":
        result.lower = np.where(np.isnan(result.upper), np.nan, -np.inf)
    return result


def _insert(whole: Interval, columns: np.ndarray, part: Interval) -> None:
    for figure in FIGURES:
        getattr(whole, figure)[columns] = getattr(part, figure)
    for name, values in part.extras.items():
        shape = (*np.shape(values)[:-1], len(whole.estimate))
        whole.extras.setdefault(name, np.full(shape, np.nan))[..., columns] = values


def _usable(method: Method, samples: Sequence[Sample]) -> bool:
    """Whether enough of the runs gave a value for the formula to be defined."""
    repeats_each = method.repeats_each
    if repeats_each and samples[-1].design.stands_in:  # then it is enough that ψ was repeated
        repeats_each = not samples[0].within_df
    for sample in samples:
        grid = sample.grid
        least = 1 if grid.design == FULL else method.least
        if method.every_draw or grid.design.per_unit:
            least = grid.draws
        if len(sample.draws) < least or (repeats_each and not sample.within_df):
            return False
    return True


def _for_outputs(
    method: Method, evidence: MethodEvidence, confidence: Confidence, pooled: bool
) -> Interval:
    """For outputs that are missing in the same runs. With no interval, ψ is still reported."""
    samples = [sample for sample in evidence.samples if not sample.design.is_pilot]
    result = no_interval(samples[0].values.shape[2])
    if _usable(method, samples):
        result = _on_scale(method, replace(evidence, samples=samples), confidence, pooled)
    if samples[0].design == FULL and len(samples[0].draws):
        result.estimate = np.where(np.isnan(result.estimate), samples[0].y[0], result.estimate)
    result.extras["used"] = np.full(
        len(result.estimate), sum(s.counts.sum() for s in evidence.samples)
    )
    return result


def _on_scale(
    method: Method, evidence: MethodEvidence, confidence: Confidence, pooled: bool
) -> Interval:
    """The formula on the transformed outputs, with its ends mapped back."""
    if confidence.scale is None:
        return _centred(method, replace(evidence, zero=0.0, one=1.0), confidence.alpha)
    scale = SCALES[confidence.scale]
    if pooled and (evidence.samples[0].design != FULL or method.sequential):
        return _about_estimate(_centred(method, evidence, confidence.alpha), scale)
    beyond = np.any([outside(confidence.scale, s.y).any(axis=0) for s in evidence.samples], axis=0)
    samples = [_transformed(sample, scale, beyond) for sample in evidence.samples]
    result = _centred(method, replace(evidence, samples=samples), confidence.alpha)
    for figure in ("estimate", "lower", "upper"):
        setattr(result, figure, np.where(beyond, np.nan, scale.back(getattr(result, figure))))
    # Spreads return to the output's units by the delta method.
    return _with_unit(result, 1 / scale.slope(result.estimate))


def _about_estimate(result: Interval, scale: Scale) -> Interval:
    """The delta method, for a centre that pools evaluations of a few replications each.

    Transforming those one by one would turn their noise into a bias that no budget removes.
    """
    centre, slope = scale.forward(result.estimate), scale.slope(result.estimate)
    for figure in ("lower", "upper"):
        end = scale.back(centre + slope * (getattr(result, figure) - result.estimate))
        setattr(result, figure, np.where(np.isfinite(centre), end, np.nan))
    return result


def _widened(result: Interval, factor: np.ndarray) -> Interval:
    result.lower = result.estimate + factor * (result.lower - result.estimate)
    result.upper = result.estimate + factor * (result.upper - result.estimate)
    return _with_unit(result, factor)


def _with_unit(result: Interval, unit: np.ndarray) -> Interval:
    """Rescale the spreads: variances by the square of the unit, and the rest by the unit."""
    result.stderr = unit * result.stderr
    for name, values in result.extras.items():
        if values.dtype != bool:
            result.extras[name] = values * unit ** (2 if name.startswith("variance") else 1)
    return result


def _transformed(sample: Sample, scale: Scale, beyond: np.ndarray) -> Sample:
    """Transform each evaluation's mean, as that is the output; replications follow to first order.

    The mean of transformed replications would estimate something else. Outputs ``beyond`` the
    scale's domain become zeros, to be thrown away.
    """
    y = sample.y[:, None]
    values = scale.forward(y) + np.where(np.isinf(y), 0, scale.slope(y) * (sample.values - y))
    return replace(sample, values=np.where(beyond, 0 * sample.values, values))


def _centred(method: Method, evidence: MethodEvidence, alpha: float) -> Interval:
    """The formula on values near 0 and of size 1, so that no offset or unit costs it digits."""
    origin = np.fmax.reduce(evidence.samples[0].values[0], axis=0)
    origin[np.isinf(origin)] = 0
    shifted = [sample.values - origin for sample in evidence.samples]
    sizes = map(np.abs, map(_finite, shifted) if method.ranks else shifted)
    reach = np.max([np.fmax.reduce(size, axis=(0, 1), initial=0) for size in sizes], axis=0)
    unit = np.ldexp(1.0, np.frexp(reach)[1])  # a power of two changes no digit
    samples = [replace(s, values=v / unit) for s, v in zip(evidence.samples, shifted, strict=True)]
    zero, one = (evidence.zero - origin) / unit, (evidence.one - origin) / unit
    evidence = replace(evidence, samples=samples, zero=zero, one=one)
    if method.reads_resamples and evidence.last.design.stands_in:
        evidence = as_resamples(evidence)
    result = method.formula(evidence, alpha)
    if evidence.variance_factor != 1:
        result = _widened(result, np.sqrt(evidence.variance_factor))
    for figure in ("estimate", "lower", "upper"):
        setattr(result, figure, origin + unit * getattr(result, figure))
    return _with_unit(result, unit)
