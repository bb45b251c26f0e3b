"""A result as the views read it: some of its methods, and one output at a time.

Users select from a Dataset before they plot it, which can drop dimensions and variables. Views go
through a ``Reading``, so that this is dealt with once, and costly figures are worked out once.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from jupyter_uq.designs.grid import Grid
from jupyter_uq.designs.problem import Problem
from jupyter_uq.errors import Note, UQError, did_you_mean, listed
from jupyter_uq.intervals.confidence import Confidence
from jupyter_uq.intervals.samples import Interval
from jupyter_uq.intervals.table import METHODS
from jupyter_uq.planning.plan import read_methods
from jupyter_uq.results import curves
from jupyter_uq.results.advice import variance_array
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.dataset import from_dataset
from jupyter_uq.results.forecast import Forecast, forecast
from jupyter_uq.results.reanalysis import output_column, with_methods
from jupyter_uq.results.replay import one_output
from jupyter_uq.results.secondary import secondary
from jupyter_uq.results.spec import confidence_of, kind_of, notes_from_json
from jupyter_uq.results.variance import can_split
from jupyter_uq.spelling import option, speaking
from jupyter_uq.views import naming
from jupyter_uq.views.numbers import number

T = TypeVar("T")
PAGE = 20  # outputs in one forest plot or table, which then fits a screen
_MOST_UNLIKE = 1000  # times: a narrower interval would give the rest a tail of idle digits
_ROUNDING = 1e-15  # of a value: a few units in the last place of a float


class Row(NamedTuple):
    """One method's interval for one output, with the codes of the notes that doubt it."""

    method: str
    output: str
    estimate: float
    lower: float
    upper: float
    stderr: float
    runs: int
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, found: Interval, column: int, method: str, output: str) -> Row:
        """For an interval that is no part of the result, and so has no notes."""
        figures = (found.estimate, found.lower, found.upper, found.stderr, found.extras["used"])
        estimate, lower, upper, stderr, runs = (float(figure[column]) for figure in figures)
        return cls(method, output, estimate, lower, upper, stderr, int(runs), ())

    @property
    def defined(self) -> bool:
        return not (math.isnan(self.lower) or math.isnan(self.upper))

    @property
    def one_sided(self) -> bool:
        return math.isinf(self.lower) != math.isinf(self.upper)

    @property
    def margin(self) -> float:
        """Half the width, or the distance from the estimate to a one-sided bound."""
        if self.one_sided and math.isfinite(self.estimate):
            return min(abs(self.estimate - self.lower), abs(self.upper - self.estimate))
        return (self.upper - self.lower) / 2

    @property
    def flat(self) -> bool:
        """Whether the interval has no width but for rounding."""
        is_rounding = self.margin <= _ROUNDING * abs(self.estimate) < math.inf
        return is_rounding or "no-variation" in self.doubts

    @property
    def usable(self) -> bool:
        """Whether there is an interval to show. One of no width would claim certainty."""
        return self.defined and not self.flat

    @property
    def ends(self) -> tuple[float, float]:
        """Those to show; NaN where they would claim certainty."""
        return (self.lower, self.upper) if self.usable else (math.nan, math.nan)

    @property
    def points(self) -> list[float]:
        """The estimate and the ends, as far as they are finite."""
        return [x for x in (self.estimate, self.lower, self.upper) if math.isfinite(x)]

    @property
    def width(self) -> float:
        """The width, or the margin of a one-sided bound; NaN where it would claim certainty."""
        if not self.usable:
            return math.nan
        return self.margin if self.one_sided else 2 * self.margin

    def side_of(self, reference: float) -> str:
        """``above`` or ``below`` if the interval rules that value out, and else nothing.

        An end that is shown as the value does not. Nor does one that only stops short of zero
        because it was bent to keep its sign: 3.2 (0.1 to 12.9) would pass zero if it were even.
        """
        if reference == 0 and abs(self.estimate) < self.margin:
            return ""
        if number(reference, self.margin) in (number(end, self.margin) for end in self.ends):
            return ""
        if self.lower > reference:
            return "above"
        return "below" if self.upper < reference else ""


def shared_margin(rows: Sequence[Row]) -> float:
    """The margin that sets the digits of rows on one scale: the least that is no outlier."""
    margins = [row.margin for row in rows if row.usable and math.isfinite(row.margin)]
    return max(min(margins), max(margins) / _MOST_UNLIKE) if margins else math.nan


@dataclass(frozen=True)
class Reading:
    """A result or a coverage study, with the chosen methods and output. The first method leads."""

    dataset: xr.Dataset
    methods: tuple[str, ...]
    output: str
    name: str | None = None  # the result's variable, for an output with no short expression
    earlier: Reading | None = None  # as it stood before a button, and named for that
    spans: dict[Hashable, tuple[float, float]] | None = None  # a report's axes, to hold them still
    _cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, dataset: xr.Dataset, name: str | None = None) -> Reading:
        """Every method, and the first output that is not secondary."""
        kind_of(dataset.attrs)  # refuses a Dataset that is not ours
        methods, outputs = (_labels(dataset, axis) for axis in ("method", "output"))
        if not methods or not outputs:
            raise UQError("This selection has no method or no output left to show.")
        reading = cls(dataset, methods, outputs[0], name)
        return replace(reading, output=outputs[reading._is_secondary.argmin()])

    @property
    def _is_secondary(self) -> np.ndarray:
        if len(self.outputs) > 1:
            with suppress(UQError):  # a study, or a selection without its runs
                aside = self.cached("secondary", lambda: secondary(self.analysis))
                return np.array([label in aside for label in self.outputs])
        return np.zeros(len(self.outputs), dtype=bool)

    @cached_property
    def peers(self) -> np.ndarray:
        """A mask of the outputs to show with the chosen one: secondary ones only if it is one."""
        return ~self._is_secondary | self._is_secondary[self.column]

    def pick(self, method: str | Sequence[str] | None = None, output: object = None) -> Reading:
        """The same result with other methods or another output. None keeps the present choice."""
        known = self.all_methods
        methods = self.methods if method is None else tuple(read_methods(method))
        if methods == ("all",):
            methods = known
        for name in methods:
            if name not in known:
                advice = did_you_mean(name, known, f"It has {listed(known, 12)}.")
                raise UQError(f"This result has no method {name!r}. {advice}")
        if output is None:
            return replace(self, methods=methods)
        label = self.outputs[output_column(self.outputs, output)]
        return replace(self, methods=methods, output=label)

    @property
    def is_study(self) -> bool:
        return kind_of(self.dataset.attrs) == "coverage"

    @cached_property
    def all_methods(self) -> tuple[str, ...]:
        return _labels(self.dataset, "method")

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        return _labels(self.dataset, "output")

    @cached_property
    def column(self) -> int:
        return self.outputs.index(self.output)

    @cached_property
    def confidence(self) -> Confidence:
        return confidence_of(self.dataset.attrs)

    @property
    def width_name(self) -> str:
        return "width" if self.confidence.side == "both" else "margin"

    @property
    def expression(self) -> str:
        """What gave the outputs, as the user wrote it; empty if that is not known."""
        source = str(self.dataset.attrs.get("source", ""))
        return self.cached("expression", lambda: naming.expression(source, self.name))

    @property
    def label(self) -> str:
        """What to call the chosen output in a sentence or on an axis."""
        if "loss" in self.dataset.variables:
            return naming.of_loss(json.loads(self.dataset.attrs["options"]).get("loss"))
        is_position = self.output[:1] in "-0123456789(["
        if is_position:  # "2 = 0.5" would read as nonsense
            return naming.of_position(self.output, self.expression)
        if self.outputs == ("value",):
            return self.expression or self.output
        return self.output

    @property
    def curve(self) -> curves.Curve | None:
        """The outputs that form a curve with the chosen one, if any do."""
        column = self.column
        return self.cached(("curve", column), lambda: curves.curve(self.outputs, column))

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Worked out once for this dataset, whichever methods and output are picked."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    @property
    def analysis(self) -> Analysis:
        return self.cached("analysis", lambda: from_dataset(self.dataset))

    @property
    def problem(self) -> Problem:
        return self.analysis.spec.problem

    def grid(self, method: str) -> Grid:
        """The runs whose spread gives that method its width."""
        return self.analysis.spec.plan.methods[method][-1]

    def option(self, keyword: str, value: object = None) -> str:
        """Spelt as in the call that made the result: ``--joint`` or ``joint=True``."""
        with speaking(self.analysis.spec.caller):
            return option(keyword, value)

    @cached_property
    def notes(self) -> list[Note]:
        """Those about the chosen methods and any of the result's outputs."""
        return [
            note
            for note in notes_from_json(self.dataset.attrs["notes"])
            if (not note.methods or set(note.methods) & set(self.methods))
            and (not note.outputs or set(note.outputs) & set(self.outputs))
        ]

    @cached_property
    def warnings(self) -> list[Note]:
        return [note for note in self.notes if note.warning]

    def array(self, name: str, *dimensions: str) -> np.ndarray:
        """A variable over those dimensions, also where a selection has dropped some."""
        try:
            return self.dataset.variables[name].set_dims(dimensions).values
        except (KeyError, ValueError):
            raise UQError(f"This result has lost its {name}. Use the whole Dataset.") from None

    def by_method(self, name: str, *others: str) -> np.ndarray:
        """A variable for the chosen output, with the chosen methods on its first axis."""
        values = self.array(name, "method", "output", *others)[:, self.column]
        return values[[self.all_methods.index(method) for method in self.methods]]

    def by_output(self, name: str) -> np.ndarray:
        """A variable for the first method, over all the outputs."""
        return self.array(name, "method", "output")[self.all_methods.index(self.methods[0])]

    @cached_property
    def _figures(self) -> list[np.ndarray]:
        names = ("estimate", "lower", "upper", "stderr", "used")
        return [self.array(name, "method", "output") for name in names]

    def row(self, method: str, column: int) -> Row:
        """One method's interval for the output at that position."""
        output, place = self.outputs[column], self.all_methods.index(method)
        estimate, lower, upper, stderr, runs = (f[place, column].item() for f in self._figures)
        if self.confidence.bounds and not math.isnan(lower):  # a bound is no end of the interval
            lower = -math.inf if self.confidence.side == "upper" else lower
            upper = math.inf if self.confidence.side == "lower" else upper
        doubts = {n.code: None for n in self.warnings if n.concerns(method, output)}
        return Row(method, output, estimate, lower, upper, stderr, int(runs), tuple(doubts))

    @cached_property
    def rows(self) -> list[Row]:
        """The chosen output by each chosen method. The first is the headline."""
        return [self.row(method, self.column) for method in self.methods]

    def before(self, row: Row) -> Row:
        """The earlier answer for that row's output; one with no figures if there was none."""
        if self.earlier and row.output in self.earlier.outputs:
            return self.earlier.row(self.earlier.methods[0], self.earlier.outputs.index(row.output))
        return row._replace(estimate=math.nan, lower=math.nan, upper=math.nan)

    def variance(self) -> xr.DataArray:
        """The first method's variance by source, for the chosen output."""

        def make() -> xr.DataArray:
            analysis = one_output(self.analysis, self.column)
            return variance_array(with_methods(analysis, self.methods[0]))

        return self.cached(("variance", self.methods[0], self.column), make)

    def forecast(self) -> Forecast:
        """The first method's width at other budgets, for the chosen output."""
        method, column = self.methods[0], self.column
        return self.cached(
            ("forecast", method, column), lambda: forecast(self.analysis, method, column)
        )

    @property
    def has_sources(self) -> bool:
        """Whether the runs tell more than one source of variance apart."""
        spec = self.analysis.spec
        several = spec.problem.noisy or spec.plan.by_input or "variance_data" in self.dataset
        return bool(several or METHODS[self.methods[0]].replicates) and can_split(self.analysis)

    @cached_property
    def page(self) -> list[Row]:
        """The headline method's intervals for the page of outputs that holds the chosen one."""
        columns = np.flatnonzero(self.peers).tolist()
        start = max(0, min(columns.index(self.column) // PAGE * PAGE, len(columns) - PAGE))
        return [self.row(self.methods[0], column) for column in columns[start : start + PAGE]]


def _labels(dataset: xr.Dataset, axis: str) -> tuple[str, ...]:
    if axis not in dataset.variables:
        raise UQError(f"This result has lost its {axis} labels. Select without drop=True.")
    return tuple(map(str, np.ravel(dataset.variables[axis].values)))
