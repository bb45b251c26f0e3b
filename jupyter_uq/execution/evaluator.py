"""Make one run: take its rows, seed its streams, call the model and record what came of it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from math import isnan
from time import perf_counter
from typing import Any

import numpy as np

from jupyter_uq.data.inputs import Inputs
from jupyter_uq.designs.base import design_named
from jupyter_uq.designs.full import FIRST
from jupyter_uq.designs.grid import Key
from jupyter_uq.errors import NotRestored
from jupyter_uq.execution import figures, seeding
from jupyter_uq.execution.listener import Listener, SeedLog, Show, current
from jupyter_uq.execution.record import Failure, Finding, Record
from jupyter_uq.execution.supply import Supply
from jupyter_uq.execution.workdir import Workdir
from jupyter_uq.interrupts import raise_pending
from jupyter_uq.models import streams
from jupyter_uq.models.base import HELD_OUT, ON_FULL_DATA, Model
from jupyter_uq.models.drawing import FailedDraw, WrongDraw
from jupyter_uq.models.outputs import UnusableOutput, flatten
from jupyter_uq.tracebacks import describe, traceback_text

Item = tuple[Key, bool]  # a run, and whether to show its prints and plots
#: Wraps a run whose seeds are logged there. Its list then holds what the run showed.
Watch = Callable[[Model, SeedLog], AbstractContextManager[list[Finding]]]
INSPECTED = 4  # the first so many runs of a model in each process


class Evaluator:
    """The task of a job. It must be called inside ``capture.hooks``."""

    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        ordered: bool,
        seed: int,
        workdir: Workdir | None = None,
        watch: Watch | None = None,
    ) -> None:
        self.model, self.inputs, self.workdir = model, inputs, workdir
        self.supply, self._watch = Supply(inputs, ordered, seed), watch

    @property
    def changes_folder(self) -> bool:
        return self.workdir is not None

    def __call__(self, item: Item, away: bool = False) -> Record:
        """``away`` says that the record will travel to another thread or process."""
        if self.workdir is None:
            return self._run(item, away)
        return self.workdir.inside_a_copy(item[0], partial(self._run, item, away))

    def _run(self, item: Item, away: bool) -> Record:
        key, first = item
        name, draw, rep = key
        model, wants = self.model, self.model.wants
        try:
            values, bits = self._values(key), self.supply.bits(key)
        except WrongDraw as error:
            return Record(error=describe(error), fatal=str(error))
        except FailedDraw as error:
            raise_pending()
            return Record(error=str(error), details=error.details)
        rng = None
        if "rng" in wants:
            rng = values["rng"] = np.random.default_rng(bits)
        if HELD_OUT in wants:
            values[HELD_OUT] = design_named(name).held_out(self.supply.frames[0], draw)
        if ON_FULL_DATA in wants:
            values[ON_FULL_DATA] = key == FIRST
        alone = not current.crowded
        generators = model.generators() if alone else model.reach.generators
        if alone:
            streams.seed_globals(bits)
        if generators:
            streams.seed_each(generators, bits)

        show = Show.NEVER
        if first:
            show = Show.LATER if away else Show.NOW
        listener = Listener(show, bits)
        # Watching costs as much as a small model, and the first few runs tell enough.
        watched = draw < 4 and rep < 2
        if watched:
            listener.seeds = SeedLog()
        if alone and (watched or model.runs_inspected < INSPECTED):
            record = self._inspect(values, listener, away)
        else:
            record = _listen(model, values, listener, away)

        if watched or away:
            record.drew_shared = alone and streams.were_used(generators, bits)
        if watched and listener.seeds:
            own = rng is not None and streams.was_used(rng, bits)
            record.drew = record.drew_shared or own or seeding.drew_from_new(listener.seeds)
        return record

    def _values(self, key: Key) -> dict[str, Any]:
        """The user's draw is listened to, which seeds any generator that it makes."""
        if not self.inputs.draw:
            return self.supply.values(key, self.model.wants)
        bits = streams.entropy("draw", self.supply.bits((key[0], key[1], 0)))
        outer, current.listener = current.listener, Listener(Show.NEVER, bits)
        try:
            return self.supply.values(key, self.model.wants)
        finally:
            current.listener = outer

    def _inspect(self, values: dict[str, object], listener: Listener, away: bool) -> Record:
        """Make a run, and find out what can be learnt of a model only by running it."""
        model, listener.seeds = self.model, SeedLog()
        watch = self._watch(model, listener.seeds) if self._watch else nullcontext([])
        with watch as findings, seeding.seeders_logged(model.reach):
            record = _listen(model, values, listener, away)
        model.count_inspected_run()
        if not record.error:
            record.findings = tuple(findings)
        return record


def _listen(model: Model, values: dict[str, object], listener: Listener, away: bool) -> Record:
    """Call the model. Whatever it raises fails this run and no other."""
    if listener.show is not Show.NOW and figures.open_figures():
        figures.set_aside()
    outer, current.listener = current.listener, listener
    start = perf_counter()
    try:
        labels, numbers = model.call_then(values, flatten)
        record = Record(labels, numbers, perf_counter() - start)
        if isnan(numbers[0]) and np.isnan(numbers).all():
            record.error = Failure.NOT_FINITE.error()
    except NotRestored as error:  # by an earlier run
        record = Record(error=describe(error), fatal=str(error))
    except UnusableOutput as error:
        record = Record(seconds=perf_counter() - start, error=Failure.UNUSABLE.error(str(error)))
    except (Exception, SystemExit) as error:
        raise_pending()  # a library may turn an interrupt into an error of its own
        record = Record(seconds=perf_counter() - start, error=describe(error))
        if away:
            record.details = traceback_text(error)
        else:
            record.exception = error
    finally:
        current.listener = outer
        if figures.open_figures():
            _clear_figures(listener)
    if listener.warnings:
        record.warnings, record.warning = listener.warnings, listener.warning
    record.shown = listener.shown
    return record


def _clear_figures(listener: Listener) -> None:
    with suppress(Exception):  # a figure that cannot be drawn must not cost the run
        if listener.show is Show.NOW:
            figures.show_inline()
        elif listener.show is Show.LATER:
            for image in figures.as_images():
                listener.hear("display", image)
    if listener.show is not Show.NOW:
        figures.discard()
