"""The cells that a kernel has run, in order, with how each one ended.

    s = x.std()
    1 / 0

This cell is logged as having stopped at line 2. IPython's own history has the cells from before
``%load_ext``, but lacks those run silently or without being stored, and says little of how they
ended. So from loading on we keep our own.
"""

from __future__ import annotations

import linecache
import re
import sys
import traceback
from dataclasses import dataclass, field
from functools import wraps
from types import FrameType
from typing import TYPE_CHECKING, Any

from jupyter_uq.history.scripts import Script, script_of_run, texts_of_exec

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
    # What each %run line or call of exec ran, as it was then. Empty before the extension loaded.
    scripts: dict[str, list[Script | None]] = field(default_factory=dict)
    was_watched: bool = True  # so a %run that is not among them was not reached
    script_failed: bool = False

    @property
    def hides_code(self) -> bool:
        """Whether it may have run statements that its source holds in strings, or not at all."""
        return "get_ipython" in self.source or bool(self.scripts)

    @property
    def title(self) -> str:
        return f"In[{self.count}]" if self.count else "an unnumbered cell"


class Log:
    """Listens to a shell. ``cells`` holds those that have ended, so never the running one.

    It is no AST transformer: once there is any, IPython walks every cell's tree recursively, which
    fails on a long expression.
    """

    def __init__(self, shell: InteractiveShell) -> None:
        self._shell = shell
        self.cells = _before_loading(shell)
        self._depth = 0  # %%capture and the like run a cell inside a cell
        self._running = ""
        self._earlier_error = _last_shown_error()  # before the running cell
        self._last_result = shell.last_execution_result
        self._scripts: dict[str, list[Script | None]] = {}  # of the running cell
        self._texts_at_start: dict[str, str] = {}
        shell.events.register("pre_run_cell", self._on_start)
        shell.events.register("post_execute", self._on_any_end)
        shell.events.register("post_run_cell", self._on_end)
        self._watch_scripts()

    @classmethod
    def of(cls, shell: InteractiveShell) -> Log:
        """The shell's one log, which goes on if the extension is reloaded."""
        for callback in shell.events.callbacks["post_run_cell"]:
            if isinstance(log := getattr(callback, "__self__", None), cls):
                return log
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
        running = Executed(source, stopped_at=lines[-1] if lines else 0, scripts=self._scripts)
        return [*self.cells, running]

    def _watch_scripts(self) -> None:
        """No event tells of a ``%run``, but IPython expands its line just before it starts."""
        expand = self._shell.var_expand

        @wraps(expand)
        def var_expand(cmd: str, depth: int = 0, *rest: Any, **keywords: Any) -> str:
            expanded: str = expand(cmd, depth + 1, *rest, **keywords)
            caller = sys._getframe(1)
            is_a_magic = caller.f_code.co_name == "run_line_magic"
            if is_a_magic and caller.f_locals.get("magic_name") == "run":
                self._scripts.setdefault(cmd, []).append(script_of_run(expanded))
            return expanded

        vars(self._shell)["var_expand"] = var_expand

    def _texts_of_exec(self, raw: str) -> dict[str, str]:
        if not re.search(r"\bexec\s*\(", raw):
            return {}
        try:
            source = self._shell.input_transformer_manager.transform_cell(raw)
        except SyntaxError:
            return {}
        return texts_of_exec(source, self._shell.user_ns)

    def _on_start(self, info: ExecutionInfo) -> None:
        self._depth += 1
        if self._depth == 1:
            self._running = info.raw_cell or ""
            self._earlier_error = _last_shown_error()
            self._texts_at_start = self._texts_of_exec(self._running)

    def _on_any_end(self) -> None:
        """A silent cell has only this event, which a widget's message has too."""
        result, previous = self._shell.last_execution_result, self._last_result
        self._last_result = result
        is_new = result is not previous and not self._depth
        if is_new and result and result.info and result.info.silent:
            self._record(result, result.info)

    def _on_end(self, result: ExecutionResult | None) -> None:
        if result and result.info and not result.info.raw_cell.strip():
            return  # an empty cell ends without having started
        if self._depth == 0:  # the cell that loaded the extension, which was listed as it ran
            if result and self.cells:
                self.cells[-1].stopped_at = _raising_line(result.error_in_exec)
                self.cells[-1].scripts, self._scripts = self._scripts, {}
            return
        self._depth -= 1
        if result and result.info and not self._depth:
            self._record(result, result.info)

    def _record(self, result: ExecutionResult, info: ExecutionInfo) -> None:
        raw, error, shown = info.raw_cell or "", result.error_in_exec, _last_shown_error()
        # %run, %%capture, and %%time in IPython 7, show an error and do not pass it on.
        swallowed = shown if shown is not self._earlier_error and shown is not error else None
        scripts, self._scripts, self._earlier_error = self._scripts, {}, shown
        texts_at_start, self._texts_at_start = self._texts_at_start, {}
        if result.error_before_exec or not raw.strip():
            return
        has_a_body = raw.lstrip().startswith("%%")
        stopped_at = _raising_line(error, has_a_body)
        if error is None and swallowed is not None and has_a_body:
            stopped_at = 1 + (_raising_line(swallowed) or 0)
        script_failed = swallowed is not None and bool(scripts)
        for call, text in (texts_at_start | self._texts_of_exec(raw)).items():
            if texts_at_start.get(call, text) == text:  # or else it changed, before or after
                scripts[call] = [(text,)]
        self.cells.append(
            Executed(
                getattr(info, "transformed_cell", None) or self._shell.transform_cell(raw),
                result.execution_count if info.store_history else None,
                blank_lines_above(raw),
                getattr(info, "cell_id", None),
                stopped_at,
                shown=None if result.result is None else id(result.result),
                scripts=scripts,
                script_failed=script_failed,
            )
        )


def _last_shown_error() -> BaseException | None:
    return getattr(sys, "last_value", None)


def blank_lines_above(raw: str) -> int:
    return raw[: len(raw) - len(raw.lstrip())].count("\n")


def _is_top_level(frame: FrameType) -> bool:
    return frame.f_code.co_name.startswith(("<module>", "<cell line"))  # the latter in IPython 7


def _raising_line(error: BaseException | None, has_a_body: bool = False) -> int | None:
    """The cell's line that raised, which under ``%%time`` or ``%%prun`` is one of the body."""
    if error is None:
        return None
    line = 0
    for frame, number in traceback.walk_tb(error.__traceback__):
        if not _is_top_level(frame):
            continue
        if not line:
            line = number or 0
        elif has_a_body and frame.f_code.co_filename.startswith(("<timed", "<string>")):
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
            blank_lines_above(raw),
            stopped_at=_line_in(errors[count]) if errors and count in errors else None,
            ending_known=errors is not None,
            was_watched=False,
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
            placed.append(((count, 0), Executed(source, ending_known=False, was_watched=False)))
    return [cell for _, cell in sorted(placed, key=lambda item: item[0])]
