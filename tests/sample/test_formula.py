"""A formula gives the model that its author means."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import kobwidgets as kob


@pytest.fixture(scope="module")
def frame(simulate):
    frame = simulate(waves=2)
    dates = pd.Timestamp("2001-01-01") + pd.to_timedelta(frame.id * 20, "D")
    frame = frame.assign(b=frame.c > 0, s=frame.z > 0, band=pd.cut(frame.v, [-1, 2, 3, 99]), hired=dates)
    frame.attrs["value_labels"] = {"m": {0: "No", 1: "Yes"}}
    return frame.assign(both=frame.b * 1 + frame.s * 1, start=dates.dt.year, tenure=(7305 - frame.id * 20) / 365.25)


def fit(frame, terms):
    return kob.decompose(f"y ~ {terms}", frame, group="g", normalize=False)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *((f"x + {power}", "x + I(x ** 2)") for power in ("x^2", "x**2", "x*x", "x:x", "I(x^2)", "c.x#c.x")),
        ("c.x##c.x + i.m", "x + I(x ** 2) + C(m)"),
        ("x + x:C(m):x", "x + I(x ** 2):C(m)"),
        ("I(x^2/100)", "I(x ** 2 / 100)"),
        ("(x + v)^2", "x + v + x:v"),
        ("k^2 + m*m", "k + m"),
        ("I(b + s)", "both"),
        ("I(b & ~s)", "I((c > 0) * (z <= 0))"),
        ("I(m == 'Yes')", "I(m == 1)"),
        ("C(band, Treatment('(2, 3]'))", "C(band, Treatment(pd.Interval(2, 3)))"),
        ("year(hired)", "start"),
        ("years_since(hired, '2021-01-01')", "tenure"),
    ],
)
def test_spellings_of_one_model_agree(frame, written, meant):
    ours, theirs = (fit(frame, terms).tidy("term")[["estimate", "std_error"]] for terms in (written, meant))
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_a_power_has_a_note_and_the_usual_name(frame):
    result = fit(frame, "x + x^2")
    assert "A variable times itself is read as its power: I(x ** 2)." in result.notes


@pytest.mark.parametrize(
    "terms",
    ["*".join(f"v{i}" for i in range(30)), "poly(x, 3000)", "bs(x, df=10**6)", "poly(x, 50):poly(v, 50)",
     f"({'+'.join(f'v{i}' for i in range(30))})^9"],
)  # fmt: skip
def test_columns_are_counted_before_they_are_built(frame, terms):
    with pytest.raises(kob.KobError, match="the limit is 2,000"):
        fit(frame.assign(**{f"v{i}": frame.v + i for i in range(30)}), terms)


@pytest.mark.parametrize("term", ["pd.cut(x, 10**7)", "C(pd.qcut(x, q=10**7))", "v:pd.cut(x, bins=10_000_000)"])
def test_bins_are_counted_before_they_are_cut(frame, term):
    with pytest.raises(kob.KobError, match="10,000,000 bins, and the limit is 100,000"):
        fit(frame, term)


@pytest.mark.parametrize("dtype", ["str", "category"])
@pytest.mark.parametrize("names", [("Jan-20", "Feb-20"), ("Q4 2019", "Q1 2020")])
def test_text_waves_are_ordered_by_time(frame, names, dtype):
    named = frame.assign(t=frame.t.map(dict(zip((2000, 2001), names, strict=True))).astype(dtype))
    ours, theirs = (kob.decompose_change("y ~ x", data, group="g", time="t") for data in (named, frame))
    np.testing.assert_allclose(ours.params, theirs.params)
    assert any("chronological order" in note for note in ours.notes)


@pytest.mark.parametrize(
    ("terms", "words"),
    [("x - v", "subtracts nothing"), ("(x - v)^2", "subtracts nothing"), ("x / v", "not a ratio")]
    + [(terms, None) for terms in ("x * v - v", "C(m) / v", "C(m) - 1", "I(x - v)")],
)
def test_an_operator_that_looks_like_arithmetic_gets_a_note(frame, terms, words):
    notes = [note for note in fit(frame, terms).notes if "Arithmetic goes in I()" in note]
    assert [words in note for note in notes] == ([True] if words else [])


@pytest.mark.parametrize("where", ["m == 0 or 1", "m == 0 | 1", "m == (0 or 1)", "k == 'a' or 'b'"])
def test_a_value_without_its_comparison_is_refused(frame, where):
    with pytest.raises(kob.KobError, match="stands alone"):
        kob.decompose("y ~ x", frame, group="g", where=where)


def test_decimals_can_be_transformed(frame):
    exact = frame.assign(w=frame.w.map(Decimal))
    np.testing.assert_allclose(fit(exact, "np.log(w)").params, fit(frame, "np.log(w)").params)


def test_a_bar_points_to_absorb(frame):
    with pytest.raises(kob.KobError, match="as absorb"):
        fit(frame, "x + v | firm")
