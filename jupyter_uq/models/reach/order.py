"""Which of a model's functions may have run by a given point of its cell.

Reaching a class reaches all its methods, but a method runs only once some code has named it. That
tells a value which the cell depends on from one that an earlier execution merely left behind. It
is a guess from names, since a library may call a method that the user never names. So it only
decides what a store compares and what is remarked on, never what is isolated.
"""

from __future__ import annotations

import dis
import inspect
import types
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from jupyter_uq.models.reach.bytecode import (
    globals_read,
    instructions,
    names_used,
    opening_call,
    reads_global,
)
from jupyter_uq.models.reach.walk import Reach

_CONSTRUCTORS = ("__new__", "__init__", "__post_init__")
_FITS = ("fit", "fit_transform", "fit_predict")


class _Function(NamedTuple):
    code: types.CodeType
    triggers: frozenset[str] | None  # it may run once one of these is named; None for at once


def _triggers(code: types.CodeType, reach: Reach, holder: str = "") -> frozenset[str] | None:
    owner, name = ["<locals>", *code.co_qualname.split(".")][-2:]
    if name.startswith("<"):  # a lambda or a comprehension
        return None
    if owner == "<locals>":
        return frozenset({name, holder})
    if name in _CONSTRUCTORS:
        heirs = [kind for kind in reach.classes if owner in [b.__name__ for b in kind.__mro__]]
        return frozenset({owner, holder, name, *(kind.__name__ for kind in heirs)})
    return None if name.startswith("__") else frozenset({name})


def _unfolded(steps: Sequence[dis.Instruction]) -> Iterator[dis.Instruction]:
    """The instructions, with those of each class body, which is run where it stands."""
    for step in steps:
        yield step
        if _defines(step) and not _is_function(step.argval):
            yield from _unfolded(instructions(step.argval))


def _defines(step: dis.Instruction) -> bool:
    return isinstance(step.argval, types.CodeType)


def _is_function(code: types.CodeType) -> bool:
    return bool(code.co_flags & inspect.CO_OPTIMIZED)


def _steps(reach: Reach) -> list[dis.Instruction]:
    return list(_unfolded([step for code in reach.codes for step in instructions(code)]))


def _running(reach: Reach, steps: Sequence[dis.Instruction], whole: bool) -> list[types.CodeType]:
    """The functions that those steps may run. ``whole`` says that they are all of the cell's."""
    waiting = [
        _Function(f.__code__, _triggers(f.__code__, reach, reach.holders[id(f)]))
        for f in reach.functions
    ]
    named = set()
    for step in steps:
        if _defines(step) and _is_function(step.argval):
            waiting.append(_Function(step.argval, _triggers(step.argval, reach)))
        elif step.opcode in dis.hasname and not step.opname.startswith("STORE"):
            named.add(step.argval)

    def may_run(function: _Function) -> bool:
        # A simulation's process starts with the clock, after the cell has set everything up.
        if function.code.co_flags & inspect.CO_GENERATOR and "process" in named and not whole:
            return function.triggers is None
        return function.triggers is None or not function.triggers.isdisjoint(named)

    running: list[types.CodeType] = []
    while due := [function for function in waiting if may_run(function)]:
        waiting = [function for function in waiting if not may_run(function)]
        running += [function.code for function in due]
        named |= names_used(function.code for function in due)
    return running


def code_that_runs(reach: Reach) -> list[types.CodeType]:
    """The cell's own code, and the functions that it leads to by name."""
    return [*reach.codes, *_running(reach, _steps(reach), whole=True)]


def _leftovers(reach: Reach) -> set[str]:
    """Variables that the cell is sure to replace before any code that reads them has run."""
    if reach.bound.isdisjoint(reach.variables):
        return set()
    steps, found = _steps(reach), set()
    stored_at = {
        step.argval: place
        for place, step in enumerate(steps)
        if step.opname in ("STORE_NAME", "STORE_GLOBAL")
    }
    for name in (reach.variables.keys() & reach.bound & stored_at.keys()) - reach.mentioned:
        before = steps[: stored_at[name]]
        read = {step.argval for step in before if reads_global(step)}
        read.update(*map(globals_read, _running(reach, before, whole=False)))
        if name not in read:
            found.add(name)
    return found


def less_leftovers(walk: Callable[[Collection[str]], Reach]) -> Reach:
    """A cell's reach. ``walk`` makes one that does not go into the variables it is given."""
    reach = walk(())
    if names := _leftovers(reach):
        reach = walk(names)
        reach.leftovers = {name: reach.home[name] for name in names}
    return reach


def is_fitted_first(reach: Reach, name: str) -> bool:
    """Whether the cell fits this estimator before it has any other use for it."""
    steps = _steps(reach)
    uses = [at for at, step in enumerate(steps) if reads_global(step) and step.argval == name]
    if uses:
        own = next(code for code in reach.codes if name in globals_read(code))
        users = [own, *_running(reach, steps[: uses[0]], whole=False)]
    else:
        users = _running(reach, steps, whole=True)
    calls = [opening_call(code, name) for code in users if name in globals_read(code)]
    return bool(calls) and all(call in _FITS for call in calls)
