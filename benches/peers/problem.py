"""A problem file of the suite. It has only the keys that the suite uses."""

import ast
import csv
import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Keys = dict[str, Any]

KNOWN_KEYS = {
    "time": {"end", "steps"},
    "integrator": {"method", "substeps"},
    "switching": {"beta", "max_switches", "cyclic"},
    "series": {"file", "column"},
    "controls": {
        *("values", "min", "max", "before", "period", "start_cost"),
        *("min_up", "min_down", "max_starts", "min_total_up", "max_total_up"),
    },
    "constraints": {"require", "at", "from", "to", "penalty"},
}
# As tvp allows when it rounds a duration to cells.
ROUNDING = 1e-9


@dataclass
class Problem:
    end: float | str
    steps: int
    method: str
    substeps: int
    switching: Keys
    constants: dict[str, float]
    unknowns: dict[str, Keys]
    series: dict[str, list[float]]
    integers: dict[str, Keys]
    continuous: dict[str, Keys]
    admissible: list[ast.expr]
    definitions: dict[str, ast.expr]
    states: dict[str, Keys]
    constraints: list[Keys]
    running: ast.expr
    terminal: ast.expr
    # One number for each continuous control and unknown parameter.
    guesses: dict[str, float]

    def cells_at_least(self, duration: float) -> int:
        return math.ceil(duration * self.steps / float(self.end) - ROUNDING)

    def cells_at_most(self, duration: float) -> int:
        return math.floor(duration * self.steps / float(self.end) + ROUNDING)


def parse(text: str | float) -> ast.expr:
    """With two changes, an expression is Python's."""
    return ast.parse(re.sub(r"\bif\(", "where(", str(text)).replace("^", "**"), mode="eval").body


def read(path: Path, guesses: dict[str, float]) -> Problem:
    file = tomllib.loads(path.read_text())
    controls = _tables(file, "controls", "values")
    parameters = file.get("parameters", {})
    integrator = _checked(file.get("integrator", {}), "integrator")
    switching = {"beta": 0} | file.get("switching", {})
    # The peers have the norm p = 1, and without a price the norm does not matter.
    if switching.get("p") == 1 or switching["beta"] == 0:
        switching.pop("p", None)
    return Problem(
        **_checked(file["time"], "time"),
        method=integrator.get("method", "rk4"),
        substeps=integrator.get("substeps", 1),
        switching=_checked(switching, "switching"),
        constants={name: value for name, value in parameters.items() if not isinstance(value, dict)},
        unknowns={name: keys for name, keys in parameters.items() if isinstance(keys, dict)},
        series={name: _column(path.parent, keys) for name, keys in _tables(file, "series", "file").items()},
        integers={name: keys for name, keys in controls.items() if "values" in keys},
        continuous={name: keys for name, keys in controls.items() if "values" not in keys},
        admissible=[parse(text) for text in file.get("admissible", {}).get("require", [])],
        definitions={name: parse(text) for name, text in file.get("definitions", {}).items()},
        states={name: _parsed(keys, "initial", "rate") for name, keys in file.get("states", {}).items()},
        constraints=[_parsed(keys, "require") for keys in _tables(file, "constraints", "require").values()],
        running=parse(file["cost"].get("running", 0)),
        terminal=parse(file["cost"].get("terminal", 0)),
        guesses=guesses,
    )


def _checked(keys: Keys, table: str) -> Keys:
    if unknown := keys.keys() - KNOWN_KEYS[table]:
        raise ValueError(f"the peers do not have {unknown} in [{table}]")
    return keys


def _tables(file: Keys, table: str, short_for: str) -> dict[str, Keys]:
    """An entry that is no table is short for one with this key."""
    entries = file.get(table, {}).items()
    return {name: _checked(item if isinstance(item, dict) else {short_for: item}, table) for name, item in entries}


def _parsed(keys: Keys, *expressions: str) -> Keys:
    return keys | {key: parse(keys[key]) for key in expressions}


def _column(folder: Path, keys: Keys) -> list[float]:
    with (folder / keys["file"]).open() as table:
        return [float(row[keys["column"]]) for row in csv.DictReader(table)]
