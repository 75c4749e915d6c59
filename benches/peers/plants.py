"""The seconds that tvp and HiGHS alone need to reach the target of linear plants. Both get one thread."""

import argparse
import csv
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import controls
import highspy
import problem
import solvers
import tvp
from run import SUITE
from scope import NotLinearError
from transcription import Transcription


class TargetReachedError(Exception):
    """Ends a solve of tvp, which cannot be told a target."""


def by_tvp(path: Path, target: float, limit: float, seed: int, engine: str) -> float:
    """Its time includes reading the file and writing the program."""
    started, seconds = time.perf_counter(), limit

    def watch(progress: tvp.Progress) -> None:
        nonlocal seconds
        if progress.objective <= target:
            seconds = min(seconds, time.perf_counter() - started)
            raise TargetReachedError

    with suppress(TargetReachedError):
        result = tvp.solve(path, engine=engine, seed=seed, threads=1, time_limit=limit, progress=watch)
        if result.objective <= target:
            seconds = time.perf_counter() - started
    return min(seconds, limit)


def formulations(path: Path) -> Iterator[highspy.HighsLp]:
    """The exported program, and that of these scripts if they have all the keys of the file."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        tvp.export(path, Path(folder) / "program.mps")
        highs.readModel(str(Path(folder) / "program.mps"))
    yield highs.getLp()
    with suppress(NotLinearError, ValueError, KeyError):
        yield solvers.as_highs_lp(Transcription(problem.read(path, {}), controls.separate_cells, True).program)


def by_highs(lp: highspy.HighsLp, target: float, limit: float, seed: int) -> float:
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "random_seed": seed, "time_limit": limit, "objective_target": target}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.passModel(lp)
    started = time.perf_counter()
    highs.run()
    seconds, info = time.perf_counter() - started, highs.getInfo()
    has_plan = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return min(seconds, limit) if has_plan and info.objective_function_value <= target else limit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=["plants/", "language/"], help="texts in the names of the files")
    parser.add_argument("--suite", type=Path, default=SUITE, help="a folder with a targets.csv")
    parser.add_argument("--engine", default="embedded", help="tvp's")
    parser.add_argument("--within", type=float, help="a fraction of `best`, in place of each row's")
    parser.add_argument("--limit", type=float, default=60, help="the seconds of a run; a miss counts as that")
    parser.add_argument("--seeds", type=int, default=3, help="a time is the median over these")
    arguments = parser.parse_args()
    with (arguments.suite / "targets.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if any(text in row["file"] for text in arguments.only)]
    limit, seeds, ratios = arguments.limit, range(arguments.seeds), []
    print("| problem | tvp | HiGHS alone | ratio |\n|---|---|---|---|")
    for row in rows:
        path, best = arguments.suite / row["file"], float(row["best"])
        target = best + (arguments.within or float(row["within"])) * abs(best)
        own = statistics.median(by_tvp(path, target, limit, seed, arguments.engine) for seed in seeds)
        peer = limit
        for lp in formulations(path):
            # A formulation only counts if it is faster than the last.
            peer = statistics.median([by_highs(lp, target, peer, seed) for seed in seeds])
        ratios.append(peer / own)
        print(f"| {path.stem} | {own:.3g} | {peer:.3g} | {peer / own:.2f} |", flush=True)
    print(f"\nIn the geometric mean, HiGHS alone takes {statistics.geometric_mean(ratios):.2f} times as long.")


if __name__ == "__main__":
    main()
