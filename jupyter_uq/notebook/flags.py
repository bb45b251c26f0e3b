"""The flags of the magics: one table for parsing, help and completion."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from jupyter_uq.api import coverage, prediction
from jupyter_uq.intervals.confidence import SIDES
from jupyter_uq.intervals.scales import SCALES
from jupyter_uq.models.scoring import LOSSES


class Flag(NamedTuple):
    long: str
    value: str  # what it takes, for the help page; empty for a switch
    about: str
    short: str = ""
    choices: Collection[str] = ()
    variable: bool = False  # its value names a notebook variable
    repeats: bool = False

    @property
    def key(self) -> str:
        return self.long.lstrip("-").replace("-", "_")


# fmt: off
_ALL = (
    Flag("--budget", "20", "the most runs of the cell in all, or a time: 90s, 5min, 2h", "-b"),
    Flag("--method", "a,b", "a method, a list of them, auto (the default) or all", "-m"),
    Flag("--level", "0.95", "the confidence level; 95 and 95% mean the same", "-l"),
    Flag("--side", "both", "lower or upper gives that bound only", choices=SIDES),
    Flag("--scale", "log", "build the interval on the log, logit or atanh scale", choices=SCALES),
    Flag("--noisy", "", "each run is one replication of a stochastic simulation"),
    Flag("--reps", "R", "replications averaged in each evaluation; implies --noisy"),
    Flag("--paired", "X,y", "keep these inputs' rows together; the rest are independent",
         variable=True, repeats=True),
    Flag("--independent", "", "resample each input on its own, even if lengths are equal"),
    Flag("--ordered", "", "the rows are a time series"),
    Flag("--block", "L", "block length for resampling a series; implies --ordered"),
    Flag("--strata", "S", "resample within the labels of this column or variable", variable=True),
    Flag("--cluster", "C", "draw whole clusters, by this column or variable", variable=True),
    Flag("--by-input", "", "also spend runs on splitting the variance by input"),
    Flag("--set", "key=value", "a method's own setting", repeats=True),
    Flag("--seed", "S", "fixes every run; without it one is drawn and shown"),
    Flag("--jobs", "N", "worker processes; -1 for every core", "-j"),
    Flag("--executor", "NAME", "a Dask Client or a concurrent.futures executor", variable=True),
    Flag("--timeout", "T", "the longest time for one run, which is then made in a worker"),
    Flag("--store", "PATH", "keep each run on disk; the same cell later goes on from there"),
    Flag("--resume", "NAME", "go on from an earlier result", variable=True),
    Flag("--output", "NAME", "bind the result to this name as well as to _uq", "-o"),
    Flag("--quiet", "", "show nothing but warnings", "-q"),
    Flag("--dry-run", "", "show the plan and run nothing"),
    Flag("--help", "", "show this page", "-h"),
)
_STUDY = (
    Flag("--sample", "FUNCTION", "takes a generator and returns fresh data", variable=True),
    Flag("--truth", "VALUE", "the true output: a number, a variable or an expression",
         variable=True),
    Flag("--trials", "200", "how many data sets to draw"),
    Flag("--budget", "5,10,20", "one or several budgets; each method gets the whole of each", "-b"),
)
_ERROR = (
    Flag("--loss", "squared", "squared, absolute, zero_one, or a function of (y, predicted)",
         choices=LOSSES, variable=True),
    Flag("--budget", "200", "the most fits in all, or a time: 90s, 5min, 2h", "-b"),
)
# fmt: on


def _without(barred: Collection[str]) -> tuple[Flag, ...]:
    return tuple(flag for flag in _ALL if flag.key not in {"budget", "dry_run", *barred})


FLAGS = {
    "uq": _ALL,
    "uq_coverage": _STUDY + _without(coverage.BARRED),
    "uq_error": _ERROR + _without(prediction.BARRED),
}
