"""Statements of earlier cells that each run repeats, and the check that they were the right ones.

They are chosen by reading the history, which can be wrong: a change may be hidden in a library, or
a cell edited since. So the run on the full data must rebuild what the notebook holds.
"""

from __future__ import annotations

import types
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jupyter_uq.models.outputs import UnusableOutput
from jupyter_uq.models.sketch import Sketch, differs
from jupyter_uq.models.steps import Step
from jupyter_uq.tracebacks import describe

Execute = Callable[[types.CodeType], Any]


class Repeated(NamedTuple):
    """One statement. Those with no place only keep names right, and are not shown."""

    code: types.CodeType
    step: Step
    text: str
    place: str = ""
    purpose: str = ""  # the variable that it helps to rebuild


class Expected(NamedTuple):
    """What the notebook holds under a name that the statements rebuild."""

    name: str
    value: Sketch  # of the parts that the cell reads; empty if none of them can be compared
    statements: frozenset[int]  # the positions of those that it depends on
    place: str


class NotRebuilt(UnusableOutput):
    """Like an unusable output, this ends the job with its own words, also from a worker."""

    def __init__(self, name: str, what_happened: str) -> None:
        super().__init__(
            f"on the full data, --upstream does not rebuild {name} as the notebook holds it: "
            f"{what_happened}. If cells were edited or run out of order, restart the kernel and "
            "run them all. If the data were changed in place after that line, keep the first "
            f"version under a name of its own and resample that. Or compute {name} in this cell, "
            f"or keep its value with --fixed {name}"
        )


class Upstream(NamedTuple):
    """What ``--upstream`` adds to the start of a cell."""

    statements: tuple[Repeated, ...] = ()
    expected: tuple[Expected, ...] = ()
    rebuilt: frozenset[str] = frozenset()

    @property
    def shown(self) -> list[Repeated]:
        return [statement for statement in self.statements if statement.place]

    @property
    def unchecked(self) -> list[str]:
        """The rebuilt variables in which nothing can be compared with what the notebook holds."""
        return [each.name for each in self.expected if not each.value]

    def repeat(self, execute: Execute) -> None:
        for statement in self.statements:
            execute(statement.code)

    def repeat_and_check(
        self, execute: Execute, space: Mapping[str, Any], draws: Callable[[], object]
    ) -> None:
        """Repeat them on the full data.

        ``draws`` changes whenever random numbers are drawn. A value that depends on any cannot
        come out as it did in the notebook, and is excused.
        """
        drew: set[int] = set()
        for position, statement in enumerate(self.statements):
            before = draws()
            try:
                execute(statement.code)
            except Exception as error:
                failure = f"repeating {statement.place} raised {describe(error)}"
                raise NotRebuilt(statement.purpose, failure) from error
            if draws() != before:
                drew.add(position)
        for name, value, statements, place in self.expected:
            if value and drew.isdisjoint(statements) and differs(space.get(name), value):
                raise NotRebuilt(name, f"repeating {place} gives another value")


NO_UPSTREAM = Upstream()
