"""Whether rows that share a label are alike, wherever in the table they lie.

It is a one-way analysis of variance for each pair of a key and a column. What is added to that
keeps it from missing groups that a trend hides, and from taking a predictor for a group.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import standard_scores
from jupyter_uq.checks.columns.keys import FEWEST_LABELS, Key, lies_within
from jupyter_uq.data.columns import MOST_CLASSES, as_floats, is_sorted
from jupyter_uq.data.sample import Column, Sample

_MOST_KEYS = 6
_MOST_FACTORS = 4
_CHANCE = 1e-3  # of a false finding in a table, shared among its tests
_DRIFT = 0.45  # the correlation of the means of neighbouring groups
_HARMLESS = 1.25  # with that much more variance, a 95% interval covers 92%


class Likeness(NamedTuple):
    """Rows with the same label of ``key`` are alike in ``column``."""

    key: Key
    column: Column
    widening: float  # the true standard error of its mean, over that for independent rows
    drifts: bool  # the groups are stretches of one series: each is also like the next


class _Groups:
    """Sums by label for every row of a matrix at once. Codes run from 0, with no gaps."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes, self.sizes = codes, np.bincount(codes)
        self._order = np.argsort(codes, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    @property
    def first_rows(self) -> np.ndarray:
        return self._order[self._starts]

    def means(self, matrix: np.ndarray) -> np.ndarray:
        return np.add.reduceat(matrix[:, self._order], self._starts, axis=1) / self.sizes

    def within(self, matrix: np.ndarray) -> np.ndarray:
        """Each value less the mean of its group."""
        return matrix - self.means(matrix)[:, self.codes]


def alike_groups(
    sample: Sample, keys: Sequence[Key], clusters: Sequence[np.ndarray], strata: np.ndarray | None
) -> list[Likeness]:
    """The keys that group similar rows, beyond what was declared. The worst comes first.

    ``clusters`` and ``strata`` are codes for the sample's rows. A column of numbers that does not
    look like an id is most often a measurement, and is not tried.
    """
    declared = [*clusters] if strata is None else [*clusters, strata]
    tried = [
        key
        for key in keys
        if key.repeats
        and (key.marks_units or not key.is_number)
        and not any(lies_within(key.codes, codes) for codes in clusters)
        and not (strata is not None and lies_within(strata, key.codes))
    ]
    if not tried or len(sample.columns) < 2:
        return []
    tried.sort(key=lambda key: (not key.named_as_id, key.is_number, not key.is_numbering))
    table = _Table(sample, keys, declared)
    found = [table.likeness(key, clusters, len(tried[:_MOST_KEYS])) for key in tried[:_MOST_KEYS]]
    return sorted(filter(None, found), key=lambda likeness: -likeness.widening)


class _Table:
    """A sample's measurements as standard scores, one column in each row of ``scores``."""

    def __init__(self, sample: Sample, keys: Sequence[Key], declared: Sequence[np.ndarray]) -> None:
        self._share, self._declared = sample.share, declared
        ids = {key.column.label for key in keys if key.named_as_id}
        self._columns: list[Column] = []
        self._factors: list[np.ndarray] = []  # codes of the columns that have few values
        numbers = []
        for column in sample.columns:
            values = as_floats(column.values)
            if values is None:
                continue
            codes, distinct = pd.factorize(values)
            if 2 < len(distinct) <= min(MOST_CLASSES, len(values) / 5):
                self._factors.append(codes)
            is_measured = column.values.dtype.kind in "biuf" or len(distinct) == 2
            if is_measured and not column.in_index and column.label not in ids:
                self._columns.append(column)
                numbers.append(values)
        self._factors += [key.codes + 1 for key in keys if key.is_balanced and key.repeats]
        self._sorted = np.array([is_sorted(values) for values in numbers], dtype=bool)
        self._scores = standard_scores(np.reshape(numbers, (len(numbers), sample.size)))

    def likeness(self, key: Key, clusters: Sequence[np.ndarray], keys: int) -> Likeness | None:
        """The column in which the groups differ most, if beyond chance and enough to matter."""
        usable = np.array([column is not key.column for column in self._columns], dtype=bool)
        if key.is_contiguous:  # a row number follows any key by which the rows were sorted
            usable &= ~self._sorted
        if not usable.any():
            return None
        scores, codes = self._scores[usable], key.codes
        inner = next((c for c in clusters if lies_within(c, codes)), None)
        if inner is not None:  # its groups hold whole clusters, so those are its rows
            units = _Groups(pd.factorize(inner)[0])
            versions, codes = [units.means(scores)], codes[units.first_rows]
        else:
            versions = [self._without(self._declared, scores, codes)]
            versions.append(self._without(self._factors, versions[0], codes))
        rows = len(codes)
        shared = (codes >= 0) & (np.bincount(codes + 1)[codes + 1] > 1)
        codes, kept = pd.factorize(codes[shared])
        if len(kept) < FEWEST_LABELS:
            return None
        groups, versions = _Groups(codes), [version[:, shared] for version in versions]
        varies = np.abs(groups.within(versions[0])).max(axis=1) > 1e-9
        versions[-1] = _without_covariates(versions[-1], groups, varies)
        axis = key.labels[kept] if key.is_number and not key.named_as_id else None
        chance = _CHANCE / (keys * len(versions) * len(scores))
        correlation = np.max([_correlation(v, groups, axis, chance) for v in versions], axis=0)
        # What is constant in each group describes the label, as a price does a product. But if
        # that is all there is, or the label is an id, a join has repeated the rows.
        if varies.any() and not key.named_as_id:
            correlation[~varies] = 0
        if correlation[varies].any():
            correlation[~varies] = 0  # the better example is a column that varies
        companions = groups.sizes @ (groups.sizes - 1) / rows  # of a row, in its group
        if inner is None:
            companions /= self._share
        inflation = 1 + companions * correlation.max()
        if inflation < _HARMLESS:
            return None
        column = self._columns[np.flatnonzero(usable)[correlation.argmax()]]
        means = groups.means(versions[0])[correlation.argmax()]
        means -= means.mean()
        in_sequence = key.is_contiguous and not key.named_as_id and inner is None
        drifts = in_sequence and means[1:] @ means[:-1] > _DRIFT * (means @ means)
        return Likeness(key, column, math.sqrt(inflation), bool(drifts))

    @staticmethod
    def _without(factors: Sequence[np.ndarray], scores: np.ndarray, key: np.ndarray) -> np.ndarray:
        """Less the means of each factor, such as the week, that does not split the key's groups."""
        for codes in _coarser_or_crossed(factors, key):
            scores = _Groups(pd.factorize(codes)[0]).within(scores)
        return scores


def _coarser_or_crossed(factors: Sequence[np.ndarray], key: np.ndarray) -> Iterator[np.ndarray]:
    others = (codes for codes in factors if not lies_within(codes, key))
    for _, codes in zip(range(_MOST_FACTORS), others, strict=False):
        yield codes


def _without_covariates(scores: np.ndarray, groups: _Groups, varies: np.ndarray) -> np.ndarray:
    """Each column less its regression on the others, fitted within the groups.

    The rows of the inverse scatter matrix hold all those regressions at once.
    """
    within = groups.within(scores)
    varies = varies & (np.abs(within).max(axis=1) > 1e-9)
    count, df = np.count_nonzero(varies), scores.shape[1] - len(groups.sizes)
    residuals = np.where(varies[:, None], scores, 0.0)
    if 1 < count <= df / 10:
        scatter = within[varies] @ within[varies].T
        # The ridge keeps columns that are sums of others from leaving only rounding error.
        inverse = np.linalg.inv(scatter + 1e-3 * np.diag(np.diag(scatter)))
        fitted = inverse @ scores[varies] / np.diag(inverse)[:, None]
        explained = 1 / (np.diag(inverse) * np.diag(scatter)) < 0.01
        residuals[varies] = np.where(explained[:, None], scores[varies], fitted)
    return residuals


def _correlation(
    scores: np.ndarray, groups: _Groups, axis: np.ndarray | None, chance: float
) -> np.ndarray:
    """Each column's correlation between two rows of a group; 0 unless it is beyond chance.

    With an ``axis`` the labels are numbers. Means that follow a smooth curve along it are the
    effect of a predictor such as age, so only their scatter about that curve counts.
    """
    from scipy.special import fdtrc

    sizes, count = groups.sizes, len(groups.sizes)
    means = groups.means(scores)
    variances = groups.means((scores - means[:, groups.codes]) ** 2) * sizes / (sizes - 1)
    # Small groups may be the more variable ones, so they get an equal say in the noise.
    pooled = variances @ (sizes - 1) / (sizes.sum() - count)
    noise, noise_df = np.maximum(variances.mean(axis=1), pooled), count**2 / np.sum(1 / (sizes - 1))

    root = np.sqrt(sizes)
    about_mean = ((means - (means @ sizes / sizes.sum())[:, None]) * root) ** 2
    squares, df = about_mean, count - 1
    if axis is not None:
        degree = min(8, count // 4)
        position = np.linspace(-1, 1, count)[axis.argsort().argsort()]
        basis = np.linalg.qr(np.polynomial.chebyshev.chebvander(position, degree) * root[:, None])[
            0
        ]
        squares, df = (means * root - (means * root) @ basis @ basis.T) ** 2, df - degree
    between = squares.sum(axis=1) / df
    rough = between > np.maximum(0.3 * about_mean.sum(axis=1) / (count - 1), 1e-12)

    # Two odd groups prove nothing, as when two rare events fall into one.
    third = np.partition(squares, -3, axis=1)[:, -3, None]
    modest = np.minimum(squares, third).sum(axis=1) / df
    beyond_chance = fdtrc(df, noise_df, modest / (noise + 1e-12)) < chance
    effect = (between - noise) / sizes.mean()
    return np.where(rough & beyond_chance, effect / (effect + noise + 1e-300), 0.0)
