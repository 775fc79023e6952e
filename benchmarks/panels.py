"""What replicates and waves cost in a panel. Each result is first checked against a plainer way to the same numbers."""

import tracemalloc
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import kobwidgets as kob
from benchmarks.common import PANEL_FORMULA, Rows, in_turn, panel, seconds, timed

PEOPLE, WAVES = 2_000, 20
SHORT_FORMULA = "y ~ x0 + x1 + x2"


def _rows(formula: str, frame: pd.DataFrame, **options: Any) -> pd.DataFrame:
    return kob.decompose_change(formula, frame, group="g", time="t", unit="id", **options).tidy(detail="term")


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> None:
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(one[columns], other[columns], rtol=1e-7, atol=1e-9)


def _replicates() -> Rows:
    frame = panel(20_000, 8)
    for model in ("re", "fe"):
        fit = partial(_rows, PANEL_FORMULA, frame, model=model)
        bootstrap = partial(fit, vcov="bootstrap", seed=0)
        with patch("kobwidgets.models.panel.batches.unit_keys", return_value=None):
            refitted = bootstrap(reps=5)
        _agree(bootstrap(reps=5), refitted)
        time, base = timed(partial(bootstrap, reps=100), 3)[0], timed(fit)[0]
        work = f"100 bootstrap replicates of 20,000 people × 8 waves, `{model}`"
        yield work, seconds(time), "joint errors", f"{time / base:.3g} ×"


def _waves() -> Rows:
    few, many = panel(PEOPLE, WAVES), panel(PEOPLE, 10 * WAVES)
    for model in ("ols", "re", "fe"):
        fit = partial(_rows, SHORT_FORMULA, model=model)
        (base, _), (time, rows) = in_turn(partial(fit, few), partial(fit, many))
        with patch("kobwidgets.inference.waves.FEW_CELLS", np.inf):
            _agree(rows, fit(many))
        tracemalloc.start()
        fit(many)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        work = f"{PEOPLE:,} people × {10 * WAVES} waves × 3 variables, `{model}` (+{peak / 1e6:.0f} MB)"
        yield work, seconds(time), f"{WAVES} waves", f"{time / base:.3g} ×"


def report() -> Rows:
    yield "Work", "Time", "Against", "Ratio"
    yield from _replicates()
    yield from _waves()
