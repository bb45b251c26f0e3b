"""The cells that a kernel has run, in order, with how each one ended.

IPython's own history has the cells from before ``%load_ext``, but lacks those run silently or
without being stored, and says little of how they ended. So from loading on we keep our own.
"""

from __future__ import annotations

import ast
import linecache
import re
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from IPython.core.interactiveshell import ExecutionInfo, ExecutionResult, InteractiveShell

_COLOUR = re.compile(r"\x1b\[[\d;]*m")


@dataclass(eq=False)
class Executed:
    """One execution of a cell."""

    source: str  # as Python: magics have become calls
    count: int | None = None  # the number in In[...], if it was given one
    blank_lines: int = 0  # above the code; IPython drops them, but the user counts them
    identity: str | None = None  # the front end's id for the cell, which outlasts an edit
    stopped_at: int | None = None  # the line that raised; 0 if no line ran
    ending_known: bool = True
    shown: int | None = None  # the id of the value that it displayed

    @property
    def title(self) -> str:
        return f"In[{self.count}]" if self.count else "an unnumbered cell"


class Log:
    """Listens to a shell. ``cells`` holds those that have ended, so never the running one."""

    def __init__(self, shell: InteractiveShell) -> None:
        self._shell = shell
        self.cells = _before_loading(shell)
        self._depth = 0  # %%capture and the like run a cell inside a cell
        self._running = ""
        self._earlier_error = 0  # the id of the last that was shown before the running cell
        self._silent = False
        shell.events.register("pre_execute", self._on_any_start)
        shell.events.register("pre_run_cell", self._on_start)
        shell.events.register("post_execute", self._on_any_end)
        shell.events.register("post_run_cell", self._on_end)
        shell.ast_transformers.append(self)  # type: ignore[arg-type]

    @classmethod
    def of(cls, shell: InteractiveShell) -> Log:
        """The shell's one log, which goes on if the extension is reloaded."""
        for transformer in shell.ast_transformers:
            if isinstance(transformer, cls):
                return transformer
        return cls(shell)

    def so_far(self) -> list[Executed]:
        """With the running cell up to its present line, if it calls a magic from Python code."""
        if not self._depth or self._running.lstrip().startswith("%%"):
            return self.cells
        space = self._shell.user_ns
        lines = [
            line
            for frame, line in traceback.walk_stack(None)
            if frame.f_globals is space and _is_top_level(frame)
        ]
        source = self._shell.transform_cell(self._running)
        return [*self.cells, Executed(source, stopped_at=lines[-1] if lines else 0)]

    def _on_any_start(self) -> None:
        self._silent = self._depth == 0  # until _on_start says otherwise

    def _on_start(self, info: ExecutionInfo) -> None:
        self._silent = False
        self._depth += 1
        if self._depth == 1:
            self._running = info.raw_cell or ""
            self._earlier_error = id(getattr(sys, "last_value", None))

    def _on_any_end(self) -> None:
        self._silent = False

    def visit(self, tree: ast.AST) -> ast.AST:
        """No event carries the code of a silent cell, but it passes through here, unchanged."""
        if self._silent:
            self._silent = False
            with suppress(Exception):  # a transformer that raises is unregistered
                self.cells.append(Executed(ast.unparse(tree), ending_known=False))
        return tree

    def _on_end(self, result: ExecutionResult | None) -> None:
        info = result.info if result else None
        if info and not info.raw_cell.strip():
            return  # an empty cell ends without having started
        if self._depth == 0:  # the cell that loaded the extension, which was listed as it ran
            if result and self.cells:
                self.cells[-1].stopped_at = _raising_line(result.error_in_exec)
            return
        self._depth -= 1
        if not (result and info) or result.error_before_exec:
            return
        stopped_at = _raising_line(result.error_in_exec)
        if self._depth:
            return
        # %%capture, and %%time in IPython 7, show an error in their body and do not pass it on.
        shown_error = getattr(sys, "last_value", None)
        is_new = shown_error is not None and id(shown_error) != self._earlier_error
        if stopped_at is None and is_new and self._running.lstrip().startswith("%%"):
            stopped_at = 1 + (_raising_line(shown_error) or 0)
        source = getattr(info, "transformed_cell", None)
        self.cells.append(
            Executed(
                source or self._shell.transform_cell(info.raw_cell),
                result.execution_count if info.store_history else None,
                _blank_lines(info.raw_cell),
                getattr(info, "cell_id", None),
                stopped_at,
                shown=None if result.result is None else id(result.result),
            )
        )


def _blank_lines(raw: str) -> int:
    return raw[: len(raw) - len(raw.lstrip())].count("\n")


def _is_top_level(frame: FrameType) -> bool:
    return frame.f_code.co_name.startswith(("<module>", "<cell line"))  # the latter in IPython 7


def _raising_line(error: BaseException | None) -> int | None:
    """The line of the innermost code that ran as a cell, which is the body under ``%%time``."""
    if error is None:
        return None
    line = 0
    for frame, number in traceback.walk_tb(error.__traceback__):
        if not _is_top_level(frame):
            continue
        if not line:
            line = number or 0
        elif frame.f_code.co_filename.startswith("<timed"):
            return line + (number or 0)
    return line


def _stored(shell: InteractiveShell) -> list[Executed]:
    """IPython keeps these in memory even if its database is off. The last one is running."""
    history: Any = shell.history_manager
    if history is None:
        return []
    errors = getattr(history, "exceptions", None)  # from IPython 9.1
    return [
        Executed(
            source,
            count,
            _blank_lines(raw),
            stopped_at=_line_in(errors[count]) if errors and count in errors else None,
            ending_known=errors is not None,
            shown=id(history.output_hist[count]) if count in history.output_hist else None,
        )
        for count, (source, raw) in enumerate(
            zip(history.input_hist_parsed, history.input_hist_raw, strict=False)
        )
        if source
    ]


def _line_in(error: dict[str, Any]) -> int:
    """The line that raised, from the traceback as it was printed."""
    text = _COLOUR.sub("", "\n".join(error.get("traceback") or ()))
    lines = re.search(r"Cell In\s*\[\d+\], line (\d+)", text)
    if lines is None:
        return 0
    timed = re.search(r"<timed \w+>:(\d+)", text)
    return int(lines[1]) + (int(timed[1]) if timed else 0)


def _before_loading(shell: InteractiveShell) -> list[Executed]:
    """The stored cells, and in their places those that IPython only kept for tracebacks.

    One of the latter that ran twice is there only once.
    """
    stored = _stored(shell)
    known = {cell.source.strip() for cell in stored}
    wrapped = "\n".join(cell.source for cell in stored if "run_cell_magic" in cell.source)
    number_of = getattr(shell.compile, "format_code_name", lambda name: None)  # from IPython 8
    placed = [((cell.count or 0, 1), cell) for cell in stored]
    for name, entry in list(linecache.cache.items()):
        if len(entry) != 4 or not (label := number_of(name)):
            continue
        source = "".join(entry[2]).strip()
        is_a_body = repr(source.rpartition("\n")[2])[1:-1] in wrapped  # of %%capture, say
        if source not in known and not is_a_body:
            count = int(re.sub(r"\D", "", label[1]) or 0)  # of the next stored cell
            placed.append(((count, 0), Executed(source, ending_known=False)))
    return [cell for _, cell in sorted(placed, key=lambda item: item[0])]
