"""A quick proof that a long column of names or identifiers is text and nothing else.

The usual checks go through a column's distinct values, and finding a million of those takes longer than reading the
file. Here one pattern picks out the few cells that any check could object to, and only they get a closer look. If one
of them needs a note or a question, the column is read in the usual way.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kobwidgets.data.readers.totals import TOTAL_LABEL
from kobwidgets.data.values.categories import REGION, folded
from kobwidgets.data.values.dates import DATE
from kobwidgets.data.values.numerals import NO_OTHER_LETTERS, WITH_UNIT, Numerals
from kobwidgets.data.values.parsed import FreeText
from kobwidgets.data.values.text import MISSING, UNCALCULATED, TextColumn, among, flags, matches, normalized

# A sample of this many cells must be nearly all different, which rules out Booleans and codes of two letters.
_SAMPLE = 2000
# In a shorter column, the usual checks take only hundredths of a second.
_FEW_ROWS = 40_000
# This many cells are searched as one text.
_LINES = 8
# Cells that are all written in one of these ways cannot differ in case alone.
_CASES = (pc.ascii_lower, pc.ascii_upper, pc.ascii_title)
_ABSENT = ("", *sorted(MISSING))
_UNTIDY = r"[^\n -~]|^ |  |[ .]$"
_OBJECTION = "|".join(f"(?:{pattern})" for pattern in (TOTAL_LABEL, DATE, REGION, f"^{UNCALCULATED}$"))
_SUSPECT = f"{_OBJECTION}|{NO_OTHER_LETTERS}|{_UNTIDY}|^(?:{'|'.join(map(re.escape, _ABSENT))})$"

Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def as_free_text(name: str, text: Any, rows: np.ndarray, each: Map) -> FreeText | None:
    """The column, if it passes. No cell may hold a line end. `each` maps a function over chunks, perhaps in threads."""
    if len(text) < _FEW_ROWS or len(sample := _sample(text)) < 0.8 * _SAMPLE:
        return None
    if matches(sample, WITH_UNIT).mean() > 0.5 or _meets_objection(sample):
        return None
    case = max(_CASES, key=lambda case: flags(pc.equal(case(sample), sample)).sum())
    chunks, suspects = zip(*each(partial(_screened, case=case), text.chunks), strict=True)
    odd = pa.chunked_array(suspects).unique()
    if _meets_objection(odd):
        return None
    is_absent = among(odd, _ABSENT)
    # Of two spellings of one name, at least one is odd. The other is odd too, or else ASCII in the usual case.
    keys = folded(pc.filter(odd, ~is_absent))
    usual = case(pc.filter(keys, pc.string_is_ascii(keys)))
    usual = pc.filter(usual, pc.invert(pc.is_in(usual, odd)))
    if len(keys.unique()) < len(keys) or (len(usual) and any(each(lambda chunk: _has_any(chunk, usual), chunks))):
        return None
    return FreeText(name, pa.chunked_array(chunks), rows, absent=pc.filter(odd, is_absent).to_pylist())


def _sample(text: Any) -> Any:
    """The distinct values of cells from all over the column."""
    step = len(text) // _SAMPLE
    cells = pa.chunked_array([chunk.take(np.arange(0, len(chunk), step)) for chunk in text.chunks])
    return normalized(cells.unique().cast(pa.string()), "NFC").unique()


def _screened(chunk: Any, case: Any) -> tuple[Any, Any]:
    """The cells tidied, and the distinct values among them that are odd."""
    chunk = chunk.cast(pa.string())
    is_odd = _are_suspect(chunk)
    if not (cased := case(chunk)).equals(chunk):
        is_odd |= flags(pc.not_equal(cased, chunk))
    written = pc.filter(chunk, is_odd)
    tidied = normalized(written, "NFC")
    return chunk if tidied.equals(written) else pc.replace_with_mask(chunk, is_odd, tidied), tidied.unique()


def _are_suspect(cells: Any) -> np.ndarray:
    """Starting a search costs more than running it, so the cells are first searched as the lines of a few texts."""
    starts = np.append(np.arange(0, len(cells), _LINES), len(cells)).astype(np.int32)
    texts = pc.binary_join(pa.ListArray.from_arrays(starts, cells), "\n")
    found = np.repeat(matches(texts, f"(?m){_SUSPECT}"), _LINES)[: len(cells)]
    found[found] = matches(pc.filter(cells, found), _SUSPECT)
    return found


def _has_any(cells: Any, values: Any) -> bool:
    return bool(pc.any(pc.is_in(cells, values)).as_py())


def _meets_objection(values: Any) -> bool:
    if matches(values, _OBJECTION).any():
        return True
    # A number has a digit or a currency sign, or else a sign that Unicode takes for one.
    values = pc.filter(values, matches(values, rf"{NO_OTHER_LETTERS}|[^ -~]") & matches(values, r"[^\pL .']"))
    return bool(len(values) and Numerals.of(TextColumn("", values, np.arange(len(values)))).possible.any())
