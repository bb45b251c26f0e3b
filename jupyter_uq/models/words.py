"""The words in a model's code, which tell the checks whether it may single out a column."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache

from jupyter_uq.models.base import Model
from jupyter_uq.models.state.bytecode import nested_code

_FEW = 50  # a longer list or dict is data, not a list of column names


def mentions_in(model: Model) -> Callable[[object], bool]:
    """A test of whether a column's name stands in the model's code, or in text that it can reach.

    The model is read once, and only if a check asks.
    """
    texts = cache(lambda: set(_texts(model)))

    def mentions(name: object) -> bool:
        word = re.compile(rf"(?<!\w){re.escape(str(name))}(?!\w)")
        return any(map(word.search, texts()))

    return mentions


def _texts(model: Model) -> Iterator[str]:
    yield model.source
    held = list(model.reach.variables.values())
    for function in model.reach.functions:
        for code in nested_code(function.__code__):
            yield from code.co_names
            held += code.co_consts
    for obj in [*held, *model.reach.enclosed().values(), *model.reach.objects]:
        items = [obj]
        if type(obj) in (list, tuple, set, frozenset) and len(obj) < _FEW:
            items = list(obj)
        elif type(obj) is dict and len(obj) < _FEW:
            items = list(obj.values())
        yield from (item for item in items if type(item) is str)
