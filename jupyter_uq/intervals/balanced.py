"""The interval of ``balanced``: a t interval whose long side is stretched for skewness.

The stretch is the first term of Hall's expansion for a studentized mean, a(2q² + 1), times 1.4.
That factor is empirical. Samples that miss are mostly those that lack the tail, and so look less
skewed than they should. For the same reason the short side is never shortened.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jupyter_uq.data.units import Group
from jupyter_uq.designs.balanced import PATTERN, ROUND
from jupyter_uq.intervals.samples import Interval, MethodEvidence, mean_square, t_quantile

_STRETCH = 1.4
_KURTOSIS = 1.5  # the excess that the degrees of freedom allow for: half a Laplace's
_FEW_DF = 5  # below this t is long-tailed enough without that allowance


def balanced(evidence: MethodEvidence, alpha: float) -> Interval:
    """ψ ± q·se, with 1.4·|a|·(2q² + 1)·se added on the side that a points to; q = t(ν).

    se² = f·mean (y − ψ)², f being the design's variance factor.
    """
    psi, shifts = evidence.psi, evidence.y - evidence.psi
    stderr = np.sqrt(evidence.factor * mean_square(shifts))
    df = freedom(len(shifts), evidence.groups)
    q, a = t_quantile(df, alpha), _acceleration(evidence.last.draws, shifts)
    long = q + np.minimum(_STRETCH * np.abs(a) * (2 * q**2 + 1), q)
    below, above = np.where(a < 0, long, q), np.where(a > 0, long, q)
    return Interval(psi, psi - below * stderr, psi + above * stderr, stderr, df)


def _acceleration(draws: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """a = ΣU³/(6·(ΣU²)^1.5), pooled over rounds, U being the influences of a round's groups.

    A run that is missing counts as no shift, which draws a towards 0.
    """
    by_round = np.zeros((draws[-1] // ROUND + 1, ROUND, shifts.shape[1]))
    by_round[draws // ROUND, draws % ROUND] = shifts
    U = PATTERN.T @ by_round
    squares = U**2
    size = np.sum(squares.sum(axis=1) ** 1.5, axis=0)
    return np.sum(squares * U, axis=(0, 1)) / (6 * np.where(size > 0, size, 1))


def freedom(draws: int, groups: Sequence[Group]) -> float:
    """ν: what the runs and the data allow, less an allowance for heavy tails in small samples.

    A variance from n units with excess kurtosis κ has 1/ν larger by κ/2n.
    """
    normal = pooled_freedom(draws, ROUND, groups)
    heavy = 1 / (1 / normal + _KURTOSIS / (2 * min(group.fewest for group in groups)))
    return max(heavy, min(normal, _FEW_DF))


def pooled_freedom(contrasts: int, each: int, groups: Sequence[Group]) -> float:
    """The degrees of freedom of that many contrasts, of which one split gives ``each``.

    Those of one split are independent. Those of different splits see the same data, which have only
    m degrees of freedom: 1/ν = 1/m + (B − Σk²/m)/B², for splits of k contrasts and B in all. Any
    input may hold all of the variance, so m is that of the smallest.
    """
    m = min(group.freedom for group in groups)
    splits, rest = divmod(contrasts, each)
    excess = splits * each * max(1 - each / m, 0) + rest * max(1 - rest / m, 0)
    return 1 / (1 / m + excess / contrasts**2)
