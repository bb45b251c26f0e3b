"""The cell magics. Each reads its line, makes a model of its cell, and calls a public function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from IPython.display import display

from jupyter_uq.api.coverage import coverage
from jupyter_uq.api.jobs import plan, run
from jupyter_uq.api.prediction import prediction_options
from jupyter_uq.errors import UQError, listed
from jupyter_uq.models.cell import compile_cell
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.scoring import LOSSES
from jupyter_uq.notebook import variables
from jupyter_uq.notebook.completion import matcher_for
from jupyter_uq.notebook.help import help_page
from jupyter_uq.notebook.line import parse_line
from jupyter_uq.notebook.outcome import deliver, short_errors
from jupyter_uq.session.complete import complete
from jupyter_uq.session.predictors import scoring_model
from jupyter_uq.spelling import Caller, speaking

Work = Callable[[], xr.Dataset]


class _Call:
    """One use of a magic. ``options`` ends up as the keywords of the public function."""

    def __init__(self, shell: Any, magic: str, line: str, cell: str) -> None:
        self.shell, self.space = shell, shell.user_ns
        self._magic, self._line, self._cell = magic, line, cell
        self.names, self.options = parse_line(magic, line)
        self.output = self.options.pop("output", None)
        self.quiet = self.options.pop("quiet", False)
        self.options["progress"] = not self.quiet
        if self.output is not None:
            variables.check_output(self.output, self.names)
        for key in {"executor", "resume", "sample"} & self.options.keys():
            self.options[key] = variables.lookup(self.options[key], self.space)

    def data(self) -> dict[str, Any]:
        return {name: variables.lookup(name, self.space) for name in self.names}

    def model(self, names: list[str]) -> CellModel:
        if not names:
            raise UQError(f"Name the data to resample, as in %%{self._magic} x y.")
        cell = compile_cell(self.shell, f"%%{self._magic} {self._line}", self._cell)
        return CellModel(cell, self._cell, self.space, names, self.quiet)

    def check_uses(self, model: CellModel, labels: list[Any]) -> None:
        model.check_uses([name for name in self.names if name not in labels])

    def label_names(self) -> dict[str, str]:
        return {key: self.options[key] for key in ("strata", "cluster") if key in self.options}


def _uq(call: _Call) -> Work | None:
    data, options, labels = call.data(), call.options, call.label_names()
    model = call.model(call.names)
    for key, name in labels.items():
        options[key] = variables.labels(name, data, call.space)
        # Labels that the cell reads have to follow the rows that they label.
        follows = not isinstance(options[key], str | int) and model.uses(name)
        if follows and not {"paired", "independent"} & options.keys():
            data[name] = options[key]
            model = call.model(list(data))
    call.check_uses(model, [*labels.values()])
    if options.pop("dry_run", False):
        return display(plan(data, model=model, **options))
    return partial(run, model, data, **options)


def _named_sample(sample: Any, names: list[str], rng: np.random.Generator) -> dict[str, Any]:
    drawn = sample(rng)
    if isinstance(drawn, Mapping) and all(name in drawn for name in names):
        return {name: drawn[name] for name in names}
    if len(names) == 1:
        return {names[0]: drawn}
    if isinstance(drawn, tuple | list) and len(drawn) == len(names):
        return dict(zip(names, drawn, strict=True))
    raise UQError(f"--sample must return a tuple or a dict with {listed(names)}.")


def _uq_coverage(call: _Call) -> Work:
    options, labels = call.options, call.label_names()
    if not callable(options.get("sample")) or "truth" not in options:
        raise UQError("%%uq_coverage needs --sample with a function of rng, and --truth.")
    model = call.model([variables.check_name(name) for name in call.names])
    call.check_uses(model, [*labels.values()])
    for key, name in labels.items():
        options[key] = name if name in call.names else call.space.get(name, name)
    sample = partial(_named_sample, options.pop("sample"), call.names)
    truth = variables.evaluate("--truth", options.pop("truth"), call.space)
    return partial(coverage, model, sample, truth, **options)


def _uq_error(call: _Call) -> Work:
    if len(call.names) != 2:
        raise UQError("Name the features and then the targets, as in %%uq_error X y.")
    data, model = call.data(), call.model(call.names)
    call.check_uses(model, call.names[:1])  # a constant predictor needs no features
    loss = call.options.pop("loss", "squared")
    loss = loss if loss in LOSSES else call.space.get(loss, loss)
    options = prediction_options(call.options)
    return partial(complete, scoring_model(model, data, loss), data, options)


def _magic(shell: Any, name: str, prepare: Callable[[_Call], Work | None]) -> Callable[..., None]:
    def magic(line: str, cell: str) -> None:
        with short_errors(shell), speaking(Caller.MAGIC):
            call = _Call(shell, name, line, cell)
            if call.options.pop("help", False):
                print(help_page(name))
            elif work := prepare(call):
                deliver(shell, work, call.output, call.quiet)

    magic.__name__, magic.__doc__ = name, help_page(name)
    return magic


def register(shell: Any) -> None:
    """Add the magics and their completion, replacing those of an earlier load."""
    for name, prepare in {"uq": _uq, "uq_coverage": _uq_coverage, "uq_error": _uq_error}.items():
        shell.register_magic_function(_magic(shell, name, prepare), "cell", name)
    matchers = shell.Completer.custom_matchers
    others = [m for m in matchers if getattr(m, "matcher_identifier", "") != "jupyter_uq"]
    matchers[:] = [matcher_for(shell), *others]
