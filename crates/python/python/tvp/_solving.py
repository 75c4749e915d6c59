"""What the command does."""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from tvp import _native, _request
from tvp._errors import ResultWarning
from tvp._progress import ShowProgress, reporter
from tvp._request import ByName, Given, Problem, Request
from tvp._results import Check, Evaluation, Result, Summary, result_on_ctrl_c, solved

_Summary = TypeVar("_Summary", bound=Summary)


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
    request = _request.request(problem, _request.changes(initial, series, settings))
    with result_on_ctrl_c(), reporter(progress) as report:
        result = solved(*_native.solve(request, None if start is None else _given(start), report))
    return _with_doubts(result, request)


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
    request = _request.request(problem, _request.changes(initial, series, settings))
    return _with_doubts(Evaluation(_native.evaluate(request, _given(control))), request)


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
    request = _request.request(problem, _request.changes(initial, series, settings))
    return _with_doubts(Check(_native.check(request, _given(control))), request)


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
    _native.export(_request.request(problem, _request.changes(initial, series, settings)), os.fsdecode(path))


def _given(control: Any) -> Given:
    if isinstance(control, Summary):
        return Given(json=control._json)
    if isinstance(control, Mapping) and isinstance(control.get("control"), Mapping):
        with suppress(TypeError, ValueError):
            return Given(json=json.dumps(control))
    return _request.given(control)


def _with_doubts(summary: _Summary, request: Request) -> _Summary:
    """A column of a data frame has an index that easily passes for times."""
    last_tables = {table.columns[0][0]: table for table in request.changes.series}
    for name, table in last_tables.items():
        if table.has_default_index and len(table.columns[0][1]) > summary.control["times"][-1] + 1:
            message = (
                f"the index 0, 1, 2, … of `{name}` is taken as t, so some rows lie beyond the horizon; "
                "use .to_numpy() to spread them evenly, or .rename_axis('t') to confirm it"
            )
            warnings.warn(message, ResultWarning, stacklevel=3)
    return summary
