"""From the Explorer's choices to a result, or to a prompt for the one thing still missing."""

from typing import Any

import kobwidgets as kob
from kobwidgets.errors import KobError
from kobwidgets.widgets import drafts
from kobwidgets.widgets.choices import RATE_OPTIONS, Choices
from kobwidgets.widgets.drafts import Incomplete


def compute(choices: Choices) -> Any:
    """A `Decomposition` or a `QuantileGrid`, from the public function that a user would call."""
    _refuse_foreign(choices)
    _ask_for_missing(choices)
    options = {name: drafts.built(value) for name, value in choices.given.items() if name != "analysis"}
    frame = choices.catalog.frame
    try:
        if choices.is_rates:
            return kob.kitagawa(frame, **options)
        formula = options.pop("formula")
        if "quantiles" in options:
            return kob.decompose_quantiles(formula, frame, **options)
        return (kob.decompose_change if "time" in options else kob.decompose)(formula, frame, **options)
    except KobError as error:
        error.remedies |= _leaving_out(choices)
        raise


def _leaving_out(choices: Choices) -> dict[str, Any]:
    return {f"Leave {name} out": {name: None} for name in sorted(choices.insisted) if not choices.applies(name)}


def _refuse_foreign(choices: Choices) -> None:
    """The options of the other analysis, which its function would meet with a TypeError."""
    for name in sorted(choices.insisted):
        if choices.is_rates != (name in RATE_OPTIONS) and (choices.is_rates or name not in kob.spec.OPTIONS):
            if name in ("analysis", "quantiles") and not choices.is_rates:
                continue
            other = "regression" if choices.is_rates else "rates"
            raise KobError(
                f'{name} belongs to analysis="{other}". Choose that, or leave it out.', _leaving_out(choices)
            )


def _ask_for_missing(choices: Choices) -> None:
    group = (choices["group"], "Choose the group: the column that tells the two groups apart.")
    if choices.is_rates:
        steps = [
            (choices["rate"], "Choose the rate: a column of rates, or a yes-or-no outcome with one row a person."),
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
