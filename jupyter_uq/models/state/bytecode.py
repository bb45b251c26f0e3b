"""What a piece of code does with names, read from its instructions.

Bytecode is all there is of a function whose source is gone, and it already knows which names are
local. Opcodes change with each Python, so few are named here: that a variable is the one being
called, or written into, is told by the two instructions starting at one place in the source.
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
_METHODS_THAT_WRITE = frozenset({"sort", "fill", "partition", "put", "resize"})
_WIDE_NETS = frozenset({"BaseException", "Exception", "ValueError"})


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


def _writes(instruction: dis.Instruction) -> bool:
    if instruction.opname == "BINARY_OP":
        return instruction.argrepr.endswith("=")
    if instruction.opname in _ATTRIBUTE_LOADS:
        return instruction.argval in _METHODS_THAT_WRITE
    return instruction.opname in ("STORE_SUBSCR", "STORE_SLICE")


def globals_written_into(code: types.CodeType) -> set[str]:
    """``a`` in ``a[i] = 0``, ``a += 1`` or ``a.table.sort()``. An alias escapes this."""
    names = set()
    for inner in map(instructions, nested_code(code)):
        targets = {_start(each) for each in inner if _writes(each)}
        names |= {each.argval for each in inner if reads_global(each) and _start(each) in targets}
    return names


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


def swallows_value_errors(code: types.CodeType) -> bool:
    """Whether the code may catch a ValueError, and so go on as if it had not been raised."""
    for inner in nested_code(code):
        if "suppress" in inner.co_names:
            return True
        for first, second in pairwise(instructions(inner)):
            if first.opname != "PUSH_EXC_INFO" or second.opname == "WITH_EXCEPT_START":
                continue
            is_bare = second.opname == "POP_TOP"
            if is_bare or not _WIDE_NETS.isdisjoint(inner.co_names):
                return True
    return False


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
