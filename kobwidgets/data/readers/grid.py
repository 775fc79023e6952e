"""From the rows under a header, in a text file or a sheet, to a typed frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice

import numpy as np
import pandas as pd

from kobwidgets.data.notes import ReadingLog, quoted, row_list
from kobwidgets.data.options import ReadOptions
from kobwidgets.data.readers.header import name_columns
from kobwidgets.data.readers.totals import find_totals
from kobwidgets.data.values.columns import ColumnConverter
from kobwidgets.data.values.listed import resolve
from kobwidgets.data.values.numerals import is_number
from kobwidgets.data.values.text import TextColumn, among, tidy
from kobwidgets.errors import KobError
from kobwidgets.messages import Setting, counted, say


@dataclass(frozen=True)
class TextTable:
    """The cells under the header. Each column's name is as written, and may be empty or repeated."""

    header_row: int
    columns: list[TextColumn]
    #: By row number, how many fields a row of a text file had if it had too few.
    short: dict[int, int] = field(default_factory=dict)
    point_is_usual: bool = False


def to_frame(grid: TextTable, settings: ReadOptions, notes: ReadingLog) -> pd.DataFrame:
    """Drop what is not data, name the columns and type them."""
    columns = _data_rows(grid, settings, notes)
    written = {index: " ".join(tidy(cells.name).split()) for index, cells in enumerate(columns)}
    written = {index: name for index, name in written.items() if name or not columns[index].blank.all()}
    names = name_columns(written, grid.header_row, settings, notes)
    # A new TextColumn would parse its column again, so it is made only where the name changes.
    columns = [
        columns[index] if columns[index].name == name else replace(columns[index], name=name)
        for index, name in names.items()
    ]
    settings = resolve(settings, list(names.values()))
    _check_repeated_header(columns)
    if settings.totals != "keep" and (totals := find_totals(columns)):
        rows = columns[0].rows[list(totals)].tolist()
        if settings.totals is None:
            more = f" So it is with {row_list(rows[1:])}." if rows[1:] else ""
            raise KobError(
                f"Row {rows[0]} looks like a total of other rows: it has {next(iter(totals.values()))}.{more}",
                advice=say("Use {@totals='drop'} to leave such rows out, or {@totals='keep'} if they are data."),
            )
        notes.add(f"Left out as totals: {row_list(rows)}.")
        columns = _without(columns, np.isin(columns[0].rows, rows))
    chosen = [cells for cells in columns if settings.columns is None or cells.name in settings.columns]
    # A column whose name is repeated stays text, like any other that is ambiguous.
    settings = replace(settings, text=[*(settings.text or ()), *notes.unclear])
    return pd.DataFrame(ColumnConverter(columns, settings, notes, grid.point_is_usual).convert(chosen), copy=False)


def _check_repeated_header(columns: Sequence[TextColumn]) -> None:
    """Files that were pasted together have the names again, which would become a category of each text column."""
    texts = [cells for cells in columns if cells.plain is None and cells.holds(cells.name)]
    if len(texts) < 2 or 2 * len(texts) <= len(columns):
        return
    hits = sum(among(cells.distinct.values, [cells.name])[cells.distinct.codes].astype(int) for cells in texts)
    if rows := columns[0].rows[hits > len(columns) / 2].tolist():
        raise KobError(
            f"Row {rows[0]} repeats the column names.",
            advice=say("Use {skip} if one table goes on below.", skip=Setting("skip_rows", rows)),
        )


def _without(columns: Sequence[TextColumn], drop: np.ndarray) -> list[TextColumn]:
    if drop.all():
        raise KobError("The file has column names, but no rows of data under them.")
    return [cells.where(~drop) for cells in columns] if drop.any() else list(columns)


def _data_rows(grid: TextTable, settings: ReadOptions, notes: ReadingLog) -> list[TextColumn]:
    columns = _without(grid.columns, np.zeros(len(grid.columns[0].rows), dtype=bool))
    rows = columns[0].rows
    drop = np.zeros(len(rows), dtype=bool)
    if settings.skip_rows:
        drop = np.isin(rows, settings.skip_rows)
        if settings.skip_rows[-1] > rows[-1]:
            raise KobError(
                say(
                    "{@skip_rows} lists row {row}, but the last row is {last}.",
                    row=settings.skip_rows[-1],
                    last=rows[-1],
                )
            )
        notes.add(f"Left out on request: {row_list(settings.skip_rows)}.")
    if all(cells.blank.any() for cells in columns):
        drop |= reduce(np.logical_and, (cells.blank for cells in columns))
    drop[_footer(columns, drop, notes)] = True

    if grid.short and (short := np.isin(rows, list(grid.short)) & ~drop).any():
        position = int(np.argmax(short))
        row, listed = int(rows[position]), row_list(rows[short].tolist())
        if settings.short_rows is None:
            last = columns[grid.short[row] - 1]
            raise KobError(
                f"Row {row} has {counted(grid.short[row], 'field')}, too few: it ends with {quoted(last.at(position))}"
                f" in column {quoted(last.name)}. The file may be cut short or damaged.",
                advice=say(
                    "Use {@short_rows='pad'} if such rows only lack their last values, "
                    "or {@short_rows='drop'} to leave them out."
                ),
            )
        drop |= short & (settings.short_rows == "drop")
        action = "Left out" if settings.short_rows == "drop" else "Filled up with missing values"
        notes.add(f"{action} for having too few fields: {listed}.")
    return _without(columns, drop)


def _footer(columns: Sequence[TextColumn], drop: np.ndarray, notes: ReadingLog) -> list[int]:
    """The last rows, if each is only a remark in the table's first column, such as its source."""
    named = [cells for cells in columns if cells.name.strip()]
    footer: list[int] = []
    if len(named) < 2:
        return footer

    def filled(position: int) -> int:
        return sum(not cells.blank[position] for cells in columns)

    after_first = range(len(drop) - 1, int(drop.argmin()), -1)
    for position in islice((at for at in after_first if not drop[at]), 20):
        text = named[0].at(position)
        if filled(position) != 1 or not text or is_number(text):
            break
        # A category or a name whose other values are missing is still a row of data.
        distinct = named[0].distinct
        remark = " " in text or not text[0].isalnum() or filled(position - 1) == 0
        if distinct.counts[distinct.codes[position]] > 1 or not remark or len(text) < 3 or text == "#N/A":
            break
        footer.insert(0, position)
    if footer:
        rows = row_list(named[0].rows[footer].tolist())
        notes.add(f"Skipped as remarks below the table: {rows}, starting {quoted(named[0].at(footer[0]))}.")
    return footer
