"""The options of a job, each declared once.

A field of ``Options`` says how its value is read and checked, what a result keeps of it, which
functions take it, and how the magics spell and explain it. Its default and its documentation are
those of ``run``'s keyword of the same name.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_uq.data.axes import BOTH, Axis
from jupyter_uq.data.formula import Formula
from jupyter_uq.errors import UQError
from jupyter_uq.execution.placement import Placement
from jupyter_uq.intervals.confidence import (
    SIDES,
    Confidence,
    read_bounds,
    read_confidence,
    read_level,
    read_scale,
    read_side,
)
from jupyter_uq.intervals.method import Family
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.intervals.settings import read_settings
from jupyter_uq.intervals.table import FAMILIES, OUTPUTS, lookup
from jupyter_uq.jobs import readers
from jupyter_uq.jobs.readers import Budget
from jupyter_uq.planning.budget import USUAL_BUDGET, USUAL_CAP
from jupyter_uq.planning.plan import read_methods
from jupyter_uq.results.precision import Precision, read_precision
from jupyter_uq.spelling import Caller, caller, option, setting


def _as_given(value: Any) -> Any:
    return value


def _name_of_labels(labels: object) -> object:
    """A column's name is kept. The labels themselves are data, which a result never holds."""
    if isinstance(labels, Formula) and not labels.variables:
        return labels.text
    return labels if isinstance(labels, str | int | None) else "labels"


def _population_as_kept(given: object) -> object:
    return given if isinstance(given, float) else _name_of_labels(given)


def _path_as_text(path: str | os.PathLike[str] | None) -> str | None:
    return None if path is None else os.fspath(path)


class Declaration(NamedTuple):
    """All that is known of one option."""

    read: Callable[[Any], Any]  # checks a value, given as such or as a magic's text
    value: str  # what its flag takes, for the help page; empty for a switch
    about: str  # its line on the help page; empty if the magics have no flag for it
    short: str = ""
    choices: Collection[str] = ()  # for completion
    variable: bool = False  # in a magic, its value may name a notebook variable
    repeats: bool = False  # its flag may be given several times
    not_for: Collection[str] = ()  # the functions for which it makes no sense
    record: Callable[[Any], Any] | None = _as_given  # what a result keeps, as JSON


def _declare(read: Callable[[Any], Any], value: str, about: str, **rest: Any) -> Any:
    return field(metadata={"option": Declaration(read, value, about, **rest)})


_OF_ROWS = ("paired", "strata", "cluster", "axis", "counts", "population")
_NOT_STUDIES = ("coverage",)
_NOT_PREDICTION = ("prediction_error",)


@dataclass(frozen=True)
class Options:
    """The options of one call, checked and normalised."""

    # fmt: off
    budget: Budget = _declare(
        readers.budget, "20", "the most runs of the cell in all, or a time: 90s, 5min, 2h",
        short="-b", record=Budget.as_given)
    precision: Precision | None = _declare(
        read_precision, "5%", "go on until the half-width is this share of the estimate, or amount",
        not_for=_NOT_PREDICTION, record=lambda given: given and given.as_given())
    method: list[str] = _declare(
        read_methods, "a,b", "a method, a list of them, auto (the default) or all", short="-m")
    level: float = _declare(
        read_level, "0.95", "the confidence level; 95 and 95% mean the same",
        short="-l", record=None)
    side: str = _declare(
        read_side, "both", "lower or upper gives that bound only", choices=SIDES, record=None)
    scale: str | None = _declare(
        read_scale, "log", "build the interval on the log, logit or atanh scale",
        choices=SCALES, not_for=_NOT_PREDICTION, record=None)
    bounds: tuple[float, float] | None = _declare(
        read_bounds, "0,1", "limits that the output cannot pass; 0,inf for a wait",
        not_for=_NOT_PREDICTION, record=None)
    joint: bool = _declare(
        bool, "", "intervals that hold for all outputs at once",
        not_for=_NOT_PREDICTION, record=None)
    noisy: bool = _declare(
        bool, "", "each run is one replication of a stochastic simulation",
        not_for=_NOT_PREDICTION)
    reps: int | None = _declare(
        readers.reps, "N", "runs to average on each set of rows; implies --noisy",
        not_for=_NOT_PREDICTION)
    paired: list[list[str]] | None = _declare(
        readers.paired, "X,y", "keep these inputs' rows together; the rest are independent",
        variable=True, repeats=True, not_for=_NOT_PREDICTION)
    independent: bool = _declare(
        bool, "", "resample each input on its own, even if lengths are equal",
        not_for=_NOT_PREDICTION)
    ordered: bool = _declare(
        bool, "", "the rows are a time series", not_for=_NOT_PREDICTION)
    block: int | None = _declare(
        readers.block, "ROWS", "block length for resampling a series; implies --ordered",
        not_for=_NOT_PREDICTION)
    strata: Any = _declare(
        _as_given, "COLUMN", "resample within the labels of this column or variable",
        variable=True, not_for=_NOT_PREDICTION, record=_name_of_labels)
    cluster: Any = _declare(
        readers.names, "IDS", "draw whole clusters; firm+year if crossed, state/county if nested",
        variable=True, repeats=True, not_for=_NOT_PREDICTION, record=_name_of_labels)
    axis: Axis | dict[str, Axis] | None = _declare(
        readers.axis, "1", "where observations lie: 1, a dimension or both; x=1 for one input",
        choices=("0", "1", "columns", "both"), repeats=True, not_for=_NOT_PREDICTION)
    counts: Any = _declare(
        readers.names, "COLUMN", "this column or input counts the observations in each row",
        variable=True, not_for=_NOT_PREDICTION, record=_name_of_labels)
    population: Any = _declare(
        readers.population, "N", "the units were drawn without replacement from so many",
        variable=True, not_for=_NOT_PREDICTION, record=_population_as_kept)
    draw: Callable[..., Any] | None = _declare(
        readers.draw, "FUNCTION", "makes each run's data from the inputs and rng, in place of rows",
        variable=True, not_for=_NOT_PREDICTION, record=_name_of_labels)
    by_input: bool = _declare(
        bool, "", "also spend runs on splitting the variance by input",
        not_for=_NOT_STUDIES + _NOT_PREDICTION)
    check: bool = _declare(
        bool, "", "then make further runs, which test the interval's assumptions",
        not_for=_NOT_STUDIES + _NOT_PREDICTION)
    settings: dict[str, Any] = _declare(
        read_settings, "key=value", "a method's own setting", repeats=True)
    seed: int | None = _declare(
        readers.seed, "N", "fixes every run; without it one is drawn and shown")
    jobs: int = _declare(
        readers.jobs, "N", "worker processes; -1 for every core", short="-j")
    executor: Any = _declare(
        _as_given, "NAME", "a Dask Client or a concurrent.futures executor",
        variable=True, record=None)
    timeout: float | None = _declare(
        readers.timeout, "30s", "the longest time for one run, which is then made in a worker",
        not_for=_NOT_STUDIES)
    workdir: Path | None = _declare(
        readers.workdir, "DIR", "each run works in its own copy of this folder",
        record=_path_as_text)
    store: str | os.PathLike[str] | None = _declare(
        readers.store, "PATH", "keep each run on disk; the same cell later goes on from there",
        not_for=_NOT_STUDIES, record=_path_as_text)
    resume: Any = _declare(
        _as_given, "NAME", "go on from an earlier result",
        variable=True, not_for=_NOT_STUDIES, record=None)
    progress: bool = _declare(bool, "", "", record=None)
    # fmt: on

    function: str = OUTPUTS.function  # whose methods these are; a name, so that it can be pickled
    caller: Caller = Caller.PYTHON

    def __post_init__(self) -> None:
        """Refuse options that are sound alone but not together."""
        for name in set(self.method) - {"auto", "all"}:
            lookup(name, self.family)
        read_confidence(self.level, self.side, self.scale)
        Placement(self.jobs, self.executor, self.timeout)
        if self.paired and self.independent:
            raise UQError(
                f"{option('paired')} and {option('independent', True)} conflict. "
                "Inputs not paired are independent."
            )
        if self.ordered:
            self._check_series()
        if self.draw:
            self._check_draw()
        elif "variance_factor" in self.settings:
            raise UQError(
                f"{setting('variance_factor')} is for the runs of {option('draw')}. Add that, or "
                "drop the setting."
            )

    def _check_draw(self) -> None:
        given = [name for name in _OF_ROWS if getattr(self, name) is not None]
        given += [name for name in ("independent", "ordered", "check") if getattr(self, name)]
        if given:
            raise UQError(
                f"{option('draw')} makes each run's data, so no rows are drawn that "
                f"{option(given[0])} could apply to. Drop that, and allow for it in the function."
            )
        if self.noisy and self.settings.get("variance_factor", 1) < 1:
            raise UQError(
                f"A {setting('variance_factor')} below 1 would shrink a noisy model's noise too. "
                "Have the function shrink its own changes instead."
            )

    def _check_series(self) -> None:
        in_sequence = option("block") if self.block else option("ordered", True)
        for keyword, labels in [("strata", self.strata), ("cluster", self.cluster)]:
            if labels is not None:
                raise UQError(
                    f"{in_sequence} keeps rows in sequence and {option(keyword)} regroups them, so "
                    "the two cannot be combined. For several independent series, use "
                    f"{option('cluster')} alone."
                )
        if self.population is not None:
            raise UQError(
                f"{option('population')} is for units drawn at random, and {in_sequence} says that "
                "the rows are a series. Drop one."
            )
        if self.counts is not None:
            raise UQError(
                f"{option('counts')} treats the observations as independent, so it cannot be "
                f"combined with {in_sequence}. For a series of counts, drop {option('counts')}."
            )
        if BOTH in (self.axis.values() if isinstance(self.axis, dict) else [self.axis]):
            raise UQError(
                f"{option('axis', BOTH)} cannot be combined with {in_sequence}. Give the series "
                "itself as the input, and make the matrix from it in the model."
            )

    @property
    def family(self) -> Family:
        return FAMILIES[self.function]

    @property
    def confidence(self) -> Confidence:
        return Confidence(self.level, self.side, self.scale, self.bounds, self.joint)

    @property
    def placement(self) -> Placement:
        return Placement(self.jobs, self.executor, self.timeout)

    def in_process(self) -> Options:
        """The same options for a job that is itself the work of a worker."""
        return replace(self, jobs=1, executor=None, timeout=None)

    def changed(self, changes: Mapping[str, Any]) -> Options:
        """With other values for some options. Those that only the magics have are passed over."""
        known = changes.keys() & DECLARATIONS.keys()
        return replace(self, **{name: DECLARATIONS[name].read(changes[name]) for name in known})

    def recorded(self) -> dict[str, Any]:
        """What a result keeps of them."""
        kept = {
            name: declared.record(getattr(self, name))
            for name, declared in DECLARATIONS.items()
            if declared.record
        }
        return {**kept, "caller": self.caller.value}


DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["option"] for each in fields(Options) if each.metadata
}


def read_options(given: Mapping[str, Any], family: Family = OUTPUTS) -> Options:
    """Check a value for every option, and fill in those that others imply."""
    values = {name: declared.read(given[name]) for name, declared in DECLARATIONS.items()}
    if values["precision"] and given["budget"] is USUAL_BUDGET:
        values["budget"] = Budget(USUAL_CAP)
    if (values["reps"] or 1) > 1:
        values["noisy"] = True
    if values["block"]:
        values["ordered"] = True
    return Options(**values, function=family.function, caller=caller())


def taken_by(function: str) -> list[str]:
    """The options that a public function takes."""
    return [name for name, declared in DECLARATIONS.items() if function not in declared.not_for]
