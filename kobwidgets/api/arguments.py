"""Keyword arguments as a Spec, and the Spec's declarations as each function's signature and docstring."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from kobwidgets.engine import rules
from kobwidgets.errors import KobError
from kobwidgets.spec import OPTIONS, Spec
from kobwidgets.spec.options import refuse_unknown

F = TypeVar("F", bound=Callable[..., Any])

ONE_TIME = [name for name, option in OPTIONS.items() if not option.metadata.get("change") and name != "formula"]
OVER_TIME = [name for name in OPTIONS if name not in ("formula", "reweight")]


def make_spec(formula: str, options: Mapping[str, Any], only: Collection[str] | None = None, call: str = "") -> Spec:
    """The settled Spec. With `only`, any other option is refused as one that `call` cannot apply."""
    refuse_unknown(options)
    spec = Spec(formula, **options)
    for name in options:
        if only is not None and name not in only and spec.given(name):
            raise KobError(f"{name} does not apply to {call}, which takes {', '.join(only)}. Leave it out.")
    return rules.settle(spec)


def takes(names: Collection[str]) -> Callable[[F], F]:
    """Spell out ``**options`` in the signature, and at ``{options}`` in the docstring, from the Spec."""

    def describe(function: F) -> F:
        signature = inspect.signature(function)
        own = [item for item in signature.parameters.values() if item.kind is not item.VAR_KEYWORD]
        more = [name for name in names if name not in signature.parameters]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=OPTIONS[name].default) for name in more
        ]
        function.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        lines = []
        for name in names:
            choices = ", ".join(f'"{choice}"' for choice in OPTIONS[name].metadata.get("choices", ()))
            lines += [
                name + (f" : {choices}" if choices else ""),
                textwrap.indent(OPTIONS[name].metadata["help"], "    "),
            ]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(lines))
        return function

    return describe
