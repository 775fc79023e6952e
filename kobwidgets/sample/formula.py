"""A formula as terms and factors. formulaic parses it and supplies the transforms; we build the columns."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from kobwidgets.data.frames import find_column
from kobwidgets.data.labels import Labels, plain
from kobwidgets.errors import KobError
from kobwidgets.messages import ColumnName, Message, say
from kobwidgets.sample.comparisons import Comparer, holds
from kobwidgets.sample.dates import year, years_since
from kobwidgets.sample.expressions import STRING, Aliases, Expression, quote
from kobwidgets.sample.operators import Expansion, refuse_too_wide


@dataclass(frozen=True)
class Factor:
    """A column or a transform of columns. `name` is its variable's name: that of ``C(union)`` is ``union``."""

    name: str
    columns: tuple[Any, ...]
    transform: Expression | None = None
    categorical: bool = False
    base: Any = None
    levels: tuple[Any, ...] | None = None

    def __hash__(self) -> int:
        # Factors key most tables, and a string keeps its hash.
        return hash(self.name)


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    outcome: Factor | None
    terms: tuple[Term, ...]
    intercept: bool = True
    #: The factors that were written as powers outside I(), where other packages would drop the exponent.
    powers: tuple[Factor, ...] = ()
    #: Each - or / outside I() that was probably meant as arithmetic, with the factor that follows it.
    arithmetic: tuple[tuple[str, Factor], ...] = ()

    @property
    def factors(self) -> list[Factor]:
        """Those of the right-hand side."""
        return factors_of(self.terms)

    @property
    def columns(self) -> list[Any]:
        return columns_of([*filter(None, [self.outcome]), *self.factors])


def factors_of(terms: Iterable[Term]) -> list[Factor]:
    return list(dict.fromkeys(factor for term in terms for factor in term))


def columns_of(factors: Iterable[Factor]) -> list[Any]:
    return list(dict.fromkeys(column for factor in factors for column in factor.columns))


def variable_name(term: Term) -> str:
    return ":".join(factor.name for factor in term)


def mention(*term: Factor) -> Message:
    """A variable's name for a message, in which front ends can word its plain columns in their own way."""
    names = (factor.name if factor.transform else ColumnName(factor.name) for factor in term)
    return Message(*[piece for name in names for piece in (":", name)][1:])


def column_factor(column: Any) -> Factor:
    # These two words name rows of every result.
    return Factor(f"`{column}`" if column in ("Total", "Intercept") else str(column), (column,))


@cache
def _functions() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS

    extra = {"pd": pd, "sqrt": np.sqrt, "abs": abs, "int": int, "float": float, "str": str, "bool": bool}
    extra |= {"year": year, "years_since": years_since}
    return {name: item for name, item in TRANSFORMS.items() if name not in ("Q", "C", "lag")} | extra


# Stata's prefixes: i.x, ib2.x and c.x.
_PREFIX = r"(?:i|c|i?b\d+)\."
_SEVERAL_COLUMNS = {"poly": ("degree",), "bs": ("df", "knots", "degree"), "cr": ("df", "knots")}
_SEVERAL_COLUMNS |= dict.fromkeys(("cc", "cs"), _SEVERAL_COLUMNS["cr"])
_BINS: dict[str, tuple[str, ...]] = {"pd.cut": ("bins",), "pd.qcut": ("q",)}
MAX_BINS = 100_000

#: Says whether a column holds numbers other than 0 and 1, so that its powers differ from it.
HasPowers = Callable[[Any], bool]


@lru_cache(maxsize=256)
def _syntax(text: str) -> tuple[Any, Any, tuple[str, ...]]:
    """The syntax trees of the left and right sides, and the formula's quoted strings.

    Each string is replaced by a placeholder in the trees, because formulaic would count the brackets inside it.
    """
    from formulaic.parser import DefaultFormulaParser

    strings: list[str] = []

    def hide(match: re.Match[str]) -> str:
        strings.append(match[0])
        return f"_kobtext{len(strings) - 1}_"

    text = re.sub(STRING, hide, text)
    # Python's ^ is an exclusive or, which nobody means beside a number.
    text = re.sub(r"\^(?=\s*(?:[-+]?[\d.]|\(\s*-?[\d./ ]+\)))", "**", text)
    text = re.sub(r"((?<![\w.])[\d.]+\s*)\^", r"\1**", text)
    text = re.sub(rf"\b({_PREFIX}\w+)\s*(##?)\s*(?={_PREFIX})", lambda m: m[1] + {"#": ":", "##": "*"}[m[2]], text)
    if "#" in text:
        raise SyntaxError("# needs c. or i. before each variable; or write a:b for a#b, and a*b for a##b")
    tree: Any = DefaultFormulaParser().get_ast(text)
    sides = tree.args if hasattr(tree, "operator") and tree.operator.symbol == "~" else [tree]
    return sides[0] if len(sides) == 2 else None, sides[-1], tuple(strings)


def parse(
    text: str, available: Collection[Any], *, needs_outcome: bool = True, has_powers: HasPowers = lambda _: True
) -> Formula:
    aliases = Aliases()

    def unreadable(error: Exception) -> KobError:
        reason = "" if isinstance(error, AttributeError) else f" ({aliases.reveal(str(error).splitlines()[0])})"
        return KobError(
            say('The formula "{text}" cannot be read{reason}.', text=text, reason=reason),
            advice='Write it as "y ~ x + C(region)", with backticks around unusual column names.',
        )

    def factor(token: Any) -> Factor:
        word = re.sub(r"_kobtext(\d+)_", lambda match: strings[int(match[1])], token.token)
        return _factor(word, token.kind.value, aliases, available)

    try:
        left, right, strings = _syntax(aliases.hide(text))
    except Exception as error:
        raise unreadable(error) from None
    if getattr(getattr(right, "operator", None), "symbol", "") == "|":
        cause = say('The formula "{text}" has a bar, which other packages put before fixed effects.', text=text)
        raise KobError(cause, advice=say("Give the factors that follow it as {@absorb}."))
    expansion = Expansion(factor, cache(lambda item: _can_be_raised(item, has_powers)))
    try:
        lhs: list[Any] = expansion.terms(left) if left else []
        rhs: list[Any] = sorted(expansion.terms(right), key=len)
    except SyntaxError as error:
        raise unreadable(error) from None
    if sum(map(len, lhs)) > 1 or (needs_outcome and not any(lhs)):
        cause = say('The formula "{text}" needs one outcome left of the ~, as in "lwage ~ educ + exper".', text=text)
        raise KobError(cause)
    terms = dict.fromkeys(tuple(dict.fromkeys(_raised(*pair) for pair in product)) for product in rhs if product)
    widths = {term: math.prod(map(_width, term)) for term in terms}
    if widths:
        refuse_too_wide(1 + sum(widths.values()), mention(*max(widths, key=widths.__getitem__)))
    powers = dict.fromkeys(_raised(*pair) for product in (*lhs, *rhs) for pair in product if pair[1] != 1)
    outcome = _raised(*lhs[0][0]) if any(lhs) else None
    return Formula(outcome, tuple(terms), () in rhs, tuple(powers), tuple(expansion.arithmetic))


def parse_terms(
    names: Iterable[str], available: Collection[Any], has_powers: HasPowers = lambda _: True
) -> tuple[Term, ...]:
    """A list in which each item is a column's name as it stands, or else a piece of formula."""
    return parse_list(names, available, has_powers).terms


def parse_list(names: Iterable[str], available: Collection[Any], has_powers: HasPowers) -> Formula:
    """Columns' names and pieces of formula, as one formula without an outcome."""
    parts = [
        Formula(None, ((column_factor(name),),))
        if name in available
        else parse(f"~ {name}", available, needs_outcome=False, has_powers=has_powers)
        for name in names
    ]
    terms = dict.fromkeys(term for part in parts for term in part.terms)
    return Formula(None, tuple(terms), powers=tuple(factor for part in parts for factor in part.powers))


def _can_be_raised(factor: Factor, has_powers: HasPowers) -> bool:
    if factor.categorical or factor.transform is None:
        return not factor.categorical and has_powers(factor.columns[0])
    tree = _inside(factor.transform.code)
    is_logical = isinstance(tree, ast.Compare) or isinstance(getattr(tree, "op", None), _LOGICAL)
    called = ast.unparse(tree.func) if isinstance(tree, ast.Call) else ""
    return not (is_logical or called in _SEVERAL_COLUMNS or called.startswith("pd."))


_LOGICAL = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.Invert)


def _inside(code: str) -> ast.expr:
    """The expression without its I()."""
    tree = ast.parse(code, mode="eval").body
    return tree.args[0] if isinstance(tree, ast.Call) and getattr(tree.func, "id", "") == "I" and tree.args else tree


def _raised(factor: Factor, power: float) -> Factor:
    """The factor that ``I(x ** power)`` would give."""
    if power == 1:
        return factor
    base = factor.transform or Expression(quote(factor.columns[0]), "_c0", factor.columns)
    aliases = Aliases()
    text, code = (
        f"I({ast.unparse(ast.BinOp(_inside(source), ast.Pow(), ast.Constant(plain(power))))})"
        for source in (aliases.hide(base.text), base.code)
    )
    return Factor(aliases.reveal(text), factor.columns, Expression(aliases.reveal(text), code, factor.columns))


def _largest(factor: Factor, sizes: dict[str, tuple[str, ...]]) -> int:
    """The largest size that the factor asks of one of those functions, whose arguments after the first are named."""
    largest = 1
    for node in ast.walk(ast.parse(factor.transform.code)) if factor.transform else ():
        if isinstance(node, ast.Call) and (names := sizes.get(ast.unparse(node.func))):
            given = dict(zip(names, node.args[1:], strict=False)) | {str(k.arg): k.value for k in node.keywords}
            for name in given.keys() & names:
                # An argument that needs the data is left to the count of the finished columns.
                with suppress(Exception):
                    value = _constant(given[name])
                    largest = max(largest, len(value) if np.ndim(value) else int(value))
    return largest


def _width(factor: Factor) -> int:
    """The least number of columns that a polynomial or a spline asks for. Bins may stay empty, so they do not count."""
    if (bins := _largest(factor, _BINS)) > MAX_BINS:
        cause = "{term} asks for {bins:,} bins, and the limit is {limit:,}."
        raise KobError(say(cause, term=mention(factor), bins=bins, limit=MAX_BINS), advice="Use fewer bins.")
    return _largest(factor, _SEVERAL_COLUMNS)


def _constant(node: ast.expr) -> Any:
    return eval(ast.unparse(node), dict(_functions()))


def _factor(word: str, kind: str, aliases: Aliases, available: Collection[Any]) -> Factor:
    if kind == "value" or word[0] in "'\"":
        cause = say("The formula has the bare value {word}.", word=word)
        raise KobError(
            cause, advice=say("Arithmetic goes inside I(), as in I({word} * x) or I(x / {word}).", word=word)
        )
    if kind == "name":
        prefixed = None if word in available else re.fullmatch(rf"({_PREFIX})(.+)", word)
        factor = column_factor(find_column(available, aliases.name(prefixed[2] if prefixed else word)))
        if not prefixed or prefixed[1] == "c.":
            return factor
        base = prefixed[1].strip("ib.")
        return replace(factor, categorical=True, base=int(base) if base else None)
    tree = ast.parse(word.strip(), mode="eval").body
    if isinstance(tree, ast.Call) and getattr(tree.func, "id", None) == "C" and tree.args:
        level, levels = _coding(tree, aliases.reveal(word))
        inner = _numeric(tree.args[0], aliases, available)
        return Factor(inner.name, inner.columns, inner.transform, True, level, levels)
    return _numeric(tree, aliases, available)


def _numeric(tree: ast.expr, aliases: Aliases, available: Collection[Any]) -> Factor:
    expression = Expression.of(tree, aliases, available, _functions())
    if expression.code == "_c0":
        return column_factor(expression.columns[0])
    return Factor(expression.text, expression.columns, expression)


def _coding(call: ast.Call, text: str) -> tuple[Any, tuple[Any, ...] | None]:
    """The base category and the order of categories that ``C(x, ...)`` asks for."""
    given = dict(zip(("contrasts", "more"), call.args[1:], strict=False)) | {k.arg: k.value for k in call.keywords}
    contrasts, levels = given.pop("contrasts", None), given.pop("levels", None)
    name = ast.unparse(getattr(contrasts, "func", contrasts)) if contrasts else "Treatment"
    try:
        if given or name not in ("Treatment", "contr.treatment"):
            raise ValueError
        bases = [*contrasts.args, *(k.value for k in contrasts.keywords)] if isinstance(contrasts, ast.Call) else []
        return _constant(bases[0]) if bases else None, tuple(_constant(levels)) if levels else None
    except Exception:
        raise KobError(
            say("{text} asks for a coding that a decomposition cannot use.", text=text),
            advice=say(
                "Write C(x), or C(x, Treatment(2)) to choose the base, with text in quotes; {@normalize=True} already "
                "gives deviations from the mean."
            ),
        ) from None


class _Arithmetic(ast.NodeTransformer):
    """Makes Boolean values count as 0 and 1 in arithmetic, and lets a column be compared with its labels."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        # The product of two Boolean values is right as it is, and may go on into & or ~.
        if not isinstance(node.op, (*_LOGICAL, ast.Mult)):
            node.left, node.right = _call("_number", node.left), _call("_number", node.right)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return ast.UnaryOp(node.op, _call("_number", node.operand)) if isinstance(node.op, ast.USub) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Attribute) and node.func.attr == "isin" and len(node.args) == 1:
            return self.visit(ast.Compare(node.func.value, [ast.In()], node.args))
        self.generic_visit(node)
        name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
        if name in ("add", "subtract", "exp", "log", "log1p", "sqrt"):
            node.args = [_call("_number", argument) for argument in node.args]
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        sides = [node.left, *node.comparators]
        names = [side.id for side in sides if isinstance(side, ast.Name) and side.id.startswith("_c")]
        if len(sides) > 2 or len(names) != 1 or not any(isinstance(side, _WRITTEN) for side in sides):
            return node
        return _call("_compare", ast.Constant(type(node.ops[0]).__name__), *sides, ast.Constant(int(names[0][2:])))


_WRITTEN = (ast.Constant, ast.List, ast.Tuple)


def _call(function: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(function), list(arguments), [])


def _number(value: Any) -> Any:
    return value.astype(float) if getattr(getattr(value, "dtype", None), "kind", "") == "b" else value


def evaluate(factor: Factor, frame: pd.DataFrame, rows: np.ndarray | slice, labels: Labels | None = None) -> Any:
    """A transform's values on those rows alone, so that ``center(x)`` centres on the sample."""
    assert factor.transform is not None
    comparer = Comparer(labels or Labels.of(frame))
    names: dict[str, Any] = {
        "_number": _number,
        "_compare": lambda sign, left, right, at: comparer.compare(sign, left, right, str(factor.columns[at])),
    }
    for position, column in enumerate(factor.columns):
        series = frame[column].iloc[rows]
        if pd.api.types.infer_dtype(series, skipna=False) == "boolean" and not series.hasnans:
            series = series.astype(bool)
        elif pd.api.types.is_numeric_dtype(series.dtype) or (series.dtype == object and holds(series) == "numbers"):
            # Files keep small numbers in small types, in which a square wraps around or loses digits.
            series = series.astype(float)
        names[f"_c{position}"] = series
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            found = eval(ast.unparse(_Arithmetic().visit(ast.parse(factor.transform.code))), _functions() | names)
    except KobError:
        raise
    except Exception as error:
        advice = "Write a power as x ** z." if "^" in factor.transform.code else ""
        raise KobError(
            say("{name} cannot be computed: {error}.", name=factor.name, error=error),
            advice=advice or "Use NumPy's functions as np.log(x), or add a column.",
        ) from None
    return getattr(found, "__wrapped__", found)
