"""A model that fits a predictor to its rows and scores it on rows that it has not seen.

``_fit`` and the losses are part of such a model's fingerprint by name: renaming them would end
every store that has one.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from jupyter_uq.data.containers import wrap
from jupyter_uq.data.fingerprint import Fingerprinter
from jupyter_uq.errors import UQError, did_you_mean
from jupyter_uq.models.base import HELD_OUT, FunctionModel, Model, parameters_of
from jupyter_uq.models.identity.fingerprints import SCHEME
from jupyter_uq.models.outputs import UnusableOutput
from jupyter_uq.models.reach.walk import Reach

Loss = Callable[[Any, Any], Any]


def _aligned(y: Any, predicted: Any) -> tuple[np.ndarray, np.ndarray]:
    """One row for each observation, so that a column against a vector cannot broadcast."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    if predicted.size != y.size or predicted.shape[:1] != y.shape[:1]:
        raise UnusableOutput(
            f"the predictor gave shape {predicted.shape} for targets of shape {y.shape}. "
            "It must give one prediction a row"
        )
    return y.reshape(len(y), -1), predicted.reshape(len(y), -1)


def _errors(y: Any, predicted: Any) -> np.ndarray:
    y, predicted = _aligned(y, predicted)
    try:
        return y.astype(float) - predicted.astype(float)
    except (TypeError, ValueError):
        raise UnusableOutput("this loss needs numbers. For class labels use zero_one") from None


def squared(y: Any, predicted: Any) -> np.ndarray:
    return np.mean(_errors(y, predicted) ** 2, axis=1)


def absolute(y: Any, predicted: Any) -> np.ndarray:
    return np.mean(np.abs(_errors(y, predicted)), axis=1)


def zero_one(y: Any, predicted: Any) -> np.ndarray:
    y, predicted = _aligned(y, predicted)
    if isinstance(y.flat[0], str) != isinstance(predicted.flat[0], str):
        raise UnusableOutput(
            f"the targets are like {y.item(0)!r} and the predictions like {predicted.item(0)!r}, "
            "so none can match. Predict the labels themselves"
        )
    scores = predicted.dtype.kind == "f" and np.any(predicted % 1)
    if scores and (y.dtype.kind != "f" or not np.any(y % 1)):
        raise UnusableOutput("the zero_one loss needs classes, not scores. Threshold them")
    return np.any(y != predicted, axis=1)


LOSSES: dict[str, Loss] = {"squared": squared, "absolute": absolute, "zero_one": zero_one}


def _check_takes_two(function: Any, what: str, arguments: str, **keywords: Any) -> None:
    if parameters_of(function) is not None:
        try:
            inspect.signature(function).bind(None, None, **keywords)
        except TypeError as error:
            raise UQError(f"{what} must be a function of ({arguments}): {error}.") from None


def read_loss(loss: Loss | str) -> Loss:
    """The user's function, or one of ours by name."""
    if callable(loss):
        _check_takes_two(loss, "The loss", "y, predicted")
        return loss
    name = str(loss).replace("-", "_")
    if name not in LOSSES:
        advice = did_you_mean(name, LOSSES)
        raise UQError(
            f"The loss must be {', '.join(LOSSES)} or a function of (y, predicted) that gives one "
            f"loss a row, not {loss!r}. {advice}".strip()
        )
    return LOSSES[name]


def _fit(fit: Any, passes_rng: bool, X: Any, y: Any, rng: np.random.Generator) -> Any:
    """Call an estimator, or a function of (X, y) whatever it names them."""
    if not hasattr(fit, "fit"):
        return fit(X, y, rng=rng) if passes_rng else fit(X, y)
    # A clone forgets any earlier fit, which a warm start would carry over.
    clone = getattr(fit, "__sklearn_clone__", None)
    estimator = clone() if clone else copy.deepcopy(fit)
    fitted = estimator.fit(X, y)
    return fitted if hasattr(fitted, "predict") or callable(fitted) else estimator


def fitting_model(fit: Any) -> Model:
    """A model whose output is a predictor, from an estimator or a function of (X, y)."""
    if isinstance(fit, type):
        raise UQError(f"fit is the class {fit.__name__}. Give an instance: {fit.__name__}().")
    if not hasattr(fit, "fit") and not callable(fit):
        raise UQError(
            "fit must be an estimator with fit and predict, or a function of (X, y) that returns "
            f"a predictor, not a {type(fit).__name__}."
        )
    passes_rng = "rng" in (parameters_of(fit) or ())
    if not hasattr(fit, "fit"):
        _check_takes_two(fit, "fit", "X, y", **({"rng": None} if passes_rng else {}))
    model = FunctionModel(partial(_fit, fit, passes_rng), ["X", "y"])
    model.source = getattr(fit, "__qualname__", type(fit).__name__)
    return model


class ScoringModel(Model):
    """Its output is a loss for each row of the data: NaN for those that the fit was given."""

    def __init__(self, fitting: Model, data: Mapping[str, Any], loss: Loss) -> None:
        self._fitting, self._loss = fitting, loss
        self._X, self._y = (wrap(obj, name) for name, obj in data.items())
        self._names = list(data)
        self.wants = fitting.wants | {HELD_OUT}
        self.source, self.quiet = fitting.source, fitting.quiet
        self.recorded = {**fitting.recorded, "loss": getattr(loss, "__name__", "")}
        self.shares_namespace = fitting.shares_namespace

    def __call__(self, values: dict[str, Any]) -> np.ndarray:
        rows = values.pop(HELD_OUT)
        losses = np.full(len(self._y), np.nan)
        losses[rows] = self._fitting.call_then(values, lambda fitted: self._score(fitted, rows))
        return losses

    def _score(self, predictor: Any, rows: np.ndarray) -> np.ndarray:
        """``UnusableOutput`` says that no rows would do; a ValueError fails only this run."""
        predict = getattr(predictor, "predict", predictor)
        if not callable(predict):
            raise UnusableOutput(
                f"the fit gave a {type(predictor).__name__}. End it with an object that has a "
                "predict method, or with a function of X"
            )
        if self._loss is squared and np.size(getattr(predictor, "classes_", ())) > 2:
            raise UnusableOutput(
                "the predictor is a classifier, and the squared loss would take its classes for "
                "numbers. Use the loss zero_one, or a function of your own"
            )
        if not len(rows):
            raise ValueError("the resample left no row out to score")
        # Fresh indexes, so that pandas pairs targets and predictions by position in a loss.
        given = self._loss(self._y.take(rows, True), predict(self._X.take(rows, True)))
        try:
            losses = np.asarray(given, float)
        except (TypeError, ValueError):
            raise UnusableOutput("the loss must give a number for each row") from None
        if losses.size != len(rows):
            raise UnusableOutput(
                f"the loss gave shape {losses.shape} for {len(rows)} rows. "
                "It must give one loss a row, not their mean or a table"
            )
        if np.any(losses < 0):
            raise UnusableOutput("the loss gave a negative value. Use one that is never below 0")
        if not np.isfinite(losses).all():
            raise ValueError("the loss is NaN or infinite on some rows")
        return losses.ravel()

    def survey(self) -> Reach:
        return self._fitting.survey().from_object("the loss", self._loss)

    def fingerprints(self, scheme: int = SCHEME) -> dict[str, str]:
        loss = FunctionModel(self._loss, []).fingerprints(scheme)
        parts = Fingerprinter()([loss, self._names])
        return {**self._fitting.fingerprints(scheme), "the loss": parts}

    @property
    def cell(self) -> Any:
        return self._fitting.cell

    def guard(self) -> AbstractContextManager[None]:
        return self._fitting.guard()

    def check_portable(self) -> None:
        self._fitting.check_portable()

    def uncopyable(self) -> Collection[Any]:
        return self._fitting.uncopyable()
