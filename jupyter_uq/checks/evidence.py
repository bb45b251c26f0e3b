"""All that a check may look at. Each part is computed only if a check asks for it, and once."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from jupyter_uq.checks.columns.keys import KeyedSample
from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.checks.offering import Refusal, refusal_of_plan
from jupyter_uq.checks.rows.first_runs import FirstRuns
from jupyter_uq.data.bundle import Bundle
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.data.sample import Column
from jupyter_uq.designs.grid import Key
from jupyter_uq.execution.record import Record
from jupyter_uq.models.base import Model
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.spec import Spec
from jupyter_uq.results.trials import TrialTable

if TYPE_CHECKING:
    from jupyter_uq.history.of_cell import History, NotebookCell

T = TypeVar("T")


def _given(part: T | None) -> T:
    assert part is not None, "this part of the evidence is not known at the check's stage"
    return part


class Evidence:
    """``registry.Stage`` says which parts are there at each stage."""

    def __init__(
        self,
        spec: Spec | None = None,
        inputs: Inputs | None = None,
        model: Model | None = None,
        records: Mapping[Key, Record] | None = None,
        analysis: Analysis | None = None,
        trials: TrialTable | None = None,
        is_noisy: bool = False,
        refusal: Refusal | None = None,
    ) -> None:
        self._spec, self._inputs, self._model = spec, inputs, model
        self._records, self._analysis = records or {}, analysis
        self._trials, self.is_noisy = trials, is_noisy  # as the user declared a study's model
        self._refusal = refusal
        self._unread: dict[str, set[str]] = {}  # columns, by input
        self.has_data = inputs is not None  # a coverage study draws them anew for each trial
        self.has_cell = model is not None and model.cell is not None

    @property
    def has_outputs(self) -> bool:
        return not all(record.error for record in self._records.values())

    @property
    def spec(self) -> Spec:
        """What was asked, and the plan. Its ``findings`` are the notes of earlier stages."""
        return _given(self._spec)

    @property
    def inputs(self) -> Inputs:
        return _given(self._inputs)

    @cached_property
    def bundles(self) -> list[Bundle]:
        """The inputs whose rows are resampled. With counts, every run gets every row."""
        inputs = self.inputs
        return [each for each in inputs.bundles if not inputs.group_of(each).counted]

    @cached_property
    def samples(self) -> list[KeyedSample]:
        """The columns of each of those bundles, at most 60, on a random sample of many rows."""
        return [KeyedSample(bundle) for bundle in self.bundles]

    @cached_property
    def code(self) -> ModelCode:
        """The names and strings in the model's code, and so the columns that it may read."""
        return ModelCode(self._model)

    def reads(self, column: Column) -> bool:
        """Whether the model may read that column. Where that is not known, it may."""
        if column.input not in self._unread:
            table = self.inputs.containers[column.input]
            self._unread[column.input] = self.code.unread(column.input, table)
        return column.name not in self._unread[column.input]

    def refusal(self, options: Mapping[str, Any]) -> str:
        """Why the job would be refused with these options changed; empty if it would not be."""
        if self._refusal:
            return self._refusal(options)
        return refusal_of_plan(self._spec, options) if self._spec else ""

    @cached_property
    def first_runs(self) -> FirstRuns:
        """The first runs, beside the rows that each was given."""
        return FirstRuns(self, self._records)

    @property
    def analysis(self) -> Analysis:
        """Every run, and each method's interval."""
        return _given(self._analysis)

    @property
    def trials(self) -> TrialTable:
        """What came of a coverage study."""
        return _given(self._trials)

    @property
    def cell(self) -> NotebookCell:
        """The magic's cell, with what it reaches and how that is kept safe."""
        return _given(_given(self._model).cell)

    @property
    def history(self) -> History:
        """What the notebook's earlier statements mean for the cell."""
        return self.cell.history
