"""The words in a model's code, which tell the checks what it may do with a column."""

from __future__ import annotations

import inspect
import re
import types
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

from jupyter_uq.checks.column_use import takes_by_name
from jupyter_uq.data.base import Container
from jupyter_uq.models.base import Model
from jupyter_uq.models.reach.bytecode import instructions, is_call, nested_code

_FEW = 50  # a longer list or dict is data, not a list of column names
_CALL = "()"  # stands among the words where a call is made
_NUMBER = "#"  # stands for a number, unless it is so small that it may cut the rows in parts
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_MOST_PARTS = 10  # as in ``len(x) / 2``, which is no rate
_NEAR = 3  # words on either side of ``diff`` or ``max``, among which is its operand
_REACH = 14  # words after a group-by, within which its summary is looked for
_GROUPS = frozenset({"groupby", "group_by", "pivot_table", "crosstab", "group_by_dynamic"})
_TOTALS = frozenset({"sum", "size", "count", "len", "nunique", "n_unique"})
_AVERAGES = frozenset({"mean", "median", "quantile", "std", "var", "first", "last", "min", "max"})
_COUNTS_LABELS = frozenset({"value_counts", "nunique", "n_unique"})
_COUNTS_ROWS = frozenset({"size", "shape", "count", "height", "mean", "average"})
_WEIGHING = ("weights", "fweights", "freq_weights", "sample_weight", "repeat", "sum", "cumsum")


class ModelCode:
    """A model is read once, and only if a check asks.

    One outside Python is given as None. It may read any column, and shows none of the patterns.
    """

    def __init__(self, model: Model | None) -> None:
        self._model = model
        self._variables = model.reach.variables if model else {}

    def mentions(self, name: object) -> bool:
        """Whether a column's name stands in the code, or in text that the code can reach."""
        word = re.compile(rf"(?<!\w){re.escape(str(name))}(?!\w)")
        return self._model is None or any(map(word.search, self._texts))

    def unread(self, name: str, table: Container) -> set[str]:
        """The columns of that input which the model is known not to read."""
        columns = table.keys()
        if self._model is None or not all(isinstance(column, str) for column in columns):
            return set()
        unnamed = {column for column in columns if not self.mentions(column)}
        if unnamed and takes_by_name(self._model.codes(), name, columns, _values(self._model)):
            return unnamed
        return set()

    @property
    def weighs(self) -> bool:
        """Whether it may weigh one column by another, as ``np.average(x, weights=n)`` does."""
        return any(map(self.mentions, _WEIGHING))

    @cached_property
    def totalled_by(self) -> set[str]:
        """The names by whose labels rows are added up or counted.

        Both ``df.groupby("day").amount.sum()`` and ``df.day.value_counts()`` give ``day``.
        """
        found: set[str] = set()
        for words in self._in_order:
            makes_a_mean = _makes_a_mean(words)
            for place, word in enumerate(words):
                if word in _GROUPS and not makes_a_mean:
                    after = words[place + 1 : place + _REACH]
                    if _CALL in after and _is_a_total(after):
                        found.update(after[: after.index(_CALL)])
                elif word in _COUNTS_LABELS:
                    found.update(_subject(words[:place]))
        return found

    @cached_property
    def only_grouped_by(self) -> set[str]:
        """The names that do no more than say which group's mean, or the like, a row goes into."""
        keys: set[str] = set()
        elsewhere: set[str] = set()
        for words in self._in_order:
            in_a_group_by = False
            for word in words:
                in_a_group_by = word == "groupby" or (in_a_group_by and word != _CALL)
                (keys if in_a_group_by else elsewhere).add(word)
        return keys - elsewhere - self.totalled_by

    @property
    def totals_by_period(self) -> bool:
        """Whether rows are added up or counted as by ``df.resample("D").sum()``."""
        return any(
            word == "resample" and _is_a_total(words[place + 1 : place + _REACH])
            for words in self._in_order
            for place, word in enumerate(words)
        )

    @property
    def takes_one_total(self) -> bool:
        """Whether it adds rows up, and has no count of them to divide by.

        ``len(users)`` is no such count if ``users`` is a variable that runs leave as it is.
        """
        words = [word for each in self._in_order for word in each]
        counts = any(a == "len" and b not in self._variables for a, b in pairwise(words))
        return words.count("sum") == 1 and not counts and _COUNTS_ROWS.isdisjoint(words)

    @cached_property
    def counted_per_span(self) -> set[str]:
        """The names whose length is set against a constant, as in ``len(jobs) / HOURS``."""
        variables = self._variables

        def is_constant(word: str) -> bool:
            return word == _NUMBER or isinstance(variables.get(word), int | float)

        found = set()
        for words in self._in_order:
            for start in range(len(words)):
                match words[start : start + 5]:
                    case ["len", name, "()", other, "/"] | [other, "len", name, "()", "/"]:
                        if is_constant(other):
                            found.add(name)
        return found

    @cached_property
    def spanned(self) -> set[str]:
        """The names whose differences or range are taken, as by ``np.diff(t)`` or ``t.ptp()``."""
        near: defaultdict[str, set[str]] = defaultdict(set)
        for words in self._in_order:
            for place, word in enumerate(words):
                if word in ("diff", "ediff1d", "ptp", "min", "max"):
                    near[word].update(words[max(place - _NEAR, 0) : place + _NEAR + 1])
        return near["diff"] | near["ediff1d"] | near["ptp"] | (near["min"] & near["max"])

    @property
    def drops_repeats(self) -> bool:
        return any(word in ("drop_duplicates", "duplicated") for w in self._in_order for word in w)

    @cached_property
    def _texts(self) -> set[str]:
        return set(_texts(self._model)) if self._model else set()

    @cached_property
    def _in_order(self) -> list[list[str]]:
        codes = self._model.codes() if self._model else ()
        return [list(_words(inner)) for code in codes for inner in nested_code(code)]


def _words(code: types.CodeType) -> Iterator[str]:
    """Its names, attributes, strings, numbers, calls and divisions, as they are run."""
    for instruction in instructions(code):
        if is_call(instruction):
            yield _CALL
        elif instruction.opname == "BINARY_OP" and instruction.argrepr == "/":
            yield "/"
        elif instruction.opname in _CONSTANTS and _is_large(instruction.argval):
            yield _NUMBER
        elif instruction.opname.startswith("LOAD"):
            held = instruction.argval
            items = held if isinstance(held, tuple) else [held]
            yield from (item for item in items if isinstance(item, str))


def _is_large(value: object) -> bool:
    return isinstance(value, int | float) and value > _MOST_PARTS


def _is_a_total(words: Sequence[str]) -> bool:
    """Whether the first summary among them grows with the number of rows."""
    return next((word in _TOTALS for word in words if word in _TOTALS | _AVERAGES), False)


def _makes_a_mean(words: Sequence[str]) -> bool:
    """Whether one total is divided by another, as in ``days.sum() / days.size()``."""
    totals = [place for place, word in enumerate(words) if word in ("sum", "size", "count")]
    return any(words[place + 1 : place + 3] == [_CALL, "/"] for place in totals[1:])


def _subject(before: Sequence[str]) -> Sequence[str]:
    """The column that these words end in, past any ``.dt.date`` or ``.dt.floor("D")``."""
    recent = before[-5:]
    if "dt" in recent:
        return recent[: recent.index("dt")][-1:]
    return recent[-1:]


def _values(model: Model) -> dict[str, Any]:
    """What names stand for when a run begins: globals, closures and arguments given beforehand."""
    values = {**model.reach.variables, **model.reach.enclosed()}
    for function in model.reach.functions:
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
        values |= {each.name: each.default for each in parameters if each.default is not each.empty}
    for obj in model.reach.objects:
        if isinstance(obj, partial):
            values |= obj.keywords
    return values


def _texts(model: Model) -> Iterator[str]:
    yield model.source
    held = [*model.reach.variables.values(), *_values(model).values()]
    for function in model.reach.functions:
        for code in nested_code(function.__code__):
            yield from code.co_names
            held += code.co_consts
    for obj in [*held, *model.reach.objects]:
        items = [obj]
        if type(obj) in (list, tuple, set, frozenset) and len(obj) < _FEW:
            items = list(obj)
        elif type(obj) is dict and len(obj) < _FEW:
            items = list(obj.values())
        yield from (item for item in items if type(item) is str)
