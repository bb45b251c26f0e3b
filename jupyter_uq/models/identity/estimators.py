"""An estimator without its fit, for when the cell fits it again and so never sees the old one.

A fit may hold its time, or the work of an unseeded solver, and then differs after every restart.
"""

from __future__ import annotations

import inspect
import types
from typing import Any

from jupyter_uq.models.reach.bytecode import attributes_set, names_used
from jupyter_uq.models.reach.layout import attributes_of


def settings_of(estimator: Any) -> Any:
    """What a new fit depends on. That is the whole estimator, if it may build on its old fit."""
    try:
        if hasattr(estimator, "__sklearn_clone__"):
            if _builds_on_its_fit(estimator.get_params()):
                return estimator
            return estimator.__sklearn_clone__()
        attributes = attributes_of(estimator)
        if _builds_on_its_fit(attributes):
            return estimator
        fitted = _set_by_fit(type(estimator)) - inspect.signature(type(estimator)).parameters.keys()
    except Exception:  # it does not keep to these conventions
        return estimator
    settings = {
        name: value
        for name, value in sorted(attributes.items())
        if name not in fitted and not name.endswith("_")
    }
    return {"class": type(estimator), **settings}


def _builds_on_its_fit(parameters: dict[str, Any]) -> bool:
    for name, value in parameters.items():
        if name.endswith(("warm_start", "prefit")) and value is True:
            return True
        if isinstance(value, str) and value == "prefit":
            return True
    return False


def _set_by_fit(kind: type) -> set[str]:
    """The attributes that ``fit`` assigns, itself or through the methods that it names."""
    codes: list[types.CodeType] = []
    waiting, seen = {"fit"}, {"__init__"}
    while waiting:
        name = waiting.pop()
        seen.add(name)
        for base in kind.__mro__:
            method = vars(base).get(name)
            if isinstance(method, types.FunctionType):
                codes.append(inspect.unwrap(method).__code__)
                waiting |= names_used(codes[-1:]) - seen
    return set().union(*map(attributes_set, codes))
