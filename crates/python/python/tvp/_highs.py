"""Runs HiGHS for the native module.

Each call has a thread of its own. That leaves the caller's thread free for Ctrl-C, and it keeps out of the way of the
user's own use of `highspy`, which fixes its number of threads for each thread that calls it.
"""

from __future__ import annotations

import atexit
import threading
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from tvp import _native
from tvp._tables import Floats

_running: set[threading.Thread] = set()
_is_exiting = threading.Event()
# No thread may start once the exit has looked for those that run.
_starting = threading.Lock()


class Program(TypedDict):
    """Its coefficients are by row."""

    costs: Floats
    column_lower: Floats
    column_upper: Floats
    is_integer: NDArray[np.int32]
    row_lower: Floats
    row_upper: Floats
    row_starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    coefficients: Floats


def start(program: Program, values: Floats | None, options: dict[str, Any], link: _native.Link) -> None:
    """The link gets the answer. `values` are a start for branch and bound."""

    def run() -> None:
        try:
            _solve(program, values, options, link)
        except Exception as error:
            link.fail(f"{type(error).__name__}: {error}")
        finally:
            _running.discard(thread)

    with _starting:
        if _is_exiting.is_set():
            link.fail("Python is exiting")
            return
        thread = threading.Thread(target=run, name="tvp-highs", daemon=True)
        _running.add(thread)
        thread.start()


def is_running() -> bool:
    """A stopped solve does not wait for HiGHS, which may go on for many seconds before it looks for a stop."""
    return bool(_running)


@atexit.register
def _end_all() -> None:
    """Python would end these threads in a way that aborts the process, if they came back from HiGHS during its exit."""
    with _starting:
        _is_exiting.set()
    for thread in _running.copy():
        if thread.is_alive():
            thread.join()


def _solve(program: Program, values: Floats | None, options: dict[str, Any], link: _native.Link) -> None:
    # It takes a tenth of a second, which a solve without it should not pay.
    import highspy

    def check(status: highspy.HighsStatus | None, what: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused {what}")

    def look_for_a_stop(event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(link.should_stop() or _is_exiting.is_set())

    def show_progress(event: highspy.HighsCallbackEvent) -> None:
        link.progress(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in options.items():
        check(highs.setOptionValue(name, value), name)
    passed = highs.passModel(
        len(program["costs"]),
        len(program["row_lower"]),
        len(program["coefficients"]),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program["costs"],
        program["column_lower"],
        program["column_upper"],
        program["row_lower"],
        program["row_upper"],
        program["row_starts"],
        program["columns"],
        program["coefficients"],
        program["is_integer"],
    )
    check(passed, "the program")
    if values is not None:
        solution = highspy.HighsSolution()
        solution.col_value = values.tolist()
        check(highs.setSolution(solution), "the start")
    highs.cbMipInterrupt.subscribe(look_for_a_stop).subscribe(show_progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: link.improve(np.array(event.data_out.mip_solution)))
    highs.cbIpmInterrupt.subscribe(look_for_a_stop)
    highs.cbSimplexInterrupt.subscribe(look_for_a_stop)
    check(highs.run(), "to solve")
    info, solution = highs.getInfo(), highs.getSolution()
    is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    link.answer(
        int(highs.getModelStatus()),
        np.array(solution.col_value) if is_feasible else None,
        np.array(solution.row_dual),
        info.mip_dual_bound,
        info.simplex_iteration_count,
    )
