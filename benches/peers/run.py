"""Solves the suite's files with tvp and with its peers, and writes a line of JSON for each solver and file."""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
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
# A peer may pass its limit by this factor, since Bonmin seldom looks at the clock.
OVERRUN = 1.5
# After that, and these seconds for its derivatives, it is ended.
SETUP_SECONDS = 20
SETUP_SECONDS_PER_CELL = 0.003
# A linear program's own objective must agree with tvp's to this share, or it is another problem.
AGREEMENT = 1e-5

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
    return outcome(result) | {"seconds": answer.seconds, "is_finished": answer.is_finished}


def in_time(solve: Solve, limit: float, cells: int) -> Answer:
    """In a process of its own, which can be ended and whose output is dropped."""

    def work(sender: Connection) -> None:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        answer = solve(limit)
        if answer.is_finished and answer.seconds < 1:
            answer.seconds = statistics.median([answer.seconds, *(solve(limit).seconds for _ in range(REPEATS - 1))])
        sender.send(answer)

    receiver, sender = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=work, args=[sender])
    process.start()
    patience = OVERRUN * limit + SETUP_SECONDS + SETUP_SECONDS_PER_CELL * cells
    answer = receiver.recv() if receiver.poll(patience) else None
    process.kill()
    process.join()
    return answer if answer is not None and answer.seconds <= OVERRUN * limit else Answer(None, limit, False)


def compare(tvp: Path, path: Path, limit: float) -> None:
    def report(solver: str, fields: Fields) -> None:
        print(json.dumps({"file": f"{path.parent.name}/{path.stem}", "solver": solver, **fields}), flush=True)

    results = [command(tvp, "solve", path, "--threads", 1) for _ in range(REPEATS)]
    seconds = statistics.median(result["seconds"] for result in results)
    report("tvp", outcome(results[0]) | {"seconds": seconds, "is_proven": results[0]["optimal"]})
    transcription = transcribe(problem.read(path))
    if transcription.is_linear:
        peers = {"HiGHS": solvers.highs(transcription.program)}
    else:
        peers = {"Ipopt": solvers.ipopt_and_rounding(transcription), "Bonmin": solvers.bonmin(transcription.program)}
    for name, solve in peers.items():
        long = in_time(solve, max(limit, SHORT_RUN * seconds), len(transcription.cells))
        is_the_same = long.seconds <= SHORT_RUN * seconds or limit <= SHORT_RUN * seconds or long.point is None
        short = long if is_the_same else in_time(solve, SHORT_RUN * seconds, len(transcription.cells))
        report(name, judged(tvp, path, transcription, long) | {"short": judged(tvp, path, transcription, short)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="texts, of which a file's path must have one")
    parser.add_argument("--tvp", type=Path, default="tvp", help="the command")
    parser.add_argument("--limit", type=float, default=20, help="a peer's seconds, unless its short run has more")
    arguments = parser.parse_args()
    for path in sorted(SUITE.glob("*/*.toml")):
        if not arguments.only or any(text in path.relative_to(SUITE).as_posix() for text in arguments.only):
            compare(arguments.tvp, path, arguments.limit)


if __name__ == "__main__":
    main()
