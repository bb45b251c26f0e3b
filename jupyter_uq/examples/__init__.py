"""Models with known answers, for trying a method and for measuring its coverage.

Most are the test problems of the papers behind the methods, so that our coverage can be held
beside theirs. Each model can be pickled, and so runs on workers.

See Also
--------
Example : What most of these functions return.
jupyter_uq.coverage : Measure how often a method's interval holds the truth.

Examples
--------
>>> import numpy as np
>>> import jupyter_uq
>>> from jupyter_uq import examples
>>> e = examples.lognormal_quantile(n=3000)
>>> data = e.sample(np.random.default_rng(0))
>>> result = jupyter_uq.run(e.model, data, method="cheap", seed=1, **e.options)
>>> headline = result.isel(method=0, output=0)
>>> float(headline.lower) < e.truth < float(headline.upper)
True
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
