"""Each slip's message is followed, and what it says must work."""

import re

import pytest

from jupyter_uq.notebook.help import help_page


@pytest.fixture
def book(notebook):
    notebook.run(
        "x = np.random.default_rng(0).normal(size=60); w = [1, 2]\n"
        "df = pd.DataFrame({'y': x, 'my z': x**2})\n"
        "def helper(): return x.mean()"
    )
    return notebook


def message(book, cell):
    return str(book.attempt(cell).error_in_exec)


@pytest.mark.parametrize(
    ("line", "body", "fixed"),
    [
        ("df.y -b 5", "df.y.mean()", "df -b 5"),
        ('df["y"], df["my z"]', "df.y.mean()", "df"),
        ("df[['y', 'my z']].values x", "df.y.mean() + x.std()", "df x"),
        ("-b 5", "helper() * w[0]", "x -b 5"),
    ],
)
def test_the_line_that_is_offered_works(book, line, body, fixed):
    assert message(book, f"%%uq {line}\n{body}").endswith(f": %%uq {fixed}")
    assert book.uq(fixed, body).stderr.max() > 0


def test_an_expression_is_to_be_assigned(book):
    book.run(re.search("Run (.*) in an", message(book, "%%uq x[:30]\nx[:30].mean()"))[1])
    assert book.uq("x_data", "x_data.mean()").stderr.max() > 0


@pytest.mark.parametrize(
    ("slip", "fix"),
    [
        ("-n 10", "--budget 10"),
        ("-n10", "--budget 10"),
        ("--runs=10", "--budget 10"),
        ("n_resamples=10", "--budget 10"),
        ("10", "--budget 10"),
        ("--ci 90", "--level 90"),
        ("--alpha 0.1", "--level 0.9"),
        ("--random_state 1", "--seed 1"),
        ("--time-series", "--ordered"),
        ("-m bootstrap", "-m cheap"),
        ("-m bootstrap", "-m percentile with --budget 1000"),
        ("-m block", "-m cheap with --ordered"),
    ],
)
def test_the_option_that_is_offered_works(book, slip, fix):
    assert fix in message(book, f"%%uq x {slip}\nx.mean()")
    assert book.uq(f"x {fix.replace(' with', '')}", "x.mean()").stderr.max() > 0


@pytest.mark.slow
def test_a_misplaced_magic_in_a_real_kernel(kernel):
    kernel.run("x = np.sin(np.arange(50) ** 2)")
    for cell, fix in [("# mean\n%%uq x\nx.mean()", "first line"), ("%uq x", "two percent")]:
        (line,) = kernel.attempt(cell)[-1]["traceback"]
        assert fix in line
    kernel.run("%%uq x -q\n# mean\nx.mean()")
    assert kernel.value("float(_uq.estimate[0, 0] - x.mean())") == pytest.approx(0)


def test_help_and_a_dry_run_use_no_internal_names(book, capsys):
    book.run("%%uq x --dry-run -m all --noisy -b 2000\nx.mean()")
    book.run("%%uq x --dry-run -m all\nx.mean()")
    text = capsys.readouterr().out + help_page("uq")
    assert not re.findall(r".*(?:evaluation|\w\(\w+=\d|\b[BR]\b|design).*", text)
    assert help_page("uq").split("The names")[0].count("%%uq ") == 3
