"""The interval of ``propagated``: where the output lies, given the inputs' distributions.

Many runs show that by their quantiles. A few are first made more nearly normal by a shifted
logarithm, g(d) = log(1 + λd)/λ of d = y − ψ, which keeps ψ as the median. At λ = 0 it is ``cheap``.
"""

from __future__ import annotations

import numpy as np

from jupyter_uq.intervals.samples import Interval, MethodEvidence, mean_square, t_quantile

_TAIL_RUNS = 5  # beyond each end, for the runs' own quantiles to serve
_FEWEST_RUNS = 10  # fewer show no skewness
_EVIDENCE = 0.8  # the gain in log likelihood that a likelihood ratio test needs at 20%
_STRENGTHS = np.linspace(-0.95, 0.95, 39)  # of the λ that would put a run at the logarithm's pole
_SPARE = 1.4  # on the short side, since λ is only estimated and the runs seldom show the end
_LONGEST = 2  # times its reach at λ = 0, for the long side, since so few runs cannot show more


def propagated(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ + g⁻¹(±t(B)·S), with S² = mean g(y − ψ)² and λ by maximum likelihood."""
    psi, shifts = evidence.psi, evidence.y - evidence.psi
    B, stderr = len(shifts), np.sqrt(mean_square(shifts))
    if (B + 1) * alpha / 2 >= _TAIL_RUNS:
        lower, upper = np.quantile(evidence.y, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
        return Interval(psi, lower, upper, stderr, B)
    bend = _bend(shifts) if B >= _FEWEST_RUNS else np.zeros_like(psi)
    t = t_quantile(B, alpha)
    half = t * np.sqrt(mean_square(_log(shifts, bend)))
    long = np.minimum(_exp(half, np.abs(bend)), _LONGEST * t * stderr)
    short = _exp(_SPARE * half, -np.abs(bend))
    below, above = np.where(bend > 0, short, long), np.where(bend < 0, short, long)
    return Interval(psi, psi - below, psi + above, stderr, B)


def _bend(shifts: np.ndarray) -> np.ndarray:
    """λ for each output; 0 unless the runs are skewed beyond chance."""
    poles = np.where(_STRENGTHS[:, None] > 0, -shifts.min(axis=0), shifts.max(axis=0))
    bends = np.where(poles > 0, _STRENGTHS[:, None] / poles, 0)
    unbent = _likelihood(shifts, np.zeros(shifts.shape[1]))
    gains = np.nan_to_num([_likelihood(shifts, bend) - unbent for bend in bends], nan=0)
    best = np.take_along_axis(bends, gains.argmax(axis=0)[None], axis=0)[0]
    return np.where(gains.max(axis=0) > _EVIDENCE, best, 0)


def _likelihood(shifts: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """The log likelihood, if g(d) is normal about 0."""
    spread = mean_square(_log(shifts, bend))
    return -len(shifts) / 2 * np.log(spread) - np.log1p(bend * shifts).sum(axis=0)


def _log(shifts: np.ndarray, bend: np.ndarray) -> np.ndarray:
    return np.where(bend == 0, shifts, np.log1p(bend * shifts) / bend)


def _exp(scores: np.ndarray, bend: np.ndarray) -> np.ndarray:
    return np.where(bend == 0, scores, np.expm1(bend * scores) / bend)
