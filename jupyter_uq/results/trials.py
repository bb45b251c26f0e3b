"""What the trials of a coverage study gave, before it becomes a Dataset."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    """One method on one budget. Every trial gives each case an interval."""

    method: str
    budget: int


@dataclass
class TrialOutcome:
    """What one trial gave."""

    ends: np.ndarray = field(default_factory=lambda: np.empty(0))  # (3, case, output)
    truth: np.ndarray = field(default_factory=lambda: np.empty(0))
    labels: tuple[str, ...] = ()
    by_position: bool = False  # the truth took its labels from this trial's outputs
    error: str = ""  # of the whole trial
    details: str = ""  # that error's traceback
    failures: dict[str, str] = field(default_factory=dict)  # an error for each method that met one
    drew: bool = False  # the model was seen to use random numbers
    drew_shared: bool = False  # from a stream that all threads of a process have in common


class TrialTable:
    """The trials' outcomes, lined up by the first trial's outputs.

    Attributes
    ----------
    cases : mapping of Case to int
        Each one's runs in a trial.
    errors : list of str
        Why each trial is void; empty for a sound one.
    ends : numpy.ndarray
        Estimate, lower and upper, by (case, output, trial).
    truth : numpy.ndarray
        By (output, trial).
    """

    def __init__(self, cases: Mapping[Case, int], outcomes: Sequence[TrialOutcome]) -> None:
        self.cases, self.outcomes, self.labels = cases, outcomes, outcomes[0].labels
        self.methods = list(dict.fromkeys(case.method for case in cases))
        self.errors = [self._error(outcome) for outcome in outcomes]
        self.truth = np.full((len(self.labels), len(outcomes)), np.nan)
        self.ends = np.full((3, len(cases), *self.truth.shape), np.nan)
        for trial, outcome in enumerate(outcomes):
            if not self.errors[trial]:
                self.ends[..., trial] = aligned(outcome.ends, outcome.labels, self.labels)
                self.truth[:, trial] = aligned(outcome.truth, outcome.labels, self.labels)

    def _error(self, outcome: TrialOutcome) -> str:
        if outcome.by_position and not outcome.error and outcome.labels != self.labels:
            return "its outputs have other labels than the first trial's, so truth must be a dict"
        return outcome.error


def aligned(values: np.ndarray, labels: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """The last axis in the order wanted, with NaN for labels that it lacks."""
    if labels == wanted:
        return values
    place = {label: column for column, label in enumerate(labels)}
    columns = np.array([place.get(label, -1) for label in wanted])
    return np.where(columns < 0, np.nan, values[..., columns])
