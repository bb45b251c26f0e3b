"""A program in another language gives the same intervals however it is driven.

To test another way of driving it, add a function to WAYS.
"""

import csv
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from places import TESTS

from jupyter_uq import collect, plan, run

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")

PROGRAM = TESTS / "programs" / "queue.awk"
_rng = np.random.default_rng(0)
DATA = {"gaps": _rng.exponential(1.0, 80), "service": _rng.exponential(0.6, 60)}
OPTIONS = {"noisy": True, "budget": 48, "seed": 1}


def simulate(seed, inputs="."):
    command = ["awk", "-v", f"seed={seed}", "-f", str(PROGRAM), "gaps.csv", "service.csv"]
    return subprocess.run(command, cwd=inputs, capture_output=True, text=True, check=True).stdout


def model(gaps, service, rng):
    """Every run writes the same two files in the working directory."""
    np.savetxt("gaps.csv", gaps, header="gaps")
    np.savetxt("service.csv", service, header="service")
    return float(simulate(rng.integers(1, 2**31 - 1)))


def serially(folder):
    return run(model, DATA, **OPTIONS)


def through_export(folder):
    job = plan(DATA, **OPTIONS).export(folder / "job").folder
    with (job / "runs.csv").open() as table, (job / "outputs.csv").open("a") as outputs:
        for line in reversed(list(csv.DictReader(table))):
            outputs.write(f"{line['run']},{simulate(line['seed'], job / line['inputs'])}")
    return collect(job)


def in_two_workers(folder):
    (folder / "empty").mkdir()
    return run(model, DATA, jobs=2, workdir=folder / "empty", **OPTIONS)


WAYS = [pytest.param(in_two_workers, marks=pytest.mark.slow), through_export]


@pytest.mark.parametrize("way", WAYS)
def test_the_intervals_are_those_of_a_serial_job(way, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected, found = serially(tmp_path), way(tmp_path)
    assert len(np.unique(expected["value"])) == expected.sizes["run"] > 40
    assert (expected.lower < expected.upper).all()
    for name in ("value", "estimate", "lower", "upper", "stderr", "df"):
        xr.testing.assert_identical(found[name], expected[name])
    assert found.uq.notes == expected.uq.notes
