"""Solves linear problem files with tvp, and with HiGHS on the program that `tvp export` writes. Both get one thread."""

import argparse
import json
import math
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import highspy


@dataclass
class Run:
    """`verdict` is `solved` within the gap, `infeasible`, or `open`."""

    verdict: str
    objective: float
    bound: float
    seconds: float


def by_tvp(binary: str, path: Path) -> Run:
    done = subprocess.run([binary, "solve", path, "--json", "--threads", "1"], capture_output=True, check=False)
    result = json.loads(done.stdout)
    if result["status"] != "converged":
        return Run("infeasible" if result["status"] == "infeasible" else "open", math.inf, -math.inf, math.nan)
    verdict = "solved" if result["ending"] in ("proven", "within-gap") else "open"
    bound = -math.inf if result["lower_bound"] is None else result["lower_bound"]
    return Run(verdict, result["objective"], bound, result["seconds"])


def by_highs(binary: str, path: Path, limit: float, gap: float, changes: list[str]) -> Run:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": gap}.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "program.mps"
        flags = [f"--set={change}" for change in changes]
        subprocess.run([binary, "export", path, "--out", program, *flags], capture_output=True, check=True)
        highs.readModel(str(program))
    started = time.perf_counter()
    highs.run()
    seconds, info = min(time.perf_counter() - started, limit), highs.getInfo()
    verdicts = {highspy.HighsModelStatus.kOptimal: "solved", highspy.HighsModelStatus.kInfeasible: "infeasible"}
    has_plan = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    objective = info.objective_function_value if has_plan else math.inf
    bound = info.mip_dual_bound if info.mip_node_count >= 0 else objective
    return Run(verdicts.get(highs.getModelStatus(), "open"), objective, bound, seconds)


def percent(value: float, reference: float) -> float:
    return 0.0 if value == reference else 100 * (value - reference) / abs(reference)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--tvp", default="tvp", help="the binary")
    parser.add_argument("--limit", type=float, default=30, help="the seconds that HiGHS gets")
    parser.add_argument("--gap", type=float, default=1e-4, help="the gap at which HiGHS ends")
    parser.add_argument("--set", action="append", default=[], help="a change for HiGHS alone, such as `kW=1`")
    arguments = parser.parse_args()
    print("| problem | tvp | its gap | s | HiGHS | its gap | s |\n|---|---|---|---|---|---|---|")
    pairs = []
    for path in arguments.files:
        own = by_tvp(arguments.tvp, path)
        peer = by_highs(arguments.tvp, path, arguments.limit, arguments.gap, arguments.set)
        pairs.append((own, peer))
        cells = [
            f"{run.objective:.7g} | {-percent(run.bound, run.objective) + 0:.3f}% | {run.seconds:.2g}"
            if math.isfinite(run.objective)
            else f"{run.verdict} | |"
            for run in (own, peer)
        ]
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    planned = [(own, peer) for own, peer in pairs if math.isfinite(own.objective + peer.objective)]
    alike = len(planned) + sum(own.verdict == peer.verdict == "infeasible" for own, peer in pairs)
    excesses = [percent(own.objective, peer.objective) for own, peer in planned]
    false_bounds = sum(percent(own.bound, peer.objective) > 1e-4 for own, peer in planned)
    print(f"\n{alike} of {len(pairs)} have the same verdict, and {len(planned)} of those a plan.")
    for most in (0.01, 0.1):
        print(f"tvp is at most {most}% above HiGHS on {sum(excess <= most for excess in excesses)}.")
    print(f"Its largest excess is {max(excesses):.3f}%, and its bound lies above HiGHS's plan on {false_bounds}.")
    closed = [(own, peer) for own, peer in planned if own.verdict == peer.verdict == "solved"]
    for name, some in (("all with a plan", planned), ("those where both close the gap", closed)):
        ratio = statistics.geometric_mean([peer.seconds / own.seconds for own, peer in some] or [math.nan])
        print(f"On {name} ({len(some)}), HiGHS takes {ratio:.2f} times as long in the geometric mean.")


if __name__ == "__main__":
    main()
