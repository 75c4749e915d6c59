"""A problem as a dictionary, whose series may be arrays."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tvp import _durations, _tables, _toml
from tvp._cost import Cost
from tvp._errors import InputError
from tvp._tables import Table


def split(problem: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Table]]]:
    """The keys that a text can hold, and the series that are arrays, with a table for each member."""
    rest, tables = dict(problem), {}
    if isinstance(time := problem.get("time"), Mapping):
        # As a text, the origin would keep only its offset.
        # zoneinfo calls the name `key`, and pytz `zone`.
        tzinfo = getattr(time.get("origin"), "tzinfo", None)
        zone = getattr(tzinfo, "key", None) or getattr(tzinfo, "zone", None)
        rest["time"] = time if zone is None else {"zone": zone, **time}
    if isinstance(solver := problem.get("solver"), Mapping):
        rest["solver"] = {key: _toml.setting(key, item) for key, item in solver.items()}
    if isinstance(problem.get("families"), Mapping):
        rest["families"] = _with_durations_as_numbers(
            problem["families"], time.get("unit") if isinstance(time, Mapping) else None
        )
    if isinstance(problem.get("series"), Mapping):
        rest["series"] = {}
        for name, series in problem["series"].items():
            keys = dict(series) if isinstance(series, Mapping) else {"values": series}
            if "values" in keys:
                if "file" in keys:
                    raise InputError(f"the series `{name}` has both `values` and a `file`")
                values, times = keys.pop("values"), keys.pop("time", None)
                parts = _of_members(problem, name, keys["each"], values) if "each" in keys else [(name, values)]
                tables[name] = [_tables.series(own, part, times) for own, part in parts]
            rest["series"][name] = keys
    return rest, tables


def _with_durations_as_numbers(families: Mapping[str, Any], unit: object) -> dict[str, Any]:
    """The parameters of members are plain numbers, and take no expression."""

    def plain(column: Any) -> Any:
        if not (isinstance(column, list | tuple) or (isinstance(column, np.ndarray) and column.ndim == 1)):
            return column
        return [_durations.in_unit(cell, unit) if _durations.is_duration(cell) else cell for cell in column]

    converted = dict(families)
    for name, keys in families.items():
        if isinstance(keys, Mapping) and isinstance(parameters := keys.get("parameters"), Mapping):
            converted[name] = {**keys, "parameters": {heading: plain(column) for heading, column in parameters.items()}}
    return converted


def _of_members(problem: Mapping[str, Any], name: str, family: str, values: Any) -> list[tuple[str, Any]]:
    """The columns of a data frame or a dictionary go by name, and those of an array by their order."""
    members = problem.get("families", {}).get(family, {}).get("members")
    if _tables.is_by_member(values):
        columns = {str(member): column for member, column in values.items()}
    else:
        array = _tables.floats(values, f"the series `{name}`")
        if members is None or array.ndim != 2 or array.shape[1] != len(members):
            raise InputError(f"the series `{name}` needs a column for each member, but has the shape {array.shape}")
        columns = dict(zip(map(str, members), array.T, strict=True))
    wanted = list(columns if members is None else map(str, members))
    missing = next((member for member in wanted if member not in columns), None)
    if missing is not None:
        raise InputError(f"the series `{name}` has no column for the member `{missing}`")
    return _tables.by_member(name, {member: columns[member] for member in wanted})


def write(problem: Mapping[str, Any], path: Path) -> None:
    """Each array goes into a table beside the file, and other files are named from its folder."""
    if isinstance(problem.get("cost"), Cost):
        raise InputError("a problem file cannot hold Python functions")
    rest, tables = split(problem)
    texts: dict[Path, str] = {}
    for name, own in tables.items():
        keys, first, file = rest["series"][name], own[0], _table_path(path, name, texts)
        headings = [table.columns[0][0][len(name) + 1 : -1] for table in own] if "each" in keys else [name]
        time = "t"
        while time in [heading.lower() for heading in headings]:
            time += "t"
        texts[file] = _tables.to_csv([time, *headings], own)
        has_times = any(times is not None for times in (first.times, first.seconds, first.timestamps))
        keys.update(file=file, column=None if "each" in keys else name, time=time if has_times else None)
        if first.seconds is not None:
            keys["time_format"] = "seconds"
    for table in {"series", "families", "tables"} & rest.keys():
        rest[table] = {name: _from_folder(keys, path.parent, texts) for name, keys in rest[table].items()}
    texts[path] = _toml.document(rest)
    for file, text in texts.items():
        file.write_text(text, encoding="utf-8")


def _table_path(problem: Path, series: str, written: Mapping[Path, str]) -> Path:
    """On Windows and macOS, names that differ only in case are the same file."""
    taken = {file.name.casefold() for file in written}
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (f"{problem.stem}-{series}{suffix}.csv" for suffix in suffixes)
    return problem.with_name(next(name for name in names if name.casefold() not in taken))


def _from_folder(keys: Mapping[str, Any], folder: Path, written: Mapping[Path, str]) -> Mapping[str, Any]:
    """With the `file` named from a folder, unless the user has given its whole path."""
    file = keys.get("file")
    if isinstance(file, Path) and file in written:
        return {**keys, "file": file.name}
    if file is None or os.path.isabs(file):
        return keys
    return {**keys, "file": Path(os.path.relpath(os.path.realpath(file), folder.resolve())).as_posix()}
