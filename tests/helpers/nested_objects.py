"""Random nests of objects, statements that change them, and a description to compare them by."""

import collections
import dataclasses
import os
import random
import signal
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import scipy.linalg

ORDERS = (3, 40, 362, 400)  # of square matrices, on either side of a megabyte


@dataclasses.dataclass(eq=False)
class Part:
    inner: object
    wear: float = 0.0


def overwrite(array):
    """LAPACK writes into the array's own memory, whatever its flags say."""
    scipy.linalg.lu_factor(array if array.flags.f_contiguous else array.T, overwrite_a=True)


def _objects(*items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def _matrix(rng, path):
    size = rng.choice(ORDERS)
    array = np.array(rng.normal(size=(size, size)), order=rng.choice(["C", "F"]))
    changes = [f"overwrite({path})"]
    if rng.random() < 0.3:
        array.flags.writeable = False
    else:
        changes += [f"{path}[1] += 1", f"{path}.sort()", f"{path}.flags.writeable = False"]
    return array, changes


def _leaf(rng, path):
    match rng.integers(5):
        case 0:
            view = rng.normal(size=(rng.choice([9, 300_000]), 3))[::2, 1:]
            return view, [f"np.negative({path}, out={path})"]
        case 1:
            frame = pd.DataFrame({"a": rng.normal(size=rng.choice([9, 150_000]))})
            return frame, [
                f"scipy.linalg.blas.dscal(2.0, {path}['a'].to_numpy())",
                f"{path}.loc[3, 'a'] = 7",
                f"{path}['b'] = 1",
            ]
        case 2:
            return {1, 2}, [f"{path}.add(3)", f"{path}.discard(1)"]
    return _matrix(rng, path)


# How to hold an object, the path from the holder to it, and changes to the holder.
_HOLDERS = [
    (lambda inner: [0, inner], "[1]", ["{}.append(1)", "{}[0] = 5"]),
    (lambda inner: (0, inner), "[1]", []),
    (lambda inner: {"k": inner, 2: 2}, "['k']", ["{}['new'] = 1", "{}.pop(2)"]),
    (lambda inner: collections.deque([inner]), "[0]", ["{}.append(1)"]),
    (
        lambda inner: collections.defaultdict(int, k=inner),
        "['k']",
        ["{}['new'] += 1", "{}.default_factory = None"],
    ),
    (Part, ".inner", ["{}.wear += 0.05", "{}.extra = 1"]),
    (lambda inner: _objects(0, inner), "[1]", ["{}[0] = 'x'"]),
    (
        lambda inner: pd.DataFrame({"n": [1.0, 2.0], "o": _objects([], inner)}),
        "['o'].iloc[1]",
        ["{}['o'].iloc[0].append(1)", "{}.loc[0, 'n'] = 9", "{}['o'].array[0] = 1"],
    ),
    (lambda inner: pd.Series(_objects(0, inner)), ".iloc[1]", ["{}.iloc[0] = 1"]),
    (
        lambda inner: np.rec.fromarrays([[1.0, 2.0], _objects(0, inner)], names="n,o"),
        "['o'][1]",
        ["{}['n'][0] = 9", "{}['o'][0] = 9"],
    ),
]


def nest(rng, path, depth):
    """An object, and statements that change it or what it holds if it stands at ``path``."""
    if depth == 0:
        return _leaf(rng, path)
    hold, step, own = _HOLDERS[rng.integers(len(_HOLDERS))]
    inner, changes = nest(rng, path + step, depth - 1)
    return hold(inner), [*changes, *(change.format(path) for change in own)]


def described(obj):
    """Its identity and all its contents, as plain values."""
    if isinstance(obj, pd.DataFrame):
        return id(obj), [(name, _values(column.to_numpy())) for name, column in obj.items()]
    if isinstance(obj, pd.Series):
        return id(obj), _values(obj.to_numpy())
    if isinstance(obj, np.ndarray):
        return id(obj), obj.shape, obj.strides, obj.flags.writeable, _values(obj)
    if isinstance(obj, Part):
        return id(obj), described(vars(obj))
    if isinstance(obj, dict):
        items = [(key, described(value)) for key, value in obj.items()]
        return id(obj), getattr(obj, "default_factory", None), items
    if isinstance(obj, list | tuple | collections.deque):
        return id(obj), list(map(described, obj))
    return (id(obj), sorted(obj)) if isinstance(obj, set) else obj


def _values(array):
    if array.dtype.names:
        return [_values(array[name]) for name in array.dtype.names]
    return list(map(described, array)) if array.dtype == object else hash(array.tobytes())


def process_state(shell):
    """All that a job patches, seeds or otherwise borrows from the process."""
    return {
        "streams": (sys.stdout, sys.stderr, set(vars(shell.display_pub))),
        "warnings": (warnings.showwarning, warnings.formatwarning, list(warnings.filters)),
        "seeding": (random.seed, vars(random.Random)["seed"], np.random.default_rng),
        "numpy": dict(vars(np.random.bit_generator)),
        "generators": (random.getstate(), np.random.get_state()[1].tobytes()),
        "programs": (subprocess.Popen.__init__, os.system, dict(os.environ), os.getcwd()),
        "hooks": (signal.getsignal(signal.SIGINT), sys.getprofile(), np.geterr()),
        "events": {name: list(found) for name, found in shell.events.callbacks.items()},
    }
