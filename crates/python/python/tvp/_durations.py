"""The durations of Python, NumPy and pandas."""

import datetime
import math
from typing import Any

import numpy as np

from tvp._errors import InputError

_SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


def is_duration(item: object) -> bool:
    """Ask this before `numbers.Integral`, which NumPy's durations pass for."""
    return isinstance(item, datetime.timedelta | np.timedelta64)


def seconds(duration: Any) -> float:
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds()
    has_a_length = np.datetime_data(duration.dtype)[0] not in ("generic", "M", "Y")
    count = float(duration / np.timedelta64(1, "s")) if has_a_length else math.nan
    if math.isnan(count):
        raise InputError(f"{duration!r} has no fixed length")
    return count


def as_expression(duration: Any) -> str:
    """The problem's unit may only be known once its file is read."""
    return f"seconds({seconds(duration)!r}".removesuffix(".0") + ")"


def in_unit(duration: Any, unit: object) -> float:
    if not isinstance(unit, str) or unit not in _SECONDS_PER_UNIT:
        raise InputError(f'the duration {duration} needs the unit of t; give the time `unit="hours"` or the like')
    return seconds(duration) / _SECONDS_PER_UNIT[unit]
