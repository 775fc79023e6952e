"""The columns and values that the options list, found in the file."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kobwidgets.data.names import find_column
from kobwidgets.data.notes import ReadingLog
from kobwidgets.data.options import OPTIONS, ReadOptions
from kobwidgets.data.values.text import tidy
from kobwidgets.errors import KobError
from kobwidgets.messages import Keyword, counted, say

_MEANINGS = {"missing": np.nan, "zero": 0}


def resolve(settings: ReadOptions, names: Sequence[str]) -> ReadOptions:
    """The settings with each column that they name spelled as the file spells it."""
    changes: dict[str, Any] = {}
    for option, value in settings.given().items():
        try:
            if OPTIONS[option].kind == "columns":
                changes[option] = [find_column(names, name) for name in value]
            elif isinstance(value, dict):
                changes[option] = {find_column(names, name): list(map(tidy, items)) for name, items in value.items()}
            elif OPTIONS[option].kind == "values":
                changes[option] = list(map(tidy, value))
        except KobError as error:
            cause = say("In the option {option}: {cause}", option=Keyword(option), cause=error.cause)
            raise KobError(cause, advice=error.advice) from None
    return replace(settings, **changes)


def wanted_columns(settings: ReadOptions, names: Sequence[str]) -> list[str]:
    """Those of a file's columns that must be read, in its order."""
    chosen = resolve(settings, names).columns
    return [name for name in names if not chosen or name in chosen]


def blank_codes(numbers: Any, name: str, settings: ReadOptions, notes: ReadingLog) -> Any:
    """Numbers with the user's codes for missing and for zero replaced. They match by value: -99 is -99.0."""
    for option in _MEANINGS:
        numbers = with_codes(numbers, option, name, settings, notes)
    return numbers


def with_codes(
    numbers: Any, option: str, name: str, settings: ReadOptions, notes: ReadingLog, marked: Any = False
) -> Any:
    """The same for one of the two options. The `marked` cells hold a mark that it lists, such as NA."""
    found = marked
    if len(codes := np.array(list(_floats(settings.values(option, name))))):
        found = found | np.isin(numbers, codes.astype(numbers.dtype) if numbers.dtype.kind == "f" else codes)
    if not np.any(found):
        return numbers
    note_listed(name, option, found.sum(), notes)
    return np.where(found, _MEANINGS[option], numbers)


def _floats(texts: Iterable[str]) -> Iterable[float]:
    for text in texts:
        try:
            yield float(text)
        except ValueError:
            continue


def note_listed(name: str, option: str, count: int, notes: ReadingLog) -> None:
    notes.about(name, f"{counted(count, 'cell')} became {option} on request.")
