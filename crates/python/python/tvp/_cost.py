"""A user's own F."""

import math
import operator
import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from tvp._errors import InputError, ResultWarning
from tvp._tables import Floats, floats

# The test of a gradient goes this part of the way between two controls.
_TEST_STEP = 0.02
# It looks for blunders such as a sign or a factor, and allows for a model in single precision.
_SLOPE_TOLERANCE = 0.25
_VALUE_NOISE = 1e-5


@dataclass(frozen=True)
class Cost:
    """F as two functions of the control, in place of a model. It stands as a problem's `"cost"`.

    The control is an array of floats, with the shape (steps,) for one control and (steps, controls) for several. It
    may lie between the admissible values. `gradient` returns the partial derivatives of `value` in the same shape.
    Both are called on the thread that solves, one call at a time. A value that is not finite rules its control out.

    With `convex`, the result has a proven lower bound. A solve first compares the gradient with differences of the
    value. A clear mismatch gives a `ResultWarning`, or with `convex` an `InputError`.
    """

    value: Callable[[Floats], Any]
    gradient: Callable[[Floats], Any]
    _: KW_ONLY
    convex: bool = False

    def __post_init__(self) -> None:
        if not (callable(self.value) and callable(self.gradient)):
            raise InputError("a Cost needs two functions: its value and its gradient")


class Adapter:
    """A `Cost` on flat arrays, with its answers checked."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost
        self.is_convex = cost.convex

    def value(self, control: Floats, dimension: int) -> float:
        answer = self.cost.value(_shaped(control, dimension))
        if answer is None:
            raise InputError("the value of the cost is None")
        value = floats(answer, "the value of the cost")
        if value.size != 1:
            raise InputError(f"the value of the cost must be one number, but has the shape {value.shape}")
        return value.item()

    def value_and_gradient(self, control: Floats, dimension: int) -> tuple[float, Floats]:
        # The first function may change its argument.
        value, shaped = self.value(control.copy(), dimension), _shaped(control, dimension)
        shape = shaped.shape
        gradient = floats(self.cost.gradient(shaped), "the gradient")
        if gradient.shape != shape:
            raise InputError(f"the gradient must have the control's shape {shape}, but has {gradient.shape}")
        return value, gradient.ravel()

    def test(self, ends: Floats, dimension: int) -> None:
        """Halfway between two controls, the slope must lie near or between the difference quotients on both sides."""
        first, second = ends.reshape(2, -1)
        middle, step = (first + second) / 2, _TEST_STEP * (second - first)
        behind, ahead = (self.value(middle + sign * step, dimension) for sign in (-1, 1))
        value, gradient = self.value_and_gradient(middle, dimension)
        if not math.isfinite(behind + value + ahead):
            return
        least, most = sorted([value - behind, ahead - value])
        slack = _SLOPE_TOLERANCE * max(abs(least), abs(most)) + _VALUE_NOISE * abs(value)
        predicted = sum(map(operator.mul, gradient.tolist(), step.tolist()))
        if not least - slack <= predicted <= most + slack:
            message = (
                f"the gradient predicts a change of {predicted:.3g} where the value changes by "
                f"{(ahead - behind) / 2:.3g}; it must hold the plain partial derivatives"
            )
            if self.is_convex:
                raise InputError(message)
            warnings.warn(message, ResultWarning, stacklevel=4)


def _shaped(control: Floats, dimension: int) -> Floats:
    return control if dimension == 1 else control.reshape(-1, dimension)
