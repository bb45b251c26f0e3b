"""What the tests of clusters, axes and counts share."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr

import jupyter_uq
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.resamples import Resample
from jupyter_uq.designs.sampling_frame import frames_of

RUNS = 200
#: Four standard errors of a standard deviation that is measured on that many runs.
CLOSE = 4 / np.sqrt(2 * RUNS)

TABLES = {
    "pandas": lambda frame: frame,
    "polars": lambda frame: pl.DataFrame([_polars(frame[key]) for key in frame]),
    "xarray": lambda frame: xr.Dataset({key: ("line", np.asarray(frame[key])) for key in frame}),
    "dict": lambda frame: {key: np.asarray(frame[key]) for key in frame},
    "lists": lambda frame: {key: frame[key].tolist() for key in frame},
    "records": lambda frame: frame.to_dict("records"),
    "structured": lambda frame: frame.to_records(index=False),
}
KEYS = {
    "int8": lambda codes: codes.astype(np.int8),
    "float": lambda codes: codes + 0.5,
    "text": lambda codes: [f"id {code}" for code in codes],
    "category": lambda codes: pd.Categorical([f"id {code}" for code in codes]),
    "date": lambda codes: pd.Timestamp("2020-01-01") + pd.to_timedelta(codes, unit="D"),
}


def _polars(column):
    if isinstance(column.dtype, pd.CategoricalDtype):
        return pl.Series(column.name, column.tolist(), pl.Enum(column.cat.categories.tolist()))
    if column.dtype.kind == "M":
        return pl.Series(column.name, column.dt.date.tolist())
    return pl.Series(column.name, column.to_numpy() if column.dtype.kind in "if" else [*column])


def as_frame(table):
    """Any of TABLES as pandas again."""
    if isinstance(table, pl.DataFrame):
        return pd.DataFrame(table.to_dict(as_series=False))
    if isinstance(table, xr.Dataset):
        return table.to_pandas()
    return pd.DataFrame(table)


def resamples(data, count=4, **options):
    """What that many runs of the cheap bootstrap would be called with."""
    inputs = Inputs(data, **options)
    frames = frames_of(inputs.groups, False, 0)
    for draw in range(count):
        yield inputs.take([Resample().select(frame, draw, 0) for frame in frames], ())


def run(model, data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jupyter_uq.UQWarning)
        return jupyter_uq.run(model, data, **{"seed": 1, "progress": False, **options})


def stderr(model, data, **options):
    """The headline's standard error, on many runs."""
    result = run(model, data, budget=RUNS + 1, **options)
    assert not result.error.values.any()
    return float(result.stderr[0, 0])


def warned(result):
    return [note.code for note in result.uq.notes if note.warning]


def panel(rng, firms=30, years=30, each=2):
    firm, year, _ = np.indices((firms, years, each)).reshape(3, -1)
    y = rng.normal(size=firms)[firm] + rng.normal(size=years)[year]
    return pd.DataFrame({"firm": firm, "year": year, "y": y + rng.normal(size=len(y))})


def images(rng):
    """Predictions that follow the truth closely, three for each image."""
    truth = pd.DataFrame({"image": np.arange(60), "value": 5 * rng.normal(size=60)})
    pred = truth.loc[np.repeat(truth.index, 3)].reset_index(drop=True)
    pred["guess"] = pred.pop("value") + rng.normal(size=len(pred))
    return {"truth": truth, "pred": pred}


def states(rng, counties):
    """Each state has the given number of counties, of three rows."""
    state = np.repeat(np.arange(len(counties)), counties)
    county = np.repeat(np.arange(len(state)), 3)
    y = rng.normal(size=len(counties))[state[county]] + rng.normal(size=len(county))
    return pd.DataFrame({"state": state[county], "county": county, "y": y})


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=-1)
