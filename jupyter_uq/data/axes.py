"""Containers whose observations do not lie along the first axis, and the choice among them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jupyter_uq.data.base import Container, Fill, Rows, library_of
from jupyter_uq.data.containers import Array, Columns, Items, Sparse, entries, has_entries, wrap
from jupyter_uq.data.frames import Pandas, Polars, Xarray, dims_of
from jupyter_uq.errors import UQError, did_you_mean, listed
from jupyter_uq.spelling import option

Axis = int | str
BOTH = "both"
_FRAME_AXES: dict[Hashable, int] = {"index": 0, "rows": 0, "columns": 1}


class Along(Container):
    """An array, sparse array, tensor or nested list, along a later axis."""

    def __init__(self, obj: Any, number: int) -> None:
        super().__init__(obj)
        self._plain, self._number = wrap(obj), number
        self._length = shape_of(obj)[number]
        self.axis = f"along axis {number}"

    def over(self, obj: Any) -> Container:
        return Along(obj, self._number)

    def __len__(self) -> int:
        return self._length

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return self._plain.take(None)
        if isinstance(self._plain, Array):
            return self._plain.unshared(self.obj.take(rows, axis=self._number))
        if isinstance(self._plain, Sparse):
            return self.obj.tocsc()[:, rows].asformat(self.obj.format)
        if isinstance(self._plain, Items):
            parts = (_numbered(item, self._number - 1) for item in self.obj)
            return self._plain.rebuilt(part.take(rows, renumber) for part in parts)
        return self.obj[(*[slice(None)] * self._number, rows)]

    def values(self) -> np.ndarray:
        if isinstance(self._plain, Sparse):
            return self._plain.values()
        return np.moveaxis(self._plain.values(), self._number, 0)


class _FrameColumns(Container):
    """A frame with one observation a column. Text among numbers names the rows, and is not drawn.

    A resample keeps the frame's column names, in their order, whichever columns were drawn. So a
    model may select them by a list of names that was made earlier.
    """

    axis = "along the columns"
    reuses_labels = True

    def __init__(self, obj: Any, numeric: list[bool]) -> None:
        super().__init__(obj)
        drawn = np.array(numeric) if any(numeric) else np.ones(len(numeric), dtype=bool)
        self._drawn, held = np.flatnonzero(drawn), np.flatnonzero(~drawn)
        self._before, self._after = np.split(held, [drawn.argmax()])

    def __len__(self) -> int:
        return len(self._drawn)

    def _positions(self, rows: np.ndarray) -> np.ndarray:
        return np.concatenate([self._before, self._drawn[rows], self._after])

    def _names(self, names: Sequence[Any], rows: np.ndarray, renumber: bool) -> list[Any]:
        """Distinct names for the columns at ``_positions``, given those of all the columns."""
        if not renumber:
            return [names[j] for j in self._positions(rows)]
        drawn = [names[j] for j in self._drawn[: len(rows)]]
        drawn += [f"copy {number + 1}" for number in range(len(rows) - len(drawn))]
        return [*(names[j] for j in self._before), *drawn, *(names[j] for j in self._after)]


class PandasColumns(_FrameColumns):
    """The columns of a pandas DataFrame."""

    def __init__(self, obj: pd.DataFrame) -> None:
        super().__init__(obj, [pd.api.types.is_numeric_dtype(dtype) for dtype in obj.dtypes])

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return Pandas(self.obj).take(None)
        taken = Pandas(self.obj.take(self._positions(rows), axis=1)).take(None)
        if renumber:
            return self.with_index(taken, first_labels(self.index, len(rows)))
        return taken

    def values(self) -> np.ndarray:
        return self.obj.take(self._drawn, axis=1).to_numpy().T

    def indexes(self) -> list[pd.Index]:
        return [self.index]

    @property
    def index(self) -> pd.Index:
        return self.obj.columns[self._drawn]

    def with_index(self, taken: Any, index: pd.Index) -> Any:
        if len(self._before):
            index = self.obj.columns[self._before].append(index)
        if len(self._after):
            index = index.append(self.obj.columns[self._after])
        taken.columns = index
        return taken


class PolarsColumns(_FrameColumns):
    """The columns of a polars DataFrame, whose names may never repeat."""

    def __init__(self, obj: Any) -> None:
        numeric = [dtype.is_numeric() or str(dtype) == "Boolean" for dtype in obj.dtypes]
        super().__init__(obj, numeric)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return self.obj.clone()
        names = self._names(self.obj.columns, rows, renumber)
        columns = zip(self._positions(rows).tolist(), names, strict=True)
        return type(self.obj)([self.obj.to_series(j).alias(label) for j, label in columns])

    def values(self) -> np.ndarray:
        return self.obj[:, self._drawn.tolist()].to_numpy().T


class DictColumns(_FrameColumns):
    """The columns of a dict of them, whose keys may never repeat."""

    def __init__(self, obj: dict[Any, Any]) -> None:
        self._columns = [wrap(column) for column in obj.values()]
        super().__init__(obj, [column.values().dtype.kind in "biufc" for column in self._columns])

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return wrap(self.obj).take(None)
        columns = (self._columns[j].take(None) for j in self._positions(rows))
        return dict(zip(self._names(list(self.obj), rows, renumber), columns, strict=True))

    def values(self) -> np.ndarray:
        return np.stack([self._columns[j].values() for j in self._drawn])


def first_labels(index: pd.Index, count: int) -> pd.Index:
    """That many of its labels, or numbers if it has too few."""
    return index[:count] if count <= len(index) else pd.RangeIndex(count, name=index.name)


class Square(Container):
    """A matrix whose rows and columns stand for the same observations, as distances do."""

    axis = "as rows and columns"
    square = True

    def __init__(self, obj: Any) -> None:
        super().__init__(obj)
        self._down, self._across = wrap(obj), _numbered(obj, 1)
        self.reuses_labels = self._across.reuses_labels

    def __len__(self) -> int:
        return len(self._down)

    def take(self, rows: Rows, renumber: bool = False) -> Any:
        if rows is None:
            return self._down.take(None)
        taken = self._across.over(self._down.take(rows)).take(rows, renumber)
        if renumber and self.index is not None:
            taken.index = first_labels(self.index, len(rows))
        return taken

    def filled(self, taken: Any, fill: Fill) -> Any:
        if isinstance(self._down, Sparse):
            matrix = fill.applied(taken.tolil())
            return matrix.asformat(taken.format)  # type: ignore[attr-defined]
        if isinstance(taken, np.ndarray):
            return fill.applied(taken)
        if isinstance(taken, xr.Dataset):
            pair = dims_of(taken)[:2]
            for key, variable in taken.data_vars.items():
                if set(variable.dims[:2]) == set(pair):
                    taken[key] = variable.copy(data=fill.applied(variable.values))
            return taken
        whole = wrap(taken)
        return whole.like(fill.applied(whole.values()))

    def keys(self) -> list[Any]:
        return self._down.keys() if isinstance(self._down, Xarray) else []

    def column(self, key: Any) -> Container:
        return self._down.column(key)

    def with_column(self, taken: Any, key: Any, values: Any) -> Any:
        return self._down.with_column(taken, key, values)

    def values(self) -> np.ndarray:
        return self._down.values()

    def arrays(self, most: int | None = None) -> Iterator[tuple[Any, np.ndarray]]:
        return self._down.arrays(most)

    def indexes(self) -> list[pd.Index]:
        return self._down.indexes()

    @property
    def index(self) -> pd.Index | None:
        return self._down.index

    def with_index(self, taken: Any, index: pd.Index) -> Any:
        taken.index = index
        if self.obj.columns.equals(self.obj.index):
            level = 0 if index.nlevels > 1 else None  # pandas refuses a level for a flat index
            taken.columns = index.set_names(self.obj.columns.names[0], level=level)
        return taken


def shape_of(obj: Any) -> tuple[int, ...]:
    """The lengths of its axes. Ragged lists have only the first."""
    if isinstance(obj, xr.DataArray | xr.Dataset):
        return tuple(obj.sizes[dim] for dim in dims_of(obj))
    if isinstance(obj, list | tuple):
        if obj and np.isscalar(obj[0]):
            return (len(obj),)
        inner = {shape_of(item) for item in obj}
        return (len(obj), *inner.pop()) if len(inner) == 1 else (len(obj),)
    return tuple(getattr(obj, "shape", ()))


def _numbered(obj: Any, number: int) -> Container:
    """The container along an axis that the object is known to have."""
    if number == 0:
        return wrap(obj)
    if isinstance(obj, xr.DataArray | xr.Dataset):
        return Xarray(obj, dims_of(obj)[number])
    if isinstance(obj, pd.DataFrame):
        return PandasColumns(obj)
    if library_of(obj) == "polars":
        return PolarsColumns(obj)
    return Along(obj, number)


def axis_names(obj: Any) -> dict[Hashable, int]:
    """The names that a frame's axes go by."""
    if isinstance(obj, pd.Series | pd.DataFrame):
        named = {axis.name: n for n, axis in enumerate(obj.axes) if axis.name is not None}
        return _FRAME_AXES | named
    return _FRAME_AXES if library_of(obj) == "polars" else {}


def along(obj: Any, name: str, axis: Axis) -> Container | None:
    """The container with its observations along that axis; None if it has no such axis."""
    if has_entries(obj):
        if any(along(part, name, axis) is not None for part in entries(obj).values()):
            return Columns(obj, name, partial(_along_or_plain, axis=axis))
        return DictColumns(obj) if isinstance(obj, dict) and axis in (1, "columns") else None
    plain = wrap(obj, name)
    if isinstance(plain, Xarray) and axis in obj.dims:
        return Xarray(obj, axis)
    shape = shape_of(obj) or (len(plain),)
    if axis == BOTH:
        return _square(plain, name, shape)
    number = axis if isinstance(axis, int) else axis_names(obj).get(axis)
    if number is None or not -len(shape) <= number < len(shape):
        return None
    return _numbered(obj, number % len(shape))


def _along_or_plain(obj: Any, name: str, axis: Axis) -> Container:
    found = along(obj, name, axis)
    return wrap(obj, name) if found is None else found


def _square(plain: Container, name: str, shape: tuple[int, ...]) -> Container | None:
    obj = plain.obj
    if len(shape) < 2:
        return None
    across = _numbered(obj, 1)
    if len(across) != len(plain):
        return None
    if isinstance(plain, Pandas | Polars) and len(across) != shape[1]:
        raise UQError(
            f"{name} has text beside its matrix. Drop that column, or make it the index, "
            f"before using {option('axis', BOTH)}."
        )
    for rows, columns in zip(plain.indexes(), across.indexes(), strict=False):
        is_reordered = not rows.equals(columns) and rows.is_unique and rows.isin(columns).all()
        if is_reordered:
            raise UQError(
                f"The rows and the columns of {name} have the same labels in different orders. "
                f"Sort both before using {option('axis', BOTH)}."
            )
    return Square(obj)


def labelled_axes(container: Container, keys: Sequence[Hashable]) -> list[Container]:
    """The same object along each other axis that one of those names labels.

    So the dimensions of a DataArray, or the index and the columns of a frame, can be crossed.
    """
    obj = container.obj
    if isinstance(container, Xarray):
        labelled = {dim: (dim,) for dim in obj.dims} | {k: v.dims for k, v in obj.coords.items()}
        dims = [labelled[key][0] for key in keys if len(labelled.get(key, ())) == 1]
        return [Xarray(obj, dim) for dim in dict.fromkeys(dims) if dim != container.dim]
    if isinstance(container, Pandas) and obj.ndim == 2 and set(keys) & set(obj.columns.names):
        return [PandasColumns(obj)]
    if isinstance(container, PandasColumns) and set(keys) & {*obj.index.names}:
        return [Pandas(obj)]
    return []


def oriented(data: Mapping[str, Any], axis: Axis | Mapping[str, Axis]) -> dict[str, Container]:
    """The containers of the inputs that ``axis`` applies to.

    A lone axis applies to every input that has it, so a vector stays paired with the columns of a
    matrix. In a mapping, the key ``""`` holds the axis of the inputs that it does not name.
    """
    axes = dict(axis) if isinstance(axis, Mapping) else {"": axis}
    found = {}
    common = axes.pop("", None)
    for name, own in axes.items():
        if name not in data:
            advice = did_you_mean(name, data, f"The inputs are {listed(data)}.")
            raise UQError(f"{option('axis')} names {name!r}, which is not an input. {advice}")
        if (container := along(data[name], name, own)) is None:
            raise _no_such_axis({name: data[name]}, own)
        found[name] = container
    if common is not None:
        rest = {name: along(obj, name, common) for name, obj in data.items() if name not in found}
        if all(container is None for container in rest.values()):
            raise _no_such_axis(data, common)
        turned = {name: container for name, container in rest.items() if container is not None}
        _check_meant(turned, common)
        found |= turned
    return found


def _check_meant(turned: Mapping[str, Container], axis: Axis) -> None:
    """A table with a row for each column of another was probably not meant to be turned too."""
    for name, other in permutations(turned, 2):
        mine, theirs = turned[name], turned[other]
        both_turned = mine.axis and theirs.axis
        if both_turned and len(mine) != len(theirs) == len(wrap(mine.obj, name)):
            raise UQError(
                f"{option('axis', axis)} fits both {other} and {name}, but {name} has a row for "
                f"each observation of {other}. Name the inputs that it is for, as in "
                f"{option('axis', {other: axis})}."
            )


def _no_such_axis(data: Mapping[str, Any], axis: Axis) -> UQError:
    given = option("axis", axis)
    containers = [wrap(obj, name) for name, obj in data.items()]
    for container in containers:
        levels = [name for index in container.indexes() for name in index.names]
        if isinstance(axis, str) and axis in [*container.keys(), *levels]:
            return UQError(
                f"{given} names labels of the rows, and not an axis. "
                f"To draw whole groups of rows, use {option('cluster', axis)}."
            )
    shapes = listed(
        f"{name} is {' × '.join(map(str, shape_of(obj) or [len(container)]))}"
        for (name, obj), container in zip(data.items(), containers, strict=True)
    )
    if axis == BOTH:
        return UQError(
            f"{given} needs a square matrix, but {shapes}. If rows and columns are different "
            f"things, name them, as in a DataArray, and use {option('cluster', 'firm+year')}."
        )
    dims = [str(dim) for c in containers if isinstance(c, Xarray) for dim in c.obj.dims]
    known = [*dims, *(str(name) for obj in data.values() for name in axis_names(obj)), BOTH]
    otherwise = "Give its number, counting from 0."
    if dims:
        otherwise = f"The dimensions are {listed(dims)}."
    advice = did_you_mean(str(axis), known, otherwise)
    return UQError(f"{given} is no axis of the data: {shapes}. {advice}")
