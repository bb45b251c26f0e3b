"""Which columns a model is known not to read."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from jupyter_uq.checks.model_code import ModelCode
from jupyter_uq.data.containers import wrap
from jupyter_uq.models.base import FunctionModel

TABLE = pd.DataFrame(np.zeros((3, 4)), columns=["wage", "educ", "age", "west"])
OUTCOME, PREDICTORS = "wage", ["educ", "age"]


def unread(function):
    return ModelCode(FunctionModel(function, ["d"])).unread("d", wrap(TABLE))


def ratio(rows, top, bottom):
    return rows[top].sum() / rows[bottom].sum()


def in_steps(d):
    adults = d[d.age > 17].dropna()
    adults["log"] = np.log(adults.wage)
    if len(adults) > 1:
        return adults.log.mean()
    return 0


def by_column(d, column):
    return d[column].mean()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda d: d.wage.mean(), "educ age west"),
        (lambda d: d["wage"].values.sum() / len(d), "educ age west"),
        (lambda d: np.polyfit(d.educ, d["wage"], 1)[0], "age west"),
        (lambda d: d[(d.age > 30) & ~(d.educ < 9)].wage.mean(), "west"),
        (lambda d: d.loc[d.age > 30, "wage"].mean(), "educ west"),
        (lambda d: d[:100].groupby("educ", sort=False)["wage"].mean(), "age west"),
        (lambda d: d[["wage", "educ", "age"]].corr(), "west"),
        (lambda d: np.linalg.lstsq(d[PREDICTORS], d[OUTCOME])[0], "west"),
        (lambda d, y="wage": d[y].mean(), "educ age west"),
        (lambda d: np.fit("wage ~ educ", data=d).params, "age west"),
        (lambda d: ratio(d, "wage", "age"), "educ west"),
        (lambda d: [d.wage.quantile(q) for q in (0.1, 0.9)], "educ age west"),
        (partial(by_column, column="wage"), "educ age west"),
        (in_steps, "educ west"),
    ],
)
def test_a_model_that_takes_columns_by_name_reads_no_others(function, expected):
    assert unread(function) == set(expected.split())


@pytest.mark.parametrize(
    "function",
    [
        lambda d: d.mean(),
        lambda d: d.drop(columns="wage").mean(),
        lambda d: d.groupby("educ").mean(),
        lambda d: d[d.age > 30].iloc[:, 3].mean(),
        lambda d: d.wage.mean() + d.to_numpy().mean(),
        lambda d: np.corrcoef(d.iloc[:, -1], d.wage)[0, 1],
        lambda d: np.linalg.lstsq(d.drop(columns=OUTCOME), d[OUTCOME])[0],
        lambda d: d.wage.mean() + sum(d[name].mean() for name in d),
        lambda d: d.wage.mean() + d["we" + str(d.shape)].mean(),
        lambda d: d.assign(total=d.sum(axis=1)).wage.mean(),
        lambda d: (-d).mean() + d.wage.mean(),
        lambda d: (d if len(d) else d.wage).mean(),
        lambda d: np.fit("wage ~ .", d),
        lambda d: np.fit(d, "wage", "age"),
        lambda **inputs: inputs["d"].mean(),
    ],
)
def test_any_other_may_read_them_all(function):
    assert unread(function) == set()
