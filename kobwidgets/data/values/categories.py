"""Columns of words: which values are missing, and which are one category spelled in two ways."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kobwidgets.data.notes import ReadingLog, quoted
from kobwidgets.data.options import ReadOptions
from kobwidgets.data.values.text import (
    MISSING,
    TextColumn,
    among,
    is_printable_ascii,
    matches,
    normalized,
    signs_of,
    tidy,
)
from kobwidgets.errors import KobError
from kobwidgets.messages import Setting, counted, listing, say

REGION = "(?i)^(?:EMEA|APAC|LATAM|EU|EUR|ROW)$"


def missing_words(cells: TextColumn, present: np.ndarray, settings: ReadOptions, notes: ReadingLog) -> np.ndarray:
    """Which of the present values are marks such as "n/a"."""
    values = cells.distinct.values
    real = settings.values("not_missing", cells.name)
    marks = present & among(values, MISSING.difference(real))
    if (marks & among(values, ["NA"])).any() and _are_codes(pc.filter(values, present & ~marks)):
        marks &= ~among(values, ["NA"])
        notes.about(
            cells.name, '"NA" was kept as a code like the others.', say("If it means missing, use {@missing=['NA']}.")
        )
    note_marks(cells.name, pc.filter(values, marks).to_pylist(), notes)
    return marks


def note_marks(name: str, marks: Collection[str], notes: ReadingLog) -> None:
    if found := sorted(marks):
        notes.about(
            name,
            f"{listing(map(quoted, found), last='or')} was read as missing.",
            say("If it is a category, use {option}.", option=Setting("not_missing", found)),
        )


def _are_codes(others: Any) -> bool:
    """Whether "NA" stands among codes of countries or regions, as Namibia or North America."""
    if not len(others) or among(others, ["YES"]).any():
        return False
    return bool(matches(others, REGION).any() or matches(others, "^[A-Z]{2}$").mean() >= 0.5)


def to_words(
    cells: TextColumn, present: np.ndarray, settings: ReadOptions, notes: ReadingLog, *, verbatim: bool, asks: bool
) -> Any:
    """The column as text, or as booleans. A `verbatim` column is not searched for variant spellings.

    Where case may carry meaning, it `asks` by raising an error, or else keeps the spellings apart with a note.
    """
    values = cells.distinct.values
    if not verbatim:
        lower = pc.utf8_lower(values)
        if among(lower, ["true", "false"])[present].all():
            truth, absent = among(lower, ["true"])[cells.distinct.codes], ~present[cells.distinct.codes]
            return pd.arrays.BooleanArray(truth, absent) if absent.any() else truth
        if settings.similar != "keep":
            values = _one_spelling(cells, present, settings, notes, asks)
    return cells.as_text(values, present)


def have_variants(levels: Collection[Any]) -> bool:
    """Whether some of a factor's levels are spellings of one category."""
    if not len(levels) or not all(isinstance(level, str) for level in levels):
        return False
    return len(folded(pa.array(list(levels), pa.string())).unique()) < len(levels)


def usual_spellings(cells: TextColumn, settings: ReadOptions, notes: ReadingLog) -> dict[str, str]:
    """For a column that is stored as a factor, the spelling to use for each tidied level."""
    values = cells.distinct.values
    if settings.similar == "keep":
        return {}
    merged = _one_spelling(cells, ~among(values, [""]), settings, notes, asks=False)
    return dict(zip(values.to_pylist(), merged.to_pylist(), strict=True))


def respelled(factor: pd.Series, spellings: Mapping[str, str]) -> pd.Categorical:
    """The factor with those spellings. Its levels keep their order."""
    codes, levels = pd.factorize(
        np.array([spellings.get(tidy(level), level) for level in factor.cat.categories], object)
    )
    return pd.Categorical.from_codes(np.append(codes, -1)[factor.cat.codes], levels, factor.cat.ordered)


def folded(values: Any) -> Any:
    """One spelling for all values that differ only in case, spacing or a final period."""
    keys = pc.utf8_lower(normalized(values, "NFKC"))
    if not is_printable_ascii(keys) or b"  " in signs_of(keys).tobytes():
        keys = pc.replace_substring_regex(keys, r"\s\s+|[^\S ]", " ")
    return pc.utf8_rtrim(keys, ". ")


def _one_spelling(cells: TextColumn, present: np.ndarray, settings: ReadOptions, notes: ReadingLog, asks: bool) -> Any:
    values = cells.distinct.values
    groups = np.asarray(folded(values).dictionary_encode().indices)
    if groups.max(initial=-1) == len(values) - 1:
        return values
    counts = cells.distinct.counts
    # Within each group the commonest spelling comes first, and stands for the rest.
    order = np.flatnonzero(present)[np.lexsort((-counts[present], groups[present]))]
    leads = np.r_[True, np.diff(groups[order]) != 0]
    usual = np.arange(len(values))
    usual[order] = order[leads][np.cumsum(leads) - 1]
    merged = values.take(usual)
    variant = np.array(pc.not_equal(merged, values))
    if not variant.any():
        return values

    def pair(chosen: np.ndarray) -> str:
        return f"{cells.cite(np.arange(len(values)) == usual[np.argmax(chosen)])} and {cells.cite(chosen)}"

    if settings.similar is None:
        joins = say("Use {@similar='merge'} to join them.")
        # Mostly unique values are remarks or identifiers, not categories.
        if leads.sum() > 20 and 2 * leads.sum() > counts[present].sum():
            notes.about(cells.name, f"which looks like free text, {pair(variant)} were kept apart.", joins)
            return values
        doubtful = variant & _case_may_matter(values, present)
        doubtful &= np.array(pc.not_equal(pc.utf8_rtrim(merged, ". "), pc.utf8_rtrim(values, ". ")))
        if doubtful.any() and asks:
            raise KobError(
                say(
                    'Column "{name:column}" has {pair}, codes that differ in case.',
                    name=cells.name,
                    pair=pair(doubtful),
                ),
                advice=say("Use {@similar='merge'} if they are one category, or {@similar='keep'} if they are two."),
            )
        if doubtful.any():
            notes.about(cells.name, f"the codes {pair(doubtful)} were kept apart.", joins)
            return values
    example = f"{cells.cite(variant)} became {quoted(merged[int(np.argmax(variant))].as_py())}"
    notes.about(
        cells.name,
        f"the spelling of {counted(counts[variant].sum(), 'cell')} was changed: {example}.",
        "" if settings.similar else say("If they are different categories, use {@similar='keep'}."),
    )
    return merged


def _case_may_matter(values: Any, present: np.ndarray) -> np.ndarray:
    """Which values are codes and not words: of one or two letters, or among identifiers such as "aB3x"."""
    mixed = matches(values, r"^\S*(?:\p{Ll}\p{Lu}|\pL\d+\pL)\S*$")
    if mixed[present].mean() > 0.5 and present.sum() > 20:
        return present
    short = matches(values, r"^\PL*(?:\pL\PL*){1,2}$") & ~matches(values, r"(?i)^(?:no|ja|s[ií]|ok)\.?$")
    return short if short[present].mean() > 0.5 else matches(values, r"^\PL*\pL\PL*$")
