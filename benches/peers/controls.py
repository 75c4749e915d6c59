"""The integer controls of a program, with their limits and prices."""

import itertools
import math
from dataclasses import dataclass

import casadi as ca
import numpy as np
from problem import Keys, Problem
from program import Program, Term
from scope import Scope


@dataclass
class Cell:
    """By name: what stands in expressions, the control's value, and whether it is up."""

    names: dict[str, Term]
    values: dict[str, Term]
    up: dict[str, Term]
    shares: Term = None


def combinations(problem: Problem) -> list[tuple[int, ...]]:
    def is_admissible(values: tuple[int, ...]) -> bool:
        scope = Scope(problem.constants | dict(zip(problem.integers, values, strict=True)), problem.definitions)
        return all(scope.value(condition) for condition in problem.admissible)

    return list(filter(is_admissible, itertools.product(*(keys["values"] for keys in problem.integers.values()))))


def one_hot(program: Program, count: int) -> Term:
    if count == 2:
        second = program.variable(0, 1, 0.5, is_integer=True)
        return ca.vertcat(1 - second, second)
    shares = ca.vcat([program.variable(0, 1, 1 / count, is_integer=True) for _ in range(count)])
    program.require(ca.sum1(shares), 1, 1)
    return shares


def joint_cells(problem: Problem, program: Program) -> list[Cell]:
    """A binary variable for each combination, for controls that enter non-linearly."""
    table = np.array(combinations(problem), dtype=float)
    columns = {name: ca.DM(column) for name, column in zip(problem.integers, table.T, strict=True)}
    cells = []
    for _ in range(problem.steps):
        shares = one_hot(program, len(table))
        values = {name: ca.dot(shares, column) for name, column in columns.items()}
        up = {name: ca.dot(shares, column != 0) for name, column in columns.items()}
        cells.append(Cell(columns, values, up, shares))
    return cells


def separate_cells(problem: Problem, program: Program) -> list[Cell]:
    """Variables for each control alone. An even range without limits is one integer variable."""
    cells = []
    for _ in range(problem.steps):
        values, up = {}, {}
        for name, keys in problem.integers.items():
            levels = keys["values"]
            if len(keys) == 1 and len(levels) > 2 and levels == list(range(levels[0], levels[-1] + 1)):
                values[name] = program.variable(levels[0], levels[-1], is_integer=True)
            else:
                shares = one_hot(program, len(levels))
                values[name], up[name] = ca.dot(shares, ca.DM(levels)), ca.dot(shares, ca.DM(levels) != 0)
        cells.append(Cell(values, values, up))
    return cells


def dwells(problem: Problem) -> list[int] | None:
    """The cells for which each combination must be held, unless there are other limits."""
    if "max_switches" in problem.switching:
        return None
    match list(problem.integers.values()):
        case all_keys if not any(keys.keys() - {"values", "before"} for keys in all_keys):
            return [1] * len(combinations(problem))
        case [{"values": [0, 1], **others}] if others.keys() <= {"min_down", "min_up"}:
            return [max(problem.cells_at_least(others.get(key, 0)), 1) for key in ["min_down", "min_up"]]
    return None


def add_limits(problem: Problem, program: Program, cells: list[Cell]) -> Term:
    """Returns the price of all switches."""
    is_cyclic, beta = problem.switching.get("cyclic", False), problem.switching["beta"]
    price = 0
    for name, keys in problem.integers.items():
        values = [cell.values[name] for cell in cells]
        before = values[-1] if is_cyclic else keys.get("before", {}).get("value")
        first_priced = int(before is None)
        jumps = None
        if keys.keys() & {"min_up", "min_down", "max_starts", "start_cost"}:
            starts, stops = _add_runs(problem, program, keys, [cell.up[name] for cell in cells])
            price += keys.get("start_cost", 0) * sum(starts[first_priced:])
            if keys["values"] == [0, 1]:
                jumps = starts[first_priced:] + stops[first_priced:]
        if beta > 0 and jumps is None:
            pairs = itertools.pairwise([before, *values][first_priced:])
            jumps = [program.above(0, new - old, old - new) for old, new in pairs]
        price += beta * sum(jumps) if beta > 0 else 0
        if keys.keys() & {"min_total_up", "max_total_up"}:
            least = problem.cells_at_least(keys.get("min_total_up", 0))
            most = problem.cells_at_most(keys["max_total_up"]) if "max_total_up" in keys else math.inf
            for period in _periods(problem, keys):
                program.require(sum(cell.up[name] for cell in cells[period]), least, most)
    if "max_switches" in problem.switching:
        changes = [program.above(0, *ca.vertsplit(new.shares - old.shares)) for old, new in itertools.pairwise(cells)]
        program.require(sum(changes), upper=problem.switching["max_switches"])
    return price


def _periods(problem: Problem, keys: Keys) -> list[slice]:
    length = problem.cells_at_least(keys["period"]) if "period" in keys else problem.steps
    return [slice(first, first + length) for first in range(0, problem.steps, length)]


def _add_runs(problem: Problem, program: Program, keys: Keys, up: list[Term]) -> tuple[list[Term], list[Term]]:
    """Starts and stops in each cell, under Rajan and Takriti's inequalities, which give the convex hull."""
    is_cyclic = problem.switching.get("cyclic", False)
    starts, stops = ([program.variable(0, 1) for _ in up] for _ in range(2))
    was_up = up[-1] if is_cyclic else float(keys.get("before", {}).get("value", 0) != 0)
    for cell, (old, new) in enumerate(itertools.pairwise([was_up, *up])):
        program.require(new - old - starts[cell] + stops[cell], 0, 0)
        for key, events, room in [("min_up", starts, new), ("min_down", stops, 1 - new)]:
            first = cell + 1 - max(problem.cells_at_least(keys.get(key, 0)), 1)
            recent = range(first if is_cyclic else max(first, 0), cell + 1)
            program.require(sum(events[earlier] for earlier in recent) - room, upper=0)
    if "max_starts" in keys:
        for period in _periods(problem, keys):
            program.require(sum(starts[period]), upper=keys["max_starts"])
    return starts, stops
