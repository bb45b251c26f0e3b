"""What is kept of one run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

LOST = "Lost: "  # starts the error of a run whose worker died or ran out of time
UNUSABLE = "Unusable output: "
NOT_FINITE = "The output is NaN or infinite"


@dataclass(slots=True)
class Record:
    labels: tuple[str, ...] = ()
    values: Any = ()  # a float for each label
    seconds: float = 0.0
    error: str = ""
    drew: bool = False  # it was seen to use random numbers
    warnings: int = 0
    warning: str = ""  # the first one's text

    # These last only until the job has seen them.
    drew_shared: bool = False  # from a stream that all threads of a process have in common
    shown: Any = None  # its prints and plots, if they were kept for showing
    details: str = ""  # its traceback, from a worker
    exception: BaseException | None = None
