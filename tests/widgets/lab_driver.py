"""A real JupyterLab on 127.0.0.1, with a token and settings of its own, and Chromium to drive it."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90  # seconds; only a failure waits this long
QUIET_BROWSER = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}


def private_jupyter(home):
    """The environment of a server that reads and writes nothing of the user's, and asks the network nothing."""
    config = {
        "ServerApp": {"ip": "127.0.0.1", "port": 0, "open_browser": False, "allow_root": True},
        "IdentityProvider": {"token": secrets.token_hex(16)},
        "LabApp": {
            "open_browser": False,
            "expose_app_in_browser": True,
            "extension_manager": "readonly",
            "news_url": None,
            "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        },
    }
    files = {"config/jupyter_server_config.json": config}
    files |= {f"config/lab/user-settings/@jupyterlab/{key}.jupyterlab-settings": v for key, v in SETTINGS.items()}
    for name, content in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(json.dumps(content))
    places = {"JUPYTER_CONFIG_DIR": "config", "JUPYTER_RUNTIME_DIR": "runtime", "IPYTHONDIR": "ipython"}
    return os.environ | {key: str(home / name) for key, name in places.items()}


@contextmanager
def server(home, command):
    """Gives the process, and what the server says of itself: its url, token and root_dir."""
    environment = private_jupyter(home)
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"http://127.0.0.1:(\d+)/", said := (home / "log").read_text())):
            assert process.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.1)
        # It logs its address before it writes its runtime files, and answers only after that.
        with closing(HTTPConnection("127.0.0.1", int(found[1]), timeout=PATIENCE)) as connection:
            while True:
                with suppress(ConnectionRefusedError):
                    connection.connect()
                    break
                assert time.monotonic() < deadline
                time.sleep(0.1)
            connection.request("GET", "/api")
            assert connection.getresponse().status == 200
        yield process, json.loads(next((home / "runtime").glob("jpserver-*.json")).read_text())
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@contextmanager
def notebook(home, width=1400, height=1400):
    """An empty notebook, open in the browser, whose kernel is ready."""
    folder = home / "work"
    folder.mkdir(parents=True)
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)"}
    nbformat.write(nbformat.v4.new_notebook(metadata={"kernelspec": kernel}), folder / "explorer.ipynb")
    with ExitStack() as stack:
        command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
        _, about = stack.enter_context(server(home, command))
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        stack.callback(browser.close)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        page.goto(f"{about['url']}lab/tree/explorer.ipynb?token={about['token']}")
        page.wait_for_selector('#jp-main-statusbar :text("(ipykernel) | Idle")')
        yield Notebook(page)


class Notebook:
    def __init__(self, page):
        self.page = page

    def run(self, code, place=0):
        """Run the code as the cell at this place, in place of that cell and all after it. Gives what it printed."""
        outputs = self.page.evaluate(
            """async ([source, place]) => {
                const notebook = jupyterapp.shell.currentWidget.content, cells = notebook.model.sharedModel;
                cells.insertCell(place, {cell_type: "code", source, metadata: {trusted: true}});
                cells.deleteCellRange(place + 1, cells.cells.length);
                notebook.activeCellIndex = place;
                await jupyterapp.commands.execute("notebook:run-cell");
                return notebook.model.cells.get(place).outputs.toJSON();
            }""",
            [code, place],
        )
        problems = [each for each in outputs if each["output_type"] == "error" or each.get("name") == "stderr"]
        assert not problems, problems
        return "".join("".join(each.get("text", "")) for each in outputs).strip()

    def restart(self):
        self.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        self.page.wait_for_selector('#jp-main-statusbar :text("(ipykernel) | Idle")')

    def type(self, label, text, place=0):
        field = self.page.locator(".rsnb-explorer").get_by_label(label, exact=True).nth(place)
        field.fill(text)
        field.blur()

    def choose(self, label, option):
        self.page.locator(".rsnb-explorer").get_by_label(label, exact=True).select_option(label=option)

    def theme(self, name):
        self.page.evaluate("theme => jupyterapp.commands.execute('apputils:change-theme', {theme})", name)
        self.page.wait_for_selector(f'body[data-jp-theme-name="{name}"]', state="attached")
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def tab(self, title):
        self.page.locator(".rsnb-tabs button", has_text=title).click()

    def button(self, name):
        return self.page.locator(".rsnb-explorer").get_by_role("button", name=name, exact=True)
