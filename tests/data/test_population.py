"""Units that were drawn without replacement, against the textbook's corrections."""

import numpy as np
import pandas as pd
import pytest

from jupyter_uq import UQError, run

rng = np.random.default_rng(0)
FILES = pd.DataFrame(
    {
        "amount": rng.normal(10, np.repeat([3, 1], [40, 80])),
        "office": np.repeat(["north", "south"], [40, 80]),
        "held": np.repeat([45, 400], [40, 80]),
        "box": rng.permutation(np.arange(120) // 4),
    }
)
MANY = {"method": "cheap", "budget": 1000, "seed": 1}
TOLERANCE = 4 / np.sqrt(2 * 999)


def mean(d):
    return d.amount.mean()


def stderr(result):
    return result.stderr.isel(method=0).item()


@pytest.mark.parametrize("method", ["auto", "cheap", "sectioning", "half_sampling"])
def test_the_same_runs_give_an_interval_that_is_narrower_by_the_correction(method):
    plain, finite = (run(mean, FILES, method=method, population=n, seed=1) for n in (None, 160))
    assert finite.value.equals(plain.value)
    reach = (plain.upper - plain.estimate).values * np.sqrt(1 - 120 / 160)
    assert (finite.upper - finite.estimate).values == pytest.approx(reach)


def test_the_jackknife_of_clusters_is_the_textbooks():
    result = run(mean, FILES, cluster="box", population=40, method="jackknife", budget=31)
    boxes = FILES.groupby("box").amount.mean()
    assert stderr(result) == pytest.approx(np.sqrt((1 - 30 / 40) * boxes.var() / 30))


@pytest.mark.parametrize("population", ["held", {"north": 45, "south": 400}])
def test_each_stratum_has_its_own_correction(population):
    result = run(mean, FILES, strata="office", population=population, **MANY)
    each = FILES.groupby("office").agg(n=("amount", "size"), var=("amount", "var"))
    variance = ((each.n / 120) ** 2 * (1 - each.n / [45, 400]) * each["var"] / each.n).sum()
    assert stderr(result) == pytest.approx(np.sqrt(variance), rel=TOLERANCE)


def test_a_simulations_noise_is_not_corrected():
    def noisy(d, rng):
        return mean(d) + rng.normal(0, 0.1)

    result = run(noisy, FILES, population=160, noisy=True, reps=1, **MANY)
    expected = np.sqrt(0.25 * FILES.amount.var() / 120 + 0.1**2)
    assert result.value.std().item() == pytest.approx(expected, rel=TOLERANCE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 0.7}, "not their share"),
        ({"population": 120}, "no sampling error"),
        ({"population": "nowhere"}, "neither a number nor a column"),
        ({"population": "held"}, "name those with strata="),
        ({"population": 500, "strata": "office"}, "each stratum's size"),
        ({"population": {"north": 45}, "strata": "office"}, "None for stratum 'south'"),
        ({"population": 500, "ordered": True}, "a series"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(options, message):
    with pytest.raises(UQError, match=message):
        run(lambda d: pytest.fail("it ran"), FILES, **options)


def test_the_magic_takes_a_number_a_column_or_a_variable(notebook):
    notebook.ns.update(d=FILES, sizes={"north": 45, "south": 400}, held=3, N=160)

    def lower(line):
        return notebook.uq(f"d --seed 1 {line}", "d.amount.mean()").lower

    assert lower("--population 160").equals(lower("--population N"))
    by_office = "--strata office --population"
    assert lower(f"{by_office} held").equals(lower(f"{by_office} sizes"))
    with pytest.raises(UQError, match="Use --population 160"):
        lower("--fpc 160")
