"""Waits for the native module's work, and makes the calls of a user's functions that it asks for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from tvp import _native
from tvp._errors import Error

_Value = TypeVar("_Value")


def wait(work: _native.Work[_Value], as_result: Callable[[_Value], object] | None = None) -> _Value:
    """The first exception stops the work, and is raised once that has ended.

    With `as_result`, a `KeyboardInterrupt` gets what the work has reached as its attribute `result`.
    """
    try:
        while (call := work.next_call()) is not None:
            work.answer(call[0](*call[1]))
    except BaseException as error:
        work.stop()
        work.next_call()
        if isinstance(error, KeyboardInterrupt) and as_result is not None:
            with suppress(Error):
                vars(error)["result"] = as_result(work.result())
        raise
    return work.result()
