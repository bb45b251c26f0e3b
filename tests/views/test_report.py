"""The report under a magic: its words, its controls, its progress, and what it leaves behind."""

import gc
import re
import warnings
from html import unescape

import numpy as np
import pytest
from front import WIDGET, Front, live_widgets, words_of
from matplotlib.figure import Figure
from scipy import stats

import jupyter_uq
from jupyter_uq.views import progress
from jupyter_uq.views.reading import Reading
from jupyter_uq.views.report.picture import compose

X = np.random.default_rng(0).lognormal(size=100)


@pytest.fixture
def front(notebook, monkeypatch):
    notebook.ns.update(x=X)
    return Front(notebook, monkeypatch)


def cheap_limits(result, level):
    values = result.value.values.ravel()
    spread = np.sqrt(np.mean((values[1:] - values[0]) ** 2))
    return stats.t.interval(level, len(values) - 1, values[0], spread)


def test_a_terminal_gets_the_sentence_and_the_pairing(notebook, capsys):
    notebook.ns.update(jupyter_uq.examples.law_schools())
    notebook.run("%%uq lsat gpa -m cheap -o r --seed 1\nnp.corrcoef(lsat, gpa)[0, 1]")
    first, *rest = capsys.readouterr().out.splitlines()
    lower, upper = cheap_limits(notebook.ns["r"], 0.95)
    assert first == f"np.corrcoef(lsat, gpa)[0, 1] = 0.78, 95% interval {lower:.2f} to {upper:.2f}"
    assert rest[0].startswith("Taken as random: each of the 15 rows of gpa and lsat, on its own")
    assert rest[-1].endswith("Seed 1.")


def test_a_magics_report_still_names_flags_when_a_control_redraws_it(front):
    front.run("%%uq x --seed 1 -b 100\nx.mean() + rng.normal()")
    front.control("Level").value = 0.9
    front.open("What runs buy")
    assert "which --noisy would average away" in front.text
    assert "noisy=True" not in front.text


def test_a_note_about_some_methods_names_them_once():
    text = report(np.mean, method="cheap,percentile")
    (line,) = (line for line in text.splitlines() if line.endswith("[few-resamples]"))
    assert line.count("percentile") == 1
    text = report(np.sum, method="cheap,sectioning", budget=40)
    (line,) = (line for line in text.splitlines() if line.endswith("[shifted]"))
    assert line.startswith("Warning: For sectioning")


def report(model, data=X, **options):
    return repr(jupyter_uq.run(model, data, seed=1, **options).uq.explore())


@pytest.mark.parametrize("side", ["both", "lower"])
def test_no_variation_is_never_shown_as_an_interval(side):
    text = report(np.mean, np.full(10, 3.0), side=side)
    assert text.startswith("mean = 3, no interval (the runs showed no variation, which is not cer")
    assert "upper" not in text and "[no-variation]" in text


@pytest.mark.filterwarnings("ignore::jupyter_uq.UQWarning")
def test_all_is_not_called_well_after_a_check_has_failed(front, monkeypatch):
    monkeypatch.setattr("jupyter_uq.checks.rows.unusual.few_rows", lambda *_: 1 / 0)
    front.run("%%uq x\nx.mean()")
    assert "It was not checked whether an output rests on a few rows" in front.text
    assert "Taken as random" not in "".join(front.of("text/html"))


def test_all_is_not_called_well_before_the_last_checks_have_been_made(front, tmp_path):
    calls = []

    def model(x):
        calls.append(1)
        if len(calls) == 12:
            front.notebook.ns["early"] = jupyter_uq.load(tmp_path / "runs.uq")
        return x.mean()

    jupyter_uq.run(model, X, seed=1, store=tmp_path / "runs.uq", progress=False)
    front.run("early.uq.explore()")
    page = "".join(front.of("text/html"))
    assert page.count("had not ended") == 1 and "Taken as random" not in page


def test_a_warning_is_issued_and_is_said_once_under_the_answer(front):
    front.notebook.ns["few"] = X[:8]
    with pytest.warns(jupyter_uq.UQWarning, match="few-rows"):
        front.run("%%uq few -m balanced,percentile\nfew.mean()")
    page = words_of("".join(front.of("text/html")))
    assert page.count("only 8 rows") == page.count("few-rows") == page.count("few-resamples") == 1
    assert front.text.splitlines()[1].startswith("Warning: few has only 8 rows")
    assert "Taken as random" not in page
    with warnings.catch_warnings(action="error", category=jupyter_uq.UQWarning):
        assert not front.notebook.attempt("%%uq few\nfew.mean()").success


@pytest.mark.slow
def test_a_kernel_prints_a_warning_only_if_there_is_no_report(kernel):
    def printed(flags):
        outputs = kernel.run(f"%%uq few {flags}\nfew.mean()")
        return "".join(output.get("text", "") for output in outputs)

    kernel.run("few = np.array([2.0, 7, 1, 8, 3])")
    assert printed("") == "" and printed("-q").startswith("UQWarning: [few-rows] few has only")


def test_a_failed_runs_traceback_is_a_click_away(front):
    front.run("def inverse(x): return 1 / int((x == x.max()).sum() - 2)")
    front.run("%%uq x -m cheap --seed 1\nx.mean() + inverse(x)")
    (folded,) = re.findall(
        r"<summary>Why run \d+ failed.*?</details>", "".join(front.of("text/html")), re.S
    )
    assert "in inverse" in folded and "ZeroDivisionError" in folded


def test_runs_that_other_methods_read_do_not_look_like_failures():
    text = report(np.mean, method="cheap,batching", budget=41)
    assert "Method cheap, on 21 runs. All the methods together made 41 runs in " in text


def test_a_drawn_seed_is_short_and_gives_the_result_again():
    first = jupyter_uq.run(np.mean, X)
    (seed,) = re.findall(r"Seed (\d{6})\.", repr(first.uq.explore()))
    assert jupyter_uq.run(np.mean, X, seed=int(seed)).value.equals(first.value)


def test_a_selection_drops_the_notes_that_are_not_about_it():
    result = jupyter_uq.run(lambda x: [x.mean(), 1], X, method="cheap,percentile", seed=1)
    assert {note.code for note in result.uq.notes} == {"few-resamples", "no-variation"}
    text = repr(result.isel(method=0, output=0).uq.explore())
    assert text.startswith("output[0] = ") and "few-res" not in text and "no-var" not in text


def test_what_all_left_out_is_grouped_by_reason():
    text = report(np.mean, method="all")
    (line,) = (line for line in text.splitlines() if "noisy model" in line)
    assert "variance_bootstrap" in line and "bias_corrected" in line
    assert line in repr(jupyter_uq.plan(X, method="all"))


def test_a_noisy_model_gets_the_variance_advice(front):
    result = jupyter_uq.run(lambda x, rng: x.mean() + rng.normal(0, 0.01), X, noisy=True, seed=1)
    front.notebook.ns["r"] = result
    front.run("r.uq.explore()")
    front.explore()
    assert result.uq.variance().attrs["advice"] in front.text


@pytest.mark.parametrize(
    ("noise", "options", "outlook"),
    [
        (0, {"budget": 200}, "Only more data"),
        (0, {"budget": 3}, "With no end of runs it would settle at"),
        (9, {"budget": 80, "noisy": True}, "cannot tell how far more would narrow"),
        (9, {"budget": 200}, "noisy=True would average away"),
    ],
)
def test_the_budget_tab_says_what_would_help(noise, options, outlook):
    def model(x, rng):
        return x.mean() + (rng.normal(0, noise) if noise else 0)

    reading = Reading.of(jupyter_uq.run(model, X, seed=1, **options))
    assert outlook in compose(reading, {"budget": {}})[1].caption


def test_a_difference_is_compared_with_zero():
    result = jupyter_uq.run(lambda x: {"a": x.mean(), "b": np.median(x)}, X, seed=1)
    assert "clears 0: it lies wholly below it" in repr(result.uq.compare("b", "a").uq.explore())


def test_the_controls_change_the_numbers_and_run_nothing(front, tmp_path):
    log = tmp_path / "log"
    cell = f"with open({str(log)!r}, 'a') as f: f.write('.')\nx.mean()"
    front.run(f"%%uq x -m cheap --seed 1 -o m\n{cell}")
    result, first = front.notebook.ns["m"], front.of("image/png")
    assert front.titles == ["Answer", "Compare methods", "What runs buy", "Details"]
    front.control("Level").value = 0.8
    lower, upper = cheap_limits(result, 0.8)
    assert f"80% interval {lower:.2f} to {upper:.2f}" in front.text
    assert front.of("image/png") != first
    for typed, verdict in [
        (lower - 0.01, "lies wholly above"),
        (lower + 0.001, "does not clear"),
        ("1,5", "Compare with a number"),
    ]:
        front.control("Compare with").value = str(typed)
        assert verdict in front.text
    front.control("Side").value = "upper"
    assert f"80% upper bound {cheap_limits(result, 0.6)[1]:.2f}" in front.text
    front.open("Compare methods")
    assert "cheap_mean" not in front.text
    front.control("cheap_mean").value = front.control("percentile").value = True
    assert "cheap_mean" in front.text and "With 19 resamples, percentile will miss" in front.text
    quantile = np.quantile(result.value.values[1:], 0.8)
    upper = float(re.search(r"\npercentile +\S+ +-∞ +(\S+)", front.text)[1])
    assert upper == pytest.approx(quantile, abs=0.001)
    front.open("Details")
    for kind in ("rows", "replay"):
        front.control("Show").value = kind
        assert f"<Plot of {kind}>" in front.text
    front.control("Method").value = "cheap_mean"
    assert "Method: cheap_mean." in front.text
    assert len(front.outputs) == 5 and log.read_text() == "." * 20
    assert result.attrs["level"] == 0.95


def test_a_choice_that_cannot_be_met_says_so(front):
    front.run("%%uq x --level 50\nx.mean()")
    front.control("Side").value = "lower"
    assert "needs level= above 50%" in front.text
    front.control("Level").value = 0.9
    assert "90% lower bound" in front.text


def test_one_of_many_outputs_can_be_found_by_typing(front):
    front.run("%%uq x --seed 1\n{f'site {i}': x.mean() + i for i in range(2000)}")
    front.open("Compare methods")
    front.control("Output").value = "site 1777"
    assert front.text.startswith(f"site 1777 = {X.mean() + 1777:,.2f}, ")
    assert "20 of 2,000 outputs" in front.text


def test_a_study_has_its_own_tabs(front):
    front.run("def sample(rng): return rng.normal(size=30)")
    front.run(
        "%%uq_coverage x --sample sample --truth 0 -b 3,6 --trials 20 -m percentile\nx.mean()"
    )
    missed = round(20 * (1 - front.notebook.ns["_uq"].coverage.values[0, 0, 0]))
    front.open("Trials")
    front.control("Budget").value = 3
    assert f"{missed} of these 20 missed" in front.text and "below 95%" in front.text


def test_users_text_stays_text_in_html(front):
    label = '<b onclick="x">$a$</b> \\(θ\\)'
    front.run(f"%%uq x --seed 1\n{{{label!r}: x.mean(), 'flat<i>': 1}}")
    page = "".join(front.of("text/html"))
    assert "<b onclick" not in page and "<i>" not in page
    assert label in unescape(re.sub("<[^>]*>", "", page))
    assert label in unescape(re.search('alt="([^"]*)"', page)[1])


def test_in_voila_every_part_is_a_widget_that_follows_the_controls(front, monkeypatch):
    monkeypatch.setenv("VOILA_KERNEL_ID", "1")
    front.run("%%uq x\nx.mean()")
    front.control("Level").value = 0.9
    assert len(front.of(WIDGET)) == len(front.outputs) and "90% interval" in front.live_text


def test_widgets_can_be_left_out(front, monkeypatch):
    monkeypatch.setenv("JUPYTER_UQ_WIDGETS", "0")
    before = set(live_widgets())
    front.run("%%uq x\nx.mean()")
    assert len(front.outputs) == 3 and len(front.of("image/png")) == 1
    assert set(live_widgets()) == before


@pytest.mark.slow
def test_reruns_leak_no_figures_or_widgets(front):
    def alive():
        gc.collect()
        return len(live_widgets()), sum(type(thing) is Figure for thing in gc.get_objects())

    front.run("%%uq x -b 3\nx.std()", "other")
    other = front.tabs
    cell = "%%uq x -b 3 --seed 1\nx.mean()"  # which controls a report has depends on its result
    front.run(cell)
    before = alive()
    for _ in range(10):  # one leaked object a run would show
        front.run(cell)
    assert alive() == before
    assert other.comm is not None
    front.run("display(_uq.uq.explore(), _uq.uq.explore())", deleted=["other"])
    assert other.comm is None
    assert all(view["model_id"] in live_widgets() for view in front.of(WIDGET))


@pytest.fixture
def clock(clock, front, monkeypatch):
    """With the usual pause before a bar, and no thread that draws it in real time."""
    monkeypatch.setattr(progress, "_PAUSE", 0.5)
    monkeypatch.setattr(progress.Progress, "_start_ticking", lambda self: None)
    return clock


def test_progress_waits_a_moment_then_gives_the_time_left(front, clock):
    result = jupyter_uq.run(np.mean, X, method="cheap", seed=1, progress=False)
    bar = progress.Progress("run", lambda: result)
    bar.update(10, 100)  # resumed
    clock.advance_to(0.4)
    bar.update(11, 100)
    assert not front.outputs
    for done in range(12, 41):
        clock.advance(1)
        bar.update(done, 100)
    assert front.text.startswith("40 of 100 runs in 29 s, about 60 s left\nSo far: ")
    assert "{:.2f} to {:.2f}".format(*cheap_limits(result, 0.95)) in front.text
    bar.close()
    assert list(front.outputs.values()) == [{"text/html": "", "text/plain": ""}]


def test_the_interval_so_far_keeps_up_though_it_was_slow_at_first(front, clock):
    def so_far():
        clock.advance(0.02 if done > 3 else 0.5)
        return result.isel(run=slice(done)).uq.intervals()

    result = jupyter_uq.run(np.mean, X, method="cheap", seed=1, progress=False)
    bar = progress.Progress("run", so_far)
    for done in range(1, 19):
        clock.advance(1)
        bar.update(done, 20)
        assert done < 4 or f"from {done} runs" in front.text


def test_runs_that_end_in_waves_give_the_right_time_left(front, clock):
    bar = progress.Progress("run", lambda: None)
    bar.update(0, 40)
    for done in range(1, 9):
        clock.advance_to(10 * ((done + 3) // 4) + done / 1000)
        bar.update(done, 40)
    bar._draw()
    assert "about 80 s left" in front.text


def test_a_dear_interval_so_far_is_seldom_worked_out(front, clock):
    def so_far():
        calls.append(clock.now)
        clock.advance(1)

    calls = []
    bar = progress.Progress("run", so_far)
    for done in range(1000):
        clock.advance(1)
        bar.update(done, 1000)
    assert 5 <= len(calls[1:]) <= 11  # the first, which pays for imports, puts off nothing


def test_progress_never_raises_into_the_job(front, clock, monkeypatch):
    def model(x):
        clock.advance(5)
        return x.mean()

    monkeypatch.setattr(progress, "_in_words", lambda result: 1 / 0)
    monkeypatch.setattr(front.notebook.shell.display_pub, "publish", lambda *a, **k: 1 / 0)
    assert jupyter_uq.run(model, X).sizes["run"] == 20


def test_a_terminal_bar_is_wiped(front, clock, capsys, monkeypatch):
    monkeypatch.setattr(front.notebook.shell, "kernel", None)
    bar = progress.Progress("trial", lambda: None)
    bar.update(0, 10)
    clock.advance_to(2)
    bar.update(5, 10)
    bar.close()
    line = "[#####-----] 5 of 10 trials in 2 s, about 2 s left"
    assert capsys.readouterr().err == f"\r{line}\r{' ' * len(line)}\r"
