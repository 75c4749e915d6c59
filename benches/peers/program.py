"""A mixed-integer program in CasADi's symbols, for any of the solvers."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

# A number, or a CasADi matrix of numbers or symbols.
Term = Any
Point = NDArray[np.float64]
# Two expressions are compared down to this many levels.
COMPARED_DEPTH = 20


def is_symbolic(term: Term) -> bool:
    return isinstance(term, ca.SX) and not term.is_constant()


@dataclass
class Program:
    variables: list[ca.SX] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    guess: list[float] = field(default_factory=list)
    is_integer: list[bool] = field(default_factory=list)
    rows: list[Term] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    cost: Term = 0
    # The latest terms and variable of each `max` in the file.
    maxima: dict[object, tuple[list[ca.SX], ca.SX]] = field(default_factory=dict)

    def variable(self, lower: float = 0, upper: float = math.inf, guess: float = 0, is_integer: bool = False) -> ca.SX:
        self.variables.append(ca.SX.sym("x"))
        self.lower.append(lower)
        self.upper.append(upper)
        self.guess.append(min(max(guess, lower), upper))
        self.is_integer.append(is_integer)
        return self.variables[-1]

    def require(self, term: Term, lower: float = -math.inf, upper: float = math.inf) -> None:
        """A test of numbers alone, as of an initial state, is left out."""
        if is_symbolic(term):
            self.rows.append(term)
            self.row_lower.append(lower)
            self.row_upper.append(upper)

    def above(self, *terms: Term) -> ca.SX:
        """A variable that is at least each term, and so their maximum where it is minimised."""
        bound = self.variable(max((float(term) for term in terms if not is_symbolic(term)), default=-math.inf))
        for term in filter(is_symbolic, terms):
            self.require(bound - term, lower=0)
        return bound

    def maximum(self, source: object, terms: list[Term]) -> ca.SX:
        """As `above`, but the stages of a step share a variable where their terms are the same."""
        terms = [ca.SX(term) for term in terms]
        known = self.maxima.get(source)
        if known is None or not all(ca.is_equal(*pair, COMPARED_DEPTH) for pair in zip(known[0], terms, strict=True)):
            self.maxima[source] = terms, self.above(*terms)
        return self.maxima[source][1]

    def with_integers_fixed(self, point: Point) -> "Program":
        """It starts at the point. Rows of integers alone are left out, since they would make it degenerate."""
        symbols = self.symbols()
        rows, columns = ca.jacobian_sparsity(symbols["g"], symbols["x"]).get_triplet()
        kept = sorted({row for row, column in zip(rows, columns, strict=True) if not self.is_integer[column]})
        return replace(
            self,
            guess=list(point),
            lower=list(np.where(self.is_integer, point, self.lower)),
            upper=list(np.where(self.is_integer, point, self.upper)),
            rows=[self.rows[row] for row in kept],
            row_lower=[self.row_lower[row] for row in kept],
            row_upper=[self.row_upper[row] for row in kept],
        )

    def symbols(self) -> dict[str, ca.SX]:
        return {"x": ca.vcat(self.variables), "f": ca.SX(self.cost), "g": ca.SX(ca.vcat(self.rows))}

    def is_linear(self) -> bool:
        symbols = self.symbols()
        return bool(ca.is_linear(ca.vertcat(symbols["f"], symbols["g"]), symbols["x"]))

    def value(self, term: Term, point: Point) -> Point:
        return np.array(ca.Function("value", [ca.vcat(self.variables)], [ca.SX(term)])(point))
