"""Lend the notebook's names to a run, and take back those that the run assigned.

Other code may use the namespace meanwhile: a thread, a widget's callback, a cell in a subshell. A
dict does not say who wrote to it, so a name counts as the run's if the run's code can assign it.
"""

from __future__ import annotations

import inspect
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from operator import is_
from typing import Any

from jupyter_uq.errors import UQError
from jupyter_uq.models.reach.bytecode import assigns_any_name, globals_assigned
from jupyter_uq.models.reach.walk import Reach
from jupyter_uq.shell import running_shell

_ABSENT = object()
_open_scopes: list[RunScope] = []


class RunScope:
    """The namespace of the cell that has this reach.

    Attributes
    ----------
    kept : set of str
        The names that other code assigned or deleted during a run.
    """

    def __init__(self, reach: Reach) -> None:
        self._space, self._thread = reach.home, threading.current_thread()
        codes = reach.codes + [f.__code__ for f in reach.functions if f.__globals__ is reach.home]
        self._assigned = set().union(*map(globals_assigned, codes))
        self._assigns_any = any(map(assigns_any_name, codes))
        self._runs_cells = "get_ipython" in reach.read
        # Each run reads what the first did. A function may be under a hook, and is left as found.
        self._read = {n: v for n, v in reach.variables.items() if not inspect.isroutine(v)}
        self._before: dict[str, Any] | None = None  # as the run under way found the namespace
        self._lent: dict[str, Any] = {}
        self._visitors = 0  # other cells and callbacks that are running
        self._was_visited = False
        self.kept: set[str] = set()

    def save(self) -> None:
        """The first step in setting up a run."""
        self._before, self._lent = self._space.copy(), dict(self._read)
        self._was_visited = self._visitors > 0
        self._space.update(self._read)

    def lend(self, name: str, value: Any) -> None:
        """Give a name that value until ``restore``, unless it has been assigned since ``save``."""
        if name not in self._lent or self._space.get(name) is self._lent[name]:
            self._lent[name] = self._space[name] = value

    def restore(self) -> None:
        if (before := self._before) is None:
            return
        for name in (*self._assigned, *self._lent):
            if name in self._assigned or self._space.get(name) is self._lent[name]:
                self._put(name, before)
        now = self._space.copy()
        if len(now) != len(before) or not all(map(is_, now.values(), before.values())):
            for name in {**now, **before}:
                if now.get(name, _ABSENT) is not before.get(name, _ABSENT):
                    self._settle(name, before)
        self._before, self._lent = None, {}

    def _settle(self, name: str, before: Mapping[str, Any]) -> None:
        """For a name that has changed, though no statement of the run assigns it."""
        is_pythons_own = re.fullmatch(r"__\w+__", str(name))
        if is_pythons_own or (self._assigns_any and not self._was_visited):
            self._put(name, before)
        else:
            self.kept.add(name)

    def _put(self, name: str, before: Mapping[str, Any]) -> None:
        if name in before:
            self._space[name] = before[name]
        else:
            self._space.pop(name, None)

    def _is_visitor(self) -> bool:
        """Whether the code that asks is not the job's. An event loop may run it inside a run."""
        is_nested = self._before is not None and not self._runs_cells
        return is_nested or threading.current_thread() is not self._thread

    def _count_visitor(self, change: int) -> None:
        if self._is_visitor():
            self._visitors, self._was_visited = max(0, self._visitors + change), True

    @contextmanager
    def lending(self) -> Iterator[None]:
        """Wraps a job, and meanwhile hears of every other cell and callback that IPython runs."""

        refuse_if_lent(self._space)
        self._thread = threading.current_thread()
        with ExitStack() as stack:
            _open_scopes.append(self)
            stack.callback(_open_scopes.remove, self)
            if shell := running_shell():
                for event, change in [("pre_execute", 1), ("post_execute", -1)]:
                    hear = partial(self._count_visitor, change)
                    shell.events.register(event, hear)
                    stack.callback(shell.events.unregister, event, hear)
            yield


def refuse_if_lent(space: Mapping[str, Any]) -> None:
    """A second job would take the first one's resample for the data, and put that back."""
    if any(scope._space is space and scope._is_visitor() for scope in list(_open_scopes)):
        raise UQError(
            "Another job is running in this notebook, whose variables hold its resamples. "
            "Run this cell again when that one has ended."
        )
