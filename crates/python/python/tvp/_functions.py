"""The functions of a problem file, for expressions."""

from tvp._expression import Expression, Operand, call


def sin(x: Operand, /) -> Expression:
    """The sine."""
    return call("sin", x)


def cos(x: Operand, /) -> Expression:
    """The cosine."""
    return call("cos", x)


def tan(x: Operand, /) -> Expression:
    """The tangent."""
    return call("tan", x)


def tanh(x: Operand, /) -> Expression:
    """The hyperbolic tangent."""
    return call("tanh", x)


def atan(x: Operand, /) -> Expression:
    """The inverse tangent."""
    return call("atan", x)


def exp(x: Operand, /) -> Expression:
    """The exponential function."""
    return call("exp", x)


def log(x: Operand, /) -> Expression:
    """The natural logarithm."""
    return call("log", x)


def sqrt(x: Operand, /) -> Expression:
    """The square root."""
    return call("sqrt", x)


def floor(x: Operand, /) -> Expression:
    """The greatest whole number that is at most x."""
    return call("floor", x)


def asin(x: Operand, /) -> Expression:
    """The inverse sine."""
    return call("asin", x)


def acos(x: Operand, /) -> Expression:
    """The inverse cosine."""
    return call("acos", x)


def sinh(x: Operand, /) -> Expression:
    """The hyperbolic sine."""
    return call("sinh", x)


def cosh(x: Operand, /) -> Expression:
    """The hyperbolic cosine."""
    return call("cosh", x)


def log10(x: Operand, /) -> Expression:
    """The logarithm to the base 10."""
    return call("log10", x)


def erf(x: Operand, /) -> Expression:
    """The error function."""
    return call("erf", x)


def sign(x: Operand, /) -> Expression:
    """1 above 0, -1 below it, and else 0."""
    return call("sign", x)


def ceil(x: Operand, /) -> Expression:
    """The least whole number that is at least x."""
    return call("ceil", x)


def atan2(y: Operand, x: Operand, /) -> Expression:
    """The angle of the point (x, y)."""
    return call("atan2", y, x)


def hypot(x: Operand, y: Operand, /) -> Expression:
    """The distance of the point (x, y) from the origin."""
    return call("hypot", x, y)


def minimum(first: Operand, second: Operand, /, *more: Operand) -> Expression:
    """The least of two or more."""
    return call("min", first, second, *more)


def maximum(first: Operand, second: Operand, /, *more: Operand) -> Expression:
    """The greatest of two or more."""
    return call("max", first, second, *more)


def where(condition: Operand, if_true: Operand, if_false: Operand, /) -> Expression:
    """What `if_true if condition else if_false` is for numbers."""
    return call("if", condition, if_true, if_false)


def previous(x: Operand, /, delay: Operand | None = None) -> Expression:
    """An expression of controls in the cell before, or a duration earlier. Its controls need a `before`."""
    return call("previous", x) if delay is None else call("previous", x, delay)


def starts(control: Expression, /) -> Expression:
    """1 in the cell in which an integer control goes from 0 to up, and else 0."""
    return call("starts", control)


def stops(control: Expression, /) -> Expression:
    """1 in the cell in which an integer control goes from up to 0, and else 0."""
    return call("stops", control)


def total(x: Operand, /) -> Expression:
    """In a constraint, the integral over each `period`, over its window, or else over the horizon."""
    return call("total", x)
