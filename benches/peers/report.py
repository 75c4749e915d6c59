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


def to_target(line: Fields) -> float:
    """A miss counts as the peers' limit."""
    return float(line["limit"] if line["to_target"] is None else line["to_target"])


def target_cell(line: Fields, rival: Fields | None = None) -> str:
    if line["to_target"] is None:
        return "missed"
    text = seconds(line["to_target"])
    return f"**{text}**" if rival and line["to_target"] < to_target(rival) else text


def peer_cells(peer: Fields, own: Fields) -> list[str]:
    return [quality(peer, own), seconds(peer["seconds"]) if peer["is_finished"] else f"({seconds(peer['seconds'])})"]


def table(results: Results, name: str) -> str:
    """Of the files that HiGHS or Bonmin was given. Ipopt stands beside Bonmin."""
    has_ipopt = name == "Bonmin"
    header = ["problem", "tvp", "s", "to the target", name, "s", "to the target", *["Ipopt, rounded", "s"] * has_ipopt]
    rows = [header, ["---"] * len(header)]
    for file, by_solver in results.items():
        if name in by_solver:
            own, peer = by_solver["tvp"], by_solver[name]
            objective = f"{own['objective']:.7g}" + " ✓" * own["is_proven"] if own["is_feasible"] else "not feasible"
            cells = [file, objective, seconds(own["seconds"]), target_cell(own)]
            cells += [*peer_cells(peer, own), target_cell(peer, own)]
            rows.append(cells + (peer_cells(by_solver["Ipopt"], own) if has_ipopt else []))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def pairs(results: Results, name: str) -> list[tuple[Fields, Fields]]:
    """The peer's line and tvp's, for each file that it was given."""
    return [(by_solver[name], by_solver["tvp"]) for by_solver in results.values() if name in by_solver]


def summary(results: Results, name: str) -> str:
    def mean(ratios: list[float]) -> str:
        return f"{statistics.geometric_mean(ratios or [math.nan]):.3g} times as long on {len(ratios)} problems"

    both = pairs(results, name)
    excesses = [excess(peer, own) for peer, own in both]
    better, worse = sum(one < -EQUAL for one in excesses), sum(one > EQUAL for one in excesses)
    met = [(peer, own) for peer, own in both if None not in (peer["to_target"], own["to_target"])]
    proven = [(peer, own) for peer, own in both if peer["is_finished"] and own["is_proven"] and name == "HiGHS"]
    return (
        f"- {name} is better on {better}, equal on {len(both) - better - worse}, and worse on {worse}. "
        f"It finishes {sum(peer['is_finished'] for peer, _ in both)}, and tvp proves "
        f"{sum(own['is_proven'] for _, own in both)}. In the geometric mean, it takes\n"
        f"  - {mean([peer['to_target'] / own['to_target'] for peer, own in met])} where both reach the target,\n"
        f"  - {mean([to_target(peer) / to_target(own) for peer, own in both])} if a miss counts as the limit,\n"
        f"  - {mean([peer['seconds'] / own['seconds'] for peer, own in proven])} where both end with a proof."
    )


def plot(results: Results, path: Path) -> None:
    # Text stays text, and the same results give the same file.
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "peers"}
    figure, axes = plt.subplots(figsize=(8.6, 4.8), layout="constrained")
    for name, colour in COLOURS.items():
        axes.loglog([], [], "o", color=colour, label=name.replace("Ipopt", "Ipopt, rounded"))
        # Bonmin and Ipopt often miss the same problem, and one would hide the other.
        size = 10 if name == "Bonmin" else 6
        for peer, own in pairs(results, name):
            fill = "none" if None in (peer["to_target"], own["to_target"]) else colour
            axes.loglog(to_target(own), to_target(peer), "o", color=colour, markerfacecolor=fill, ms=size)
    axes.loglog([], [], "o", color="grey", markerfacecolor="none", label="a miss, drawn at the limit")
    for factor, style in [(1, "-"), (10, "--"), (100, ":")]:
        label = "as long as tvp" if factor == 1 else f"{factor} times as long"
        axes.axline((0.01, 0.01 * factor), (0.1, 0.1 * factor), color="grey", linestyle=style, lw=1, label=label)
    axes.set(xlabel="tvp's seconds to the target", ylabel="the peer's seconds to the target")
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
    print(*(table(results, name) for name in ("HiGHS", "Bonmin") if pairs(results, name)), sep="\n\n", end="\n\n")
    print(*(summary(results, name) for name in COLOURS if pairs(results, name)), sep="\n")
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
