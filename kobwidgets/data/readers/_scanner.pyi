from typing import Any

def scan(block: Any, lines: int, separator: str, gap: str, kinds: str, slots: list[Any], /) -> list[Any] | None:
    """Fill each column's `slots`, an array with eight bytes for each line. A block that is not plain gives None.

    `lines` counts the line feeds, and a last line that has none. `kinds` has a letter for each column:

    - "f" gives floats with NaN for each `gap`, and the number of those gaps in the result.
    - "i" gives integers, or the same as "f" if there is a gap.
    - "t" gives the bytes of all fields in the result, and in each slot where its field ends among them. Quotation
      marks around a field are taken off, and any others are left in.
    """
