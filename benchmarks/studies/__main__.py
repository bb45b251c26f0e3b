"""Run the coverage studies."""

import argparse

from benchmarks import studies
from benchmarks._runner import run_modules

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-j", "--jobs", type=int, default=-1, help="worker processes")
    run_modules(studies, parser, lambda module, arguments: module.main(arguments.jobs))
