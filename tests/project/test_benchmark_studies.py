"""``make studies`` fails on a miss, unless the study explains that very miss."""

import importlib
import math
import runpy
import sys

import pytest
from places import ROOT


@pytest.fixture
def report(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    module = importlib.import_module("benchmarks.studies._report")
    monkeypatch.setattr(module, "_unexplained", [])
    return module


def fails(report):
    try:
        report.exit_on_misses()
    except SystemExit:
        return True
    return False


@pytest.mark.parametrize(
    ("coverage", "width", "word"),
    [
        (0.92, 1.04, "agrees"),
        (0.90, 1.20, "explained"),
        (0.90, 1.40, "MISS"),
        (0.80, 1.20, "MISS"),
        (0.94, 1.00, "MISS"),
        (math.nan, math.nan, "MISS"),
    ],
)
def test_published_values(report, coverage, width, word):
    misprint = report.Explained("a misprint", report.Published(0.9, 1.2))
    ours = report.Measured(coverage, 0.01, width, 0.01)
    assert str(report.verdict(ours, report.Published(0.9, 1.0), misprint)).startswith(word)
    assert fails(report) == (word == "MISS")


@pytest.mark.parametrize(
    ("coverage", "error", "word"),
    [
        (0.925, 0.001, "met"),
        (0.90, 0.02, "met"),
        (0.90, 0.01, "explained"),
        (0.80, 0.01, "MISS"),
        (math.nan, math.nan, "MISS"),
    ],
)
def test_our_own_targets(report, coverage, error, word):
    few_rows = report.Explained("few rows", report.Target(at_least=0.85))
    assert str(report.covers(coverage, error, explained=few_rows)).startswith(word)
    assert fails(report) == (word == "MISS")


def test_the_command_finishes_its_studies_and_then_names_each_miss(report, monkeypatch, capsys):
    def main(jobs):
        rates = {"loud": 0.5, "quiet": 0.0}
        rare = report.Target(at_most=0.02)
        rows = ((case, report.on_target(rate, rare)) for case, rate in rates.items())
        report.table("False alarms", ["Case", "Rare"], rows)

    monkeypatch.setattr("benchmarks.studies.structure.main", main)
    monkeypatch.setattr(sys, "argv", ["studies", "structure"])
    with pytest.raises(SystemExit, match=r"(?s)no explanation: 1.*False alarms.*loud"):
        runpy.run_module("benchmarks.studies", run_name="__main__")
    assert "| quiet | met |" in capsys.readouterr().out
