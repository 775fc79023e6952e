"""Peak memory, each case in a new process. It reads the kernel's own count, so it needs Linux."""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import kobwidgets as kob
from benchmarks.common import FORMULA, PANEL_FORMULA, Rows, cross_section, panel, seconds, totals

PARTS = 50


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def _extra(work: Callable[[], Any]) -> int:
    """How far the work raises the resident memory above where it starts."""
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    work()
    return _status("VmHWM") - before


def _in_memory() -> tuple[int, int]:
    frame = cross_section(10_000_000)
    kob.decompose(FORMULA, frame[:1000], group="g", reference="pooled")
    return _extra(
        lambda: kob.decompose(FORMULA, frame, group="g", reference="pooled").tidy("term")
    ), frame.memory_usage().sum()


def _random_effects() -> tuple[int, int]:
    frame, options = panel(20_000, 8), {"group": "g", "time": "t", "unit": "id", "model": "re"}
    kob.decompose_change(PANEL_FORMULA, frame[:4000], **options)
    return _extra(lambda: kob.decompose_change(PANEL_FORMULA, frame, **options).tidy("term")), len(frame) * 16 * 9 * 8


def _streamed(folder: str) -> tuple[int, float, np.ndarray]:
    start = time.perf_counter()
    rows = kob.decompose(FORMULA, folder, group="g", reference="pooled").tidy("term")
    return _status("VmHWM"), time.perf_counter() - start, totals(rows, "group_a", "group_b")


def _alone(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _line(work: str, used: int, against: str, size: int) -> tuple[str, ...]:
    return work, f"{used / 1e6:,.0f} MB", against, f"{size / 1e6:,.0f} MB", f"{used / size:.2f}"


def report() -> Rows:
    yield "Work", "Memory", "Against", "Its size", "Ratio"
    used, size = _alone(_in_memory)
    yield _line("10,000,000 rows, pooled: extra at the peak", used, "the frame", size)
    used, size = _alone(_random_effects)
    yield _line("random effects, 20,000 people × 8 waves: extra at the peak", used, "one interacted design", size)
    with tempfile.TemporaryDirectory() as folder:
        sums, size = 0, 0
        for part in range(PARTS):
            frame = cross_section(1_000_000, seed=part).round(3)
            frame.to_parquet(Path(folder) / f"{part}.parquet")
            sums, size = (
                sums + frame.groupby("g")["y"].agg(["sum", "size"]).to_numpy(),
                size + frame.memory_usage().sum(),
            )
        used, elapsed, means = _alone(_streamed, folder)
    np.testing.assert_allclose(means, np.divide(*np.transpose(sums)), rtol=1e-9)
    yield _line(
        f"{PARTS},000,000 rows from Parquet, pooled, in {seconds(elapsed)}: the whole process", used, "the frame", size
    )
