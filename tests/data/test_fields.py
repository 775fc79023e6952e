"""Short fields split with NumPy give the values that Python's own csv, int and float give, or nothing."""

import csv
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kobwidgets as kob
from kobwidgets.data.readers import fields

KINDS = [pa.int32(), pa.string(), pa.float64(), pa.int64(), pa.large_string()]


def split(written, kinds, gap="", separator=","):
    columns = sorted(fields.split(pa.py_buffer(written), written.count(b"\n"), separator, kinds, gap))
    return [
        cells.to_pylist()
        if isinstance(cells, pa.ChunkedArray)
        else [None if np.isnan(x) else x for x in cells.tolist()]
        for _, cells in columns
    ]


WORDS = st.text("ab -ü0", max_size=4)
ROW = st.tuples(
    st.none() | st.integers(-(10**9), 10**9),
    WORDS,
    st.none() | st.floats(-1e14, 1e14),
    st.none() | st.integers(1 - 10**14, 10**15 - 1),
    WORDS,
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    rows=st.lists(ROW, min_size=1, max_size=8),
    gap=st.sampled_from(["", "NA", ".", "-nan"]),
    separator=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
)
def test_what_was_written_comes_back(rows, gap, separator, end, quoting):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows([gap if cell is None else cell for cell in row] for row in rows)
    assert list(zip(*split(file.getvalue().encode(), KINDS, gap, separator), strict=True)) == rows


@pytest.mark.parametrize(
    ("kind", "cell"),
    [
        *((pa.int32(), cell) for cell in (b"007", b"-07", b"0x1F", b"+5", b" 5", b"5 ", b"-", b"--5", b"5-", b"2.5")),
        *((pa.int32(), cell) for cell in (b"", b"NB", b"NAN", b"1/", b"1:", b"5\r", b"1" * 16, b"1" * 257)),
        *((pa.float64(), cell) for cell in (b"", b"nan", b"inf", b"1e15", b"-1e400", b"1.5.", b"S\xfcd")),
        *((pa.string(), cell) for cell in (b'"', b'"a', b'a"', b'"a""b"', b' "a"', b'"a,b"', b'"a\nb"', b"a,b")),
    ],
)
def test_any_other_field_is_left_to_the_parser(kind, cell):
    with pytest.raises(fields.NotPlain):
        split(b"1,2\nNA,3\n" + cell + b",4\n", [kind, pa.int32()], gap="NA")


def test_a_long_line_does_not_make_up_for_a_short_one():
    with pytest.raises(fields.NotPlain):
        split(b"1,2,3\n4\n", [pa.int32()] * 2)


def test_a_separator_is_no_minus_sign():
    assert split(b"-12\n3-4\n", [pa.int32()] * 2, separator="-") == [[None, 3], [12, 4]]


def test_a_large_file_of_codes_is_split_and_equals_what_was_written(tmp_path, monkeypatch):
    random, rows = np.random.default_rng(0), 200_000
    frame = pd.DataFrame(
        {"id": range(rows), "code": random.integers(-9, 99, rows), "pay": random.random(rows).round(2)}
    )
    frame.to_csv(tmp_path / "codes.csv", index=False)
    done, original = [], fields.split
    monkeypatch.setattr(fields, "split", lambda *given: done.append(list(original(*given))) or done[-1])
    pd.testing.assert_frame_equal(kob.read(tmp_path / "codes.csv"), frame, check_exact=True)
    assert done
