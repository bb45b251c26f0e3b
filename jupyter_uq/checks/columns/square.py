"""Whether an input is a matrix of pairs, whose columns stand for the same things as its rows."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd

from jupyter_uq.data.base import Container
from jupyter_uq.data.containers import is_sparse

_LINES = 40  # rows to compare with their columns


def is_pairwise(container: Container) -> bool:
    """Whether it is square, and either symmetric or labelled alike along both sides."""
    obj, n = container.obj, len(container)
    if type(obj) in (list, tuple) and isinstance(obj[0], list | tuple | np.ndarray):
        shape: tuple[int, ...] = (len(obj), len(obj[0]))
    else:
        shape = tuple(getattr(obj, "shape", ()))
    if n < 4 or shape[:2] != (n, n):
        return False
    is_labelled = isinstance(obj, pd.DataFrame) and obj.index.dtype.kind != "i"
    if is_labelled and obj.index.equals(obj.columns):
        return True
    lines = np.unique(np.linspace(0, n - 1, _LINES).astype(int))
    with suppress(TypeError, ValueError, RuntimeError):  # text, ragged, or on a GPU
        if is_sparse(obj):
            matrix = obj.tocsr()
            rows, columns = matrix[lines].toarray(), matrix[:, lines].toarray().T
        else:
            matrix = np.asarray(obj)
            rows, columns = matrix[lines], matrix[:, lines].swapaxes(0, 1)
        return _mirrored(rows.astype(float), columns.astype(float), lines)
    return False


def _mirrored(rows: np.ndarray, columns: np.ndarray, lines: np.ndarray) -> bool:
    """An identity matrix or a constant one is symmetric too, but holds no pairs."""
    off_diagonal = np.arange(rows.shape[1]) != lines[:, None]
    rows, columns = rows[off_diagonal], columns[off_diagonal]
    finite = rows[np.isfinite(rows)]
    if not len(finite) or finite.min() == finite.max():
        return False
    rounding = 1e-5 * (finite.max() - finite.min())
    return bool(np.allclose(rows, columns, rtol=0, atol=rounding, equal_nan=True))
