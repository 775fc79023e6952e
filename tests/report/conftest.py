"""Results to lay out, and a way to compile LaTeX."""

import subprocess

import pytest

import kobwidgets as kob

FORMULA = "lwage ~ educ + exper + C(union)"


@pytest.fixture(scope="session")
def cps():
    return kob.datasets.load("cps78_85")


@pytest.fixture(scope="session")
def threefold(cps):
    return kob.decompose(FORMULA, cps, group="female")


@pytest.fixture(scope="session")
def pooled(cps):
    return kob.decompose("lwage ~ educ + south", cps, group="female", reference="pooled", split=True)


@pytest.fixture(scope="session")
def two_waves(cps):
    blocks = {"Human capital": ["educ", "exper"]}
    return kob.decompose_change(FORMULA, cps, group="female", time="year", method="smithwelch", blocks=blocks)


@pytest.fixture(scope="session")
def eight_waves():
    panel = kob.datasets.load("wagepan")
    return kob.decompose_change("lwage ~ educ + union", panel, group="black", time="year", unit="nr", base=1982)


@pytest.fixture
def typeset(pdflatex, tmp_path):
    """Compile a document, and return its log."""

    def run(source, passes=1):
        (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
        for _ in range(passes):
            command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        log = (tmp_path / "paper.log").read_text(encoding="latin-1")
        assert done.returncode == 0, log[-1500:]
        return log

    return run
