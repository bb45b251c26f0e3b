"""A library's own table keeps its type if it can take rows by position."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest

from jupyter_uq import UQWarning, run

COLUMNS = {"y": np.random.default_rng(0).normal(size=40), "g": np.arange(40) % 10, "z": np.ones(40)}


class Columns(Mapping):
    """Its length is its number of columns, and it cannot take rows."""

    def __init__(self, data):
        self.data = data

    def __getitem__(self, key):
        return self.data[key]

    def __setitem__(self, key, values):
        self.data[key] = values

    def __iter__(self):
        return iter(self.data)

    def __len__(self):
        return len(self.data)

    def mean(self):
        return self.data["y"].mean()


class Taking(Columns):
    """As a datascience.Table: ``columns`` holds values, and ``select`` picks columns."""

    columns = property(lambda self: tuple(self.data.values()))

    def take(self, rows):
        return Taking({key: values[rows] for key, values in self.data.items()})

    def select(self, keys):
        return Taking({key: self.data[key] for key in keys})


class Selecting:
    """As a Hugging Face dataset: indexing gives a dict, and ``take`` the first so many rows."""

    column_names = property(lambda self: list(self.data))

    def __init__(self, data):
        self.data = data

    def __len__(self):
        return len(self.data["y"])

    def __getitem__(self, key):
        if isinstance(key, str):
            return self.data[key]
        return {name: values[key] for name, values in self.data.items()}

    def take(self, count):
        return self.select(range(count))

    def select(self, rows):
        return Selecting(self[list(rows)])

    mean = Columns.mean


@pytest.mark.parametrize(
    ("kind", "options"),
    [(Taking, {}), (Selecting, {}), (Taking, {"cluster": "g"}), (Selecting, {"strata": "g"})],
)
def test_the_type_is_kept_and_the_rows_are_a_frames(kind, options):
    def model(table):
        assert type(table) is kind
        value = table.mean()
        table["y"][:] = 0
        return value

    data = kind({key: values.copy() for key, values in COLUMNS.items()})
    result = run(model, {"table": data}, seed=1, **options)
    by_frame = run(lambda table: table.y.mean(), pd.DataFrame(COLUMNS), seed=1, **options)
    np.testing.assert_allclose(result.value, by_frame.value)
    np.testing.assert_array_equal(data["y"], COLUMNS["y"])


def test_earlier_statements_are_repeated_on_such_a_table(notebook):
    notebook.ns["table"] = Taking(dict(COLUMNS))
    notebook.run("m = table.mean()")
    result = notebook.uq("table --seed 1", "m")
    assert result.value.equals(notebook.uq("table --seed 1", "table.mean()").value)


def test_such_a_table_as_an_output_is_labelled_by_its_text():
    result = run(lambda y: Taking({"arm": np.array(["a"]), "m": y[:1]}), COLUMNS["y"])
    assert result.output.values.tolist() == ["a,m"]


def test_an_error_after_a_conversion_names_it():
    data = {"table": Columns(COLUMNS)}
    with pytest.raises(AttributeError) as caught:
        run(lambda table: table.mean(), data)
    assert "got table as a dict, because a Columns has no way" in caught.value.__notes__[0]
    with pytest.raises(ValueError, match="got table as a dict"):
        run(lambda table: table.mean(), data, method="batching")
    assert run(lambda table: table["y"].mean(), data).estimate[0, 0] == COLUMNS["y"].mean()


def test_a_conversion_of_the_resamples_alone_is_named_at_once():
    class Indexing(Selecting):
        select = None

    with pytest.warns(UQWarning) as caught:
        run(lambda table: table.mean(), {"table": Indexing(COLUMNS)})
    assert "got table as a dict" in str(caught[0].message)
