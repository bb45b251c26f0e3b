"""A notebook in this process, and one in a real kernel."""

import json
import os
import queue
import time
from contextlib import contextmanager
from textwrap import dedent

PRELUDE = "%load_ext jupyter_uq\nimport numpy as np, pandas as pd"


class Notebook:
    """Runs cells in a fresh IPython shell."""

    def __init__(self, shell):
        self.shell, self.ns = shell, shell.user_ns

    def attempt(self, cell):
        return self.shell.run_cell(dedent(cell).lstrip("\n"), store_history=True)

    def run(self, cell):
        """The cell's value. Its error is raised."""
        outcome = self.attempt(cell)
        outcome.raise_error()
        return outcome.result

    def uq(self, line, body, magic="uq"):
        """The result of a quiet magic."""
        self.run(f"%%{magic} -q {line}\n{dedent(body).strip()}")
        return self.ns["_uq"]


class Kernel:
    """A real ipykernel. Outputs are the messages' contents, with their type under "type"."""

    def __init__(self, manager):
        self.manager, self.client = manager, manager.client()
        self.client.start_channels()
        self.client.wait_for_ready(timeout=120)

    def send(self, cell, stop_on_error=True):
        return self.client.execute(dedent(cell).lstrip("\n"), stop_on_error=stop_on_error)

    def outputs(self, request, timeout=120):
        found, deadline = [], time.monotonic() + timeout
        while time.monotonic() < deadline:
            try:
                message = self.client.get_iopub_msg(timeout=1)
            except queue.Empty:
                continue
            if message["parent_header"].get("msg_id") != request:
                continue
            kind, content = message["msg_type"], message["content"]
            if kind == "status" and content["execution_state"] == "idle":
                return found
            if kind not in ("status", "execute_input"):
                found.append({"type": kind, **content})
        raise TimeoutError("the kernel did not finish the cell")

    def attempt(self, cell):
        return self.outputs(self.send(cell, stop_on_error=False))

    def run(self, cell):
        outputs = self.attempt(cell)
        errors = [line for output in outputs for line in output.get("traceback", ())]
        assert not errors, "\n".join(errors)
        return outputs

    def value(self, expression):
        """A value that JSON can carry."""
        outputs = self.run(f"import json; print(json.dumps({expression}))")
        return json.loads("".join(o["text"] for o in outputs if o.get("name") == "stdout"))


@contextmanager
def real_kernel(folder, prelude=PRELUDE):
    from jupyter_client import KernelManager

    manager = KernelManager(ip="127.0.0.1")
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager.start_kernel(cwd=str(folder), env=environment)
    kernel = None
    try:
        kernel = Kernel(manager)
        kernel.run(prelude)
        yield kernel
    finally:
        if kernel:
            kernel.client.stop_channels()
        manager.shutdown_kernel(now=True)
