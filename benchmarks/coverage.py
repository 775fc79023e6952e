"""How often 95% intervals from joint errors cover the truth, in seeded simulated panels.

Errors are heteroskedastic, and people drop out with a chance that depends on their group, their last x and their
lasting effect. The truth is the estimate in one panel of 2,000,000 people.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import kobwidgets as kob
from benchmarks.common import Rows
from kobwidgets.engine.methods import CHANGE_METHODS

MODELS = ("ols", "re", "fe")
WAVES = 3
# People in a panel, and how many panels. With 2,000, a true rate of 95% is measured to within ±1 point.
SIZES = {2_000: 2_000, 100: 1_000}


def simulate(people: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([people, seed])
    shape, t = (people, WAVES), np.arange(WAVES)
    g, lasting = random.integers(0, 2, (people, 1)), random.normal(size=(people, 1))
    x = 1 + 0.6 * g + (0.3 + 0.3 * g) * t + 0.6 * random.normal(size=(people, 1)) + random.normal(size=shape)
    union = random.random(shape) < 0.3 + 0.1 * g + 0.08 * t
    noise = random.normal(size=shape) * (0.4 + 0.15 * np.abs(x) + 0.2 * g)
    y = 0.3 * g + 0.2 * t + (0.5 + 0.25 * g + (0.1 + 0.1 * g) * t) * x + (0.3 + 0.2 * g + 0.1 * t) * union
    leaves = random.random(shape) < 0.08 + 0.05 * g + 0.05 * (x > 2) + 0.08 * g * (lasting < 0)
    stays = np.cumsum(leaves, axis=1) - leaves == 0
    columns = {"id": np.arange(people)[:, None], "t": t, "g": g, "x": x, "union": union, "y": y + 0.7 * lasting + noise}
    return pd.DataFrame({name: np.broadcast_to(values, shape)[stays] for name, values in columns.items()})


def components(frame: pd.DataFrame, model: str) -> np.ndarray:
    """Estimates and errors of every component of every method, at both later waves."""
    result = kob.decompose_change(
        "y ~ x + C(union)", frame, group="g", time="t", unit="id", model=model, reference="reimers"
    )
    # The methods share one fit, so applying each to it saves six of seven.
    found = (replace(result._findings, method=method).rows() for method in CHANGE_METHODS.values())
    return np.vstack([rows[["estimate", "std_error"]].to_numpy() for rows in found])


def _covered(people: int, seed: int, model: str, truth: np.ndarray) -> np.ndarray | None:
    try:
        with threadpool_limits(1):
            estimates, errors = components(simulate(people, seed), model).T
    except kob.KobError:
        return None
    return np.abs(estimates - truth) <= 1.959964 * errors


def report() -> Rows:
    yield "People", "Panels", "Model", "Rows checked", "Lowest", "Mean", "Highest"
    population = simulate(2_000_000, 0)
    for model in MODELS:
        truth = components(population, model)[:, 0]
        for people, count in SIZES.items():
            with ProcessPoolExecutor() as pool:
                work = partial(_covered, people, model=model, truth=truth)
                found = [item for item in pool.map(work, range(count), chunksize=50) if item is not None]
            rates = np.mean(found, axis=0)
            shares = (f"{share:.1%}" for share in (rates.min(), rates.mean(), rates.max()))
            yield f"{people:,}", f"{len(found):,}", f"`{model}`", str(len(rates)), *shares
