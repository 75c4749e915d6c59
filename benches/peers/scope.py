"""The value of an expression, where names stand for numbers or symbols.

A name may also stand for a column with an entry for each combination of the integer controls.
"""

import ast
import math
import operator
from collections.abc import Callable
from functools import reduce

import casadi as ca
from program import Program, Term, is_symbolic

OPERATORS: dict[type, Callable[..., Term]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}
FUNCTIONS: dict[str, Callable[..., Term]] = {
    **{name: getattr(ca, name) for name in ["sin", "cos", "tan", "tanh", "atan", "exp", "log", "sqrt"]},
    "max": lambda *terms: reduce(ca.fmax, terms),
    "min": lambda *terms: reduce(ca.fmin, terms),
    "where": ca.if_else,
}


class NotLinearError(Exception):
    pass


def _is_column(term: Term) -> bool:
    return isinstance(term, ca.DM | ca.SX) and term.numel() > 1


class Scope:
    def __init__(
        self, names: dict[str, Term], definitions: dict[str, ast.expr], linear_program: Program | None = None
    ) -> None:
        """In a linear program, each `max` becomes a variable. The judge notices if that is not exact."""
        self.names = {"pi": math.pi, **names}
        self.definitions = definitions
        self.linear_program = linear_program
        self.known: dict[ast.expr, Term] = {}

    def value(self, node: ast.expr) -> Term:
        if node not in self.known:
            self.known[node] = self._compute(node)
        return self.known[node]

    def mixed(self, node: ast.expr, shares: Term) -> Term:
        """The outer convexification: the sum of each combination's share times its value.

        It goes through sums and common factors, so that a term without a control stays as it is.
        """
        if not _is_column(self.value(node)):
            return self.value(node)
        match node:
            case ast.BinOp(left, op, right) if (
                isinstance(op, ast.Add | ast.Sub)
                or (isinstance(op, ast.Mult | ast.Div) and not _is_column(self.value(right)))
                or (isinstance(op, ast.Mult) and not _is_column(self.value(left)))
            ):
                return OPERATORS[type(op)](self.mixed(left, shares), self.mixed(right, shares))
            case ast.Name(name) if name in self.definitions:
                return self.mixed(self.definitions[name], shares)
        return ca.dot(shares, self.value(node))

    def _compute(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(number):
                return float(number)
            case ast.Name(name):
                return self.value(self.definitions[name]) if name in self.definitions else self.names[name]
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](self.value(operand))
            case ast.BinOp(left, op, right):
                return OPERATORS[type(op)](self.value(left), self.value(right))
            case ast.Compare(left, [op], [right]):
                return self._apply(OPERATORS[type(op)], [left, right])
            case ast.Call(ast.Name(name), arguments):
                return self._apply(FUNCTIONS[name], arguments)
        raise ValueError(f"the peers do not have `{ast.unparse(node)}`")

    def _apply(self, function: Callable[..., Term], arguments: list[ast.expr]) -> Term:
        terms = [self.value(argument) for argument in arguments]
        if self.linear_program is None or not any(map(is_symbolic, terms)):
            return function(*terms)
        if function is not FUNCTIONS["max"] or any(map(_is_column, terms)):
            raise NotLinearError
        return self.linear_program.maximum(arguments[0], terms)
