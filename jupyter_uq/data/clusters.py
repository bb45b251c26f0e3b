"""Draw whole clusters, in every table that has their ids.

Each factor's clusters are drawn once for all the tables. A row is then taken once for every
combination of copies of its clusters. With one factor that is the cluster bootstrap, and with
several it is Owen's pigeonhole bootstrap.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jupyter_uq.data.base import Rows
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.ids import SEVERAL, UNKNOWN, Ids, borrowed
from jupyter_uq.data.labels import Place, encode_together
from jupyter_uq.data.units import Coded, Group, Members, Numbering, Selection
from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.spelling import option


class Nested:
    """Ids within a cluster, which are renamed when it is.

    An id that occurs in several clusters is left alone, as when each state numbers its counties
    from 1. It means something only beside its cluster's id, and that is renamed.
    """

    def __init__(self, ids: Ids, outer: Ids) -> None:
        self.ids, self.owner = ids, ids.owners(outer.codes)
        self._own = self.owner >= 0
        self._members = Members(np.where(self._own, self.owner, outer.count), outer.count + 1)
        self._rank = np.empty(ids.count, dtype=int)  # each id's place among its cluster's
        self._rank[self._members.positions] = np.arange(ids.count)
        self._rank[self._own] -= self._members.starts[self.owner[self._own]]

    def names(self, drawn: np.ndarray) -> np.ndarray:
        """New codes for the ids of each cluster drawn, side by side."""
        return borrowed(self._members.of(drawn)[0], self._own)

    def written(
        self, bundle: Bundle, rows: np.ndarray, draws: np.ndarray, drawn: DrawnClusters
    ) -> dict[Place, Any]:
        """The ids of those rows, which came with those of the clusters drawn."""
        if bundle not in self.ids.codes:
            return {}
        names, codes = drawn.nested[self], self.ids.codes[bundle][rows]
        sizes, own = self._members.sizes[drawn.clusters], self._own[codes]
        codes[own] = names[(np.cumsum(sizes) - sizes)[draws[own]] + self._rank[codes[own]]]
        return self.ids.written(bundle, codes, max(self.ids.count, names.max(initial=0) + 1))


class DrawnClusters(NamedTuple):
    """One run's clusters of one factor, and the codes that they and their ids go by in it."""

    clusters: np.ndarray
    names: np.ndarray
    nested: Mapping[Nested, np.ndarray]


class Factor:
    """One way of putting rows in clusters."""

    def __init__(self, ids: Ids, inner: Sequence[Ids]) -> None:
        if ids.count < 2:
            raise UQError(
                f"{option('cluster', ids.title or None)} puts every row in one cluster. "
                "It needs two or more."
            )
        self.ids, self.count = ids, ids.count
        self.nested = [Nested(each, ids) for each in inner]
        self.title = "/".join(each.title for each in [ids, *inner])
        self.members = {bundle: Members(codes, self.count) for bundle, codes in ids.codes.items()}
        self.numbering = Numbering(self.count, None)

    def stratify(self, strata: Mapping[Bundle, np.ndarray], labels: np.ndarray) -> bool:
        """Number the clusters by stratum, unless some span two.

        Those that occur only in tables without strata make a stratum of their own.
        """
        codes = self.ids.owners(strata)
        if np.any(codes == SEVERAL) or np.all(codes == UNKNOWN):
            return False
        codes[codes == UNKNOWN] = len(labels)
        names = np.fromiter([*labels, "(none)"], object)
        self.numbering = Numbering(self.count, Coded(codes, names))
        return True

    def draw(self, units: np.ndarray, repeats: bool) -> DrawnClusters:
        clusters = self.numbering.originals(units)
        if not repeats:
            return DrawnClusters(clusters, clusters, {})
        names = borrowed(clusters, np.ones(self.count, dtype=bool))
        return DrawnClusters(clusters, names, {each: each.names(clusters) for each in self.nested})

    def written(
        self, bundle: Bundle, rows: np.ndarray, draws: np.ndarray, drawn: DrawnClusters
    ) -> dict[Place, Any]:
        """The new ids of those rows, nested ones too."""
        found: dict[Place, Any] = {}
        for each in self.nested:
            found |= each.written(bundle, rows, draws, drawn)
        if self.ids.places(bundle):
            count = max(self.count, drawn.names.max() + 1)
            found |= self.ids.written(bundle, drawn.names[draws], count)
        return found


def _factors(terms: Sequence[Sequence[Ids]]) -> list[Factor]:
    """A factor that lies within another adds nothing to draw, so its ids are only renamed."""
    chains = [list(chain) for chain in terms]
    for chain in chains:
        for each in chain[1:]:
            _check_order(chain[0], each)
    for chain in reversed(chains.copy()):
        for other in chains:
            if other is not chain and _lies_within(chain[0], other[0]):
                other += chain
                chains = [each for each in chains if each is not chain]
                break
    for outer, *inner in chains:
        for each in inner:
            _infer_clusters(outer, each)
    return [Factor(outer, inner) for outer, *inner in chains]


def _lies_within(inner: Ids, outer: Ids) -> bool:
    return bool(np.all(inner.owners(outer.codes) >= 0))


def _check_order(outer: Ids, inner: Ids) -> None:
    if _lies_within(outer, inner) and not _lies_within(inner, outer):
        raise UQError(
            f"Each {outer.title} lies within one {inner.title}, and the larger comes first. "
            f"Use {option('cluster', f'{inner.title}/{outer.title}')}."
        )


def _infer_clusters(outer: Ids, inner: Ids) -> None:
    """A table that has only the county gets its state from one that has both."""
    owner = inner.owners(outer.codes)
    for bundle, codes in inner.codes.items():
        if bundle in outer.codes:
            continue
        if lost := len(np.unique(codes[owner[codes] < 0])):
            raise UQError(
                f"{listed(bundle.inputs)} has no {outer.title}, and the other inputs do not tell "
                f"it for {counted(lost, 'value')} of {inner.title}. Add that column."
            )
        outer.codes[bundle] = owner[codes]


class ClusterSampler:
    """Each cluster of each factor is a unit. Units are numbered factor by factor."""

    def __init__(self, bundles: Sequence[Bundle], terms: Sequence[Sequence[Ids]]) -> None:
        self._bundles, self._factors = bundles, _factors(terms)
        factors, square = self._factors, any(bundle.square for bundle in bundles)
        if square and len(factors) > 1:
            raise UQError(
                f"{option('axis', 'both')} takes clusters of one kind, not crossed ones. "
                f"Use {option('cluster', factors[0].title)}, or whichever has the fewest."
            )
        self._stratify()
        lengths = {name: bundle.size for bundle in reversed(bundles) for name in bundle.inputs}
        names = tuple(sorted(lengths))
        linked = set(bundles[0].inputs) != set(names)
        scarcest = min(factors, key=lambda factor: min(factor.numbering.sizes))
        self.group = Group(
            names,
            bundles[0].size,
            tuple(size for factor in factors for size in factor.numbering.sizes),
            clustered=True,
            smallest_stratum=scarcest.numbering.smallest,
            factors=tuple(factor.title for factor in factors),
            levels=tuple(factor.count for factor in factors) if len(factors) > 1 else (),
            lengths=tuple(lengths[name] for name in names) if linked else (),
            axis=bundles[0].axis,
            square=square,
        )

    def _stratify(self) -> None:
        """Of crossed factors, strata divide those that lie within them: firms, by industry."""
        labels = {bundle: bundle.strata.values for bundle in self._bundles if bundle.strata}
        if not labels:
            return
        codes, distinct = encode_together(labels.values(), "strata")
        strata = dict(zip(labels, codes, strict=True))
        divided = [factor.stratify(strata, distinct) for factor in self._factors]
        if not any(divided):
            raise UQError(
                "Some clusters span two strata, so they cannot be drawn whole within one. If "
                "ids restart in each stratum or table, make them unique; "
                f"if not, drop {option('strata')}."
            )

    def _draw(self, selection: Selection) -> dict[Factor, DrawnClusters]:
        """Each factor's part of the selection; none if the run gets the data as they are."""
        drawn = {}
        if selection.units is not None:
            units, start = selection.units, 0
            for factor in self._factors:
                own = units[(units >= start) & (units < start + factor.count)] - start
                drawn[factor] = factor.draw(own, selection.repeats)
                start += factor.count
        return drawn

    def rows(self, bundle: Bundle, selection: Selection) -> Rows:
        if selection.units is None:
            return None
        factors = [factor for factor in self._factors if bundle in factor.members]
        return _rows(bundle, factors, self._draw(selection._replace(repeats=False)))[0]

    def take(self, selection: Selection, wanted: Collection[str], into: dict[str, Any]) -> None:
        drawn = self._draw(selection)
        for bundle in self._bundles:
            own_axis = not any(name in into for name in bundle.inputs)
            count = self._take_from(bundle, selection, drawn, into)
            if not wanted or not own_axis:
                continue
            if selection.weights is None:
                bundle.weigh(count, wanted, into)
            else:
                bundle.weigh(self.weights(bundle, selection.weights), wanted, into)

    def _take_from(
        self,
        bundle: Bundle,
        selection: Selection,
        drawn: Mapping[Factor, DrawnClusters],
        into: dict[str, Any],
    ) -> int:
        """Hand over one bundle's rows, and say how many there are."""
        factors = [factor for factor in self._factors if bundle in factor.members]
        sorts = selection.by_value and not any(labels.places for labels in bundle.clusters)
        if not drawn:
            bundle.take(bundle.ascending(None) if sorts else None, selection.repeats, into)
            return bundle.size
        rows, draws = _rows(bundle, factors, drawn)
        renamed: dict[Place, Any] = {}
        if sorts:
            rows = bundle.ascending(rows)
        elif selection.repeats:
            for factor, which in zip(factors, draws, strict=True):
                renamed |= factor.written(bundle, rows, which, drawn[factor])
        bundle.take(rows, selection.repeats, into, renamed)
        if bundle.square and selection.repeats:
            bundle.separate_copies(rows, factors[0].ids.codes[bundle][rows], draws[0], into)
        return len(rows)

    def weights(self, bundle: Bundle, weights: np.ndarray) -> np.ndarray:
        """The product of the weights of each row's clusters."""
        product = np.ones(bundle.size)
        ends = np.cumsum([factor.count for factor in self._factors])
        for factor, own in zip(self._factors, np.split(weights, ends[:-1]), strict=True):
            if bundle in factor.members:
                product *= factor.numbering.unsorted(own)[factor.ids.codes[bundle]]
        return product / product.mean()

    def layout(self) -> list[Any]:
        found: list[Any] = [self.group.names, self.group.strata]
        for factor in self._factors:
            found += [factor.numbering.order, *factor.ids.codes.values()]
            found += [list(each.ids.codes.values()) for each in factor.nested]
        return [*found, *(part for bundle in self._bundles for part in bundle.layout())]


def _rows(
    bundle: Bundle, factors: Sequence[Factor], drawn: Mapping[Factor, DrawnClusters]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """A run's rows, and for each factor, which of its drawn clusters each row came with.

    They are in the order of the first factor's draws, then of the next, so a full grid stays one.
    """
    first, *others = factors
    rows, which = first.members[bundle].of(drawn[first].clusters)
    draws, combination = [which], which  # the second numbers the combinations of draws, in order
    for factor in others:
        copies = Members(drawn[factor].clusters, factor.count)
        which, kept = copies.of(factor.ids.codes[bundle][rows])
        key = combination[kept] * factor.count + which
        order = np.argsort(key, kind="stable")  # quick, as it is sorted but for short stretches
        kept, combination = kept[order], np.cumsum(np.diff(key[order], prepend=0) > 0)
        rows, draws = rows[kept], [*(earlier[kept] for earlier in draws), which[order]]
    return rows, draws
