"""``kobwidgets [FILE]``. The page itself is tested in a browser."""

import re
import socket
import subprocess
import sys
import urllib.request

import pytest

from kobwidgets import cli
from kobwidgets.cli import serve


def test_help_mentions_run(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--help"])
    assert "kobwidgets run" in capsys.readouterr().out


def test_run_gets_the_rest(monkeypatch):
    given = []
    monkeypatch.setattr("kobwidgets.cli.run.main", lambda argv: given.append(argv) or 3)
    assert cli.main(["run", "a.do", "--port"]) == 3
    assert given == [["a.do", "--port"]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["pai.csv"], 'Did you mean "pay.csv"?'), (["pay.csv", "--sheet", "A"], "no sheet"), (["--sheet", "A"], "FILE")],
)
def test_a_wrong_file_gets_one_line(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pay.csv").write_text("a,b\n1,2\n")
    assert cli.main(arguments) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert words in line


def test_a_missing_extra_gets_one_line(monkeypatch, capsys):
    monkeypatch.setattr(serve, "find_spec", lambda _: None)
    assert cli.main([]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "kobwidgets[app]" in line


def test_a_port_in_use_gets_one_line(capsys):
    with socket.create_server((serve.HOST, 0)) as taken:
        assert cli.main(["--port", str(taken.getsockname()[1])]) == 1
    assert "--port" in capsys.readouterr().err


def test_the_page_opens_the_file_whatever_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's {1} é.csv").write_text("a,b\n1,2\n3,4\n")
    names = {}
    exec(serve.notebook(serve.opening("it's {1} é.csv", None))["cells"][0]["source"], names)
    assert list(names["explorer"]._state.source.catalog.columns) == ["a", "b"]


def test_it_serves_on_loopback_behind_a_token_and_stops_cleanly(tmp_path):
    command = [sys.executable, "-m", "kobwidgets", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            origin = re.search(r"(http://127\.0\.0\.1:\d+/)\?token=\w{32,}", server.stdout.readline())[1]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(origin) as page:
                assert "/login" in page.url
        finally:
            server.terminate()
        assert "Traceback" not in server.communicate(timeout=60)[1]
    assert server.returncode == 0
    assert not list(tmp_path.iterdir())
