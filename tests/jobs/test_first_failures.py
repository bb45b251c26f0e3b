"""Three like failures are told at once, with what differs and a line that works."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from jupyter_uq import UQWarning, run

Y = np.random.default_rng(0).normal(size=200)


def early(caught):
    return [str(each.message) for each in caught if "first three" in str(each.message)]


@pytest.mark.parametrize(
    ("data", "body", "difference"),
    [
        (
            pd.Series(Y, pd.date_range("2001", periods=200, freq="W")),
            "d.groupby(lambda day: day.year).mean()",
            "the index of d is replaced",
        ),
        (
            pd.DataFrame({"key": range(200), "y": Y}),
            "d.merge(d, on='key', validate='1:1').y_x.mean()",
            "some rows are repeated",
        ),
        (
            pd.DataFrame({"arm": [*range(30)] * 2 + [30] * 140, "y": Y}),
            "d.groupby('arm').y.mean()[list(range(31))].mean()",
            "arm lacks a class",
        ),
    ],
)
@pytest.mark.parametrize("workers", ["", pytest.param("-j 2", marks=pytest.mark.slow)])
def test_the_line_that_is_offered_works(notebook, data, body, difference, workers):
    notebook.ns["d"] = data
    with pytest.warns(UQWarning) as caught:
        result = notebook.uq(f"d --seed 1 -m cheap -b 8 {workers}", body)
    assert result.sizes["run"] == 8
    (said,) = early(caught)
    notebook.run(re.search(rf"{difference}.*use: (%%uq .*)", said)[1] + f"\n{body}")
    assert not notebook.ns["_uq"].error.values.any()


def test_it_is_said_after_four_runs_and_in_pythons_words():
    calls = []

    def model(y):
        calls.append(1)
        return 1 / (len(set(y)) // len(y))

    with warnings.catch_warnings():
        warnings.simplefilter("error", UQWarning)
        with pytest.raises(UQWarning, match=r'ZeroDivisionError.*\n.*use: method="half_sampl'):
            run(model, Y)
    assert len(calls) == 4


@pytest.mark.parametrize("errors", [[KeyError, KeyError], [KeyError, ValueError, KeyError]])
def test_fewer_or_unlike_failures_wait_for_the_report(errors):
    outcomes = iter([None, *errors])

    def model(y):
        if error := next(outcomes, None):
            raise error
        return y.mean()

    with pytest.warns(UQWarning) as caught:
        run(model, Y)
    assert not early(caught)
