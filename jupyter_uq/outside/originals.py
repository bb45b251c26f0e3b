"""Read the whole data back from a folder, for the notes that lay the runs beside the data."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from jupyter_uq.data.inputs import GROUPING, Inputs
from jupyter_uq.outside.folder import Manifest, file_names
from jupyter_uq.outside.writing import Dialect


def read_originals(folder: Path, manifest: Manifest) -> Inputs | None:
    """The inputs as plain tables; None unless they fall into the same units as the job's did.

    They do not if the files are gone, or if what grouped them was not among their columns.
    """
    spec = manifest.spec
    files = file_names(spec.data)
    grouping = {name: spec.options[name] for name in GROUPING if name in spec.options}
    try:
        data = {
            name: _table(name, folder / manifest.originals / files[name], manifest.dialect)
            for name in spec.data
        }
        inputs = Inputs(data, **grouping)
    except (OSError, ValueError):  # which UQError and pandas' complaints are
        return None
    return inputs if inputs.layout_fingerprint() == spec.identity["layout"] else None


def _table(name: str, file: Path, dialect: Dialect) -> pd.DataFrame | np.ndarray:
    """Columns that were only called after the input were an array's."""
    table = pd.read_csv(
        file,
        sep=dialect.separator,
        decimal=dialect.decimal,
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        low_memory=False,
    )
    if table.shape[1] == 1:
        return table.iloc[:, 0].to_numpy()
    if list(table.columns) == [f"{name}_{place}" for place in range(table.shape[1])]:
        return table.to_numpy()
    return table
