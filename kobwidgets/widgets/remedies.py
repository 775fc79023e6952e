"""One-click remedies: buttons that each change some options."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as w

from kobwidgets.engine.design.cells import Category
from kobwidgets.engine.design.expressions import quote
from kobwidgets.engine.design.formula import column_factor
from kobwidgets.widgets import style
from kobwidgets.widgets.choices import Choices
from kobwidgets.widgets.state import State


class Remedies(w.Box):
    children: Any

    def __init__(self, state: State) -> None:
        super().__init__(_dom_classes=["kob-tools"])
        self._state = state

    def offer(self, remedies: Mapping[str, Mapping[str, Any]]) -> None:
        old = self.children
        self.children = [
            style.button(words, lambda changes=changes: self._state.mend(changes))  # type: ignore[misc]
            for words, changes in remedies.items()
        ]
        for button in old:
            style.dispose(button)


def for_rare(choices: Choices, rare: list[str]) -> dict[str, dict[str, Any]]:
    """A row filter without the categories that have these labels, where they are a column's own values."""
    catalog, conditions = choices.catalog, []
    names = choices["by"] if choices.is_rates else choices.recipe.variables(catalog)
    for name in names:
        values = [
            value
            for value in catalog.values(name)
            if isinstance(value, str | int | float)
            and Category((column_factor(name),), (value,), ()).label(catalog.labels) in rare
        ]
        if values:
            conditions.append(f"{quote(name)} not in {values!r}")
    if not conditions or not choices.applies("where"):
        return {}
    before = [f"({choices['where']})"] if choices["where"] else []
    return {"Drop the rows in rare categories": {"where": " and ".join(before + conditions)}}
