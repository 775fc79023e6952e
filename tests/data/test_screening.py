"""A column that is screened as free text reads exactly as it does under the usual checks."""

import sys
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kobwidgets as kob
from kobwidgets.data.readers import blocks, screening
from kobwidgets.data.values.text import TextColumn, normalized, tidy

ROWS = 2400
FORMS = ["p{}", "ID-{:05}", "Ann Lee{}", "Zoë{} McKay", "{}abc", "{} kg", "Иван {}"]
HARMLESS = ["", " ", "NA", "n/a", ".", "Na", " Bo  Berg ", "José", "Jose\u0301", "x\u200by", "Jr.", "TRUE", "US", "inf"]
NOTABLE = ["Total", "total\xa0", "North subtotal", "Mean", "итого", "12", "１２", "$ -", "2020-01-31", "13/01/2020"]
NOTABLE += ["Jan 2020", "EMEA", "#UNCALCULATED", "P7", "p7.", "id-00007", "ANN LEE7", "Ann  Lee7", "ｐ7", "Zoë7 Mckay"]
NOTABLE += ["7ABC", "иван 7", "bo berg", "JOSÉ", "jr", "name", "-"]
OPTIONS = [{}, {"missing": ["-"]}, {"not_missing": ["NA"]}, {"numeric": ["name"]}, {"text": ["name"]}]
OPTIONS += [{"skip_rows": [2, 17, ROWS + 1]}, {"skip_rows": list(range(2, ROWS))}, {"similar": "merge"}]
OPTIONS += [{"totals": "drop"}, {"zero": ["-"]}]


@pytest.fixture(scope="module", autouse=True)
def small_files_count_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screening, "_FEW_ROWS", ROWS)
        patch.setattr(blocks, "_BLOCK", 20_000)
        patch.setattr(blocks, "_BLOCK_PER_COLUMN", 0)
        yield


def write(folder, form, odd, last=""):
    names = [form.format(row) for row in range(ROWS)]
    for row, cell in odd:
        names[row] = cell
    lines = (f"{name},{row % 9}\n" for row, name in enumerate(names))
    (folder / "data.csv").write_text("name,x\n" + "".join(lines) + last, encoding="utf-8")
    return folder / "data.csv"


def outcome(path, options):
    try:
        data = kob.read(path, **options)
    except kob.KobError as error:
        return str(error)
    return data.astype(object).where(data.notna(), None).to_dict("list"), data.dtypes.to_dict(), data.attrs


def assert_same_without_screening(path, options):
    screened = outcome(path, options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "as_free_text", lambda *_: None)
        assert screened == outcome(path, options)


@pytest.mark.parametrize("cell", HARMLESS + NOTABLE)
def test_one_odd_cell_has_its_usual_effect(tmp_path, cell):
    # Each of these forms has a value that some of the cells spell in another way.
    form = next((form for form in FORMS if form.format(7)[-4:].lower() in cell.lower()), FORMS[0])
    assert_same_without_screening(write(tmp_path, form, [(500, "NA"), (ROWS - 1, cell)]), {})


@settings(max_examples=60)
@given(
    form=st.sampled_from(FORMS),
    odd=st.lists(st.tuples(st.sampled_from([0, 15, 16, 900, ROWS - 1]), st.sampled_from(2 * HARMLESS + NOTABLE))),
    last=st.sampled_from(["", "\n", "Source: a survey,\n"]),
    options=st.sampled_from(OPTIONS),
)
def test_any_mixture_reads_as_under_the_usual_checks(tmp_path_factory, form, odd, last, options):
    assert_same_without_screening(write(tmp_path_factory.mktemp("names"), form, odd, last), options)


@pytest.mark.parametrize("form", FORMS[:4])
def test_ordinary_names_are_never_counted(tmp_path, monkeypatch, form):
    coded = TextColumn._coded
    monkeypatch.setattr(TextColumn, "_coded", lambda cells: None if cells.name == "name" else coded(cells))
    data = kob.read(write(tmp_path, form, [(15, ""), (16, "NA"), (17, " Bo "), (18, "Jose\u0301")], last="\n"))
    assert data["name"][14:20].fillna("?").tolist() == [form.format(14), "?", "?", "Bo", "José", form.format(19)]
    assert len(data) == ROWS
    assert '"NA" was read as missing' in str(data.attrs)


def test_a_missing_name_leaves_no_trace_in_the_column(tmp_path):
    names = kob.read(write(tmp_path, "p{}", [(1, "NA")]))["name"]
    pd.testing.assert_series_equal(names[:3], pd.Series(["p0", None, "p2"], name="name"))
    assert not names.str.contains("NA", na=False).any()
    assert names.nunique() == ROWS - 1


@pytest.mark.parametrize("form", ["NFC", "NFKC"])
def test_letters_that_skip_normalising_need_none(form):
    cells = [f"a{chr(code)}{chr(code)}b" for code in range(0xD800)]
    assert normalized(pa.array(cells), form).to_pylist() == [unicodedata.normalize(form, tidy(cell)) for cell in cells]


def test_no_letter_turns_into_a_digit_or_a_currency_sign():
    letters = "".join(filter(str.isalpha, map(chr, range(sys.maxunicode))))
    kinds = np.unique([unicodedata.category(sign) for sign in set(unicodedata.normalize("NFKC", letters))])
    assert not {"Nd", "Sc"} & set(kinds)
