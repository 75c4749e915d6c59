"""Operators that build the text of a problem file's expressions."""

from __future__ import annotations

import datetime
import hashlib
import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NoReturn, TypeAlias

import numpy as np

from tvp import _durations
from tvp._errors import InputError

# An operand beyond either of these becomes a definition of its own. That keeps a sum of any length linear in time,
# a term that is used twice at each level linear in size, and any nesting within the problem file's limit.
_LONGEST_OPERAND = 1000
_DEEPEST_OPERAND = 30


class _Binding(IntEnum):
    """From loosest to tightest, as in a problem file."""

    OR = 0
    AND = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    SIGN = 5
    POWER = 6
    ATOM = 7


class Expression:
    """A formula in a `Model`'s names. `str` gives it as it stands in a problem file.

    It has the arithmetic operators, the comparisons, and `&`, `|` and `~` for conditions.
    """

    __slots__ = ("_binding", "_depth", "_parts", "_text")

    def __init__(
        self, text: str, binding: int = _Binding.ATOM, depth: int = 0, parts: tuple[Expression, ...] = ()
    ) -> None:
        """Not for users, who get expressions from a `Model`."""
        self._text = text
        self._binding = binding
        self._depth = depth
        # The long operands that the text has by name.
        self._parts = parts

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<tvp.{type(self).__name__} {self._text}>"

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"`{self._text[:80]}` has no value until the solve, so Python cannot branch on it. "
            "Use tvp.where(condition, a, b) for `if`, tvp.maximum and tvp.minimum for `max` and `min`, "
            "and `&`, `|` and `~` for `and`, `or` and `not`. Write `a <= x <= b` as two comparisons"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"`{self._text[:80]}` has no value until the solve. Use tvp.sin or np.sin in place of math.sin, and so on"
        )

    def __hash__(self) -> int:
        return id(self)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """A long sum nests its parts deeper than `pickle` can follow, so they go as one flat tuple."""
        slots = {name: getattr(self, name) for own in type(self).__mro__ for name in vars(own).get("__slots__", ())}
        return None, {**slots, "_parts": tuple(map(Expression, reversed(definitions([self]).values())))}

    def __getitem__(self, member: str | int) -> Expression:
        """One member of a name that has a family."""
        if not all(part.isidentifier() for part in self._text.split(".")):
            raise InputError(f"only a name has members, so give `{self._text[:80]}` one with Model.define")
        name = str(member)
        quote = "" if name == name.strip() and not set(name) & set("]'\"") else "'" if "'" not in name else '"'
        return Expression(f"{self._text}[{quote}{name}{quote}]")

    # Python would otherwise iterate by asking for the members 0, 1, 2 and so on.
    __iter__ = None

    def sum(self, axis: None = None, out: None = None) -> Expression:
        """The sum over the members of a family. The arguments are only there for `np.sum`."""
        return call("sum", self)

    def __add__(self, other: Operand) -> Expression:
        return _infix(self, " + ", other, _Binding.SUM)

    def __radd__(self, other: Operand) -> Expression:
        # `sum` starts with 0.
        return self if isinstance(other, int) and other == 0 else _infix(other, " + ", self, _Binding.SUM)

    def __sub__(self, other: Operand) -> Expression:
        return _infix(self, " - ", other, _Binding.SUM)

    def __rsub__(self, other: Operand) -> Expression:
        return _infix(other, " - ", self, _Binding.SUM)

    def __mul__(self, other: Operand) -> Expression:
        return _infix(self, "*", other, _Binding.PRODUCT)

    def __rmul__(self, other: Operand) -> Expression:
        return _infix(other, "*", self, _Binding.PRODUCT)

    def __truediv__(self, other: Operand) -> Expression:
        return _infix(self, "/", other, _Binding.PRODUCT)

    def __rtruediv__(self, other: Operand) -> Expression:
        return _infix(other, "/", self, _Binding.PRODUCT)

    def __floordiv__(self, other: Operand) -> Expression:
        return call("floor", self / other)

    def __rfloordiv__(self, other: Operand) -> Expression:
        return call("floor", other / self)

    def __mod__(self, other: Operand) -> Expression:
        return call("mod", self, other)

    def __rmod__(self, other: Operand) -> Expression:
        return call("mod", other, self)

    def __pow__(self, other: Operand) -> Expression:
        return _infix(self, "^", other, _Binding.POWER)

    def __rpow__(self, other: Operand) -> Expression:
        return _infix(other, "^", self, _Binding.POWER)

    def __neg__(self) -> Expression:
        return _join("-{}", _Binding.SIGN, [_operand(self, _Binding.POWER)])

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return call("abs", self)

    def __lt__(self, other: Operand) -> Expression:
        return _infix(self, " < ", other, _Binding.COMPARISON)

    def __le__(self, other: Operand) -> Expression:
        return _infix(self, " <= ", other, _Binding.COMPARISON)

    def __gt__(self, other: Operand) -> Expression:
        return _infix(self, " > ", other, _Binding.COMPARISON)

    def __ge__(self, other: Operand) -> Expression:
        return _infix(self, " >= ", other, _Binding.COMPARISON)

    def __eq__(self, other: Operand) -> Expression:  # type: ignore[override]
        return _infix(self, " == ", other, _Binding.COMPARISON)

    def __ne__(self, other: Operand) -> Expression:  # type: ignore[override]
        return _infix(self, " != ", other, _Binding.COMPARISON)

    def __and__(self, other: Operand) -> Expression:
        return _infix(self, " and ", other, _Binding.AND)

    def __rand__(self, other: Operand) -> Expression:
        return _infix(other, " and ", self, _Binding.AND)

    def __or__(self, other: Operand) -> Expression:
        return _infix(self, " or ", other, _Binding.OR)

    def __ror__(self, other: Operand) -> Expression:
        return _infix(other, " or ", self, _Binding.OR)

    def __invert__(self) -> Expression:
        return self == 0

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        build = _UFUNCS.get(ufunc.__name__)
        if build is None or method != "__call__" or options:
            raise InputError(f"np.{ufunc.__name__} is not available for an expression, or not in this form")
        # As arrays of objects, the inputs do not lead back here.
        # NumPy would make an integer of a duration in nanoseconds.
        is_duration = [isinstance(entry, np.ndarray | np.generic) and entry.dtype.kind == "m" for entry in inputs]
        inputs = tuple(expression(entry) if own else entry for entry, own in zip(inputs, is_duration, strict=True))
        arrays = [np.asarray(entry, dtype=object) for entry in inputs]
        return np.frompyfunc(lambda *entries: build(*map(expression, entries)), len(inputs), 1)(*arrays)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.interp:
            return interp(*arguments, **options)
        # Any other treats an expression as it does any object.
        return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)

    def __getattr__(self, name: str) -> Callable[[], Expression]:
        # For an array of expressions, np.sin calls the method `sin` of each.
        if name not in _FUNCTIONS:
            raise AttributeError(f"an expression has no attribute `{name}`")
        return lambda: call(_FUNCTIONS[name], self)


Operand: TypeAlias = Expression | float | datetime.timedelta | np.timedelta64


def expression(operand: object) -> Expression:
    if isinstance(operand, Expression):
        return operand
    if isinstance(operand, np.ndarray) and operand.ndim == 0:
        return expression(operand[()])
    if _durations.is_duration(operand):
        return Expression(_durations.as_expression(operand))
    if not isinstance(operand, numbers.Real | np.bool_):
        raise InputError(
            f"expected a number or an expression, but got a {type(operand).__name__}. "
            "For data over time, use Model.series"
        )
    try:
        number = float(operand)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"a number in an expression must be finite, but this is {number}")
    text = repr(number).removesuffix(".0")
    return Expression(text, _Binding.SIGN if text.startswith("-") else _Binding.ATOM)


def call(function: str, *operands: Operand) -> Expression:
    template = f"{function}({', '.join('{}' for _ in operands)})"
    return _join(template, _Binding.ATOM, [_operand(operand, _Binding.OR) for operand in operands])


def interp(x: Operand, xp: Iterable[Operand], fp: Iterable[Operand], **options: Any) -> Expression:
    """The piecewise-linear curve through the points (xp, fp), which holds its end values as `np.interp` does."""
    if any(option is not None for option in options.values()):
        raise InputError(f"the curve of an expression holds its end values, so it takes no `{next(iter(options))}`")
    lists = [[_operand(entry, _Binding.OR) for entry in entries] for entries in (xp, fp)]
    template = "interp({}, " + ", ".join(f"[{', '.join('{}' for _ in entries)}]" for entries in lists) + ")"
    return _join(template, _Binding.ATOM, [_operand(x, _Binding.OR), *lists[0], *lists[1]])


def plain_name(name: object) -> str:
    """As a result has it, without the quotes that a member may need in an expression."""
    text = str(name)
    return (
        re.sub(r"""^(\w+)\[(['"])(.*)\2\]$""", r"\1[\3]", text, flags=re.DOTALL)
        if isinstance(name, Expression)
        else text
    )


def definitions(expressions: Iterable[Expression]) -> dict[str, str]:
    """The long operands that these have by name."""
    found: dict[str, str] = {}
    waiting = [part for whole in expressions for part in whole._parts]
    while waiting:
        part = waiting.pop()
        name = _name_of(part)
        if name not in found:
            found[name] = part._text
            waiting.extend(part._parts)
    return found


def _name_of(part: Expression) -> str:
    # The underscore keeps it out of the result.
    return "_part_" + hashlib.blake2s(part._text.encode(), digest_size=8).hexdigest()


def _operand(operand: Operand, least_binding: int) -> Expression:
    """In a form that can stand where this binding is needed."""
    own = expression(operand)
    if len(own._text) > _LONGEST_OPERAND or own._depth > _DEEPEST_OPERAND:
        return Expression(_name_of(own), parts=(own,))
    if own._binding < least_binding:
        return Expression(f"({own._text})", depth=own._depth + 1, parts=own._parts)
    return own


def _join(template: str, binding: _Binding, operands: list[Expression]) -> Expression:
    depth = max((operand._depth for operand in operands), default=0) + (binding >= _Binding.SIGN)
    parts = tuple(part for operand in operands for part in operand._parts)
    return Expression(template.format(*operands), binding, depth, parts)


def _infix(left: Operand, symbol: str, right: Operand, binding: _Binding) -> Expression:
    if isinstance(right, np.ndarray) and right.ndim > 0:
        # Python then asks the array, which applies the operator to each of its entries.
        return NotImplemented
    # Parentheses keep Python's order of evaluation, and so its rounding.
    may_chain = binding not in (_Binding.COMPARISON, _Binding.POWER)
    operands = [_operand(left, binding + (not may_chain)), _operand(right, binding + 1)]
    return _join("{}" + symbol + "{}", binding, operands)


def _caller(function: str) -> Callable[..., Expression]:
    return lambda *operands: call(function, *operands)


# NumPy's names, and the problem file's.
_FUNCTIONS = {name: name for name in ["sin", "cos", "tan", "tanh", "exp", "log", "sqrt", "floor"]} | {
    **{name: name for name in ["sinh", "cosh", "log10", "sign", "ceil"]},
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "fabs": "abs",
}

_UFUNCS: dict[str, Callable[..., Expression]] = {
    **{name: _caller(function) for name, function in _FUNCTIONS.items()},
    "maximum": _caller("max"),
    "minimum": _caller("min"),
    "arctan2": _caller("atan2"),
    "hypot": _caller("hypot"),
    # It is SciPy's.
    "erf": _caller("erf"),
    "absolute": operator.abs,
    "square": lambda operand: operand**2,
    "negative": operator.neg,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "true_divide": operator.truediv,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "power": operator.pow,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": operator.and_,
    "bitwise_and": operator.and_,
    "logical_or": operator.or_,
    "bitwise_or": operator.or_,
    "logical_not": operator.invert,
}
