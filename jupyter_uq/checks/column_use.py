"""Whether a model takes a table's columns by name alone, so that those it names are all it reads.

    df[df.age > 30].wage.mean()        yes: each use of ``df`` ends in a named column
    ols("wage ~ educ", df).fit()       yes: it is handed over with a formula
    df.drop(columns="wage").corr()     no: what is left of it is used whole

The code's instructions are followed in order, with a stack that says only which values are the
table or were made from it. Anything that this cannot follow leaves a use open, and the answer no.
"""

from __future__ import annotations

import dis
import re
import types
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from jupyter_uq.models.reach.bytecode import instructions, nested_code

_VARIABLE_LOADS = ("LOAD_FAST", "LOAD_NAME", "LOAD_GLOBAL", "LOAD_DEREF")
_VARIABLE_STORES = ("STORE_FAST", "STORE_NAME", "STORE_GLOBAL", "STORE_DEREF")
_GIVE_NOTHING = ("STORE", "POP", "RETURN", "JUMP", "DELETE")
_BEFORE_A_CALL = ("PRECALL", "KW_NAMES")  # in Python 3.11 and 3.12; the call stands for them


class _Table:
    """One use of the table, or of what was made from it, such as some of its rows."""

    is_open = True  # it has not yet ended in named columns


def takes_by_name(
    codes: Sequence[types.CodeType], name: str, columns: Collection[str], values: Mapping[str, Any]
) -> bool:
    """``name`` holds the table, and ``values`` has the other variables that the codes can reach."""
    every_code = [inner for code in codes for inner in nested_code(code)]
    follower = _Follower(every_code, name, columns, values)
    holders: set[str] = set()
    while holders != follower.holders:  # a function may come before the call that hands it over
        holders, follower.uses = set(follower.holders), []
        for code in every_code:
            follower.follow(code)
    return bool(follower.uses) and not any(use.is_open for use in follower.uses)


class _Follower:
    def __init__(
        self,
        own: Collection[types.CodeType],
        name: str,
        columns: Collection[str],
        values: Mapping[str, Any],
    ) -> None:
        self._own = own
        self.holders = {name}  # the variables and parameters that are given the table
        self.uses: list[_Table] = []
        self._columns, self._values = set(columns), {"len": len, **values}
        self._stack: list[Any] = []

    def follow(self, code: types.CodeType) -> None:
        self._stack = []
        for step in instructions(code):
            if step.opname.startswith(_VARIABLE_LOADS + _VARIABLE_STORES):
                self._move(step)
            elif step.opname == "LOAD_CONST":
                self._stack.append(step.argval)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                self._select(self._pop(1)[0], step.argval)
                self._stack += [None] * _effect(step)  # a method takes two places
            elif step.opname == "BINARY_SUBSCR" or step.argrepr == "[]":
                self._select(*self._pop(2))
            elif step.opname == "BINARY_SLICE":  # from Python 3.12
                self._select(self._pop(3)[0], None)
            elif step.opname == "STORE_SUBSCR":
                self._add_column(*self._pop(3)[1:])
            elif step.opname in ("CALL", "CALL_KW"):
                self._call(self._pop((step.arg or 0) + (2 if step.opname == "CALL" else 3)))
            elif step.opname in ("BUILD_LIST", "BUILD_TUPLE"):
                self._stack.append(self._pop(step.arg or 0))
            elif step.opname == "LIST_EXTEND":  # as in ``["a", "b", "c"]``
                self._stack.append(self._pop(2)[1])
            elif step.opname not in _BEFORE_A_CALL:
                self._pass_over(step)

    def _pop(self, count: int) -> list[Any]:
        return [self._stack.pop() if self._stack else None for _ in range(count)][::-1]

    def _move(self, step: dis.Instruction) -> None:
        """From Python 3.13, one instruction may move two variables."""
        names = step.argval if isinstance(step.argval, tuple) else [step.argval]
        for action, name in zip(re.findall("LOAD|STORE", step.opname), names, strict=False):
            if action == "STORE":
                self._hand_over(self._pop(1)[0], name)
            elif name in self.holders:
                self.uses.append(_Table())
                self._stack.append(self.uses[-1])
            else:
                self._stack.append(self._values.get(name))
        if step.opname == "LOAD_GLOBAL":
            self._stack += [None] * (_effect(step) - 1)  # a function takes two places

    def _hand_over(self, value: Any, name: str) -> None:
        if isinstance(value, _Table):
            value.is_open = False
            self.holders.add(name)
        else:
            self._values[name] = value

    def _select(self, value: Any, key: Any) -> None:
        """``df.y`` and ``df.loc[rows, "y"]`` end a use. ``df.dropna`` and ``df[rows]`` go on."""
        last = key[-1] if isinstance(key, list | tuple) and key else key
        if isinstance(value, _Table) and self._are_columns(last):
            value.is_open = False
        self._stack.append(value if isinstance(value, _Table) and value.is_open else None)

    def _add_column(self, value: Any, key: Any) -> None:
        if isinstance(value, _Table):
            value.is_open = False
            self._columns.update([key] if isinstance(key, str) else [])

    def _call(self, operands: list[Any]) -> None:
        called, arguments = operands[:2], operands[2:]
        function = next((each for each in called if each is not None), None)
        if isinstance(function, types.FunctionType) and function.__code__ in self._own:
            for value, parameter in zip(arguments, function.__code__.co_varnames, strict=False):
                self._hand_over(value, parameter)
        elif function is len or any(map(_is_formula, arguments)):
            for value in arguments:
                if isinstance(value, _Table):
                    value.is_open = False
        self._stack.append(function if isinstance(function, _Table) else None)

    def _pass_over(self, step: dis.Instruction) -> None:
        """Any other instruction. A use of the table that it takes stays open."""
        effect = _effect(step)
        takes_nothing = effect > 0 or (effect == 0 and not step.opname.startswith("UNARY"))
        if takes_nothing:
            self._stack += [None] * effect
        elif step.opname.startswith(_GIVE_NOTHING):
            self._pop(-effect)
        else:
            self._pop(1 - effect)
            self._stack.append(None)

    def _are_columns(self, key: Any) -> bool:
        keys = key if isinstance(key, list | tuple) and key else [key]
        return all(isinstance(each, str) and each in self._columns for each in keys)


def _is_formula(value: Any) -> bool:
    """But not ``y ~ .``, which takes every column."""
    return isinstance(value, str) and "~" in value and not re.search(r"[~+]\s*\.(?!\d)", value)


def _effect(step: dis.Instruction) -> int:
    return dis.stack_effect(step.opcode, step.arg, jump=False)
