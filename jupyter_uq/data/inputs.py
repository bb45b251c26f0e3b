"""The user's inputs as groups that are resampled together, and what a run gets of them.

This is where a design's unit numbers meet the data: ``Inputs.take`` turns one ``Selection`` for
each group into the objects that the model is called with.

Inputs that are paired by position make a ``Bundle``. A group is one bundle, or several that cluster
ids link, and its ``Sampler`` knows what its units are: rows, clusters or counted observations.
Distributions, and inputs that the user's function draws, have no rows and make groups of their own.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

from jupyter_uq.data import pairing
from jupyter_uq.data.axes import Axis, labelled_axes, oriented
from jupyter_uq.data.base import Container
from jupyter_uq.data.bundle import Bundle, RowSampler, Sampler
from jupyter_uq.data.clusters import ClusterSampler
from jupyter_uq.data.containers import CountDict, is_count_dict, wrap
from jupyter_uq.data.counts import CountSampler, count_names, find_counts
from jupyter_uq.data.distributions import DistributionSampler, is_distribution
from jupyter_uq.data.drawn import DrawFunction, DrawSampler
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.data.formula import Term, read_clusters
from jupyter_uq.data.ids import Ids
from jupyter_uq.data.labels import Labels, Paired, Place, by_name, find_labels
from jupyter_uq.data.population import population_sizes
from jupyter_uq.data.units import Group, Selection
from jupyter_uq.errors import UQError, counted, listed
from jupyter_uq.spelling import option

#: The options that ``Inputs`` takes.
GROUPING = ("paired", "independent", "strata", "cluster", "axis", "counts", "population", "draw")
_Found = dict[Bundle, Labels]  # one term's labels, in each bundle that has them


class Inputs:
    """Checked and grouped inputs. Groups are in order of name, with those that have rows first."""

    def __init__(
        self,
        data: Mapping[str, Any],
        draw: DrawFunction | None = None,
        population: object = None,
        **of_rows: Any,
    ) -> None:
        self.draw = draw
        self._given = data, {"population": population, **of_rows}
        stated = sorted(name for name, value in data.items() if is_distribution(value))
        if draw and stated:
            raise UQError(
                f"{option('draw')} makes all of a run's data, so {listed(stated)} cannot be drawn "
                "beside it. Name a number instead, and have the function draw that too."
            )
        self._without_rows: list[DistributionSampler | DrawSampler] = [
            DistributionSampler(name, data[name]) for name in stated
        ]
        self.containers: dict[str, Container] = {}
        self.bundles: list[Bundle] = []
        self._samplers: list[Sampler] = []
        self.paired_by_default = False
        if draw or not data:
            self._without_rows.append(DrawSampler(data, draw))
        elif tables := {name: value for name, value in data.items() if name not in stated}:
            self._group_rows(tables, **of_rows)
        given = [name for name, value in of_rows.items() if value is not None]
        if not self.bundles and (needless := [name for name in given if name != "independent"]):
            raise UQError(f"No input has rows, so {option(needless[0])} can do nothing. Drop it.")
        if population is not None:
            self._set_population(population)
        self.groups = tuple(each.group for each in self._all_samplers())

    def _all_samplers(self) -> list[Sampler | DistributionSampler | DrawSampler]:
        return [*self._samplers, *self._without_rows]

    def _group_rows(
        self,
        data: Mapping[str, Any],
        paired: Sequence[Sequence[str]] | None = None,
        independent: bool = False,
        strata: object = None,
        cluster: object = None,
        axis: Axis | Mapping[str, Axis] | None = None,
        counts: object = None,
    ) -> None:
        factors, count_columns = read_clusters(cluster, data), count_names(counts, data)
        terms = [term for factor in factors for term in factor]
        keys = [term.labels for term in terms if isinstance(term.labels, str | int)]
        self.containers, further = _containers(data, axis, keys, count_columns)
        self.paired_by_default = not paired and not independent
        if self.paired_by_default:
            names = pairing.by_length(self.containers, keys)
        else:
            names = pairing.as_listed(paired or (), self.containers)
        tables: list[Paired] = [
            {name: self.containers[name] for name in each} for each in sorted(map(sorted, names))
        ]
        bundles, found = _bundles([*tables, *further], strata, terms)
        self.bundles = bundles[: len(tables)]
        places = dict(zip(bundles, find_counts(count_columns, bundles), strict=True))
        self._samplers = [
            _sampler(members, factors, found, places)
            for members in pairing.linked(bundles, found, by_ids=not independent)
        ]

    def _set_population(self, population: object) -> None:
        if len(self.bundles) != 1:
            raise UQError(
                f"{option('population')} needs the rows of one table, or of paired inputs. For "
                f"several samples, stack them in one table and give {option('strata')}."
            )
        sampler = self._samplers[0]
        sizes = population_sizes(population, sampler, self.bundles[0])
        sampler.group = sampler.group._replace(population=sizes)

    def clustered_by(self, cluster: str) -> Inputs:
        """The same data in those clusters."""
        data, grouping = self._given
        return Inputs(data, **{**grouping, "cluster": cluster})

    def group_of(self, bundle: Bundle) -> Group:
        """The group that it is drawn in, alone or with the bundles that it is linked to."""
        return next(group for group in self.groups if next(iter(bundle.inputs)) in group.names)

    def sampler_of(self, bundle: Bundle) -> Sampler:
        """What draws its rows."""
        return self._samplers[self.groups.index(self.group_of(bundle))]

    def take(self, selections: Sequence[Selection], wanted: Collection[str]) -> dict[str, Any]:
        """What one run is called with, by name, given a selection for each group."""
        values: dict[str, Any] = {}
        for sampler, selection in zip(self._all_samplers(), selections, strict=True):
            sampler.take(selection, wanted, values)
            if selection.revalue is not None:
                for name in sampler.group.names:
                    values[name] = selection.revalue(name, values[name])
        return values

    def drop_levels(self) -> None:
        """Renumber rows that repeat even under a MultiIndex, as the runs of some stores were."""
        for bundle in self.bundles:
            bundle.keeps_levels = False

    def fingerprints(self) -> dict[str, str]:
        """A digest of each input, by which a store knows that the data are the same."""
        digest = Fingerprinter()
        contents = {name: container.obj for name, container in self.containers.items()}
        for sampler in self._without_rows:
            contents |= sampler.contents()
        return {name: digest(value) for name, value in contents.items()}

    def layout_fingerprint(self) -> str:
        """A digest of the pairing, strata, clusters, axes, counts and population."""
        layout: list[Any] = [sampler.layout() for sampler in self._samplers]
        layout += [group.population for group in self.groups if group.population]
        layout += [sampler.group.source for sampler in self._without_rows]
        return Fingerprinter()(layout)


def _containers(
    data: Mapping[str, Any],
    axis: Axis | Mapping[str, Axis] | None,
    keys: Sequence[Hashable],
    count_columns: Collection[Hashable],
) -> tuple[dict[str, Container], list[Paired]]:
    """Each input along its axis, and again along any further axis that cluster ids label."""
    chosen = {} if axis is None else oriented(data, axis)
    containers, further = {}, []
    for name, obj in data.items():
        if name in count_columns and is_count_dict(obj):
            container: Container = CountDict(obj)
        else:
            container = chosen[name] if name in chosen else wrap(obj, name)
        others = labelled_axes(container, keys)
        if others and name not in chosen and not _has_ids(name, container, keys):
            container = others.pop(0)
        if len(container) < 2:
            where = f"Observations lie {container.axis}."
            if not container.axis:
                where = f"Rows run along the first axis, unless {option('axis')} names another."
            raise UQError(
                f"{name} has {counted(len(container), 'row')}, and an interval needs at least "
                f"two. {where}"
            )
        containers[name] = container
        further += [{name: other} for other in others]
    return containers, [*further]


def _has_ids(name: str, container: Container, keys: Sequence[Hashable]) -> bool:
    return any(by_name(key, "cluster", {name: container}) for key in keys)


def _bundles(
    tables: Sequence[Paired], strata: object, terms: Sequence[Term]
) -> tuple[list[Bundle], list[_Found]]:
    """A bundle for each set of paired inputs, and where each term's labels were found."""
    ids = []
    for term in terms:
        found = find_labels(term.labels, "cluster", tables)
        # An array of labels that is one table's column stands for that column in the others too.
        name = next((labels.name for labels in found if labels and labels.name), None)
        if name is not None:
            found = [a or by_name(name, "cluster", b) for a, b in zip(found, tables, strict=True)]
        ids.append(found)
    bundles = [
        Bundle(table, labels, [each for each in clusters if each])
        for table, labels, *clusters in zip(
            tables, find_labels(strata, "strata", tables), *ids, strict=True
        )
    ]
    return bundles, [
        {bundle: labels for bundle, labels in zip(bundles, found, strict=True) if labels}
        for found in ids
    ]


def _sampler(
    bundles: Sequence[Bundle],
    factors: Sequence[Sequence[Term]],
    found: Sequence[_Found],
    counts: Mapping[Bundle, Sequence[Sequence[Place]]],
) -> Sampler:
    """What draws these bundles, going by the labels and the counts that they have."""
    for bundle in bundles:
        if counts[bundle] and (bundle.clusters or bundle.axis):
            raise _counts_clash(bundle)
    in_turn = iter(found)
    chains = []
    for factor in factors:
        here = [{b: v for b, v in next(in_turn).items() if b in bundles} for _ in factor]
        chain = [Ids(term.title, own) for term, own in zip(factor, here, strict=True) if own]
        if chain:
            chains.append(chain)
    if chains:
        return ClusterSampler(bundles, chains)
    (bundle,) = bundles
    return CountSampler(bundle, counts[bundle]) if counts[bundle] else RowSampler(bundle)


def _counts_clash(bundle: Bundle) -> UQError:
    counts, inputs = option("counts"), listed(bundle.inputs)
    if bundle.clusters:
        return UQError(
            f"{option('cluster')} draws whole rows of {inputs}, with their counts, which allows "
            f"for the error in those too. Drop {counts}."
        )
    return UQError(
        f"{counts} redraws every count in {inputs}, along all its axes. Drop {option('axis')}."
    )
