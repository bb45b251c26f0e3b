"""What is kept of one run."""

from __future__ import annotations

import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Any

PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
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


def plain_text(text: str, most: int | None = None) -> str:
    """Text that any file format can hold."""
    text = text.encode(errors="backslashreplace").decode().replace("\0", "\\0")
    return text if most is None or len(text) <= most else text[: most - 1] + "…"


def describe(error: BaseException) -> str:
    """An exception on one line."""
    try:
        message = " ".join(str(error).split())
    except Exception:
        message = ""
    return plain_text(f"{type(error).__name__}: {message}".removesuffix(": "), 300)


def users_frames(error: BaseException) -> TracebackType | None:
    """The traceback from the first frame after this package hands over to the model."""
    frame, entered = error.__traceback__, False
    while frame is not None:
        ours = frame.tb_frame.f_code.co_filename.startswith(PACKAGE)
        if entered and not ours:
            return frame
        frame, entered = frame.tb_next, entered or ours
    return None


def traceback_text(error: BaseException) -> str:
    return "".join(traceback.format_exception(type(error), error, users_frames(error)))
