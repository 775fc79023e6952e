"""Rows that sum up other rows. Read as one more person, such a row would move every mean."""

from collections.abc import Iterator, Sequence

import numpy as np

from kobwidgets.data.notes import quoted
from kobwidgets.data.values.numerals import Numerals, is_number
from kobwidgets.data.values.parsed import needs_checks
from kobwidgets.data.values.text import TextColumn, matches

_TOTAL = r"(?:grand |sub-? ?)?totals?|totale|totaal|totalt|(?:ins)?gesamt|(?:gesamt|zwischen)?summe|gesamtergebnis"
_SURE = rf"(?i)^(?:{_TOTAL}|итого|合计|合計)[:.]?$"
# These are also ratings, departments and remarks, so they need more evidence.
_LIKELY = rf"(?i)^(?:{_TOTAL})\b|^(?:sum|mean|average|avg|median|all|overall|count|mittelwert|moyenne)[:.]?$"
# These count only beside one of the above, in a block of summary statistics.
_STATISTIC = r"(?i)^(?:min(?:imum)?|max(?:imum)?|n|obs|s\.?d|st(?:d|andard)?\.? ?(?:dev(?:iation)?)?|variance)[:.]?$"
_LAST_ROWS = 12
_SUBTOTAL = r"(?i)\S (?:sub)?total$"
TOTAL_LABEL = f"{_SURE}|{_LIKELY}|{_SUBTOTAL}"


def find_totals(columns: Sequence[TextColumn]) -> dict[int, str]:
    """The positions of the rows that look like totals, each with the evidence for a message."""
    found: dict[int, str] = {}
    for position, cells in [*_labelled(columns), *_summed(columns)]:
        if position not in found:
            found[position] = f"{quoted(cells.at(position))} in column {quoted(cells.name)}"
    return dict(sorted(found.items()))


def _labelled(columns: Sequence[TextColumn]) -> Iterator[tuple[int, TextColumn]]:
    texts = [cells for cells in columns if cells.plain is None]
    for cells in filter(needs_checks, texts):
        distinct = cells.distinct
        if not (suspect := matches(distinct.values, TOTAL_LABEL)).any():
            continue
        if (suspect & (distinct.counts == 1)).any():
            suspect |= matches(distinct.values, _STATISTIC)
        sure, subtotal = matches(distinct.values, _SURE), matches(distinct.values, _SUBTOTAL)
        for position in np.flatnonzero((sure | (suspect & (distinct.counts == 1)))[distinct.codes]).tolist():
            code = distinct.codes[position]
            if sure[code]:
                yield position, cells
            elif subtotal[code] or position >= len(cells.rows) - _LAST_ROWS:
                others = (other.at(position) for other in texts if other is not cells)
                if all(not text or is_number(text) for text in others):
                    yield position, cells


def _summed(columns: Sequence[TextColumn]) -> Iterator[tuple[int, TextColumn]]:
    """The first or last row, if it holds the sum of the others and is not otherwise an ordinary row."""
    size = len(columns[0].rows)
    for position in (0, size - 1) if size > 3 else ():
        numeric = [cells for cells in columns if is_number(cells.at(position))]
        sums = [cells for cells in numeric if _is_sum(cells, position)]
        if not sums:
            continue
        gaps = any(cells.blank[position] and cells.blank.sum() == 1 for cells in columns)
        # In a long table no honest value equals the sum of all the others; in a short one, 1 + 2 + 3 is 6.
        if gaps or len(sums) == len(numeric) > 1 or any(_is_sum(cells, position, terms=20) for cells in sums):
            yield position, sums[0]


def _is_sum(cells: TextColumn, position: int, terms: int = 3) -> bool:
    if cells.plain is not None:
        readings = [cells.plain]
    else:
        if not is_number(cells.at(1)) and not is_number(cells.at(2)):
            return False
        numerals = Numerals.of(cells)
        readings = [numerals.numbers(mark, valid)[cells.distinct.codes] for mark, valid in numerals.valid.items()]
    for numbers in readings:
        others = numbers[1:] if position == 0 else numbers[:-1]
        # Only the largest value can be a total, which spares the sum for nearly every column.
        if any((part >= numbers[position]).any() for part in (others[:1000], others)):
            continue
        is_sum = abs(np.nansum(others) - numbers[position]) <= 1e-3 * numbers[position]
        if is_sum and (others > 0).sum() >= terms and (others < 0).mean() <= 0.2:
            return True
    return False
