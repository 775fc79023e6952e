"""An edit in the Explorer on 100,000 rows, from the click to its table: ``python benchmarks/explorer.py``."""

import statistics
import time

import ipywidgets as w
import numpy as np
import pandas as pd

import kobwidgets as kob

ROWS = 100_000
FORMULA = "y ~ " + " + ".join(f"x{at}" for at in range(10)) + " + C(job)"
METHODS = ["twofold", "threefold"] * 5


def simulated() -> pd.DataFrame:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(ROWS, 10))).add_prefix("x")
    group, job = random.integers(0, 2, ROWS), random.integers(0, 11, ROWS)
    return frame.assign(y=frame.sum(axis=1) + 0.3 * group + 0.1 * job + random.normal(size=ROWS), g=group, job=job)


def _inside(widget: w.Widget) -> list[w.Widget]:
    return [widget, *(item for child in getattr(widget, "children", ()) for item in _inside(child))]


def measure() -> dict[str, float]:
    """Median seconds: from choosing a method until its table is sent, and the same call and table without a widget."""
    data = simulated()
    explorer = kob.Explorer(data, FORMULA, group="g")
    [method] = [item for item in _inside(explorer) if isinstance(item, w.Dropdown) and item.description == "Method"]
    table = next(item for item in _inside(explorer) if "kob-result-table" in item._dom_classes)
    sent: list[float] = []
    table.observe(lambda change: "<table" in change.new and sent.append(time.perf_counter()), "value")
    edits, calls = [], []
    for name in METHODS:
        start = time.perf_counter()
        method.value = name
        explorer.wait()
        edits.append(sent.pop() - start)
        start = time.perf_counter()
        kob.decompose(FORMULA, data, group="g", method=name).table().to_html()
        calls.append(time.perf_counter() - start)
    explorer.close()
    return {"edit": statistics.median(edits), "call_and_table": statistics.median(calls)}


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{name}: {seconds:.3f} s")
