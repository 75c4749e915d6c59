"""The members of a family, and the tables of functions."""

import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tvp import _durations, _tables
from tvp._errors import InputError
from tvp._expression import Expression, Operand, call


class Family:
    """Units of one kind, from `Model.family`. `units["most"]` is a column of their table, as an expression."""

    def __init__(self, name: str, keys: dict[str, Any]) -> None:
        """Not for users, who get families from `Model.family`."""
        self.name = name
        self._keys = keys

    @property
    def members(self) -> list[str]:
        """Their names, in order."""
        if "members" not in self._keys:
            raise InputError(f"the members of `{self.name}` are in a file, which is only read at the solve")
        return list(self._keys["members"])

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[str]:
        return iter(self.members)

    def __getitem__(self, column: str) -> Expression:
        known = self._keys.get("parameters", {})
        if "members" in self._keys and column not in known:
            raise InputError(f"the family `{self.name}` has no column of numbers `{column}`; it has {list(known)}")
        # As in a series' header, a space and an underscore are alike.
        name = re.sub(r"\s", "_", column)
        if not name.isidentifier() or (name != column and name in known):
            raise InputError(
                f"a column in an expression needs a name of letters, digits and underscores, unlike {column!r}"
            )
        return Expression(f"{self.name}.{name}")

    def __repr__(self) -> str:
        return f"<tvp.Family {self.name}>"


class Lookup:
    """A function on a grid, from `Model.table`. Call it with its inputs."""

    def __init__(self, name: str) -> None:
        """Not for users, who get these from `Model.table`."""
        self.name = name

    def __call__(self, *inputs: Operand) -> Expression:
        return call(self.name, *inputs)


def family_keys(table: Any, names: str | None, parameters: Mapping[str, Any] | None) -> dict[str, Any]:
    """`members` and `parameters` of a data frame, of a dictionary of columns, or of a list of names."""
    if _tables.is_pandas(table, "DataFrame"):
        if not table.columns.is_unique:
            raise InputError(f"the column `{table.columns[table.columns.duplicated()][0]}` comes twice")
        columns = {str(name): list(column) for name, column in table.items()}
        only_counts_rows = table.index.name is None and table.index.dtype.kind in "iu"
        if names is None and not (only_counts_rows and "name" in columns):
            return _keys(table.index, {**columns, **(parameters or {})})
    elif isinstance(table, Mapping):
        columns = dict(table)
    elif isinstance(table, str) or not hasattr(table, "__iter__"):
        raise InputError(f"a family is a DataFrame, a list of names or a `file`, but this is a {type(table).__name__}")
    else:
        return _keys(table, parameters or {})
    if (names or "name") not in columns:
        raise InputError(f"the members' table has no column `{names or 'name'}`; it has {list(columns)}")
    members = columns.pop(names or "name")
    return _keys(members, {**columns, **(parameters or {})})


def _keys(members: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
    """A column of text is no parameter. A single cell that is no number stays, for the error that names its member."""
    members = list(members)
    cells = {name: [_cell(cell) for cell in _in_order(column, members)] for name, column in columns.items()}
    parameters = {name: own for name, own in cells.items() if not all(isinstance(cell, str) for cell in own)}
    names = ["" if member is None or member != member else str(member) for member in members]
    return {"members": names, "parameters": parameters}


def _in_order(column: Any, members: list[Any]) -> Any:
    """A dictionary goes by the members' names, and so does a pandas Series with an index of its own."""
    has_names = isinstance(column, Mapping) or (
        _tables.is_pandas(column, "Series") and not _tables.is_default_index(column.index)
    )
    return [column.get(member) for member in members] if has_names else column


def _cell(cell: object) -> object:
    if _durations.is_duration(cell):
        return cell
    if isinstance(cell, numbers.Real | np.bool_):
        return float(cell)
    return "" if cell is None else str(cell)
