"""Carry the part of a notebook that a cell can reach to another process or thread.

cloudpickle gives all the functions of one namespace, if they are pickled together, one new
globals dict. A dummy function, the anchor, is sent along to lead to that dict. The variables are
put there, so the cell and its helpers share a namespace again, as they do in the notebook.
"""

from __future__ import annotations

import os
import platform
import sys
import types
from collections.abc import Callable
from typing import Any, NamedTuple

from jupyter_uq.data.copying import all_immutable
from jupyter_uq.models.reach.walk import Reach


class PackedNamespace(NamedTuple):
    """A namespace in a form that survives a pickle."""

    anchor: Callable[[], None]
    variables: dict[str, Any]
    imported: dict[str, tuple[str, str]]  # variables that a module holds too: module and name
    sender: tuple[str, int]


def pack(reach: Reach) -> PackedNamespace:
    """The variables in reach, to be pickled in one piece with the code that reads them."""
    variables = dict(reach.variables)
    if "display" in reach.read | reach.mentioned:  # a builtin of IPython's, which a worker lacks
        from IPython.display import display

        variables.setdefault("display", display)
    # After ``from module import thing``, the module and the cell must still mean one object.
    places = {id(v): at for at, v in reach.module_values().items() if "." not in at[1]}
    imported = {
        name: places[id(value)]
        for name, value in variables.items()
        if id(value) in places and not all_immutable([value])
    }
    anchor = types.FunctionType(_anchor.__code__, reach.home)
    return PackedNamespace(anchor, variables, imported, _process())


def unpack(packed: PackedNamespace) -> dict[str, Any]:
    """The namespace that the unpickled functions share, with the variables in it."""
    space = packed.anchor.__globals__
    space.update(packed.variables)
    if packed.sender != _process():  # threads keep their copies, or they would race for one
        for name, (module, key) in packed.imported.items():
            space[name] = getattr(sys.modules.get(module), key, space[name])
    return space


def _anchor() -> None:
    """Given a namespace as its globals, this carries that namespace through a pickle."""


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()
