from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tvp._request import Changes, Given, Request
from tvp._subproblem import Instance
from tvp._tables import Floats

_Progress = Callable[[int, float, float | None, float | None], object] | None

VERSION: str

class Outcome:
    json: str
    summary: str
    def trajectory(
        self,
    ) -> tuple[
        Floats, list[str] | None, str | None, list[tuple[str, str, Floats, bool]], list[tuple[str, Floats, Floats]]
    ]: ...
    def save(self, folder: str) -> None: ...
    def replan(
        self, cells: int, changes: Changes, full_search: bool, progress: _Progress
    ) -> tuple[Outcome, KeyboardInterrupt | None]: ...

def solve(request: Request, start: Given | None, progress: _Progress) -> tuple[Outcome, KeyboardInterrupt | None]: ...
def evaluate(request: Request, control: Given) -> Outcome: ...
def check(request: Request, control: Given) -> Outcome: ...
def export(request: Request, path: str) -> None: ...
def solve_subproblem(instance: Instance) -> tuple[NDArray[np.int32], float, float]: ...
def run_command(arguments: list[str]) -> int: ...
