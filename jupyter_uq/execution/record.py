"""What is kept of one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np


class Finding(NamedTuple):
    """Something seen of the runs that deserves a note. The table of messages has the words."""

    entry: str  # its key in that table
    facts: Mapping[str, Any]  # for the entry's templates


class Failure(Enum):
    """How a run failed. A result and a store keep that as a tag at the start of its error."""

    LOST = "Lost: "  # its worker died or ran out of time
    UNUSABLE = "Unusable output: "
    NOT_FINITE = "The output is NaN or infinite"  # earlier releases also failed infinite outputs
    RAISED = ""

    def error(self, details: str = "") -> str:
        """The text to keep."""
        return self.value + details


def failure_of(error: str) -> Failure:
    """The kind of a failed run's error."""
    return next(kind for kind in Failure if error.startswith(kind.value))


@dataclass(slots=True)
class Record:
    """One run's outputs or error, and what was seen while it ran."""

    labels: tuple[str, ...] = ()
    values: Sequence[float] | np.ndarray = ()  # a float for each label
    seconds: float = 0.0
    error: str = ""
    drew: bool = False  # it was seen to use random numbers
    warnings: int = 0
    warning: str = ""  # the first one's text

    # These last only until the job has seen them.
    drew_shared: bool = False  # from a stream that all threads of a process have in common
    findings: tuple[Finding, ...] | None = None  # about the model, if the run was inspected
    shown: Any = None  # its prints and plots, if they were kept for showing
    details: str = ""  # its traceback, from a worker
    folder: str = ""  # its copy of the workdir, if it failed
    fatal: str = ""  # why it was not made, and no other can be
    exception: BaseException | None = None
