"""What a piece of code does with names, read from its instructions.

Bytecode is all there is of a function whose source is gone, and it already knows which names are
local. Opcodes change with each Python, so few are named here: that a variable is the one being
called is told by the two instructions starting at one place in the source.
"""

from __future__ import annotations

import dis
import types
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
# Through these builtins, code can assign a name that it does not spell out.
_WAYS_INTO_THE_NAMESPACE = frozenset({"exec", "eval", "globals", "vars", "locals", "get_ipython"})


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code, and that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


@lru_cache(maxsize=1024)
def instructions(code: types.CodeType) -> tuple[dis.Instruction, ...]:
    """Those of the code itself, less the prefixes that would stand between two neighbours."""
    return tuple(each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")


def is_call(instruction: dis.Instruction) -> bool:
    return instruction.opname in _CALLS


def reads_global(instruction: dis.Instruction) -> bool:
    return instruction.opname in _GLOBAL_LOADS


@lru_cache(maxsize=4096)
def globals_read(code: types.CodeType) -> frozenset[str]:
    """The globals that the code or any inside it may read."""
    return frozenset(
        instruction.argval
        for inner in nested_code(code)
        for instruction in instructions(inner)
        if reads_global(instruction)
    )


def globals_assigned(code: types.CodeType) -> set[str]:
    """``a`` in ``a = 1`` or ``del a``, at the top of a cell or after ``global a``."""
    return {
        instruction.argval
        for inner in nested_code(code)
        for instruction in instructions(inner)
        if instruction.opname in ("STORE_GLOBAL", "DELETE_GLOBAL")
        or (inner is code and instruction.opname in ("STORE_NAME", "DELETE_NAME"))
    }


def assigns_any_name(code: types.CodeType) -> bool:
    """Whether it has ``globals()[name] = 1``, ``exec``, a magic or ``from math import *``."""
    imports_all = ("*",) in code.co_consts
    return imports_all or not _WAYS_INTO_THE_NAMESPACE.isdisjoint(globals_read(code))


def names_used(codes: Iterable[types.CodeType]) -> set[str]:
    """Every global and every attribute that the codes name."""
    return {name for code in codes for inner in nested_code(code) for name in inner.co_names}


def attributes_set(code: types.CodeType) -> set[str]:
    """The attributes that the code assigns, of any object."""
    return {each.argval for each in instructions(code) if each.opname == "STORE_ATTR"}


@lru_cache(maxsize=4096)
def opening_imports(code: types.CodeType) -> tuple[str, ...]:
    """The modules that a function imports before it can branch."""
    names = []
    for instruction in instructions(code):
        if instruction.opcode in dis.hasjrel:
            break
        if instruction.opname == "IMPORT_NAME":
            names.append(instruction.argval)
    return tuple(names)


def _start(instruction: dis.Instruction) -> tuple[int, int]:
    place = instruction.positions or dis.Positions()
    return place.lineno or 0, place.col_offset or 0


def globals_handed_over(code: types.CodeType) -> set[str]:
    """``f`` in ``minimize(f, 0)``, but not in ``f(0)`` or ``f.calls``."""
    names = set()
    for inner in map(instructions, nested_code(code)):
        calls = [each for each in inner if is_call(each)]
        callees = set(map(_start, calls))
        for load, following in pairwise(inner):
            if not reads_global(load) or following.opname in (*_ATTRIBUTE_LOADS, "STORE_ATTR"):
                continue
            start = _start(load)
            in_a_call = any(_start(call) < start and call.offset > load.offset for call in calls)
            if in_a_call and start not in callees:
                names.add(load.argval)
    return names


def opening_call(code: types.CodeType, name: str) -> str | None:
    """The method that the code is sure to call on a global before it has any other use for it."""
    steps = instructions(code)
    loads = [at for at, each in enumerate(steps) if reads_global(each) and each.argval == name]
    if not loads:
        return None
    load, method = steps[loads[0] : loads[0] + 2]
    if method.opname not in _ATTRIBUTE_LOADS:
        return None
    for earlier in steps[: loads[0]]:
        if "JUMP" in earlier.opname and earlier.argval > load.offset:
            return None
    until_next_use = steps[loads[0] : loads[1]] if loads[1:] else steps[loads[0] :]
    for step in until_next_use:
        if is_call(step) and _start(step) in (_start(load), _start(method)):
            return method.argval
    return None
