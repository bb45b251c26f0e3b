"""A fitted model or its summary gives its coefficients by name."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures
from sklearn.tree import DecisionTreeRegressor

from jupyter_uq import UQError, run
from jupyter_uq.models.outputs import Positions, flatten

DF = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), columns=["x", "y"])
DF["y"] += DF.x
SLOPE, INTERCEPT = np.polyfit(DF.x, DF.y, 1)
LINE = "df --seed 1"


@pytest.fixture
def book(notebook):
    pytest.importorskip("statsmodels")
    notebook.ns["df"] = DF.copy()
    notebook.run("import statsmodels.formula.api as smf, statsmodels.api as sm")
    return notebook


def as_dict(output):
    return dict(zip(*flatten(output), strict=True))


@pytest.mark.parametrize(
    "ending",
    [
        "fit",
        "fit.summary()",
        "fit.summary2()",
        "print(fit.summary())",
        "print(fit.summary().as_text())",
        "fit.summary().tables[1]",
        "shown = fit.summary()\nprint(shown)",
        "smf.ols('y ~ x', df).fit().summary()",
    ],
)
def test_statsmodels(book, ending):
    result = book.uq(LINE, f"fit = smf.ols('y ~ x', df).fit()\n{ending}")
    assert result.output.values.tolist() == ["Intercept", "x"]
    by_hand = book.uq(LINE, "np.polyfit(df.x, df.y, 1)[::-1]")
    np.testing.assert_allclose(result.value, by_hand.value)


def test_the_summary_of_something_else_is_not_taken_for_the_models(book):
    with pytest.raises(UQError, match="End it with"):
        book.uq(LINE, "smf.ols('y ~ x', df).fit().t_test('x = 1').summary()")


def test_a_summary_that_prints_itself(notebook):
    notebook.ns["df"] = DF.copy()
    notebook.run("""
        class Fitter:
            def fit(self, table):
                self.params_ = table.mean()
                return self
            def print_summary(self):
                print(self.params_.round(1))
        fitter = Fitter().fit(df)
    """)
    result = notebook.uq(LINE, "fitter.print_summary()")
    assert result.value.equals(notebook.uq(LINE, "df.mean()").value)


def test_scikit_learn_under_run():
    result = run(lambda df: LinearRegression().fit(df[["x"]], df.y), DF, seed=1)
    assert result.output.values.tolist() == ["intercept", "x"]
    by_hand = run(lambda df: np.polyfit(df.x, df.y, 1)[::-1], DF, seed=1)
    np.testing.assert_allclose(result.value, by_hand.value)


def test_a_pipeline_names_the_features_that_it_made():
    steps = PolynomialFeatures(2), LinearRegression(fit_intercept=False)
    expected = dict(zip(["x^2", "x", "1"], np.polyfit(DF.x, DF.y, 2), strict=True))
    assert as_dict(make_pipeline(*steps).fit(DF[["x"]], DF.y)) == pytest.approx(expected)


def test_features_without_names_are_matched_by_position():
    pipeline = make_pipeline(FunctionTransformer(np.asarray), LinearRegression())
    fit = pipeline.fit(DF[["x"]], DF.y)
    assert as_dict(fit) == pytest.approx({"intercept": INTERCEPT, "x0": SLOPE})
    assert isinstance(flatten(fit)[0], Positions)


def test_each_class_has_its_own_coefficients():
    fit = LogisticRegression().fit(DF[["x"]], pd.qcut(DF.y, 3, list("abc")))
    assert as_dict(fit)["x,c"] == fit.coef_[2, 0]
    assert as_dict(fit)["intercept,a"] == fit.intercept_[0]


def test_parameters_that_were_held_fixed_are_left_out():
    class Parameters(dict):
        valuesdict = None

    def parameter(value, vary, expr=None):
        return SimpleNamespace(value=value, vary=vary, expr=expr)

    params = Parameters(a=parameter(1, True), b=parameter(2, False), c=parameter(3, False, "3*a"))
    assert as_dict(SimpleNamespace(params=params)) == {"a": 1, "c": 3}


def test_names_zipped_with_values():
    assert as_dict(list(zip("ab", (1.5, 2.5), strict=True))) == {"a": 1.5, "b": 2.5}


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (lambda df: DecisionTreeRegressor().fit(df[["x"]], df.y), r"in \.feature_importances_\. "),
        (lambda df: SimpleNamespace(params={"rate": 0.1}, loss=0.5), r"holds numbers in \.loss"),
        (lambda df: LinearRegression(), "End it with a number"),
    ],
)
def test_an_object_without_coefficients_is_answered_with_what_to_type(model, advice):
    with pytest.raises(UQError, match=advice):
        run(model, DF)


TABLE = "pd.DataFrame({'b': fit.params, 'se': fit.bse, 'pvalue': fit.pvalues})"


@pytest.mark.parametrize("table", [TABLE, f"{TABLE}.round(3)", "fit.summary2().tables[1]"])
def test_a_table_of_coefficients_keeps_its_columns_and_leads_with_the_first(book, table):
    result = book.uq(LINE, f"fit = smf.ols('y ~ x', df).fit()\n{table}")
    count = result.sizes["output"]
    assert count in (6, 12)
    assert not [note for note in result.uq.notes if note.warning]
    assert f"2 of {count} outputs" in str(result.uq.explore())


@pytest.mark.parametrize("table", ["df.describe().T", "df.agg(['sum', 'count', 'mean', 'min']).T"])
def test_other_tables_are_shown_whole(book, table):
    assert "Every output" in str(book.uq(LINE, table).uq.explore())
