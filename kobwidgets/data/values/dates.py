"""Dates written as text. Left as text, they would sort wrongly as the time of a decomposition."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from kobwidgets.data.notes import ReadingLog
from kobwidgets.data.values.text import TextColumn, matches
from kobwidgets.errors import KobError
from kobwidgets.messages import Message, Setting, say

_CLOCK = r"(?:[ T]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR_FIRST = rf"^\d{{4}}[-/.]\d\d?[-/.]\d\d?{_CLOCK}$"
_NAMED = rf"^(?:\d\d?[- ]?{_MONTH}[- ]?|{_MONTH} \d\d?,? |{_MONTH}[- ])\d{{4}}{_CLOCK}$|^\d\d?-{_MONTH}-\d\d$"
# With points or dashes, short parts are more often version numbers or codes.
_YEAR_LAST = rf"^(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d){_CLOCK}$"
DATE = f"{_YEAR_LAST}|{_YEAR_FIRST}|{_NAMED}"
_ORDERS = {"dmy": "day", "mdy": "month"}


def _leading(values: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first two numbers of each date that ends in its year, and 0 for other values."""
    dates = pc.if_else(matches(values, _YEAR_LAST), values, "0/0")
    first, second = pc.extract_regex(dates, r"^(?P<first>\d+)\D(?P<second>\d+)").flatten()
    return np.array(pc.cast(first, "int64")), np.array(pc.cast(second, "int64"))


def orders_shown(cells: TextColumn) -> set[str]:
    """The orders of day and month that some value of a column proves."""
    first, second = _leading(cells.distinct.values)
    shown = {
        "dmy": (first > 12) & (first <= 31) & (second <= 12),
        "mdy": (second > 12) & (second <= 31) & (first <= 12),
    }
    return {order for order, proof in shown.items() if proof.any()}


def to_dates(
    cells: TextColumn, present: np.ndarray, order: str | None, elsewhere: Callable[[], set[str]], notes: ReadingLog
) -> Any | None:
    """The column as dates, or None if it holds something else. `elsewhere` gives the other columns' orders."""
    values = cells.distinct.values
    dated = matches(values, DATE) & present
    if not dated.any() or 2 * cells.distinct.counts[dated].sum() <= cells.distinct.counts[present].sum():
        return None
    if (present & ~dated).any():
        notes.about(cells.name, f"{cells.cite(present & ~dated)} is not a date, so the column was read as text.")
        return None
    year_last, (first, second) = matches(values, _YEAR_LAST) & present, _leading(values)
    inferred = order is None and (year_last & (first != second)).any()
    if inferred:
        shown = orders_shown(cells) or elsewhere()
        if len(shown) != 1:
            raise _unsettled(cells, year_last & (first != second), first, second)
        (order,) = shown
    # Put the year first ourselves: pandas takes dayfirst as a hint, and swaps where it does not fit.
    short = matches(values, r"^\d+\D\w+\D\d\d(?:[ T]|$)") & ~matches(values, r"^\d{4}") & dated
    for pattern, century in ((r"69|[7-9]\d", "19"), (r"\d\d", "20")):
        values = pc.replace_substring_regex(values, rf"^(\d\d?[-/.]\w+[-/.])({pattern})([ T]|$)", rf"\1{century}\2\3")
    swap = r"\3-\1-\2" if order == "mdy" else r"\3-\2-\1"
    values = pc.replace_substring_regex(values, r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})", swap)
    text = pd.Series(values.to_pandas()).where(dated)
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if (rest := dates.isna().to_numpy() & dated).any():
        dates = dates.astype("datetime64[us]")
        dates[rest] = pd.to_datetime(text[rest], format="mixed", errors="coerce").astype("datetime64[us]")
    swapped = year_last & ((first if order == "mdy" else second) > 12)
    if (invalid := (dates.isna().to_numpy() & dated) | swapped).any():
        if swapped.any():
            raise KobError(
                Message(cells.has(swapped), f", which is no date with the {_ORDERS[order or 'dmy']} first."),
                advice=say("Change {@date_order}, or use {text}.", text=Setting("text", [cells.name])),
            )
        notes.about(cells.name, f"{cells.cite(invalid)} is not a date, so the column was read as text.")
        return None
    if inferred:
        notes.about(cells.name, f"dates were read with the {_ORDERS[str(order)]} first.")
    if short.any():
        notes.about(cells.name, "two-digit years were read as 1969 to 2068.")
    return dates.take(cells.distinct.codes).reset_index(drop=True)


def _unsettled(cells: TextColumn, dates: np.ndarray, first: np.ndarray, second: np.ndarray) -> KobError:
    if len(orders_shown(cells)) == 2:
        return KobError(
            Message(
                cells.has(first > 12), f", with the day first, and {cells.cite(second > 12)}, with the month first."
            ),
            advice=say("Correct the file, or use {text}.", text=Setting("text", [cells.name])),
        )
    return KobError(
        Message(cells.has(dates), ", and nothing shows whether the day or the month comes first."),
        advice=say("Use {@date_order='dmy'} or {@date_order='mdy'}."),
    )
