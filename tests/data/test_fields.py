"""The compiled scanner gives the values that Python's own csv, int and float give, or nothing."""

import csv
import io
import math
import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kobwidgets.data.readers import fields

pytestmark = pytest.mark.usefixtures("scanner")
KINDS = [pa.int32(), pa.string(), pa.float64(), pa.int64(), pa.large_string()]


def split(written, kinds, gap="", separator=","):
    lines = written.count(b"\n") + (not written.endswith(b"\n"))
    columns = fields.split(pa.py_buffer(written), lines, separator, kinds, gap, [np.empty(lines) for _ in kinds])
    return columns and [
        cells.to_pylist() if isinstance(cells, pa.ChunkedArray) else [x if x == x else None for x in cells.tolist()]
        for cells in columns
    ]


def assert_read_as_python_does(cells):
    (numbers,) = split("\n".join(cells).encode(), [pa.float64()])
    assert [cell for cell, number in zip(cells, numbers, strict=True) if number.hex() != float(cell).hex()] == []


WORDS = st.text("ab -ü0,;", max_size=4) | st.text("a,", min_size=15, max_size=140)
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
    separator=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
    copies=st.sampled_from([1, 1, 1, 300]),
    is_ended=st.booleans(),
)
def test_what_was_written_comes_back(rows, gap, separator, end, quoting, copies, is_ended):
    file, rows = io.StringIO(), rows * copies
    writer = csv.writer(file, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows([gap if cell is None else cell for cell in row] for row in rows)
    written = file.getvalue().removesuffix("" if is_ended else end)
    assert list(zip(*split(written.encode(), KINDS, gap, separator), strict=True)) == rows


@pytest.mark.parametrize("form", ["{!r}", "{:.2f}", "{:.15g}", "{:.17g}", "{:.18e}", "{:.19G}", "{:.25f}"])
def test_floats_of_every_size_are_rounded_correctly(form):
    random = np.random.default_rng(0)
    numbers = random.uniform(-9, 9, 20_000) * 10.0 ** random.integers(-12, 15, 20_000)
    assert_read_as_python_does([form.format(number) for number in [*numbers.tolist(), 0.0, -0.0, 5e-324, 1e-310]])


@pytest.mark.parametrize("digits", [16, 17, 18, 19, 20, 40])
def test_floats_halfway_between_two_doubles_or_beside_a_power_of_two_are_rounded_correctly(digits):
    random = np.random.default_rng(digits)
    doubles = (random.uniform(1, 2, 5000) * 2.0 ** random.integers(-25, 48, 5000)).tolist()
    doubles += [2.0**power * (1 + step * 2.0**-53) for power in range(-25, 49) for step in range(-8, 12)]
    assert_read_as_python_does([f"{Decimal(x) + Decimal(math.ulp(x)) / 2:.{digits}g}" for x in doubles])


def test_floats_may_be_written_as_stata_writes_them():
    assert_read_as_python_does([".5", "-.5", "5.", "5", "007.5", "1.5e+03", "1E-400", "999999999999999.9"])


@settings(max_examples=500)
@given(st.text("0019-+.eE /:", max_size=6) | st.from_regex(r"-?[0-9]{6,21}[.e/:]?[0-9]{0,3}", fullmatch=True))
def test_a_field_is_a_number_only_in_the_plainest_form(cell):
    is_integer = re.fullmatch("-?(0|[1-9][0-9]{0,14})", cell)
    is_float = re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?0*\d{1,3})?", cell) and abs(float(cell)) < 1e15
    assert split(f"{cell}\n".encode(), [pa.int64()], "NA") == ([[int(cell)]] if is_integer else None)
    assert split(f"{cell}\n".encode(), [pa.float64()], "NA") == ([[float(cell)]] if is_float else None)


@pytest.mark.parametrize(
    ("kind", "cell"),
    [
        *((pa.int32(), cell) for cell in (b"007", b"-07", b"0x1F", b"+5", b" 5", b"5 ", b"-", b"--5", b"5-", b"2.5")),
        *((pa.int32(), cell) for cell in (b"", b"NB", b"NAN", b"1/", b"1:", b"5\r", b"1" * 16, b"1" * 257)),
        *((pa.float64(), cell) for cell in (b"", b"nan", b"inf", b"1e15", b"-1e400", b"1.5.", b"S\xfcd")),
        *((pa.string(), cell) for cell in (b'"', b'"a', b'a"', b'"a""b"', b' "a"', b'a"b,c"', b'"a\nb"', b"a,b")),
    ],
)
def test_any_other_field_is_left_to_the_parser(kind, cell):
    assert split(b"1,2\nNA,3\n" + cell + b",4\n", [kind, pa.int32()], gap="NA") is None


@pytest.mark.parametrize(
    "written", [b"1,2,3\n4\n", b"1\n2,3,4\n", b"1,2\n3\n", b"1,2\n3", b"1,2\n\n", b"1\n2\n3,4,5,6"]
)
def test_each_line_needs_its_own_fields(written):
    assert split(written, [pa.int32()] * 2) is None


@pytest.mark.parametrize("separator", "-.e1\0¦")
def test_a_separator_that_could_be_part_of_a_value_is_left_to_the_parser(separator):
    assert split(f"3{separator}4\n".encode(), [pa.int32()] * 2, separator=separator) is None


@pytest.mark.parametrize("slots", [np.empty(1), np.empty(3), np.empty(17, np.uint8)[1:]])
def test_slots_that_do_not_fit_are_not_written_to(scanner, slots):
    with pytest.raises(ValueError, match="one aligned slot"):
        scanner(b"1\n2\n", 2, ",", "", "i", [slots])
