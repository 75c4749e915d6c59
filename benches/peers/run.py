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
# A peer's short run has this many times tvp's time.
SHORT_RUN = 10
# A run of less than a second is repeated, and its median time counts.
REPEATS = 3
# A short run may pass its limit by this factor, since Bonmin seldom looks at the clock.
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
    is_feasible = result["status"] in ("converged", "feasible")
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


def compare(tvp: Path, path: Path, limit: float) -> None:
    def report(solver: str, fields: Fields) -> None:
        print(json.dumps({"file": f"{path.parent.name}/{path.stem}", "solver": solver, **fields}), flush=True)

    results = [command(tvp, "solve", path, "--threads", 1) for _ in range(REPEATS)]
    seconds = statistics.median(result["seconds"] for result in results)
    report("tvp", outcome(results[0]) | {"seconds": seconds, "is_proven": results[0]["optimal"]})
    # From a blind guess, Ipopt fails or ends in a poor basin, which a user would mend by trial.
    guesses = {name: statistics.mean(cells) for name, cells in results[0]["continuous"].items()}
    transcription = transcribe(problem.read(path, guesses | results[0]["parameters"]))
    if transcription.is_linear:
        peers = {"HiGHS": solvers.highs(transcription.program)}
    else:
        solvers.choose_the_guess(transcription)
        peers = {"Ipopt": solvers.ipopt_and_rounding(transcription), "Bonmin": solvers.bonmin(transcription.program)}
    cells, short_limit = len(transcription.cells), SHORT_RUN * seconds
    for name, solve in peers.items():
        long = short = in_time(solve, max(limit, short_limit), cells)
        if long.seconds > short_limit and limit > short_limit and (long.point is not None or long.failure):
            short = in_time(solve, short_limit, cells)
        if short.point is not None and short.seconds > OVERRUN * short_limit:
            short = Answer(None, short.seconds, False, "overran")
        fields, own = judged(tvp, path, transcription, long), results[0]["objective"]
        is_proven = transcription.is_linear and long.is_finished
        if is_proven and outcome(results[0])["is_feasible"] and fields["objective"] > own + MOST_EXCESS * abs(own):
            raise ValueError(f"{path}: the program's optimum is {fields['objective']}, but tvp has found {own}")
        report(name, fields | {"short": judged(tvp, path, transcription, short)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="problem files, or texts of which a path in the suite must have one")
    parser.add_argument("--tvp", type=Path, default="tvp", help="the command")
    parser.add_argument("--limit", type=float, default=20, help="a peer's seconds, unless its short run has more")
    arguments = parser.parse_args()
    paths = [Path(text) for text in arguments.only if Path(text).is_file()]
    # The plants are left to exported.py and curved.py.
    for path in sorted(
        own for own in SUITE.glob("*/*.toml") if own.parent.name not in ("plants", "language", "curved")
    ):
        if not arguments.only or any(text in path.relative_to(SUITE).as_posix() for text in arguments.only):
            paths.append(path)
    for path in paths:
        compare(arguments.tvp, path, arguments.limit)


if __name__ == "__main__":
    main()
