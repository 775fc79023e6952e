"""The options of all charts, each with its default and its check."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from kobwidgets.engine.terms import DETAILS
from kobwidgets.errors import KobError, listing, unknown
from kobwidgets.spec import values as check

ORIENTATIONS = ("horizontal", "vertical")
# What every chart takes.
COMMON = ("scale", "title", "caption", "dark", "figsize")


def _text_or_flag(option: str, value: Any) -> str | bool:
    return value if isinstance(value, str) else check.flag(option, value)


def _figsize(option: str, value: Any) -> tuple[float, ...]:
    sides = tuple(value) if check.is_list(value) else ()
    if len(sides) != 2 or not all(check.is_number(side) and 1 <= side <= 100 for side in sides):
        raise check.expected(option, "a width and a height from 1 to 100 inches, such as (7, 4)", value)
    return sides


def _option(default: Any, cleaner: Callable[..., Any], *args: Any) -> Any:
    return field(default=default, metadata={"clean": lambda option, value: cleaner(option, value, *args)})


@dataclass(frozen=True)
class ChartOptions:
    """`Decomposition.plot` describes each field."""

    detail: str | None = _option(None, check.choice, DETAILS)
    time: Any = field(default=None, metadata={"clean": check.scalar})
    components: tuple[str, ...] | None = _option(None, check.names)
    term: str | None = _option(None, check.text)
    orientation: str = _option("horizontal", check.choice, ORIENTATIONS)
    subtotals: bool = _option(True, check.flag)
    sort: bool = _option(False, check.flag)
    top: int | None = _option(None, check.whole, 1)
    threshold: float | None = _option(None, check.positive)
    intervals: bool = _option(True, check.flag)
    level: float = _option(0.95, check.fraction)
    interval: str = _option("normal", check.choice, ("normal", "percentile"))
    values: bool = _option(True, check.flag)
    percent: bool = _option(False, check.flag)
    digits: int | None = _option(None, check.whole, 0, 7)
    scale: float = _option(1.0, check.positive)
    title: str | bool = _option(True, _text_or_flag)
    caption: str | bool = _option(True, _text_or_flag)
    dark: bool | None = _option(None, check.flag)
    figsize: tuple[float, float] | None = _option(None, _figsize)

    @classmethod
    def of(cls, given: Mapping[str, Any], chart: str, takes: Collection[str]) -> "ChartOptions":
        """Check the options given to a chart, which `takes` some beyond the common ones. None means the default."""
        declared, allowed, cleaned = {item.name: item for item in fields(cls)}, [*takes, *COMMON], {}
        for name, value in given.items():
            if name not in declared:
                raise unknown("chart option", name, allowed)
            if value is None:
                continue
            cleaned[name] = declared[name].metadata["clean"](name, value)
            if name not in allowed and cleaned[name] != declared[name].default:
                names = listing(allowed, limit=len(allowed))
                raise KobError(f"{name} does not apply to the {chart} chart, which takes {names}. Leave it out.")
        options = cls(**cleaned)
        if not options.intervals and (options.level != cls.level or options.interval != cls.interval):
            raise KobError("level and interval describe the intervals. Leave them out, or drop intervals=False.")
        if not options.values and (options.percent or options.digits is not None):
            raise KobError("percent and digits describe the value labels. Leave them out, or drop values=False.")
        return options
