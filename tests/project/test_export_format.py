"""A folder of a released format is collected, and added to, by every later release.

formats/export-1 was written by ``planned(8).export(folder, columns="wait")``, and its outputs
filled in by ``wait``. It is never written again.
"""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from places import TESTS
from scipy.stats import t

from jupyter_uq import collect, plan

FOLDER = TESTS / "formats" / "export-1"
DATA = {
    "gaps": np.array([(7 * k * k % 23 + 1) / 10 for k in range(12)]),
    "jobs": pd.DataFrame(
        {"time": [(5 * k % 11 + 1) / 7 for k in range(10)], "kind": ["a", "=b"] * 5}
    ),
}


def planned(budget):
    return plan(DATA, method="cheap", reps=2, budget=budget, seed=11)


def wait(inputs, seed):
    gaps, jobs = (pd.read_csv(inputs / f"{name}.csv") for name in DATA)
    return round(jobs["time"].mean() / gaps["gaps"].mean() + seed % 100 / 1000, 6)


def test_it_is_collected():
    outputs = pd.read_csv(FOLDER / "outputs.csv")["wait"].to_numpy()
    psi, *others = outputs.reshape(4, 2).mean(axis=1)
    half = t.ppf(0.975, 3) * np.sqrt(np.mean((np.array(others) - psi) ** 2))
    result = collect(FOLDER)
    assert result["value"].values.ravel().tolist() == outputs.tolist()
    assert result.estimate.loc["cheap", "wait"] == pytest.approx(psi)
    assert result.upper.loc["cheap", "wait"] == pytest.approx(psi + half)


def test_the_same_files_are_written_today(tmp_path):
    planned(8).export(tmp_path, columns="wait")
    files = [FOLDER / "runs.csv", *FOLDER.glob("inputs/*/*")]
    assert len(files) == 9
    for file in files:
        assert (tmp_path / file.relative_to(FOLDER)).read_bytes() == file.read_bytes()
    then, now = (json.loads((each / "job.json").read_text()) for each in (FOLDER, tmp_path))
    assert {**now, "spec": None} == {**then, "spec": None}


@pytest.mark.skipif(
    DATA["jobs"]["kind"].dtype == object, reason="it was written by a pandas with a type for text"
)
def test_it_can_be_added_to(tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "job")
    new = planned(12).export(folder).runs.query("new")
    assert new.index.tolist() == [9, 10, 11, 12]
    new["wait"] = [wait(folder / run.inputs, run.seed) for run in new.itertuples()]
    result = collect(folder, [folder / "outputs.csv", new])
    assert result.runs.loc["cheap"] == 12
    assert result["value"][:8].equals(collect(FOLDER)["value"])
