import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS, PooledOLS, RandomEffects

import kobwidgets as kob

FULL = "y ~ 1 + C(g) * C(t) * (x + C(k))"
WHO = {"group": "g", "time": "t"}


@pytest.fixture(scope="module")
def frame(simulate):
    found = simulate(300, 3, attrition=0.2)
    # Some units change group, so that every model identifies the groups' levels.
    return found.assign(g=np.where((found["id"] % 5 == 0) & (found["t"] > 2000), 1 - found["g"], found["g"]))


def indexed(frame):
    return frame.set_index(["id", "t"], drop=False)


def ours(frame, **options):
    return kob.decompose_change("y ~ x + C(k)", frame, **WHO, **options)


def test_least_squares_with_the_models_own_covariance(frame, same):
    spoilt = frame.assign(x=frame["x"].mask(frame.index < 2))
    fitted = smf.ols(f"{FULL} + c", spoilt).fit()
    result = kob.from_model(fitted, spoilt.sample(frac=1, random_state=0), variables=["x", "k"], method="kim", **WHO)
    same(result, ours(spoilt, controls=["c"], method="kim", vcov="classic"))
    same(result.levels, ours(spoilt, controls=["c"], vcov="classic").levels)
    assert result.notes[0] == "2 rows dropped by the model for missing values."


def test_weights_clusters_and_one_time(frame, same):
    fitted = smf.wls("y ~ C(g) * (x + I(x ** 2))", frame, weights=frame["w"])
    fitted = fitted.fit(cov_type="cluster", cov_kwds={"groups": frame["id"], "use_correction": False})
    result = kob.from_model(fitted, frame, group="g", variables=["x", "I(x ** 2)"], reference="cotton")
    expected = kob.decompose("y ~ x + I(x ** 2)", frame, group="g", weights="w", cluster="id", reference="cotton")
    np.testing.assert_allclose(result.params.drop("observed"), expected.params)
    # Only G / (G − 1) on the coefficients is missing.
    np.testing.assert_allclose(result.bse.drop("observed"), expected.bse, rtol=1 / 599)


@pytest.mark.parametrize(
    ("kind", "extra", "model"),
    [(PooledOLS, "", "ols"), (RandomEffects, "", "re"), (PanelOLS, " + EntityEffects", "fe")],
)
def test_linearmodels(frame, same, kind, extra, model):
    fitted = kind.from_formula(FULL + extra, indexed(frame)).fit(
        cov_type="clustered",
        cluster_entity=True,
        debiased=False,
        **({"auto_df": False, "count_effects": False} if extra else {}),
    )
    for data in (frame, indexed(frame)):
        result = kob.from_model(fitted, data, variables=["x", "k"], **WHO)
        expected = ours(frame, unit="id", model=model, vcov="robust")
        same(result.levels, expected.levels, errors=False)
        np.testing.assert_allclose(result.bse, expected.bse, rtol=0.01)


def test_absorbed_time_effects_change_no_gap(frame):
    terms = "y ~ 1 + g + x + g:x + C(t, Treatment(2000)):x"
    fits = [
        PanelOLS.from_formula(f"{terms} + EntityEffects + {t}", indexed(frame)).fit() for t in ("TimeEffects", "C(t)")
    ]
    one, other = (kob.from_model(fitted, frame, variables=["x"], **WHO) for fitted in fits)
    np.testing.assert_allclose(one.params, other.params, atol=1e-10)
    np.testing.assert_allclose(one.bse, other.bse, rtol=0.03, atol=1e-10)


def test_a_mixed_growth_curve_with_a_baseline(frame, same):
    frame = frame.assign(t=frame["t"] - 2000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = smf.mixedlm("y ~ g * t * (x + C(k))", frame, groups=frame["id"]).fit(reml=False, gtol=1e-8)
    baseline = smf.ols("y ~ g * t", frame).fit()
    result = kob.from_model(fitted, frame, variables=["x", "k"], times=[0.5, 2], bandwidth=1, baseline=baseline, **WHO)
    expected = ours(frame, unit="id", model="mixed", trend=1, times=[0.5, 2], bandwidth=1)
    np.testing.assert_allclose(result.params.drop("baseline"), expected.params, atol=1e-5)
    assert result.params["baseline"] == pytest.approx(-1.5 * baseline.params["g:t"])
    assert result.bse["baseline"] == pytest.approx(1.5 * baseline.bse["g:t"])


def test_partial_and_ready_made_interactions(same):
    data = kob.datasets.load("cps78_85")
    ready = smf.ols("lwage ~ y85 + educ + y85educ + female + y85fem", data).fit()
    written = smf.ols("lwage ~ C(year) * (educ + female)", data).fit()
    one, other = (kob.from_model(fit, data, group="female", time="year", variables="educ") for fit in (ready, written))
    same(one, other)
    assert one.coefficients.loc["educ", (1, 85)] == pytest.approx(ready.params[["educ", "y85educ"]].sum())


def test_a_cell_may_lack_a_category_only_if_the_model_does_without(frame):
    frame = frame.assign(k=frame["k"].mask((frame["g"] == 1) & (frame["t"] == 2001) & (frame["k"] == "q"), "p"))
    fitted = smf.ols("y ~ C(g) * C(t) + C(k)", frame).fit()
    result = kob.from_model(fitted, frame, variables=["k"], normalize=False, **WHO)
    assert result.coefficients.loc["k[q]", (1, 2001)] == pytest.approx(fitted.params["C(k)[T.q]"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        singular = smf.ols(FULL, frame).fit()
    with pytest.raises(kob.KobError, match=r"does not identify .* g = 1 in 2001"):
        kob.from_model(singular, frame, variables=["x", "k"], **WHO)


@pytest.mark.parametrize(
    ("formula", "edit", "options", "message"),
    [
        (FULL, lambda d: d[1:], {}, "not the model's fitted sample"),
        (FULL, lambda d: pd.concat([d, d[:1]]), {}, "not the model's fitted sample"),
        (FULL, lambda d: d.assign(x=d["x"] + 1), {}, "values differ"),
        (FULL, lambda d: d.assign(y=-d["y"]), {}, "outcome differs"),
        (FULL, lambda d: d.drop(columns="x"), {}, "not the model's fitted sample"),
        ("y ~ g * C(t) * x + I(x ** 2)", lambda d: d, {}, r"not linear .* I\(x \*\* 2\)"),
        ("y ~ g * C(t) + x * v", lambda d: d, {}, "not linear .* x:v"),
        ("y ~ g * C(t) + v", lambda d: d, {}, "x is not in the model"),
        (FULL, lambda d: d, {"bandwidth": 0}, "bandwidth must be a number above 0"),
        (FULL, lambda d: d, {"reference": "pooled"}, "model of its own"),
        (FULL, lambda d: d, {"vcov": "bootstrap"}, "vcov does not apply"),
    ],
)
def test_refused(frame, formula, edit, options, message):
    with pytest.raises(kob.KobError, match=message):
        kob.from_model(smf.ols(formula, frame).fit(), edit(frame), variables=["x"], **WHO, **options)


def test_only_linear_formula_fits(frame):
    with pytest.raises(kob.KobError, match="not Logit"):
        kob.from_model(smf.logit("binary ~ g * x", frame).fit(disp=0), frame, group="g", variables=["x"])


def test_notes_on_a_model_that_misses_the_gap_or_is_not_clustered(frame):
    result = kob.from_model(smf.ols("y ~ x", frame).fit(), frame, group="g", variables=["x"], cluster="id")
    assert any("model misses the observed gap" in note for note in result.notes)
    assert any("Only the means' errors are clustered" in note for note in result.notes)
