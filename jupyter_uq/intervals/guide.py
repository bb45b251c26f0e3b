"""What a reader is told of a method: its approach, a plain line, its near-twin and its shortfall.

The report and the help pages say these to people who have not read the manual. So they name no
formula and no internal, and each shortfall is one that docs/validation.md or its like has measured.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Approach(NamedTuple):
    """A family of methods that get at the error in the same way."""

    title: str
    does: str
    assumes: str
    classical: bool = False  # its methods are there to be compared with


RESAMPLING = Approach(
    "Resampling",
    "Reruns the model on rows drawn afresh from the data.",
    "Assumes that its errors are roughly bell-shaped.",
)
BATCHES = Approach(
    "Batches",
    "Runs the model on separate parts of the data.",
    "Assumes that a part is large enough to behave like the whole.",
)
WINDOWS = Approach(
    "Windows",
    "Runs the model on overlapping stretches of the rows.",
    "Assumes that a stretch is long beside the data's memory.",
)
JACKKNIVES = Approach(
    "Jackknives",
    "Changes a few rows at a time and sees how far the output moves.",
    "Assumes a smooth output: a mean, not a median.",
)
REPLICATIONS = Approach(
    "Noisy models",
    "Repeats runs, to tell the simulation's noise from the data's error.",
    "Assumes that there are runs enough to measure both.",
)
BIAS = Approach(
    "Bias and influence",
    "Resamples the resamples, to see how the data bend the output.",
    "Assumes a smooth output and about 1,000 runs.",
)
CLASSICAL = Approach(
    "Textbook bootstraps",
    "Reads the interval off the spread of many resamples.",
    "Assumes that there are hundreds of them.",
    classical=True,
)
HELD_OUT = Approach(
    "Held-out rows",
    "Fits to some rows and scores the fit on the others.",
    "Assumes that new rows will be like these.",
)
OTHER = Approach("Other methods", "", "")


class When(Enum):
    """The circumstances in which a method falls short."""

    ALWAYS = "always"
    NOISY = "if the model is noisy"
    NOT_SMOOTH = "if the output is not smooth"


class Shortfall(NamedTuple):
    """A known way in which a method misses more often than its level says."""

    when: When
    text: str  # follows "NAME is" in a sentence
    note: str = ""  # the code of a note that says the same, so that it is not said twice


NEEDS_SMOOTH = Shortfall(
    When.NOT_SMOOTH,
    "known to miss too often on an output that moves in jumps, as a median or a quantile does",
)


class Guide(NamedTuple):
    """One method, for a reader."""

    approach: Approach = OTHER
    line: str = ""  # what sets it apart within its approach
    twin_of: str = ""  # a method that gives nearly the same interval, and is shown in its place
    shortfall: Shortfall | None = None
