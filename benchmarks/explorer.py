"""An edit in the Explorer on 100,000 rows, from the click to its table."""

import statistics
import time

import ipywidgets as w

import kobwidgets as kob
from benchmarks.common import FORMULA, Rows, cross_section, seconds

METHODS = ["twofold", "threefold"] * 5


def _inside(widget: w.Widget) -> list[w.Widget]:
    return [widget, *(item for child in getattr(widget, "children", ()) for item in _inside(child))]


def measure() -> dict[str, float]:
    """Median seconds: from choosing a method until its table is sent, and the same call and table without a widget."""
    data = cross_section(100_000)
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


def report() -> Rows:
    edit, bare = measure().values()
    yield "Work", "Time", "Against", "Its time", "Ratio"
    yield (
        "an edit on 100,000 rows, to its table",
        seconds(edit),
        "the call and its table",
        seconds(bare),
        f"{edit / bare:.2f} ×",
    )
