"""How long a block must be to keep a series' dependence."""

from __future__ import annotations

import math

import numpy as np

from jupyter_uq.data.columns import is_sorted, leading_columns
from jupyter_uq.data.inputs import Bundle


def block_length(bundle: Bundle) -> int:
    """The longest of the columns' circular-bootstrap block lengths. Time stamps do not count."""
    columns = [v for v in leading_columns(bundle, 100_000).values() if not is_sorted(v)]
    lengths = [_optimal_block(values, bundle.size) for values in columns]
    longest = min(3 * math.sqrt(bundle.size), bundle.size / 3)
    return max(1, math.ceil(min(max(lengths, default=1.0), longest)))


def _optimal_block(values: np.ndarray, rows: int) -> float:
    """Politis and White, Automatic Block-Length Selection for the Dependent Bootstrap, as
    corrected by Patton, Politis and White."""
    n = len(values)
    quiet_run = max(5, math.ceil(math.sqrt(math.log10(n))))
    most = min(math.ceil(math.sqrt(n)) + quiet_run, n - 1)
    centred = (values - values.mean()) / np.ptp(values)
    spectrum = np.abs(np.fft.rfft(centred, 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum)[: most + 1] / n
    quiet = np.abs(covariance[1:] / covariance[0]) < 2 * math.sqrt(math.log10(n) / n)
    first = next((m for m in range(most - quiet_run + 1) if quiet[m : m + quiet_run].all()), most)
    width = min(2 * (first + 1), most)
    lags = np.arange(1, width + 1)
    weighted = np.minimum(1, 2 * (1 - lags / width)) * covariance[lags]
    slope, long_run = 2 * lags @ weighted, covariance[0] + 2 * weighted.sum()
    return (1.5 * (slope / long_run) ** 2 * rows) ** (1 / 3) if long_run > 0 else 1.0
