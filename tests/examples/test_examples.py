"""Each example's truth against an independent answer."""

import doctest
import inspect
import math
import pickle

import numpy as np
import pytest
import simpy
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression

from jupyter_uq import examples
from jupyter_uq.examples import networks

SMALL = [
    examples.lognormal_quantile(50),
    examples.queue_quantile(50),
    examples.queue_wait(),
    examples.logistic_regression(500),
    examples.network_one_input(),
    examples.network_thirteen_inputs(),
    examples.call_option(),
    examples.inventory(),
]
NETWORK_RATES = [[0, 40, 10, 10], [50, 0, 45, 15], [10, 15, 0, 20], [10, 30, 40, 0]]
NODE_PAIRS = [(i, j) for i in range(4) for j in range(4) if i != j]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def name(example):
    return example.name


def evaluate(example, data, rng):
    if "rng" in inspect.signature(example.model).parameters:
        return example.model(**data, rng=rng)
    return example.model(**data)


def assert_mean(values, expected):
    """Within four Monte Carlo standard errors."""
    np.testing.assert_array_less(abs(np.mean(values, axis=0) - expected), 4 * stats.sem(values))


@pytest.mark.parametrize("example", SMALL, ids=name)
def test_signature_and_options_suit_the_data(example, rng):
    data = example.sample(rng)
    noisy = {"rng"} if example.options.get("noisy") else set()
    assert set(inspect.signature(example.model).parameters) == set(data) | noisy
    assert np.shape(evaluate(example, data, rng)) == np.shape(example.truth)
    assert example.options.get("independent", False) == (len(data) > 1 and "X" not in data)
    assert example.options.get("ordered", False) == ("times" in data)


@pytest.mark.parametrize("example", SMALL, ids=name)
def test_pickled_copy_repeats_the_run_and_leaves_the_data_alone(example):
    outputs = []
    for e in example, example, pickle.loads(pickle.dumps(example)):
        rng = np.random.default_rng(1)
        data = e.sample(rng)
        for values in data.values():
            values.flags.writeable = False
        outputs.append(evaluate(e, data, rng))
    np.testing.assert_array_equal(outputs, [outputs[0]] * 3)


@pytest.mark.parametrize("example", [e for e in SMALL if "logistic" not in e.name], ids=name)
def test_a_batch_of_one_row_runs(example, rng):
    data = {key: values[:1] for key, values in example.sample(rng).items()}
    assert np.isfinite(evaluate(example, data, rng))


@pytest.mark.parametrize(
    ("example", "data_sets", "runs"),
    [
        (examples.lognormal_quantile(20_000), 100, 1),
        (examples.queue_quantile(20_000), 100, 1),
        (examples.queue_quantile(20_000, p=0.4, arrival_rate=2, service_rate=5), 100, 1),
        (examples.queue_wait(20_000, replications=10_000), 100, 1),
        (
            examples.queue_wait(
                20_000, customers=40, arrival_rate=2, service_rate=3, replications=1000
            ),
            100,
            1,
        ),
        (examples.logistic_regression(20_000), 60, 1),
        (examples.network_one_input(10_000, replications=1000), 60, 1),
        (examples.network_thirteen_inputs(5000, replications=500), 60, 1),
        (examples.call_option(20_000), 100, 1),
        (examples.inventory(20_000, s=10, S=70), 100, 100),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_model_on_ample_data_averages_to_the_truth(example, data_sets, runs, rng):
    samples = (example.sample(rng) for _ in range(data_sets))
    means = [np.mean([evaluate(example, d, rng) for _ in range(runs)], axis=0) for d in samples]
    assert_mean(means, example.truth)


def test_closed_forms_match_scipy_and_published_values():
    assert examples.lognormal_quantile().truth == pytest.approx(stats.lognorm(1).ppf(0.7))
    assert examples.queue_quantile().truth == pytest.approx(-math.log(0.3))
    assert examples.call_option().truth == pytest.approx(29.983, abs=5e-4)


@pytest.mark.parametrize("n", [1, 2, 11, 176, 3000])
@pytest.mark.parametrize("p", [0.01, 0.5, 0.7, 0.999])
def test_quantile_is_numpys(n, p, rng):
    example = examples.lognormal_quantile(n, p=p)
    x = example.sample(rng)["x"]
    assert example.model(x=x) == pytest.approx(np.quantile(x, p), rel=1e-12)


def test_queue_times_are_dependent_and_warmed_up(rng):
    times = examples.queue_quantile().sample(rng)["times"]
    assert len(times) == 3000
    assert np.corrcoef(times[1:], times[:-1])[0, 1] > 4 / math.sqrt(3000)
    for warmup, mean in (0, 0.5), (200, 1.0):
        sample = examples.queue_quantile(1, warmup=warmup).sample
        assert_mean([sample(rng)["times"][0] for _ in range(1000)], mean)


def test_queue_wait_by_hand(rng):
    assert examples.queue_wait(customers=1).truth == 0
    assert examples.queue_wait(customers=1).model([1.0], [3.0], rng) == 0
    # The second customer finds the server busy with probability 1 / 2.1.
    assert examples.queue_wait(customers=2).truth == pytest.approx(1 / 2.1 / 1.1 / 2)
    # Waits of 0, 2, ..., 18.
    assert examples.queue_wait().model(arrivals=[1.0], service=[3.0], rng=rng) == 9


def test_queue_wait_truth_against_spitzers_identity():
    """E W[k+1] sums E max(walk[j], 0) / j over j <= k; the walk is a difference of gammas."""
    wait = 0.0
    waits = [0.0]
    for j in range(1, 10):
        # Services still to finish at the j-th arrival, each worth one mean service time.
        done = np.arange(j)
        wait += stats.nbinom.pmf(done, j, 1 / 2.1) @ (j - done) / 1.1 / j
        waits.append(wait)
    assert examples.queue_wait().truth == pytest.approx(np.mean(waits), rel=1e-12)


@pytest.mark.parametrize("ridge", [0, 1, 25])
def test_logistic_fit_matches_scikit_learn(ridge, rng):
    example = examples.logistic_regression(2000, ridge=ridge)
    data = example.sample(rng)
    peer = LogisticRegression(
        C=1 / ridge if ridge else 1e15, fit_intercept=False, solver="newton-cholesky", tol=1e-12
    )
    np.testing.assert_allclose(example.model(**data), peer.fit(**data).coef_[0], atol=1e-8)


def test_logistic_covariates_have_the_papers_covariance(rng):
    X = examples.logistic_regression(20_000).sample(rng)["X"]
    assert_mean(X * X[:, [3]], [0.01 * 0.8 ** abs(j - 3) for j in range(10)])


@pytest.mark.parametrize("n", [1, 5, 10, 15, 100])
def test_separable_classes_are_refused_unless_penalised(n, rng):
    for _ in range(20):
        X = examples.logistic_regression(n).sample(rng)["X"]
        y = X[:, 0] > 0
        with pytest.raises(ValueError, match="positive ridge"):
            examples.logistic_regression().model(X, y)
        assert np.isfinite(examples.logistic_regression(ridge=1).model(X, y)).all()


def simpy_delay(times, streams, lengths):
    env = simpy.Environment()
    channels = [simpy.Resource(env) for _ in range(4)]
    delays = []

    def message(time, origin, destination, length):
        yield env.timeout(time)
        route = {1: [origin], 2: [origin, (origin + 1) % 4], 3: [destination]}
        for k in route[(destination - origin) % 4]:
            with channels[k].request() as turn:
                yield turn
                yield env.timeout(length)
        delays.append(env.now - time)

    for time, stream, length in zip(times, streams, lengths, strict=True):
        env.process(message(time, *NODE_PAIRS[stream], length))
    env.run()
    return np.mean(delays)


def test_network_matches_simpy_path_by_path(rng):
    for _ in range(100):
        times = rng.exponential(1 / 300, 30).cumsum().tolist()
        path = times, rng.integers(12, size=30).tolist(), rng.exponential(0.01, 30).tolist()
        assert networks._mean_delay(*path) == pytest.approx(simpy_delay(*path), rel=1e-9)


def test_network_gaps_have_the_papers_rates_and_sizes(rng):
    data = examples.network_thirteen_inputs(5000).sample(rng)
    for i, j in NODE_PAIRS:
        assert_mean(data[f"gaps_{i + 1}{j + 1}"], 1 / NETWORK_RATES[i][j])
    sizes = [len(v) for v in examples.network_thirteen_inputs().sample(rng).values()]
    assert (len(sizes), min(sizes), max(sizes)) == (13, 30, 60)


def test_network_truth_reproduces_the_stored_values():
    # A lone message never waits; 65 of every 295 cross two channels.
    for messages, truth in [
        (1, 0.01 * (1 + 65 / 295)),
        (10, examples.network_one_input().truth),
        (30, examples.network_thirteen_inputs().truth),
    ]:
        mean, stderr = examples.network_truth(messages, replications=20_000, seed=1)
        assert abs(mean - truth) < 4 * stderr < 0.04 * truth


@pytest.mark.parametrize(
    ("S", "cost"), [(40, 114.176), (45, 110.475), (50, 107.232), (55, 106.552)]
)
def test_inventory_truth(S, cost):
    assert examples.inventory(s=20, S=S).truth == pytest.approx(cost, abs=5e-4)


def test_inventory_cost_by_hand():
    # Hold 20; no order at exactly s, and 5 short; order 45 units, and hold 30.
    assert examples.inventory_cost([20, 25, 10], 20, 40) == (20 + 25 + 32 + 135 + 30) / 3


SIGNALS = {
    "linear": lambda a, b, c: 5 * a + b + 2 * c,
    "polynomial": lambda a, b, c: a**2 + a * b + c**2,
    "complex": lambda a, b, c: 5 / np.sqrt(a) + b + 1 / c,
}
COVARIATES = [stats.gamma(2), stats.gamma(5, scale=0.5), stats.gamma(3)]


@pytest.mark.parametrize("kind", SIGNALS)
def test_regression_sample(kind, rng):
    data = examples.regression(kind, 20_000, noise=6).sample(rng)
    assert_mean(data["X"], [law.mean() for law in COVARIATES])
    assert_mean((data["y"] - SIGNALS[kind](*data["X"].T)) ** 2, 36)


@pytest.mark.parametrize("kind", SIGNALS)
def test_regression_error_against_quadrature(kind, rng):
    problem = pickle.loads(pickle.dumps(examples.regression(kind)))
    data = problem.sample(rng)
    # Integrating over the square roots of the covariates leaves a smooth integrand.
    nodes, weights = np.polynomial.legendre.leggauss(50)
    roots = 3.5 * (nodes + 1)
    masses = [law.pdf(roots**2) * 2 * roots * 3.5 * weights for law in COVARIATES]
    grid = np.stack(np.meshgrid(*[roots**2] * 3, indexing="ij"), axis=-1).reshape(-1, 3)
    predicted = pickle.loads(pickle.dumps(problem.fit(**data)))(grid)
    np.testing.assert_allclose(predicted, LinearRegression().fit(**data).predict(grid), atol=1e-8)
    misfit = np.einsum("i,j,k->ijk", *masses).ravel() @ (SIGNALS[kind](*grid.T) - predicted) ** 2
    assert problem.error(**data) == pytest.approx(9 + misfit, rel=1e-8)


@pytest.mark.parametrize(
    ("kind", "noise", "reference"),
    [
        ("linear", 3, 9.39),
        ("linear", 6, 37.6),
        ("polynomial", 3, 53.1),
        ("polynomial", 6, 81.6),
        ("complex", 3, 12.7),
        ("complex", 6, 40.8),
    ],
)
def test_mean_regression_error(kind, noise, reference, rng):
    """The references are means of 1,000 data sets from another implementation, to three figures."""
    problem = examples.regression(kind, noise=noise)
    errors = [problem.error(**problem.sample(rng)) for _ in range(200)]
    rounding = 0.005 if reference < 10 else 0.05
    stderr = np.std(errors, ddof=1) * math.sqrt(1 / 200 + 1 / 1000)
    assert abs(np.mean(errors) - reference) < 4 * stderr + rounding


def test_law_schools():
    data = examples.law_schools()
    assert np.corrcoef(data["lsat"], data["gpa"])[0, 1] == pytest.approx(0.7763745, abs=5e-8)
    data["lsat"][0] = 0
    assert examples.law_schools()["lsat"][0] == 576


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (examples.lognormal_quantile, {"n": 0}, "n must be an integer"),
        (examples.lognormal_quantile, {"p": 70}, "between 0 and 1"),
        (examples.queue_quantile, {"arrival_rate": 2}, "no steady state"),
        (examples.queue_wait, {"service_rate": 0}, "service_rate must be a positive"),
        (examples.logistic_regression, {"ridge": -1}, "ridge must be zero or"),
        (examples.network_one_input, {"replications": 2.5}, "replications must be an integer"),
        (examples.inventory, {"s": 50, "S": 40}, "s at most S"),
        (examples.inventory_cost, {"path": [], "s": 20, "S": 40}, "one demand for each period"),
        (examples.regression, {"kind": "cubic"}, "linear, polynomial, complex"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**arguments)


@pytest.mark.parametrize("name", ["", *examples.__all__])
def test_every_docstring_has_an_example_that_holds(name):
    documented = getattr(examples, name) if name else examples
    test = doctest.DocTestParser().get_doctest(documented.__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed
