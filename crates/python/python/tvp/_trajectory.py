"""A problem's quantities over time, as arrays, a data frame or a figure."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tvp import _native
from tvp._tables import Floats
from tvp._work import wait

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

INCHES_WIDE = 8.0
INCHES_PER_PLOT = 1.5
# More do not fit a screen, and take long to lay out.
_MOST_PLOTS = 12


@dataclass
class Quantity:
    role: str
    # At each cell border.
    values: Floats
    is_held: bool


class Trajectory:
    def __init__(self, outcome: _native.Outcome) -> None:
        self.times, self.clock, self.zone, quantities, self.bounds = wait(outcome.trajectory())
        self.quantities = {name: Quantity(role, values, is_held) for name, role, values, is_held in quantities}

    def array(self, name: str) -> Any:
        if name == "t":
            return self.times.copy()
        if members := self.members(name):
            return self._by_member(members)
        quantity = self._quantity(name)
        if quantity.role == "parameter":
            return np.array(quantity.values[0])
        values = _typed(quantity)
        return values[:-1] if quantity.is_held else values

    def members(self, name: str) -> dict[str, str]:
        """For a name that has a family, each member with the name of its quantity."""
        own = [] if name in self.quantities else [own for own in self.quantities if own.startswith(f"{name}[")]
        return {quantity[len(name) + 1 : -1]: quantity for quantity in own}

    def _by_member(self, members: dict[str, str]) -> Any:
        arrays = [self.array(name) for name in members.values()]
        # For one member a factor of 0 may leave a definition without a control, and so with a value at each border.
        rows = min(array.size for array in arrays)
        table = np.stack([array[:rows] if array.ndim else array for array in arrays], axis=-1)
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            return table
        if table.ndim == 1:
            return pandas.Series(table, index=list(members))
        return pandas.DataFrame(table, index=pandas.Index(self.times[:rows], name="t"), columns=list(members))

    def to_pandas(self) -> pd.DataFrame:
        pandas = optional("pandas", "to_pandas")
        columns = {name: _typed(quantity) for name, quantity in self.quantities.items()}
        if self.clock is not None:
            # pandas 1 has no name for this format, and reads it anyway.
            form = None if pandas.__version__.startswith("1.") else "ISO8601"
            stamps = pandas.to_datetime(self.clock, format=form, utc=self.zone is not None)
            columns.setdefault("timestamp", stamps if self.zone is None else stamps.tz_convert(self.zone))
            columns.setdefault("clock", self.clock)
        frame: pd.DataFrame = pandas.DataFrame(columns, index=pandas.Index(self.times, name="t"))
        return frame

    def plot(self, names: list[str], title: str) -> Figure:
        pyplot = optional("matplotlib.pyplot", "plot")
        if not names:
            names = [name for name, own in self.quantities.items() if own.role not in ("parameter", "definition")]
            if len(names) > _MOST_PLOTS:
                title += f" (the first {_MOST_PLOTS} of {len(names)} quantities)"
            names = names[:_MOST_PLOTS]
        names = [own for name in names for own in self.members(name).values() or [name]]
        quantities = [self._quantity(name) for name in names]
        size = (INCHES_WIDE, INCHES_PER_PLOT * (len(names) + 0.5))
        figure: Figure = pyplot.figure(figsize=size, layout="constrained")
        rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name, quantity in zip(rows, names, quantities, strict=True):
            axes.plot(self.times, quantity.values, drawstyle="steps-post" if quantity.is_held else "default")
            axes.set_ylabel(name, parse_math=False)
            axes.margins(x=0)
            if quantity.role == "integer":
                axes.locator_params(axis="y", integer=True, min_n_ticks=1)
            for state, times, levels in self.bounds:
                if state == name:
                    marker = "_" if len(times) == 1 else ""
                    axes.plot(times, levels, "--", color="0.4", marker=marker, markersize=14, clip_on=False)
        rows[-1].set_xlabel("t")
        figure.suptitle(title, parse_math=False)
        return figure

    def _quantity(self, name: str) -> Quantity:
        if name not in self.quantities:
            raise KeyError(f"unknown name `{name}`; there are: {', '.join(['t', *self.quantities])}")
        return self.quantities[name]


def _typed(quantity: Quantity) -> Any:
    """A copy."""
    return quantity.values.astype(np.int64 if quantity.role == "integer" else np.float64)


def optional(module: str, method: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{method} needs {package}: pip install {package}") from error
