"""A way of fitting a predictor, as the model of a job."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_uq.data.containers import wrap
from jupyter_uq.errors import UQError
from jupyter_uq.models.base import Model
from jupyter_uq.models.outputs import MOST_OUTPUTS
from jupyter_uq.models.scoring import Loss, ScoringModel, read_loss


def scoring_model(fitting: Model, data: Mapping[str, Any], loss: Loss | str) -> Model:
    """``data`` holds the features and then the targets, under the names that the fit knows."""
    (first, rows), (second, targets) = ((name, len(wrap(obj, name))) for name, obj in data.items())
    if rows != targets:
        raise UQError(f"{first} has {rows:,} rows and {second} has {targets:,}. They must match.")
    if rows > MOST_OUTPUTS:
        raise UQError(
            f"{first} has {rows:,} rows, and the limit here is {MOST_OUTPUTS:,}. With so many, set "
            "some aside as a test set and put an interval on their mean loss with run."
        )
    return ScoringModel(fitting, data, read_loss(loss))
