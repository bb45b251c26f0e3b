"""Turn whatever a model returns into labels and floats."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.containers import library_of
from jupyter_uq.execution.record import plain_text

SCALAR = ("value",)
MOST_OUTPUTS = 100_000
Flat = tuple[tuple[str, ...], Any]


class UnusableOutput(Exception):
    """The model ran, but what it gave is not numbers."""


class Positions(tuple[str, ...]):
    """Labels that are mere positions, so that runs of different lengths cannot be matched."""

    __slots__ = ()


def flatten(output: Any) -> Flat:
    if isinstance(output, float):
        return SCALAR, (output,)
    if output is None:
        raise UnusableOutput("the model gave None. End it with the value to put an interval on")
    labels, values = _flatten(output)
    if not labels:
        raise UnusableOutput("the model gave an empty result. End it with at least one number")
    if labels == ("",):
        return SCALAR, values
    if not isinstance(labels, Positions):
        labels = tuple(label if label.isprintable() else plain_text(label) for label in labels)
        if len(set(labels)) < len(labels):
            twice = Counter(labels).most_common(1)[0][0]
            raise UnusableOutput(f"two outputs are labelled {twice!r}. Give each its own label")
    return labels, values


def _flatten(output: Any) -> Flat:
    """A lone number has the label ''."""
    if isinstance(output, Real | Decimal | np.bool_) and not isinstance(output, np.timedelta64):
        return ("",), (float(output),)
    if output is None or output is pd.NA:
        return ("",), (np.nan,)
    if isinstance(output, pd.Series):
        return _grid(output, [output.index])
    if isinstance(output, pd.DataFrame):
        return _grid(output, [output.index, output.columns])
    if isinstance(output, xr.DataArray):
        return _grid(output.values, [output.get_index(dim) for dim in output.dims])
    if library_of(output) == "polars" and hasattr(output, "get_columns"):
        return _polars_frame(output)
    if isinstance(output, Mapping):
        return _named(output.items())
    if hasattr(output, "_fields"):
        return _named((name, getattr(output, name)) for name in output._fields)
    if dataclasses.is_dataclass(output) and not isinstance(output, type):
        return _named((f.name, getattr(output, f.name)) for f in dataclasses.fields(output))
    if isinstance(output, list | tuple) and not all(isinstance(v, int | float) for v in output):
        if any(isinstance(v, Mapping | pd.Series) or hasattr(v, "_fields") for v in output):
            return _named(enumerate(output))
        labels, values = _named(enumerate(output))
        return Positions(labels), values
    if isinstance(output, list | tuple | range) or hasattr(output, "__array__"):
        values = _numbers(output)
        return _positions(values.shape), values.ravel()
    kind = "text" if isinstance(output, str | bytes) else f"a {type(output).__name__}"
    raise UnusableOutput(f"the model gave {kind}. End it with a number, an array or a dict of them")


def _check_count(count: int) -> None:
    if count > MOST_OUTPUTS:
        raise UnusableOutput(
            f"the model gave {count:,} numbers, and the limit is {MOST_OUTPUTS:,} outputs a run. "
            "Return only those that need an interval"
        )


def _numbers(output: Any) -> np.ndarray:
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
        raise UnusableOutput(f"the model gave {kind or 'text or objects'}. Convert them to floats")
    if np.ma.is_masked(output):
        return np.ma.filled(output.astype(float), np.nan)
    return values.astype(float)


@lru_cache(maxsize=8)
def _positions(shape: tuple[int, ...]) -> Positions:
    return Positions(map(",".join, product(*(map(str, range(n)) for n in shape))))


def _text(label: Any) -> str:
    return ",".join(map(_text, label)) if isinstance(label, tuple) else str(label) or "''"


def _grid(output: Any, axes: list[Iterable[Any]]) -> Flat:
    values = _numbers(output).ravel()
    return tuple(map(",".join, product(*(map(_text, axis) for axis in axes)))), values


def _polars_frame(frame: Any) -> Flat:
    """Polars has no index, so columns that are not numbers label the rows."""
    numeric = [c.name for c in frame.get_columns() if c.dtype.is_numeric() or c.dtype == bool]
    keys = frame.drop(numeric)
    if not keys.width and frame.height > 1:
        raise UnusableOutput(
            "the model gave a polars frame with no text column to label its rows. "
            "Cast the key column to text, or end with a dict"
        )
    axes: list[Any] = (
        [keys.rows(), numeric] if keys.width else [numeric[: frame.height * frame.width]]
    )
    return _grid(frame.select(numeric).to_numpy(), axes)


def _named(items: Iterable[tuple[Any, Any]]) -> Flat:
    labels: list[str] = []
    values: list[float] = []
    for key, item in items:
        inner, numbers = _flatten(item)
        labels += (f"{_text(key)}[{label}]" if label else _text(key) for label in inner)
        values.extend(numbers)
        _check_count(len(labels))
    return tuple(labels), np.array(values, dtype=float)
