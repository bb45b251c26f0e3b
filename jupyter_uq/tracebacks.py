"""A model's exceptions as text that can be stored and shown, without this package's frames."""

from __future__ import annotations

import os
import re
import traceback
from pathlib import Path
from types import TracebackType
from typing import NamedTuple

PACKAGE = f"{Path(__file__).parent}{os.sep}"
_LONGEST = 8000  # characters of a traceback that are kept
_LONGEST_LINE = 300  # characters of an error, which a result keeps for every run that failed
_FRAMES_COMPARED = 20  # the innermost, which say where it failed


class Traceback(NamedTuple):
    """That of the first run to fail in one way. Results and stores save these fields by name."""

    design: str
    draw: int
    rep: int
    kind: str  # the type of the exception and the lines that led to it
    text: str

    @classmethod
    def of(cls, run: tuple[str, int, int], error: str, text: str) -> Traceback:
        """Messages vary with the data, and a cell's file name with the kernel: neither counts."""
        lines = re.findall(r'^ *(?:\| +)?File ".*", line (\d+, in .*)$', text, re.MULTILINE)
        kind = "; ".join([error.partition(":")[0], *list(dict.fromkeys(lines))[-_FRAMES_COMPARED:]])
        if len(text) > _LONGEST:
            text = f"{text[: _LONGEST // 2]}\n...\n{text[-_LONGEST // 2 :]}"
        return cls(*run, plain_text(kind), plain_text(text))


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
    return plain_text(f"{type(error).__name__}: {message}".removesuffix(": "), _LONGEST_LINE)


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
