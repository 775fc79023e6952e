"""The controls that are folded away, by section."""

from typing import Any

from kobwidgets.engine import rules
from kobwidgets.spec import Dummies, Quantile, QuantileRange, Survey
from kobwidgets.spec.kinds import KERNELS
from kobwidgets.spec.options import STATISTICS, VCOVS
from kobwidgets.widgets import drafts
from kobwidgets.widgets.basic_fields import FORMULA, by_variable, numbers_by_name, pair
from kobwidgets.widgets.choices import Choices
from kobwidgets.widgets.fields import Field, Offer, Slot, columns, fixed, model_variables, option, slot
from kobwidgets.widgets.formulas import Recipe
from kobwidgets.widgets.model_fields import MODEL

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
MAX_DUMMY_SETS = 8


def _named(name: str) -> Slot:
    """An option that lists variables of the model."""
    return Slot(lambda c: list(by_variable(c, dict.fromkeys(c[name]))), slot(name).write)


def _blocks(c: Choices) -> dict[str, str]:
    return by_variable(c, {member: block for block, members in (c["blocks"] or {}).items() for member in members})


def _set_blocks(_: Choices, entries: dict[str, str]) -> dict[str, Any]:
    return {"blocks": {block: [name for name in entries if entries[name] == block] for block in entries.values()}}


BLOCKS = [
    option(
        "blocks",
        "Block of each variable",
        "entries",
        slot=Slot(_blocks, _set_blocks),
        offer=model_variables,
        help="Variables with the same block name are summed into one row.",
        blank="No block",
    )
]

SAMPLE = [
    option("where", "Row filter", "text", blank="age >= 25"),
    option("support", "Missing categories", "choice"),
]


def _statistic(c: Choices) -> Any:
    return tuple if c["quantiles"] else drafts.kind_of(c["statistic"])


def _set_statistic(_: Choices, kind: Any) -> dict[str, Any]:
    first = {Quantile: Quantile(0.5), QuantileRange: QuantileRange(0.9, 0.1), tuple: None}
    return {"statistic": first.get(kind, kind), "quantiles": QUANTILES if kind is tuple else None}


_STATISTIC = slot("statistic")
_SMOOTHED = _STATISTIC.holds(Quantile, QuantileRange)
_KINDS = {Quantile: "A quantile", QuantileRange: "A range between quantiles", tuple: "A grid of quantiles"}
STATISTIC = [
    option("statistic", "Statistic", "choice", slot=Slot(_statistic, _set_statistic), offer=fixed(STATISTICS | _KINDS)),
    Field("Quantile", "number", _STATISTIC.part("q"), "0.5 is the median.", shown=_STATISTIC.holds(Quantile)),
    *(
        Field(label, "number", _STATISTIC.part(name), "Between 0 and 1.", shown=_STATISTIC.holds(QuantileRange))
        for name, label in (("high", "Upper quantile"), ("low", "Lower quantile"))
    ),
    Field("Quantiles", "numbers", slot("quantiles"), "With commas between them.", shown=lambda c: c["quantiles"]),
    Field("Kernel", "choice", _STATISTIC.part("kernel"), "For the density at a quantile.", fixed(KERNELS), _SMOOTHED),
    Field(
        "Kernel bandwidth",
        "number",
        _STATISTIC.part("bandwidth"),
        "In the outcome's units.",
        shown=_SMOOTHED,
        blank="Silverman's rule",
    ),
    Field(
        "Kernel",
        "choice",
        Slot(lambda c: c["kernel"] or KERNELS[0], slot("kernel").write),
        "For the density at each quantile.",
        fixed(KERNELS),
        lambda c: c["quantiles"],
    ),
    Field(
        "Kernel bandwidth",
        "number",
        Slot(lambda c: c.given.get("bandwidth"), slot("bandwidth").write),
        "In the outcome's units.",
        shown=lambda c: c["quantiles"],
        blank="Silverman's rule",
    ),
    option(
        "reweight",
        "Reweight",
        "flag",
        slot=Slot(lambda c: c["reweight"], lambda c, on: {"reweight": on, "reference": None, "method": "twofold"}),
    ),
]


def _dummies(c: Choices) -> list[Any]:
    return [item for item in c["normalize"] if not isinstance(item, str)] if _is_list(c) else []


def _is_list(c: Choices) -> bool:
    return isinstance(c["normalize"], tuple)


def _normalized(c: Choices) -> list[str]:
    return [item for item in c["normalize"] if isinstance(item, str)]


def _set_normalize(c: Choices, kind: Any) -> dict[str, Any]:
    factors = [name for name, variable in c.recipe.variables(c.catalog).items() if variable.categorical]
    return {"normalize": (tuple(factors) or (drafts.make(Dummies),)) if kind is tuple else kind}


def _dummy_set(at: int) -> list[Field]:
    def read(c: Choices) -> Any:
        return (_dummies(c)[at:] or [drafts.make(Dummies)])[0]

    def write(c: Choices, value: Any) -> dict[str, Any]:
        sets = _dummies(c)
        sets[at : at + 1] = [value] if drafts.parts(value)["columns"] else []
        return {"normalize": (*_normalized(c), *sets)}

    here, suffix = Slot(read, write), f" {at + 1}" if at else ""
    return [
        Field(
            f"Dummy set{suffix}",
            "several",
            here.part("columns"),
            "Ready-made 0/1 columns that form one factor, its base included.",
            columns("number"),
            lambda c: _is_list(c) and len(_dummies(c)) >= at,
        ),
        Field(
            f"Set{suffix} times",
            "choice",
            here.part("times"),
            "If those columns are a factor's products with a variable, that variable.",
            columns("number"),
            lambda c: len(_dummies(c)) > at,
            "None",
        ),
    ]


def _at(side: int) -> Slot:
    def write(c: Choices, entries: dict[str, str]) -> dict[str, Any]:
        sides: list[Any] = list(c["at"] or ({}, {}))
        sides[side] = numbers_by_name(entries, "A mean")
        return {"at": tuple(sides)}

    return Slot(lambda c: by_variable(c, (c["at"] or ({}, {}))[side]), write)


_NORMALIZE = {True: "All factors", "frequency": "All, by frequency", tuple: "Only some", False: "None"}
DETAIL = [
    option(
        "normalize",
        "Normalise",
        "choice",
        slot=Slot(lambda c: tuple if _is_list(c) else c["normalize"], _set_normalize),
        offer=fixed(_NORMALIZE),
        help="Makes the detail independent of each factor's base category.",
    ),
    Field(
        "Factors",
        "several",
        Slot(_normalized, lambda c, names: {"normalize": (*names, *_dummies(c))}),
        "The categorical variables to normalise.",
        model_variables,
        _is_list,
    ),
    *(field for at in range(MAX_DUMMY_SETS) for field in _dummy_set(at)),
    option("adjust", "Adjust for", "several", slot=_named("adjust"), offer=model_variables),
]
MEANS = [
    option(
        "at",
        f"Group {letter}'s means",
        "entries",
        slot=_at(side),
        offer=model_variables,
        help=f"Values that replace group {letter}'s own means.",
        blank="Observed",
    )
    for side, letter in enumerate("AB")
]

_SURVEY = slot("survey")
_REPLICATES = {"brr": "BRR", "fay": "Fay's BRR", "jackknife": "Jackknife", "bootstrap": "Bootstrap"}
_REPLICATES["sdr"] = "Successive differences"


def _design(c: Choices) -> str | None:
    return c["survey"] and ("replicates" if _SURVEY.part("method").read(c) else "strata")


def _set_design(c: Choices, design: str | None) -> dict[str, Any]:
    """The weights move with the design, in and out of it."""
    weights = _SURVEY.part("weights").read(c) if c["survey"] else c["weights"]
    if design is None:
        return {"survey": None, "weights": weights}
    return {"survey": drafts.make(Survey, weights=weights, method="brr" if design == "replicates" else None)}


def _survey(name: str, label: str, kind: Any, help: str, *designs: str, **more: Any) -> Field:
    more.setdefault("shown", lambda c: _design(c) in designs)
    more.setdefault("slot", _SURVEY.part(name))
    return Field(label, kind, help=help, **more)


_COLUMN: dict[str, Any] = {"offer": columns(), "blank": "None"}
_NUMERIC: dict[str, Any] = {"offer": columns("number"), "blank": "None"}
WEIGHTS = [
    option("weights", "Weights", "choice", **_NUMERIC),
    option("weight_type", "Weight type", "choice"),
    option("mean_weights", "Attrition weights", "choice", **_NUMERIC),
    option(
        "survey",
        "Survey design",
        "choice",
        slot=Slot(_design, _set_design),
        offer=fixed({"strata": "Strata and PSUs", "replicates": "Replicate weights"}),
        blank="None",
    ),
    _survey("weights", "Survey weights", "choice", "The sampling weights.", "strata", "replicates", **_NUMERIC),
    _survey("strata", "Strata", "choice", "The column of strata.", "strata", **_COLUMN),
    _survey("psu", "PSUs", "choice", "The primary sampling units, counted within strata.", "strata", **_COLUMN),
    _survey("fpc", "Finite population", "choice", "Each stratum's sampling rate, or its PSUs.", "strata", **_NUMERIC),
    _survey(
        "replicates", "Replicate columns", "words", "A pattern, or names with commas.", "replicates", blank="repwt*"
    ),
    _survey(
        "method",
        "Replicate method",
        "choice",
        "How the replicates were made. The ACS and CPS use successive differences.",
        "replicates",
        slot=Slot(
            _SURVEY.part("method").read, lambda c, name: {"survey": drafts.revised(c["survey"], method=name, fay=None)}
        ),
        offer=fixed(_REPLICATES),
    ),
    _survey(
        "fay",
        "Fay's coefficient",
        "number",
        "From the survey's guide; often 0.5.",
        shown=lambda c: c["survey"] and _SURVEY.part("method").read(c) in ("brr", "fay"),
    ),
    _survey(
        "scale",
        "Scale",
        "numbers",
        "Multiplies each squared deviation: one number, or one a replicate.",
        "replicates",
        slot=Slot(
            _SURVEY.part("scale").read, lambda c, v: _SURVEY.part("scale").write(c, v[0] if v and not v[1:] else v)
        ),
        blank="The method's own",
    ),
    _survey(
        "mse",
        "Deviations from",
        "choice",
        "What the replicates' spread is measured around.",
        "replicates",
        offer=fixed({True: "The full-sample estimate", False: "The replicates' mean"}),
        blank="The method's own",
    ),
    _survey("df", "Degrees of freedom", "number", "Of the t tests.", "strata", "replicates", blank="The design's"),
]


def _vcovs(c: Choices) -> Offer:
    default = "" if c.is_rates else f": {rules.vcov_of(c.spec.replace(vcov=None))}"
    offered = ["none"] if rules.has_replicate_weights(c.spec) else VCOVS
    return [(f"Default{default}", None), *((VCOVS[name], name) for name in offered)]


def _set_fixed(c: Choices, kind: Any) -> dict[str, Any]:
    return {"fixed": [heading.variable for heading in c.headings[:1]] if kind is tuple else kind}


ERRORS = [
    option("vcov", "Standard errors", "choice", offer=_vcovs),
    option("reps", "Replicates", "number"),
    option("seed", "Seed", "number"),
    option("cluster", "Cluster", "choice", **_COLUMN),
    option(
        "fixed",
        "Fixed means",
        "choice",
        slot=Slot(lambda c: tuple if isinstance(c["fixed"], tuple) else c["fixed"], _set_fixed),
        offer=fixed({False: "None", True: "All", tuple: "Only some"}),
    ),
    option(
        "fixed",
        "Fixed variables",
        "several",
        slot=_named("fixed"),
        offer=model_variables,
        help="The variables whose means have no sampling error.",
        shown=lambda c: isinstance(c["fixed"], tuple),
    ),
]


def _labels(c: Choices) -> dict[str, Any]:
    """By line: a variable's name, or the group or time with one of its values."""
    found: dict[Any, str] = {}
    for name, label in (c["labels"] or {}).items():
        found |= {name: label} if isinstance(label, str) else {(name, code): word for code, word in label.items()}
    return found


def _set_labels(_: Choices, entries: dict[Any, str]) -> dict[str, Any]:
    labels: dict[str, Any] = {key: text for key, text in entries.items() if isinstance(key, str)}
    codes = [key for key in entries if isinstance(key, tuple)]
    labels |= {name: {code: entries[name, code] for other, code in codes if other == name} for name, _ in codes}
    return {"labels": labels}


def _labelled(c: Choices) -> Offer:
    outcome = [(heading.label, heading.variable) for heading in Recipe("", (c.recipe.outcome,)).headings(c.catalog)]
    groups = [(c.catalog.labels.value(c["group"], value), (c["group"], value)) for value in pair(c)]
    if c.is_rates:
        names = filter(None, [c["rate"], *(c["by"] or ())])
        return [*groups, *((c.catalog.labels.variable(name), name) for name in names)]
    return [*outcome, *groups, *model_variables(c)]


LABELS = [
    option(
        "labels",
        "Names in tables and charts",
        "entries",
        slot=Slot(_labels, _set_labels),
        offer=_labelled,
        help="What to call the outcome, the groups and each variable.",
        blank="As it is",
    )
]

SECTIONS = {
    "Blocks": BLOCKS,
    "Formula": [FORMULA],
    "Sample": SAMPLE,
    "Model": MODEL,
    "Beyond the mean": STATISTIC,
    "Weights and survey design": WEIGHTS,
    "Standard errors": ERRORS,
    "Normalising and adjusting": DETAIL,
    "Set means": MEANS,
    "Labels": LABELS,
}
