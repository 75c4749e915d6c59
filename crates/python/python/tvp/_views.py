"""The report's main pictures, drawn with matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tvp._trajectory import INCHES_PER_PLOT, INCHES_WIDE, Trajectory, optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES_PER_ROW = 0.16
_MOST_TICKS = 8
_STYLES: dict[str, dict[str, Any]] = {
    "solid": {},
    "bound": {"linestyle": "--", "color": "0.4"},
    "active": {"linestyle": "", "marker": ".", "color": "tab:green"},
    "broken": {"linestyle": "", "marker": ".", "color": "tab:red"},
}


def figure(views: list[dict[str, Any]], trajectory: Trajectory, title: str) -> Figure:
    if not views:
        return trajectory.plot(list(trajectory.quantities), title)
    heights = [_inches(view) for view in views]
    size = (INCHES_WIDE + 1, sum(heights) + 0.6 * len(views))
    whole: Figure = optional("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    rows = whole.subplots(len(views), squeeze=False, gridspec_kw={"height_ratios": heights})[:, 0]
    for axes, view in zip(rows, views, strict=True):
        _draw(axes, view)
        if view["x_label"] is None:
            _label_times(axes, trajectory)
        else:
            axes.set_xlabel(view["x_label"])
            axes.set_xlim(left=0)
    whole.suptitle(title, parse_math=False)
    return whole


def _inches(view: dict[str, Any]) -> float:
    if view["rows"]:
        return 0.4 + _INCHES_PER_ROW * len(view["rows"])
    return max(INCHES_PER_PLOT, _INCHES_PER_ROW * (len(view["areas"]) + 2))


def _draw(axes: Axes, view: dict[str, Any]) -> None:
    named: list[tuple[Any, str]] = []
    for k, area in enumerate(view["areas"]):
        x, low, high = np.array(area["edges"], dtype=float).T
        colour = "C0" if view["rows"] else f"C{k}"
        named.append((axes.fill_between(x, low, high, color=colour, linewidth=0), area["name"]))
    for line in view["lines"]:
        x, y = np.array(line["points"], dtype=float).reshape(-1, 2).T
        style = {"color": "black"} if view["areas"] else _STYLES[line["style"]]
        if line["style"] == "bound" and len(x) == 1:
            style = {**style, "marker": "_", "markersize": 14}
        named.append((axes.plot(x, y, **style)[0], line["name"]))
    if view["rows"]:
        axes.set_yticks(range(len(view["rows"])), view["rows"], fontsize="small", parse_math=False)
        axes.set_ylim(-0.5, len(view["rows"]) - 0.5)
    if named := [pair for pair in named if pair[1]]:
        legend = axes.legend(*zip(*named, strict=True), loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
        for text in legend.get_texts():
            text.set_parse_math(False)
    axes.set_title(view["title"], loc="left", fontsize="medium", parse_math=False)


def _label_times(axes: Axes, trajectory: Trajectory) -> None:
    times, clock = trajectory.times, trajectory.clock
    axes.set_xlim(times[0], times[-1])
    if clock is not None:
        borders = np.arange(0, len(times), math.ceil((len(times) - 1) / _MOST_TICKS))
        axes.set_xticks(times[borders], [f"{clock[border][11:16]}\n{clock[border][5:10]}" for border in borders])
