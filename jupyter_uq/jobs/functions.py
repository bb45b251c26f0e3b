"""Match the data that ``run`` is given to the parameters of the user's function."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType
from typing import Any

import xarray as xr

from jupyter_uq.errors import UQError
from jupyter_uq.models.base import FunctionModel, Model, parameters_of

#: The default of ``data``. None is more likely a slip, such as the value of an in-place method.
NO_DATA: Any = MappingProxyType({})


def lone_name(model: Callable[..., Any] | None, data: object) -> str | None:
    """The name of the one input, if ``data`` is that input and not a mapping of them.

    A dict is taken for a table of columns only if the function could not take it as keywords: it
    needs one argument, and none of its parameters is a key.
    """
    parameters = {} if model is None or isinstance(model, Model) else parameters_of(model) or {}
    names = [name for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD]
    required = [n for n in names if parameters[n].default is parameters[n].empty and n != "rng"]
    if isinstance(data, str) and data.isidentifier():
        raise UQError(f"The data are the text {data!r}. Pass the variable itself, without quotes.")
    needed = [n for n in required if parameters[n].kind is not parameters[n].VAR_POSITIONAL]
    if isinstance(data, tuple | list) and len(data) == len(needed) > 1:
        example = ", ".join(f"{name!r}: ..." for name in needed)
        raise UQError(f"The model takes several inputs. Pass a dict of them, as in {{{example}}}.")
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        takes_any = len(names) < len(parameters)
        columns = len(data) > 1 and len(required) == 1 and data.keys().isdisjoint(names)
        if takes_any or not columns:
            return None
    return names[0] if names and names[0] != "rng" else "data"


def named_data(data: Any, lone: str | None) -> dict[str, Any]:
    """The inputs by name."""
    if lone:
        return {lone: data}
    if not all(isinstance(name, str) for name in data):
        raise UQError("The keys of data are the model's parameter names, so they must be text.")
    if "rng" in data:
        raise UQError("An input cannot be called rng, which names each run's generator. Rename it.")
    return dict(data)


def as_model(model: Callable[..., Any], names: Collection[str], lone: str | None) -> Model:
    """A function as a model. A magic passes its cell, which is one already."""
    if isinstance(model, Model):
        return model
    if not callable(model):
        raise UQError(
            f"The model must be a function, not a {type(model).__name__}. "
            "It comes first, and the data second."
        )
    return FunctionModel(model, list(names), positional=bool(lone))
