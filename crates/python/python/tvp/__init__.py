"""Integer optimal control with a price on switching.

`solve`, `evaluate` and `check` take a problem file, a dictionary with its keys, or a `Model`.
docs/python.md in the tvp repository has examples.
"""

from tvp import _native
from tvp._cost import Cost
from tvp._errors import Error, InfeasibleError, InputError, ResultWarning
from tvp._expression import Expression
from tvp._functions import atan, cos, exp, floor, log, maximum, minimum, sin, sqrt, tan, tanh, where
from tvp._model import Model, State
from tvp._progress import Progress
from tvp._results import Check, Evaluation, Result
from tvp._solving import check, evaluate, export, solve
from tvp._subproblem import Step, subproblem

__version__: str = _native.VERSION

__all__ = [
    "Check",
    "Cost",
    "Error",
    "Evaluation",
    "Expression",
    "InfeasibleError",
    "InputError",
    "Model",
    "Progress",
    "Result",
    "ResultWarning",
    "State",
    "Step",
    "atan",
    "check",
    "cos",
    "evaluate",
    "exp",
    "export",
    "floor",
    "log",
    "maximum",
    "minimum",
    "sin",
    "solve",
    "sqrt",
    "subproblem",
    "tan",
    "tanh",
    "where",
]

# Tracebacks and pickles then have names that will stay.
for _name in __all__:
    globals()[_name].__module__ = __name__
