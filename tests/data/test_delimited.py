"""The layout of text files: separators, encodings, titles, headers, totals and damaged rows."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kobwidgets.data.reader import read
from kobwidgets.data.readers import blocks, fields, regular
from kobwidgets.errors import KobError

CLEAN = "wage,educ,région\n12.5,12,Nörd\n8.25,16,Süd\n30.0,9,Nörd\n7.75,10,Süd\n"
HEAD, BODY = CLEAN.split("\n", 1)
EXPECTED = {"wage": [12.5, 8.25, 30.0, 7.75], "educ": [12, 16, 9, 10], "région": ["Nörd", "Süd", "Nörd", "Süd"]}

QUIET = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes after spaces": CLEAN.replace(",Nörd", ', "Nörd"'),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "separator after the data only": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "separator after the header only": HEAD + ",\n" + BODY,
    "decomposed accent": CLEAN.replace("ö", "o\u0308", 1).replace("é", "e\u0301"),
    "invisible characters": CLEAN.replace("Süd", "Süd\0\u200b\xa0", 1),
}
NOTED = {
    "Windows-1252": (CLEAN.encode("cp1252"), "Windows-1252"),
    "two encodings": (CLEAN[:30].encode() + CLEAN[30:].encode("cp1252"), "Windows-1252"),
    "title": ("Wages, by region\n\n" + CLEAN, "row 3"),
    "export notes": ("Exported,2024-01-31\nRows,4\nBy,A. Smith\n" + CLEAN, "row 4"),
    "wide title": ("Wages, all staff, March\n\n" + CLEAN, "row 3"),
    "title with commas": ("Wages, by region\n" + CLEAN.replace(",", ";").replace(".", ","), "row 2"),
    "group names": ("Pay,,Place\n" + CLEAN, "row 2"),
    "footer": (CLEAN + "\nSource: payroll\n", "row 7"),
}


@pytest.mark.parametrize("name", QUIET)
def test_another_form_gives_the_same_frame_without_notes(text, name):
    data = text(QUIET[name], name="DATA.CSV")
    assert data.to_dict("list") == EXPECTED
    assert data["educ"].dtype == "int64"
    assert data.attrs["notes"] == []


@pytest.mark.parametrize("name", NOTED)
def test_what_is_inferred_is_noted(text, name):
    content, words = NOTED[name]
    data = text(content)
    assert data.to_dict("list") == EXPECTED
    assert words in data.attrs["notes"][0]


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (f"{HEAD}\nUSD,years,\n{BODY}", r'Row 2 .*"USD".*"wage".*skip_rows=\[2\]', {"skip_rows": [2]}),
        (f"Pay,School,Place\n{CLEAN}", 'Row 2 .*"wage".*header_row=2', {"header_row": 2}),
        (CLEAN + "58.5,47,Total\n", 'Row 6 .*"Total" in column "région".*totals="drop"', {"totals": "drop"}),
        (CLEAN + "58.5,47,\n", 'Row 6 .*"58.5" in column "wage"', {"totals": "drop"}),
        (CLEAN + "58.5,,Everyone\n", "Row 6 looks like a total", {"totals": "drop"}),
        (CLEAN + "14.6,11.75,Average\n", '"Average"', {"totals": "drop"}),
        (f"{HEAD}\n58.5,47,\n{BODY}", "Row 2 looks like a total", {"totals": "drop"}),
        (CLEAN.replace("\n30.0", "\n20.75,28,Nörd Total\n30.0"), "Row 4 looks like a total", {"totals": "drop"}),
        (CLEAN + "9.5,1", 'Row 6 has 2 fields.*"1" in column "educ"', {"short_rows": "drop"}),
        (CLEAN + "1,200.5,12,Süd\n", r'Row 6 has 4 fields.*"Süd".*skip_rows=\[6\]', {"skip_rows": [6]}),
        (CLEAN + "1,200.5,12,\n", "Row 6 has 4 fields", {"skip_rows": [6]}),
        (CLEAN.replace("\n30.0", f"\n{HEAD}\n30.0"), r"Row 4 repeats.*skip_rows=\[4\]", {"skip_rows": [4]}),
    ],
)
def test_a_doubtful_row_is_named_and_its_option_settles_it(text, content, message, options):
    with pytest.raises(KobError, match=message):
        text(content)
    data = text(content, **options)
    assert data.to_dict("list") == EXPECTED
    assert data.attrs["origin"]["options"] == options


def test_categories_that_sound_like_totals_are_data(text):
    data = text("rating,team,pay\nGood,Sales,10\nAverage,Total Rewards,11\nAverage,Sales,14\n")
    assert data["pay"].tolist() == [10, 11, 14]
    assert text("loss,n\nPartial,4\nTotal,9\n", totals="keep")["loss"].tolist() == ["Partial", "Total"]


def test_short_rows_can_be_padded(text):
    data = text("a,b,c\n1,2,3\n4,5\n7,8,9\n", short_rows="pad")
    assert data.fillna(-1).to_dict("list") == {"a": [1, 4, 7], "b": [2, 5, 8], "c": [3, -1, 9]}


def test_repeated_names(text):
    content = "pay,sex,pay ,pay_2\n10,F,11,1\n20,M,21,2\n"
    with pytest.raises(KobError, match='Columns A and C are both named "pay" in row 1'):
        text(content)
    assert text(content, repeated_names="first").loc[0].to_dict() == {"pay": 10, "sex": "F", "pay_2": 1}
    assert text(content, repeated_names="number").loc[0].to_dict() == {"pay": 10, "sex": "F", "pay_3": 11, "pay_2": 1}
    assert list(text(content, columns=["SEX"])) == ["sex"]


def test_a_file_without_names_does_not_lose_its_first_row(text):
    with pytest.raises(KobError, match="Row 1 seems to hold data"):
        text(BODY)


def test_unusual_headers(text):
    assert list(text("age,2019,2020\nyoung,5,6\nold,7,9\n")) == ["age", "2019", "2020"]
    assert text(",pay\n0,5.5\n1,6.5\n").to_dict("list") == {"column_A": [0, 1], "pay": [5.5, 6.5]}
    assert text("sex,job\nF,Cook\nM,Cook\n").to_dict("list") == {"sex": ["F", "M"], "job": ["Cook", "Cook"]}
    assert text("hourly pay\n5.5\n6\n").to_dict("list") == {"hourly pay": [5.5, 6]}
    assert list(text('"hourly\npay",sex\n5,F\n6,M\n')) == ["hourly pay", "sex"]


def test_a_separator_inside_values_is_not_the_separator(text):
    assert text("pay,tags\n5.5,1;2;3;4\n6.5,2;3;4;5\n")["pay"].tolist() == [5.5, 6.5]
    assert text("name;pay, gross\nA;5,5\nB;6,5\n")["pay, gross"].tolist() == [5.5, 6.5]


@pytest.mark.parametrize("content", [CLEAN.replace("Süd", '"Süd', 1), CLEAN.replace("Süd", '"Süd'), CLEAN + '1,2,"S'])
def test_an_open_quote_does_not_swallow_rows(text, content):
    with pytest.raises(KobError, match="Row [36] opens a quotation mark"):
        text(content)


def test_rows_are_numbered_as_in_a_spreadsheet(text):
    with pytest.raises(KobError, match='"abc" in row 7'):
        text('Title\n\npay,note\n1,"two\nlines"\n\n2,x\nabc,y\n4,z\n')


def test_encoding_option(text):
    assert text("пол,x\nЖ,1\nМ,2\n".encode("cp1251"), encoding="cp1251")["пол"].tolist() == ["Ж", "М"]
    with pytest.raises(KobError, match="not valid utf-8"):
        text(CLEAN.encode("cp1252"), encoding="utf-8")


WORDS = ["Nörd", "a,b", "c;d", 'say "hi"', "two\nlines", "None", "x|y", "€ zone"]


@given(
    rows=st.lists(
        st.tuples(st.integers(-(10**9), 10**9), st.integers(-(10**6), 10**6), st.sampled_from(WORDS)),
        min_size=1,
        max_size=12,
    ),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    grouped=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n"]),
    title=st.booleans(),
)
def test_round_trip(tmp_path_factory, rows, separator, decimal, grouped, encoding, end, title):
    marks = str.maketrans(".,", ",.") if decimal == "," else {}
    form = ",.2f" if grouped else ".2f"
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator=end)
    writer.writerows([["Staff list"], []] * title + [["pay", "n", "word"]])
    writer.writerows([format(cents / 100, form).translate(marks), n, word] for cents, n, word in rows)
    path = tmp_path_factory.mktemp("trip") / "data.csv"
    path.write_bytes(out.getvalue().encode(encoding))
    expected = pd.DataFrame([(cents / 100, n, word) for cents, n, word in rows], columns=["pay", "n", "word"])
    assert read(path, totals="keep").to_dict("list") == expected.to_dict("list")


def test_a_block_of_summary_statistics_is_dropped_whole(text):
    block = "\nMean,12\nMin,10\nMax,14\nStd. Dev.,2\nN,3\nMedian,12\n"
    assert text("sex,pay\nF,10\nM,12\nF,14\n" + block, totals="drop")["pay"].tolist() == [10, 12, 14]


def test_a_first_row_with_words_is_not_taken_for_the_header(text):
    with pytest.raises(KobError, match='"pay" holds numbers, but has "unknown" in row 2'):
        text("sex,pay,\nF,unknown,check this\nM,1,\nF,2,\nM,4,\n")


def test_unquoted_decimal_commas_are_not_split_silently(text):
    with pytest.raises(KobError, match="Row 1 has 2 names, but row 2 has 3 values"):
        text("sex,pay\nF,3,5\nM,4,25\n")
    with pytest.raises(KobError, match="Row 2 has 3 fields"):
        text("sex,pay\nF,3,5\nM,4,25\n", header_row=1)


PEOPLE = pd.DataFrame(
    {"sex": ["Man", "Non binary", "Woman", "Non binary"], "hourly pay": [5.5, None, 17.25, 8.0], "n": [1, 20, 3, 5]}
)


@pytest.mark.parametrize(
    "content",
    [
        PEOPLE.to_string(index=False, na_rep=""),
        "Staff list\n\n" + PEOPLE.to_string(index=False, na_rep="NA"),
        "sex         hourly pay  n\n---  ---  ---\nMan         5.5         1\nNon binary              20\n"
        "Woman       17.25       3\nNon binary  8.0         5\n",
        PEOPLE.to_csv(index=False, na_rep=".").replace(",", "  "),
    ],
)
def test_aligned_text_keeps_values_of_two_words(text, content):
    pd.testing.assert_frame_equal(text(content, name="a.txt"), PEOPLE)


def test_a_second_word_does_not_fill_the_gap_beside_it(text):
    data = text("pay  sex         job\n5    Man         Cook\n6    Non binary\n9    Man         Cook\n")
    assert data.fillna("").to_dict("list") == {
        "pay": [5, 6, 9],
        "sex": ["Man", "Non binary", "Man"],
        "job": ["Cook", "", "Cook"],
    }
    assert text("pay sex\n  5 Man\n 16 Non binary\n  9 Man\n")["sex"].tolist() == ["Man", "Non binary", "Man"]


@pytest.mark.parametrize("separator", [" ", "\t", ";", ","])
def test_the_layout_of_write_table(text, separator):
    content = '"sex"|"pay"\n"1"|"Non binary"|5.5\n"2"|"Man"|NA\n"4"|"Man"|7\n'.replace("|", separator)
    data = text(content, name="a.txt")
    assert data.fillna(0).to_dict("list") == {
        "column_A": [1, 2, 4],
        "sex": ["Non binary", "Man", "Man"],
        "pay": [5.5, 0, 7],
    }
    assert "row names" in data.attrs["notes"][0]


@pytest.mark.parametrize("content", ["id,pay\n1,3,5\n2,4,25\n", "id name pay\n1 Ann Lee 5\n2 Bo Berg 6\n"])
def test_a_split_value_is_not_taken_for_row_names(text, content):
    with pytest.raises(KobError):
        text(content)


def test_stacked_imputations_keep_their_names(text):
    rows = [
        f'"{3 * copy + id}",{copy},{id},{copy},{id},{id + 0.5 if copy or id > 1 else "NA"}'
        for copy in range(3)
        for id in (1, 2, 3)
    ]
    data = text("\n".join(['"",".imp",".id","_mi_m","_mi_id","pay"', *rows]))
    assert data[".imp"].tolist() == data["_mi_m"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert data[".id"].tolist() == data["_mi_id"].tolist() == [1, 2, 3] * 3
    assert data["pay"].isna().sum() == 1


def cut_into_blocks(patch, size, splits):
    """Makes a small file be read as a large one is: by the scanner if it `splits`, or else by Arrow alone."""
    patch.setattr(fields, "scan", fields.scan if splits else None)
    for name, value in {"_BLOCK": size, "_BLOCK_PER_COLUMN": 0, "_RUN": 64}.items():
        patch.setattr(blocks, name, value)


@pytest.mark.parametrize("gap", ["", "NA"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("splits", [False, True])
def test_blocks_join_to_the_columns_that_were_written(text, monkeypatch, request, gap, end, splits):
    frame = pd.DataFrame({"id": range(-400, 400), "children": [0, 3, 1, 2] * 200, "land": ["Nord", "Süd"] * 400})
    frame = frame.assign(
        children=frame["children"].mask(frame["id"] == 250),
        land=frame["land"].mask(frame["id"] == 300).mask(frame["id"] == 350, "West"),
        pay=(frame["id"] / 16).mask(frame["id"] % 7 == 0),
    )
    cut_into_blocks(monkeypatch, 500, splits)
    if splits:
        request.getfixturevalue("scanner")
        monkeypatch.setattr(blocks.Blocks, "_parsed", None)
    monkeypatch.setattr(regular, "as_text", None)
    written = frame.astype({"children": "Int64"}).to_csv(index=False, na_rep=gap, lineterminator=end)
    data = text(written)
    pd.testing.assert_frame_equal(data.fillna({"land": "?"}), frame.fillna({"land": "?"}), check_exact=True)


@pytest.mark.parametrize("splits", [False, True])
def test_a_leading_zero_is_seen_wherever_it_falls_in_a_block(text, monkeypatch, splits):
    cut_into_blocks(monkeypatch, 200, splits)
    for row in range(130, 160):
        codes = [f"{at:03d}" for at in [*range(100, 100 + row), 7, *range(500, 540)]]
        assert text("code,x\n" + "".join(f"{code},1.5\n" for code in codes))["code"].tolist() == codes


def test_a_block_that_is_split_only_in_part_is_parsed_afresh(text, monkeypatch):
    cut_into_blocks(monkeypatch, 10**4, True)
    data = text("a,b,c\n" + "1,2,x\n" * 900 + '3, 4,"y ""z"""\n' + "1,2,x\n" * 900 + ",5,x\n")
    assert data.iloc[899:902].to_numpy().tolist() == [[1, 2, "x"], [3, 4, 'y "z"'], [1, 2, "x"]]
    assert data["a"].sum() == 1803


STARTS = [["1", "20", "0"], ["1.5", "2.25", ""], ["3", "NA"], ["0.5", "NA"], ["North", "South"], ["1.234", "2.500"]]
ODD_CELLS = ["", "NA", ".", "nan", "inf", "007", "0x1F", "+5", " 5", "-0", "1e3", "2.5", "1.234", "north", "Total"]
ODD_CELLS += ["9007199254740993", '"5"', '"007"', ' "North"', '"a\nb"', '"open', "N\0orth", "Süd", "1,5", "1;5"]
CODES = st.lists(st.sampled_from(["NA", ".", "", "20", "1.5", "North"]), min_size=1, max_size=2)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    starts=st.lists(st.sampled_from(STARTS), min_size=2, max_size=4),
    odd=st.lists(st.tuples(st.integers(125, 139), st.integers(0, 1), st.sampled_from(ODD_CELLS)), max_size=2),
    separator=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
    last=st.sampled_from(["", "\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252"]),
    block=st.tuples(st.sampled_from([150, 400, 10**6]), st.booleans()),
    options=st.fixed_dictionaries({}, optional=dict.fromkeys(["missing", "zero"], CODES)),
)
def test_the_quick_reading_equals_the_careful_one(
    tmp_path_factory, starts, odd, separator, end, last, encoding, block, options
):
    rows = [[cells[row % len(cells)] for cells in starts] for row in range(140)]
    for row, position, cell in odd:
        rows[row][position] = cell
    path = tmp_path_factory.mktemp("quick") / "data.csv"
    path.write_bytes((end.join(map(separator.join, ["abcd"[: len(starts)], *rows])) + last).encode(encoding))

    def outcome():
        try:
            data = read(path, **options)
        except KobError as error:
            return error.remedies.keys()
        return data.astype(object).where(data.notna(), None).to_dict("list"), data.dtypes.to_dict(), data.attrs

    with pytest.MonkeyPatch.context() as patch:
        cut_into_blocks(patch, *block)
        quick = outcome()
        for name in ("as_typed", "as_text"):
            patch.setattr(regular, name, lambda *_, **__: None)
        assert quick == outcome()


@pytest.mark.parametrize("mark", ["NA", ".", ".a", ""])
@pytest.mark.parametrize(("hours", "kind"), [(40, "int64"), (37.25, "float64")])
@pytest.mark.parametrize("code", ["A1", "A 01"])
@pytest.mark.parametrize("splits", [False, True])
def test_a_mark_that_is_listed_as_zero_is_zero(text, monkeypatch, mark, hours, kind, code, splits):
    cut_into_blocks(monkeypatch, 10**4, splits)
    data = text(f"code,hours\n{code},{hours}\nB,{mark}\nC,35\n", zero=[mark])
    assert (data["hours"].tolist(), data["hours"].dtype) == ([hours, 0, 35], kind)
    assert "1 cell became zero on request" in str(data.attrs)
    assert "missing" not in str(data.attrs)


def test_the_frame_can_be_edited_and_outlives_its_file(text, tmp_path):
    data = text(CLEAN)
    (tmp_path / "data.csv").write_text("")
    data.loc[0, ["wage", "educ"]] = [1.5, 3]
    assert data.loc[0].tolist() == [1.5, 3, "Nörd"]


@pytest.mark.parametrize("names", [2, 3000])
def test_a_windows_letter_far_below_clean_rows_is_decoded(text, names):
    rows = "".join(f"{at},town {at % names},{at / 7:.4f}\n" for at in range(3000))
    assert text(f"id,land,x\n{rows}7,Thüringen,1.5\n".encode("cp1252"))["land"].iloc[-1] == "Thüringen"
