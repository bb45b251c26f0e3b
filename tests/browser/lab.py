"""JupyterLab or Voila of our own on the loopback address, and a notebook open in Chromium."""

import importlib.util
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from textwrap import dedent

import pytest

PATIENCE = 120  # seconds; only a failing test waits this long
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "extensionmanager-extension/plugin": {"enabled": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
    "docmanager-extension/plugin": {"autosave": False},
}
PANEL = "window.jupyterapp.shell.currentWidget"


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def require(*modules):
    """Skip the test if something that it needs is absent, or fail it where browsers must run."""
    absent = [name for name in ("playwright", *modules) if not importlib.util.find_spec(name)]
    if chromium() is None:
        absent.append("Chromium on PATH")
    if absent:
        required = os.environ.get("UQ_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)(f"browser tests need {' and '.join(absent)}")


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def _serving(folder, arguments, probe):
    """A Jupyter application, once ``probe`` answers. It reads and writes only in the folder."""
    environment = {
        k: v for k, v in os.environ.items() if k not in ("MPLBACKEND", "JUPYTER_UQ_WIDGETS")
    }
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        environment[name] = str(folder / name.lower())
    log, command = folder / "server.log", [sys.executable, "-m", *arguments]
    with log.open("w") as file:
        process = subprocess.Popen(command, env=environment, stdout=file, stderr=file)
    try:
        _wait_for(probe, process, log)
        yield
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def server(folder, subshells=False, options=()):
    """Yields the address and the token. With ``subshells``, widgets call back on a thread."""
    settings = dict(SETTINGS)
    if subshells:
        settings["apputils-extension/kernels-settings"] = {"commsOverSubshells": "perCommTarget"}
    for name, values in settings.items():
        path = folder / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    port = _free_port()
    token, address = secrets.token_hex(16), f"http://127.0.0.1:{port}"
    arguments = [
        *("jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(f"--port={port}", "--ServerApp.port_retries=0", f"--IdentityProvider.token={token}"),
        f"--ServerApp.root_dir={folder}",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
        f"--LabApp.user_settings_dir={folder / 'settings'}",
        f"--LabApp.workspaces_dir={folder / 'workspaces'}",
        *options,
    ]
    with _serving(folder, arguments, f"{address}/api/status?token={token}"):
        yield address, token


def _wait_for(url, process, log):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return direct.open(url, timeout=10).close()
        except urllib.error.HTTPError:  # it has answered
            return None
        except OSError:
            time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


@contextmanager
def _page(height=1200, scale=1):
    """A page in Chromium that can reach the loopback address and nothing else."""
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=CHROMIUM_FLAGS)
        try:
            size = {"width": 1250, "height": height}
            page = browser.new_page(viewport=size, device_scale_factor=scale)
            page.set_default_timeout(PATIENCE * 1000)
            expect.set_options(timeout=PATIENCE * 1000)
            yield page
        finally:
            browser.close()


@contextmanager
def open_lab(folder, height=1200, scale=1, subshells=False):
    with server(folder, subshells) as (address, token), _page(height, scale) as page:
        page.goto(f"{address}/lab?token={token}")
        page.wait_for_function("window.jupyterapp !== undefined")
        page.evaluate("window.jupyterapp.restored.then(() => null)")
        yield Lab(page, folder)


@contextmanager
def open_voila(folder, cells):
    """The page that Voila makes of a notebook with those cells."""
    write_notebook(folder / "app.ipynb", cells)
    port, token = _free_port(), secrets.token_hex(16)
    address = f"http://127.0.0.1:{port}"
    arguments = [
        *("voila", str(folder / "app.ipynb"), "--no-browser", "--Voila.ip=127.0.0.1"),
        *(f"--port={port}", "--Voila.port_retries=0", f"--token={token}"),
    ]
    with _serving(folder, arguments, f"{address}/api/kernelspecs?token={token}"), _page() as page:
        page.goto(f"{address}/?token={token}")
        yield page


def write_notebook(path, cells=()):
    import nbformat

    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    code = [nbformat.v4.new_code_cell(dedent(cell).strip()) for cell in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=code, metadata={"kernelspec": kernel}), path)


class Lab:
    def __init__(self, page, folder):
        self.page, self.folder = page, folder

    def command(self, name, **arguments):
        script = "([name, given]) => window.jupyterapp.commands.execute(name, given).then(() => 0)"
        self.page.evaluate(script, [name, arguments])

    def create(self, name):
        write_notebook(self.folder / name)
        self.open(name)

    def open(self, name):
        self.command("docmanager:open", path=name)
        self.page.wait_for_function(f"{PANEL}?.context?.path === {json.dumps(name)}")
        self.wait_until_idle()

    def wait_until_idle(self):
        self.page.wait_for_function(f"{PANEL}.sessionContext.session?.kernel?.status === 'idle'")

    def start(self, source):
        """Add a cell at the end and set it running. Returns its outputs."""
        script = f"""source => {{
            const book = {PANEL}.content, last = book.widgets.length;
            book.model.sharedModel.addCell({{cell_type: 'code', source}});
            book.activeCellIndex = last;
            window.running = window.jupyterapp.commands.execute('notebook:run-cell');
            return last;
        }}"""
        return self.outputs(self.page.evaluate(script, dedent(source).strip()))

    def finish(self):
        self.page.evaluate("window.running.then(() => null)")

    def run(self, source):
        outputs = self.start(source)
        self.finish()
        return outputs

    def printed(self, source):
        outputs = self.run(source)
        expect(outputs).not_to_be_empty()
        return outputs.inner_text().strip()

    def outputs(self, cell):
        panel = self.page.locator("id=" + self.page.evaluate(f"{PANEL}.id"))
        return panel.locator(".jp-CodeCell").nth(cell).locator(".jp-OutputArea")

    def save(self):
        """The notebook as it is now on disk."""
        self.command("docmanager:save")
        return json.loads((self.folder / self.page.evaluate(f"{PANEL}.context.path")).read_text())

    def close(self):
        """Close the notebook unsaved and end its kernel."""
        self.page.evaluate(f"""async () => {{
            const panel = {PANEL};
            await panel.sessionContext.shutdown();
            panel.context.model.dirty = false;
            panel.dispose();
        }}""")
