"""More runs and Add a method: they cost what they say, and give what their line gives."""

import os
import re
import signal
import threading

import numpy as np
import pytest
import xarray as xr
from clock import race_while
from front import Front
from worker_tools import is_hanging

import jupyter_uq
from jupyter_uq.jobs import chunks
from jupyter_uq.notebook.line import parse_line, without
from jupyter_uq.views import offers
from jupyter_uq.views.reading import Reading

X = np.random.default_rng(0).lognormal(size=200)
MEAN = "tally()\nx.mean()"
NOISY = "tally()\nx.mean() + rng.normal(0, 0.1)"


@pytest.fixture
def front(notebook, monkeypatch, tmp_path):
    shown, log = Front(notebook, monkeypatch), tmp_path / "log"
    log.touch()
    monkeypatch.setattr(chunks, "SHORTEST", np.inf)  # one chunk, however slow the machine
    notebook.ns.update(x=X.copy(), y=np.sqrt(X))
    notebook.run(f"def tally():\n    with open({str(log)!r}, 'a') as file: file.write('.')")
    shown.runs = lambda: log.stat().st_size
    return shown


@pytest.fixture
def few_a_chunk(monkeypatch):
    """Each chunk makes three runs, however fast the machine."""
    from jupyter_uq.execution import runner

    asked = []
    monkeypatch.setattr(chunks.Chunks, "begin", lambda self, ledger: len(asked) + 3)
    monkeypatch.setattr(runner, "monotonic", lambda: asked.append(1) or len(asked))


@pytest.fixture
def after_one_chunk(front, few_a_chunk):
    """The button More runs has added three runs to the result ``r``, and its job goes on."""
    front.run(f"%%uq x -o r\n{MEAN}")
    front.control("More runs").click()
    front.loop.step()


def line_in(text):
    """The last, since a warning above may have a line of its own."""
    return re.findall(r"%%uq.*", text)[-1]


def assert_same_as_typed(front, line, body, also=("value",)):
    clicked = front.notebook.ns["_uq"]
    front.notebook.run(f"{line} -q\n{body}")
    typed = front.notebook.ns["_uq"]
    for name in ("estimate", "lower", "upper", "used", *also):
        xr.testing.assert_identical(clicked[name], typed[name])
    assert clicked.attrs["notes"] == typed.attrs["notes"].replace(" -q", "")  # in a remedy's line


@pytest.mark.parametrize(
    ("line", "body", "button", "method"),
    [
        ("%%uq x", MEAN, "More runs", None),
        ("%%uq x -m all -b 60", MEAN, "More runs", None),
        ("%%uq x -m cheap,batching -b21 --level 90  # a remark", MEAN, "More runs", None),
        ("%%uq x --noisy -b 30", NOISY, "More runs", None),
        ("%%uq x", "tally()\nprint('n', len(x), 'mean', x.mean())", "More runs", None),
        ("%%uq x", MEAN, "Check", None),
        ("%%uq x -m cheap -b 30", MEAN, "Check", None),
        ("%%uq x", MEAN, "Add a method", "batching"),
        ("%%uq x -b 150", MEAN, "Add a method", "sectioning"),
        ("%%uq x -m batching", MEAN, "Add a method", "normal"),
        ("%%uq x --ordered", MEAN, "Add a method", "cheap"),
        ("%%uq x --noisy -b 30", NOISY, "Add a method", "batching"),
        ("%%uq_error x y -b 20", "tally()\nm = y.mean()\nlambda x: 0 * x + m", "More runs", None),
    ],
)
def test_a_click_costs_what_it_says_and_gives_what_its_line_gives(
    front, few_a_chunk, line, body, button, method
):
    front.run(f"{line.replace(' x', ' -o r x', 1)}\n{body}")
    before, made = front.notebook.ns["r"], front.runs()
    if method:
        front.control("Method to add").value = method
    promised = int(re.search(r"(\d+) runs?, .* s", front.control(button).description)[1])
    front.control(button).click()
    assert front.runs() == made
    front.loop.drain()
    after = front.notebook.ns["r"]
    assert front.runs() - made == promised == after.sizes["run"] - before.sizes["run"]
    assert after is front.notebook.ns["_uq"]
    assert after.runs[0] >= before.runs[0] and (not method or f"\n{method} " in front.text)
    assert f"Added {promised} runs to this report and to the variable r." in front.text
    assert_same_as_typed(front, line_in(front.text), body)


def test_a_method_with_a_pilot_can_be_added(front, few_a_chunk):
    front.notebook.ns["x"] = X[:30]
    front.run(f"%%uq x --noisy -b 60\n{NOISY}")
    front.control("Method to add").value = "bias_corrected"
    front.control("Add a method").click()
    front.loop.drain()
    assert "bias_corrected" in front.notebook.ns["_uq"].method
    # The pilot may move the shares, and leave over an old run that the typed line never makes.
    assert_same_as_typed(front, line_in(front.text), NOISY, also=())


def test_the_interval_so_far_carries_its_doubts(front, few_a_chunk):
    front.run(f"%%uq x --seed 1\n{NOISY}")
    front.control("More runs").click()
    front.loop.step()
    assert "(doubtful: noisy)" in front.live_text
    front.loop.drain()


def test_a_stopped_job_keeps_its_runs_and_can_be_finished(front, few_a_chunk):
    front.run(f"%%uq x -o r --seed 1\n{MEAN}")
    front.control("Level").value = 0.9
    front.control("More runs").click()
    front.loop.step()
    front.loop.step()
    assert "6 of 20 new runs made" in front.live_text and "So far: x.mean() = " in front.live_text
    front.control("Stop").click()
    front.loop.drain()
    assert front.runs() == front.notebook.ns["r"].sizes["run"] == 26
    assert "Stopped after adding 6 runs" in front.text and "90% interval" in front.text
    assert front.control("Runs to add").label.startswith("14 runs")
    front.control("More runs").click()
    front.loop.drain()
    assert line_in(front.text) == "%%uq x -o r -b 40 --seed 1 --level 0.9"
    front.control("Level").value = 0.95
    assert front.runs() == 40 and line_in(front.text) == "%%uq x -o r -b 40 --seed 1"
    assert_same_as_typed(front, line_in(front.text), MEAN)


def test_an_interrupt_stops_it_too_though_an_idle_kernel_ignores_them(front, monkeypatch):
    front.run(f"%%uq x -o r\n{MEAN}")
    ran = chunks.Chunks.ran

    def interrupt(self, key, record):
        ran(self, key, record)
        if front.runs() == 25:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(chunks.Chunks, "ran", interrupt)
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        front.control("More runs").click()
        front.loop.drain()
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, usual)
    assert front.notebook.ns["r"].sizes["run"] == 25 and "Stopped after adding 5" in front.text


def test_an_interrupt_between_chunks_is_heard(front, few_a_chunk):
    front.run(f"%%uq x -o r\n{MEAN}")
    usual = signal.getsignal(signal.SIGINT)
    front.control("More runs").click()
    front.loop.step()
    signal.raise_signal(signal.SIGINT)
    front.loop.drain()
    assert "Stopped after adding 3" in front.text and signal.getsignal(signal.SIGINT) is usual


def test_a_click_repeats_the_upstream_statements_too(front):
    front.notebook.run("centred = x - np.median(x)")
    body = "tally()\ncentred.mean()"
    front.run(f"%%uq x --upstream\n{body}")
    front.control("Add a method").click()
    front.loop.drain()
    assert front.runs() == 39
    assert_same_as_typed(front, line_in(front.text), body)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("x[0] += 1", "the data in x changed"),
        ("def tally(): pass", "because tally"),
        ("del x", "There is no variable 'x'"),
    ],
)
def test_after_a_change_to_the_notebook_a_click_gives_the_line(front, change, reason):
    front.run(f"%%uq x -o r --seed 1\n{MEAN}")
    before, report = front.notebook.ns["r"], front.text
    front.notebook.run(change)
    front.control("More runs").click()
    front.loop.drain()
    assert reason in front.live_text
    assert line_in(front.live_text) == "%%uq x -o r -b 40 --seed 1"
    assert front.runs() == 20 and front.notebook.ns["r"] is before and front.text == report


def test_a_click_does_not_take_a_changed_constant_on_trust(front):
    front.notebook.run("rates = np.array([1.0, 2.0])")
    front.run("%%uq x --fixed rates\ntally()\nx.mean() * rates[0]")
    front.notebook.run("rates[0] = 5")
    front.control("More runs").click()
    front.loop.drain()
    assert front.runs() == 20 and "because rates changed" in front.live_text


def test_a_change_between_chunks_keeps_the_runs_from_before_it(front, after_one_chunk):
    front.notebook.run("x = x + 100")
    front.loop.drain()
    result = front.notebook.ns["r"]
    assert result.sizes["run"] == 23 and result.value.max() < 50
    assert "the data in x changed" in front.live_text


def test_a_click_during_another_cell_waits_for_it_on_any_thread(front):
    front.run(f"%%uq x -o r\n{MEAN}")
    before, seen = front.notebook.ns["r"], []

    def meanwhile():
        for _ in range(2):  # the second click must not start a second job
            thread = threading.Thread(target=button.click)
            thread.start()
            thread.join()
        front.loop.step()  # as when the cell awaits
        seen.extend([front.runs(), front.notebook.ns["r"] is before, front.live_text])

    button = front.control("More runs")
    front.notebook.ns["meanwhile"] = meanwhile
    front.notebook.run("meanwhile()")
    assert seen == [20, True, "Waiting for the cell that is running.\n"]
    front.loop.drain()
    assert front.runs() == 40


def test_a_variable_that_now_holds_something_else_is_left_alone(front):
    front.run(f"%%uq x -o r\n{MEAN}")
    front.notebook.run("r = 'mine'")
    front.control("More runs").click()
    front.loop.drain()
    assert front.notebook.ns["r"] == "mine" and "to the variable _uq" in front.text


def test_running_the_cell_again_ends_its_old_reports_job(front, after_one_chunk):
    front.run(f"%%uq x -o r -b 5\n{MEAN}")
    front.loop.drain()
    assert front.notebook.ns["r"].sizes["run"] == 5 and front.runs() == 28


@pytest.mark.slow
def test_a_run_that_timed_out_is_not_tried_at_every_chunk(front, monkeypatch, tmp_path):
    pid = tmp_path / "pid"
    race_while(monkeypatch, lambda: is_hanging(pid))
    monkeypatch.setattr(chunks, "SHORTEST", 0.01)
    monkeypatch.setattr(chunks, "_OVERHEAD", 10)
    values = jupyter_uq.run(np.mean, X, budget=6, seed=1).value.values.ravel()
    hang = f"print(os.getpid(), file=open({str(pid)!r}, 'w'), flush=True); time.sleep(60)"
    body = f"import os, time\ntally()\nif x.mean() == {values[3]}: {hang}\nx.mean()"
    front.run(f"%%uq x -b 3 --seed 1 --timeout 1\n{body}")
    front.control("More runs").click()
    front.loop.drain()
    assert front.runs() == 6 and (front.notebook.ns["_uq"].error != "").sum() == 1


def test_the_kernel_reports_busy_during_each_chunk(front, few_a_chunk, monkeypatch):
    front.run(f"%%uq x\n{MEAN}")
    during = []
    monkeypatch.setattr(chunks.Chunks, "ran", lambda *_: during.append(front.states[-1]))
    front.control("More runs").click()
    front.loop.drain()
    assert during == ["busy"] * 20 and front.states[-1] == "idle"


@pytest.mark.parametrize("change", ["kernel.eventloop = print", "del kernel.io_loop"])
def test_a_kernel_that_cannot_run_a_click_gives_a_line_that_works(front, change):
    front.run(f"%%uq x -o r --seed 1\n{MEAN}")
    front.notebook.run(f"kernel = get_ipython().kernel\n{change}")
    front.control("More runs").click()
    line = line_in(front.live_text)
    assert line == "%%uq x -o r -b 40 --seed 1 --resume r" and not front.loop.waiting
    front.run(f"{line}\n{MEAN}")
    assert front.runs() == front.notebook.ns["r"].sizes["run"] == 40


def test_a_gui_that_starts_during_a_job_ends_it(front, after_one_chunk):
    front.notebook.run("get_ipython().kernel.eventloop = print")
    front.loop.drain()
    assert "GUI's event loop" in front.live_text and "Stopped after adding 3" in front.text


def test_a_result_from_a_file_gives_a_line_that_reuses_its_runs(front, tmp_path):
    front.notebook.uq("x --level 90 --seed 1", MEAN).to_netcdf(tmp_path / "r.nc")
    front.notebook.ns["old"] = jupyter_uq.load(tmp_path / "r.nc")
    front.run("old.uq.explore()")
    front.control("Add a method").click()
    line = line_in(front.live_text)
    assert line == "%%uq -q x --level 90 -m balanced,batching -b 39 --seed 1 --resume old"
    assert not front.loop.waiting and front.runs() == 20
    front.notebook.run(f"{line}\n{MEAN}")
    assert front.runs() == 39


def test_a_result_made_in_python_gets_keywords_that_work():
    result = jupyter_uq.run(np.mean, X, method="batching", seed=1)
    analysis = Reading.of(result).analysis
    offer = offers.with_method(analysis, "percentile")
    keywords = eval(f"dict({offers.line(analysis, offer, 'result')})")
    more = jupyter_uq.run(np.mean, X, **keywords)
    assert more.sizes["run"] == 20 + offer.new == 221
    assert more.lower.loc["batching"] == result.lower.loc["batching"]


def test_a_selection_of_methods_has_a_report_but_no_buttons(front):
    front.notebook.uq("x -m cheap,batching", MEAN)
    front.run("_uq.isel(method=1).uq.explore()")
    assert "Method batching" in front.text and not front.live_text


def test_batches_that_must_be_cut_afresh_are_owned_up_to(front):
    front.run(f"%%uq x -m batching -b 10\n{MEAN}")
    assert re.fullmatch(r"20 runs, .*; 10 old runs go unused", front.control("Runs to add").label)


def test_parts_caps_the_batches_and_leaves_the_rest_to_others():
    plan = jupyter_uq.plan(X, method="cheap,batching", budget=100, settings={"parts": 10})
    assert plan.methods.runs[["cheap", "batching"]].tolist() == [90, 10]
    with pytest.raises(jupyter_uq.UQError, match="parts belongs to batching"):
        jupyter_uq.plan(X, method="cheap", settings={"parts": 10})


@pytest.mark.parametrize(
    "line",
    [
        """x -b20 --store "my runs.uq" --seed=3 -m a, b""",
        """x --cluster 'the "id"' --budget 5 --store C:\\runs # -b 3""",
        """x --strata "#" --level=90 -m cheap --resume r""",
    ],
)
def test_a_line_keeps_its_other_options_as_they_were(line):
    keys = ("budget", "method", "seed", "resume")
    names, options = parse_line("uq", line)
    rest = {key: value for key, value in options.items() if key not in keys}
    assert parse_line("uq", without("uq", line, keys)) == (names, rest)
