"""From the Explorer's choices to a result, or to a prompt for the one thing still missing."""

from typing import Any

from kobwidgets.api.fitting import decompose, decompose_change, decompose_quantiles
from kobwidgets.api.rates import kitagawa
from kobwidgets.errors import KobError
from kobwidgets.widgets import drafts
from kobwidgets.widgets.choices import Choices, is_foreign
from kobwidgets.widgets.drafts import Incomplete


def compute(choices: Choices) -> Any:
    """A `Decomposition` or a `QuantileGrid`, from the public function that a user would call."""
    _refuse_foreign(choices)
    _ask_for_missing(choices)
    options = {name: drafts.built(value) for name, value in choices.given.items() if name != "analysis"}
    frame = choices.catalog.frame
    try:
        if choices.is_rates:
            return kitagawa(frame, **options)
        formula = options.pop("formula")
        if "quantiles" in options:
            return decompose_quantiles(formula, frame, **options)
        return (decompose_change if "time" in options else decompose)(formula, frame, **options)
    except KobError as error:
        error.remedies |= _leaving_out(choices)
        raise


def _leaving_out(choices: Choices) -> dict[str, Any]:
    return {f"Leave {name} out": {name: None} for name in sorted(choices.insisted) if not choices.applies(name)}


def _refuse_foreign(choices: Choices) -> None:
    for name in sorted(choices.insisted):
        if is_foreign(choices.given, name):
            owner = "a regression" if choices.is_rates else "quantiles" if name == "kernel" else "Kitagawa's rates"
            raise KobError(f"{name} applies only to {owner}, which this is not. Leave it out.", _leaving_out(choices))


def _ask_for_missing(choices: Choices) -> None:
    group = (choices["group"], "Choose the group: the column that tells the two groups apart.")
    if choices.is_rates:
        steps = [
            (
                choices["rate"] or choices["events"],
                "Choose the rate: a column of rates, or a yes-or-no outcome with one row a person.",
            ),
            group,
            (choices["by"], "Choose the categories, such as age groups, whose mix may differ between the groups."),
        ]
    else:
        steps = [
            (choices.recipe.outcome, "Choose the outcome: the column whose gap you want to explain."),
            group,
            (choices.recipe.pieces, "Tick the variables that might explain the gap."),
        ]
    for value, prompt in steps:
        if not value:
            raise Incomplete(prompt)
