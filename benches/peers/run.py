"""Solves the suite's files with tvp and with its peers, and writes a line of JSON for each solver and file."""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import problem
import solvers
from solvers import Answer, Solve
from transcription import Transcription, transcribe

SUITE = Path(__file__).resolve().parents[1] / "suite"
# These state another file's problem in other words, and would count it twice.
RESTATED = [
    "constraints/boiler-plain",
    "constraints/home",
    "constraints/plant-5",
    "constraints/pumps",
    "search/home-rk4",
]
# The target lies this fraction above the best objective that any of the solvers finds.
TARGET = 1e-3
# Each halves the interval that holds the shortest time limit under which tvp meets a target.
BISECTIONS = 5
# A run of less than a second is repeated, and its median time counts.
REPEATS = 3
# A run may pass its limit by this factor, since Bonmin seldom looks at the clock.
OVERRUN = 1.5
# After that, and these seconds for its derivatives, any run is ended.
SETUP_SECONDS = 20
SETUP_SECONDS_PER_CELL = 0.003
# A linear program's own objective must agree with tvp's to this share, or it is another problem.
AGREEMENT = 1e-5
# And its optimum may lie above tvp's result by HiGHS's gap, and tvp's tolerance in the constraints.
MOST_EXCESS = 2e-4

Fields = dict[str, Any]


def command(tvp: Path, *arguments: object) -> Fields:
    done = subprocess.run([tvp, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    return json.loads(done.stdout)


def outcome(result: Fields) -> Fields:
    """Of `tvp solve` or `tvp evaluate`."""
    misses = [entry["violation"] for entry in result.get("constraints", []) if not (entry["kept"] or entry["soft"])]
    is_feasible = result["status"] in ("converged", "time-limit", "feasible")
    return {"objective": result.get("objective"), "violation": max(misses, default=0), "is_feasible": is_feasible}


def judged(tvp: Path, path: Path, transcription: Transcription, answer: Answer) -> Fields:
    result: Fields = {"status": "none"}
    if answer.point is not None:
        columns = transcription.columns(answer.point)
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "control.csv"
            np.savetxt(table, np.transpose([*columns.values()]), delimiter=",", header=",".join(columns), comments="")
            result = command(tvp, "evaluate", path, "--control", table)
        if transcription.is_linear and answer.is_finished:
            own = transcription.program.value(transcription.program.cost, answer.point).item()
            if abs(own - result["objective"]) > AGREEMENT * abs(own) or not result["feasible"]:
                raise ValueError(f"{path}: the program's objective is {own}, but tvp says {result}")
    return outcome(result) | {"seconds": answer.seconds, "is_finished": answer.is_finished, "failure": answer.failure}


def in_time(solve: Solve, limit: float, cells: int) -> Answer:
    """In a process of its own, which can be ended and whose log is dropped."""

    def work(sender: Connection) -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        answer = solve(limit)
        if answer.is_finished and answer.seconds < 1:
            answer.seconds = statistics.median([answer.seconds, *(solve(limit).seconds for _ in range(REPEATS - 1))])
        sender.send(answer)

    receiver, sender = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=work, args=[sender])
    process.start()
    sender.close()
    try:
        has_ended = receiver.poll(OVERRUN * limit + SETUP_SECONDS + SETUP_SECONDS_PER_CELL * cells)
        return receiver.recv() if has_ended else Answer(None, limit, False, "overran")
    except EOFError:
        return Answer(None, limit, False, "crashed")
    finally:
        process.kill()
        process.join()


def meets(fields: Fields, target: float) -> bool:
    return bool(fields["is_feasible"] and fields["objective"] <= target)


def own_seconds(tvp: Path, path: Path, target: float, whole: float) -> float:
    """tvp cannot be told a target. So this is the time of the shortest run under a time limit that meets it."""
    too_short, enough, seconds = 0.0, whole, whole
    for _ in range(BISECTIONS):
        limit = (too_short + enough) / 2
        result = command(tvp, "solve", path, "--threads", 1, "--time-limit", limit)
        if meets(outcome(result), target):
            enough, seconds = limit, min(seconds, result["seconds"])
        else:
            too_short = limit
    return seconds


def peers(transcription: Transcription, size: float, target: float | None = None) -> dict[str, Solve]:
    """For an objective of this size. With a target, HiGHS and Bonmin end at their first control that meets it."""
    program = transcription.program
    if transcription.is_linear:
        return {"HiGHS": solvers.highs(program, **({} if target is None else {"objective_target": target}))}
    return {"Ipopt": solvers.ipopt_and_rounding(transcription), "Bonmin": solvers.bonmin(program, size, target)}


def compare(tvp: Path, path: Path, limit: float) -> None:
    results = [command(tvp, "solve", path, "--threads", 1) for _ in range(REPEATS)]
    first, seconds = results[0], statistics.median(result["seconds"] for result in results)
    own = outcome(first) | {"seconds": seconds, "is_proven": first["ending"] in ("proven", "within-gap")}
    # From a blind guess, Ipopt fails or ends in a poor basin, which a user would mend by trial.
    guesses = {name: statistics.mean(cells) for name, cells in first["continuous"].items()}
    transcription = transcribe(problem.read(path, guesses | first["parameters"]))
    if not transcription.is_linear:
        solvers.choose_the_guess(transcription)

    def run(solve: Solve) -> Fields:
        return judged(tvp, path, transcription, in_time(solve, limit, len(transcription.cells)))

    size = abs(own["objective"])
    lines = {"tvp": own} | {name: run(solve) for name, solve in peers(transcription, size).items()}
    highs = lines.get("HiGHS", {"is_finished": False})
    if highs["is_finished"] and meets(own, highs["objective"] - MOST_EXCESS * size):
        raise ValueError(f"{path}: the program's optimum is {highs['objective']}, but tvp has found {own}")
    best = min((fields["objective"] for fields in lines.values() if fields["is_feasible"]), default=0)
    target = best + TARGET * abs(best)
    for name, fields in lines.items():
        to_target = fields["seconds"] if meets(fields, target) else None
        if to_target is not None and name == "tvp":
            to_target = own_seconds(tvp, path, target, seconds)
        elif to_target is not None and name != "Ipopt":
            again = run(peers(transcription, size, target)[name])
            to_target = min(to_target, again["seconds"]) if meets(again, target) else to_target
        names = {"file": name_of(path), "solver": name}
        print(json.dumps(names | fields | {"to_target": to_target, "limit": limit}), flush=True)


def name_of(path: Path) -> str:
    return f"{path.parent.name}/{path.stem}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="problem files, or texts of which a path in the suite must have one")
    parser.add_argument("--tvp", type=Path, default="tvp", help="the command")
    parser.add_argument("--limit", type=float, default=20, help="a peer's seconds")
    arguments = parser.parse_args()
    paths = [Path(text) for text in arguments.only if Path(text).is_file()]
    # The plants are left to exported.py, plants.py and curved.py. The peers' scripts lack keys that `hard` uses.
    for folder in ("constraints", "continuous", "scheduling", "search"):
        for path in sorted((SUITE / folder).glob("*.toml")):
            if any(text in name_of(path) for text in arguments.only or [""]) and name_of(path) not in RESTATED:
                paths.append(path)
    for path in paths:
        compare(arguments.tvp, path, arguments.limit)


if __name__ == "__main__":
    main()
