"""Fixtures for the whole suite. What a test needs from outside is skipped where missing, and fails in CI."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI may not skip")
    pytest.skip(reason)


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(f"{names[0]} is not installed")


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases and third-party data, which is not part of the project."""
    folder = Path(os.environ.get("KOBWIDGETS_REFERENCE", ROOT.parent / "shared" / "reference"))
    return folder if folder.is_dir() else missing("the reference cases are absent; set KOBWIDGETS_REFERENCE")


@pytest.fixture(scope="session")
def pdflatex():
    return program("pdflatex")


@pytest.fixture(scope="session")
def chromium():
    return program("chromium", "chromium-browser", "google-chrome")
