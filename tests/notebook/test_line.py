"""Reading the magic's line and the options' values."""

from datetime import timedelta

import pytest

from jupyter_uq import UQError
from jupyter_uq.jobs import readers
from jupyter_uq.notebook.line import parse_line


@pytest.mark.parametrize(
    ("line", "names", "options"),
    [
        ("x, y z,x", ["x", "y", "z"], {}),
        ("-b40 x -j -1 y", ["x", "y"], {"budget": "40", "jobs": "-1"}),
        ("x -m cheap, hulc  # don't -b 5", ["x"], {"method": "cheap,hulc"}),
        ('x --strata "# of rooms" # why', ["x"], {"strata": "# of rooms"}),
        (r"x --store C:\runs\a#1", ["x"], {"store": r"C:\runs\a#1"}),
        ("--paired a, b --paired c,d", [], {"paired": [["a", "b"], ["c", "d"]]}),
        ("--set fractions=1,2 inner=3 x", ["x"], {"settings": {"fractions": "1,2", "inner": "3"}}),
    ],
)
def test_lines(line, names, options):
    assert parse_line("uq", line) == (names, options)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("x --bugdet 5", "Did you mean '--budget'"),
        ("x -budget 5", "Did you mean '--budget'"),
        ("x —noisy", "Did you mean '--noisy'"),
        ("x -b", "needs a value"),
        ("x --strata=--", "needs a value"),
        ("x --strata 'a", "never closed"),
        ("x --strata a --strata b", "given twice"),
        ("x --set overlap", "key=value"),
    ],
)
def test_slips_are_named(line, reason):
    with pytest.raises(UQError, match=reason):
        parse_line("uq", line)


@pytest.mark.parametrize(
    ("budget", "runs", "seconds"),
    [("1e3", 1000, None), ("1h30min", None, 5400), (timedelta(minutes=2), None, 120)],
)
def test_budgets(budget, runs, seconds):
    assert readers.budget(budget) == (runs, seconds)


@pytest.mark.parametrize("budget", [0, 2.5, True, "inf", "0s", "5 parsecs", timedelta(-1), None])
def test_impossible_budgets(budget):
    with pytest.raises(UQError, match="budget= must be"):
        readers.budget(budget)
