"""Models beyond least squares, with errors and every reference, against statsmodels' fits alone."""

import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import kobwidgets as kob
from benchmarks.common import Rows, in_turn, seconds

TERMS = "x0 + x1 + C(job)"


def workers(rows: int, levels: int) -> pd.DataFrame:
    """Two numbers and a factor, with an outcome of each kind."""
    random = np.random.default_rng(0)
    group, job = random.integers(0, 2, rows), random.integers(0, levels, rows)
    x0, x1, z, shock, noise = random.normal(size=(5, rows))
    x0 -= 0.3 * group
    index = (0.5 - 0.1 * group) * x0 - 0.3 * x1 + job / levels - 0.5 - 0.2 * group
    frame = pd.DataFrame({"x0": x0, "x1": x1, "z": z, "job": job, "g": group})
    return frame.assign(
        y=index + 0.5 * shock + noise,
        binary=(index + random.logistic(size=rows) > 0).astype(int),
        count=random.poisson(np.exp(index)),
        seen=(0.5 + z + 0.2 * x0 + shock > 0).astype(int),
    )


def designs(frame: pd.DataFrame) -> list[tuple[np.ndarray, pd.DataFrame]]:
    """Each group's dense design and its rows. The peer is not charged for making them."""
    x = np.c_[np.ones(len(frame)), frame[["x0", "x1"]], pd.get_dummies(frame["job"], drop_first=True)].astype(float)
    return [(x[frame["g"] == group], frame[frame["g"] == group]) for group in (0, 1)]


def two_fits(model: Callable[..., Any], outcome: str, groups: list[Any], **options: Any) -> float:
    _, b = (model(rows[outcome].to_numpy(), x).fit(**options) for x, rows in groups)
    return b.predict(groups[0][0]).mean() - b.predict(groups[1][0]).mean()


def reweighting(groups: list[Any]) -> float:
    (xa, a), (xb, b) = groups
    logit = sm.Logit(np.r_[np.ones(len(a)), np.zeros(len(b))], np.vstack([xa, xb])).fit(disp=0)
    odds = np.exp(xb @ logit.params)
    _, own, _ = (sm.WLS(rows["y"].to_numpy(), x, w).fit() for x, rows, w in ((xa, a, 1), (xb, b, 1), (xb, b, odds)))
    return (odds @ xb / odds.sum() - xb.mean(axis=0)) @ own.params


def two_steps(groups: list[Any]) -> float:
    means, betas = [], []
    for x, rows in groups:
        z, seen = np.c_[x, rows["z"]], rows["seen"].to_numpy() == 1
        index = (z @ sm.Probit(seen, z).fit(disp=0).params)[seen]
        mills = stats.norm.pdf(index) / stats.norm.cdf(index)
        betas.append(sm.OLS(rows["y"].to_numpy()[seen], np.c_[x[seen], mills]).fit().params[:-1])
        means.append(x[seen].mean(axis=0))
    return (means[0] - means[1]) @ betas[1]


@dataclass(frozen=True)
class Case:
    """`peer` takes the groups' designs, and returns the part that is explained at group B's coefficients."""

    outcome: str
    options: dict[str, Any]
    peer: Callable[[list[Any]], float]
    rows: int = 100_000
    levels: int = 51


CLOGLOG = partial(sm.GLM, family=sm.families.Binomial(sm.families.links.CLogLog()))
CASES = {
    "Logit": Case("binary", {"model": "logit"}, partial(two_fits, sm.Logit, "binary", disp=0)),
    "Probit": Case("binary", {"model": "probit"}, partial(two_fits, sm.Probit, "binary", disp=0)),
    "Poisson": Case("count", {"model": "poisson"}, partial(two_fits, sm.Poisson, "count", disp=0)),
    "Cloglog": Case("binary", {"model": "cloglog"}, partial(two_fits, CLOGLOG, "binary", tol=1e-10)),
    "Reweighting": Case("y", {"reweight": True}, reweighting),
    "Reweighting, wide": Case("y", {"reweight": True}, reweighting, 30_000, 200),
    "Heckman, two steps": Case("y", {"model": kob.Heckman(f"seen ~ z + {TERMS}")}, two_steps),
}


def peak(work: Callable[[], Any]) -> int:
    """The most bytes that the work holds at once, beyond its input."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report() -> Rows:
    yield "Model", "Rows", "Levels", "kobwidgets", "statsmodels", "Times faster", "Extra memory", "In dense designs"
    for name, case in CASES.items():
        frame = workers(case.rows, case.levels)
        ours = partial(kob.decompose, f"{case.outcome} ~ {TERMS}", frame, group="g", reference="b", **case.options)
        groups = designs(frame)
        (time, result), (peer_time, expected) = in_turn(ours, partial(case.peer, groups), rounds=5)
        np.testing.assert_allclose(result.params["explained"], expected, rtol=1e-6)
        extra, dense = peak(ours), sum(x.nbytes for x, _ in groups)
        sizes = f"{case.rows:,}", str(case.levels)
        times = seconds(time), seconds(peer_time), f"{peer_time / time:.1f}"
        yield name, *sizes, *times, f"{extra / 1e6:.0f} MB", f"{extra / dense:.2f}"
