# Every target sets up its own environment in $(VENV). Only Python 3.11+ and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
export PATH := $(abspath $(BIN)):$(PATH)
# The tests start many kernels and workers. Without bytecode, each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo students test long browser libraries lint docs lab bench studies

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/python notebooks/execute.py --print notebooks/01*.ipynb

# SOURCE is where the first cell installs the package from on Colab. See docs/course.md.
students: $(READY)
	$(BIN)/python notebooks/students.py build/students --source "$(SOURCE)"

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal -m "not long" $(ARGS)

# Workers and clusters, kernels and stored jobs that are killed, and very large budgets.
long: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -m long $(ARGS)

# The report in JupyterLab and Voila.
browser: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest tests/browser $(ARGS)

libraries:
	PYTHON=$(PYTHON) .ci/libraries $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site. A broken link is a warning, and any warning fails the build.
docs: $(READY)
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs . build/site
	@echo "Open build/site/index.html"

lab: $(READY)
	$(BIN)/jupyter lab --ip=127.0.0.1 --LabApp.news_url=None \
		--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate \
		$(if $(filter 0,$(shell id -u)),--allow-root) $(ARGS) notebooks

bench: $(READY)
	$(BIN)/python -m benchmarks.speed $(ARGS)

studies: $(READY)
	$(BIN)/python -m benchmarks.studies $(ARGS)
