"""Arrays and pandas objects as tables."""

import csv
import io
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tvp import _durations
from tvp._errors import InputError

Floats: TypeAlias = NDArray[np.float64]


@dataclass
class Table:
    """Columns of numbers, with at most one kind of times."""

    columns: list[tuple[str, Floats]]
    times: Floats | None = None
    seconds: Floats | None = None
    timestamps: list[str] | None = None
    # A note for the case that some rows lie outside the horizon.
    doubt: str | None = None


def is_pandas(data: object, kind: str) -> bool:
    """It never imports pandas, which is optional and slow to load."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, getattr(pandas, kind))


def floats(data: Any, what: str) -> Floats:
    """A contiguous copy, in which a missing value is NaN."""
    try:
        if is_pandas(data, "Series") and data.dtype.kind in "biuf":
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        elif type(data).__name__ == "MaskedArray":
            data = data.astype(np.float64).filled(np.nan)
        array = np.asarray(data)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must hold numbers: {error}") from None
    raise InputError(f"{what} must hold real numbers, but has the type {array.dtype}")


def column(data: object, what: str) -> Floats:
    array = floats(data, what)
    if array.ndim != 1:
        raise InputError(f"{what} must have one dimension, but has the shape {array.shape}")
    return array


def series(name: str, data: Any, times: Any = None) -> Table:
    """A pandas Series has its index as its times, unless others are given."""
    data = only_column(data) if has_one_column(data) else data
    if times is None and is_pandas(data, "Series"):
        times = data.index
    table = timed([(name, column(data, f"the series `{name}`"))], times, f"the times of `{name}`")
    # A column of a data frame has such an index, also after a mask, `query` or `dropna`.
    if is_pandas(times, "Index") and times.name is None and times.dtype.kind in "iu":
        table.doubt = (
            f"the index of `{name}` may only count its rows, but is taken as t, so some lie outside the horizon; "
            "use .to_numpy() to spread them evenly, or .rename_axis('t') to confirm it"
        )
    return table


def has_one_column(data: Any) -> bool:
    return is_pandas(data, "DataFrame") and data.shape[1] == 1


def only_column(frame: Any) -> Any:
    return frame.iloc[:, 0]


def is_by_member(data: object) -> bool:
    """Whether it has a column for each member of a family."""
    return is_pandas(data, "DataFrame") or isinstance(data, Mapping)


def by_member(name: str, data: Any) -> list[tuple[str, Any]]:
    """The parts of a data frame, a pandas Series or a dictionary, under names such as `on[boiler1]`."""
    return [(f"{name}[{member}]", part) for member, part in data.items()]


def is_default_index(index: Any) -> bool:
    """Whether it only counts the rows."""
    return is_pandas(index, "RangeIndex") and index.name is None and (index.start, index.step) == (0, 1)


def timed(columns: list[tuple[str, Floats]], times: Any, what: str) -> Table:
    if times is None:
        return Table(columns)
    if is_pandas(times, "Series"):
        times = sys.modules["pandas"].Index(times)
    if is_pandas(times, "PeriodIndex"):
        times = times.to_timestamp()
    if is_pandas(times, "DatetimeIndex") and times.tz is not None:
        in_utc = times.tz_convert(None).to_numpy()
        return Table(columns, timestamps=np.datetime_as_string(in_utc, "us", "UTC").tolist())
    try:
        array = np.asarray(times)
    except ValueError as error:
        raise InputError(f"{what} must be one list: {error}") from None
    if array.ndim == 1 and array.dtype.kind == "M":
        return Table(columns, timestamps=np.datetime_as_string(array, "us").tolist())
    if array.ndim == 1 and array.dtype.kind == "m" and np.datetime_data(array.dtype)[0] not in ("generic", "M", "Y"):
        return Table(columns, seconds=array / np.timedelta64(1, "s"))
    if array.ndim == 1 and any(map(_durations.is_duration, array)):
        if not all(map(_durations.is_duration, array)):
            raise InputError(f"{what} must all be durations, or none of them")
        return Table(columns, seconds=np.array([_durations.seconds(time) for time in array]))
    if array.ndim == 1 and array.dtype.kind in "OU":
        return Table(columns, timestamps=[str(time) for time in array])
    return Table(columns, times=column(array, what))


def to_csv(headings: list[str], tables: list[Table]) -> str:
    """Tables of one column and the same times. Those come first, under the first heading."""
    first = tables[0]
    numbers = first.seconds if first.times is None else first.times
    times = first.timestamps if numbers is None else numbers.tolist()
    columns: list[list[Any]] = [
        *([] if times is None else [times]),
        *(table.columns[0][1].tolist() for table in tables),
    ]
    if len({len(own) for own in columns}) > 1:
        raise InputError(f"the columns of `{first.columns[0][0]}` and its times differ in length")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    writer.writerow(
        "'" + own if own.lstrip().startswith(tuple("=+-@'#%")) else own for own in headings[-len(columns) :]
    )
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()
