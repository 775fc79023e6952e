"""Lines of plain fields, split and converted in one pass by the compiled scanner.

Arrow's parser copies each field before it converts it, and is slower for it. It reads whatever the scanner does
not, and everything where the package was installed without a C compiler. Both give the same values.
"""

from typing import Any

import numpy as np
import pyarrow as pa

try:
    from kobwidgets.data.readers._scanner import scan
except ImportError:
    scan = None  # type: ignore[assignment]


def is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def split(block: Any, lines: int, separator: str, kinds: list[Any], gap: str, places: list[Any]) -> list[Any] | None:
    """The columns, or None if the block needs a full parser. Numbers are written to `places`, one array for each.

    Text comes in Arrow's arrays, and numbers in NumPy's: integers, or else floats with NaN for each `gap`.
    """
    if scan is None:
        return None
    letters = "".join("i" if pa.types.is_integer(kind) else "f" if is_numeric(kind) else "t" for kind in kinds)
    offsets = {at: np.zeros(lines + 1, np.int64) for at, letter in enumerate(letters) if letter == "t"}
    slots = [offsets[at][1:] if at in offsets else place for at, place in enumerate(places)]
    if (results := scan(block, lines, separator, gap, letters, slots)) is None:
        return None
    if any(b'"' in results[at] for at in offsets):
        return None
    columns = []
    for at, result in enumerate(results):
        if at in offsets:
            text = pa.LargeStringArray.from_buffers(lines, pa.py_buffer(offsets[at]), pa.py_buffer(result))
            columns.append(pa.chunked_array([text.cast(kinds[at])]))
        else:
            columns.append(slots[at].view(np.int64) if letters[at] == "i" and not result else slots[at])
    return columns
