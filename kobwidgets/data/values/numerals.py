"""Numbers as people write them: either decimal mark, grouped thousands, currencies, percent signs."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kobwidgets.data.values.parsed import NumberColumn
from kobwidgets.data.values.text import TextColumn, among, flags, is_printable_ascii, matches, normalized

_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱₦฿]|kr\.?|zł|Kč|Fr\.|Rs\.?|"
    r"USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR)"
)
_PARTS = (
    rf"^(?P<before>[-+( ]*)(?P<prefix>{_CURRENCY}?)(?P<between>[-+( ]*)"
    r"(?P<body>[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf" *(?P<suffix>(?:{_CURRENCY}|%)?) *(?P<after>[-)]?)$"
)
NO_OTHER_LETTERS = rf"^(?:[^A-Za-z]|[eE]|{_CURRENCY})+$"
WITH_UNIT = r"^-?\d[\d.,]*(?: \pL[\pL/.]*|[a-z/]+)$|^\pL{1,3} ?-?\d+[.,][\d.,]+$"
#: A value that is a thousand times larger under one decimal mark than under the other.
AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
MARKS = {".": "point", ",": "comma"}


def _grammar(decimal: str) -> str:
    group = re.escape("," if decimal == "." else ".")
    # The last form is the Indian one, 12,34,567.
    whole = rf"\d*|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+)|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if decimal == ",":
        whole = whole.rpartition("|")[0]
    return rf"^(?:{whole})(?:{re.escape(decimal)}\d*)?(?:[eE][-+]?\d+)?$"


def is_number(text: str) -> bool:
    """Whether one cell could be a number. For the few rows that decide a file's layout."""
    if _SIMPLE.fullmatch(text):
        return True
    parts = re.match(_PARTS, unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'"))
    return parts is not None and any(re.match(_grammar(mark), parts["body"]) for mark in MARKS)


@dataclass(frozen=True)
class Numerals:
    """A column's distinct values, taken apart as numbers."""

    body: Any
    negative: np.ndarray
    bracketed: np.ndarray
    #: The currency or percent sign, or "".
    unit: Any
    #: By decimal mark, which values are numbers under it.
    valid: dict[str, np.ndarray]
    stored: np.ndarray

    @classmethod
    def of(cls, cells: TextColumn) -> "Numerals":
        values, stored = cells.distinct.values, cells.distinct.stored
        if is_printable_ascii(values) and not matches(values, NO_OTHER_LETTERS).any():
            # Names and identifiers have no parts, and there may be a million of them.
            nothing, never = pa.repeat(pa.scalar("", values.type), len(values)), np.zeros(len(values), dtype=bool)
            return cls(nothing, never, never, nothing, dict.fromkeys(MARKS, stored), stored)
        # Full-width digits are digits, but 10² is not 102.
        values = normalized(pc.replace_substring_regex(values, r"\p{No}", "?"), "NFKC")
        values = pc.replace_substring(pc.replace_substring_regex(values, "[−–]", "-"), "’", "'")
        # Excel's accounting format shows zero as a dash beside the currency.
        values = pc.replace_substring_regex(values, rf"^({_CURRENCY}) *-$|^- *({_CURRENCY})$", r"\1\2 0")
        found = pc.extract_regex(values, _PARTS)
        before, prefix, between, body, suffix, after = (pc.fill_null(part, "") for part in found.flatten())
        signs = pc.replace_substring(pc.binary_join_element_wise(before, between, after, ""), " ", "")
        # SAP puts the minus sign last.
        sound = flags(found.is_valid()) & among(signs, ["", "+", "-", "()"])
        valid = {mark: stored | (sound & matches(body, _grammar(mark))) for mark in MARKS}
        unit = pc.binary_join_element_wise(prefix, suffix, "")
        return cls(body, among(signs, ["-", "()"]), among(signs, ["()"]), unit, valid, stored)

    @property
    def possible(self) -> np.ndarray:
        return self.valid["."] | self.valid[","]

    @property
    def ambiguous(self) -> np.ndarray:
        return matches(self.body, AMBIGUOUS) & self.possible & ~self.stored

    def only(self, mark: str) -> np.ndarray:
        """The values that are numbers under this decimal mark and not under the other."""
        return self.valid[mark] & ~self.valid["," if mark == "." else "."]

    def numbers(self, mark: str, chosen: np.ndarray) -> np.ndarray:
        """The chosen values under one decimal mark, and NaN for the others."""
        digits = pc.replace_substring_regex(self.body, "[, ']" if mark == "." else "[. ']", "")
        digits = pc.if_else(self.stored, self.body, pc.replace_substring(digits, ",", "."))
        numbers = np.array(pc.cast(pc.if_else(chosen, digits, pa.scalar(None, digits.type)), pa.float64()))
        return np.where(self.negative, -numbers, numbers)


def shows_point(cells: TextColumn) -> bool:
    """Whether a column of plain numbers has a point that can only be a decimal point."""
    if isinstance(cells, NumberColumn):
        return not cells.is_whole
    for text in (cells.text[:200], cells.text):
        found = matches(text, r"\.\d") & ~matches(text, AMBIGUOUS)
        if (found if cells.stored is None else found & ~cells.stored[: len(text)]).any():
            return True
    return False
