"""Intervals from overlapping windows, and the optimal interval for any covariance.

He and Lam, Statistically Optimal Uncertainty Quantification for Expensive Black-Box Models.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jupyter_uq.designs.batches import Window
from jupyter_uq.errors import UQError
from jupyter_uq.intervals.samples import Interval, MethodEvidence, mean_square, t_interval

_SINGULAR = 1e-10  # an eigenvalue below this share of the largest counts as zero


def _range(V: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of V that are not zero, and their eigenvectors."""
    values, vectors = np.linalg.eigh(V)
    keep = values > _SINGULAR * values[-1]
    return values[keep], vectors[:, keep]


def optimal(
    Y: np.ndarray, V: np.ndarray, alpha: float, basis: np.ndarray | None = None
) -> Interval:
    """Theorem 6: c ± t(K−1)·√(rᵀV⁻¹r/(λ(K−1))), λ = 1ᵀV⁻¹1, c = 1ᵀV⁻¹Y/λ, r = Y − c.

    V is singular whenever windows tile the data. So the estimates are projected on its range
    (within the columns of ``basis``, if given), and K is the dimension of that.
    """
    if basis is None:
        basis = np.eye(len(V))
    values, vectors = _range(basis.T @ V @ basis)
    whiten = (basis @ (vectors / np.sqrt(values))).T
    ones, K = whiten.sum(axis=1), len(values)
    lam = ones @ ones
    centre = Y[0] + ones @ whiten @ (Y - Y[0]) / lam
    squares = np.sum((whiten @ (Y - centre)) ** 2, axis=0)
    return t_interval(centre, np.sqrt(squares / (lam * (K - 1 or np.nan))), K - 1, alpha)


def as_numbers(values: object) -> np.ndarray:
    """As floats; a lone NaN if they are text or ragged, for the caller to refuse."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def checked_covariance(covariance: object, count: int) -> np.ndarray:
    """A user's covariance matrix for ``count`` estimates, or an error that says what is wrong."""
    V = as_numbers(covariance)
    if V.shape != (count, count) or not np.isfinite(V).all():
        raise UQError(f"covariance must be a {count} by {count} matrix of finite numbers.")
    size = np.abs(V).max()
    if np.abs(V - V.T).max() > 1e-8 * size or np.linalg.eigvalsh(V)[0] < -1e-8 * size:
        raise UQError("covariance must be symmetric and positive semi-definite.")
    values, vectors = _range(V)
    if len(values) < 2:
        raise UQError("covariance has rank below 2, which leaves no degree of freedom.")
    if not np.allclose(vectors @ vectors.sum(axis=0), 1, atol=1e-5):
        raise UQError(
            "By this covariance some weighted mean of the estimates has no error at all, "
            "so there is no interval to give. Check the matrix."
        )
    return V


class Windows(NamedTuple):
    """The windows of one method's runs, among n units."""

    n: int
    design: Window
    draws: tuple[int, ...]  # those that gave a value

    @classmethod
    def of(cls, evidence: MethodEvidence) -> Windows:
        last = evidence.last
        return cls(evidence.n, last.design_as(Window), tuple(last.draws.tolist()))

    def covariance(self, rounded: bool = True) -> np.ndarray:
        """V = n·|i ∩ j|/(|i|·|j|) for the full data and then each window."""
        draws, length = np.array(self.draws), self.design.overlap
        starts = (1 - length) * draws / max(self.design.count - 1, 1)
        if rounded:
            starts = self.design.bounds(self.n, draws)[0] / self.n
            length = round(length * self.n) / self.n
        V = np.ones((len(draws) + 1,) * 2)
        V[1:, 1:] = np.maximum(length - np.abs(starts[:, None] - starts), 0) / length**2
        return V


def overlapping(evidence: MethodEvidence, alpha: float) -> Interval:
    """The optimal formula on ψ and the windows.

    Windows that would tile the data but for rounding differ from a tiling by a row or two. That
    difference is mostly the model's curvature, so the rank comes from the unrounded windows.
    """
    windows = Windows.of(evidence)
    basis = _range(windows.covariance(rounded=False))[1]
    interval = optimal(np.vstack([evidence.psi, evidence.y]), windows.covariance(), alpha, basis)
    return t_interval(evidence.psi, interval.stderr, interval.df, alpha)


def overlapping_sectioning(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± c·S, with S² = γ/(1−γ)·mean (y − ψ)²."""
    return _about(evidence, evidence.psi, True, alpha)


def overlapping_batching(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(y) ± c·S, with S² proportional to mean (y − mean y)²."""
    return _about(evidence, evidence.y.mean(axis=0), False, alpha)


def _about(evidence: MethodEvidence, centre: np.ndarray, about_psi: bool, alpha: float) -> Interval:
    factor, c = _calibration(Windows.of(evidence), about_psi, alpha)
    S = np.sqrt(factor * mean_square(evidence.y - centre))
    return Interval(centre, centre - c * S, centre + c * S, S)


@lru_cache(maxsize=256)
def _calibration(windows: Windows, about_psi: bool, alpha: float) -> tuple[float, float]:
    """For estimates that are N(0, V): the factor that makes S² unbiased for the centre's variance,
    which about ψ is γ/(1−γ), and the c with P(|centre| > c·S) = α.

    centre² − c²S² is a quadratic form with one positive eigenvalue λ and others −ν. Craig's form
    of the normal tail turns the chance that it is positive into a smooth integral:
    (2/π) ∫ Π (1 + ν/(λ sin²θ))^(−1/2) dθ, over 0 < θ < π/2.
    """
    from scipy.optimize import brentq

    values, vectors = _range(windows.covariance())
    root = vectors * np.sqrt(values)  # estimates = root @ z, for standard normal z
    centre = root[0] if about_psi else root[1:].mean(axis=0)
    residuals = root[1:] - centre
    spread = residuals.T @ residuals / len(residuals)
    factor = centre @ centre / np.trace(spread)
    spread *= factor
    nodes, weights = np.polynomial.legendre.leggauss(96)
    sines = np.sin((nodes + 1) * np.pi / 4) ** 2

    def excess(log_c: float) -> float:
        *others, lam = np.linalg.eigvalsh(np.outer(centre, centre) - np.exp(2 * log_c) * spread)
        if lam <= 0:
            return -alpha
        ratios = np.maximum(-np.array(others), 0)[:, None] / (lam * sines)
        return weights @ np.exp(-np.log1p(ratios).sum(axis=0) / 2) / 2 - alpha

    low, high = -1.0, 2.0
    while excess(low) < 0 and low > -30:
        low -= 3
    while excess(high) > 0 and high < 15:
        high += 3
    if excess(low) < 0 or excess(high) > 0:
        return factor, np.nan
    return factor, float(np.exp(brentq(excess, low, high, xtol=1e-10)))
