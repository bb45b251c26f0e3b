"""Bias-corrected intervals for a noisy model, and two baselines beside them.

After Vahdat and Shashaani, Robust Output Analysis with Monte-Carlo Methodology. The formulas
depart from the printed ones; docs/bias.md gives each departure and its reason.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jupyter_uq.methods.chains import Chains, input_variance
from jupyter_uq.methods.samples import Evidence, Interval, no_interval, t_interval, t_quantile, var


class Bias(NamedTuple):
    beta: np.ndarray
    variance: np.ndarray  # se²
    df: np.ndarray | int
    residuals: np.ndarray


def _plain(w: np.ndarray) -> Bias:
    return Bias(w.mean(axis=0), var(w) / len(w), len(w) - 1, w - w.mean(axis=0))


def _regress(chains: Chains, w: np.ndarray, control: Callable[[], np.ndarray]) -> Bias | None:
    """The intercept of w on a control with mean zero, if there are three chains for each row."""
    if 3 * sum(chains.units) > chains.B:
        return None
    # A group's counts have a fixed sum, so its last column says nothing new.
    X = np.column_stack([np.ones(chains.B), np.delete(control(), np.cumsum(chains.units) - 1, 1)])
    inverse = np.linalg.pinv(X)
    residuals = w - X @ (inverse @ w)
    df = chains.B - X.shape[1]
    variance = inverse[0] @ inverse[0] * np.sum(residuals**2, axis=0) / df
    return Bias(inverse[0] @ w, variance, df, residuals)


def _controlled(chains: Chains, w: np.ndarray, control: Callable[[], np.ndarray]) -> Bias:
    """The mean of w, with the control variate wherever it lowers the standard error."""
    plain, fitted = _plain(w), _regress(chains, w, control)
    if fitted is None:
        return plain
    better = fitted.variance < plain.variance
    return Bias(*(np.where(better, new, old) for new, old in zip(fitted, plain, strict=True)))


def _centred_counts(chains: Chains, level: int = 1) -> np.ndarray:
    expected = np.repeat(np.divide(chains.sizes, chains.units), chains.units)
    return np.array(list(chains.counts(level))) - expected


def _bootstrap(chains: Chains) -> Bias:
    """w = k·d1, controlled by N1 − k."""
    return _controlled(chains, chains.k * chains.difference(1), lambda: _centred_counts(chains))


def _fib(chains: Chains) -> Bias:
    """w = k·[(1+k)·d1 − k·d2], controlled by (1+k)(N1 − k) − k(N2 − N1)."""
    k = chains.k

    def control() -> np.ndarray:
        first, second = _centred_counts(chains, 1), _centred_counts(chains, 2)
        return (1 + k) * first - k * (second - first)

    return _controlled(
        chains, k * ((1 + k) * chains.difference(1) - k * chains.difference(2)), control
    )


def _hoif(chains: Chains) -> Bias:
    """w = m/(2(m−1))·ρ·(ΣN1² − m − m(m−1)/n)·B/df, ρ being what N1 leaves unexplained of u.

    The mean of w is the trace of the second-order influence function over 2n².
    """
    fit = _regress(chains, chains.u.y, lambda: _centred_counts(chains)) or _plain(chains.u.y)
    m, n = np.array(chains.sizes), np.array(chains.units)
    squares = np.array([np.add.reduceat(N**2, np.cumsum(n) - n) for N in chains.counts(1)])
    score = (squares - m - m * (m - 1) / n) @ (m / (2 * (m - 1)))
    bias = _plain(fit.residuals * score[:, None] * chains.B / fit.df)
    return bias._replace(df=fit.df, residuals=np.zeros_like(fit.residuals))


def _influence(chains: Chains) -> tuple[np.ndarray, np.ndarray]:
    """IF1 of every row, and V_LQ, the input variance that it implies less its own noise.

    With A = (u − mean u)(N1 − mean N1) and g = ΣA/(B−1): IF1 = n·g, and
    V_LQ = n/(n−1)·max(Σg² − Σvar(A)/B, 0). One pass, since the counts may not fit in memory.
    """
    B, u = chains.B, chains.u.y - chains.u.y.mean(axis=0)
    n = np.repeat(chains.units, chains.units)[:, None]
    mean_counts = sum(chains.counts(1)) / B
    total, squares = np.zeros((2, len(n), u.shape[1]))
    for u_b, N in zip(u, chains.counts(1), strict=True):
        A = np.outer(N - mean_counts, u_b)
        total += A
        squares += A**2
    g, var_A = total / (B - 1), (squares - total**2 / B) / (B - 1)
    return n * g, np.maximum(np.sum(n / (n - 1) * (g**2 - var_A / B), axis=0), 0)


def _corrected(runs: Evidence, alpha: float, estimate_bias: Callable[[Chains], Bias]) -> Interval:
    """mean(a) − β ± t(ν)·√(V_in + V_sim + V_bias), where β counts only if it is significant."""
    chains = Chains(runs)
    B, n, a = chains.B, chains.n, chains.a
    if B < 3:
        return no_interval(runs.y.shape[1])
    beta, se2, df, residuals = estimate_bias(chains)
    significant = np.abs(beta) > t_quantile(df, alpha) * np.sqrt(se2)
    V_in, h = input_variance(chains.u, chains.m, n)
    V_sim = var(a) / B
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
        variance_simulation=V_sim,
        variance_bias=V_bias,
        influence=_influence(chains)[0],
    )


def bias_corrected(runs: Evidence, alpha: float) -> Interval:
    """The bootstrap's estimate of the bias."""
    return _corrected(runs, alpha, _bootstrap)


def bias_corrected_fib(runs: Evidence, alpha: float) -> Interval:
    """The fast iterated bootstrap's estimate of the bias."""
    return _corrected(runs, alpha, _fib)


def bias_corrected_hoif(runs: Evidence, alpha: float) -> Interval:
    """The higher-order influence function's estimate of the bias."""
    return _corrected(runs, alpha, _hoif)


def influence(runs: Evidence, alpha: float) -> Interval:
    """mean(a) ± t(n−1)·√(V_LQ + V_sim), after Lam and Qian."""
    chains = Chains(runs)
    if chains.B < 3:
        return no_interval(runs.y.shape[1])
    by_row, V_in = _influence(chains)
    V_sim = var(chains.a) / chains.B
    return t_interval(
        chains.a.mean(axis=0),
        np.sqrt(V_in + V_sim),
        chains.n - 1,
        alpha,
        variance_data=V_in,
        variance_simulation=V_sim,
        influence=by_row,
    )


def inflated(runs: Evidence, alpha: float) -> Interval:
    """mean(y) ± t(n−1)·√(V_in + Sb/B), after Barton. Its centre carries twice the bias."""
    V_in = input_variance(runs.last, runs.n, runs.n)[0]
    V_sim = var(runs.y) / len(runs.y)
    return t_interval(
        runs.y.mean(axis=0),
        np.sqrt(V_in + V_sim),
        runs.n - 1,
        alpha,
        variance_data=V_in,
        variance_simulation=V_sim,
    )
