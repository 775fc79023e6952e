"""Simulated data and a stopwatch."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

Rows = Iterator[tuple[str, ...]]

NUMERIC = [f"x{at}" for at in range(10)]
FORMULA = f"y ~ {' + '.join(NUMERIC)} + C(job)"
PANEL_FORMULA = f"y ~ {' + '.join(NUMERIC[:8])}"


def cross_section(rows: int, levels: int = 11, seed: int = 0) -> pd.DataFrame:
    """Ten numeric regressors, a factor, a group and the outcome, in random order."""
    random = np.random.default_rng(seed)
    group, job = random.integers(0, 2, rows), random.integers(0, levels, rows)
    columns = {name: random.normal(size=rows) - 0.1 * group for name in NUMERIC}
    outcome = sum(columns.values()) * (0.3 - 0.1 * group) + job / levels - 0.2 * group + random.normal(size=rows)
    return pd.DataFrame({**columns, "job": job, "g": group, "y": outcome})


def with_design(frame: pd.DataFrame) -> pd.DataFrame:
    """With sampling weights, and clusters of 100 rows on average that are scattered through the frame."""
    random = np.random.default_rng(1)
    return frame.assign(w=random.uniform(0.5, 2, len(frame)), firm=random.integers(0, len(frame) // 100, len(frame)))


def panel(people: int, waves: int) -> pd.DataFrame:
    frame, person = cross_section(people * waves), np.repeat(np.arange(people), waves)
    lasting = np.random.default_rng(2).normal(size=people)[person]
    return frame.assign(id=person, t=np.tile(np.arange(waves), people), g=person % 2, y=frame["y"] + lasting)


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The median seconds after one call to warm up, and the result."""
    result, times = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def in_turn(*works: Callable[[], Any], rounds: int = 11) -> list[tuple[float, Any]]:
    """As `timed`, for works whose ratio is wanted closely. They take turns, so a slow spell slows them all."""
    times = np.median([[timed(work, 1)[0] for work in works] for _ in range(rounds)], axis=0)
    return [(float(time), work()) for time, work in zip(times, works, strict=True)]


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def totals(rows: pd.DataFrame, *components: str) -> np.ndarray:
    return rows[rows["term"] == "Total"].set_index("component").loc[list(components), "estimate"].to_numpy()
