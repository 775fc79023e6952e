import decimal

import pandas as pd
import polars as pl
import pytest

from kobwidgets.data.frames import as_frame, find_column
from kobwidgets.errors import KobError


def test_a_pandas_frame_is_not_copied():
    frame = pd.DataFrame({"a": [1]})
    assert as_frame(frame) is frame


def test_a_path_is_read(tmp_path):
    (tmp_path / "a.csv").write_text("a;b\n1,5;x\n")
    assert as_frame(tmp_path / "a.csv")["a"].tolist() == [1.5]


@pytest.mark.parametrize("lazy", [False, True])
def test_polars(lazy):
    data = pl.DataFrame(
        {
            "level": pl.Series(["high", "low"], dtype=pl.Enum(["low", "high"])),
            "sex": pl.Series(["M", "F"], dtype=pl.Categorical),
            "pay": [decimal.Decimal("1.5"), decimal.Decimal("2.5")],
            "id": [2**60 + 1, None],
            "on": [True, None],
        }
    )
    frame = as_frame(data.lazy() if lazy else data)
    assert frame["level"].cat.categories.tolist() == ["low", "high"]
    assert frame["sex"].cat.categories.tolist() == ["F", "M"]
    assert frame["pay"].dtype == float
    assert [frame[name][0] for name in frame] == ["high", "M", 1.5, 2**60 + 1, True]


@pytest.mark.parametrize("data", [None, {"a": [1]}, pd.Series([1]), pl.Series([1])])
def test_anything_else_is_refused(data):
    with pytest.raises(KobError, match="pandas or polars DataFrame"):
        as_frame(data)


@pytest.mark.parametrize("kind", [list, pd.Index])
def test_find_column(kind):
    columns = kind(["Wage ", "re\u0301gion", 1985, "age", "AGE", "x", "x"])
    assert [find_column(columns, name) for name in ("wage", "RÉGION", "1985", 1985, "AGE")] == [
        "Wage ",
        "re\u0301gion",
        1985,
        1985,
        "AGE",
    ]
    for name, message in {"Age": '"age" or "AGE"', "x": "2 columns", "X": "2 columns", "wages": "Did you mean"}.items():
        with pytest.raises(KobError, match=message):
            find_column(columns, name)
