"""The result as an xarray Dataset, and back. docs/formats.md describes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from jupyter_uq.errors import Note, UQError
from jupyter_uq.intervals.apply import FIGURES
from jupyter_uq.results.analysis import Analysis
from jupyter_uq.results.runs import Runs
from jupyter_uq.results.spec import Spec, notes_to_json

_EXTRAS = ("bias", "bias_stderr", "variance_data", "variance_simulation", "variance_bias")
_BY_METHOD = ("method", "output")


def to_dataset(analysis: Analysis, notes: Sequence[Note]) -> xr.Dataset:
    """The runs, with every planned method's interval and the notes."""
    runs, intervals = analysis.every_run, analysis.intervals.values()
    used = np.array([interval.extras["used"] for interval in intervals], dtype=np.int32)
    variables: dict[str, Any] = {
        figure: (_BY_METHOD, np.array([getattr(interval, figure) for interval in intervals]))
        for figure in FIGURES
    }
    variables |= {
        "runs": ("method", used.max(axis=1)),
        "used": (_BY_METHOD, used),
        **analysis.spec.subject.variables(runs),
        "seconds": ("run", runs.seconds),
        "error": ("run", _texts(runs.error)),
        "drew": ("run", runs.drew),
        "warnings": ("run", runs.warnings, {"first": runs.warning or "none"}),
    }
    coordinates: dict[str, Any] = {
        "design": ("run", _texts(runs.design)),
        "draw": ("run", runs.draw),
        "rep": ("run", runs.rep),
    }
    absent = np.full(len(analysis.labels), np.nan)
    for name in _EXTRAS:
        if any(name in interval.extras for interval in intervals):
            variables[name] = (
                _BY_METHOD,
                np.array([i.extras.get(name, absent) for i in intervals]),
            )
    by_row = next((i.extras for i in intervals if "influence" in i.extras), None)
    if by_row is not None:
        groups = analysis.spec.problem.groups
        variables |= {n: (("row", "output"), by_row[n]) for n in ("influence", "influence_stderr")}
        sizes = [group.units for group in groups]
        coordinates["input"] = ("row", np.repeat(_texts([g.label for g in groups]), sizes))
        coordinates["position"] = ("row", np.concatenate([np.arange(n, dtype="i4") for n in sizes]))
    attrs = {**analysis.spec.to_attrs(), "notes": notes_to_json(notes)}
    axes = {"method": list(analysis.intervals), "output": analysis.labels}
    return _assemble(variables, axes, coordinates, attrs)


def _assemble(
    variables: Mapping[str, Any],
    axes: Mapping[str, Sequence[str]],
    coordinates: Mapping[str, Any],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """``xr.Dataset(...)`` without its guessing of types, which costs more than 20 quick runs."""

    def exact(parts: Mapping[str, Any]) -> dict[Any, Any]:
        return {name: xr.Variable(*part, fastpath=True) for name, part in parts.items()}  # type: ignore[misc]

    indexes = {n: PandasIndex(pd.Index(labels, dtype=object), n) for n, labels in axes.items()}
    coords = {name: index.create_variables()[name] for name, index in indexes.items()}
    return xr.Dataset(exact(variables), xr.Coordinates(coords | exact(coordinates), indexes), attrs)


def _texts(words: Any) -> np.ndarray:
    """Objects, so that one long error does not widen every row. For netCDF, none must be str."""
    return np.array(words, dtype=object if len(words) else str)


def with_dimensions(dataset: xr.Dataset, *dimensions: str) -> xr.Dataset:
    """Undo the dropping of a dimension by ``result.sel({"method": "cheap"})``."""
    for name in dimensions:
        if name in dataset.coords and name not in dataset.dims:
            dataset = dataset.expand_dims(name)
    return dataset


def from_dataset(dataset: xr.Dataset) -> Analysis:
    """A selection of methods or outputs is honoured; runs that were left out count as not made."""
    spec = Spec.from_attrs(dataset.attrs)
    try:
        variables = dataset.variables
        labels, value = spec.subject.read(variables)
        first = variables["warnings"].attrs.get("first", "")
        runs = Runs(
            labels,
            value,
            variables["design"].values.astype(object),
            variables["draw"].values,
            variables["rep"].values,
            variables["seconds"].values,
            variables["error"].values.astype(object),
            variables["drew"].values.astype(bool),
            variables["warnings"].values,
            first if variables["warnings"].values.any() else "",
        )
        methods = {str(m): spec.plan.methods[m] for m in np.ravel(variables["method"].values)}
    except (KeyError, ValueError) as error:
        raise UQError(
            f"This result has lost a part that intervals need ({error}). Use the whole Dataset."
        ) from None
    return Analysis(replace(spec, plan=replace(spec.plan, methods=methods)), runs)
