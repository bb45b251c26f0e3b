"""Models with known answers, for trying a method and for measuring its coverage.

::

    e = examples.lognormal_quantile(n=3000)
    jupyter_uq.run(e.model, e.sample(rng), **e.options)
    jupyter_uq.coverage(e.model, e.sample, e.truth, method="cheap", trials=200, **e.options)
"""

from .example import Example
from .inventories import inventory, inventory_cost
from .logistic import logistic_regression
from .lognormal import lognormal_quantile
from .networks import network_one_input, network_thirteen_inputs, network_truth
from .option import call_option
from .queues import queue_quantile, queue_wait
from .regressions import RegressionProblem, regression
from .schools import law_schools

__all__ = [
    "Example",
    "RegressionProblem",
    "call_option",
    "inventory",
    "inventory_cost",
    "law_schools",
    "logistic_regression",
    "lognormal_quantile",
    "network_one_input",
    "network_thirteen_inputs",
    "network_truth",
    "queue_quantile",
    "queue_wait",
    "regression",
]
