"""Whether rows that share a label are alike, wherever in the table they lie.

It is a one-way analysis of variance for each pair of a key and a column. What is added to that
keeps it from missing groups that a trend hides, and from taking a predictor for a group.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.columns.autocorrelation import standard_scores
from jupyter_uq.checks.columns.keys import FEWEST_LABELS, KeyColumn, KeyedSample, lies_within
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.columns import MOST_CLASSES, as_floats, is_sorted
from jupyter_uq.data.sample import Column

_MOST_KEYS = 6  # to try as clusters, which bounds the cost
_MOST_FACTORS = 4  # to take out of a column, which bounds the cost
_CHANCE = 1e-3  # of a false finding in a table, shared among its tests
_CHANCE_OF_ID = 1e-2  # rows that share an id are seldom independent, so less proof will do
_DRIFT = 0.45  # the correlation of the means of neighbouring groups
_HARMLESS = 1.25  # with that design effect, a 95% interval covers 92%
_FAINT = 0.1  # an intraclass correlation that any category may have, such as a buyer's state
_ECHO = 0.2  # of the strongest intraclass correlation, below which another is passed over
_RELATED, _Z = 0.3, 3.3  # a correlation that ids would not have, and its test at 0.1%
_ROUNDING = 1e-9  # a smaller difference of standard scores is none
_ROWS_PER_COVARIATE = 10  # the usual rule for a regression that does not fit noise
_RIDGE = 1e-3  # keeps columns that are sums of others from leaving only rounding error
_COLLINEAR = 0.01  # 1 − R² of a column that the others determine
_MOST_DEGREES = 8  # of the curve through the means, which has at least four for each degree
_ROUGH_SHARE = 0.3  # of the means' scatter; if a smooth curve leaves less, it is a predictor's


class Clustering(NamedTuple):
    """Rows with the same label of ``key`` are alike in ``column``."""

    key: KeyColumn
    column: Column
    correlation: float  # between two rows of a group
    design_effect: float  # on the column's mean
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


def clusterings(sample: KeyedSample, read: Collection[str], code: ModelCode) -> list[Clustering]:
    """The keys that group similar rows, beyond what was declared. The worst comes first.

    They must be alike in a column that is ``read``. A column of numbers that does not look like an
    id is most often a measurement, and is not tried.
    """
    clusters, strata = sample.clusters, sample.strata
    tried = [
        key
        for key in sample.keys
        if key.repeats
        and (key.marks_units or not key.is_number)
        and not any(lies_within(key.codes, codes) for codes in clusters)
        and not _is_a_predictor(key, sample)
        and not (strata is not None and lies_within(strata, key.codes))
    ]
    if not tried or len(sample.columns) < 2:
        return []
    tried.sort(key=lambda key: (not key.named_as_id, key.is_number, not key.is_numbering))
    table, tried = _Table(sample, read, code), tried[:_MOST_KEYS]
    found = [each for key in tried if (each := table.clustering(key, len(tried)))]
    strongest = max((each.correlation for each in found if each.key.marks_units), default=0)
    # A region seems to group the rows of its households, though far more weakly than they do.
    found = [each for each in found if each.correlation > _ECHO * strongest]
    return sorted(found, key=lambda each: (not each.key.looks_designed, -each.design_effect))


def _is_a_predictor(key: KeyColumn, sample: KeyedSample) -> bool:
    """Whether its numbers go with a measurement, as the size of an engine does and no id would."""
    if key.is_surely_an_id or key.is_laid_out or key.labels.dtype.kind not in "iuf":
        return False
    labelled = {other.column.label for other in sample.keys if other.repeats}
    beyond_chance = max(_RELATED, _Z / np.sqrt(key.count))
    own = np.where(key.codes < 0, key.labels.mean(), key.labels[key.codes])
    for column in sample.columns:
        if column.values.dtype.kind in "iuf" and column.label not in labelled:
            values = as_floats(column.values)
            if values is not None and abs(np.corrcoef(own, values)[0, 1]) > beyond_chance:
                return True
    return False


class _Table:
    """A sample's measurements as standard scores, one column in each row of ``scores``."""

    def __init__(self, sample: KeyedSample, read: Collection[str], code: ModelCode) -> None:
        self._share, self._clusters, self._code = sample.share, sample.clusters, code
        self._declared = sample.clusters + ([] if sample.strata is None else [sample.strata])
        self._ids = [key for key in sample.keys if key.named_as_id]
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
            if is_measured and not column.in_index and column.label in read:
                self._columns.append(column)
                numbers.append(values)
        self._factors += [key.codes + 1 for key in sample.keys if key.is_balanced and key.repeats]
        self._sorted = np.array([is_sorted(values) for values in numbers], dtype=bool)
        self._scores = standard_scores(np.reshape(numbers, (len(numbers), sample.size)))

    def clustering(self, key: KeyColumn, keys: int) -> Clustering | None:
        """The column in which the groups differ most, if beyond chance and enough to matter."""
        usable = self._measurements(key)
        if not usable.any():
            return None
        scores, codes = self._scores[usable], key.codes
        inner = next((c for c in self._clusters if lies_within(c, codes)), None)
        if inner is not None:  # its groups hold whole clusters, so those are its rows
            units = _Groups(pd.factorize(inner)[0])
            versions, codes = [units.means(scores)], codes[units.first_rows]
        else:
            versions = [self._without(self._declared, scores, codes)]
            factors = [*_visit_numbers(key), *self._factors]
            versions.append(self._without(factors, versions[0], codes))
        rows = len(codes)
        shared = (codes >= 0) & (np.bincount(codes + 1)[codes + 1] > 1)
        codes, kept = pd.factorize(codes[shared])
        if len(kept) < FEWEST_LABELS:
            return None
        groups, versions = _Groups(codes), [version[:, shared] for version in versions]
        varies = np.abs(groups.within(versions[0])).max(axis=1) > _ROUNDING
        versions[-1] = _without_covariates(versions[-1], groups, varies)
        axis = key.labels[kept] if key.is_number and not key.named_as_id else None
        chance = _CHANCE_OF_ID if key.named_as_id else _CHANCE
        chance /= keys * len(versions) * len(scores)
        correlation = np.max(
            [_intraclass_correlation(v, groups, axis, chance) for v in versions], axis=0
        )
        # What is constant in each group describes the label, as a price does a product. But if
        # that is all there is, or the label is an id, a join has repeated the rows.
        if varies.any() and not key.named_as_id:
            correlation[~varies] = 0
        if correlation[varies].any():
            correlation[~varies] = 0  # the better example is a column that varies
        companions = groups.sizes @ (groups.sizes - 1) / rows  # of a row, in its group
        if inner is None:
            companions /= self._share
        design_effect = 1 + companions * correlation.max()
        is_faint = correlation.max() < _FAINT and not key.looks_designed
        if design_effect < _HARMLESS or is_faint:
            return None
        column = self._columns[np.flatnonzero(usable)[correlation.argmax()]]
        means = groups.means(versions[0])[correlation.argmax()]
        means -= means.mean()
        in_sequence = key.is_contiguous and not key.named_as_id and inner is None
        drifts = in_sequence and means[1:] @ means[:-1] > _DRIFT * (means @ means)
        return Clustering(key, column, correlation.max(), design_effect, bool(drifts))

    def _measurements(self, key: KeyColumn) -> np.ndarray:
        """A mask of the columns. The ids of pupils follow those of schools, and prove nothing.

        But ``visits_per_patient`` is only named like an id, and counts if the model reads it.
        """
        ids = {key.column.label}
        for other in self._ids:
            is_nested = lies_within(other.codes, key.codes) or lies_within(key.codes, other.codes)
            if is_nested or not self._code.mentions(other.column.name):
                ids.add(other.column.label)
        usable = np.array([column.label not in ids for column in self._columns], dtype=bool)
        if key.is_contiguous:  # a row number follows any key by which the rows were sorted
            usable &= ~self._sorted
        return usable

    @staticmethod
    def _without(factors: Sequence[np.ndarray], scores: np.ndarray, key: np.ndarray) -> np.ndarray:
        """Less the means of each factor, such as the week, that does not split the key's groups."""
        others = (codes for codes in factors if not lies_within(codes, key))
        for codes in islice(others, _MOST_FACTORS):
            scores = _Groups(pd.factorize(codes)[0]).within(scores)
        return scores


def _visit_numbers(key: KeyColumn) -> list[np.ndarray]:
    """In a panel, each row's place among those of its label, whatever times the visits had."""
    if key.is_contiguous and key.is_balanced:
        return [pd.Series(key.codes).groupby(key.codes).cumcount().to_numpy()]
    return []


def _without_covariates(scores: np.ndarray, groups: _Groups, varies: np.ndarray) -> np.ndarray:
    """Each column less its regression on the others, fitted within the groups.

    The rows of the inverse scatter matrix hold all those regressions at once.
    """
    within = groups.within(scores)
    varies = varies & (np.abs(within).max(axis=1) > _ROUNDING)
    count, df = np.count_nonzero(varies), scores.shape[1] - len(groups.sizes)
    residuals = np.where(varies[:, None], scores, 0.0)
    if 1 < count <= df / _ROWS_PER_COVARIATE:
        scatter = within[varies] @ within[varies].T
        inverse = np.linalg.inv(scatter + _RIDGE * np.diag(np.diag(scatter)))
        fitted = inverse @ scores[varies] / np.diag(inverse)[:, None]
        explained = 1 / (np.diag(inverse) * np.diag(scatter)) < _COLLINEAR
        residuals[varies] = np.where(explained[:, None], scores[varies], fitted)
    return residuals


def _intraclass_correlation(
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
        degree = min(_MOST_DEGREES, count // 4)
        position = np.linspace(-1, 1, count)[axis.argsort().argsort()]
        polynomials = np.polynomial.chebyshev.chebvander(position, degree)
        basis = np.linalg.qr(polynomials * root[:, None]).Q
        squares, df = (means * root - (means * root) @ basis @ basis.T) ** 2, df - degree
    between = squares.sum(axis=1) / df
    scatter = about_mean.sum(axis=1) / (count - 1)
    is_rough = between > np.maximum(_ROUGH_SHARE * scatter, 1e-12)

    # Two odd groups prove nothing, as when two rare events fall into one.
    third = np.partition(squares, -3, axis=1)[:, -3, None]
    modest = np.minimum(squares, third).sum(axis=1) / df
    beyond_chance = fdtrc(df, noise_df, modest / (noise + 1e-12)) < chance
    effect = (between - noise) / sizes.mean()
    return np.where(is_rough & beyond_chance, effect / (effect + noise + 1e-300), 0.0)
