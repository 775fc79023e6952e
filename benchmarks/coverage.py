"""How often 95% intervals from the default errors cover the truth, in seeded simulations.

Errors are heteroskedastic, and wages are skewed. In panels, people drop out with a chance that depends on their
group, their last x and their lasting effect. The truth is the estimate in one very large sample.

``python -m benchmarks.coverage SAMPLES [PATTERN]`` runs the cases whose names match, in one process.
"""

import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import kobwidgets as kob
from benchmarks.common import Rows
from kobwidgets.notes import Severity, Topic

WAVES = 3
PEOPLE = 2_000
POPULATION = 500_000
# With this many samples, a true rate of 95% is measured to within ±1 point.
SAMPLES = 2_000


def cross_section(people: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([people, seed])
    g, (z, shock, own, noise, reach) = random.integers(0, 2, people), random.normal(size=(5, people))
    x = 1 + 0.4 * g + 0.6 * z + 0.8 * own
    union = random.random(people) < 0.3 + 0.1 * g
    index = 0.1 * g + (0.2 + 0.05 * g) * x + (0.1 + 0.1 * g) * union
    y = index + noise * (0.35 + 0.05 * np.abs(x) + 0.05 * g)
    columns = {
        "y": y,
        "wage": np.exp(y),
        "binary": (2 * index - 0.5 + random.logistic(size=people) > 0).astype(int),
        "count": random.poisson(np.exp(index)),
        "confounded": y + 0.3 * own,
        "offered": np.where(0.3 + reach + 0.2 * x + shock > 0, index + 0.2 * shock + 0.35 * noise, np.nan),
        "w": random.uniform(0.5, 2, people),
        "psu": np.arange(people) // 20,
        "stratum": np.arange(people) // 200,
    }
    columns["clustered"] = y + 0.2 * random.normal(size=people)[columns["psu"]]
    return pd.DataFrame({"g": g, "x": x, "z": z, "reach": reach, "union": union, **columns})


def panel(people: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([people, seed])
    shape, t = (people, WAVES), np.arange(WAVES)
    g, lasting = random.integers(0, 2, (people, 1)), random.normal(size=(people, 1))
    x = 1 + 0.6 * g + (0.3 + 0.3 * g) * t + 0.6 * random.normal(size=(people, 1)) + random.normal(size=shape)
    union = random.random(shape) < 0.3 + 0.1 * g + 0.08 * t
    noise = random.normal(size=shape) * (0.4 + 0.15 * np.abs(x) + 0.2 * g)
    y = 0.3 * g + 0.2 * t + (0.5 + 0.25 * g + (0.1 + 0.1 * g) * t) * x + (0.3 + 0.2 * g + 0.1 * t) * union
    y += 0.7 * lasting + noise
    leaves = random.random(shape) < 0.08 + 0.05 * g + 0.05 * (x > 2) + 0.08 * g * (lasting < 0)
    stays = np.cumsum(leaves, axis=1) - leaves == 0
    columns = {"id": np.arange(people)[:, None], "t": t, "g": g, "x": x, "union": union, "y": y, "wage": np.exp(y / 4)}
    return pd.DataFrame({name: np.broadcast_to(values, shape)[stays] for name, values in columns.items()})


@dataclass(frozen=True)
class Case:
    """A call to check: its outcome, its options, and the data that it is made on."""

    outcome: str = "y"
    options: dict[str, Any] = field(default_factory=dict)
    call: Callable[..., Any] = kob.decompose
    simulate: Callable[[int, int], pd.DataFrame] = cross_section
    people: int = PEOPLE
    population: int = POPULATION
    terms: str = "x + C(union)"

    def run(self, frame: pd.DataFrame) -> Any:
        return self.call(f"{self.outcome} ~ {self.terms}", frame, group="g", **self.options)

    def truth(self) -> np.ndarray:
        """The estimates in the population, which need no errors and so no clusters."""
        exact = replace(self, options=self.options | {"vcov": "none", "cluster": None})
        return exact.run(self.simulate(self.population, 0)).tidy("overall")["estimate"].to_numpy()


def change(outcome: str = "y", people: int = PEOPLE, population: int = POPULATION, **options: Any) -> Case:
    return Case(outcome, {"time": "t", "unit": "id", **options}, kob.decompose_change, panel, people, population)


METHODS = ("interventionist", "interventionist_twofold", "ssm", "smithwelch", "wellington", "mpjd", "kim")
CASES = {
    "Least squares": Case(),
    "Pooled reference": Case(options={"reference": "pooled"}),
    "Clusters": Case("clustered", {"cluster": "psu"}),
    "Survey": Case("clustered", {"survey": kob.Survey(weights="w", strata="stratum", psu="psu")}),
    "Logit": Case("binary", {"model": "logit"}),
    "Probit": Case("binary", {"model": "probit"}),
    "Poisson": Case("count", {"model": "poisson"}),
    "Cloglog": Case("binary", {"model": "cloglog"}),
    "Matching": Case(options={"method": "nopo"}, terms="C(np.clip(x // 1, -1, 3)) + C(union)"),
    "Gelbach": Case(options={"method": "gelbach", "controls": ["z"]}),
    # The totals depend on neither the order nor the draws, so the quickest of each will do.
    "Fairlie": Case("binary", {"method": kob.Fairlie(order="formula", draws=1), "seed": 1}),
    "Causal": Case(options={"method": kob.Causal("union")}, terms="x"),
    "Heckman, two-step": Case("offered", {"model": kob.Heckman("~ x + reach")}),
    "Heckman, likelihood": Case("offered", {"model": kob.Heckman("~ x + reach", method="ml")}),
    "Instruments": Case("confounded", {"model": kob.IV("x", "z")}),
    "Reweighted mean": Case(options={"reweight": True}),
    "Variance": Case(options={"statistic": "variance"}),
    "Variance of skewed wages": Case("wage", {"statistic": "variance"}),
    "Gini": Case("wage", {"statistic": "gini"}),
    "Gini, reweighted": Case("wage", {"statistic": "gini", "reweight": True}),
    "Quantile 0.1": Case(options={"statistic": kob.Quantile(0.1)}),
    "Quantile 0.5": Case(options={"statistic": kob.Quantile(0.5)}),
    "Quantile 0.9": Case(options={"statistic": kob.Quantile(0.9)}),
    "Quantile range": Case(options={"statistic": kob.QuantileRange(0.9, 0.1)}),
    **{f"Change, {method}": change(method=method) for method in METHODS},
    "Change, 100 people": change(people=100),
    "Change, trend": change(trend=1, bandwidth=0.5),
    "Random effects": change(model="re"),
    "Fixed effects": change(model="fe"),
    "Gini, random effects": change("wage", model="re", statistic="gini"),
    "Mixed model": change(model="mixed", people=300, population=30_000),
}


def _outcome(case: Case, truth: np.ndarray, seed: int) -> tuple[np.ndarray, bool] | None:
    """Whether each row's interval covers the truth (NaN if it has no error), and whether the errors have a caution."""
    try:
        result = case.run(case.simulate(case.people, seed))
    except kob.KobError:
        return None
    rows = result.tidy("overall")
    covered = (rows["conf_low"] <= truth) & (truth <= rows["conf_high"])
    about_errors = [note for note in result.notes if getattr(note, "topic", None) is Topic.INFERENCE]
    return np.where(rows["std_error"] > 0, covered, np.nan), any(n.severity is Severity.CAUTION for n in about_errors)


def coverage(samples: int, pattern: str = "", each: Callable[..., Any] = map) -> Rows:
    yield "Case", "Samples", "Rows checked", "Lowest", "Mean", "Highest", "With a caution"
    for name, case in CASES.items():
        if not re.search(pattern, name):
            continue
        truth = case.truth()
        covered, cautions = zip(*filter(None, each(partial(_outcome, case, truth), range(samples))), strict=True)
        rates = np.mean(covered, axis=0)
        rates = rates[np.isfinite(rates)]
        shares = (f"{share:.1%}" for share in (rates.min(), rates.mean(), rates.max()))
        yield name, f"{len(covered):,}", str(len(rates)), *shares, f"{np.mean(cautions):.0%}"


def report() -> Rows:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        yield from coverage(SAMPLES, each=partial(pool.map, chunksize=50))


if __name__ == "__main__":
    for row in coverage(int(sys.argv[1]), *sys.argv[2:3]):
        print(f"| {' | '.join(row)} |", flush=True)
