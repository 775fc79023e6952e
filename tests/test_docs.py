"""The code in the README and the docstrings runs, and links lead somewhere. `make docs` runs the manual's examples."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import matplotlib
import pytest

import kobwidgets as kob

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for file in sorted((ROOT / "kobwidgets").rglob("*.py"))
    if file.stem != "__init__" and ">>>" in file.read_text(encoding="utf-8")
]


def test_the_code_of_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    (code,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(encoding="utf-8"), re.M | re.S)
    exec(code, {})
    assert list(tmp_path.glob("*.tex"))


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    failed, tried = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert tried
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_everything_public_has_a_docstring_for_the_reference():
    assert [name for name in kob.__all__ if not getattr(kob, name).__doc__] == []
    for kind in (kob.Decomposition, kob.QuantileGrid, kob.Table):
        members = [name for name in dir(kind) if not name.startswith("_")]
        assert [name for name in members if not inspect.getdoc(getattr(kind, name))] == []
