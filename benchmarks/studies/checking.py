"""How often ``check`` warns of totals and of misleading repeats, and how it settles clusters."""

import inspect

import numpy as np

from benchmarks.studies import _repeats as r
from benchmarks.studies._report import Target, on_target, table
from benchmarks.studies._undeclared import mean_of_y, scattered, shuffled
from benchmarks.studies.alarms import warned

TRIALS = 200


def rates(model, sample, code, trials=TRIALS, **options):
    """How often that code is warned of, or any code, without the flag and with it."""
    for check in (False, True):
        found = warned(model, sample, options | {"check": check}, trials)
        yield np.mean([code in codes if code else bool(codes) for codes in found])


def totals():
    for case, model, sample in r.TOTALS:
        free, checked = rates(model, sample, "group-totals")
        yield case, f"{free:.1%}", f"{checked:.1%}", on_target(checked, Target(at_least=0.95))


def repeats():
    best = ("The best of 20 equal means", r.best_group, r.equal_groups)
    for case, model, sample in [*r.SCORES, best]:
        yield case, *(f"{rate:.0%}" for rate in rates(model, sample, "shifted", TRIALS // 2))


def sound():
    for case, model, sample in r.SOUND:
        noisy = "rng" in inspect.signature(model).parameters
        free, checked = rates(model, sample, None, noisy=noisy)
        yield case, f"{free:.1%}", f"{checked:.1%}", on_target(checked, Target(at_most=0.03))


def with_a_predictor(rng):
    """The groups differ in level alone, so a slope on what varies within them is not affected."""
    d = scattered(60, 10)(rng)["d"].assign(x=rng.normal(size=600))
    return {"d": shuffled(d.assign(y=d.y + d.x), rng)}


def slope(d):
    return np.polyfit(d.x, d.y, 1)[0]


def clusters():
    for case, model, sample, ratio in [
        ("Mean of 60 groups of 10", mean_of_y, scattered(60, 10), 2.3),
        ("Mean of 100 groups of 4", mean_of_y, scattered(100, 4), 1.6),
        ("Slope within 60 groups of 10", slope, with_a_predictor, 1.0),
    ]:
        found = [*rates(model, sample, "dependence")]
        found.append([*rates(model, sample, "dependence", budget=100)][1])
        yield case, ratio, *(f"{rate:.1%}" for rate in found)


def main(jobs):
    """Trials are short, so they all run in this process."""
    headings = ["Case", "Without `--check`", "With it"]
    table(f"Totals warned of, {TRIALS} trials", [*headings, "Over 95%"], totals())
    table(f"Sound models with any warning, {TRIALS} trials", [*headings, "Under 3%"], sound())
    headings_of_clusters = ["Case", "True ratio", *headings[1:], "And a budget of 100"]
    table(f"Clusters doubted, {TRIALS} trials", headings_of_clusters, clusters())
    table(f"Repeats and maxima warned of, {TRIALS // 2} trials", headings, repeats())
