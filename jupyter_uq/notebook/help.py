"""The magics' help pages, made from the tables of flags and methods."""

from __future__ import annotations

from jupyter_uq.intervals.settings import SETTINGS
from jupyter_uq.notebook.flags import FAMILY_OF, FLAGS

_OPENINGS = {
    "uq": """\
Put a confidence interval on the value of this cell, by rerunning it on parts of its data.

    %%uq arrivals service --noisy --budget 200 -o wait
    mean_wait(arrivals, service, rng)

The names are notebook variables that hold observations, one a row. In each run they hold a batch
or a resample instead, also for functions from earlier cells, and the notebook is left as it was.
The cell's last expression is the output: a number, or an array, dict or pandas object of them.
The cell may use rng, a generator of its own, and NAME_weights. Inputs of equal length keep their
rows together. The result is an xarray Dataset: see _uq.uq.summary(), .notes and .explore().""",
    "uq_coverage": """\
Measure how often each method's interval for this cell holds a known truth.

    %%uq_coverage x --sample draw --truth 1 -m cheap,percentile -b 5,20 --trials 500
    x.mean()

draw(rng) returns fresh data for each trial: the value of the one name, or a tuple or dict of
values for several.""",
    "uq_error": """\
Put a confidence interval on the prediction error of the model that this cell fits.

    %%uq_error X y --loss absolute
    LinearRegression().fit(X, y)

The cell ends in a fitted estimator, or in a function that predicts from rows of X. Each fit is
scored only on rows that it was not given.""",
}


def help_page(magic: str) -> str:
    """What ``%%uq?`` and ``--help`` show."""
    methods = FAMILY_OF[magic].methods.values()
    flags = {
        f"{flag.short + ', ' if flag.short else ''}{flag.long} {flag.value}": flag.about
        for flag in FLAGS[magic]
    }
    sections = {
        "Options": flags,
        "Methods": {method.name: f"{method.when}. Runs: {method.needs}." for method in methods},
        "Settings": {key: SETTINGS[key].about for method in methods for key in method.settings},
    }
    page = [_OPENINGS[magic]]
    for title, rows in sections.items():
        page += ["", title, *(f"  {name:<24}{about}" for name, about in rows.items())]
    return "\n".join(page)
