"""Turns the lines of run.py into a table, a summary and a plot."""

import argparse
import json
import math
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

Fields = dict[str, Any]
# By file, and then by solver.
Results = dict[str, dict[str, Fields]]

COLOURS = {"HiGHS": "#0072b2", "Bonmin": "#d55e00", "Ipopt": "#009e73"}
# Objectives count as equal within this share of tvp's. It is the gap at which HiGHS stops.
EQUAL = 1e-4


def excess(peer: Fields, own: Fields) -> float:
    """Of a peer's objective over tvp's, as a share of that. It is infinite if just one is feasible."""
    if not (peer["is_feasible"] and own["is_feasible"]):
        return -math.inf if peer["is_feasible"] else math.inf if own["is_feasible"] else 0
    return (peer["objective"] - own["objective"]) / (abs(own["objective"]) or 1)


def quality(peer: Fields, own: Fields) -> str:
    if peer["objective"] is None:
        return peer["failure"] or "none"
    if not peer["is_feasible"]:
        return f"misses by {peer['violation']:.2g}" if peer["violation"] else "breaks limits"
    percent = 100 * excess(peer, own)
    if abs(percent) <= 100 * EQUAL:
        return "="
    return f"{percent:+,.0f}%" if percent >= 10 else f"+{percent:.2g}%" if percent > 0 else f"**−{-percent:.2g}%**"


def seconds(time: float) -> str:
    return f"{time:.0f}" if time >= 10 else f"{time:.2g}"


def peer_cells(peer: Fields | None, own: Fields) -> list[str]:
    if peer is None:
        return [""] * 3
    time = seconds(peer["seconds"]) if peer["is_finished"] else f"({seconds(peer['seconds'])})"
    wins = peer["seconds"] < own["seconds"] and excess(peer, own) <= EQUAL
    return [quality(peer, own), f"**{time}**" if wins else time, quality(peer["short"], own)]


def table(results: Results) -> str:
    rows = [["problem", "tvp", "s", "peer", "result", "s", "short", "Ipopt, rounded", "s", "short"], ["---"] * 10]
    for file, by_solver in results.items():
        own, name = by_solver["tvp"], "HiGHS" if "HiGHS" in by_solver else "Bonmin"
        objective = f"{own['objective']:.7g}" + " ✓" * own["is_proven"] if own["is_feasible"] else "not feasible"
        peers = [*peer_cells(by_solver[name], own), *peer_cells(by_solver.get("Ipopt"), own)]
        rows.append([file, objective, seconds(own["seconds"]), name, *peers])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def pairs(results: Results, name: str) -> list[tuple[Fields, Fields]]:
    """The peer's line and tvp's, for each file that it was given."""
    return [(by_solver[name], by_solver["tvp"]) for by_solver in results.values() if name in by_solver]


def summary(results: Results, name: str) -> str:
    def tally(excesses: list[float]) -> str:
        better, worse = sum(one < -EQUAL for one in excesses), sum(one > EQUAL for one in excesses)
        return f"better on {better}, equal on {len(excesses) - better - worse}, and worse on {worse}"

    def ratio(some: list[tuple[Fields, Fields]]) -> float:
        return statistics.geometric_mean([peer["seconds"] / own["seconds"] for peer, own in some] or [math.nan])

    both = pairs(results, name)
    finished = [pair for pair in both if pair[0]["is_finished"]]
    return (
        f"- {name} takes {ratio(both):.3g} times as long in the geometric mean of {len(both)} problems, "
        f"and {ratio(finished):.3g} times on the {len(finished)} that it finishes. "
        f"It is {tally([excess(peer, own) for peer, own in both])}. "
        f"In the short runs it is {tally([excess(peer['short'], own) for peer, own in both])}."
    )


def plot(results: Results, path: Path) -> None:
    # Text stays text, and the same results give the same file.
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "peers"}
    figure, axes = plt.subplots(figsize=(8.6, 4.8), layout="constrained")
    for name, colour in COLOURS.items():
        axes.loglog([], [], "s", color=colour, label=name.replace("Ipopt", "Ipopt, rounded"))
        for peer, own in pairs(results, name):
            marker, fill = "^" if excess(peer, own) > EQUAL else "o", colour if peer["is_finished"] else "none"
            axes.loglog(own["seconds"], peer["seconds"], marker, color=colour, markerfacecolor=fill)
    axes.loglog([], [], "o", color="grey", label="equal or better")
    axes.loglog([], [], "^", color="grey", label="worse, or nothing feasible")
    axes.loglog([], [], "o", color="grey", markerfacecolor="none", label="hollow: stopped by a limit")
    for factor, style in [(1, "-"), (10, "--"), (100, ":")]:
        label = "as long as tvp" if factor == 1 else f"{factor} times as long"
        axes.axline((0.01, 0.01 * factor), (0.1, 0.1 * factor), color="grey", linestyle=style, lw=1, label=label)
    axes.set(xlabel="tvp's seconds", ylabel="the peer's seconds")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=Path, help="the output of run.py")
    parser.add_argument("--plot", type=Path, help="an .svg or .png file to write")
    arguments = parser.parse_args()
    results: Results = defaultdict(dict)
    for line in map(json.loads, arguments.lines.read_text().splitlines()):
        results[line["file"]][line["solver"]] = line
    print(table(results), "", *(summary(results, name) for name in COLOURS if pairs(results, name)), sep="\n")
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
