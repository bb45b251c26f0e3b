"""The flags of the magics, for parsing, help and completion.

Most are the options of ``run``, as those are declared. Only the magics' own are written here.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from jupyter_uq.intervals.table import OUTPUTS, PREDICTION_ERROR
from jupyter_uq.jobs.options import DECLARATIONS, taken_by
from jupyter_uq.models.scoring import LOSSES
from jupyter_uq.spelling import flag_of


class Flag(NamedTuple):
    """One flag. The fields are those of an option's ``Declaration``."""

    key: str  # the keyword that its value is passed on under
    value: str
    about: str
    short: str = ""
    choices: Collection[str] = ()
    variable: bool = False
    repeats: bool = False

    @property
    def long(self) -> str:
        return flag_of(self.key)


def _options_of(function: str, but: Collection[str] = ()) -> Iterator[Flag]:
    for name in taken_by(function):
        declared = DECLARATIONS[name]
        if declared.about and name not in but:
            yield Flag(name, *(getattr(declared, field) for field in Flag._fields[1:]))


# fmt: off
_COMMON = (
    Flag("upstream", "", "in each run, repeat the earlier statements that lead from the data here"),
    Flag("fixed", "a,b", "use these variables as they are: not rebuilt, copied or remarked on",
         variable=True, repeats=True),
    Flag("output", "NAME", "bind the result to this name as well as to _uq", "-o"),
    Flag("quiet", "", "show nothing but warnings", "-q"),
    Flag("help", "", "show this page", "-h"),
)
_DRY_RUN = Flag("dry_run", "", "show the plan and run nothing")
_STUDY = (
    Flag("sample", "FUNCTION", "makes fresh data from a generator; needs --truth", variable=True),
    Flag("truth", "VALUE", "the true output: a number, a variable or an expression",
         variable=True),
    Flag("trials", "200", "how many data sets to draw"),
    Flag("budget", "5,10,20", "one or several budgets; each method gets the whole of each", "-b"),
)
_ERROR = (
    Flag("loss", "squared", "squared, absolute, zero_one, or a function of (y, predicted)",
         choices=LOSSES, variable=True),
    Flag("budget", "200", "the most fits in all, or a time: 90s, 5min, 2h", "-b"),
)
# fmt: on

FLAGS = {
    "uq": (*_options_of("run"), _DRY_RUN, *_COMMON),
    "uq_coverage": (*_STUDY, *_options_of("coverage", but=["budget"]), *_COMMON),
    "uq_error": (*_ERROR, *_options_of("prediction_error", but=["budget"]), *_COMMON),
}
FAMILY_OF = {"uq": OUTPUTS, "uq_coverage": OUTPUTS, "uq_error": PREDICTION_ERROR}
