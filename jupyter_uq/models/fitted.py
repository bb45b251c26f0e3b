"""The coefficients of a fitted model, by name.

Libraries are known by the attributes that they have in common, so none is imported, and a class of
the user's own that follows one of them is read alike.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

#: The name of an index whose labels only number the values, and so cannot match them across runs.
BY_POSITION = "<by position>"
#: Attributes and functions that show a model's coefficients as rounded text.
SUMMARIES = frozenset({"summary", "summary2", "print_summary", "fit_report", "report_fit"})


def coefficients(model: Any) -> pd.Series | pd.DataFrame | None:
    """None if it is no fitted model, or one without coefficients, such as a forest."""
    for attribute, read in _READERS.items():
        with suppress(Exception):  # a library's attribute may raise anything before a fit
            if (found := read(model, getattr(model, attribute))) is not None:
                return found
    return None


def _parameters(model: Any, values: Any) -> pd.Series | pd.DataFrame | None:
    """A plain dict under this name holds settings, as in LightGBM and Keras."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.copy()
    if not isinstance(values, np.ndarray):
        return coefficients(values)
    names = getattr(getattr(model, "model", None), "exog_names", None) or ()
    names = names if len(names) == len(values) else range(len(values))
    return pd.DataFrame(values, pd.Index(names, name=BY_POSITION), copy=True).squeeze("columns")


def _free_parameters(parameters: Any, _: Any) -> pd.Series:
    return pd.Series({name: p.value for name, p in parameters.items() if p.vary or p.expr})


def _linear(model: Any, weights: Any, names: Any = None) -> pd.Series | pd.DataFrame:
    """With several classes or targets, a column for each."""
    rows = np.atleast_2d(weights.toarray() if hasattr(weights, "toarray") else weights)
    names = getattr(model, "feature_names_in_", None) if names is None else names
    title = BY_POSITION if names is None else None
    names = [f"x{place}" for place in range(rows.shape[1])] if names is None else list(names)
    if getattr(model, "fit_intercept", True) and hasattr(model, "intercept_"):
        rows = np.column_stack([np.broadcast_to(model.intercept_, len(rows)), rows])
        names.insert(0, "intercept_" if "intercept" in names else "intercept")
    classes = getattr(model, "classes_", ())
    is_by_class = len(classes) == len(rows) and not hasattr(model, "support_")  # an SVM has pairs
    table = pd.DataFrame(rows.T, pd.Index(names, name=title), classes if is_by_class else None)
    return table.copy().squeeze("columns")


def _last_step(pipeline: Any, steps: Any) -> pd.Series | pd.DataFrame:
    """The steps before it know the names of the features that they made, unless one is custom."""
    last, names = steps[-1][1], None
    with suppress(Exception):
        names = pipeline[:-1].get_feature_names_out()
    return _linear(last, last.coef_, names)


_READERS: dict[str, Any] = {
    "params": _parameters,  # statsmodels, linearmodels and lmfit
    "valuesdict": _free_parameters,  # lmfit's params
    "params_": _parameters,  # lifelines
    "coef_": _linear,  # scikit-learn
    "steps": _last_step,
    "best_estimator_": lambda search, best: coefficients(best),
}
