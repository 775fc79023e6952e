"""The package works away from the checkout, however it was installed."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
USE = """
import sys, pathlib, kobwidgets as kob
home = pathlib.Path(kob.__file__).parent
assert home.parent.name == "target" and (home / "py.typed").exists(), home
data = kob.datasets.load("cps78_85")
result = kob.decompose_change("lwage ~ educ + C(union)", data, group="female", time="year")
assert r"\\toprule" in result.table().to_latex()
result.report("report.html")
assert kob.Explorer(data).result is not None
kob.Walkthrough()
data.to_csv("data.csv", index=False)
assert kob.read("data.csv")["educ"].tolist() == data["educ"].tolist()
print("kobwidgets.data.readers._scanner" in sys.modules)
"""


def run(*command, cwd, **variables):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory, git):
    """A repository of the working tree's files, so that neither build leftovers nor uncommitted work mislead."""
    folder = tmp_path_factory.mktemp("clone")
    for name in ("kobwidgets", "templates"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.so", "*.pyd"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test"):
        run(git, *command.split(), cwd=folder)
    return folder


@pytest.mark.parametrize(("route", "compiles"), [("wheel", True), ("git", False)])
def test_an_installed_copy_works_with_a_compiler_or_without(clone, tmp_path, request, route, compiles):
    if compiles:
        request.getfixturevalue("scanner")
    compiler = {} if compiles else {"CC": "no-such-compiler"}
    source = f"git+{clone.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", clone, cwd=tmp_path)
        (source,) = (tmp_path / "dist").glob("*.whl")
    target = tmp_path / "target"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, source, cwd=tmp_path, **compiler)
    # Without the site module, the checkout's editable install cannot stand in for a missing file.
    paths = [str(target), *site.getsitepackages()]
    printed = run(sys.executable, "-I", "-S", "-c", f"import sys; sys.path[:0] = {paths!r}\n{USE}", cwd=tmp_path)
    assert printed.split()[-1] == str(compiles)
    for folder, inside in (("kobwidgets", ""), ("templates", "templates")):
        shipped = {file.relative_to(clone / folder) for file in (clone / folder).rglob("*") if file.is_file()}
        assert [file for file in shipped if not (target / "kobwidgets" / inside / file).exists()] == []
    assert list(target.glob("*/kobwidgets*")), "the command is missing"


def test_importing_loads_no_heavy_library(tmp_path):
    heavy = ["matplotlib", "statsmodels", "great_tables", "ipywidgets", "scipy.stats", "docx"]
    code = f"import sys, kobwidgets; kobwidgets.decompose; print([m for m in {heavy} if m in sys.modules])"
    assert run(sys.executable, "-c", code, cwd=tmp_path).strip() == "[]"
