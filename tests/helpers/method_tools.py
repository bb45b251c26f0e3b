"""What the tests of the methods have in common."""

import numpy as np

import jupyter_uq

TABLE = jupyter_uq.methods().query("function == 'run'")
NAMES = list(TABLE.index)


def run(model, data, **options):
    return jupyter_uq.run(model, data, **{"seed": 1, "progress": False, **options})


def study(model, sample, truth, **options):
    return jupyter_uq.coverage(model, sample, truth, **{"seed": 1, "progress": False, **options})


def figure(result, name, method=None):
    """A figure of the headline, or of that method, for the first output."""
    return float(result[name].loc[method or result["method"].values[0]][0])


def ends(result, method=None):
    return [figure(result, "lower", method), figure(result, "upper", method)]


def evaluations(result, kind):
    """The first output of one kind of design, by draw and replication."""
    mine = np.array([design.partition("(")[0] == kind for design in result.design.values])
    draw, rep = result.draw.values[mine], result.rep.values[mine]
    values = np.full((draw.max() + 1, rep.max() + 1), np.nan)
    values[draw, rep] = result.value.values[mine, 0]
    return values


def methods_of(result):
    return list(result["method"].values)


def codes(result):
    return [note.code for note in result.uq.notes]


class Counting:
    """A noisy mean that reads its weights, and counts its calls."""

    def __init__(self, noise=0.0):
        self.noise, self.calls = noise, 0

    def __call__(self, x, x_weights, rng):
        self.calls += 1
        return x @ x_weights / len(x) + (self.noise and self.noise * rng.standard_normal())
