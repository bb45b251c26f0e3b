"""The magics' help pages, made from the tables of flags and methods."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from functools import cache

from jupyter_uq.intervals.guide import Approach
from jupyter_uq.intervals.settings import OF_ANY_METHOD, SETTINGS
from jupyter_uq.intervals.table import OUTPUTS
from jupyter_uq.notebook.flags import FAMILY_OF, FLAGS

_WIDTH, _MARGIN = 88, 26  # columns: of a page that fits a cell's output, and of the flags on it
# The flags under each heading, by key. Any other goes under the last.
_GROUPS = {
    "The study": "sample truth trials",
    "Runs and methods": "loss budget precision method noisy reps seed by_input check settings",
    "The interval": "level side scale bounds joint",
    "How the data were collected": "paired independent ordered block strata cluster axis counts "
    "population draw",
    "Earlier cells": "upstream fixed",
    "Long jobs": "jobs executor timeout store resume",
    "What is shown and kept": "",
}
_OPENINGS = {
    "uq": """\
Put a confidence interval on the value of this cell, by rerunning it on parts of its data.

    %%uq x
    np.median(x)

    %%uq df --cluster school --budget 50 -o gap
    df.groupby("treated").score.mean().diff().iloc[-1]

    %%uq arrivals service --noisy --budget 200
    mean_wait(arrivals, service, rng)

The names are notebook variables that hold observations, one a row. In each run they hold a batch
or a resample instead, also for functions from earlier cells, and the notebook is left as it was.
The output is the cell's last value (numbers, or a fitted model), or else the numbers it prints.
The cell may use rng, a generator of its own. For an input x it may use x_weights, a weight for each
row, as in np.average(x, weights=x_weights): some methods reweight the rows and need NAME_weights
to be read. Inputs of equal length keep their rows together.
The result is an xarray Dataset: see _uq.uq.summary(), .notes and .explore().""",
    "uq_coverage": """\
Measure how often each method's interval for this cell holds the truth.

    %%uq_coverage x
    np.median(x)

    %%uq_coverage df --cluster school -m cheap,batching -b 10,40
    df.score.mean()

    %%uq_coverage x --sample draw --truth 1 --trials 500
    x.mean()

With no --sample and --truth, your data stand for the population: each trial is drawn from them,
and the truth is the cell's value on all of them. A few methods are compared, unless -m names some.
With them, draw(rng) returns fresh data for each trial: the value of the one name, or a tuple or
dict of values for several.""",
    "uq_error": """\
Put a confidence interval on the prediction error of the model that this cell fits.

    %%uq_error X y --loss absolute
    LinearRegression().fit(X, y)

    %%uq_error X y --loss zero_one --budget 400
    LogisticRegression().fit(X, y)

    %%uq_error X y -m out_of_bag,repeated_cv -o error
    Ridge().fit(X, y)

The cell ends in a fitted estimator, or in a function that predicts from rows of X. Each fit is
scored only on rows that it was not given.""",
}


@cache
def help_page(magic: str) -> str:
    """What ``%%uq?`` and ``--help`` show."""
    methods = FAMILY_OF[magic].methods.values()
    page = [_OPENINGS[magic]]
    for title, flags in _flags_by_group(magic).items():
        page += _section(title, flags)
    approaches: dict[Approach, dict[str, str]] = {}
    for method in methods:
        approaches.setdefault(method.guide.approach, {})[method.name] = method.guide.line
    page += ["", "Methods, for -m. Without it, one is chosen to suit the data and the model."]
    for approach, lines in approaches.items():
        page += _section(f"{approach.title}. {approach.does} {approach.assumes}", lines)
    settings = {key: SETTINGS[key].about for method in methods for key in method.settings}
    if FAMILY_OF[magic] is OUTPUTS:
        settings |= {key: SETTINGS[key].about for key in OF_ANY_METHOD}
    return "\n".join([*page, *_section("Settings, for --set", settings)])


def _flags_by_group(magic: str) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = {title: {} for title in _GROUPS}
    title_of = {key: title for title, keys in _GROUPS.items() for key in keys.split()}
    for flag in FLAGS[magic]:
        spellings = ", ".join(filter(None, [flag.short, flag.long]))
        title = title_of.get(flag.key, list(_GROUPS)[-1])
        groups[title][f"{spellings} {flag.value}"] = flag.about
    return {title: flags for title, flags in groups.items() if flags}


def _section(title: str, rows: Mapping[str, str]) -> list[str]:
    lines = ["", *textwrap.wrap(title, _WIDTH)]
    for name, about in rows.items():
        lines += textwrap.wrap(
            about,
            _WIDTH,
            initial_indent=f"  {name} ".ljust(_MARGIN),
            subsequent_indent=" " * _MARGIN,
            break_on_hyphens=False,
        )
    return lines
