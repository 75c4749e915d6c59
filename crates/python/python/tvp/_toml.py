"""A dictionary as the text of a problem file."""

import datetime
import json
import numbers
import os
import re
from collections.abc import Mapping

import numpy as np

from tvp import _durations
from tvp._errors import InputError

# No key of a problem file is nearly as deep, so this only catches a dictionary that holds itself.
_MOST_LEVELS = 20
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_SURROGATE = re.compile("[\ud800-\udfff]")


def document(problem: Mapping[str, object]) -> str:
    """Plain values come first, and then a section for each table, with a line for each of its keys."""
    lines = _lines({key: item for key, item in problem.items() if not isinstance(item, Mapping)}, 0)
    for key, item in problem.items():
        if isinstance(item, Mapping):
            lines += ["", f"[{_key(key)}]", *_lines(item, 1)]
    return "\n".join(lines).lstrip() + "\n"


def value(item: object, level: int = 0) -> str:
    if level > _MOST_LEVELS:
        raise InputError("the problem is nested too deeply")
    if isinstance(item, str):
        return _quoted(item)
    if isinstance(item, bool | np.bool_):
        return "true" if item else "false"
    if _durations.is_duration(item):
        return _quoted(_durations.as_expression(item))
    if isinstance(item, numbers.Integral):
        return str(int(item))
    if isinstance(item, numbers.Real):
        return repr(float(item))
    if isinstance(item, Mapping):
        return "{ " + ", ".join(_lines(item, level + 1)) + " }"
    if isinstance(item, list | tuple | range):
        return "[" + ", ".join(value(entry, level + 1) for entry in item) + "]"
    if isinstance(item, datetime.date | datetime.time):
        return _quoted(item.isoformat())
    if isinstance(item, np.datetime64 | datetime.tzinfo):
        return _quoted(str(item))
    if isinstance(item, os.PathLike):
        return _quoted(os.fsdecode(item))
    if isinstance(item, np.ndarray):
        # `tolist` turns nanoseconds into integers.
        entries = (list(item) if item.ndim > 0 else item[()]) if item.dtype.kind in "mM" else item.tolist()
        return value(entries, level + 1)
    raise InputError(f"the type {type(item).__name__} cannot stand in a problem; give a number, a text or a list")


def setting(name: str, item: object) -> object:
    """The solver's time limit is the one duration that is in seconds, and not in the unit of t."""
    is_in_seconds = name in ("time_limit", "solver.time_limit") and _durations.is_duration(item)
    return _durations.seconds(item) if is_in_seconds else item


def _lines(table: Mapping[str, object], level: int) -> list[str]:
    """A key that is None is left out."""
    return [f"{_key(key)} = {value(item, level)}" for key, item in table.items() if item is not None]


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise InputError(f"a key must be a text, but {key!r} is not")
    return key if _BARE_KEY.fullmatch(key) else _quoted(key)


def _quoted(text: str) -> str:
    if _SURROGATE.search(text):
        raise InputError(f"{text!r} is not valid Unicode")
    # TOML has JSON's escapes, and one more character that needs one.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
