"""A column as it was written, before its type is known. Work is done once per distinct value, in Arrow."""

import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kobwidgets.data.notes import quoted
from kobwidgets.messages import Message, say

#: Missing in any column. "None" and "-" are not here: they are as often a category, or zero.
MISSING = frozenset(
    {"NA", "N/A", "n/a", "N/a", "n.a.", "N.A.", ".", "NaN", "nan", "NULL", "null", "<NA>", "\\N"}
    | {"#N/A", "#NA", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#NV"}
)
#: Missing among numbers: also Stata's and SAS's extended codes.
MISSING_NUMBERS = (
    MISSING
    | {"na", "Na", "NAN", "Null", "-nan", "..", "._"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"}
)
#: Stands for a formula whose result the workbook does not hold.
UNCALCULATED = "#UNCALCULATED"
# Larger numbers are identifiers, which a float would damage.
_LARGEST = 1e15

_INVISIBLE = "\0\x1a\u200b\u200e\u200f\u2060\ufeff"
_TIDY = str.maketrans("\xa0\u202f", "  ", _INVISIBLE)
# ASCII, and the common Latin, Greek, Cyrillic, Chinese and Korean letters, which no Unicode form changes.
_SETTLED = r"\x01-\x19\x1b-\x7fÀ-ıĴ-ľŁ-ňŊ-žΆΈ-ώЀ-џ一-鿿가-힣"


def tidy(text: str) -> str:
    """Text without outer spaces and invisible characters, its accents in one Unicode form."""
    is_plain = text.isascii() and text.isprintable()
    return (text if is_plain else unicodedata.normalize("NFC", text.translate(_TIDY))).strip()


def flags(array: Any) -> np.ndarray:
    """An Arrow array of booleans as NumPy's, with false for null."""
    return np.array(pc.fill_null(array, False), dtype=bool)


def matches(values: Any, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(values, pattern))


def among(values: Any, wanted: Any) -> np.ndarray:
    return flags(pc.is_in(values, pa.array(list(wanted), pa.string())))


def are_ordinary(numbers: np.ndarray, gaps: int) -> bool:
    """Whether all are amounts but for that many NaN. Arrow also takes "nan", infinities and identifiers as numbers."""
    return bool(np.count_nonzero((numbers > -_LARGEST) & (numbers < _LARGEST)) + gaps == len(numbers))


def signs_of(values: Any) -> np.ndarray:
    """The bytes that hold an array's text, for checks of all values at once. A slice has those of the whole array."""
    return np.frombuffer(values.buffers()[2] or b"", np.uint8)


def is_printable_ascii(values: Any) -> bool:
    """A quick test, which may say no because of the neighbours of a slice."""
    signs = signs_of(values)
    return not len(signs) or bool(signs.min() >= ord(" ") and signs.max() <= ord("~"))


def normalized(values: Any, form: Literal["NFC", "NFKC"]) -> Any:
    """`tidy` for an array. Python sees only the values that it might change."""
    if not is_printable_ascii(values) and (special := matches(values, f"[^{_SETTLED}]")).any():
        # Some versions of Arrow's utf8_normalize take accents apart and never put them together again.
        mended = [unicodedata.normalize(form, tidy(text)) for text in pc.filter(values, special).to_pylist()]
        values = pc.replace_with_mask(values, special, pa.array(mended, values.type))
    return pc.utf8_trim_whitespace(values)


T = TypeVar("T")


class computed_once(Generic[T]):
    """Like functools.cached_property, whose one lock in Python 3.11 would make the columns wait for each other."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute

    def __get__(self, holder: Any, kind: Any = None) -> T:
        return vars(holder).setdefault(self.compute.__name__, self.compute(holder))


@dataclass(frozen=True)
class Distinct:
    """A column's distinct values, tidied, in order of first appearance."""

    values: Any
    #: Which values a workbook stored as numbers, so that their point is surely a decimal point.
    stored: np.ndarray
    find_codes: Callable[[], np.ndarray]
    weights: np.ndarray | None

    @computed_once
    def codes(self) -> np.ndarray:
        """For each row, its position in `values`."""
        return self.find_codes()

    @computed_once
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes, self.weights, len(self.values))


@dataclass(frozen=True)
class TextColumn:
    """One column's text, with "" for an empty cell, and the number in the file of each row."""

    name: str
    text: Any
    rows: np.ndarray
    stored: np.ndarray | None = None
    #: How many rows each entry stands for, where only a summary of the column is in memory.
    weights: np.ndarray | None = None

    def where(self, keep: np.ndarray) -> "TextColumn":
        stored = None if self.stored is None else self.stored[keep]
        return replace(self, text=pc.filter(self.text, keep), rows=self.rows[keep], stored=stored)

    def at(self, position: int) -> str:
        return tidy(self.text[int(position)].as_py())

    def prepare(self) -> None:
        """Work out now what every reading will ask for, so that each column can do so in a thread of its own."""
        _ = self.plain, self.blank

    @property
    def head(self) -> Any:
        """The text of the first cells."""
        return self.text[:50].cast(pa.string())

    def as_text(self, values: Any, present: np.ndarray) -> Any:
        """A pandas column with the given text for each distinct value, and missing where that is not present."""
        # pandas holds large strings, and it is the few distinct values that are cheap to convert.
        shown = pc.if_else(present, values, pa.scalar(None, values.type)).cast(pa.large_string())
        return shown.take(self.distinct.codes).to_pandas()

    def holds(self, value: str) -> bool:
        return bool(among(self.distinct.values, [value]).any())

    def has(self, chosen: np.ndarray) -> Message:
        """The start of a message about the first cell whose distinct value is chosen."""
        return say('Column "{name:column}" has {cell}', name=self.name, cell=self.cite(chosen))

    @computed_once
    def plain(self) -> np.ndarray | None:
        """The numbers, if every cell is one as a program would write it, or missing. This is the fast path."""
        text = self.text
        if not (matches(text[:50], r"^[-+]?[.\d]+(?:[eE][-+]?\d+)?$") | among(text[:50], ["", *MISSING_NUMBERS])).all():
            return None
        for _ in range(2):
            for kind in (pa.int64(), pa.float64()):
                try:
                    # Arrow is slow to fail, so try a few cells first.
                    pc.cast(text[:50], kind)
                    cast = pc.cast(text, kind)
                except pa.ArrowInvalid:
                    continue
                numbers = np.array(cast)
                # Identifiers, infinities and hexadecimal need a closer look.
                if cast.null_count == len(cast) or (numbers >= _LARGEST).any() or (numbers <= -_LARGEST).any():
                    return None
                if kind == pa.int64() and matches(text.filter(pc.starts_with(text, "0")).unique(), "^0.").any():
                    return None
                return numbers
            absent = pa.array(["", *MISSING_NUMBERS])
            text = pc.if_else(pc.is_in(text, absent), pa.scalar(None, text.type), text)
        return None

    def _coded(self) -> tuple[Any, Callable[[], Any]]:
        """The distinct values as they are written, and a function that gives each row's position among them."""
        text = self.text.combine_chunks() if isinstance(self.text, pa.ChunkedArray) else self.text
        coded = text.dictionary_encode()
        return coded.dictionary, lambda: coded.indices

    @computed_once
    def distinct(self) -> Distinct:
        written, positions = self._coded()
        values, merged = normalized(written, "NFC"), None
        if not values.equals(written):
            tidied = values.dictionary_encode()
            values, merged = tidied.dictionary, np.asarray(tidied.indices)

        def codes() -> np.ndarray:
            found = np.asarray(positions())
            return found if merged is None else merged[found]

        if self.stored is None:
            return Distinct(values, np.zeros(len(values), dtype=bool), codes, self.weights)
        pairs = pa.array(2 * codes().astype(np.int64) + self.stored).dictionary_encode()
        keys = np.asarray(pairs.dictionary)
        return Distinct(values.take(keys // 2), keys % 2 == 1, partial(np.asarray, pairs.indices), self.weights)

    @computed_once
    def blank(self) -> np.ndarray:
        """For each row, whether its cell is empty."""
        if self.plain is not None:
            gaps = np.isnan(self.plain)
            return flags(pc.equal(self.text, "")) if gaps.any() else gaps
        empty = flags(pc.equal(self.distinct.values, ""))
        return empty[self.distinct.codes] if empty.any() else np.zeros(len(self.rows), dtype=bool)

    def marked(self, listed: Collection[str]) -> Any:
        """Which plain numbers are missing because their cell has a listed mark, such as NA or "". False is for none."""
        marks = {"", *MISSING_NUMBERS}.intersection(listed)
        if not marks or self.plain is None or not np.isnan(self.plain).any():
            return np.False_
        return among(self.text, marks)

    def first(self, chosen: np.ndarray) -> tuple[str, int]:
        """The first cell whose distinct value is chosen: its text and its row."""
        position = int(np.argmax(chosen[self.distinct.codes]))
        return self.at(position), int(self.rows[position])

    def cite(self, chosen: np.ndarray) -> str:
        """That cell for a message: '"abc" in row 7'."""
        value, row = self.first(chosen)
        return f"{quoted(value)} in row {row}"
