"""Delimited text cut into blocks of whole lines, each of which goes from bytes to finished columns on one core.

Memory is slower than the parser. So the lines are counted first, and a block's numbers are written to their final
place while they are still in the processor's cache.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate, compress, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from kobwidgets.data.readers import fields
from kobwidgets.data.readers.fields import is_numeric
from kobwidgets.data.readers.screening import as_free_text
from kobwidgets.data.values.parsed import NumberColumn, WordColumn
from kobwidgets.data.values.text import TextColumn, are_ordinary, matches, signs_of

#: The type of a column of few distinct words. It is the one in which pandas holds text.
WORDS = pa.large_string()
# A block of this many bytes stays in the cache, and is long enough that threads seldom wait for each other.
_BLOCK = 1 << 22
_BLOCK_PER_COLUMN = 20_000
_RUN = 1 << 21
_LINE_END = re.compile(rb"\n")


class Irregular(Exception):
    """The text holds something that needs a closer look."""


class UnusualNumbers(Exception):
    """The columns whose positions are the arguments must be read as text."""


class Blocks:
    def __init__(self, body: Any, separator: str, width: int) -> None:
        size, cuts = max(_BLOCK, _BLOCK_PER_COLUMN * width), [0]
        while left := len(body) - cuts[-1]:
            # The last blocks are shorter, so that no core waits long for another.
            cuts.append(_line_end(body, cuts[-1] + min(size, max(left // (pa.cpu_count() + 1), size // 3))))
        self.blocks = [body[start:stop] for start, stop in pairwise(cuts)]
        self.separator, lines = separator, self._map(_count_lines, self.blocks)
        self.spans = [slice(*ends) for ends in pairwise(accumulate(lines, initial=0))]

    def columns(
        self, parse: Callable[[Any], Any], header: list[str], kinds: list[Any], gap: str, first_row: int
    ) -> list[TextColumn]:
        """`parse` makes a table of those kinds from a block, with null for a number that is written as `gap`."""
        rows = np.arange(first_row, first_row + self.spans[-1].stop)
        parts = [_Numbers(kind, self.spans, gap) if is_numeric(kind) else _Text(kind, self.spans) for kind in kinds]

        def fill(at: int) -> None:
            block, lines = self.blocks[at], self.spans[at].stop - self.spans[at].start
            places = [part.place(at) for part in parts]
            cells = fields.split(block, lines, self.separator, kinds, gap, places)
            for part, column in zip(parts, cells or self._parsed(block, lines, kinds, parse), strict=True):
                part.put(at, column)

        def finish(position: int) -> TextColumn:
            column = free[position] or parts[position].column(header[position], rows)
            column.prepare()
            return column

        self._map(fill, range(len(self.blocks)))
        # Screening one column of names takes all cores, so it comes before the columns are finished side by side.
        free = [
            as_free_text(name, part.text, rows, self._map) if isinstance(part, _Text) else None
            for name, part in zip(header, parts, strict=True)
        ]
        return self._map(finish, range(len(parts)))

    def _parsed(self, block: Any, lines: int, kinds: list[Any], parse: Callable[[Any], Any]) -> list[Any]:
        integers = [position for position, kind in enumerate(kinds) if pa.types.is_integer(kind)]
        if integers and _has_leading_zeros(block, self.separator):
            raise UnusualNumbers(*integers)
        table = parse(block)
        if table.num_rows != lines:
            raise Irregular
        return [_numbers(cells, at) if is_numeric(cells.type) else cells for at, cells in enumerate(table.columns)]

    def _map(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if len(self.blocks) > 1 and pa.cpu_count() > 1:
            # Python in a browser cannot start a thread.
            with suppress(RuntimeError), ThreadPoolExecutor(pa.cpu_count()) as pool:
                return list(pool.map(work, items))
        return list(map(work, items))


def _line_end(text: Any, place: int) -> int:
    """Where the line ends that holds the byte at that place."""
    found = _LINE_END.search(text, place)
    return found.end() if found else len(text)


def _count_lines(block: Any) -> int:
    return sum(int(np.count_nonzero(run == ord("\n"))) for run in _runs(block)) + (block[-1] != ord("\n"))


def _runs(block: Any, overlap: int = 0) -> Iterator[np.ndarray]:
    signs = np.frombuffer(block, np.uint8)
    return (signs[start : start + _RUN + overlap] for start in range(0, len(signs), _RUN))


def _has_leading_zeros(block: Any, separator: str) -> bool:
    """Whether some field may start as 007 or 0x1F do, which Arrow would take for plain integers."""
    for run in _runs(block, overlap=2):
        # Line ends, spaces, quotation marks and the comma all come before the minus sign in ASCII.
        found = run[:-2] < ord("-")
        if separator > "-":
            found |= run[:-2] == ord(separator)
        found &= run[1:-1] == ord("0")
        found &= run[2:] >= ord("0")
        if found.any() and (run[2:][found] != ord(separator)).any():
            return True
    return bool(re.match(rb"0[0-9xX]", block))


def _numbers(cells: Any, position: int) -> np.ndarray:
    """With NaN for the gaps alone."""
    numbers = cells.to_numpy()
    if cells.type != pa.int32() and not are_ordinary(numbers, cells.null_count):
        raise UnusualNumbers(position)
    return numbers


class _Numbers:
    """A column of numbers that is being filled. Integers become floats if any of them is missing."""

    def __init__(self, kind: Any, spans: list[slice], gap: str) -> None:
        self.kind, self.spans, self.gap = kind, spans, gap
        self.floats = np.frombuffer(pa.allocate_buffer(8 * spans[-1].stop), np.float64)
        self.integers = self.floats.view(np.int64)
        self.holds_integers, self.has_gaps = [False] * len(spans), [False] * len(spans)

    def place(self, at: int) -> np.ndarray:
        return self.floats[self.spans[at]]

    def put(self, at: int, numbers: np.ndarray) -> None:
        """This replaces whatever was put there before."""
        self.holds_integers[at] = are_integers = numbers.dtype.kind == "i"
        self.has_gaps[at] = not are_integers and bool(np.isnan(numbers).any())
        (self.integers if are_integers else self.floats)[self.spans[at]] = numbers

    def column(self, name: str, rows: np.ndarray) -> TextColumn:
        is_whole, has_gaps = pa.types.is_integer(self.kind), any(self.has_gaps)
        for span in compress(self.spans, self.holds_integers) if has_gaps else ():
            self.floats[span] = self.integers[span].astype(float)
        numbers = self.integers if is_whole and not has_gaps else self.floats
        return NumberColumn(name, numbers, rows, gap=self.gap, has_gaps=has_gaps, is_whole=is_whole)


class _Text:
    """A column of text that is being filled."""

    def __init__(self, kind: Any, spans: list[slice]) -> None:
        self.kind = kind
        self.pieces: list[Any] = [None] * len(spans)
        self.words: list[Any] = [None] * len(spans)

    def place(self, at: int) -> None:
        return None

    def put(self, at: int, cells: Any) -> None:
        self.pieces[at] = cells
        if self.kind == WORDS:
            self.words[at] = cells.unique()
        if not all(map(_is_plain_text, [self.words[at]] if self.kind == WORDS else cells.chunks)):
            raise Irregular

    @property
    def text(self) -> Any:
        return pa.chunked_array([chunk for piece in self.pieces for chunk in piece.chunks], self.kind)

    def column(self, name: str, rows: np.ndarray) -> TextColumn:
        if self.kind != WORDS:
            return TextColumn(name, self.text, rows)
        return WordColumn(name, self.text, rows, words=pa.chunked_array(self.words).unique())


def _is_plain_text(text: Any) -> bool:
    """Whether all values are UTF-8, with no misplaced quote and no line end that an open one may have swallowed."""
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    signs = signs_of(text)
    is_suspect = len(signs) and (signs.min() < ord(" ") or (signs == ord('"')).any())
    return not is_suspect or not matches(text, r'[\x00\r\n]|^ +"').any()
