"""Bias-corrected intervals for a noisy model, and two baselines beside them.

After Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology. The formulas
depart from the printed ones; docs/bias.md gives each departure and its reason.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jupyter_uq.intervals.chains import Chains, count_products, input_variance, regress
from jupyter_uq.intervals.samples import (
    Interval,
    MethodEvidence,
    no_interval,
    t_interval,
    t_quantile,
    var,
)

_ROUNDING = 1e-24  # a variance of rounding errors, as values come here scaled to about 1


class Bias(NamedTuple):
    beta: np.ndarray
    variance: np.ndarray  # se²
    df: np.ndarray | int
    residuals: np.ndarray


def _plain(w: np.ndarray) -> Bias:
    return Bias(w.mean(axis=0), var(w) / len(w), len(w) - 1, w - w.mean(axis=0))


def _controlled(chains: Chains, w: np.ndarray, control: Callable[[], np.ndarray]) -> Bias:
    """The mean of w, or its intercept on a control with mean zero where that is more precise."""
    plain = _plain(w)
    if not chains.regressible:
        return plain
    fit = regress(w, control())
    fitted = Bias(fit.intercept, fit.intercept_variance, fit.df, fit.residuals)
    better = fitted.variance < plain.variance
    return Bias(*(np.where(better, new, old) for new, old in zip(fitted, plain, strict=True)))


def _bootstrap(chains: Chains) -> Bias:
    """w = k·d1, controlled by N1 − k."""
    return _controlled(chains, chains.k * chains.difference(1), lambda: chains.excess(1))


def _fib(chains: Chains) -> Bias:
    """w = k·[(1+k)·d1 − k·d2], controlled by (1+k)(N1 − k) − k(N2 − N1)."""
    k = chains.k

    def control() -> np.ndarray:
        first, second = chains.excess(1), chains.excess(2)
        return (1 + k) * first - k * (second - first)

    return _controlled(
        chains, k * ((1 + k) * chains.difference(1) - k * chains.difference(2)), control
    )


def _hoif(chains: Chains) -> Bias:
    """w = m/(2(m−1))·ρ·(ΣN1² − m − m(m−1)/n)·B/df, ρ being what N1 leaves unexplained of u.

    The mean of w is the trace of the second-order influence function over 2n².
    """
    fit = regress(chains.u.y, chains.excess(1)) if chains.regressible else _plain(chains.u.y)
    m, n = np.array(chains.sizes), np.array(chains.units)
    squares = np.concatenate([np.add.reduceat(N**2, np.cumsum(n) - n, 1) for N in chains.counts(1)])
    score = (squares - m - m * (m - 1) / n) @ (m / (2 * (m - 1)))
    bias = _plain(fit.residuals * score[:, None] * chains.B / fit.df)
    return bias._replace(df=fit.df, residuals=np.zeros_like(fit.residuals))


def _covariances(chains: Chains) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row: its group's n, g = ΣA/(B−1) and var(A)/B, with A = (u − ū)(N1 − mean N1)."""
    sums, var_A = count_products(chains.counts(1), chains.u.y - chains.u.y.mean(axis=0))
    return np.repeat(chains.units, chains.units)[:, None], sums / (chains.B - 1), var_A / chains.B


def _row_influence(chains: Chains) -> dict[str, np.ndarray]:
    """IF1 = n·g, or m times the slope of u on N1, which is free of the other rows' effects."""
    if chains.regressible:
        fit, m = regress(chains.u.y, chains.excess(1)), np.repeat(chains.sizes, chains.units)
        factor, values, variances = m[:, None], fit.slopes, fit.slope_variances
    else:
        factor, values, variances = _covariances(chains)
    return {"influence": factor * values, "influence_stderr": factor * np.sqrt(variances)}


def _corrected(
    evidence: MethodEvidence, alpha: float, estimate_bias: Callable[[Chains], Bias]
) -> Interval:
    """mean(a) − β ± t(ν)·√(V_in + V_sim + V_bias), where β counts only if it is significant."""
    chains = Chains(evidence)
    B, n, a = chains.B, chains.n, chains.a
    if B < 3:
        return no_interval(evidence.y.shape[1])
    beta, se2, df, residuals = estimate_bias(chains)
    significant = np.abs(beta) > t_quantile(df, alpha) * np.sqrt(se2)
    signed, h = input_variance(chains.u, chains.m, n)
    within = chains.m / (n - 1) * chains.u.noise
    V_in, V_sim = np.maximum(signed, 0), var(a) / B
    covariance = np.sum((a - a.mean(axis=0)) * residuals, axis=0) / (B * (B - 1))
    V_bias = np.maximum(se2 - 2 * covariance, 0)
    V = V_in + V_sim + V_bias
    nu = np.fmax(2, V**2 / (V_in**2 / (n - 1) + h + (V_sim + V_bias) ** 2 / df))
    return t_interval(
        a.mean(axis=0) - np.where(significant, beta, 0),
        np.sqrt(V),
        nu,
        alpha,
        bias=beta,
        bias_stderr=np.sqrt(se2),
        variance_data=V_in,
        variance_between=signed + within,
        variance_within=within,
        variance_simulation=V_sim,
        variance_bias=V_bias,
        negative_variance=signed < -_ROUNDING,
        **_row_influence(chains),
    )


def bias_corrected(evidence: MethodEvidence, alpha: float) -> Interval:
    """The bootstrap's estimate of the bias."""
    return _corrected(evidence, alpha, _bootstrap)


def bias_corrected_fib(evidence: MethodEvidence, alpha: float) -> Interval:
    """The fast iterated bootstrap's estimate of the bias."""
    return _corrected(evidence, alpha, _fib)


def bias_corrected_hoif(evidence: MethodEvidence, alpha: float) -> Interval:
    """The higher-order influence function's estimate of the bias."""
    return _corrected(evidence, alpha, _hoif)


def _uncorrected(
    y: np.ndarray,
    signed: np.ndarray,
    within: np.ndarray,
    n: int,
    alpha: float,
    **extras: np.ndarray,
) -> Interval:
    """mean(y) ± t(n−1)·√(V_in + var(y)/B), from an estimate of V_in that may be negative.

    ``within`` is the noise that was taken out of that estimate.
    """
    V_in, V_sim = np.maximum(signed, 0), var(y) / len(y)
    return t_interval(
        y.mean(axis=0),
        np.sqrt(V_in + V_sim),
        n - 1,
        alpha,
        variance_data=V_in,
        variance_between=signed + within,
        variance_within=within,
        variance_simulation=V_sim,
        negative_variance=signed < -_ROUNDING,
        **extras,
    )


def influence(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(a) ± t(n−1)·√(V_LQ + V_sim), after Lam and Qian.

    V_LQ = n/(n−1)·max(Σg² − Σvar(A)/B, 0) is the variance that the influences imply, less noise.
    """
    chains = Chains(evidence)
    if chains.B < 3:
        return no_interval(evidence.y.shape[1])
    n, g, noise = _covariances(chains)
    signed = np.sum(n / (n - 1) * (g**2 - noise), axis=0)
    within = np.sum(n / (n - 1) * noise, axis=0)
    return _uncorrected(chains.a, signed, within, chains.n, alpha, **_row_influence(chains))


def inflated(evidence: MethodEvidence, alpha: float) -> Interval:
    """mean(y) ± t(n−1)·√(V_in + Sb/B), after Barton. Its centre carries twice the bias."""
    signed = input_variance(evidence.last, evidence.n, evidence.n)[0]
    if (shared := evidence.last.shared_noise) is not None:  # which var(y)/B cannot show
        signed = np.maximum(signed, 0) + shared
    within = evidence.n / (evidence.n - 1) * evidence.last.noise
    return _uncorrected(evidence.y, signed, within, evidence.n, alpha)
