"""Checks that turn what a user passed into a plain, immutable value, or say what was expected."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from kobwidgets.errors import KobError, unknown


class FrozenDict(dict):
    """A dict that cannot be edited, so that a Spec stays as it was made."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A Spec cannot be edited; copy this with dict() first.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def expected(option: str, what: str, value: Any) -> KobError:
    shown = repr(value)
    return KobError(f"{option} must be {what}, not {shown if len(shown) < 60 else 'a ' + type(value).__name__}.")


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def flag(option: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise expected(option, "True or False", value)
    return bool(value)


def text(option: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise expected(option, "some text", value)
    return value


def column(option: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | np.integer):
        raise expected(option, "the name of a column", value)
    return str(value)


def names(option: str, value: Any) -> tuple[str, ...]:
    """Several names, or one by itself, without repeats."""
    return tuple(dict.fromkeys(column(option, item) for item in (value if is_list(value) else [value])))


def number(option: str, value: Any) -> float:
    if not is_number(value):
        raise expected(option, "a number", value)
    return float(value)


def positive(option: str, value: Any) -> float:
    if not is_number(value) or value <= 0:
        raise expected(option, "a number above 0", value)
    return float(value)


def fraction(option: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise expected(option, "a number between 0 and 1", value)
    return float(value)


def whole(option: str, value: Any, low: int, high: int | None = None) -> int:
    if not is_number(value) or value != int(value) or value < low or (high is not None and value > high):
        raise expected(option, f"a whole number from {low:,}" + (f" to {high:,}" if high else " up"), value)
    return int(value)


def choice(option: str, value: Any, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(option, value, choices)
    return value


def mapping(option: str, value: Any, what: str) -> dict[str, Any]:
    if not hasattr(value, "items") or hasattr(value, "columns"):
        raise expected(option, what, value)
    return {str(key): item for key, item in value.items()}


def scalar(option: str, value: Any) -> Any:
    """One value of a column."""
    if is_list(value) or isinstance(value, Mapping):
        raise expected(option, "a single value", value)
    if isinstance(value, np.float32):
        return float(str(value))
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


def scalars(option: str, value: Any) -> tuple[Any, ...]:
    if not is_list(value) or isinstance(value, set | frozenset):
        raise expected(option, "a list of values", value)
    items = tuple(scalar(option, item) for item in value)
    if len(set(items)) < len(items):
        raise KobError(f"{option} lists a value twice: {list(items)}. Give each one once.")
    return items
