"""What the command does."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tvp import _native, _request
from tvp._progress import ShowProgress, reporter
from tvp._request import ByName, Given, Problem
from tvp._results import Check, Evaluation, Result, Summary, result_on_ctrl_c, with_warnings
from tvp._work import wait


def solve(
    problem: Problem,
    /,
    *,
    start: Any = None,
    initial: ByName | None = None,
    series: ByName | None = None,
    progress: ShowProgress = False,
    **settings: Any,
) -> Result:
    """Finds the best control for a problem file, a dictionary with its keys, or a `Model`.

    `settings` replace parameters, or keys such as `seed`, `effort`, `gap`, `time_limit` and `steps`, as `--set` does.
    `initial` replaces initial states, and `series` replaces data, both by name, and for a family by member.
    `start` is a control as for `evaluate`.
    `progress` is True for a line on standard error, or a function that takes a `Progress`.

    Where no control was found that keeps the constraints, the result is the nearest miss, with a `ResultWarning`.
    Ctrl-C raises `KeyboardInterrupt`, whose attribute `result` has the best control so far, or None.
    """
    request = _request.request(problem, initial, series, settings)
    with result_on_ctrl_c(), reporter(progress) as report:
        result = Result(wait(_native.solve(request, None if start is None else _given(start), report), Result))
    return with_warnings(result, request.changes)


def evaluate(
    problem: Problem,
    control: Any,
    /,
    *,
    initial: ByName | None = None,
    series: ByName | None = None,
    **settings: Any,
) -> Evaluation:
    """Gives the cost of a control, and the limits and constraints that it breaks.

    `control` is a result, the path of a control file, a DataFrame, a dictionary of arrays or numbers by name, or an
    array with a column for each integer and then each continuous control. Without times, rows are spread evenly.
    """
    request = _request.request(problem, initial, series, settings)
    return with_warnings(Evaluation(wait(_native.evaluate(request, _given(control)))), request.changes)


def check(
    problem: Problem,
    control: Any,
    /,
    *,
    initial: ByName | None = None,
    series: ByName | None = None,
    **settings: Any,
) -> Check:
    """Refines a control's switching times off the grid, and tests whether it is a local minimum.

    The arguments are those of `evaluate`.
    """
    request = _request.request(problem, initial, series, settings)
    return with_warnings(Check(wait(_native.check(request, _given(control)))), request.changes)


def export(
    problem: Problem,
    path: str | os.PathLike[str],
    /,
    *,
    initial: ByName | None = None,
    series: ByName | None = None,
    **settings: Any,
) -> None:
    """Writes a linear problem as a mixed-integer program with the same optimum, in free MPS.

    The other arguments are those of `solve`.
    """
    wait(_native.export(_request.request(problem, initial, series, settings), os.fsdecode(path)))


def _given(control: Any) -> Given:
    if isinstance(control, Summary):
        return Given(json=control._json)
    if isinstance(control, Mapping) and isinstance(control.get("control"), Mapping):
        with suppress(TypeError, ValueError):
            return Given(json=json.dumps(control))
    return _request.given(control)
