"""Lines of short, plain fields, such as a survey's codes, split with NumPy.

Arrow's parser goes field by field, and with fields of a few bytes it spends most of its time on getting to the next.
Here each step covers a whole column. Anything but the plainest text raises NotPlain, and is left to that parser.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from kobwidgets.data.values.text import are_ordinary

# With fewer lines or longer fields than these, Arrow's parser is the quicker one.
_FEW_LINES = 30_000
_LONG_FIELD = 6
# The search for separators goes through this many bytes at a time, which stay in the core's own cache.
_RUN = 1 << 19
_LINE_END = re.compile(rb"\n")


class NotPlain(Exception):
    """The block needs a full parser."""


def is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def suits(size: int, lines: int, width: int) -> bool:
    """Whether splitting pays for a block of that many bytes."""
    return lines >= _FEW_LINES and size <= _LONG_FIELD * lines * width


def split(block: Any, lines: int, separator: str, kinds: list[Any], gap: str) -> Iterator[tuple[int, Any]]:
    """The columns and their positions: text in Arrow's arrays, and numbers in NumPy's with NaN for each `gap`.

    They come one at a time, so that each can use the last one's memory. If NotPlain follows, none of them holds.
    """
    signs = np.frombuffer(block, np.uint8)
    edges, quotes = _edges(block, lines, separator, len(kinds))
    # Quotation marks are mostly around text, or around the gaps among amounts.
    for at in sorted(range(len(kinds)), key=lambda at: (is_numeric(kinds[at]), pa.types.is_integer(kinds[at]))):
        fields = _Fields(signs, edges[at] + 1, edges[at + 1])
        quotes -= 2 * fields.unquote() if quotes else 0
        yield at, fields.read(kinds[at], gap)
    if quotes:
        raise NotPlain


def _edges(block: Any, lines: int, separator: str, width: int) -> tuple[np.ndarray, int]:
    """The places of the signs between which the fields lie, with a column for each line, and the number of quotes."""
    edges, quotes, start, line = np.empty((width + 1, lines), np.int32), 0, 0, 0
    while start < len(block):
        stop = line_end(block, start + _RUN)
        run = np.frombuffer(block[start:stop], np.uint8)
        quotes += int(np.count_nonzero(run == ord('"')))
        is_edge = run == ord("\n")
        count = int(np.count_nonzero(is_edge))
        is_edge |= run == ord(separator)
        found = np.flatnonzero(is_edge)
        if run[-1] != ord("\n") or len(found) != count * width:
            raise NotPlain
        ends, mine = found[width - 1 :: width], edges[:, line : line + count]
        if (run[ends] != ord("\n")).any():
            raise NotPlain
        mine[0, 0], mine[0, 1:], mine[1:] = -1, ends[:-1], found.reshape(count, width).T
        mine[-1] -= run[ends - 1] == ord("\r")
        mine += start
        start, line = stop, line + count
    return edges, quotes


def line_end(text: Any, place: int) -> int:
    """Where the line ends that holds the byte at that place."""
    found = _LINE_END.search(text, place)
    return found.end() if found else len(text)


class _Fields:
    """One column's fields, as places among a block's bytes."""

    def __init__(self, signs: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
        self.signs, self.starts, self.lengths = signs, starts, ends - starts

    def read(self, kind: Any, gap: str) -> Any:
        if not is_numeric(kind):
            return self._text(kind)
        return self._integers(gap) if pa.types.is_integer(kind) else self._floats(gap)

    def _signs_at(self, places: np.ndarray, offset: int = 0) -> np.ndarray:
        """Past the end of the block, they are its last line end."""
        return self.signs[offset:].take(places, mode="clip")

    def unquote(self) -> int:
        """Take off the quotation marks that enclose whole fields, and count those fields."""
        quoted = (self._signs_at(self.starts) == ord('"')) & (self.lengths > 1)
        quoted &= self._signs_at(self.starts + self.lengths - 1) == ord('"')
        self.starts += quoted
        self.lengths -= 2 * quoted.view(np.int8)
        return int(np.count_nonzero(quoted))

    def _gaps(self, gap: str) -> np.ndarray:
        """The lines whose field is that text."""
        found = np.flatnonzero(self.lengths == len(gap))
        for offset, sign in enumerate(gap.encode()):
            found = found[self._signs_at(self.starts[found], offset) == sign]
        return found

    def _integers(self, gap: str) -> np.ndarray:
        """Of digits without a leading zero, after an optional minus sign."""
        starts, lengths = self.starts.astype(np.intp), self.lengths
        if (longest := int(lengths.max())) > 15:
            raise NotPlain
        lengths, first = lengths.astype(np.uint8), self._signs_at(starts)
        if (negative := (first == ord("-")) & (lengths > 0)).any():
            starts += negative
            lengths -= negative
            first = self._signs_at(starts)
        digits = first - ord("0")
        odd = (digits > 9) | (lengths == 0) | ((digits == 0) & (lengths > 1))
        numbers = digits.astype(np.int32 if longest < 10 else np.int64)
        for offset in range(1, longest):
            goes_on = (lengths > offset).view(np.uint8)
            digits = (self._signs_at(starts, offset) - ord("0")) * goes_on
            odd |= digits > 9
            numbers *= 9 * goes_on + 1
            numbers += digits
        if negative.any():
            numbers *= 1 - 2 * negative.view(np.int8)
        if not odd.any():
            return numbers
        # No mark for a missing number is itself a number.
        if len(gaps := self._gaps(gap)) != np.count_nonzero(odd):
            raise NotPlain
        floats = numbers.astype(float)
        floats[gaps] = np.nan
        return floats

    def _in_place(self, kind: Any, valid: Any = None) -> Any:
        """An Arrow array of the block's own bytes. Its even entries are the fields, and the odd ones lie between."""
        offsets = np.empty(2 * len(self.starts), np.int64 if kind == pa.large_string() else np.int32)
        offsets[::2], offsets[1::2] = self.starts, self.starts + self.lengths
        return pa.Array.from_buffers(kind, len(offsets) - 1, [valid, pa.py_buffer(offsets), pa.py_buffer(self.signs)])

    def _floats(self, gap: str) -> np.ndarray:
        """Arrow converts these, with the routine that its parser uses."""
        gaps, valid = self._gaps(gap), np.zeros(2 * len(self.starts), bool)
        valid[::2], valid[2 * gaps] = True, False
        try:
            cast = self._in_place(pa.string(), pa.py_buffer(np.packbits(valid, bitorder="little"))).cast(pa.float64())
        except pa.ArrowInvalid:
            raise NotPlain from None
        numbers = np.frombuffer(cast.buffers()[1], float, len(cast))[::2].copy()
        numbers[gaps] = np.nan
        if not are_ordinary(numbers, len(gaps)):
            raise NotPlain
        return numbers

    def _text(self, kind: Any) -> Any:
        return pa.chunked_array([self._in_place(kind).take(np.arange(0, 2 * len(self.starts), 2, dtype=np.int32))])
