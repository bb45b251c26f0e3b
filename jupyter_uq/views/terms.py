"""What the report's terms, methods and controls mean, in a newcomer's words, for tooltips."""

from __future__ import annotations

from jupyter_uq.intervals.table import METHODS

#: Explained wherever they stand in a sentence or a table.
TERMS = {
    "interval": "A range for the true value. At 95%, 19 of 20 ranges made like this hold it.",
    "bound": "A limit on one side only. At 95%, 19 of 20 limits made like this hold.",
    "estimate": "The best single guess at the true value.",
    "as random": "What could have come out otherwise. The interval allows for nothing else.",
    "run": "One execution of your cell or function, usually on a reshuffled copy of the data.",
    "resample": "A copy of the data made by drawing its rows at random, some twice and some never.",
    "cluster": "Rows that belong together, such as those of one site, and are drawn together.",
    "strata": "Groups of rows that keep their sizes in every run.",
    "joint": "Made wider, so that the level is the chance that all are right together.",
    "width": "The upper end minus the lower end.",
    "margin": "The distance from the estimate to the bound.",
    "std. error": "How far the estimate would typically move with a fresh sample.",
    "variance": "The square of the standard error. Those of separate sources add up.",
    "bias": "How far the estimate is from the truth on average.",
    "noise": "What a simulation's own random numbers add. More runs average it away.",
    "coverage": "How often the intervals held the truth.",
    "budget": "The most runs that a job may make.",
    "Seed": "The number that the random draws start from. The same seed gives the same answer.",
}
_CONTROLS = {
    "Level": "How often an interval should hold the truth. Surer is wider.",
    "Side": "Both ends, or only a lower or an upper limit.",
    "Compare with": "Type a number, to see whether the interval rules it out.",
    "Method": "The recipe that turns the runs into the answer.",
    "Baseline": "The output that is subtracted from each of the others.",
    "Draw as": "One axis compares sizes. An axis each suits outputs in different units.",
    "More runs": "Run the cell more times, keeping the runs so far. It steadies the interval.",
    "Add a method": "Make the runs that another recipe needs, for a second opinion.",
    "Check": "Run the cell under other assumptions, to see whether the interval changes.",
    "Differences": "Each output minus a baseline, and which could be lowest or highest. No runs.",
    "Explore": "Other levels, methods and pictures of the same runs.",
}


def tip(label: str) -> str:
    """For a method or a control; empty for anything else."""
    if method := METHODS.get(label):
        return f"{method.guide.approach.does} {method.guide.line}"
    return _CONTROLS.get(label, "")
