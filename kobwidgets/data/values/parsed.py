"""Columns of a large text file whose kind is already known, and which can therefore skip some of the usual work."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kobwidgets.data.values.text import MISSING, TextColumn, among, computed_once, flags, normalized


def _to_pandas(text: Any, absent: np.ndarray) -> Any:
    """A pandas column that shares the bytes of the chunks."""
    chunks, start = [], 0
    for chunk in text.cast(pa.large_string()).chunks:
        mine, start = absent[start : start + len(chunk)], start + len(chunk)
        if mine.any():
            valid = pa.py_buffer(np.packbits(np.r_[np.zeros(chunk.offset, bool), ~mine], bitorder="little"))
            chunk = pa.Array.from_buffers(chunk.type, len(chunk), [valid, *chunk.buffers()[1:]], offset=chunk.offset)
        chunks.append(chunk)
    return pa.chunked_array(chunks, pa.large_string()).to_pandas()


@dataclass(frozen=True, kw_only=True)
class WordColumn(TextColumn):
    """A column of few distinct `words`. Most such columns are taken over as they are, and never need their codes."""

    words: Any

    @computed_once
    def plain(self) -> None:
        return None

    def where(self, keep: np.ndarray) -> TextColumn:
        return TextColumn(self.name, self.text.cast(pa.string()), self.rows).where(keep)

    def _coded(self) -> tuple[Any, Callable[[], Any]]:
        return self.words.cast(pa.string()), partial(pc.index_in, self.text, self.words)

    @computed_once
    def blank(self) -> np.ndarray:
        return self._rows_with(among(normalized(self.words.cast(pa.string()), "NFC"), [""]))

    def _rows_with(self, chosen: np.ndarray) -> np.ndarray:
        """For each row, whether its word is chosen."""
        words = pc.filter(self.words, chosen)
        if not len(words):
            return np.zeros(len(self.rows), dtype=bool)
        return flags(pc.equal(self.text, words[0]) if len(words) == 1 else pc.is_in(self.text, words))

    def prepare(self) -> None:
        _ = self.distinct, self.blank, self._as_written

    @computed_once
    def _as_written(self) -> tuple[np.ndarray, Any]:
        """Which words are present by the usual rule, and the column with the others missing."""
        words = self.words.cast(pa.string())
        marks = among(words, MISSING)
        return ~marks & ~among(words, [""]), _to_pandas(self.text, self.blank | self._rows_with(marks))

    def as_text(self, values: Any, present: np.ndarray) -> Any:
        usual, column = self._as_written
        is_unchanged = values.equals(self.words.cast(pa.string())) and values.equals(self.distinct.values)
        return column if is_unchanged and (present == usual).all() else super().as_text(values, present)


@dataclass(frozen=True, kw_only=True)
class FreeText(TextColumn):
    """Tidied names or identifiers, thousands of different ones, with no number, date, total or variant among them."""

    #: Those of its values that stand for a missing one, "" included.
    absent: list[str]

    @computed_once
    def plain(self) -> None:
        return None

    def where(self, keep: np.ndarray) -> TextColumn:
        rest = replace(self, text=pc.filter(self.text, keep), rows=self.rows[keep])
        # A small part of the column may be of another kind than the whole.
        if len(self.rows) - len(rest.rows) > 100:
            return TextColumn(self.name, rest.text, rest.rows)
        return replace(rest, absent=list(filter(rest.holds, self.absent)))

    def holds(self, value: str) -> bool:
        return bool(pc.any(pc.equal(self.text, value)).as_py())

    @computed_once
    def blank(self) -> np.ndarray:
        return flags(pc.equal(self.text, "")) if "" in self.absent else np.zeros(len(self.rows), dtype=bool)

    def as_written(self) -> Any:
        """The pandas column."""
        marked = (flags(pc.equal(self.text, mark)) for mark in self.absent if mark)
        return _to_pandas(self.text, reduce(np.logical_or, marked, self.blank))


def needs_checks(cells: TextColumn) -> bool:
    """Whether the column may hold numbers, dates or totals."""
    return not isinstance(cells, FreeText)


@dataclass(frozen=True, kw_only=True)
class NumberColumn(TextColumn):
    """A column that the CSV parser already made numbers of: integers, or floats whose first cells prove the point.

    In place of text, it has those numbers. They are NaN where the file has the text `gap`.
    """

    gap: str
    has_gaps: bool
    is_whole: bool

    def where(self, keep: np.ndarray) -> TextColumn:
        numbers = self.text[keep]
        return replace(self, text=numbers, rows=self.rows[keep], has_gaps=bool(np.isnan(numbers).any()))

    def at(self, position: int) -> str:
        number = self.text[position]
        return self.gap if np.isnan(number) else repr(int(number) if self.is_whole else float(number))

    @computed_once
    def plain(self) -> np.ndarray:
        return self.text.astype(np.int64, copy=False) if self.is_whole and not self.has_gaps else self.text

    def _coded(self) -> tuple[Any, Callable[[], Any]]:
        numbers = pa.array(self.text, from_pandas=True).cast(pa.int64() if self.is_whole else pa.float64())
        return TextColumn(self.name, pc.fill_null(numbers.cast(pa.string()), self.gap), self.rows)._coded()

    @computed_once
    def blank(self) -> np.ndarray:
        return np.isnan(self.text) if self.has_gaps and not self.gap else np.zeros(len(self.rows), dtype=bool)

    def marked(self, listed: Collection[str]) -> Any:
        return np.isnan(self.text) if self.has_gaps and self.gap in listed else np.False_
