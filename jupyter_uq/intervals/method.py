"""What the table records of a method, and of a family of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from jupyter_uq.data.units import Group
from jupyter_uq.designs.problem import Problem
from jupyter_uq.intervals.guide import Guide
from jupyter_uq.intervals.layouts import Allocation, Layout
from jupyter_uq.intervals.samples import Interval, MethodEvidence


@dataclass(frozen=True)
class Method:
    """One way from runs to an interval.

    The rest of the package asks a method about these fields, and never for its name.
    """

    name: str
    formula: Callable[[MethodEvidence, float], Interval]  # of the runs and the two-sided α
    layout: Layout
    needs: str  # its runs, in words
    when: str  # when to choose it
    settings: tuple[str, ...] = ()
    guide: Guide = field(default_factory=Guide)  # what the report and the help say of it

    # Its share of a budget.
    least: int = 2  # the fewest draws that define it
    least_at_level: Callable[[float], int] | None = None  # the same, where that depends on α
    enough: Callable[[float], int] = lambda alpha: 0  # draws it needs to be trusted at that α
    least_budget: int = 1
    allocate: Allocation | None = None  # splits its runs by its own rule
    sequential: bool = False  # its runs form one sequence, of which a budget takes the first
    most_unasked: Callable[[Problem], int] | None = None  # its draws when it is the default
    only_if_named: bool = False  # ``all`` passes it over, and so gives the numbers it always gave
    tune: Callable[[MethodEvidence], tuple[int, int]] | None = None  # reads its pilot

    # Where it is valid.
    noisy: bool = False  # on a noisy model
    mild_noise: bool = False  # it falls short under heavy noise, so then it runs only if named
    ordered: bool = False  # on a time series
    stratified: bool = True
    replicates: bool = False  # needs replications of each evaluation, so it is for noisy models
    caveat: str = ""  # why it is not an interval for the true value, if it is not

    # How its formula reads the runs.
    every_draw: bool = False  # one missing evaluation leaves it undefined
    every_rep: bool = False  # one missing replication spoils the evaluation
    pools_noise: bool = False  # its centre averages the noise of all its runs
    has_stderr: bool = True
    ranks: bool = False  # its ends are order statistics, so an infinite output is a value to it
    reads_resamples: bool = False  # it can also read, rescaled, a design that stands in for them
    freedom: Callable[[int, Sequence[Group]], float] | None = None  # its df, from its draws

    # What the notes need to know.
    prone_to: tuple[str, ...] = ()  # codes of the notes that concern this method in particular
    tolerates_bias: bool = False  # a smooth output's bias on fewer rows only widens it
    needs_long_pieces: bool = True  # pieces cut from a series must be nearly independent
    negative_stand_in: str = "zero"  # what it uses for a variance that comes out negative

    @property
    def repeats_each(self) -> bool:
        """Whether every evaluation must be run twice or more."""
        return self.replicates and not self.sequential


@dataclass(frozen=True, eq=False)
class Family:
    """The methods that one public function offers, in order of preference."""

    function: str
    magic: str
    methods: dict[str, Method]
    default: Callable[[Problem], str]  # the name of the method that ``auto`` stands for
    fallback: Callable[[Problem], str]  # the same, where the default cannot be used
