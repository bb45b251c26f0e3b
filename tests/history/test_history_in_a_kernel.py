"""Following the data in a real kernel, beside the standard error of a loop written by hand."""

import IPython
import numpy as np
import pytest
from scipy import stats
from shells import real_kernel

pytestmark = pytest.mark.slow
RUNS, LOOPS = 300, 2000


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with real_kernel(tmp_path_factory.mktemp("history")) as started:
        yield started


def said(outputs):
    return "\n".join(line for output in outputs for line in output.get("traceback", ()))


def notes(kernel):
    return kernel.value("{note.code: note.text for note in _uq.uq.notes}")


def assert_error_is_that_of(kernel, statistic, rows):
    """Within four times the Monte Carlo error of the two standard deviations."""
    rng = np.random.default_rng(1)
    looped = np.array([statistic(rng.integers(rows, size=rows), rng) for _ in range(LOOPS)])
    relative = np.sqrt((stats.kurtosis(looped) + 2) / 4 * (1 / RUNS + 1 / LOOPS))
    found = kernel.value("_uq.value[1:].std().item()")
    assert found == pytest.approx(looped.std(), rel=4 * relative)


def test_a_distribution_fitted_in_an_earlier_cell(kernel):
    kernel.run(
        """
        from scipy.stats import expon
        world = np.random.default_rng(0)
        log = pd.DataFrame({"gap": world.exponential(1, 100), "work": world.exponential(0.7, 100)})
        """
    )
    kernel.run("log.to_csv('log.csv')\nservice = expon(*expon.fit(log.work, floc=0))")
    cell = "service.rvs(5000, random_state=rng).mean() / log.gap.mean()"
    kernel.run(f"%%uq log -q\n{cell}")
    assert "service (computed from log in In[3], line 2)" in notes(kernel)["derived"]
    kernel.run(f"%%uq log -q --upstream -m cheap -b {RUNS + 1} --seed 1\n{cell}")
    gap, work = np.array(kernel.value("log.values.T.tolist()"))

    def load(rows, rng):
        return rng.exponential(work[rows].mean(), 5000).mean() / gap[rows].mean()

    assert_error_is_that_of(kernel, load, 100)


def test_an_object_that_keeps_a_statistic_from_when_it_was_made(kernel):
    kernel.run("service = np.random.default_rng(0).exponential(0.45, 100)")
    kernel.run(
        """
        class Model:
            def __init__(self):
                self.mean = service.mean()
            def run(self):
                return np.random.exponential(self.mean, 5000).mean()
            def plot(self):
                return np.histogram(service)
        """
    )
    kernel.run("model = Model()")
    kernel.run("%%uq service -q\nmodel.run()")
    assert "model (computed from service" in notes(kernel)["derived"]
    kernel.run(f"%%uq service -q --upstream -m cheap -b {RUNS + 1} --seed 1\nmodel.run()")
    service = np.array(kernel.value("service.tolist()"))
    assert_error_is_that_of(
        kernel, lambda rows, rng: rng.exponential(service[rows].mean(), 5000).mean(), 100
    )


def test_a_split_and_a_fit_in_earlier_cells(kernel):
    kernel.run(
        """
        world = np.random.default_rng(0)
        df = pd.DataFrame({"u": world.normal(size=200)})
        df["v"] = df.u + world.normal(size=200)
        def split(table): return table.iloc[:150], table.iloc[150:]
        def learn(table): return np.polyfit(table.u, table.v, 1)
        def score(fit, table): return np.abs(np.polyval(fit, table.u) - table.v).mean()
        """
    )
    kernel.run("train, test = split(df)")
    kernel.run("fit = learn(train)")
    kernel.run("%%uq test -q\nscore(fit, test)")
    assert "derived" not in notes(kernel)
    line = "df -q -m cheap --seed 1"
    kernel.run(f"%%uq {line} -b {RUNS + 1} -o here\nscore(fit, test)")
    u, v = np.array(kernel.value("df.values.T.tolist()"))

    def error(rows, rng):
        train, test = rows[:150], rows[150:]
        return np.abs(np.polyval(np.polyfit(u[train], v[train], 1), u[test]) - v[test]).mean()

    assert_error_is_that_of(kernel, error, 200)
    kernel.run(f"%%uq {line} -b 6 -j 2 --store split.uq\nscore(fit, test)")
    assert kernel.value("np.allclose(_uq.value, here.value[:6])")
    kernel.run("df['v'] *= 2")
    refused = said(kernel.attempt(f"%%uq {line} -j 2\nscore(fit, test)"))
    assert "does not rebuild fit" in refused
    assert "Traceback" not in refused


@pytest.mark.parametrize("options", ["", "-j 2"])
def test_await_works_as_in_a_plain_cell(kernel, options):
    kernel.run(
        """
        import asyncio
        x = np.random.default_rng(0).normal(size=100)
        async def score(d):
            await asyncio.sleep(0)
            print("scored")
            return d.mean()
        """
    )
    cell = "task = asyncio.create_task(score(x))\nboth = await asyncio.gather(task, score(x))"
    line = f"x -m cheap -b {RUNS + 1} --seed 1 {options}"
    outputs = kernel.run(f"%%uq {line}\n{cell}\nboth[0] + await score(x) - both[1]")
    assert "".join(output.get("text", "") for output in outputs).count("scored") == 3
    x = np.array(kernel.value("x.tolist()"))
    assert_error_is_that_of(kernel, lambda rows, rng: x[rows].mean(), 100)
    kernel.run("assert await score(x) == _uq.estimate[0, 0]")  # the kernel's own loop goes on


@pytest.mark.parametrize("stored", [True, False])
def test_cells_from_before_the_extension_was_loaded(tmp_path, stored):
    if not stored and IPython.version_info < (8,):
        pytest.skip("IPython 7 does not tell cells from other sources")
    with real_kernel(tmp_path, prelude="import numpy as np") as kernel:
        for cell in [
            "x = np.arange(50.0)",
            "s = x.std()\nt = 1 / 0\ns = 1",
            "%load_ext jupyter_uq",
        ]:
            kernel.outputs(kernel.client.execute(cell, store_history=stored, stop_on_error=False))
        kernel.run("%%uq x -q\nx.mean() / s")
        assert "s (computed from x" in notes(kernel)["derived"]
        kernel.outputs(kernel.client.execute("r = 2 * s", silent=True))
        kernel.run("%%uq x -q --upstream\nr")
        assert kernel.value("_uq.value.std().item()") > 0
