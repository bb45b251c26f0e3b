"""Common random numbers for the scenarios of a cell that has no data.

The scenarios are the entries of the dict that the cell ends in. Each starts from the place in every
stream at which the first started. That changes no entry's own distribution, and makes their
differences far more precise.
"""

from __future__ import annotations

import ast
import copy
import random
from collections.abc import Callable, Iterable
from typing import Any

from jupyter_uq.models import streams

HOOK = "__uq_scenario__"


def mark_scenarios(output: ast.expr) -> bool:
    """Have each entry call the hook first, and say whether there are any."""
    if any(isinstance(node, ast.NamedExpr) for node in ast.walk(output)):
        return False  # one entry may then rest on another's draws
    match output:
        case ast.Dict(values=values):
            output.values = list(map(_marked, values))
        case ast.DictComp(value=value):
            output.value = _marked(value)
        case ast.Call(ast.Attribute(attr="Series" | "DataFrame"), [entries]):
            return mark_scenarios(entries)
        case _:
            return False
    return True


def _marked(value: ast.expr) -> ast.expr:
    """``hook() or value``."""
    call = ast.Call(ast.Name(HOOK, ast.Load()), [], [])
    return ast.fix_missing_locations(ast.copy_location(ast.BoolOp(ast.Or(), [call, value]), value))


class Rewind:
    """The hook of one run. ``find`` gives the generators that exist when the first entry starts."""

    def __init__(self, find: Callable[[], Iterable[Any]]) -> None:
        self._find = find
        self._states: list[tuple[Any, Any]] = []

    def __call__(self) -> None:
        if not self._states:
            held = [getattr(each, "bit_generator", each) for each in self._find()]
            self._states = [
                (each, copy.deepcopy(streams.state_of(each)))
                for each in (*held, *streams.GLOBAL_GENERATORS)
                if streams.is_generator(type(each)) and not isinstance(each, random.SystemRandom)
            ]
        for generator, state in self._states:
            streams.set_state(generator, copy.deepcopy(state))
