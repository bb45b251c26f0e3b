"""Where the headline estimate's variance comes from, and what to do about it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from jupyter_uq.errors import UQError
from jupyter_uq.methods.designs import FULL, parse
from jupyter_uq.methods.samples import Sample, var
from jupyter_uq.methods.table import METHODS
from jupyter_uq.results.analysis import Analysis


def _to_full_size(sample: Sample, n: int) -> float:
    """What turns the variance between a design's evaluations into that of the full estimate."""
    kind, parameters = parse(sample.block.design)
    if kind == "batch":
        return 1 / sample.block.draws
    if kind == "subset":
        return parameters["size"] / (n - parameters["size"])
    return parameters.get("concentration", parameters.get("size", n) / n)


def _data_variance(sample: Sample, n: int) -> np.ndarray:
    if len(sample.draws) < 2:
        return np.full(sample.values.shape[2], np.nan)
    noise = sample.noise if sample.block.reps > 1 else 0
    return _to_full_size(sample, n) * np.maximum(var(sample.y) - noise, 0)


def _centre_noise(first: Sample, last: Sample) -> np.ndarray:
    """The simulation variance of ψ, or of the mean of the evaluations where that is the centre."""
    if not len(first.draws) or not len(last.draws):
        return np.full(first.values.shape[2], np.nan)
    if first.block.design != FULL:
        return first.noise / len(first.draws)
    if last.block.kind == "resample" and "size" not in last.parameters:
        squares = first.squares.sum(axis=0) + last.squares.sum(axis=0)
        return squares / (first.within_df + last.within_df) / first.counts[0]
    return first.noise


def can_split(analysis: Analysis) -> bool:
    """Whether simulation error is either absent or measured by replications."""
    spec = analysis.spec
    if METHODS[analysis.headline].replicates or spec.predictive:
        return True
    if spec.problem.noisy:
        return spec.plan.methods[analysis.headline][-1].reps > 1
    return not analysis.runs.drew.any()


def split(analysis: Analysis) -> dict[str, np.ndarray]:
    """Each source's variance, for every output."""
    if not can_split(analysis):
        raise UQError(
            "The model is noisy but no evaluation was repeated, so its noise cannot be told from "
            "the data's. Run it with --reps 2 or more."
        )
    spec, name = analysis.spec, analysis.headline
    interval, blocks = analysis.intervals[name], spec.plan.methods[name]
    data, simulation = interval.stderr**2, np.zeros(len(analysis.labels))
    with np.errstate(all="ignore"):
        if "variance_data" in interval.extras:
            data, simulation = (interval.extras[f"variance_{s}"] for s in ("data", "simulation"))
        elif spec.problem.noisy or name == "hulc":
            for columns, (first, last) in analysis.samples([blocks[0], blocks[-1]]):
                data[columns] = _data_variance(last, spec.problem.n)
                simulation[columns] = _centre_noise(first, last) if spec.problem.noisy else 0
        sources = _by_input(analysis) if spec.plan.by_input else {"data": data}
    sources["simulation"] = simulation
    if "variance_bias" in interval.extras:
        sources["bias"] = interval.extras["variance_bias"]
    return sources


def _by_input(analysis: Analysis) -> dict[str, np.ndarray]:
    problem, sources = analysis.spec.problem, {}
    for group, block in zip(problem.groups, analysis.spec.plan.by_input[1:], strict=True):
        taken = group.label in ("simulation", "bias")
        variance = sources[f"{group.label} (data)" if taken else group.label] = np.empty(
            len(analysis.labels)
        )
        for columns, (sample,) in analysis.samples([block]):
            variance[columns] = _data_variance(sample, problem.n)
    return sources


def advice(variances: Mapping[str, float]) -> str:
    """One output's largest source, and the remedy for it."""
    if any(np.isnan(variance) for variance in variances.values()):
        return "These runs do not measure every source of variance."
    total = sum(variances.values())
    if not total:
        return "The runs show no variance to split."
    share = {source: variance / total for source, variance in variances.items()}
    by_runs = share.pop("simulation") + share.pop("bias", 0)
    if by_runs > 0.5:
        return f"{by_runs:.0%} of the variance is simulation noise: a larger budget will narrow it."
    source = max(share, key=share.__getitem__)
    name = "the data" if source == "data" else source
    return (
        f"{share[source]:.0%} of the variance comes from {name}: collect more "
        f"{'data' if source == 'data' else f'of {source}'}. More runs can remove only the "
        f"{by_runs:.0%} that is simulation noise."
    )
