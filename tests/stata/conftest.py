import numpy as np
import pandas as pd
import pytest

import kobwidgets as kob


@pytest.fixture(scope="session")
def wages():
    """A cross-section with missing values, a factor, ready-made indicators, a selection and a survey design."""
    rng, n = np.random.default_rng(3), 400
    data = pd.DataFrame({"female": rng.integers(0, 2, n), "educ": rng.integers(8, 19, n)})
    data["exper"] = rng.uniform(0, 30, n)
    data["expersq"] = data["exper"] ** 2 / 100
    data["tenure"] = np.where(rng.random(n) < 0.1, np.nan, rng.uniform(0, 10, n))
    data["region"] = rng.choice([1, 2, 5], n)
    for at, code in enumerate([1, 2, 5], 1):
        data[f"r{at}"] = (data["region"] == code).astype(int)
    for at in (1, 2, 3):
        data[f"xr{at}"] = data[f"r{at}"] * data["exper"]
    data["z"], data["kids"] = data["educ"] + rng.normal(size=n), rng.normal(size=n)
    data["y"] = 0.1 * data["educ"] + 0.02 * data["exper"] - 0.2 * data["female"] + rng.normal(0, 0.4, n)
    data["union"] = (rng.random(n) < data["educ"] / 30).astype(int)
    data["works"] = (data["kids"] + rng.normal(size=n) > -1).astype(int)
    data["wage"] = data["y"].where(data["works"] == 1)
    data["wt"], data["count"] = rng.uniform(0.5, 2, n), rng.integers(1, 4, n)
    data["firm"], data["stratum"] = np.arange(n) % 40, np.arange(n) % 4
    data["sex"] = np.where(data["female"] == 1, "woman", "man")
    for at in range(1, 7):
        data[f"rep{at}"] = data["wt"] * rng.uniform(0.5, 1.5, n)
    data.attrs["value_labels"] = {"region": {1: "North", 2: "South", 5: "West"}}
    return data


@pytest.fixture(scope="session")
def panel():
    rng, people = np.random.default_rng(5), 120
    data = pd.DataFrame({"id": np.repeat(np.arange(people), 4), "time": np.tile([1, 2, 3, 4], people)})
    data["group"], data["three"], data["firm"] = data["id"] % 2, data["id"] % 3, data["id"] // 4
    data["edu"] = rng.integers(0, 3, len(data))
    data["exp"], data["age"] = rng.normal(size=(2, len(data)))
    data["exp2"], data["wt"] = data["exp"] ** 2, rng.uniform(0.5, 2, len(data))
    level, slope = rng.normal(size=(2, people))[:, data["id"]]
    data["inc"] = level + (1 + slope) * data["exp"] + data["group"] * data["time"] + rng.normal(size=len(data))
    return data[rng.random(len(data)) < 0.9].reset_index(drop=True)


@pytest.fixture(scope="session")
def swiss(reference):
    return kob.read(reference / "data" / "swiss.dta")


@pytest.fixture(scope="session")
def same():
    """Asserts that two results have the same rows, estimates and standard errors."""

    def check(ours, theirs, detail="term", rtol=1e-8):
        keys = ["time", "component", "term"]
        a, b = (r.tidy(detail).sort_values(keys, ignore_index=True) for r in (ours, theirs))
        columns = [*keys, "estimate", "std_error"]
        pd.testing.assert_frame_equal(a[columns], b[columns], rtol=rtol, atol=1e-10)

    return check
