"""What earlier lines of a do-file have declared, and what its decomposition comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kobwidgets.errors import KobError
from kobwidgets.stata.syntax import Options, number
from kobwidgets.stata.varlists import Variables


@dataclass
class Translation:
    """The arguments of a Spec, the defaults for the result's tables, and notes on where we depart from Stata."""

    formula: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    display: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Estimation:
    """A regress, xtreg or mixed line, with the panel variable of the xtset before it."""

    command: str
    text: str
    panel: str | None


@dataclass
class Session:
    data: Variables
    fitted: Mapping[str, Any]
    stored: dict[str, Estimation] = field(default_factory=dict)
    latest: Estimation | None = None
    macros: dict[str, str] = field(default_factory=dict)
    svyset: str | None = None
    panel: str | None = None
    level: str | None = None
    seed: str | None = None

    def estimation(self, name: str, option: str) -> Estimation:
        if name not in self.stored:
            remedy = (
                f'or pass a fitted model as models={{"{name}": fit}}'
                if option == "reference"
                else "or decompose a fitted model with kob.from_model"
            )
            raise KobError(f"{option}({name}) names no stored model. Add its regression and estimates store, {remedy}.")
        return self.stored[name]

    def confidence(self, options: Options) -> dict[str, float]:
        """The display's `level`, if the command or ``set level`` gave one."""
        if (text := options.get("level", self.level)) is None:
            return {}
        if not 10 <= (level := number(text, "level()")) <= 99.99:
            raise KobError(f"level({text}) must be a percentage from 10 to 99.99. Write one such as level(90).")
        return {"level": round(level / 100, 10)}

    def bootstrap(self, reps: str, seed: str | None) -> dict[str, Any]:
        seed = seed or self.seed
        return {"vcov": "bootstrap", "reps": number(reps, "reps()"), "seed": seed and number(seed, "seed()")}
