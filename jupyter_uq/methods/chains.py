"""Chains of runs on common random numbers: the data, a resample, and a resample of that.

What the bias corrections share: the chains' differences, their counts, and the input variance.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np

from jupyter_uq.methods.designs import scaled_sizes
from jupyter_uq.methods.rows import Sampler
from jupyter_uq.methods.samples import Evidence, Sample, var


class Chains:
    """The B chains that are complete at every level. y0, y1, y2 are (chain, seed, output)."""

    def __init__(self, runs: Evidence) -> None:
        levels = [sample for sample in runs.samples if sample.block.kind == runs.last.block.kind]
        self.draws = reduce(np.intersect1d, [sample.draws for sample in levels])
        self.y = [sample.only(np.isin(sample.draws, self.draws)).values for sample in levels]
        self.B, self.R = self.y[0].shape[:2]
        self.n, self.m = runs.n, runs.last.parameters["size"]
        self.k = self.m / self.n
        self.units = [group.units for group in runs.groups]
        self.sizes = [scaled_sizes(group, self.m, self.n)[0] for group in runs.groups]
        self._samplers = Sampler(runs.groups, False, runs.seed).groups
        self._block = runs.last.block
        self.a = self.y[0].mean(axis=1)

    def difference(self, level: int) -> np.ndarray:
        """d1 = y1 − y0 or d2 = y2 − y1, averaged over each chain's seeds."""
        return np.mean(self.y[level] - self.y[level - 1], axis=1)

    def counts(self, level: int) -> Iterator[np.ndarray]:
        """N1 or N2 of each chain: how often each row was drawn, with the groups stacked."""
        for draw in self.draws.tolist():
            yield np.concatenate(
                [
                    np.bincount(sampler.chain_units("chain", draw, level, self.m), minlength=n)
                    for sampler, n in zip(self._samplers, self.units, strict=True)
                ]
            )

    @cached_property
    def u(self) -> Sample:
        """u = y1 − c·y0, c being the pooled within-chain slope of y1 on y0."""
        e0, e1 = (y - y.mean(axis=1, keepdims=True) for y in self.y[:2])
        varies = np.ptp(self.y[0], axis=1).any(axis=0)
        c = np.where(varies, np.sum(e0 * e1, axis=(0, 1)) / np.sum(e0**2, axis=(0, 1)), 0)
        return Sample(self._block, self.draws, self.y[1] - c * self.y[0])


def input_variance(u: Sample, m: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """V_in = f·max(Sb − Sw/R, 0) with f = m/(n−1), and h, half the variance of that estimate."""
    f, between, noise = m / (n - 1), var(u.y), u.noise
    h = f**2 * (between**2 / (len(u.y) - 1) + noise**2 / u.within_df)
    return f * np.maximum(between - noise, 0), h


def tune(pilot: Evidence) -> tuple[int, int]:
    """The resample size m and the seeds a chain R that a pilot calls for, over all outputs."""
    chains = Chains(pilot)
    if chains.B < 2:
        return pilot.n, 4
    within = chains.u.within
    signal = var(chains.u.y) - within / 2
    wanted = np.where(within > 0, np.floor(chains.m * np.maximum(signal, 0) / within), pilot.n)
    return int(np.clip(wanted.max(), chains.m, pilot.n)), 2 if np.all(signal >= within) else 4
