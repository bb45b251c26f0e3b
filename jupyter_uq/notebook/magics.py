"""The cell magics. Each reads its line, makes a model of its cell, and calls a public function."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import xarray as xr
from IPython.display import display

from jupyter_uq.api.coverage import coverage
from jupyter_uq.api.jobs import plan, run
from jupyter_uq.api.prediction import prediction_options
from jupyter_uq.api.signatures import with_defaults
from jupyter_uq.checks.cell.overwritten import overwrites
from jupyter_uq.checks.evidence import Evidence
from jupyter_uq.checks.registry import Stage, run_checks
from jupyter_uq.data.inputs import Inputs
from jupyter_uq.errors import UQError, listed
from jupyter_uq.history.of_cell import Request
from jupyter_uq.history.syntax import words_in
from jupyter_uq.interrupts import held, in_own_context
from jupyter_uq.jobs import readers
from jupyter_uq.jobs.complete import complete
from jupyter_uq.jobs.options import read_options
from jupyter_uq.jobs.predictors import scoring_model
from jupyter_uq.jobs.prepare import prepare
from jupyter_uq.jobs.sampling import describe_sampling
from jupyter_uq.models.base import ON_FULL_DATA
from jupyter_uq.models.cell import compile_cell
from jupyter_uq.models.cell_model import CellModel
from jupyter_uq.models.isolation.variables import refuse_if_lent
from jupyter_uq.models.scoring import LOSSES
from jupyter_uq.models.upstream import NO_UPSTREAM
from jupyter_uq.notebook import slips, variables
from jupyter_uq.notebook.again import Again, watch_cells
from jupyter_uq.notebook.earlier import Earlier
from jupyter_uq.notebook.help import help_page
from jupyter_uq.notebook.labels import count_variables, read_labels, read_population
from jupyter_uq.notebook.line import parse_line, without
from jupyter_uq.notebook.loading import Loading
from jupyter_uq.notebook.outcome import deliver, short_errors, short_warnings
from jupyter_uq.notebook.planned import check_alone, fit_to_plan
from jupyter_uq.spelling import Caller, speaking
from jupyter_uq.views.plan import dry_run

Work = Callable[[], xr.Dataset]


class _Call:
    """One use of a magic. ``options`` ends up as the keywords of the public function."""

    def __init__(self, shell: Any, magic: str, line: str, cell: str) -> None:
        self.shell, self.space = shell, shell.user_ns
        refuse_if_lent(self.space)
        self._magic, self._line, self._cell = magic, line, cell
        self.names, self.options = parse_line(magic, line)
        slips.check_names(magic, line, self.names, self.space)
        self.output = self.options.pop("output", None)
        self.quiet = self.options.pop("quiet", False)
        self._upstream = self.options.pop("upstream", False)
        self._fixed = self.options.pop("fixed", [])
        self.options["progress"] = not self.quiet
        if self.output is not None:
            variables.check_output(self.output, self.names)
        for key in {"executor", "resume", "sample", "draw"} & self.options.keys():
            self.options[key] = variables.lookup(self.options[key], self.space)
        if "population" in self.options:
            self.options["population"] = read_population(self.options, self.names, self.space)

    @cached_property
    def loading(self) -> Loading:
        """A sampler's data are not the cell's to load, and nor are labels that the notebook has."""
        labels = {*words_in(f"{self.options.get('strata')} {self.options.get('cluster')}")}
        own = self.names_except(labels & self.space.keys()) if "sample" not in self.options else []
        return Loading(self.shell, f"%%{self._magic} {self._line}", self._cell, own)

    def data(self) -> dict[str, Any]:
        return {name: variables.lookup(name, self.space) for name in self.names}

    def earlier(self, names: list[str], needed: list[str]) -> Earlier:
        """The cell with these inputs, in the light of the cells that ran before it."""
        fixed = [name for name in self._fixed if name not in names]
        vouched = [name for name in self._fixed if name in names]
        variables.check_fixed(fixed, names, self.space)
        first_line = f"%%{self._magic} {self._line}"
        cell = compile_cell(self.shell, first_line, self.loading.rest, has_data=bool(names))
        if not names and ("noisy" not in self.options or {"sample", "draw"} & self.options.keys()):
            reach = CellModel(cell, self._cell, self.space, [], True, [], NO_UPSTREAM).reach
            read = {name: self.space[name] for name in sorted(reach.read & reach.variables.keys())}
            raise slips.no_names(self._magic, self._line, read)
        loaded = self.loading.executed
        request = Request(
            cell, self._cell, names, fixed, self._upstream, self.quiet, vouched, loaded
        )
        earlier = Earlier(self.shell, request, needed)
        if vouched and earlier.history.derivation:
            overwritten = {each.input for each in overwrites(earlier.history)}
            variables.check_fixed([n for n in vouched if n not in overwritten], names, self.space)
        # A report completes this line with the options that its buttons set.
        rest = without(self._magic, self._line, ("budget", "method", "seed", "resume", "precision"))
        earlier.model.recorded = {"line": f"%%{self._magic} {rest}"}
        if cell.printed:
            earlier.model.recorded |= {"printed": cell.printed}
        if cell.has_scenarios:
            earlier.model.recorded |= {"scenarios": "shared"}
        return earlier

    def names_except(self, labels: Collection[Any]) -> list[str]:
        return [name for name in self.names if name not in labels]


def _with_data(call: _Call) -> tuple[dict[str, Any], Earlier]:
    """The notebook's data and the cell that reads them. Labels are put in the options."""
    call.names += count_variables(call.options, call.names, call.space)
    data, options = call.data(), call.options
    labels = read_labels(options, data, call.space)
    options |= labels.options
    needed = call.names_except(labels.names)
    earlier = call.earlier(call.names, needed)
    for name, variable in labels.variables.items():
        # Labels that the cell reads have to follow the rows that they label.
        follows = not isinstance(variable, str | int) and earlier.model.uses(name)
        if follows and not {"paired", "independent"} & options.keys():
            data[name] = variable
            earlier = call.earlier(list(data), needed)
    earlier.check_uses(needed)
    return data, earlier


def _uq(call: _Call) -> Work | None:
    (data, earlier), options = _with_data(call), call.options
    model, is_dry = earlier.model, options.pop("dry_run", False)
    if earlier.upstream.shown or is_dry:
        checked = read_options(with_defaults(options, "run", run))
        options |= fit_to_plan(earlier, data, checked, is_dry)
    if is_dry:
        job = prepare(data, checked, model.wants)
        evidence = Evidence(describe_sampling(job), job.inputs, model)
        shown = dry_run(plan(data, model=model, **options), run_checks(Stage.CELL, evidence))
        return display(shown, raw=True)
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
    options = call.options
    if not {"sample", "truth"} & options.keys():
        data, earlier = _with_data(call)
        _check_upstream(earlier, data, options)
        return partial(coverage, earlier.model, data=data, **options)
    if not call.names and "sample" not in options:
        truth = variables.evaluate("--truth", options.pop("truth"), call.space)
        return partial(coverage, call.earlier([], []).model, None, truth, **options)
    if not callable(options.get("sample")) or "truth" not in options:
        raise UQError(
            "%%uq_coverage needs --sample with a function of rng, and --truth. "
            "Or give neither, and your data stand for the population."
        )
    names = [variables.check_name(name) for name in call.names]
    labels = read_labels(options, dict.fromkeys(call.names), call.space)
    options |= labels.options
    earlier = call.earlier(names, needed := call.names_except(labels.names))
    earlier.check_uses(needed)
    sample = partial(_named_sample, options.pop("sample"), call.names)
    truth = variables.evaluate("--truth", options.pop("truth"), call.space)
    data = {name: call.space[name] for name in call.names if name in call.space}
    _check_upstream(earlier, data, options)
    return partial(coverage, earlier.model, sample, truth, **options)


def _check_upstream(earlier: Earlier, data: dict[str, Any], options: Mapping[str, Any]) -> None:
    """No trial has the notebook's data, so the check on them is made before the study."""
    if earlier.upstream.shown:
        earlier.model.wants -= {ON_FULL_DATA}
        axis, counts = readers.axis(options.get("axis")), options.get("counts")
        check_alone(earlier, data, Inputs(data, independent=True, axis=axis, counts=counts))


def _uq_error(call: _Call) -> Work:
    if len(call.names) != 2:
        raise UQError("Name the features and then the targets, as in %%uq_error X y.")
    data, earlier = call.data(), call.earlier(call.names, call.names[1:])
    earlier.check_uses(call.names[1:])  # a constant predictor needs no features
    earlier.check_predictor()
    loss = call.options.pop("loss", "squared")
    loss = loss if loss in LOSSES else call.space.get(loss, loss)
    model = scoring_model(earlier.model, data, loss)
    call.options |= fit_to_plan(earlier, data, prediction_options(call.options), is_dry=False)
    return partial(complete, model, data, prediction_options(call.options))


_SET_UP = {"uq": _uq, "uq_coverage": _uq_coverage, "uq_error": _uq_error}


def call_magic(shell: Any, name: str, line: str, cell: str) -> None:
    """Carry out the job of a cell magic, and show its result."""
    set_up = _SET_UP[name]
    watch_cells(shell)

    def carry_out(call: _Call) -> xr.Dataset | None:
        def job() -> xr.Dataset | None:
            work = set_up(call)
            return work() if work else None

        return call.loading.around(job, call.quiet)

    def resumed(loading: Loading, line: str, result: xr.Dataset | None) -> Work:
        """The job of a report's button. It shows nothing itself."""
        call = _Call(shell, name, line.removeprefix(f"%%{name} "), cell)
        call.quiet, call.loading = True, loading
        call.options.update(resume=result, progress=False)
        work = partial(carry_out, call) if loading.executed else set_up(call)
        return cast(Work, work)  # a dry run, which gives None, has no report

    with short_errors(shell), held(), speaking(Caller.MAGIC):
        call = _Call(shell, name, line, cell)
        if call.options.pop("help", False):
            print(help_page(name))
            return
        with short_warnings(call.quiet):
            loading = in_own_context(lambda: call.loading)
            again = Again(shell, partial(resumed, loading), call.output)
            deliver(shell, partial(carry_out, call), call.output, call.quiet, again)


def misplaced(shell: Any, typed: str, line: str) -> None:
    """For a line magic that catches the cell magic, where IPython would only say "not found"."""
    error = slips.not_first if typed.startswith("%") else slips.one_percent
    with short_errors(shell):
        raise error(typed.removeprefix("%"), line)
