"""Notebooks laid out as their libraries' tutorials are, in a real kernel. `make libraries` runs it.

Each answer is checked against the same model written as a plain function of NumPy arrays: one seed
gives both the same rows.
"""

import sys

import numpy as np
import pytest
from shells import real_kernel

import jupyter_uq

pytestmark = pytest.mark.slow
X = np.random.default_rng(0).exponential(size=60)
DATA = "x = np.random.default_rng(0).exponential(size=60)"
LINE = "-q -b 8 --seed 1 -m cheap"
needs_torch = pytest.mark.skipif(sys.version_info >= (3, 12), reason="the extra has no PyTorch")


def uq(kernel, line, body):
    """The first output of each run."""
    kernel.run(f"%%uq {line} {LINE}\n{body}")
    assert not kernel.value("bool(_uq.error.values.any())"), kernel.value("list(_uq.error.values)")
    return kernel.value("_uq.value.values[:, 0].tolist()")


def notes(kernel, warnings_only=False):
    found = kernel.value("[(n.code, n.text, n.warning) for n in _uq.uq.notes]")
    return {code: text for code, text, warning in found if warning or not warnings_only}


def refusal(kernel, line, body):
    outputs = kernel.attempt(f"%%uq {line} {LINE}\n{body}")
    (error,) = [output for output in outputs if output["type"] == "error"]
    assert error["traceback"][0].startswith("UQError: "), error["traceback"]
    return error["evalue"]


def by_hand(model, rel=1e-9):
    result = jupyter_uq.run(model, X, budget=8, seed=1, method="cheap")
    return pytest.approx(result.value.values[:, 0].tolist(), rel=rel)


QUEUE = """
    def one_day(rep):
        seeds = np.random.SeedSequence(SEED).spawn(2)
        arrivals, services = map(np.random.default_rng, seeds)
        wait = total = 0
        for gap, work in zip(arrivals.exponential(1.3, 500), services.choice(x, 500)):
            wait = max(0, wait + work - gap)
            total += wait
        return total / 500
"""


@pytest.mark.parametrize("options", ["", "--noisy", "-j 2"])
def test_a_queue_that_seeds_itself_is_told_so_and_the_edit_works(kernel, options):
    kernel.run(DATA)
    kernel.run(QUEUE.replace("SEED", "rep"))
    body = "np.mean([one_day(rep) for rep in range(3)])"
    kernel.run(f"%%uq x -q {options}\n{body}")
    assert "SeedSequence(rep)" in notes(kernel, warnings_only=True)["fixed-seed"]
    kernel.run(QUEUE.replace("SEED", ""))
    kernel.run(f"%%uq x -q --noisy --reps 2 -b 12\n{body}")
    assert "fixed-seed" not in notes(kernel)
    assert kernel.value("len(set(_uq.value.values.ravel()))") == kernel.value("_uq.sizes['run']")


def test_an_estimators_random_state_is_no_warning(kernel):
    kernel.run(DATA)
    kernel.run("""
        from sklearn.ensemble import RandomForestRegressor
        from sklearn.model_selection import train_test_split
    """)
    body = """train, test = train_test_split(x, random_state=0)
forest = RandomForestRegressor(5, random_state=0).fit(train[:, None], train)
forest.predict(test[:, None]).mean()"""
    uq(kernel, "x", body)
    assert not notes(kernel, warnings_only=True)


JAX = """
    import jax, jax.numpy as jnp
    def step(w):
        return w - 0.5 * jax.grad(lambda w: jnp.mean((x - w) ** 2))(w)
    def body(w, _):
        return w + jnp.mean(x), None
"""


@pytest.mark.parametrize(
    ("earlier", "expression"),
    [
        ("step = jax.jit(step)\nstep(0.0)", "step(0.0)"),
        ("fast = {'step': jax.jit(step)}", "fast['step'](0.0)"),
        ("jax.jit(step)(0.0)", "jax.jit(step)(0.0)"),
        ("jax.lax.scan(body, 0.0, length=1)", "jax.lax.scan(body, 0.0, length=1)[0]"),
    ],
)
def test_jax_is_made_to_trace_each_resample(kernel, earlier, expression):
    for cell in (DATA, JAX, earlier):
        kernel.run(cell)
    values = uq(kernel, "x", f"float({expression}) + x.std()")
    assert values == by_hand(lambda x: x.mean() + x.std(), rel=1e-5)
    assert not notes(kernel)
    assert kernel.value(f"float({expression})") == pytest.approx(X.mean(), rel=1e-5)


def test_a_jax_key_that_never_changes_is_frozen_noise(kernel):
    kernel.run(f"{DATA}\nfrom jax.random import PRNGKey, normal")
    uq(kernel, "x", "x.mean() + float(normal(PRNGKey(0)))")
    assert "fixed-seed" in notes(kernel)
    uq(kernel, "x", "x.mean() + float(normal(PRNGKey(np.random.randint(2**31))))")
    assert "fixed-seed" not in notes(kernel)


def test_numba_is_refused_only_if_it_would_freeze_the_data(kernel):
    kernel.run(DATA)
    kernel.run("""
        import numba, random
        @numba.njit
        def inner(): return x.mean()
        @numba.njit
        def outer(): return inner()
        @numba.njit
        def passed(values):
            random.seed(0)
            return values.mean()
        def plain(): return x.mean()
    """)
    assert "Numba function reads x" in refusal(kernel, "x", "outer() + x.std()")
    for body in ("passed(x)", "numba.njit(plain)()"):
        assert uq(kernel, "x", body) == by_hand(np.mean)
        assert "frozen-data" not in notes(kernel)


def test_a_cache_on_disk_is_refused_and_the_remedy_works(kernel):
    kernel.run(f"{DATA}\nimport joblib\nmemory = joblib.Memory('cache', verbose=0)")
    kernel.run("@memory.cache\ndef level(): return x.mean()")
    assert "level reads x as a global" in refusal(kernel, "x", "level() + x.std()")
    kernel.run("@memory.cache\ndef level(x): return x.mean()")
    assert uq(kernel, "x", "level(x)") == by_hand(np.mean)


def test_a_function_called_in_other_processes_is_not_taken_for_frozen(kernel):
    kernel.run(f"{DATA}\nfrom joblib import Parallel, delayed\ndef level(): return x.mean()")
    assert uq(kernel, "x", "Parallel(2)([delayed(level)()])[0]") == by_hand(np.mean)
    assert "frozen-data" not in notes(kernel)


def assert_seeded_and_noisy(kernel, body):
    first = uq(kernel, "x", body)
    assert "noisy" in notes(kernel)
    assert "fixed-seed" not in notes(kernel)
    assert len(set(first)) == len(first)
    assert uq(kernel, "x", body) == first
    assert uq(kernel, "x -j 2", body) == first


def test_a_mesa_model_follows_the_seed(kernel):
    kernel.run(DATA)
    kernel.run("""
        import mesa
        class Saver(mesa.Agent):
            def step(self): self.model.wealth += self.random.random() + self.model.rng.random()
        class Economy(mesa.Model):
            def __init__(self, n, seed=None):
                super().__init__(seed=seed)
                self.wealth = 0
                Saver.create_agents(self, n)
            def step(self): self.agents.shuffle_do("step")
    """)
    body = "economy = Economy(len(x))\neconomy.step()\neconomy.wealth"
    assert_seeded_and_noisy(kernel, body)
    uq(kernel, "x", body.replace("len(x)", "len(x), seed=42") + " + x.mean()")
    assert "fixed-seed" in notes(kernel)


def test_a_generator_that_a_library_keeps_follows_the_seed(kernel, tmp_path):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages" / "dice.py").write_text(
        "import random, numpy\n_rng = numpy.random.default_rng()\n"
        "class _Cup:\n    stream = random.Random()\n"
        "def roll(): return _rng.random() + _Cup.stream.random()"
    )
    kernel.run(f"{DATA}\nimport os, sys\nsys.path.append(os.path.abspath('site-packages'))")
    assert_seeded_and_noisy(kernel, "import dice\ndice.roll() + 0 * x[0]")


@needs_torch
def test_pytorchs_generators_follow_the_seed_and_are_put_back(kernel):
    kernel.run(f"{DATA}\nimport torch\ntorch.manual_seed(3)\nown = torch.Generator()")
    assert_seeded_and_noisy(kernel, "torch.rand(1).item() + 0 * x[0]")
    assert_seeded_and_noisy(kernel, "torch.rand(1, generator=own).item() + 0 * x[0]")
    uq(kernel, "x", "torch.manual_seed(0)\ntorch.rand(1).item() + x[0]")
    assert "fixed-seed" in notes(kernel)
    assert kernel.value("bool(torch.rand(1) == torch.rand(1, generator=torch.manual_seed(3)))")


@needs_torch
def test_a_network_and_its_optimiser_stay_joined_and_start_afresh(kernel):
    kernel.run(DATA)
    kernel.run("""
        import torch
        net = torch.nn.Linear(1, 1)
        torch.nn.init.zeros_(net.bias)
        optimiser = torch.optim.SGD(net.parameters(), lr=0.5, momentum=0.9)
    """)
    body = """((net(torch.zeros(len(x), 1))[:, 0] - torch.tensor(x)) ** 2).mean().backward()
optimiser.step()
net.bias.item()"""
    assert uq(kernel, "x", body) == by_hand(np.mean, rel=1e-5)
    assert kernel.value("[net.bias.item(), net.bias.grad, len(optimiser.state)]") == [0, None, 0]


@pytest.mark.parametrize("solved", ["problem.solve()", ""])
def test_a_cvxpy_problem_sees_its_parameter(kernel, solved):
    kernel.run(DATA)
    kernel.run(f"""
        import cvxpy as cp
        target, w = cp.Parameter(value=5.0), cp.Variable()
        problem = cp.Problem(cp.Minimize(cp.square(w - target)), [w >= 0])
        {solved}
    """)
    values = uq(kernel, "x", "target.value = x.mean()\nproblem.solve()\nw.value")
    assert values == by_hand(np.mean, rel=1e-3)
    assert kernel.value("float(target.value)") == 5
    kernel.run("problem.solve()")
    assert kernel.value("float(w.value)") == pytest.approx(5, rel=1e-3)


def test_a_new_cvxpy_problem_on_a_solved_variable(kernel):
    kernel.run(DATA)
    kernel.run("""
        import cvxpy as cp
        w = cp.Variable(3)
        constraints = [w >= 0]
        cp.Problem(cp.Minimize(cp.sum_squares(w - 5)), constraints).solve()
    """)
    body = "cp.Problem(cp.Minimize(cp.sum_squares(w - x.mean())), constraints).solve()\nw.value"
    assert uq(kernel, "x", body) == by_hand(np.mean, rel=1e-3)
    assert kernel.value("w.value.tolist()") == pytest.approx([5] * 3, rel=1e-3)


def test_pint_quantities_keep_their_registry(kernel):
    kernel.run(f"{DATA}\nimport pint\nureg = pint.UnitRegistry()")
    kernel.run("length, extra = x * ureg.meter, 300 * ureg.centimeter")
    expected = by_hand(lambda x: x.mean() + 3)
    assert uq(kernel, "length", "(length.mean() + 3 * ureg.meter).magnitude") == expected
    assert (
        uq(kernel, "x", "extra.ito('m')\n((x * ureg.meter).mean() + extra).magnitude") == expected
    )
    assert kernel.value("extra.magnitude") == 300
    assert not notes(kernel, warnings_only=True)


def test_tables_named_only_in_sql_are_part_of_the_model(kernel):
    kernel.run(f"{DATA}\nimport duckdb")
    kernel.run("orders, rates = pd.DataFrame({'amount': x}), pd.DataFrame({'rate': [2.0]})")
    plain = 'duckdb.sql("select avg(amount) from orders").fetchall()[0][0]'
    assert uq(kernel, "orders", plain) == by_hand(np.mean)
    kernel.run("query = 'SELECT avg(amount * rate) FROM orders, rates'")
    joined = "duckdb.sql(query).fetchall()[0][0]"
    assert uq(kernel, "orders -j 2 --store runs.uq", joined) == by_hand(lambda x: 2 * x.mean())
    kernel.run("rates['rate'] = 3.0")
    assert "rates changed" in refusal(kernel, "orders --store runs.uq", joined)


def test_upstream_fills_a_new_database_and_leaves_the_notebooks_alone(kernel):
    kernel.run(f"{DATA}\nimport duckdb")
    kernel.run("sales = pd.DataFrame({'price': x})")
    kernel.run(
        "con = duckdb.connect()\ncon.execute('CREATE TABLE t AS SELECT 2*price p FROM sales')"
    )
    query = "con.execute('SELECT avg(p) FROM t').fetchall()[0][0]"
    assert uq(kernel, "sales --upstream", query) == by_hand(lambda x: 2 * x.mean())
    assert kernel.value(query) == pytest.approx(kernel.value("2 * x.mean()"))


SHOP = """
    import simpy
    class Shop:
        def __init__(self, env):
            self.env, self.waits = env, []
            for work in x:
                env.process(self.customer(work))
        def customer(self, work):
            with clerks.request() as turn:
                yield turn
                yield self.env.timeout(work)
"""
DAY = """env = simpy.Environment()
shop = Shop(env)
clerks = simpy.Resource(env)
env.run(until=1)
env.run()
env.now"""


def test_a_simpy_leftover_is_no_part_of_the_model(kernel):
    for cell in (DATA, SHOP):
        kernel.run(cell)
    assert uq(kernel, "x --store runs.uq", DAY) == by_hand(np.sum)
    kernel.run(DAY.replace("env.run()", ""))  # which leaves customers waiting
    for options in ("-j 2", "--store runs.uq", ""):
        assert uq(kernel, f"x {options}", DAY) == by_hand(np.sum)
        assert not notes(kernel)


SURVIVAL = """
    from lifelines import CoxPHFitter
    from lifelines.datasets import load_rossi
    rossi = load_rossi().sample(frac=1, random_state=0, ignore_index=True)
    cox = CoxPHFitter(penalizer=PENALTY).fit(rossi, "week", "arrest")
    _ = __import__("time").sleep(1)  # the time of a fit is kept to the second
"""


def test_a_store_goes_on_after_a_restart_that_fitted_an_estimator_again(tmp_path):
    refits = 'cox.fit(rossi, "week", "arrest")\ncox.params_["fin"]'
    reads = "cox.predict_partial_hazard(rossi).mean()"
    seconds = "_uq.seconds.values.tolist()"
    with real_kernel(tmp_path) as kernel:
        kernel.run(SURVIVAL.replace("PENALTY", "0.1"))
        uq(kernel, "rossi --store reads.uq", reads)
        of_reads = kernel.value(seconds)
        uq(kernel, "rossi --store refits.uq", refits)
        of_refits = kernel.value(seconds)
    with real_kernel(tmp_path) as kernel:
        kernel.run(SURVIVAL.replace("PENALTY", "0.1"))
        uq(kernel, "rossi --store refits.uq", refits)
        assert kernel.value(seconds) == of_refits
        assert "--fixed cox" in refusal(kernel, "rossi --store reads.uq", reads)
        uq(kernel, "rossi --store reads.uq --fixed cox", reads)
        assert kernel.value(seconds) == of_reads
        kernel.run(SURVIVAL.replace("PENALTY", "0.2"))
        assert "penalizer'] changed" in refusal(kernel, "rossi --store refits.uq", refits)


@pytest.mark.parametrize("options", ["", "-j 2"])
def test_a_built_in_method_leaves_its_list_untouched(kernel, options):
    kernel.run(f"{DATA}\njobs = list(range(1, 20))\ntake = jobs.pop")
    assert uq(kernel, f"x {options}", "take(0) + 0 * x[0]") == [1] * 8
    assert kernel.value("jobs") == list(range(1, 20))


@pytest.mark.parametrize("ending", ["cph", "cph.print_summary()"])
def test_a_cox_model_gives_its_coefficients(kernel, ending):
    kernel.run("from lifelines import CoxPHFitter\nfrom lifelines.datasets import load_rossi")
    body = "rossi = load_rossi()\ncph = CoxPHFitter().fit(rossi, 'week', 'arrest')\n"
    assert uq(kernel, "rossi", body + ending) == uq(kernel, "rossi", body + "cph.params_['fin']")
