import pytest

import kobwidgets as kob

CELLS = "groupvar(group) groupcat(0 1) timevar(time) times(1/4) model(m)"
FULL = "inc i.group##i.time##c.exp"


def script(model, options="change(interventionist)", variables="exp"):
    return f"{model}\nestimates store m\nxtoaxaca {variables}, {CELLS} {options}"


CASES = [
    (script(f"reg {FULL}"), {}),
    (script("reg inc group#time time#group#c.exp, robust"), {}),
    (
        script(f"reg {FULL}, vce(cluster firm)", "change(ssm) timeref(3)"),
        {"cluster": "firm", "method": "ssm", "base": 3},
    ),
    (script(f"xtset id time\nreg {FULL}", "change(mpjd) timebandwidth(.1)"), {"unit": "id", "method": "mpjd"}),
    (script(f"xtreg {FULL}, i(id)"), {"unit": "id", "model": "re"}),
    (script(f"xtset id\nxtreg {FULL}, fe vce(cluster id)"), {"unit": "id", "model": "fe"}),
    (script(f"mixed {FULL} || id:"), {"unit": "id", "model": "mixed"}),
    (script(f"mixed {FULL} || id: exp"), {"unit": "id", "model": kob.Mixed(["exp"], covariance="independent")}),
    (script(f"mixed {FULL} || id: exp, cov(un) reml"), {"unit": "id", "model": kob.Mixed(["exp"], reml=True)}),
    (script(f"reg {FULL} age i.edu"), {"controls": ["age", "C(edu)"]}),
    (script("reg inc i.group##c.time##c.exp"), {"trend": 1}),
    (
        script("reg inc i.group##c.time##c.time##c.exp", "change(wellington) timebandwidth(1)"),
        {"trend": 2, "bandwidth": 1, "method": "wellington"},
    ),
    (script(f"reg {FULL} if age > -1", variables="exp if e(sample)"), {"where": "age > -1"}),
    (script(f"reg {FULL} [pw=wt]", "change(smithwelch) weights(wt)"), {"weights": "wt", "method": "smithwelch"}),
    (script(f"reg {FULL}", "change(interventionist) weights(wt)"), {"mean_weights": "wt"}),
    (script(f"reg {FULL}", "change(interventionist) twofold(pooled)"), {"reference": "variance_share"}),
    (
        script(f"reg {FULL}", "change(interventionist_twofold) twofold(weight) tfweight(.25)"),
        {"method": "interventionist_twofold", "reference": 0.25},
    ),
    (
        script(f"xtreg {FULL}, i(id)", "change(interventionist) bootstrap(10) seed(2)"),
        {"unit": "id", "model": "re", "vcov": "bootstrap", "reps": 10, "seed": 2},
    ),
    (script("reg inc i.group##i.time##ib1.edu", variables="edu"), {"formula": "inc ~ C(edu, Treatment(1))"}),
    (
        script("reg inc i.group##i.time##i.edu", "change(kim)", "edu"),
        {"formula": "inc ~ C(edu)", "method": "kim", "normalize": True},
    ),
    (
        script(
            "reg inc i.time##i.group i.time##i.group##(i.edu c.(exp exp2))",
            "change(interventionist) normalize(edu) blocks(work = (exp*), school = (edu)) resultsdata(${p}r, replace)",
            "edu exp exp2",
        ),
        {
            "formula": "inc ~ C(edu) + exp + exp2",
            "normalize": True,
            "blocks": {"work": ["exp", "exp2"], "school": ["edu"]},
        },
    ),
    (
        "eststo: reg inc i.three##i.time##c.exp\n"
        "xtoaxaca exp, groupvar(three) groupcat(2 0) timevar(time) times(4 1) model(est1) change(ssm)",
        {"group": "three", "groups": (2, 0), "times": [4, 1], "method": "ssm"},
    ),
]


@pytest.mark.parametrize(("text", "options"), CASES, ids=[case[0].split("\nest")[0] for case in CASES])
def test_commands_are_their_call_and_are_written_back(panel, same, text, options):
    defaults = {"formula": "inc ~ exp", "group": "group", "time": "time", "normalize": False}
    expected = kob.decompose_change(data=panel, **defaults | options)
    for found in (kob.from_stata_command(item, panel) for item in (text, expected.stata_command())):
        same(found, expected)
        same(found.levels, expected.levels, "block")


def test_section_7_5_of_kroeger_and_hartmann(reference):
    data = kob.read(reference / "data" / "xtoaxaca_example.csv")
    data = data.assign(exp=data["exp"] - 10, exp2=(data["exp"] - 10) ** 2)
    result = kob.from_stata_command(
        """
        . xtset id
        . *** a hand-made interaction-term is used
        . qui: eststo est3: xtreg inc i.group##i.time##c.(exp exp2) i.group##i.time##i.edu
        .
        . xtoaxaca edu exp exp2, groupvar(group) groupcat(0 1) timevar(time) nolevels ///
        > times(4 2 1) model(est3) timeref(2) change(interventionist) detail normalize(edu)
        """,
        data,
    )
    found = result.tidy("term").set_index(["time", "component", "term"])["estimate"]
    printed = {
        (4, "difference", "Total"): -1310.769,
        (4, "endowments", "Total"): 93.165,
        (4, "endowments", "edu[0]"): 14.947,
        (4, "coefficients", "exp"): -230.013,
        (1, "coefficients", "Intercept"): 402.194,
        (1, "interaction", "Total"): -75.724,
    }
    assert {key: found[key] for key in printed} == pytest.approx(printed, abs=1e-3)
    assert result._display == {"detail": "term", "inputs": True, "levels": False, "change": True}


def test_without_change_only_the_levels_show(panel):
    result = kob.from_stata_command(script(f"reg {FULL}", "fmt(2)"), panel)
    assert result._display == {"detail": "overall", "levels": True, "change": False, "digits": 2}
    assert "change(" not in result.stata_command()


@pytest.mark.parametrize(
    "base", ["reg inc i.group i.time", "reg inc i.group##c.time", "reg inc i.group##i.time if age > 0", f"reg {FULL}"]
)
def test_a_base_model_that_is_not_the_cell_means_is_refused(panel, base):
    with pytest.raises(kob.KobError, match=r"basemodel\(b\) is supported only"):
        kob.from_stata_command(script(f"eststo b: {base}\nreg {FULL}", "basemodel(b)"), panel)


def test_options_without_effect_are_noted(panel):
    text = script(
        f"eststo b: reg inc i.group##i.time if age > -1\nreg {FULL} if age > -1", "basemodel(b) resultsdata(out)"
    )
    notes = " ".join(kob.from_stata_command(text, panel).notes)
    assert all(words in notes for words in ("basemodel(b)", "wrote no file", "model's sample"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (script("reg inc i.group##i.time i.group##c.exp"), "c.exp is not fully interacted.*from_model"),
        (script("reg inc i.group##i.time##exp c.time"), "both as a factor and as a number"),
        (script("reg inc i.group i.time i.group#i.time#c.exp"), "intercept is not fully"),
        (script("reg inc i.group##c.time##c.exp c.time#c.time"), "not fully interacted"),
        (script("reg inc i.group##i.time exp"), "one coefficient for all"),
        (script(f"reg {FULL} c.exp#c.age"), "one coefficient for all"),
        (script(f"reg {FULL} i.group##i.time##c.age"), "does not list it"),
        (script(f"reg {FULL}", variables="exp age"), "no regressor"),
        (script(f"reg {FULL}, noconstant"), "noconstant.*from_model"),
        (script(f"xtreg {FULL}, be i(id)"), "option be"),
        (script(f"xtreg {FULL}"), "xtset"),
        (script("xtreg inc i.group##ib2.time##c.exp, fe i(id)"), "base of time"),
        (script(f"mixed {FULL} || firm: || id:"), "2 levels"),
        (script(f"mixed {FULL} || id: exp, cov(exchangeable)"), "exchangeable"),
        (script(f"reg {FULL} [pw=wt]"), r"Add weights\(wt\)"),
        (script(f"reg {FULL}", "weights(edu)"), "0 or missing"),
        (script(f"reg {FULL}", variables="exp if age > 0"), "other rows"),
        (script(f"reg {FULL} if age > 0", "forcesample"), "other rows"),
        (script(f"xtreg {FULL}, i(id)").replace("(group)", "(three)").replace("i.group", "i.three"), "beyond groupcat"),
        (script(f"reg {FULL}", "timebandwidth(1)"), "neighbouring waves"),
        (script(f"reg {FULL}", "change(kitagawa)"), "kitagawa"),
        (script(f"reg {FULL}", "change(ssm) nochange"), "exclude each other"),
        (script(f"reg {FULL}", "nolevels"), "nothing to show"),
        (script(f"reg {FULL}", "tfweight(.5)"), "go together"),
        (script(f"reg {FULL}", "normalize(exp)"), "no decomposed factor"),
        (script(f"reg {FULL}", "seed(1)"), "bootstrap"),
        (f"xtoaxaca exp, {CELLS}", "no stored model"),
        ("xtoaxaca exp, model(m)", "needs groupvar"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(panel, text, message):
    with pytest.raises(kob.KobError, match=message):
        kob.from_stata_command(text, panel)


@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("i.year##i.hh_east##i.hh_emp i.year##i.hh_east##i.hh_edu, i(id)", ""),
        (
            "i.year##i.hh_east i.year##i.hh_east##i.(hh_emp hh_edu) , fe",
            "normalize(hh_emp hh_edu) bootstrap(10) detail",
        ),
    ],
)
def test_the_other_commands_of_section_7(panel, model, more):
    data = panel.rename(columns={"inc": "hh_inc", "group": "hh_east", "edu": "hh_edu", "three": "hh_emp"})
    data = data.assign(year=2002 + 4 * data["time"], hh_emp=(data["age"] > 0).astype(int))
    result = kob.from_stata_command(
        f""". xtset id year
        . qui: eststo est3: xtreg hh_inc {model}
        .
        . xtoaxaca hh_emp hh_edu, groupvar(hh_east) groupcat(0 1) timevar(year) ///
        > times(2006 2010 2014) timeref(2006) ///
        > model(est3) change(interventionist) {more} ///
        > blocks(socio = (hh_emp hh_edu)) resultsdata(${{path}}Example/results_example1.dta, replace)""",
        data,
    )
    gaps = data.pivot_table("hh_inc", "year", "hh_east").diff(axis=1)[1] * -1
    assert result.params["difference (2014)"] == pytest.approx(gaps[2014] - gaps[2006])
    assert all(words in result.summary().to_text() for words in ("socio", "Levels", "Change"))
