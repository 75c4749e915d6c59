"""The arguments of a solve, in the form that the native module reads."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from tvp import _document, _native, _tables, _toml
from tvp._cost import Adapter, Cost
from tvp._errors import InputError
from tvp._expression import plain_name
from tvp._model import Model
from tvp._tables import Floats, Table

Problem: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Model
# The keys are names, or the expressions that a model has given for them.
ByName: TypeAlias = Mapping[Any, Any]


@dataclass
class Changes:
    """What replaces parts of a problem."""

    values: list[tuple[str, str]]
    series: list[Table]


@dataclass
class Request:
    """A file, or else a text."""

    path: str | None
    text: str
    changes: Changes
    cost: Adapter | None = None


@dataclass
class Given:
    """A control in one of four forms."""

    path: str | None = None
    json: str | None = None
    table: Table | None = None
    unnamed: list[Floats] = field(default_factory=list)


def changes(
    initial: ByName | None, series: ByName | None, settings: Mapping[str, Any], has_members: Callable[[str], bool]
) -> Changes:
    """`has_members` says that of a series, and so what a data frame with one column means."""
    values = {f"states.{name}.initial": value for name, value in _of_members(initial, "initial", "Series")}
    values.update((name, value) for name, value in settings.items() if value is not None)
    by_name = {
        name: _tables.only_column(data) if _tables.has_one_column(data) and not has_members(name) else data
        for name, data in _items(series, "series")
    }
    return Changes(
        [(name, _toml.value(_toml.setting(name, value))) for name, value in values.items()],
        [_tables.series(name, data) for name, data in _of_members(by_name, "series", "DataFrame")],
    )


def request(problem: Problem, initial: ByName | None, series: ByName | None, settings: Mapping[str, Any]) -> Request:
    if isinstance(problem, str | os.PathLike):
        path = os.fsdecode(problem)
        return Request(
            path, "", changes(initial, series, settings, lambda name: name in _native.series_with_members(path))
        )
    if isinstance(problem, Model):
        problem = problem.to_dict()
    if not isinstance(problem, Mapping):
        raise InputError(f"a problem is a path, a dictionary or a Model, but this is a {type(problem).__name__}")
    rest, tables = _document.split(problem)
    cost = Adapter(rest.pop("cost")) if isinstance(rest.get("cost"), Cost) else None
    new = changes(
        initial, series, settings, lambda name: "each" in dict(_items(rest.get("series"), "series")).get(name, {})
    )
    own = [table for own in tables.values() for table in own]
    return Request(None, _toml.document(rest), Changes(new.values, [*own, *new.series]), cost)


def given(control: Any) -> Given:
    if isinstance(control, str | os.PathLike):
        return Given(path=os.fsdecode(control))
    if _tables.is_pandas(control, "DataFrame"):
        return Given(table=_of_frame(control))
    if isinstance(control, Mapping):
        return Given(table=_of_mapping(control))
    if _tables.is_pandas(control, "Series"):
        if not isinstance(control.name, str):
            raise InputError("a pandas Series as a control needs the control's name as its `name`")
        return Given(table=_of_frame(control.to_frame()))
    array = _tables.floats(control, "the control")
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"the control needs a row for each cell, but has the shape {array.shape}")
    return Given(unnamed=list(array.reshape(len(array), -1).T))


def _items(by_name: Any, what: str) -> list[tuple[str, Any]]:
    if by_name is None:
        return []
    if not hasattr(by_name, "items"):
        raise InputError(f"`{what}` goes by name, as a dictionary does, but is a {type(by_name).__name__}")
    return [(plain_name(name), item) for name, item in by_name.items()]


def _of_members(by_name: Any, what: str, kind: str) -> list[tuple[str, Any]]:
    """An item that is a dictionary, or a pandas object of this kind, has a part for each member."""
    parts = []
    for name, item in _items(by_name, what):
        has_members = isinstance(item, Mapping) or _tables.is_pandas(item, kind)
        parts += _tables.by_member(name, item) if has_members else [(name, item)]
    return parts


def _of_mapping(by_name: ByName) -> Table:
    """A single number holds throughout."""
    given = {
        name: _tables.only_column(data) if _tables.has_one_column(data) and name in data else data
        for name, data in _items(by_name, "control")
    }
    control = dict(_of_members(given, "control", "DataFrame"))
    arrays = {name: _tables.floats(data, f"the control `{name}`") for name, data in control.items()}
    rows = max((len(array) for array in arrays.values() if array.ndim > 0), default=1)
    columns = [
        (name, _tables.column(np.full(rows, array) if array.ndim == 0 else array, f"the control `{name}`"))
        for name, array in arrays.items()
    ]
    indexes = [data.index for data in control.values() if _tables.is_pandas(data, "Series")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("the pandas Series of a control must have the same index")
    return _tables.timed(columns, _times(indexes[0]) if indexes else None, "the control's times")


def _of_frame(frame: Any) -> Table:
    time = next((name for name in ("t", "time") if name in frame.columns), None)
    if time is not None:
        frame = frame.set_index(time)
    # Such as the clock times of `to_pandas`, other columns hold no control.
    numeric = frame.select_dtypes(["number", "bool"])
    columns = [(name, _tables.column(data, f"the control `{name}`")) for name, data in _items(numeric, "control")]
    return _tables.timed(columns, _times(frame.index), "the control's times")


def _times(index: Any) -> Any:
    return None if _tables.is_default_index(index) else index
