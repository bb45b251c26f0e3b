"""Run the coverage studies. The exit status is 1 if a figure misses with no explanation."""

import argparse

from benchmarks import studies
from benchmarks._runner import run_modules
from benchmarks.studies._report import exit_on_misses

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-j", "--jobs", type=int, default=-1, help="worker processes")
    run_modules(studies, parser, lambda module, arguments: module.main(arguments.jobs))
    exit_on_misses()
