"""The peers. Each runs on one thread, and its time leaves out writing the program and its derivatives down."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import controls
import highspy
import numpy as np
from program import Point, Program
from transcription import Transcription

IPOPT = {"print_level": 0, "sb": "yes", "constr_viol_tol": 1e-8, "mu_strategy": "adaptive"}
# Rounding under limits is hard to prove optimal, and good long before. It stops within this many cells of its bound.
MOST_ROUNDING_SECONDS = 10.0
ROUNDING_GAP = 0.5
# A stage that others follow gets this share of the time that is left.
STAGE_SHARE = 0.7
# What Ipopt gets to show that a guess is of use.
TRIAL_SECONDS = 12.0
# Bonmin prunes what does not beat its best by an absolute 1e-5. It gets this fraction of the objective instead.
LEAST_GAIN_OF_BONMIN = 1e-5


@dataclass
class Answer:
    point: Point | None
    seconds: float
    # Whether it ended by itself, and not at the time limit.
    is_finished: bool
    # Why there is no answer from the solver itself.
    failure: str | None = None


# Takes the time limit.
Solve = Callable[[float], Answer]


def as_highs_lp(program: Program) -> highspy.HighsLp:
    symbols, zero = program.symbols(), np.zeros(len(program.variables))
    slopes = [ca.gradient(symbols["f"], symbols["x"]), ca.jacobian(symbols["g"], symbols["x"])]
    offset, constants, costs, matrix = ca.Function("lp", [symbols["x"]], [symbols["f"], symbols["g"], *slopes])(zero)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.offset_, lp.col_cost_ = float(offset), np.array(costs).ravel()
    lp.col_lower_, lp.col_upper_ = program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = np.array([program.row_lower, program.row_upper]) - np.array(constants).ravel()
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.sparsity().get_ccs()
    lp.a_matrix_.value_ = matrix.nonzeros()
    lp.integrality_ = [highspy.HighsVarType(int(is_integer)) for is_integer in program.is_integer]
    return lp


def highs(program: Program, **options: float) -> Solve:
    lp = as_highs_lp(program)

    def solve(limit: float) -> Answer:
        solver = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "time_limit": limit, **options}.items():
            solver.setOptionValue(option, value)
        solver.passModel(lp)
        started = time.perf_counter()
        solver.run()
        seconds, solution = time.perf_counter() - started, solver.getSolution()
        is_finished = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Answer(np.array(solution.col_value) if solution.value_valid else None, seconds, is_finished)

    return solve


def _run(solver: ca.Function, program: Program) -> tuple[Point, float]:
    started = time.perf_counter()
    found = solver(x0=program.guess, lbx=program.lower, ubx=program.upper, lbg=program.row_lower, ubg=program.row_upper)
    return np.array(found["x"]).ravel(), time.perf_counter() - started


def _ipopt(program: Program, limit: float) -> Answer:
    options = {"ipopt": {**IPOPT, "max_wall_time": max(limit, 1e-3)}}
    point, seconds = _run(ca.nlpsol("ipopt", "ipopt", program.symbols(), options), program)
    return Answer(point, seconds, seconds < limit)


def choose_the_guess(transcription: Transcription) -> None:
    """Takes constant states where Ipopt succeeds from those, and not from simulated ones. That is not timed."""
    program = transcription.program
    options = {"print_time": False, "ipopt": {**IPOPT, "max_wall_time": TRIAL_SECONDS}}
    solver, simulated = ca.nlpsol("ipopt", "ipopt", program.symbols(), options), list(program.guess)
    _run(solver, program)
    if not solver.stats()["success"]:
        transcription.hold_the_guess()
        _run(solver, program)
        if not solver.stats()["success"]:
            program.guess = simulated


def bonmin(program: Program, size: float, target: float | None) -> Solve:
    """For an objective of this size. With a target, it ends at its first control that meets it."""
    more_options = {"cutoff_decr": LEAST_GAIN_OF_BONMIN * size}
    if target is not None:
        more_options |= {"cutoff": target, "solution_limit": 1}

    def solve(limit: float) -> Answer:
        options = {**IPOPT, "time_limit": limit, "bb_log_level": 0, "nlp_log_level": 0, **more_options}
        solver = ca.nlpsol("bonmin", "bonmin", program.symbols(), {"discrete": program.is_integer, "bonmin": options})
        point, seconds = _run(solver, program)
        has_point = solver.stats()["return_status"] in ("SUCCESS", "LIMIT_EXCEEDED") and np.all(np.abs(point) < 1e30)
        return Answer(point if has_point else None, seconds, seconds < limit)

    return solve


def ipopt_and_rounding(transcription: Transcription) -> Solve:
    """Relaxes, rounds, and solves for any continuous unknowns with the integers fixed."""
    problem, program = transcription.problem, transcription.program

    dwells = controls.dwells(problem)
    has_limits, has_unknowns = dwells is None, bool(problem.continuous or problem.unknowns)

    def solve(limit: float) -> Answer:
        stages: list[Answer] = []

        def time_left(is_last: bool) -> float:
            return max(limit - sum(stage.seconds for stage in stages), 0) * (1 if is_last else STAGE_SHARE)

        stages.append(_ipopt(program, time_left(not (has_limits or has_unknowns))))
        point = stages[0].point
        shares = program.value(ca.hcat([cell.shares for cell in transcription.cells]), point).T
        if dwells is None:
            stages.append(
                _within_limits(transcription, shares, min(time_left(not has_unknowns), MOST_ROUNDING_SECONDS))
            )
        else:
            stages.append(_sum_up(shares, dwells))
        if stages[1].point is not None:
            point[program.is_integer] = stages[1].point
            if has_unknowns:
                stages.append(_ipopt(program.with_integers_fixed(point), time_left(True)))
                point = stages[2].point
        seconds, is_finished = sum(stage.seconds for stage in stages), all(stage.is_finished for stage in stages)
        return Answer(None if stages[1].point is None else point, seconds, is_finished)

    return solve


def _sum_up(shares: Point, dwells: list[int]) -> Answer:
    """Takes the combination that is furthest behind, and holds a new one for its dwell, in cells.

    It looks as far ahead as the longest dwell. That is not timed, as it would be instant in C.
    """
    behind, rounded = np.zeros(shares.shape[1]), np.zeros_like(shares)
    cell, last = 0, None
    while cell < len(shares):
        chosen = int(np.argmax(behind + shares[cell : cell + max(dwells)].sum(axis=0)))
        held = slice(cell, cell + (1 if chosen == last else dwells[chosen]))
        rounded[held, chosen] = 1
        behind += (shares[held] - rounded[held]).sum(axis=0)
        cell, last = held.stop, chosen
    return Answer(rounded[:, 1] if shares.shape[1] == 2 else rounded.ravel(), 0, True)


def _within_limits(transcription: Transcription, shares: Point, limit: float) -> Answer:
    """Sum-up rounding would break limits. This keeps them, and minimises how far any combination is ever behind."""
    program = Program()
    cells = controls.joint_cells(transcription.problem, program)
    controls.add_limits(transcription.problem, program, cells)
    program.cost, counts = program.variable(), [0] * shares.shape[1]
    for cell, due in zip(cells, np.cumsum(shares, axis=0), strict=True):
        for k, count in enumerate(counts):
            counts[k] = program.variable(0, len(cells))
            program.require(counts[k] - count - cell.shares[k], 0, 0)
            program.require(counts[k] + program.cost, lower=due[k])
            program.require(counts[k] - program.cost, upper=due[k])
    answer = highs(program, mip_abs_gap=ROUNDING_GAP)(limit)
    if answer.point is not None:
        answer.point = np.round(answer.point[program.is_integer])
    return answer
