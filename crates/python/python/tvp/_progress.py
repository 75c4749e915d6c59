"""How a solve shows its progress."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from tvp._errors import InputError

_SECONDS_BETWEEN_LINES = 0.2


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a solve after an iteration."""

    iterations: int
    objective: float
    """Of the best control so far; infinite while there is none."""
    share_done: float | None
    """An estimate from 0 to 1, where there is one."""
    lower_bound: float | None = None
    """A proven bound on the objective, once there is one."""


ShowProgress: TypeAlias = bool | Callable[[Progress], object]
_Report: TypeAlias = Callable[[int, float, float | None, float | None], object]


def _bound(progress: Progress) -> str:
    objective, bound = progress.objective, progress.lower_bound
    if bound is None:
        return ""
    has_gap = math.isfinite(objective) and objective != 0
    return f", bound {bound:.10g}" + (f", gap {max(objective - bound, 0) / abs(objective):.3%}" if has_gap else "")


class _Line:
    """A line on standard error that rewrites itself."""

    def __init__(self) -> None:
        self._text = ""
        self._shown_at = -float("inf")

    def __call__(self, progress: Progress) -> None:
        share = "" if progress.share_done is None else f", about {progress.share_done:.0%} done"
        text = f"iteration {progress.iterations}, objective {progress.objective:.10g}{_bound(progress)}{share}"
        self._text = text.ljust(len(self._text))
        if time.monotonic() - self._shown_at > _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            print("\r" + self._text, end="", file=sys.stderr, flush=True)

    def finish(self) -> None:
        if self._text:
            print("\r" + self._text, file=sys.stderr, flush=True)


@contextmanager
def reporter(progress: ShowProgress | None) -> Iterator[_Report | None]:
    """The function that the native module calls after each iteration."""
    if progress is False or progress is None:
        yield None
        return
    show = _Line() if progress is True else progress
    if not callable(show):
        raise InputError("`progress` is True, False or a function")
    try:
        yield lambda count, objective, share, bound: show(
            Progress(iterations=count, objective=objective, share_done=share, lower_bound=bound)
        )
    finally:
        if isinstance(show, _Line):
            show.finish()
