"""Serve the Explorer with Voila, on loopback and behind a token."""

import json
import logging
import os
import secrets
import socket
import sys
import tempfile
import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kobwidgets.errors import KobError, unknown

HOST = "127.0.0.1"
USUAL_PORT = 8866
KERNEL = "kobwidgets"
# The page is the Explorer alone, so it needs none of a notebook's margins.
_PAGE_STYLE = """<style>
body.jp-Notebook { padding: 0 !important; margin: 0; }
body, #rendered_cells { background: var(--jp-layout-color0) !important; }
#rendered_cells { padding: 0 !important; }
.jp-OutputArea, .jp-OutputArea-child, .jp-OutputArea-output, .jp-Cell-outputWrapper { overflow: visible !important; }
.kob.kob { --kob-sidebar-height: 100vh; max-width: 1560px; margin: 6px auto; }
</style>"""


def serve(file: str | None, sheet: str | None, *, port: int | None, browser: bool, theme: str) -> None:
    """Serve until interrupted."""
    if find_spec("voila") is None:
        raise KobError('The Explorer needs Voila to run outside a notebook. Run: pip install "kobwidgets[app]"')
    source = notebook(opening(file, sheet))
    port = _free_port(port)
    # Voila offers the files beside its notebook for download, so the notebook gets a folder of its own.
    with tempfile.TemporaryDirectory(prefix="kobwidgets-", ignore_cleanup_errors=True) as folder:
        page = Path(folder) / "page" / "kobwidgets.ipynb"
        page.parent.mkdir()
        page.write_text(json.dumps(source), encoding="utf-8")
        _run_voila(page, _kernel_folder(Path(folder)), port, browser, theme)


def opening(file: str | None, sheet: str | None) -> list[str]:
    """Python for the Explorer's data. A wrong path is refused here, where the user is still looking."""
    if file is None and sheet is None:
        return ["explorer = kob.Explorer()"]
    from kobwidgets.data import datasets, reader

    if file in datasets.names() and not os.path.exists(file) and sheet is None:
        return [f"explorer = kob.Explorer({file!r})"]
    if file is None:
        raise KobError("--sheet needs a workbook. Give its path as FILE.")
    sheets, path = reader.sheets(file), os.path.abspath(os.path.expanduser(file))
    if sheet is None:
        return [f"explorer = kob.Explorer({path!r})"]
    if sheet not in sheets:
        raise unknown("sheet", sheet, sheets)
    return ["explorer = kob.Explorer()", f"explorer.read({path!r}, sheet={sheet!r})"]


def notebook(lines: list[str]) -> dict[str, Any]:
    code = [
        "import kobwidgets as kob",
        "from IPython.display import HTML, display",
        *lines,
        f"display(HTML({_PAGE_STYLE!r}), explorer)",
    ]
    cell: dict[str, Any] = {
        "cell_type": "code",
        "id": "explorer",
        "metadata": {},
        "execution_count": None,
        "outputs": [],
    }
    kernel = {"name": KERNEL, "display_name": KERNEL, "language": "python"}
    return {
        "cells": [cell | {"source": "\n".join(code)}],
        "metadata": {"kernelspec": kernel, "title": "kobwidgets Explorer"},
        "nbformat": 4,
        "nbformat_minor": 5,
    }


def _kernel_folder(folder: Path) -> Path:
    """A kernel on this very Python. The one that Jupyter calls python3 may belong to another environment."""
    spec: dict[str, Any] = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"],
        "display_name": KERNEL,
        "language": "python",
    }
    # A checkout that is run in place is not on a kernel's path.
    home = Path(__file__).resolve().parents[2]
    if (home / "pyproject.toml").is_file():
        spec["env"] = {"PYTHONPATH": os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")]))}
    (folder / "kernels" / KERNEL).mkdir(parents=True)
    (folder / "kernels" / KERNEL / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    return folder / "kernels"


def _free_port(wanted: int | None) -> int:
    for port in [USUAL_PORT, 0] if wanted is None else [wanted]:
        with socket.socket() as probe:
            if os.name == "posix":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError as error:
                reason = error.strerror
            else:
                return probe.getsockname()[1]
    raise KobError(f"Port {port} cannot be used ({reason}). Choose another with --port, or leave it out.")


def _run_voila(page: Path, kernels: Path, port: int, browser: bool, theme: str) -> None:
    import webbrowser

    from voila.app import Voila

    token = secrets.token_hex(24)
    address = f"http://{HOST}:{port}/?token={token}"

    class Server(Voila):
        def listen(self) -> None:
            self.kernel_spec_manager.kernel_dirs.insert(0, str(kernels))
            self.app.settings["allow_remote_access"] = False
            # Tornado warns at every connection about Jupyter's own ping settings, which users cannot act on.
            logging.getLogger("tornado.general").setLevel(logging.ERROR)
            super().listen()

        def launch_browser(self) -> None:
            """Voila calls this once it is listening."""
            print(f"The Explorer is at {address}\nPress Ctrl+C to stop it.", flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    settings = {
        "Voila.ip": HOST,
        "Voila.port": port,
        "Voila.port_retries": 0,
        "Voila.token": token,
        "Voila.open_browser": True,
        "Voila.log_level": "ERROR",
        "VoilaConfiguration.theme": theme,
    }
    Server.launch_instance([str(page), *(f"--{name}={value}" for name, value in settings.items())])
