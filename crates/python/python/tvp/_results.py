"""What `solve`, `evaluate` and `check` return."""

from __future__ import annotations

import html
import json
import numbers
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from tvp import _durations, _native, _request, _views
from tvp._errors import Error, InputError, ResultWarning
from tvp._expression import Expression, plain_name
from tvp._progress import ShowProgress, reporter
from tvp._trajectory import Trajectory
from tvp._work import wait

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# A report may call the user's cost, which has one way to a thread.
_SAVING = threading.RLock()

_Summary = TypeVar("_Summary", bound="Summary")


class Summary:
    """The fields of the command's JSON, as attributes."""

    format: int
    name: str
    status: str
    objective: float
    cost: float
    variation: float
    fees: float
    switches: int
    control: dict[str, Any]
    continuous: dict[str, list[float]]
    parameters: dict[str, float]
    steps: int
    constraints: list[dict[str, Any]]
    notes: list[str]

    def __init__(self, outcome: _native.Outcome) -> None:
        """Not for users, who get results from `solve`, `evaluate` and `check`."""
        self._json, self._text = outcome.json, outcome.summary
        vars(self).update(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The fields, as in `result.json`."""
        fields: dict[str, Any] = json.loads(self._json)
        return fields

    def __repr__(self) -> str:
        return "\n".join([self._text, *(f"{'note':12} {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


class Simulation(Summary):
    """A summary of a control on the grid, which also gives everything over time."""

    terms: dict[str, float]
    """Each named term, peak, soft constraint and kind of fee, with its part of the objective."""

    # In a copy, it stands for the outcome until that is needed.
    _snapshot: bytes | None = None

    def __init__(self, outcome: _native.Outcome) -> None:
        super().__init__(outcome)
        self._outcome: _native.Outcome | None = outcome
        self._trajectory: Trajectory | None = None

    def __getitem__(self, name: str | Expression) -> Any:
        """An array: a control or a held series in each cell, or else a state, a series or `"t"` at each cell border.

        A name with a family gives a DataFrame with a column for each member, or without pandas that as an array.
        """
        return self._simulated().array(plain_name(name))

    def __contains__(self, name: object) -> bool:
        return plain_name(name) in self.keys() or bool(self._simulated().members(plain_name(name)))

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def keys(self) -> list[str]:
        """The names that can stand in square brackets."""
        return ["t", *self._simulated().quantities]

    def to_pandas(self) -> pd.DataFrame:
        """The table of `trajectory.csv`: a row for each cell border, with t as the index. With an origin,
        the column `timestamp` has pandas' timestamps, and `clock` has them as text."""
        return self._simulated().to_pandas()

    def plot(self, *names: str | Expression) -> Figure:
        """A matplotlib figure of these quantities, with the states' bounds dashed. Without names, it has the views
        that the report opens with: a timeline, outputs against demand, stores, shadow prices and convergence."""
        trajectory = self._simulated()
        # A copy without its problem still has its quantities.
        if names or (self._outcome is None and self._snapshot is None):
            return trajectory.plot([plain_name(name) for name in names], self.name)
        return _views.figure(json.loads(wait(self._problem().views())), trajectory, self.name)

    def __getstate__(self) -> dict[str, Any]:
        snapshot = self._snapshot if self._outcome is None else self._outcome.snapshot()
        return {**vars(self), "_trajectory": self._simulated(), "_outcome": None, "_snapshot": snapshot}

    def _simulated(self) -> Trajectory:
        if self._trajectory is None:
            self._trajectory = Trajectory(self._problem())
        return self._trajectory

    def _problem(self) -> _native.Outcome:
        if self._outcome is None:
            if self._snapshot is None:
                raise Error("a copied or pickled result cannot take a `Cost` along, nor a path that is not Unicode")
            self._outcome = wait(_native.restore(self._snapshot))
        return self._outcome


class Result(Simulation):
    """The result of `solve`. It has the fields of `result.json` as attributes, and `result["name"]` is an array."""

    stopped: str | None = None
    """What has cut the search short, whatever the status: `time-limit` or `interrupted`."""
    optimal: bool
    ending: str | None
    seconds: float
    strategy: str
    engine: str | None
    seed: int
    iterations: int
    relaxed: float | None
    lower_bound: float | None
    gap: float | None
    shadow_prices: dict[str, list[float]] | None
    scope: str
    failure: str | None
    error: str | None = None
    """Why the control is not feasible, if it is not."""
    conflict: Sequence[str] = ()
    """The constraints and limits that admit no control together, where that is proven."""

    @property
    def feasible(self) -> bool:
        """Whether the control keeps the hard constraints. It always keeps the limits."""
        return self.error is None

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes `result.json`, `trajectory.csv` and `report.html`, and for a PDE its field."""
        with _SAVING:
            wait(self._problem().save(os.fsdecode(folder)))

    def replan(
        self,
        cells: int,
        /,
        *,
        initial: _request.ByName | None = None,
        series: _request.ByName | None = None,
        full_search: bool = False,
        progress: ShowProgress = False,
        **settings: Any,
    ) -> Result:
        """For a receding horizon: moves the horizon on by `cells` cells, and solves again from the rest of this plan.

        The states start where the plan has led them, unless `initial` has measurements. `series` has new forecasts,
        and must renew those without times. Limits, earlier values, totals and peaks carry over. The search is
        short and stays near this plan, unless it finds nothing feasible or `full_search` is set.
        Settings also hold for later plans.
        """
        if _durations.is_duration(cells) or not isinstance(cells, numbers.Integral) or not 0 <= cells <= sys.maxsize:
            raise InputError(f"the shift must be a number of cells, but is {cells!r}")
        changes = _request.changes(initial, series, settings, lambda name: bool(self._simulated().members(name)))
        with result_on_ctrl_c(), reporter(progress) as report:
            result = Result(wait(self._problem().replan(int(cells), changes, bool(full_search), report), Result))
        return with_warnings(result, changes)


class Evaluation(Simulation):
    """The result of `evaluate`."""

    feasible: bool
    breaches: list[dict[str, Any]]


class Check(Summary):
    """The result of `check`. Its summary is of the refined control."""

    verdict: str
    given: dict[str, Any]
    refined: dict[str, Any]


@contextmanager
def result_on_ctrl_c() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interruption:
        vars(interruption).setdefault("result", None)
        raise


def with_warnings(summary: _Summary, changes: _request.Changes) -> _Summary:
    """Warns of a failure, of a broken constraint, and of the doubts about new series that have become notes."""
    doubts = {table.doubt for table in changes.series if table.doubt is not None}
    messages = [note for note in summary.notes if note.endswith(tuple(doubts))]
    if isinstance(summary, Result):
        messages += [] if summary.failure is None else [f"the run ended early: {summary.failure}"]
        messages += [] if summary.error is None else [summary.error]
    for message in messages:
        warnings.warn(message, ResultWarning, stacklevel=3)
    return summary
