"""A button's job on a server that shuts idle kernels down. It needs no browser."""

import json
import time
import urllib.request

import pytest
from jupyter_client import BlockingKernelClient
from lab import PATIENCE, server

IDLE = 8  # seconds that the server allows
SETUP = """
%load_ext jupyter_uq
import os, time, ipywidgets, numpy as np
x = np.random.default_rng(0).lognormal(size=200)
def mean(x):
    while os.path.exists("hold"):
        open("held", "w").close()
        time.sleep(0.1)
    return x.mean()
"""
CLICK = """
from jupyter_uq.views.report.buttons import Buttons
import gc
(buttons,) = (each for each in gc.get_objects() if type(each) is Buttons)
open("hold", "w").close()
buttons._more_button.click()
"""


def test_a_run_longer_than_the_idle_timeout_survives(tmp_path):
    pytest.importorskip("jupyterlab")
    culling = [f"--MappingKernelManager.cull_{o}" for o in (f"idle_timeout={IDLE}", "interval=1")]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with server(tmp_path, options=culling) as (address, token):

        def kernels(data=None):
            with direct.open(f"{address}/api/kernels?token={token}", data) as reply:
                return json.load(reply)

        def wait_until(condition):
            deadline = time.monotonic() + PATIENCE
            while not condition():
                assert time.monotonic() < deadline
                time.sleep(0.1)

        started = kernels(json.dumps({"path": ""}).encode())  # in the server's folder
        client = BlockingKernelClient()
        name = f"kernel-{started['id']}.json"
        client.load_connection_file(str(tmp_path / "jupyter_runtime_dir" / name))
        client.start_channels()
        try:
            client.wait_for_ready(PATIENCE)
            for cell in (SETUP, "%%uq x -o r\nmean(x)", CLICK):
                reply = client.execute(cell, reply=True, timeout=PATIENCE)
                assert reply["content"]["status"] == "ok", reply["content"]
            wait_until((tmp_path / "held").exists)
            time.sleep(2 * IDLE)
            assert [each["execution_state"] for each in kernels()] == ["busy"]
            (tmp_path / "hold").unlink()
            wait_until(lambda: not kernels())  # once the job is over, it is idle like any other
        finally:
            client.stop_channels()
