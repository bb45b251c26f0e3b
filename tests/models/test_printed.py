"""A cell that ends in prints gives the numbers that it printed."""

import numpy as np
import pytest

from jupyter_uq import UQError

X = np.random.default_rng(0).normal(5, 1, 60)
M, S = X.mean(), X.std()
LINE = "x -m cheap -b 5 --seed 1"


@pytest.fixture
def book(notebook):
    notebook.ns["x"] = X.copy()
    notebook.run("import matplotlib.pyplot as plt")
    return notebook


def estimates(result):
    return dict(zip(result.output.values.tolist(), result.estimate[0].values, strict=True))


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ("print(m)", {"m": M}),
        ("display(m)", {"m": M}),
        ("print('mean', m, 'sd:', s, sep='|')", {"mean": M, "sd": S}),
        ("print(f'{m:.1f}')", {"m": M}),
        ("print(f'Mean = {m:.1f} (+/- {s:.0%})')", {"Mean": M, "s": S}),
        ("print(f'{m=:.1f}')", {"m": M}),
        ("print('a {1:.1f}, b {0}, c {k}'.format(m, s, k=2 * m))", {"b": M, "a": S, "c": 2 * M}),
        ("form = '{} {}'\nprint(form.format(m, s))", {"m": M, "s": S}),
        ("print('95%% of %s: %.1f, sd %5.2f' % ('x', m, s))", {"95% of x": M, "sd": S}),
        ("pair = (m, s)\nprint('both %f %f' % pair)", {"both[0]": M, "both[1]": S}),
        ("print('mean ' + str(round(m, 1)) + ' kg')", {"mean": M}),
        ("print(np.round(m, 1), s.round(1), format(-m, '.1f'))", {"m": M, "s": S, "-m": -M}),
        ("print(m + 1, m % 2, 3)", {"m + 1": M + 1, "m % 2": M % 2}),
        ("print('-' * 9)\nprint(m)\nv = s**2\nprint('var', v)\nprint()", {"m": M, "var": S**2}),
        ("print(m)\nm = s\nprint(m)", {"m[0]": M, "m[1]": S}),
        (
            "a = np.array([m])\nprint('old', a)\na *= 2\nprint('new', a)",
            {"old[0]": M, "new[0]": 2 * M},
        ),
        ("print(pd.Series({'m': m, 's': s}))", {"m": M, "s": S}),
        ("print(pd.DataFrame({'x': x}).head())\nprint(m)", {"m": M}),
        ("for k, v in zip('ab', (m, s)):\n    print(f' {k}: {v}')", {"a": M, "b": S}),
        ("for k in (1, 2):\n    print(k, k * m)", {"k=1": M, "k=2": 2 * M}),
        ("for k in 'a':\n    print(k, 'mean', m, s)", {"a mean": M, "a s": S}),
        ("for v in (m, s):\n    print(v)", {"v[0]": M, "v[1]": S}),
        ("print('high' if m > 5 else 'low', m)", {"m": M}),
        ("def show(v):\n    print('it is', v)\nshow(m)", {"it is": M}),
        ("def f():\n    print('step', s)\n    return m\nprint(f())", {"f()": M}),
        ("import sys\nprint(s, file=sys.stderr)\nprint(m)", {"m": M}),
        ("print(m)\nplt.plot(x)", {"m": M}),
        ("print(m)\nplt.close()", {"m": M}),
        ("print(s)\nm", {"value": M}),
    ],
)
def test_printed_numbers_are_outputs_at_full_precision(book, ending, expected):
    result = book.uq(LINE, f"m, s = x.mean(), x.std()\n{ending}")
    assert estimates(result) == pytest.approx(expected, rel=1e-14)
    assert not result.value.isnull().any()
    assert "__uq__" not in book.ns


def test_the_cell_prints_what_it_did_and_evaluates_nothing_twice(book, capsys):
    body = "seen = iter([x.mean(), x.std()])\nprint(f'a {next(seen):.1f}', round(next(seen), 2))"
    book.run(f"%%uq {LINE}\n{body}")
    assert capsys.readouterr().out.startswith(f"a {M:.1f} {round(S, 2)}\n")
    plain = book.ns["_uq"].value.values
    np.testing.assert_array_equal(plain, book.uq(LINE, "x.mean(), x.std()").value)


@pytest.mark.parametrize("method", ["auto", "cheap_subsampling"])
@pytest.mark.parametrize("ending", ["", "plt.close()"])
def test_a_printed_constant_raises_no_doubt_and_does_not_lead(book, method, ending):
    result = book.uq(f"x -m {method} --seed 1", f"print('n', len(x), 'mean', x.mean())\n{ending}")
    assert estimates(result) == {"n": 60, "mean": M}
    assert not [note for note in result.uq.notes if note.warning]
    assert "1 of 2 outputs" in str(result.uq.explore())


@pytest.mark.parametrize("body", ["print(len(x), x.ndim)", "print(x[0])\n{'n': len(x), 'm': x[0]}"])
def test_other_constants_are_still_doubted(book, body):
    assert "no-variation" in [note.code for note in book.uq("x", body).uq.notes if note.warning]


def test_prints_that_change_in_number_are_not_matched_by_position(book):
    result = book.uq(LINE, "for v in np.unique(x)[:: 20]:\n    print(v)")
    assert "shape changed" in "".join(result.error.values)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("mean = x.mean()\ngrid = np.arange(50)\nn = 3\nplt.plot(x)", "Line2D.*add the line: mean"),
        ("mean = x.mean()\nplt.close()", "gave None.*add the line: mean"),
        ("mean = x.mean()\ntext = str(mean)\nprint(text)", "only text.*add the line: mean"),
        ("print(len(x))\n{'m': x.mean(), 'unit': 'kg'}", "text for 'unit'. Leave that out"),
    ],
)
def test_a_cell_with_no_numbers_is_told_what_to_type(book, body, message):
    with pytest.raises(UQError, match=message):
        book.uq("x", body)


def test_a_prediction_error_needs_a_predictor(book):
    book.run("y = 2 * x")
    with pytest.raises(UQError, match="End it with the fitted predictor"):
        book.uq("x y", "print(x.mean(), y.mean())", "uq_error")


@pytest.mark.slow
def test_prints_work_in_workers_and_stores(book, tmp_path):
    body, store = "print(f'mean {x.mean():.1f}', len(x))", tmp_path / "runs.uq"
    here = book.uq(LINE, body)
    assert book.uq(f"{LINE} -j 2 --store {store}", body).value.equals(here.value)
    again = book.uq(f"{LINE} --store {store}", body)
    assert again.value.equals(here.value) and again.uq.notes == here.uq.notes
