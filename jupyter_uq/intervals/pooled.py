"""The interval of ``pooled``, for a noisy model run on all the rows and on fifths of them.

The fifths measure the data's variance. They also inform the centre, as far as their bias allows.
The constants below are empirical; docs/formulas.md has the formulas in one place.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jupyter_uq.data.units import Group
from jupyter_uq.designs.fifths import PARTS
from jupyter_uq.intervals.balanced import pooled_freedom
from jupyter_uq.intervals.samples import Interval, MethodEvidence, Sample, no_interval, t_quantile

_NOISE_TAKEN = 0.8  # of the fifths' noise; to take it all would trust its estimate too far
_CHANCE = 4  # a squared gap between the two centres is bias only beyond this many variances
_LEAST_SHRINK = 0.5
_FEW_DF = 3


class _Spread(NamedTuple):
    """T: the variance between the fifths of a split, over five. It includes their noise."""

    variance: np.ndarray
    df: int


def pooled(evidence: MethodEvidence, alpha: float) -> Interval:
    """c ± H, with H² = t²(1 − w)v₀ + g·(t²T − 0.8·z²·u/5)₊, bent to keep the sign of the runs.

    m₀ and m₁ are the means on all the rows and on the fifths, and v₀ and v₁ the variances of their
    noise. u is that of one fifth's mean. c = m₀ + w(m₁ − m₀), with w to make its error least.
    """
    whole, every = evidence.samples
    fifths = well_measured(every)
    T, d = _between(fifths)
    if not d:
        return no_interval(len(T))
    runs = np.concatenate([s.values.reshape(-1, len(T)) for s in evidence.samples])
    runs = runs[~np.isnan(runs[:, 0])]
    zero, one = evidence.zero, evidence.one
    is_event = np.all((runs == zero) | (runs == one), axis=0)

    mean = runs.mean(axis=0)
    W = np.where(is_event, (mean - zero) * (one - mean), _within(whole, every, T))
    u = W * np.mean(1 / fifths.counts)
    m0, v0 = evidence.psi, W / whole.counts[0]
    m1, v1 = fifths.y.mean(axis=0), u / len(fifths.y)
    data = _positive(T - u / PARTS)
    error = v0 + v1 + data + _positive((m1 - m0) ** 2 - _CHANCE * (v0 + v1))
    w = v0 / np.where(error > 0, error, 1)
    centre, noise = m0 + w * (m1 - m0), (1 - w) * v0

    # The limit that no run passes, if there is one. For a chance it is the nearer of 0 and 1.
    one_signed = np.all(runs >= zero, axis=0) | np.all(runs <= zero, axis=0)
    limit = np.where(is_event & (one - centre < centre - zero), one, zero)
    limit = np.where(one_signed, limit, np.nan)
    # Such an output varies more where it is further from its limit, as it often is on fifths.
    g = np.maximum((centre - limit) / (m1 - limit), _LEAST_SHRINK)
    g = np.where(np.isfinite(g), g, 1)

    df = pooled_freedom(d, PARTS - 1, evidence.groups)
    t, z = t_quantile(df, alpha), t_quantile(np.inf, alpha)
    H = np.sqrt(t**2 * noise + g * _positive(t**2 * T - _NOISE_TAKEN * z**2 * u / PARTS))

    room, outwards = np.abs(centre - limit), np.where(centre < limit, -1, 1)
    near, far = _bent(room, H)
    far = np.where(is_event, _wilson(room, H, one - zero, t**2 / len(runs)), far)
    outwards = np.where(is_event & (limit == one), -1, outwards)
    ends = np.sort([limit + outwards * near, limit + outwards * far], axis=0)
    lower, upper = np.where(one_signed, ends, [centre - H, centre + H])
    extras = {
        "variance_data": g * data,
        "variance_simulation": noise,
        "variance_between": g * T,
        "variance_within": g * u / PARTS,
    }
    return Interval(centre, lower, upper, H / t, df, extras)


def well_measured(fifths: Sample) -> Sample:
    """Those with at least half the usual replications. The noise of others would swamp them."""
    counts = fifths.counts[:, 0]
    if 2 * counts.min() >= counts.max():
        return fifths
    return fifths.only(2 * counts >= np.median(counts))


def freedom(draws: int, groups: Sequence[Group]) -> float:
    """ν, if no run fails."""
    splits, rest = divmod(draws, PARTS)
    return pooled_freedom(splits * (PARTS - 1) + max(rest - 1, 0), PARTS - 1, groups)


def _between(fifths: Sample) -> _Spread:
    _, first, sizes = np.unique(fifths.draws // PARTS, return_index=True, return_counts=True)
    means = np.add.reduceat(fifths.y, first) / sizes[:, None]
    df = len(fifths.draws) - len(sizes)
    squares = np.sum((fifths.y - np.repeat(means, sizes, axis=0)) ** 2, axis=0)
    return _Spread(squares / (PARTS * df), df)


def _within(whole: Sample, fifths: Sample, T: np.ndarray) -> np.ndarray:
    """W, the variance of one run. With few replications, 5T helps out as an upper bound."""
    squares = whole.squares.sum(axis=0) + fifths.squares.sum(axis=0)
    df = whole.within_df + fifths.within_df
    if df < _FEW_DF:
        return (squares + PARTS * T) / (df + 1)
    return squares / df


def _bent(c: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ends for an output at c from its limit, whose variance grows with that distance.

    The near end is c − H on the scale of square roots. Both tend to c ± H where H is small.
    """
    near = np.where(c > 0, c * _positive(1 - H / (2 * c)) ** 2, 0)
    return near, H + np.hypot(c, H)


def _wilson(c: np.ndarray, H: np.ndarray, span: np.ndarray | float, if_alike: float) -> np.ndarray:
    """Wilson's upper end for a chance of c/span, where t²/N is H² over the variance of a trial."""
    p = c / span
    k = np.where(p > 0, (H / span) ** 2 / (p * (1 - p)), if_alike)
    return span * (p + k / 2 + np.sqrt(k * p * (1 - p) + k**2 / 4)) / (1 + k)


def _positive(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)
