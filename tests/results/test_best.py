"""Which outputs could be the lowest or the highest. benchmarks/studies/best.py has the rates."""

import numpy as np
import pytest

import jupyter_uq
from jupyter_uq.results.best import differences
from jupyter_uq.results.dataset import from_dataset

X = np.random.default_rng(0).normal(size=(200, 4))
X -= X.mean(axis=0)


def means(*shifts, **options):
    def model(x):
        return dict(zip("abcd", x.mean(axis=0) + shifts, strict=True))

    return jupyter_uq.run(model, X, seed=1, **options)


@pytest.mark.parametrize("options", [{}, {"side": "upper"}, {"method": "batching"}])
def test_near_ties_are_kept_and_the_rest_ruled_out(options):
    result = means(0.02, 0, 2, 5, **options)
    assert result.uq.best() == ["a", "b"] and result.uq.best(lowest=False) == ["d"]


def test_what_outputs_share_cancels():
    result = jupyter_uq.run(lambda x: [x[:, 0].mean(), (x[:, 0] + x[:, 1] / 99).mean() + 0.02], X)
    assert result.upper[0, 0] > result.lower[0, 1] and result.uq.best() == ["0"]


def test_one_difference_is_that_of_compare_and_several_are_wider():
    result = means(0, 0, 0, 0)
    _, lower, upper = result.uq.compare("b", "a").uq.interval()
    one, three = (
        differences(from_dataset(result), "balanced", [(k + 1, 0) for k in range(count)])
        for count in (1, 3)
    )
    assert (one.lower[0], one.upper[0]) == pytest.approx((lower, upper))
    assert three.lower[0] < lower and three.upper[0] > upper


def test_a_selection_is_honoured_and_a_missing_output_is_not_ruled_out():
    assert means(0, 1, 2, 3).sel(output=["c", "d"]).uq.best() == ["c"]
    assert means(0, 1, 2, 3).sel(output="d").uq.best() == ["d"]
    assert means(0, 1, 2, np.nan).uq.best() == ["a", "d"]


def test_too_many_outputs_are_refused():
    result = jupyter_uq.run(lambda x: x.mean() + np.arange(201), X, budget=3)
    with pytest.raises(jupyter_uq.UQError, match="At most 200 outputs"):
        result.uq.best()


def test_an_output_with_no_interval_is_kept_and_its_doubt_is_repeated():
    result = jupyter_uq.run(lambda x: {"a": x.mean(), "lone": 9.0}, X, seed=1)
    with pytest.warns(jupyter_uq.UQWarning):
        assert result.uq.best() == ["a", "lone"]
