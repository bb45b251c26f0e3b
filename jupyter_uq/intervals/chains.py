"""Chains of runs on common random numbers: the data, a resample, and a resample of that.

What the bias corrections share: the chains' differences, their counts, and the input variance.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.chains import Chain, Train
from jupyter_uq.designs.problem import scaled_sizes
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.intervals.samples import MethodEvidence, Sample, var

_CHUNK = 250_000  # counts held at a time
_MOST_REGRESSED = 10_000_000  # a regression holds all of them


class Chains:
    """The B chains that are complete at every level. y0, y1, y2 are (chain, seed, output)."""

    def __init__(self, evidence: MethodEvidence) -> None:
        levels = [
            sample for sample in evidence.samples if sample.design_as(Chain).level is not None
        ]
        self.draws = reduce(np.intersect1d, [sample.draws for sample in levels])
        self.y = [sample.only(np.isin(sample.draws, self.draws)).values for sample in levels]
        self.B = len(self.draws)
        self.n, self.m = evidence.n, evidence.last.design_as(Chain).size or evidence.n
        self.k = self.m / self.n
        self.units = [group.units for group in evidence.groups]
        self.sizes = [scaled_sizes(group, self.m, self.n)[0] for group in evidence.groups]
        self._evidence = evidence
        self._counts: dict[int, np.ndarray] = {}
        self.a = self.y[0].mean(axis=1)

    def difference(self, level: int) -> np.ndarray:
        """d1 = y1 − y0 or d2 = y2 − y1, averaged over each chain's seeds."""
        return np.mean(self.y[level] - self.y[level - 1], axis=1)

    @property
    def regressible(self) -> bool:
        """Whether there are three chains for each row, and room for all their counts."""
        return 3 * sum(self.units) <= self.B <= _MOST_REGRESSED / sum(self.units)

    def counts(self, level: int) -> Iterable[np.ndarray]:
        """N1 or N2, some chains at a time."""
        if level in self._counts:
            return [self._counts[level]]
        return drawn_counts(self._evidence, Chain(level, self.m), self.draws)

    def excess(self, level: int) -> np.ndarray:
        """N1 − k or N2 − k, whose mean is zero, for all chains at once."""
        self._counts[level] = np.concatenate(list(self.counts(level)))
        return self._counts[level] - np.repeat(np.divide(self.sizes, self.units), self.units)

    @cached_property
    def u(self) -> Sample:
        """u = y1 − c·y0 up to a constant, c being the pooled within-chain slope of y1 on y0."""
        y0, y1 = self.y[:2]
        e0, e1 = (y - y.mean(axis=1, keepdims=True) for y in (y0, y1))
        varies = np.ptp(y0, axis=1).any(axis=0)
        c = np.where(varies, np.sum(e0 * e1, axis=(0, 1)) / np.sum(e0**2, axis=(0, 1)), 0)
        return Sample(self._evidence.last.grid, self.draws, y1 - c * (y0 - y0[0, 0]))


def drawn_counts(
    evidence: MethodEvidence, design: Chain | Train, draws: np.ndarray
) -> Iterator[np.ndarray]:
    """How often each chain drew each row, by (chain, row) with the groups stacked, in chunks."""
    frames = frames_of(evidence.groups, False, evidence.seed)

    def count(draw: int) -> np.ndarray:
        counts = [np.bincount(design.units(frame, draw), minlength=frame.n) for frame in frames]
        return np.concatenate(counts)

    step = max(1, _CHUNK // sum(group.units for group in evidence.groups))
    for start in range(0, len(draws), step):
        yield np.array([count(draw) for draw in draws[start : start + step].tolist()], dtype=float)


def count_products(counts: Iterable[np.ndarray], u: np.ndarray) -> Sequence[np.ndarray]:
    """The sum and the variance over chains of A = u·(N − mean N), by (row, output), in one pass."""
    B, total, uN, uuN, uuNN = 0, np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1)
    for N in counts:
        part, B = u[B : B + len(N)], B + len(N)
        total, uN = total + N.sum(axis=0), uN + N.T @ part
        uuN, uuNN = uuN + N.T @ part**2, uuNN + N.T**2 @ part**2
    mean = total[:, None] / B
    sums = uN - mean * u.sum(axis=0)
    squares = uuNN - 2 * mean * uuN + mean**2 * np.sum(u**2, axis=0)
    return sums, np.maximum(squares - sums**2 / B, 0) / (B - 1)


class Regression(NamedTuple):
    intercept: np.ndarray
    intercept_variance: np.ndarray
    slopes: np.ndarray  # (row, output)
    slope_variances: np.ndarray
    residuals: np.ndarray
    df: int


def regress(w: np.ndarray, X: np.ndarray) -> Regression:
    """Least squares. A group's counts have a fixed sum, so its slopes are made to sum to zero."""
    x = X.mean(axis=0)
    X, deviations = X - x, w - w.mean(axis=0)
    gram = X.T @ X
    inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
    slopes = inverse @ (X.T @ deviations)
    residuals = deviations - X @ slopes
    df = len(w) - 1 - round(np.sum(inverse * gram))
    s2 = np.sum(residuals**2, axis=0) / df
    return Regression(
        w.mean(axis=0) - x @ slopes,
        s2 * (1 / len(w) + x @ inverse @ x),
        slopes,
        np.outer(np.diag(inverse), s2),
        residuals,
        df,
    )


def input_variance(u: Sample, m: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """f·(Sb − Sw/R) with f = m/(n−1), and h, half its variance. V_in is its positive part."""
    f, between, noise = m / (n - 1), var(u.y), u.noise
    return f * (between - noise), f**2 * (between**2 / (len(u.y) - 1) + noise**2 / u.within_df)


def tune(pilot: MethodEvidence) -> tuple[int, int]:
    """The resample size m and the seeds a chain R that a pilot calls for, over all outputs."""
    chains = Chains(pilot)
    if chains.B < 2:
        return pilot.n, 4
    within = chains.u.within
    signal = var(chains.u.y) - within / 2
    wanted = np.where(within > 0, np.floor(chains.m * np.maximum(signal, 0) / within), pilot.n)
    size = int(np.clip(wanted.max(), chains.m, pilot.n))
    seeds = 2 if np.all(signal >= within) else 4
    return size, seeds
