"""Servers and a browser of the tests' own. Requests that would leave the server are aborted."""

import json
import os
import re
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

# A kernel can take half a minute to start on a busy machine.
PATIENCE = 90_000


@contextmanager
def _server(arguments, folder):
    """Run a server, and yield the address that it prints."""
    homes = {name: str(folder / ".jupyter") for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")}
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments],
        cwd=folder,
        env=os.environ | homes | {"JUPYTERLAB_WORKSPACES_DIR": str(folder / ".workspaces")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        said = []
        for line in process.stdout:
            said.append(line)
            if found := re.search(r"http://127\.0\.0\.1:\d+/\S*token=\w+", line):
                threading.Thread(target=process.stdout.read, daemon=True).start()
                yield found[0]
                return
        pytest.fail(f"The server ended without an address:\n{''.join(said)}")
    finally:
        process.terminate()
        process.wait(60)


@pytest.fixture(scope="session")
def browser(chromium):
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """`visit(*arguments)` runs ``python -m`` with them in `tmp_path`, and gives a page at the server's address."""
    with ExitStack() as stack:

        def visit(*arguments, path=""):
            address = stack.enter_context(_server(arguments, tmp_path))
            origin = re.match(r"http://[^/]+/", address)[0]
            context = stack.enter_context(browser.new_context(viewport={"width": 1280, "height": 1000}))
            context.set_default_timeout(PATIENCE)
            context.route(lambda url: not url.startswith((origin, "blob:", "data:")), lambda route: route.abort())
            page = context.new_page()
            page.goto(address.replace("?", f"{path}?"))
            return page

        yield visit


@pytest.fixture
def notebook(visit, tmp_path):
    """`notebook(source)` gives a stock JupyterLab page with that one cell, and an idle kernel."""

    def notebook(source, theme="Light"):
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        cell = nbformat.v4.new_code_cell(f"import kobwidgets as kob\n{source}")
        nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel}), tmp_path / "a.ipynb")
        settings = tmp_path / ".jupyter/lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True)
        (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        (settings / "themes.jupyterlab-settings").write_text(json.dumps({"theme": f"JupyterLab {theme}"}))
        page = visit(
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            "--port=0",
            "--LabApp.news_url=None",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            path="/tree/a.ipynb",
        )
        expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar").first).to_contain_text("Idle")
        return page

    return notebook
