"""Turn whatever a model returns into labels and floats.

Runs are matched output by output, and a resample may lack a group or list its groups in another
order. So labels come from the output's own keys or index wherever it has any.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.containers import library_of
from jupyter_uq.errors import listed
from jupyter_uq.models.base import parameters_of
from jupyter_uq.models.fitted import BY_POSITION, coefficients
from jupyter_uq.tracebacks import describe, plain_text

SCALAR = ("value",)
MOST_OUTPUTS = 100_000
Flat = tuple[tuple[str, ...], Any]  # labels, and a tuple or an array with a float for each


class UnusableOutput(Exception):
    """The model ran, but what it gave is not numbers."""


class NotNumbers(UnusableOutput):
    """It gave None, text or an object, of which ``kind`` has the words."""

    def __init__(self, kind: str, remedy: str, place: str = "") -> None:
        where = f" for {place!r}" if place else ""
        super().__init__(f"the model gave {kind}{where}. {remedy}")
        self.kind, self.place = kind, place


class Positions(tuple[str, ...]):
    """Labels that are mere positions, so that runs of different lengths cannot be matched."""

    __slots__ = ()


def flatten(output: Any) -> Flat:
    """The labels and values of a run's output, or ``UnusableOutput`` with the remedy."""
    if isinstance(output, float):
        return SCALAR, (output,)
    if output is None:
        raise NotNumbers("None", "End it with the value to put an interval on")
    try:
        labels, values = _flatten(output)
    except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
        raise UnusableOutput(
            f"the model's result cannot be read as numbers ({describe(error)}). End it with floats"
        ) from None
    if not labels:
        raise UnusableOutput("the model gave an empty result. End it with at least one number")
    if labels == ("",):
        return SCALAR, values
    return labels, values


def numbers_in(value: Any) -> Flat | None:
    """Its labels and values, if it would do as an output."""
    try:
        return flatten(value)
    except UnusableOutput:
        return None


def _checked(given: Iterable[str]) -> tuple[str, ...]:
    """Labels that differ from one another and that any file can hold."""
    labels = tuple(label if label.isprintable() else plain_text(label) for label in given)
    if len(set(labels)) < len(labels):
        twice = Counter(labels).most_common(1)[0][0]
        raise UnusableOutput(f"two outputs are labelled {twice!r}. Give each its own label")
    return labels


def _flatten(output: Any) -> Flat:
    """A lone number has the label ''."""
    if isinstance(output, Real | Decimal | np.bool_) and not isinstance(output, np.timedelta64):
        return ("",), (float(output),)
    if output is None or output is pd.NA:
        return ("",), (np.nan,)
    if isinstance(output, pd.Series):
        return _labelled(output, [output.index])
    if isinstance(output, pd.DataFrame):
        return _pandas_frame(output)
    if isinstance(output, xr.DataArray):
        return _labelled(output.values, [_axis(output, dim) for dim in output.dims])
    if library_of(output) == "polars" and hasattr(output, "get_columns"):
        return _polars_frame(output)
    if isinstance(output, Mapping):
        is_a_table = hasattr(output, "columns")  # as a datascience.Table is
        if is_a_table and any(np.asarray(column).dtype.kind in "OU" for column in output.values()):
            return _pandas_frame(pd.DataFrame(dict(output)))
        return _named(output.items())
    if hasattr(output, "_fields"):
        return _named((name, getattr(output, name)) for name in output._fields)
    if dataclasses.is_dataclass(output) and not isinstance(output, type):
        return _named((f.name, getattr(output, f.name)) for f in dataclasses.fields(output))
    if isinstance(output, list | tuple | range):
        _check_count(len(output))
        if output and all(map(_is_labelled_pair, output)):  # as from zip(names, values)
            return _named(output)  # type: ignore[arg-type]
        if not all(isinstance(v, int | float) for v in output):
            return _named(enumerate(output), Positions)
        return _positions((len(output),)), np.array(output, dtype=float)
    if hasattr(type(output), "__array__") and not isinstance(output, str | bytes):
        values = _numbers(output)
        return _positions(values.shape), values.ravel()
    if (fitted := coefficients(output)) is not None:
        return _flatten(fitted)
    kind = "text" if isinstance(output, str | bytes) else f"a value of type {type(output).__name__}"
    raise NotNumbers(kind, _what_to_type(output))


def _is_labelled_pair(item: Any) -> bool:
    return type(item) is tuple and len(item) == 2 and isinstance(item[0], str)


def _what_to_type(output: Any) -> str:
    """Its attributes that hold results. Those that it was made with are settings."""
    settings, held = parameters_of(type(output)) or (), getattr(output, "__dict__", ())
    choices = []
    for name in sorted(dir(output), key=lambda name: (not name.endswith("_"), len(name))):
        # Properties may be costly, so only those are read that scikit-learn marks as fitted.
        if not name.startswith("_") and name not in settings and (name in held or name[-1] == "_"):
            with suppress(Exception):
                value = getattr(output, name)
                is_data = isinstance(value, float | np.ndarray | pd.Series | pd.DataFrame)
                if is_data and np.asarray(value).dtype.kind == "f":
                    choices.append(f".{name}")
    advice = "End it with a number, an array or a dict of them"
    if choices:
        advice += f". It holds numbers in {listed(choices, 6)}"
    if hasattr(output, "predict"):
        advice += ". For a prediction, add .predict(...) with the cases to predict"
    return advice


def _check_count(count: int) -> None:
    if count > MOST_OUTPUTS:
        raise UnusableOutput(
            f"the model gave {count:,} numbers, and the limit is {MOST_OUTPUTS:,} outputs a run. "
            "Return only those that need an interval"
        )


def _numbers(output: Any) -> np.ndarray:
    """A new array of floats, with NaN for whatever kind of missing value the output has."""
    values = np.asarray(output)
    _check_count(values.size)
    if values.dtype == object:
        values = np.where(pd.isna(values), np.nan, values)
    numeric = values.dtype.kind in "biuf" or (
        values.dtype == object
        and all(isinstance(v, Real | Decimal | np.bool_) for v in values.flat)
    )
    if not numeric:
        kind = {"c": "complex numbers", "m": "durations", "M": "dates"}.get(values.dtype.kind)
        raise NotNumbers(kind or "text or objects", "End it with floats")
    if np.ma.is_masked(output):
        return np.ma.filled(output.astype(float), np.nan)
    return values.astype(float)


@lru_cache(maxsize=8)
def _positions(shape: tuple[int, ...]) -> Positions:
    return Positions(map(",".join, product(*(map(str, range(n)) for n in shape))))


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return ",".join(map(_text, label))
    return str(label) or "''"


def _axis(output: xr.DataArray, dim: Any) -> pd.Index:
    return output.indexes[dim] if dim in output.indexes else pd.RangeIndex(output.sizes[dim])


def _labelled(output: Any, axes: list[Any]) -> Flat:
    """An array whose axes have labels."""
    values = _numbers(output).ravel()
    labels = _checked(map(",".join, product(*(map(_text, axis) for axis in axes))))
    # Rows that are merely numbered would be matched to the wrong ones if some dropped out.
    return Positions(labels) if any(map(_is_numbered, axes[:1])) else labels, values


def _is_numbered(axis: Any) -> bool:
    name = getattr(axis, "name", None)
    return name is BY_POSITION or (isinstance(axis, pd.RangeIndex) and name is None)


def _pandas_frame(frame: pd.DataFrame) -> Flat:
    _check_count(len(frame))
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        keys = _key_columns(frame)
        if keys.any() and not keys.all():
            rows = list(frame.loc[:, keys].itertuples(index=False, name=None))
            return _labelled(frame.loc[:, ~keys], [rows, frame.columns[~keys]])
    return _labelled(frame, [frame.index, frame.columns])


def _key_columns(frame: pd.DataFrame) -> np.ndarray:
    """The columns that label the rows of a frame that has no index, as after a group-by.

    They are those of text or dates; and, if there are floats to be the values, as many leading
    columns of whole numbers as it takes to tell the rows apart.
    """
    text = np.array([_is_text(column) for _, column in frame.items()], dtype=bool)
    kinds, keys = [dtype.kind for dtype in frame.dtypes], text.copy()
    if len(frame) < 2 or "f" not in kinds:
        return text
    for position, kind in enumerate(kinds):
        if keys.any() and not frame.loc[:, keys].duplicated().any():
            return keys
        if not text[position] and kind not in "biu":
            break
        keys[position] = True
    return text


def _is_text(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("string", "categorical", "date", "datetime64")


def _polars_frame(frame: Any) -> Flat:
    """Its group-by gives rows in any order, so they cannot be matched by position."""
    _check_count(frame.height)
    table = pd.DataFrame({column.name: column.to_numpy() for column in frame.get_columns()})
    if _key_columns(table).any():
        return _pandas_frame(table)
    if frame.height > 1:
        raise UnusableOutput(
            "the model gave a polars frame with no key column to label its rows. "
            "Cast the key column to text, or end with a dict"
        )
    return _labelled(table, [list(table.columns) if frame.height else []])


def _named(items: Iterable[tuple[Any, Any]], kind: type[tuple[str, ...]] = tuple) -> Flat:
    """``kind`` is that of the labels, unless an item brings labels of its own."""
    labels: list[str] = []
    values: list[float] = []
    for key, item in items:
        try:
            inner, numbers = _flatten(item)
        except NotNumbers as error:
            raise NotNumbers(
                error.kind, "Leave that out, or make it a number", _text(key)
            ) from None
        if not isinstance(inner, Positions) and inner != ("",):
            kind = tuple
        labels += (f"{_text(key)}[{label}]" if label else _text(key) for label in inner)
        values.extend(numbers)
        _check_count(len(labels))
    return kind(_checked(labels)), np.array(values, dtype=float)
