"""Decide what each column of text holds, and stop where a guess could give a wrong number."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from kobwidgets.data.notes import ReadingLog, named
from kobwidgets.data.options import ReadOptions
from kobwidgets.data.values.categories import missing_words, note_marks, to_words
from kobwidgets.data.values.dates import orders_shown, to_dates
from kobwidgets.data.values.listed import blank_codes, note_listed, with_codes
from kobwidgets.data.values.numerals import MARKS, WITH_UNIT, Numerals, shows_point
from kobwidgets.data.values.parsed import FreeText, NumberColumn, needs_checks
from kobwidgets.data.values.periods import YEAR_AND_PART, count_within_years
from kobwidgets.data.values.text import MISSING_NUMBERS, UNCALCULATED, TextColumn, among, matches
from kobwidgets.errors import KobError
from kobwidgets.messages import Message, Setting, counted, listing, say, sentences

_MAX_CODES = 100
_MARKED = 'marks such as "NA" and "." were read as missing.'
_EMPTY = "there are no values."


@dataclass
class ColumnConverter:
    """Converts a file's text columns. They are taken together because one may settle another's notation."""

    columns: Iterable[TextColumn]
    settings: ReadOptions
    notes: ReadingLog
    #: Whether a bare 1.234 is surely a little more than one, as in a file whose separator is the comma.
    point_is_usual: bool = False
    #: Whether a program chose to store the columns as text, so that codes such as 1 to 9 and X need no question.
    trusts_text: bool = False

    def convert(self, chosen: Iterable[TextColumn]) -> dict[str, Any]:
        """The chosen columns, typed. All ambiguous ones are reported at once, unless the options say otherwise."""
        converted, problems = {}, {}
        for cells in chosen:
            try:
                converted[cells.name] = self._convert(cells)
            except KobError as error:
                if self.settings.unclear == "keep":
                    self.notes.defer(cells.name, error)
                    converted[cells.name] = cells.as_text(cells.distinct.values, ~among(cells.distinct.values, [""]))
                else:
                    problems[cells.name] = error
        if problems and self.settings.unclear is None:
            lines = [error.message for error in list(problems.values())[:3]]
            if rest := list(problems)[3:]:
                lines.append(say("Also ambiguous: {columns}.", columns=listing(map(named, rest))))
            lines.append(say("To read the file without the columns that are ambiguous, use {@unclear='drop'}."))
            first = next(iter(problems.values()))
            raise KobError(first.cause, advice=Message(first.advice, *(Message("\n", line) for line in lines[1:])))
        for name, problem in problems.items():
            self.notes.add(sentences(say("{column} was left out.", column=named(name)), problem.cause), problem.advice)
        return converted

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file's numeric columns prove."""
        marks = set()
        for cells in filter(needs_checks, self.columns):
            if self.settings.names("text", cells.name):
                continue
            if cells.plain is not None:
                marks |= {"."} if "." not in marks and cells.plain.dtype.kind == "f" and shows_point(cells) else set()
                continue
            numerals, distinct = Numerals.of(cells), cells.distinct
            words = ~numerals.possible & ~among(distinct.values, ["", *MISSING_NUMBERS])
            if distinct.counts[numerals.possible].sum() > 9 * distinct.counts[words].sum():
                marks |= {mark for mark in MARKS if numerals.only(mark).any()}
        return marks

    @cached_property
    def _orders(self) -> set[str]:
        texts = (cells for cells in self.columns if cells.plain is None and needs_checks(cells))
        return {order for cells in texts for order in orders_shown(cells)}

    def _convert(self, cells: TextColumn) -> Any:
        settings, notes, name = self.settings, self.notes, cells.name
        if isinstance(cells, FreeText) and not settings.names("numeric", name):
            given = [*settings.values("missing", name), *settings.values("not_missing", name)]
            if not any(map(cells.holds, given)):
                note_marks(name, [mark for mark in cells.absent if mark], notes)
                return cells.as_written()
        as_text = settings.names("text", name) or self._are_periods(cells)
        if not as_text and cells.plain is not None and self._is_settled(cells):
            return self._plain_numbers(cells)

        values = cells.distinct.values
        listed = among(values, settings.values("missing", name)) & ~among(values, [""])
        present = ~listed & ~among(values, [""])
        if (formulas := present & among(values, [UNCALCULATED])).any():
            raise KobError(
                say(
                    "Column {column} has a formula without a stored result in row {row}.",
                    column=named(name),
                    row=cells.first(formulas)[1],
                ),
                advice="Open the workbook in a spreadsheet program and save it, which calculates the formulas.",
            )
        if listed.any():
            note_listed(name, "missing", cells.distinct.counts[listed].sum(), notes)
        if not present.any():
            notes.about(name, _EMPTY)
            return np.full(len(cells.rows), np.nan)
        if not as_text and (numbers := self._numbers(cells, present)) is not None:
            return blank_codes(numbers, name, settings, notes)
        present &= ~missing_words(cells, present, settings, notes)
        if not present.any():
            return np.full(len(cells.rows), np.nan)
        if not as_text:
            dates = to_dates(cells, present, settings.date_order, lambda: self._orders, notes)
            if dates is not None:
                return dates
        return to_words(cells, present, settings, notes, verbatim=as_text, asks=not self.trusts_text)

    def _plain_numbers(self, cells: TextColumn) -> Any:
        """A quick way to the numbers and notes that `_numbers` would give."""
        settings, notes, name = self.settings, self.notes, cells.name
        missing = set(settings.values("missing", name)) - {""}
        zero = set(settings.values("zero", name)) - missing
        numbers = with_codes(cells.plain, "missing", name, settings, notes, cells.marked(missing))
        zeros = cells.marked(zero)
        if cells.marked(MISSING_NUMBERS - missing - zero).any():
            notes.about(name, _MARKED)
        elif missing and not zeros.any() and np.isnan(numbers).all():
            notes.about(name, _EMPTY)
        numbers = with_codes(numbers, "zero", name, settings, notes, zeros)
        return _integers_if_whole(numbers) if zeros.any() else numbers

    def _are_periods(self, cells: TextColumn) -> bool:
        """Whether the column has waves such as 2020.1 and 2020.10, which would be one as numbers."""
        if isinstance(cells, NumberColumn) or self.settings.names("numeric", cells.name):
            return False
        absent = ["", *MISSING_NUMBERS, *self.settings.values("missing", cells.name)]
        head = pc.utf8_trim_whitespace(cells.head)
        if not (matches(head, YEAR_AND_PART) | among(head, absent)).all():
            return False
        present = ~among(cells.distinct.values, absent)
        if not matches(cells.distinct.values, YEAR_AND_PART)[present].all():
            return False
        if not count_within_years(pc.filter(cells.distinct.values, present).to_pylist()):
            return False
        if (lost := cells.distinct.stored & matches(cells.distinct.values, r"\.1$")).any():
            raise KobError(
                Message(cells.has(lost), ", stored as a number, so the first month cannot be told from the tenth."),
                advice=say("Write the months as 2020-10, or use {numeric}.", numeric=Setting("numeric", [cells.name])),
            )
        self.notes.about(cells.name, "values such as 2020.1 and 2020.10 were kept apart as periods.")
        return True

    def _is_settled(self, cells: TextColumn) -> bool:
        """Whether plain numbers mean what they seem to: 45.000 may be forty-five thousand."""
        if isinstance(cells, NumberColumn):
            return True
        if self.settings.decimal == "." or (cells.plain is not None and cells.plain.dtype.kind == "i"):
            return True
        if cells.stored is not None and (cells.stored | cells.blank).all():
            return True
        return self.settings.decimal is None and shows_point(cells)

    def _numbers(self, cells: TextColumn, present: np.ndarray) -> np.ndarray | None:
        """The column as numbers, or None if it is text."""
        settings, notes, name = self.settings, self.notes, cells.name
        values, forced = cells.distinct.values, settings.names("numeric", name)
        if not forced and not matches(values, r"[0-9０-９]|[$€£]").any():
            return None
        numerals, counts = Numerals.of(cells), cells.distinct.counts
        zero = (present | among(values, [""])) & among(values, settings.values("zero", name))
        marked = present & ~zero & among(values, MISSING_NUMBERS)
        infinite = present & ~zero & matches(values, r"(?i)^[-+]?inf(inity)?$")
        rest = present & ~(zero | marked | infinite)
        number = rest & numerals.possible
        words = rest & ~number
        if not forced:
            # By distinct values too: most wages may be "not employed", and the column is still no factor.
            mostly = counts[number | (zero & present)].sum() >= counts[words].sum() or number.sum() > words.sum()
            if not (number.any() and mostly):
                if words.sum() > 10 and all(matches(values[:end], WITH_UNIT)[words[:end]].all() for end in (50, None)):
                    notes.about(name, f"values such as {cells.cite(words)} have a unit, and were read as text.")
                return None
            if self._are_identifiers(cells, number, words):
                return None
        mark = self._mark(cells, numerals, number)
        if not forced and (contrary := number & ~numerals.valid[mark]).any():
            raise KobError(
                Message(cells.has(contrary), f", which is no number if the decimal mark is a {MARKS[mark]}."),
                advice=say(
                    "Correct the file, leave {@decimal} out, or use {numeric} to make such cells missing.",
                    numeric=Setting("numeric", [name]),
                ),
            )
        number &= numerals.valid[mark]
        if (words := rest & ~number).any():
            if not forced:
                raise _word_among_numbers(cells, words)
            count = counted(counts[words].sum(), "cell")
            notes.about(name, f"{count} without a number became missing, such as {cells.cite(words)}.")
        numbers = numerals.numbers(mark, number)
        self._check_units(cells, numerals, number & (numbers != 0), forced)
        numbers[zero] = 0
        numbers[infinite] = np.where(matches(values, "^-"), -np.inf, np.inf)[infinite]

        written = number & ~numerals.stored
        grouped = matches(numerals.body, "[, ']" if mark == "." else "[. ']")
        for found, clause in (
            (written & matches(numerals.body, ",") & (mark == ","), "the comma was read as the decimal mark."),
            (written & grouped, f"thousands separators were removed, taking the {MARKS[mark]} as the decimal mark."),
            (number & numerals.bracketed, "numbers in parentheses were read as negative."),
            (marked, _MARKED),
            (np.isinf(numbers), "some values are infinite."),
        ):
            if found.any():
                notes.about(name, clause)
        if zero.any():
            note_listed(name, "zero", counts[zero].sum(), notes)
        return _integers_if_whole(numbers)[cells.distinct.codes]

    def _are_identifiers(self, cells: TextColumn, number: np.ndarray, words: np.ndarray) -> bool:
        """Whether the digits are names, which arithmetic would damage: 00123, or more digits than a float holds."""
        values, stored = cells.distinct.values, cells.distinct.stored
        if not matches(values, r"^\d+$")[number].all():
            return False
        if words.sum() >= 3 and matches(values, r"^[A-Z]{1,4}[-_]?\d{2,}[A-Z\d]*$")[words].all():
            self.notes.about(cells.name, "codes with and without letters were read as text.")
            return True
        if self.trusts_text and words.any() and number.sum() <= _MAX_CODES:
            advice = say("If they are amounts, use {numeric}.", numeric=Setting("numeric", [cells.name]))
            self.notes.about(cells.name, f"the digits were read as categories, like {cells.cite(words)}.", advice)
            return True
        width = np.array(pc.utf8_length(values))
        padded = number & ~stored & matches(values, r"^0\d\d")
        long = number & ~stored & (width > 15)
        for found, trait in ((long, "more than 15 digits"), (padded, "leading zeros")):
            if not found.any():
                continue
            if 2 * found.sum() < number.sum() and width[number].min() < width[found].min():
                raise KobError(
                    Message(cells.has(found), f", with {trait}, among ordinary numbers."),
                    advice=say("Use {text} if they are codes, or {numeric} if amounts.", **_either_kind(cells.name)),
                )
            self.notes.about(
                cells.name,
                f"codes with {trait} were kept as text.",
                say("If they are amounts, list them in {@numeric}."),
            )
            return True
        return False

    def _mark(self, cells: TextColumn, numerals: Numerals, number: np.ndarray) -> str:
        """The column's decimal mark: the user's, else the one that it proves, else the one that the file proves."""
        if self.settings.decimal:
            return self.settings.decimal
        own = {mark: proof for mark in MARKS if (proof := numerals.only(mark) & number).any()}
        if len(own) == 2:
            raise KobError(
                Message(cells.has(own["."]), f" and {cells.cite(own[','])}, which need different decimal marks."),
                advice=say(
                    "Correct the file, or set {@decimal} and list the column in {@numeric} "
                    "to make the other kind missing."
                ),
            )
        ambiguous = numerals.ambiguous & number
        if own or not ambiguous.any():
            return next(iter(own), ".")
        bare = self.point_is_usual and matches(cells.distinct.values, r"^[-+]?[\d.]+$")[ambiguous].all()
        if bare and self._marks != {","}:
            return "."
        if not bare and len(self._marks) == 1:
            return next(iter(self._marks))
        if not self._marks and matches(cells.distinct.values, r"^-?[$£] ?-?\d+,")[ambiguous].all():
            return "."
        body = numerals.body[int(np.argmax(ambiguous))].as_py()
        small, large = ("," if "," in body else "."), ("." if "," in body else ",")
        raise KobError(
            Message(cells.has(ambiguous), ", and nothing settles the decimal mark."),
            advice=say(
                "Use {large} if it means {whole}, or {small} if it lies between {low} and {high}.",
                large=Setting("decimal", large),
                small=Setting("decimal", small),
                whole=body.replace(small, ""),
                low=int(body[:-4]),
                high=int(body[:-4]) + 1,
            ),
        )

    def _check_units(self, cells: TextColumn, numerals: Numerals, nonzero: np.ndarray, forced: bool) -> None:
        """Amounts in two currencies cannot be compared, nor can 12% and 0.12."""
        units = pc.filter(numerals.unit, nonzero).unique().to_pylist()
        signs = [unit for unit in units if unit]
        clash = signs if len(signs) > 1 else units if "%" in units else []
        if len(clash) > 1 and not forced:
            one, other = (nonzero & among(numerals.unit, [unit]) for unit in clash[:2])
            raise KobError(
                Message(cells.has(one), f" and {cells.cite(other)}, which seem to be in different units."),
                advice=say(
                    "Convert them in the file, or use {numeric} to drop the signs and keep the numbers.",
                    numeric=Setting("numeric", [cells.name]),
                ),
            )
        if "%" in signs:
            self.notes.about(cells.name, "percent signs were removed, so 12% is 12.")
        if currencies := [sign for sign in signs if sign != "%"]:
            self.notes.about(cells.name, f"currency signs ({listing(currencies)}) were removed.")


def _integers_if_whole(numbers: np.ndarray) -> np.ndarray:
    is_whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if is_whole else numbers


def _either_kind(name: str) -> dict[str, Setting]:
    return {option: Setting(option, [name]) for option in ("text", "numeric")}


def _word_among_numbers(cells: TextColumn, words: np.ndarray) -> KobError:
    value, row = cells.first(words)
    more = int(cells.distinct.counts[words].sum()) - 1
    others = f" (and {counted(more, 'more such cell')})" if more else ""
    is_nil = value.casefold() in ("-", "–", "—", "none", "nil")
    advice = say(
        "Correct the file, or use {missing} if it means missing{nil}, {numeric} to make every word missing, "
        "or {text} if the column holds categories.",
        missing=Setting("missing", [value[:200]]),
        nil=say(", {zero} if it means 0", zero=Setting("zero", [value])) if is_nil else "",
        **_either_kind(cells.name),
    )
    if row == cells.rows[0] > 1:
        rows = {"skip": Setting("skip_rows", [row]), "header": Setting("header_row", row)}
        advice = sentences(advice, say("If row {row} holds units or names, use {skip} or {header}.", row=row, **rows))
    cause = say("Column {column} holds numbers, but has {cell}", column=named(cells.name), cell=cells.cite(words))
    return KobError(Message(cause, others, "."), advice=advice)
