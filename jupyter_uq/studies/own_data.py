"""The user's data as the population of a coverage study.

A trial's data are one resample, drawn by the samplers that a job uses. So paired rows stay paired,
strata keep their sizes, counts keep their total, and a cluster that is drawn twice becomes two
clusters with ids of their own. The truth is the model's output on the data themselves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_uq.checks.messages import note
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.formula import read_clusters
from jupyter_uq.data.labels import Labels, encode
from jupyter_uq.data.units import Selection
from jupyter_uq.designs.full import FULL
from jupyter_uq.designs.resamples import Resample
from jupyter_uq.designs.sampling_frame import frames_of
from jupyter_uq.errors import Note, UQError, listed
from jupyter_uq.execution.backend import Backend
from jupyter_uq.execution.evaluator import Evaluator, Item
from jupyter_uq.execution.placement import Placement
from jupyter_uq.execution.record import Record
from jupyter_uq.execution.task import Lost
from jupyter_uq.execution.workdir import Workdir
from jupyter_uq.jobs.prepare import Job
from jupyter_uq.models import streams
from jupyter_uq.models.base import Model
from jupyter_uq.results.trials import aligned
from jupyter_uq.spelling import option
from jupyter_uq.studies.trials import Draw, Truth
from jupyter_uq.views.progress import Progress

_FEWEST_BLOCKS = 5  # in a series; with fewer, every trial is much the same data
_FEW_UNITS = 20  # so few hold too little of their population's tails to stand for it
# A noisy truth gets this many times the largest budget. Its error is then at most a tenth of any
# estimate's, which moves a coverage of 95% by 0.001 on average.
_TRUTH_MULTIPLE = 100


class _LooseLabels(NamedTuple):
    """Labels that are no part of the data, so that a trial needs a set of its own."""

    bundle: Bundle
    values: np.ndarray


class OwnSampler:
    """Draws each trial's data from those of a job."""

    def __init__(self, job: Job, seed: int) -> None:
        self._inputs = inputs = job.inputs
        if not all(group.has_rows and not group.population for group in inputs.groups):
            raise UQError(
                "Only rows that were drawn from a large population can stand for one. With "
                f"distributions, {option('draw')}, {option('population')} or no data, give "
                f"{option('truth')}, and any data with {option('sample')}."
            )
        self._design = Resample(block=_block_lengths(job))
        self._frames = frames_of(
            inputs.groups, job.options.ordered, streams.entropy(seed, "population")
        )
        self._options: dict[str, Any] = {}  # what every trial takes in place of the job's own
        self._loose: dict[str, _LooseLabels] = {}
        if any(group.clustered for group in inputs.groups):
            self._follow_labels(job)
            if inputs.paired_by_default and len(inputs.bundles) > 1:
                # Lengths vary from trial to trial, and two that chance to be equal are no pair.
                self._options["paired"] = [list(bundle.inputs) for bundle in inputs.bundles]

    def _follow_labels(self, job: Job) -> None:
        """Clusters move rows about, so labels given as arrays no longer fit a trial's."""
        bundles = self._inputs.bundles
        strata, cluster = job.options.strata, job.options.cluster
        if strata is not None and not isinstance(strata, str | int):
            self._follow("strata", [(b, b.strata) for b in bundles if b.strata])
        terms = [term for factor in read_clusters(cluster, job.data) for term in factor]
        if all(isinstance(term.labels, str | int) for term in terms):
            return
        found = [(bundle, labels) for bundle in bundles for labels in bundle.clusters]
        if len(terms) > 1:
            raise _cannot_follow("cluster")
        self._follow("cluster", found)

    def _follow(self, keyword: str, found: list[tuple[Bundle, Labels]]) -> None:
        bundle, labels = found[0]
        whole_inputs = [name for name, key in labels.places if key is None]
        if labels.name is not None:
            self._options[keyword] = labels.name
        elif len(self._inputs.bundles) > 1:  # an array finds its table by length, which varies
            raise _cannot_follow(keyword)
        elif whole_inputs:
            self._options[keyword] = whole_inputs[0]
        else:
            self._loose[keyword] = _LooseLabels(bundle, labels.values)

    def draw(self, trial: int) -> Draw:
        selections = [self._design.select(frame, trial, 0) for frame in self._frames]
        data = self._inputs.take(selections, ())
        if self._design.draws_blocks:
            self._keep_times(data)
        labels = {keyword: self._labels(keyword, selections[0]) for keyword in self._loose}
        return Draw(data, False, self._options | labels)

    def _labels(self, keyword: str, selection: Selection) -> np.ndarray:
        bundle, values = self._loose[keyword]
        rows = self._inputs.sampler_of(bundle).rows(bundle, selection)
        assert rows is not None
        if keyword == "strata":
            return values[rows]
        # Clusters come whole, so a row's second showing is in its cluster's second copy.
        copy = pd.Series(rows).groupby(rows).cumcount().to_numpy()
        return encode(values, "cluster").codes[rows] + copy * bundle.size

    def _keep_times(self, data: dict[str, Any]) -> None:
        """A new series runs over the same times, so its index and its dates stay in order."""
        for name, container in self._inputs.containers.items():
            if container.index is not None:
                data[name] = container.with_index(data[name], container.index)
            for key in container.keys():  # noqa: SIM118 (not a dict)
                column = container.column(key)
                if _is_sorted_times(column.obj):
                    data[name] = container.with_column(data[name], key, column.take(None))

    def notes(self, truth_runs: int) -> Iterator[Note]:
        """What a study on these data cannot show."""
        truth = "the output on all of them"
        if truth_runs:
            truth = f"the mean of {truth_runs:,} runs on all of them"
        yield note("own-population", truth=truth)
        if self._design.block:
            lengths = listed(f"{length:,}" for length in dict.fromkeys(self._design.block))
            yield note("own-population/series", lengths=lengths)
        scarcest = min(self._inputs.groups, key=lambda group: group.fewest)
        if scarcest.fewest < _FEW_UNITS:
            yield note("own-population/few", units=scarcest.in_words(scarcest.fewest))


def _cannot_follow(keyword: str) -> UQError:
    return UQError(
        f"Each trial draws whole clusters, and these labels for {option(keyword)} cannot follow "
        "their rows. Make them columns of the data, and give the columns' names."
    )


def _is_sorted_times(column: Any) -> bool:
    dtype = getattr(column, "dtype", None)
    is_time = getattr(dtype, "kind", "") == "M" or isinstance(dtype, pd.PeriodDtype)
    return is_time and np.ndim(column) == 1 and pd.Index(column).is_monotonic_increasing


def _block_lengths(job: Job) -> tuple[int, ...] | None:
    """At least √n. Blocks that suit a variance would leave a trial easier than the data are."""
    if job.problem.block is None:
        return None
    lengths = []
    for group, usual in zip(job.inputs.groups, job.problem.block, strict=True):
        length = max(usual, math.isqrt(group.rows))
        if group.rows < _FEWEST_BLOCKS * length:
            raise UQError(
                f"The {group.rows:,} rows of {group.label} make fewer than {_FEWEST_BLOCKS} blocks "
                f"of {length:,}, too few to stand for other series. Give a longer series, or "
                f"simulate one, with {option('sample')} and {option('truth')}."
            )
        lengths.append(length)
    return tuple(lengths)


class OwnTruth:
    """The model's output on the data themselves.

    Making one runs the model twice, to see whether it is noisy and how long it takes.

    Attributes
    ----------
    noisy : bool
        Whether the truth is a mean of many runs.
    runs : int
        How many it takes in all.
    seconds : float
        The time of one.
    """

    def __init__(self, model: Model, job: Job, seed: int, noisy: bool, budget: int) -> None:
        self._job, self._records = job, dict[int, Record]()
        bits = streams.entropy(seed, "truth")
        workdir = Workdir(job.options.workdir) if job.options.workdir else None
        self._task = Evaluator(model, job.inputs, job.options.ordered, bits, workdir)
        with self._opened(job.options.placement) as backend:
            times = []
            for rep in range(2):
                started = perf_counter()
                backend.map(_items(rep, rep + 1), self._ran)
                times.append(perf_counter() - started)
        first, second = self._records[0], self._records[1]
        differ = not np.array_equal(first.values, second.values, equal_nan=True)
        self.noisy = noisy or differ or first.drew
        self.runs = _TRUTH_MULTIPLE * budget if self.noisy else 2
        self.seconds = min(times)

    @contextmanager
    def _opened(self, placement: Placement) -> Iterator[Backend]:
        try:
            with placement.open(self._task, self._job.data) as backend:
                yield backend
        finally:
            if self._task.workdir:
                self._task.workdir.close()

    def _ran(self, item: Item, record: Record | Lost) -> None:
        """A truth from only the runs that worked would be another quantity's."""
        key, _ = item
        if isinstance(record, Record) and record.error and self._task.workdir:
            self._task.workdir.keep(key, record)
        error = record.reason if isinstance(record, Lost) else record.error
        if isinstance(record, Lost) or error:
            raise UQError(
                f"The model failed on the data themselves ({error}), so there is no truth to "
                "cover. Mend it first."
            ) from getattr(record, "exception", None)
        _, _, rep = key
        self._records[rep] = record

    def value(self, placement: Placement, shows_progress: bool) -> Truth:
        """Make the rest of the runs. Outputs that are not finite have no truth."""

        def ran(item: Item, record: Record | Lost) -> None:
            self._ran(item, record)
            if shows_progress:
                progress.update(len(self._records), self.runs)

        if self.noisy:
            with (
                closing(Progress("run", lambda: None)) as progress,
                self._opened(placement) as backend,
            ):
                backend.map(_items(2, self.runs), ran)
        records = [self._records[rep] for rep in range(self.runs)]
        labels = records[0].labels
        values = np.mean([aligned(np.array(r.values), r.labels, labels) for r in records], axis=0)
        finite = np.isfinite(values)
        if not finite.any():
            raise UQError(
                "The model gives no finite output on the data themselves, so there is no truth "
                "to cover. Mend it first."
            )
        if not finite.all():
            labels = tuple(label for label, kept in zip(labels, finite, strict=True) if kept)
        return Truth(labels, values[finite])


def _items(start: int, stop: int) -> Iterator[Item]:
    return (((FULL.name, 0, rep), False) for rep in range(start, stop))
