"""Our time from a pandas frame to ``tidy(detail="term")`` with errors, beside peers that must give the same answer.

statsmodels' OaxacaBlinder and linearmodels get their matrices ready-made, outside the time.
"""

import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from linearmodels import RandomEffects
from oaxaca import Oaxaca
from statsmodels.stats.oaxaca import OaxacaBlinder

import kobwidgets as kob
from benchmarks.common import (
    FORMULA,
    NUMERIC,
    PANEL_FORMULA,
    Rows,
    cross_section,
    panel,
    seconds,
    timed,
    totals,
    with_design,
)

PARTS = ("endowments", "coefficients", "interaction")


def _ours(frame: pd.DataFrame, **options: Any) -> pd.DataFrame:
    return kob.decompose(FORMULA, frame, group="g", **options).tidy(detail="term")


def _matrix(frame: pd.DataFrame) -> np.ndarray:
    dummies = pd.get_dummies(frame["job"], drop_first=True)
    return np.c_[frame["g"], np.ones(len(frame)), frame[NUMERIC], dummies].astype(float)


def _line(work: str, ours: float, peer: str, theirs: float) -> tuple[str, ...]:
    return work, seconds(ours), peer, seconds(theirs), f"{theirs / ours:.3g} ×"


def _million() -> Rows:
    frame = with_design(cross_section(1_000_000))
    y, x = frame["y"].to_numpy(), _matrix(frame)
    ours, rows = timed(lambda: _ours(frame), 9)
    theirs, peer = timed(lambda: OaxacaBlinder(y, x, 0, swap=False).three_fold(), 3)
    np.testing.assert_allclose(totals(rows, *PARTS), peer.params[:3], rtol=1e-8)
    yield _line("1,000,000 rows, threefold", ours, "statsmodels' OaxacaBlinder, no errors", theirs)
    theirs, peer = timed(lambda: Oaxaca().fit(FORMULA, frame, "g").three_fold(), 1)
    np.testing.assert_allclose(totals(rows, *PARTS), [peer.endowment, peer.coefficient, peer.interaction], rtol=1e-8)
    yield _line("the same", ours, "the package oaxaca, no errors", theirs)
    yield _line("the same", ours, "the floor: one Z′Z on a ready matrix", timed(lambda: x.T @ x)[0])
    theirs, peer = timed(lambda: OaxacaBlinder(y, x, 0, swap=False).two_fold(), 3)
    np.testing.assert_allclose(totals(_ours(frame, reference="pooled"), "unexplained", "explained"), peer.params[:2])
    ours, _ = timed(lambda: _ours(frame, reference="pooled", weights="w", cluster="firm"))
    yield _line(
        "the same, pooled, with weights and 10,000 clusters", ours, "OaxacaBlinder, pooled, with neither", theirs
    )


def _bootstrap() -> Rows:
    frame = cross_section(100_000)
    model = OaxacaBlinder(frame["y"].to_numpy(), _matrix(frame), 0, swap=False)
    ours, rows = timed(lambda: _ours(frame, vcov="bootstrap", reps=1000, seed=0), 3)
    theirs, peer = timed(lambda: model.three_fold(std=True, n=25), 1)
    np.testing.assert_allclose(totals(rows, *PARTS), peer.params[:3], rtol=1e-8)
    # 25 replicates give an error only roughly.
    np.testing.assert_allclose(totals(rows.assign(estimate=rows["std_error"]), *PARTS), peer.std, rtol=0.9)
    yield _line(
        "1,000 bootstrap replicates of 100,000 rows", ours, "statsmodels' bootstrap, scaled from 25", 40 * theirs
    )


def _random_effects() -> Rows:
    frame = panel(20_000, 8)
    columns = frame[NUMERIC[:8]].assign(Intercept=1.0)
    cells = [(g, t) for g in range(2) for t in range(8)]
    design = pd.concat([columns.mul((frame["g"] == g) & (frame["t"] == t), axis=0) for g, t in cells], axis=1)
    index = pd.MultiIndex.from_frame(frame[["id", "t"]])
    design, y = (
        design.set_axis([f"b{at}" for at in range(design.shape[1])], axis=1).set_axis(index),
        frame["y"].set_axis(index),
    )

    def fit() -> Any:
        result = kob.decompose_change(PANEL_FORMULA, frame, group="g", time="t", unit="id", model="re")
        result.tidy(detail="term")
        return result

    ours, result = timed(fit)
    model = RandomEffects(y, design)
    theirs, peer = timed(model.fit, 1)
    # Its variance components count columns where ours count ranks, which moves the fifth decimal.
    np.testing.assert_allclose(result.coefficients.to_numpy().T.ravel(), peer.params, atol=1e-4)
    yield _line("random effects, 20,000 people × 8 waves × 8 variables", ours, "linearmodels' fit alone", theirs)


def _small() -> Rows:
    frame = cross_section(1_500)
    groups = [frame[frame["g"] == g] for g in range(2)]
    ours, rows = timed(lambda: _ours(frame), 51)
    theirs, (a, b) = timed(lambda: [smf.ols(FORMULA, group).fit() for group in groups], 51)
    np.testing.assert_allclose(totals(rows, "coefficients"), b.model.exog.mean(axis=0) @ (a.params - b.params))
    yield _line("1,500 rows, warm", ours, "statsmodels' formula OLS, twice", theirs)


def _imports() -> Rows:
    def start(code: str) -> float:
        return timed(lambda: subprocess.run([sys.executable, "-c", code], check=True), 7)[0]

    theirs = start("import pandas")
    yield _line("`import kobwidgets`", start("import kobwidgets"), "`import pandas`", theirs)
    yield _line(
        "the same, and loading `decompose`", start("from kobwidgets import decompose"), "`import pandas`", theirs
    )


def report() -> Rows:
    yield "Work", "Ours", "Against", "Theirs", "Theirs / ours"
    for benchmark in (_million, _bootstrap, _random_effects, _small, _imports):
        yield from benchmark()
