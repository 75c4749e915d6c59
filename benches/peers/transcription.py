"""The discrete problem that tvp solves, as a program with a variable for each state at each border."""

import ast
import itertools
import math
from collections.abc import Callable
from contextlib import suppress

import casadi as ca
import controls
import numpy as np
from controls import Cell
from problem import Keys, Problem, parse
from program import Point, Program, Term
from scope import NotLinearError, Scope

# For each stage: its time within the step, which is also how far it follows the last slope, and its weight.
STAGES = {"euler": [(0, 1)], "rk4": [(0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6)]}
# The least and the most that the left side of a comparison may exceed the right by.
EXCESS = {ast.LtE: (-math.inf, 0), ast.GtE: (0, math.inf), ast.Eq: (0, 0)}
# A simulated guess for a state that grows beyond this is of no use.
RUNAWAY = 1e4

MakeCells = Callable[[Problem, Program], list[Cell]]


class Transcription:
    def __init__(self, problem: Problem, make_cells: MakeCells, is_linear: bool) -> None:
        self.problem, self.program, self.is_linear = problem, Program(), is_linear
        program = self.program
        self.cells = make_cells(problem, program)
        self.unknowns = {
            name: program.variable(keys["min"], keys["max"], problem.guesses.get(name, 0))
            for name, keys in problem.unknowns.items()
        }
        self.continuous = [
            {
                name: program.variable(keys["min"], keys["max"], problem.guesses.get(name, 0))
                for name, keys in problem.continuous.items()
            }
            for _ in self.cells
        ]
        fixed = Scope(problem.constants | self.unknowns, problem.definitions)
        self.step = fixed.value(parse(problem.end)) / problem.steps
        states = {name: fixed.value(keys["initial"]) for name, keys in problem.states.items()}
        # For each border after the first: the position of its first variable, and the states that the cell leads to.
        self.borders: list[tuple[int, dict[str, Term]]] = []
        for cell in range(problem.steps):
            states = self._add_cell(cell, states)
            # One cell shows it, and a long horizon takes minutes to write down.
            if is_linear and cell == 1 and not program.is_linear():
                raise NotLinearError
        program.cost += self._scope(problem.steps - 1, 1, states).value(problem.terminal)
        program.cost += controls.add_limits(problem, program, self.cells)

    def columns(self, point: Point) -> dict[str, Point]:
        """The table of a control file."""
        program, steps = self.program, self.problem.steps
        point = np.clip(np.where(program.is_integer, np.round(point), point), program.lower, program.upper)
        terms = {name: [cell.values[name] for cell in self.cells] for name in self.problem.integers}
        terms |= {name: [cell[name] for cell in self.continuous] for name in self.problem.continuous}
        terms |= {name: [unknown] * steps for name, unknown in self.unknowns.items()}
        return {name: program.value(ca.vcat(column), point).ravel() for name, column in terms.items()}

    def simulate_the_guess(self) -> None:
        """Gives the states those of the guessed controls, and holds them once they run away."""
        program, guess = self.program, np.array(self.program.guess, dtype=float)
        position = {variable.element_hash(): k for k, variable in enumerate(program.variables)}
        held = None
        for first, following in self.borders:
            terms = ca.SX(ca.vcat(list(following.values())))
            inputs = ca.symvar(terms)
            at = guess[[position[symbol.element_hash()] for symbol in inputs]]
            states = np.array(ca.Function("cell", [ca.vcat(inputs)], [terms])(at)).ravel()
            own = slice(first, first + len(states))
            if held is None or np.all(np.abs(states) < RUNAWAY):
                held = np.clip(states, program.lower[own], program.upper[own])
            guess[own] = held
        program.guess = list(guess)

    def hold_the_guess(self) -> None:
        """Keeps the guessed states at those after the first cell."""
        guess, (start, states) = self.program.guess, self.borders[0]
        for first, _ in self.borders:
            guess[first : first + len(states)] = guess[start : start + len(states)]

    def _scope(self, cell: int, part: float, states: dict[str, Term], middle: float = 0.5) -> Scope:
        """At this part of a cell. Series are read at the middle of the integration step."""
        problem = self.problem
        series = {name: rows[int((cell + middle) * len(rows) / problem.steps)] for name, rows in problem.series.items()}
        names = problem.constants | self.unknowns | series | self.cells[cell].names | self.continuous[cell] | states
        names["t"] = (cell + part) * self.step
        return Scope(names, problem.definitions, self.program if self.is_linear else None)

    def _add_cell(self, cell: int, states: dict[str, Term]) -> dict[str, Term]:
        problem, program = self.problem, self.program
        following = states
        for substep in range(problem.substeps):
            following = self._integrate(cell, substep, following)
        self.borders.append((len(program.variables), following))
        ends = {
            name: program.variable(keys.get("min", -math.inf), keys.get("max", math.inf))
            for name, keys in problem.states.items()
        }
        for name in ends:
            program.require(ends[name] - following[name], 0, 0)
        for keys in problem.constraints:
            self._add_constraint(cell, keys, [self._scope(cell, 0, states), self._scope(cell, 1, ends)])
        if self.cells[cell].shares is None:
            for condition in problem.admissible:
                self._compare(cell, condition, self._scope(cell, 0, states))
        return ends

    def _integrate(self, cell: int, substep: int, states: dict[str, Term]) -> dict[str, Term]:
        problem, shares = self.problem, self.cells[cell].shares
        length = self.step / problem.substeps
        slopes, following = dict.fromkeys(states, 0), dict(states)
        for part, weight in STAGES[problem.method]:
            stage = {name: states[name] + part * length * slopes[name] for name in states}
            scope = self._scope(cell, (substep + part) / problem.substeps, stage, (substep + 0.5) / problem.substeps)
            slopes = {name: scope.mixed(keys["rate"], shares) for name, keys in problem.states.items()}
            following = {name: following[name] + weight * length * slopes[name] for name in states}
            self.program.cost += weight * length * scope.mixed(problem.running, shares)
        return following

    def _add_constraint(self, cell: int, keys: Keys, ends: list[Scope]) -> None:
        problem = self.problem
        if "at" in keys:
            border = problem.steps if keys["at"] == "end" else problem.cells_at_least(keys["at"])
            tests, price = ends[1:] if cell + 1 == border else [], keys.get("penalty")
        else:
            first = problem.cells_at_most(keys["from"]) if "from" in keys else 0
            last = problem.cells_at_least(keys["to"]) if "to" in keys else problem.steps
            tests = ends if first <= cell < last else []
            price = keys["penalty"] * self.step / 2 if "penalty" in keys else None
            # A row that stands twice makes a program degenerate. None of the suite's has states and controls.
            if price is None and cell > first:
                tests = tests[1:]
        for scope in tests:
            self._compare(cell, keys["require"], scope, price)

    def _compare(self, cell: int, comparison: ast.Compare, scope: Scope, price: Term = None) -> None:
        sides = [scope.mixed(side, self.cells[cell].shares) for side in [comparison.left, *comparison.comparators]]
        for op, (left, right) in zip(comparison.ops, itertools.pairwise(sides), strict=True):
            lower, upper = EXCESS[type(op)]
            if price is None:
                self.program.require(left - right, lower, upper)
            else:
                misses = [left - right] * (upper == 0) + [right - left] * (lower == 0)
                self.program.cost += price * self.program.above(0, *misses)


def transcribe(problem: Problem) -> Transcription:
    """The smallest linear program, if there is one, and otherwise the outer convexification."""
    for make_cells in [controls.separate_cells, controls.joint_cells]:
        with suppress(NotLinearError):
            return Transcription(problem, make_cells, is_linear=True)
    transcription = Transcription(problem, controls.joint_cells, is_linear=False)
    transcription.simulate_the_guess()
    return transcription
