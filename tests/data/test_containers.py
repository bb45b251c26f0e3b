"""Every way of holding data: the model gets the same kind, the same rows, and only a copy."""

import array
import copy
import dataclasses
import os
import subprocess
import sys
import weakref
from collections import OrderedDict, UserList, deque, namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import sparse

from jupyter_uq import UQError, run
from jupyter_uq.data.fingerprint import Fingerprinter

X = np.random.default_rng(0).integers(1, 1000, 60) / 8
Row = namedtuple("Row", "v w")


@dataclasses.dataclass
class Record:
    v: float


def itself(d):
    return d


def column(d):
    return d["v"]


def dense(d):
    return d.toarray()[:, 0]


# How to put numbers in, and how to get them out.
CONTAINERS = {
    "list": (np.ndarray.tolist, itself),
    "list of NumPy floats": (list, itself),
    "tuple": (lambda x: tuple(x.tolist()), itself),
    "deque": (lambda x: deque(x.tolist()), itself),
    "UserList": (lambda x: UserList(x.tolist()), itself),
    "array.array": (lambda x: array.array("d", x), itself),
    "array": (np.array, itself),
    "float32 matrix": (lambda x: np.c_[x, -x].astype("f4"), lambda d: d[:, 0]),
    "object array": (lambda x: x.astype(object), itself),
    "masked array": (
        lambda x: np.ma.array(np.c_[x, x], mask=np.c_[x < 0, x > 60]),
        lambda d: d[:, 0],
    ),
    "record array": (lambda x: np.rec.fromarrays([x, x > 9], names="v,w"), column),
    "Series": (lambda x: pd.Series(x, name="v"), itself),
    "nullable Series": (lambda x: pd.Series(x, dtype="Float64"), itself),
    "Index": (pd.Index, itself),
    "DataFrame": (lambda x: pd.DataFrame({"v": x, "w": "a"}), column),
    "MultiIndex frame": (
        lambda x: pd.DataFrame({"v": x}, pd.MultiIndex.from_product([range(6), range(10)])),
        column,
    ),
    "polars Series": (lambda x: pl.Series("v", x), itself),
    "polars frame": (lambda x: pl.DataFrame({"v": x, "w": [[1, 2]] * len(x)}), column),
    "DataArray": (lambda x: xr.DataArray(x, {"t": np.arange(len(x))}, "t"), itself),
    "Dataset": (lambda x: xr.Dataset({"v": ("t", x), "w": (("k", "t"), [x, x])}), column),
    "csr_matrix": (lambda x: sparse.csr_matrix(np.c_[x, 0 * x]), dense),
    "csc_array": (lambda x: sparse.csc_array(np.c_[x, 0 * x]), dense),
    "coo_array": (lambda x: sparse.coo_array(np.c_[x, 0 * x]), dense),
    "dok_matrix": (lambda x: sparse.dok_matrix(np.c_[x, 0 * x]), dense),
    "dict of columns": (lambda x: {"v": x.tolist(), "w": pd.Series(x)}, column),
    "OrderedDict": (lambda x: OrderedDict(v=x, w=x), column),
    "named tuple of columns": (lambda x: Row(x, x), lambda d: d.v),
    "dicts": (lambda x: [{"v": v, "w": "a"} for v in x.tolist()], lambda d: [r["v"] for r in d]),
    "named tuples": (lambda x: [Row(v, "a") for v in x], lambda d: [r.v for r in d]),
    "dataclasses": (lambda x: [Record(v) for v in x], lambda d: [r.v for r in d]),
}
DESIGNS = {"method": "cheap,batching,cheap_subsampling", "budget": 13, "seed": 1}


def kind(d):
    dtypes = getattr(d, "dtypes", getattr(d, "dtype", None))
    return type(d), str(dict(dtypes) if hasattr(dtypes, "keys") else dtypes)


@pytest.fixture(scope="module")
def reference():
    return run(np.mean, X, **DESIGNS)


@pytest.mark.parametrize("name", CONTAINERS)
def test_same_type_and_same_interval(name, reference):
    put, get = CONTAINERS[name]
    data, seen = put(X), set()

    def model(d):
        seen.add(kind(d))
        return np.asarray(get(d), dtype=float).mean()

    result = run(model, {"d": data}, **DESIGNS)
    assert seen == {kind(data)}
    for figure in ("value", "lower", "upper"):
        np.testing.assert_array_equal(result[figure], reference[figure])
    assert not [note for note in result.uq.notes if note.warning]


def test_mixed_frame_keeps_dtypes_and_gets_a_unique_shared_index():
    n = 40
    frame = pd.DataFrame(
        {
            "id": np.random.default_rng(1).permutation(n).astype("int16"),
            "text": [f"t{i}" for i in range(n)],
            "class": pd.Categorical(["a"] * 39 + ["b"], ["c", "b", "a"], ordered=True),
            "date": pd.date_range("2020-01-01", periods=n, tz="UTC"),
            "count": pd.array([None, *range(n - 1)], dtype="Int64"),
            "tags": pd.Series([[1], None, 2, 0.5] * 10, dtype=object),
        }
    ).set_axis(list("aabc") * 10)
    seen = []

    def model(X, y):
        seen.append((X, y))
        return (X["id"] - y).abs().max() + y.mean()

    result = run(model, {"X": frame, "y": frame["id"]}, seed=1)
    assert len(seen) == 20
    for X_run, y in seen:
        assert X_run.dtypes.equals(frame.dtypes)
        assert list(X_run["class"].cat.categories) == ["c", "b", "a"]
        assert len(X_run) == n and X_run.index.is_unique and X_run.index.equals(y.index)
        assert X_run["id"].tolist() == y.tolist()
        assert X_run["tags"].tolist() == frame.set_index("id")["tags"][y].tolist()
    assert [(note.code, note.warning) for note in result.uq.notes] == [
        ("missing", False),
        ("index-reset", False),
    ]


def test_windows_of_a_series_keep_their_dates():
    series = pd.Series(X, pd.date_range("2020-01-01", periods=len(X)))
    result = run(lambda s: s.rolling("3D").mean().mean(), series, ordered=True, seed=1)
    assert not result.uq.notes


def spoil(thing):
    """Change everything that can be changed in place."""
    if isinstance(thing, pd.DataFrame):
        for position in range(thing.shape[1]):
            spoil(thing.iloc[:, position].tolist())
        thing.iloc[:, 0] = thing.iloc[0, 0]
        thing.index.name = thing.columns.name = "spoilt"
    elif isinstance(thing, pd.Series):
        spoil(thing.tolist())
        thing.array[0] = thing.array[-1]
        thing.index.name = "spoilt"
    elif isinstance(thing, pl.DataFrame):
        thing[0, "v"] = -1.0
    elif isinstance(thing, xr.Dataset):
        spoil([variable.values for variable in thing.data_vars.values()])
    elif sparse.issparse(thing):
        thing.data[:] = -1
    elif isinstance(thing, np.ma.MaskedArray):
        thing[0] = np.ma.masked
    elif isinstance(thing, np.ndarray):
        spoil(thing.tolist())
        thing[0] = thing[-1]
    elif isinstance(thing, dict | Record):
        fields = thing if isinstance(thing, dict) else vars(thing)
        spoil(list(fields.values()))
        fields["v"] = -1
    elif isinstance(thing, list | tuple):
        for item in thing:
            spoil(item)
        if isinstance(thing, list):
            thing.append(-1)


def lists():
    return pd.Series([[1.0], [2.0, 3.0], [4.0]])


MUTABLE = {
    "list": lambda: [1.0, 2.0, 3.0],
    "lists": lambda: [[1.0], [2.0], [3.0]],
    "tuples of lists": lambda: tuple((i, [i]) for i in range(3)),
    "records": lambda: [{"v": i} for i in range(3)],
    "nested records": lambda: [{"v": i, "w": {"z": [i]}} for i in range(3)],
    "dataclasses": lambda: [Record(i) for i in range(3)],
    "array": lambda: np.arange(3.0),
    "masked": lambda: np.ma.array([1.0, 2.0, 3.0], mask=[0, 1, 0]),
    "object array": lambda: lists().to_numpy().copy(),
    "object field": lambda: np.array([(i, [i]) for i in range(3)], dtype="i4,O"),
    "Series": lambda: pd.Series([1.0, 2.0, 3.0]),
    "object Series": lists,
    "object column": lambda: pd.DataFrame({"v": [1.0, 2.0, 3.0], "w": lists()}),
    "polars": lambda: pl.DataFrame({"v": [1.0, 2.0, 3.0]}),
    "Dataset": lambda: xr.Dataset({"v": ("t", [1.0, 2, 3]), "w": ("t", lists().to_numpy().copy())}),
    "sparse": lambda: sparse.csr_array(np.eye(3)),
    "columns": lambda: {"v": np.arange(3.0), "w": lists().tolist()},
}


@pytest.mark.parametrize("name", MUTABLE)
def test_no_run_can_change_the_data(name):
    data = MUTABLE[name]()
    before = repr(data.toarray() if name == "sparse" else data)

    def model(d):
        spoil(d)
        return 1.0

    # Of three rows, one resample in 27 is the data in order, of which pandas takes a view.
    result = run(model, {"d": data}, budget=80, seed=1)
    assert not result.error.values.any()
    assert repr(data.toarray() if name == "sparse" else data) == before


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("[]", "x has 0 rows.*at least two"),
        ("pd.DataFrame()", "x has 0 rows"),
        ("{}", "x has 0 rows"),
        ("np.ones((1, 50))", "x has 1 row.*first axis"),
        ("3.5", "x: it is a single value. Name a variable"),
        ("np.array(3.5)", "x: it is a single value"),
        ("'data.csv'", "x: it is text. Load"),
        ("(i for i in range(9))", "x: it is a generator.*list"),
        ("{1, 2, 3}", "x: it is a set.*list"),
        ("None", "x: it is None"),
        ("np.mean", "x: it is of type .* no rows"),
        ("__import__('polars').LazyFrame({'a': [1, 2]})", r"x: it is a lazy frame.*collect\(\)"),
        ("{'a': [1, 2], 'b': [1, 2, 3]}", "columns of x differ.*own variable"),
    ],
)
def test_unusable_data_are_refused_before_any_run(notebook, value, words):
    notebook.run(f"x = {value}")
    for line in ("x", "x --strata g"):
        with pytest.raises(UQError, match=words):
            notebook.uq(line, "1 / 0 + len(x)")


def test_misspelt_name_and_too_many_batches(notebook):
    notebook.run("arrivals = np.arange(8.0)")
    with pytest.raises(UQError, match=r"'arivals'.*Did you mean 'arrivals'"):
        notebook.uq("arivals", "1 / 0 + len(arrivals)")
    with pytest.raises(UQError, match=r"8 rows of arrivals into 20 parts.*--budget 8"):
        notebook.uq("arrivals -m batching", "1 / 0 + len(arrivals)")


def test_ten_million_rows_are_resampled_one_at_a_time():
    earlier = []

    def model(x):
        alive = sum(ref() is not None for ref in earlier)
        earlier.append(weakref.ref(x))
        return alive, len(x)

    result = run(model, np.zeros(10_000_000, dtype="i1"), budget=5, seed=1)
    assert result.value.values.tolist() == [[0, 10_000_000]] * 5


def digests():
    return {name: Fingerprinter()(put(X)) for name, (put, _) in CONTAINERS.items()} | {
        "sets": Fingerprinter()([{"a", "b", "c", "d"}, frozenset("xyz")])
    }


@pytest.mark.slow
def test_another_process_agrees_on_fingerprints_and_never_imports_polars():
    script = """
import sys, jupyter_uq, pandas as pd
frame = pd.DataFrame({"v": range(40), "g": list("ab") * 20})
jupyter_uq.run(lambda d: d.groupby("g").v.mean(), frame, strata="g").uq.summary()
assert "polars" not in sys.modules
import test_containers
print(test_containers.digests())
"""
    environment = {**os.environ, "PYTHONHASHSEED": "7", "PYTHONPATH": str(Path(__file__).parent)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.stdout.strip() == str(digests()), done.stderr


@pytest.mark.parametrize("name", CONTAINERS)
def test_fingerprint_follows_content(name):
    put, digest = CONTAINERS[name][0], Fingerprinter()
    changed = X.copy()
    changed[37] += 1
    assert digest(put(X)) == digest(copy.deepcopy(put(X)))
    assert len({digest(put(x)) for x in (X, changed, X[::-1].copy())}) == 3


def test_fingerprint_sees_small_differences_but_not_memory_layout():
    digest, big = Fingerprinter(), 2**60
    different = [
        *([1, 2], [1.0, 2.0], ["1", "2"], [[1], [2]], [[1, 2]], [{"a": 1}], [{"b": 1}]),
        *(np.ma.array([1, 2], mask=mask) for mask in ([0, 0], [0, 1])),
        *(pd.Series([n, None], dtype="Int64") for n in (big, big + 1)),
        *(pl.Series([n, None]) for n in (big, big + 1)),
        *(pl.Series([1.0, gap]) for gap in (None, np.nan)),
        *(pd.DataFrame({name: [1, 2]}) for name in "ab"),
        *(pd.Series(pd.Categorical(["a"], list(kinds))) for kinds in ("ab", "ac")),
        *(pd.Series(pd.date_range("2020", periods=2, tz=tz)) for tz in (None, "UTC")),
    ]
    assert len(set(map(digest, different))) == len(different)
    matrix = X.reshape(20, 3)
    assert digest(matrix) == digest(np.asfortranarray(matrix))
    by_column = pd.concat([pd.Series(values) for values in matrix.T], axis=1)
    assert digest(by_column) == digest(pd.DataFrame(matrix))
