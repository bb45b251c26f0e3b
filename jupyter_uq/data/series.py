"""How long a block must be to keep a series' dependence.

The arch package has the same rule, but would be a large dependency for twenty lines.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.columns import is_sorted, leading_columns

_MOST_ROWS = 100_000  # read for the autocorrelations, which bounds the cost on a long series


def block_length(bundle: Bundle) -> int:
    """The longest of the columns' circular-bootstrap block lengths. Time stamps do not count."""
    columns = [v for v in leading_columns(bundle, _MOST_ROWS).values() if not is_sorted(v)]
    lengths = [_optimal_block(values, bundle.size) for values in columns]
    longest = min(3 * math.sqrt(bundle.size), bundle.size / 3)  # the cap that arch has too
    return max(1, math.ceil(min(max(lengths, default=1.0), longest)))


def _optimal_block(values: np.ndarray, rows: int) -> float:
    """The block length for a series of ``rows`` rows, estimated from its first ``values``.

    It is (1.5·(G/g)²·rows)^⅓, where g = Σ R(k) is the long-run variance and G = Σ |k|·R(k).
    Both use a flat-top window, twice as wide as the lag after which autocorrelations stay quiet.

    Politis and White, Automatic Block-Length Selection for the Dependent Bootstrap, as
    corrected by Patton, Politis and White.
    """
    n = len(values)
    quiet_lags = max(5, math.ceil(math.sqrt(math.log10(n))))
    most = min(math.ceil(math.sqrt(n)) + quiet_lags, n - 1)
    centred = (values - values.mean()) / np.ptp(values)
    spectrum = np.abs(np.fft.rfft(centred, 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum)[: most + 1] / n
    quiet = np.abs(covariance[1:] / covariance[0]) < 2 * math.sqrt(math.log10(n) / n)
    first = next((m for m in range(most - quiet_lags + 1) if quiet[m : m + quiet_lags].all()), most)
    width = min(2 * (first + 1), most)
    lags = np.arange(1, width + 1)
    weighted = np.minimum(1, 2 * (1 - lags / width)) * covariance[lags]
    slope, long_run = 2 * lags @ weighted, covariance[0] + 2 * weighted.sum()
    if long_run > 0:
        return (1.5 * (slope / long_run) ** 2 * rows) ** (1 / 3)
    return 1.0
