"""The magic's line, cell and errors."""

import pytest


def test_a_cell_is_the_model(notebook):
    notebook.run("x = np.arange(50.0)")
    result = notebook.uq("x -o mean", "x.mean()")
    assert notebook.ns["mean"] is result
    assert result.sizes["run"] == 20
    assert result.estimate.loc["cheap"].item() == 24.5


@pytest.mark.slow
def test_in_a_kernel(kernel):
    kernel.run("x = np.arange(50.0)")
    kernel.run("%%uq x -j 2\nx.mean()")
    assert kernel.value("_uq.sizes['run']") == 20
