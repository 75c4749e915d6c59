"""SCIP, on a program whose expressions are polynomials."""

import math
import operator
import time
from collections.abc import Callable

import casadi as ca
import numpy as np
import pyscipopt
from program import Program, Term
from solvers import Answer, Solve

OPERATIONS: dict[int, Callable[..., Term]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_SQ: lambda term: term * term,
    ca.OP_TWICE: lambda term: 2 * term,
}


def _expressions(program: Program, variables: list[pyscipopt.Variable]) -> list[Term]:
    """The cost and then the rows, by following CasADi's instructions with SCIP's variables."""
    symbols = program.symbols()
    function = ca.Function("program", [symbols["x"]], [ca.densify(ca.vertcat(symbols["f"], symbols["g"]))])
    registers: dict[int, Term] = {}
    outputs: list[Term] = [0] * (1 + len(program.rows))
    for k in range(function.n_instructions()):
        code, inputs, output = function.instruction_id(k), function.instruction_input(k), function.instruction_output(k)
        if code == ca.OP_OUTPUT:
            outputs[output[1]] = registers[inputs[0]]
        elif code == ca.OP_INPUT:
            registers[output[0]] = variables[inputs[1]]
        elif code == ca.OP_CONST:
            registers[output[0]] = function.instruction_constant(k)
        else:
            registers[output[0]] = OPERATIONS[code](*(registers[position] for position in inputs))
    return outputs


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def until(program: Program, target: float) -> Solve:
    """It ends at the first plan that reaches the target."""

    def solve(limit: float) -> Answer:
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({"limits/time": limit, "limits/primal": target})
        variables = [
            model.addVar(lb=_finite(lower), ub=_finite(upper), vtype="I" if is_integer else "C")
            for lower, upper, is_integer in zip(program.lower, program.upper, program.is_integer, strict=True)
        ]
        cost, *rows = _expressions(program, variables)
        for row, lower, upper in zip(rows, program.row_lower, program.row_upper, strict=True):
            model.addCons(pyscipopt.ExprCons(row - 0, _finite(lower), _finite(upper)))
        # SCIP takes only a linear objective, so each other term gets a variable above it.
        objective = pyscipopt.Expr()
        for monomial, coefficient in cost.terms.items():
            term = pyscipopt.Expr({monomial: coefficient})
            if len(monomial) > 1:
                above = model.addVar(lb=None)
                model.addCons(term <= above)
                term = above
            objective += term
        model.setObjective(objective)
        started = time.perf_counter()
        model.optimize()
        seconds = time.perf_counter() - started
        point = np.array([model.getVal(variable) for variable in variables]) if model.getNSols() else None
        return Answer(point, seconds, seconds < limit)

    return solve
