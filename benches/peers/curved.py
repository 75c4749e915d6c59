"""The seconds that tvp, SCIP and Bonmin need to reach the target of each file of the suite's `curved` folder."""

import argparse
import csv
import statistics
from pathlib import Path

import controls
import problem
import scip
import solvers
from run import SUITE, command, in_time, judged, meets, outcome, own_seconds
from transcription import Transcription


def seconds_to_target(tvp: Path, path: Path, target: float, limit: float) -> dict[str, float]:
    """A solver that misses the target is given the limit."""
    whole = command(tvp, "solve", path, "--threads", 1)
    own = own_seconds(tvp, path, target, whole["seconds"]) if meets(outcome(whole), target) else limit
    seconds = {"whole": whole["seconds"], "tvp": own}
    guesses = {name: statistics.mean(cells) for name, cells in whole["continuous"].items()}
    transcription = Transcription(problem.read(path, guesses), controls.separate_cells, is_linear=False)
    transcription.simulate_the_guess()
    program = transcription.program
    peers = {"SCIP": scip.until(program, target), "Bonmin": solvers.bonmin(program, abs(target), target)}
    for name, solve in peers.items():
        answer = in_time(solve, limit, len(transcription.cells))
        objective = judged(tvp, path, transcription, answer)["objective"]
        is_met = objective is not None and objective <= target
        seconds[name] = min(answer.seconds, limit) if is_met else limit
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="texts of which a file's name must have one")
    parser.add_argument("--tvp", type=Path, default="tvp", help="the command")
    parser.add_argument("--limit", type=float, default=60, help="a peer's seconds")
    arguments = parser.parse_args()
    with (SUITE / "targets.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["file"].startswith("curved/")]
    print("| problem | tvp, whole | tvp | SCIP | Bonmin |\n|---|---|---|---|---|")
    measured = []
    for row in rows:
        if any(text in row["file"] for text in arguments.only):
            path, best = SUITE / row["file"], float(row["best"])
            target = best + float(row["within"]) * abs(best)
            measured.append(seconds_to_target(arguments.tvp, path, target, arguments.limit))
            print(f"| {path.stem} | {' | '.join(f'{own:.3g}' for own in measured[-1].values())} |", flush=True)
    for peer in ("SCIP", "Bonmin"):
        own, whole = (statistics.geometric_mean(row[peer] / row[key] for row in measured) for key in ("tvp", "whole"))
        print(
            f"\nIn the geometric mean, {peer} takes {own:.1f} times tvp's time, or {whole:.1f} times its whole solve."
        )


if __name__ == "__main__":
    main()
