"""Delimited text whose rows all have the same fields, parsed on every core.

The first rows suggest each column's type, so that numbers need never be held as text. Whatever contradicts them
further down makes these functions return None, and the file is then read cell by cell to the same result.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.csv

from kobwidgets.data.readers.blocks import WORDS, Blocks, Irregular, UnusualNumbers
from kobwidgets.data.readers.fields import is_numeric
from kobwidgets.data.values.numerals import AMBIGUOUS, is_number
from kobwidgets.data.values.periods import YEAR_AND_PART
from kobwidgets.data.values.text import MISSING_NUMBERS, TextColumn

_INTEGER = re.compile(r"-?[0-9]{1,15}")
_ATTEMPTS = 6


def as_text(body: Any, separator: str, width: int, *, has_quotes: bool) -> Any | None:
    """The rows as a table of text, or None if they are irregular. The body must be UTF-8."""
    with suppress(pa.ArrowInvalid):
        return _parse(body, separator, [pa.string()] * width, "", multiline=has_quotes, is_block=False)
    return None


def as_typed(
    body: Any, separator: str, header: list[str], records: list[list[str]], first_row: int
) -> list[TextColumn] | None:
    """The columns of `body`, whose first rows are `records`. Its encoding and line ends need not have been checked."""
    samples = list(zip(*(record for record in records if len(record) == len(header)), strict=True))
    if not samples or bytes(body[max(0, len(body) - 100_000) :]).rstrip().rpartition(b"\n")[2].count(b'"') % 2:
        return None
    kinds = [_kind(cells) for cells in samples]
    # The parser has one list of marks for missing numbers, and does not say which of them it met.
    gaps = [
        set(cells) & {"", *MISSING_NUMBERS} if is_numeric(kind) else set()
        for cells, kind in zip(samples, kinds, strict=True)
    ]
    gap = max(["", *sorted(set().union(*gaps))], key=Counter(mark for marks in gaps for mark in marks).__getitem__)
    kinds = [pa.string() if marks - {gap} else kind for marks, kind in zip(gaps, kinds, strict=True)]
    blocks = Blocks(body, separator, len(header))
    for _ in range(_ATTEMPTS):
        parse = partial(_parse, separator=separator, kinds=kinds, gap=gap, multiline=False, is_block=True)
        try:
            return blocks.columns(parse, header, kinds, gap, first_row)
        except Irregular:
            break
        except UnusualNumbers as error:
            kinds = [pa.string() if position in error.args else kind for position, kind in enumerate(kinds)]
        except pa.ArrowInvalid as error:
            # A column may hold something else further down, such as its first decimal or its first NA.
            found = re.search(r"column #(\d+).*conversion error to (?:int|double)", str(error))
            if found is None:
                break
            if not any(gaps) and not gap and str(error).endswith("'NA'"):
                gap = "NA"
            else:
                kinds[int(found[1])] = pa.string()
    return None


def _kind(cells: Sequence[str]) -> Any:
    present = set(cells) - {"", *MISSING_NUMBERS}
    if not present:
        return pa.string()
    if all(map(_INTEGER.fullmatch, present)):
        # Zeros alone often go on as amounts with decimals.
        if present == {"0"}:
            return pa.string()
        # Short integers are parsed faster in 32 bits.
        return pa.int32() if max(map(len, present)) < 8 else pa.int64()
    if re.fullmatch(r"[-+.0-9eE]+", "".join(present)) and all(map(is_number, present)):
        proves_point = any(re.search(r"\.\d", cell) and not re.match(AMBIGUOUS, cell) for cell in present)
        return (
            pa.float64() if proves_point and not all(re.match(YEAR_AND_PART, cell) for cell in present) else pa.string()
        )
    has_words = any(re.search(r"[^-+.\deE\s]", cell) and not re.search("(?i)inf|nan", cell) for cell in present)
    return WORDS if has_words and 2 * len(present) <= len(cells) else pa.string()


def _parse(body: Any, separator: str, kinds: list[Any], gap: str, *, multiline: bool, is_block: bool) -> Any:
    """A block is parsed in one piece by the calling thread, and any other body in pieces by Arrow's threads."""
    names = [str(position) for position in range(len(kinds))]
    size = min(len(body) + 1, 1 << 30) if is_block else max(1 << 20, 20_000 * len(kinds))
    return pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names, block_size=size, use_threads=not is_block),
        pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=multiline, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict(zip(names, kinds, strict=True)), null_values=[gap], check_utf8=False
        ),
    )
