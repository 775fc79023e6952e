"""Fixtures for the whole suite. What a test needs from outside is skipped where missing, and fails in CI."""

import gc
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
# Widgets and figures are many small objects, and Python would spend a tenth of the time looking among them for garbage.
gc.set_threshold(200_000)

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
def git():
    return program("git")


@pytest.fixture(scope="session")
def scanner():
    from kobwidgets.data.readers import fields

    return fields.scan or missing("the package was installed without a C compiler or Python's headers")


@pytest.fixture(scope="session")
def chromium():
    return program("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def simulate():
    """Simulated people: `units` of them in each of `waves`, with every kind of column that an option needs."""

    def make(units=240, waves=1, seed=0, attrition=0.0):
        rng = np.random.default_rng(seed)
        size = units * waves
        unit, t = np.repeat(np.arange(units), waves), np.tile(np.arange(waves), units)
        g = unit % 2
        shock, noise = rng.normal(size=(2, size))
        frame = pd.DataFrame({"id": unit, "t": 2000 + t, "g": g, "firm": unit // 12, "stratum": unit // 60})
        frame["z"], frame["c"] = rng.normal(size=(2, size))
        frame["x"] = rng.normal(1 + 0.4 * g + 0.2 * t * g, 1) + 0.8 * frame["z"] + 0.3 * shock
        frame["v"] = rng.gamma(4, size=size) - 0.3 * g
        frame["k"] = np.array(list("pqr"))[np.where(rng.random(size) < 0.15 * g, 0, rng.integers(0, 3, size))]
        frame["m"] = rng.integers(0, 2, size)
        index = (0.5 + 0.2 * g + 0.1 * t) * frame["x"] - 0.2 * frame["v"] + 0.4 * (frame["k"] == "q") + 0.3 * g
        lasting = rng.normal(size=units)[unit] * (waves > 1) * 0.7
        frame["y"] = index + 0.3 * frame["c"] + lasting + (0.6 * shock + 0.8 * noise) * (1 + 0.3 * g)
        frame["binary"] = (0.6 * index + rng.logistic(size=size) > 0).astype(int)
        frame["count"] = rng.poisson(np.exp(0.3 * index))
        frame["seen"] = (0.6 + 0.9 * frame["c"] + 0.2 * frame["v"] - 0.6 + shock > 0).astype(int)
        frame["w"], frame["f"] = rng.uniform(0.5, 2.5, size), rng.integers(1, 4, size)
        return frame[(t == 0) | (rng.random(size) >= attrition)].reset_index(drop=True)

    return make


@pytest.fixture(scope="session")
def same():
    """Assert that two results have the same rows, estimates and errors."""

    def compare(one, other, detail="term", rtol=1e-8, errors=True):
        keys = ["time", "component", "term"]
        # Only a result that was trimmed has the gap before trimming, which is tested by itself.
        frames = (result.tidy(detail).query("component != 'untrimmed'") for result in (one, other))
        a, b = (frame.sort_values(keys[1:], kind="stable") for frame in frames)
        assert a[keys].to_numpy().tolist() == b[keys].to_numpy().tolist()
        for column in ("estimate", "std_error")[: 1 + errors]:
            np.testing.assert_allclose(a[column], b[column], rtol=rtol, atol=rtol * a[column].abs().max() / 100)

    return compare
