"""Reading a clean CSV file of a million rows, against pandas."""

import csv
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import kobwidgets as kob
from benchmarks.common import Rows, cross_section, in_turn, seconds
from kobwidgets.data.readers import fields

ROWS = 1_000_000
READERS = (kob.read, pd.read_csv)


def survey(rows: int) -> pd.DataFrame:
    """Short values, as in survey data: an identifier, codes, words, and amounts of which some are missing."""
    random = np.random.default_rng(0)
    wage = np.where(random.random(rows) < 0.05, np.nan, random.lognormal(3, 0.5, rows).round(2))
    codes = {f"q{at}": random.integers(0, top, rows) for at, top in enumerate([2, 2, 5, 20, 60, 500])}
    words = {
        "sex": random.choice(["Men", "Women"], rows),
        "region": random.choice(["North", "East", "South", "West", "Not stated"], rows),
    }
    weight = random.uniform(0.5, 2, rows).round(4)
    return pd.DataFrame({"id": np.arange(rows), **words, **codes, "wage": wage, "weight": weight})


def with_gaps(answers: pd.DataFrame) -> pd.DataFrame:
    some = answers[["sex", "region", "q1", "q2", "q3"]].convert_dtypes()
    return answers.assign(**some.mask(np.random.default_rng(1).random(some.shape) < 0.05))


def people(rows: int) -> np.ndarray:
    """Made-up names, of which 2% have an accent, 0.5% a second capital, and 1% are missing."""
    random = np.random.default_rng(2)
    syllables = [one + other for one in "bcdfghklmnprstvz" for other in "aeiou"]
    words = np.array(["".join(word).title() for word in random.choice(syllables, (20_000, 3))], object)
    words[-100:], words[-500:-100] = "Mc" + words[-100:], words[-500:-100] + "ñé"
    return np.where(
        random.random(rows) < 0.01, None, random.choice(words[:600], rows) + " " + random.choice(words, rows)
    )


def uuids(rows: int) -> list[str]:
    return [str(uuid.UUID(bytes=row.tobytes())) for row in np.random.default_rng(3).integers(0, 2**63, (rows, 2))]


def _without_scanner(path: Path) -> pd.DataFrame:
    with patch.object(fields, "scan", None):
        return kob.read(path)


def _first_reading(read: Callable[[Path], pd.DataFrame], path: Path) -> float:
    """The seconds in a new process, once a small file has loaded the code."""
    small = path.with_name("small.csv")
    survey(200).to_csv(small, index=False)
    read(small)
    start = time.perf_counter()
    frame = read(path)
    took = time.perf_counter() - start
    assert len(frame) == ROWS
    return took


def first_ratio(path: Path) -> float:
    """pandas' time over ours where neither can use the memory that an earlier reading left behind."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        times = [[pool.submit(_first_reading, read, path).result() for read in READERS] for _ in range(5)]
    ours, theirs = np.median(times, axis=0)
    return theirs / ours


def report() -> Rows:
    yield "File", "kob.read", "pandas.read_csv", "Times as fast", "In a new process", "Without the scanner"
    assert fields.scan, "Install the package with a C compiler at hand."
    answers = survey(ROWS)
    files = {
        "11 columns of codes, words and amounts": answers.to_csv,
        "the same with NA for missing and Windows line ends": partial(
            answers.to_csv, na_rep="NA", lineterminator="\r\n"
        ),
        "the same with words in quotes": partial(answers.to_csv, quoting=csv.QUOTE_NONNUMERIC),
        "the same with gaps in two columns of words and three of codes": with_gaps(answers).to_csv,
        "the same with an identifier such as p123": answers.assign(name="p" + answers["id"].astype(str)).to_csv,
        "the same with a UUID": answers.assign(name=uuids(ROWS)).to_csv,
        "the same with people's names": answers.assign(name=people(ROWS)).to_csv,
        "13 columns, mostly of 17 digits": cross_section(ROWS).to_csv,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, write in files.items():
            write(path, index=False)
            timed = in_turn(*(partial(read, path) for read in (*READERS, _without_scanner)))
            (ours, theirs, slower), (frame, expected, same) = zip(*timed, strict=True)
            pd.testing.assert_frame_equal(frame, expected)
            pd.testing.assert_frame_equal(frame, same, check_exact=True)
            ratios = (f"{ratio:.2f} ×" for ratio in (theirs / ours, first_ratio(path), theirs / slower))
            yield f"{ROWS:,} rows, {name}", seconds(ours), seconds(theirs), *ratios
