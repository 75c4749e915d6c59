"""Integer optimal control with a price on switching.

`solve`, `evaluate` and `check` take a problem file, a dictionary with its keys, or a `Model`.
docs/python.md in the tvp repository has examples.
"""

# The native module calls `_highs`.
from tvp import _highs, _native  # noqa: F401
from tvp._cost import Cost
from tvp._errors import Error, InfeasibleError, InputError, ResultWarning
from tvp._expression import Expression, interp
from tvp._family import Family, Lookup
from tvp._functions import (
    acos,
    asin,
    atan,
    atan2,
    ceil,
    cos,
    cosh,
    erf,
    exp,
    floor,
    hypot,
    log,
    log10,
    maximum,
    minimum,
    previous,
    sign,
    sin,
    sinh,
    sqrt,
    starts,
    stops,
    tan,
    tanh,
    total,
    where,
)
from tvp._model import Algebraic, Model, State
from tvp._progress import Progress
from tvp._results import Check, Evaluation, Result
from tvp._solving import check, evaluate, export, solve
from tvp._subproblem import Step, subproblem

__version__: str = _native.VERSION

__all__ = [
    "Algebraic",
    "Check",
    "Cost",
    "Error",
    "Evaluation",
    "Expression",
    "Family",
    "InfeasibleError",
    "InputError",
    "Lookup",
    "Model",
    "Progress",
    "Result",
    "ResultWarning",
    "State",
    "Step",
    "acos",
    "asin",
    "atan",
    "atan2",
    "ceil",
    "check",
    "cos",
    "cosh",
    "erf",
    "evaluate",
    "exp",
    "export",
    "floor",
    "hypot",
    "interp",
    "log",
    "log10",
    "maximum",
    "minimum",
    "previous",
    "sign",
    "sin",
    "sinh",
    "solve",
    "sqrt",
    "starts",
    "stops",
    "subproblem",
    "tan",
    "tanh",
    "total",
    "where",
]

# Tracebacks and pickles then have names that will stay.
for _name in __all__:
    globals()[_name].__module__ = __name__
