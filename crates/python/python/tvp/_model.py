"""A problem built with operators."""

import itertools
import keyword
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tvp import _document, _tables
from tvp._cost import Cost
from tvp._errors import InputError
from tvp._expression import Expression, Operand, definitions, expression
from tvp._family import Family, Lookup, family_keys

_TABLES_OF_NAMES = ("parameters", "series", "controls", "definitions", "states", "algebraic")
_TABLES = (
    "time",
    "families",
    "tables",
    "parameters",
    "series",
    "controls",
    "admissible",
    "definitions",
    "states",
    "algebraic",
    "constraints",
    "cost",
    "switching",
    "integrator",
    "solver",
)
# A constraint without a name is called by the start of its text.
_LONGEST_NAME = 60


class State(Expression):
    """A state of a `Model`, whose `rate` or `next` can be set once the names in it exist."""

    __slots__ = ("_keys",)

    def __init__(self, name: str, keys: dict[str, Any]) -> None:
        """Not for users, who get states from `Model.state`."""
        super().__init__(name)
        self._keys = keys

    @property
    def rate(self) -> Expression:
        """The derivative by t. It is 0 when read before it is set, so that `+=` works."""
        return expression(self._keys.get("rate", 0))

    @rate.setter
    def rate(self, rate: Operand) -> None:
        self._keys["rate"] = expression(rate)

    @property
    def next(self) -> Expression:
        """For a state in discrete time, its value in the next cell. It is the state itself until it is set."""
        return expression(self._keys.get("next", Expression(str(self))))

    @next.setter
    def next(self, value: Operand) -> None:
        self._keys["next"] = expression(value)


class Algebraic(Expression):
    """An algebraic variable of a `Model`. Set its `equation` once the names in it exist."""

    __slots__ = ("_keys",)

    def __init__(self, name: str, keys: dict[str, Any]) -> None:
        """Not for users, who get these from `Model.algebraic`."""
        super().__init__(name)
        self._keys = keys

    @property
    def equation(self) -> Expression | None:
        """The comparison with `==` that it solves, or `None` until that is set."""
        return self._keys.get("equation")

    @equation.setter
    def equation(self, equation: Expression) -> None:
        self._keys["equation"] = expression(equation)


class Model:
    """Builds a problem file's content with operators. Each method fills one table, and takes that table's keys.

    A key that is a Python keyword gets an underscore, as in `from_=6`. All rules are the problem file's, and are
    checked when the model is solved.

        m = tvp.Model(end=24, steps=96)
        pump = m.control("pump", [0, 1], min_up=1)
        level = m.state("level", initial=1, min=0.5)
        level.rate = 0.8 * pump - 0.3 * tvp.sqrt(level)
        m.minimize((2 + tvp.sin(m.t / 4)) * pump)
        m.switching(beta=0.05)
        result = tvp.solve(m)
    """

    def __init__(self, *, end: Operand | str, steps: int, name: str | None = None, **time: Any) -> None:
        """`time` has the other keys of `[time]`. A free end is the name of a parameter, as in `end="T"`."""
        self._name = name
        self._tables: dict[str, dict[str, Any]] = {table: {} for table in _TABLES}
        self._tables["time"].update(time, end=end, steps=steps)
        self._own_cost: Cost | None = None
        # For the running and the terminal cost, each term by its name.
        self._terms: dict[str, dict[str, Expression]] = {}

    @property
    def t(self) -> Expression:
        """The time."""
        return Expression("t")

    @property
    def dt(self) -> Expression:
        """The length of a cell."""
        return Expression("dt")

    def family(self, name: str, /, members: Any = None, **keys: Any) -> Family:
        """Units of one kind, for `each`. `members` is a DataFrame with a row for each, or a list of their names with
        `parameters`; or give a `file`. A frame has the names in the column that `name=` says, or else in its index.
        With an index of plain numbers, they are in its column `name`."""
        self._check_is_new("families", name)
        if members is not None:
            keys = {**family_keys(members, keys.pop("name", None), keys.pop("parameters", None)), **keys}
        self._tables["families"][name] = keys
        return Family(name, keys)

    def table(
        self, name: str, data: Any = None, *, inputs: Iterable[str], column: str | None = None, **keys: Any
    ) -> Lookup:
        """A function of one to three `inputs`, from a DataFrame or a `file` with a row for each point of a full grid.
        Its values are in the `column` of its own name, unless another is given."""
        self._check_is_new("tables", name)
        keys.update(inputs=[inputs] if isinstance(inputs, str) else list(inputs), column=column or name)
        if data is not None:
            wanted = [own for own in [*keys["inputs"], keys["column"]] if own in data]
            keys["data"] = {own: _tables.column(data[own], f"the column `{own}`").tolist() for own in wanted}
        self._tables["tables"][name] = keys
        return Lookup(name)

    def control(self, name: str, values: Iterable[int] | None = None, **keys: Any) -> Expression:
        """An integer control with these values, limits and prices, or a continuous one with `min` and `max`.
        With `each`, every member of a family has its own."""
        if values is not None:
            keys = {"values": list(values) if isinstance(values, Iterable) else values, **keys}
        return self._declare("controls", name, keys)

    def state(self, name: str, initial: Operand, *, rate: Operand | None = None, **keys: Any) -> State:
        """A state, perhaps with `min` and `max`. Give its `rate` or its `next` here, or set that later."""
        keys = {"initial": initial, **keys}
        self._declare("states", name, keys)
        state = State(name, keys)
        if rate is not None:
            state.rate = rate
        return state

    def algebraic(self, name: str, **keys: Any) -> Algebraic:
        """A variable that an equation defines, perhaps with `guess`, `min` and `max`.

        z = m.algebraic("z", guess=1)
        z.equation = z**3 + z == x
        """
        self._declare("algebraic", name, keys)
        return Algebraic(name, keys)

    def parameter(self, name: str, value: Operand | None = None, **keys: Any) -> Expression:
        """A number that a solve can replace by name, or with `min` and `max` one that the solver chooses."""
        if value is not None and keys:
            raise InputError(f"the parameter `{name}` has a value, which does not go with `{next(iter(keys))}`")
        return self._declare("parameters", name, keys if value is None else value)

    def series(self, name: str, values: Any = None, **keys: Any) -> Expression:
        """Data over time: an array whose rows are spread evenly, a pandas Series with its index as the time, or a
        `file`. An array may have its own `time`. With `each`, it has a column for each member."""
        keys = keys if values is None else {"values": values, **keys}
        # The caller may go on to reuse an array.
        copies = {key: item.copy() if hasattr(item, "copy") else item for key, item in keys.items()}
        return self._declare("series", name, copies)

    def define(self, name: str, value: Operand) -> Expression:
        """Gives an expression a name, which keeps the written file readable."""
        return self._declare("definitions", name, expression(value))

    def require(self, comparison: Expression, *, name: str | None = None, **keys: Any) -> None:
        """A constraint with `<=`, `>=` or `==`. Its keys are `at`, `from_`, `to`, `tolerance`, `penalty`
        and `period`."""
        constraints = self._tables["constraints"]
        if name is None:
            text = str(comparison)[:_LONGEST_NAME]
            names = itertools.chain([text], (f"{text} ({k})" for k in itertools.count(2)))
            name = next(other for other in names if other not in constraints)
        if name in constraints:
            raise InputError(f"`{name}` is defined twice")
        constraints[name] = {"require": expression(comparison), **keys}

    def admissible(self, condition: Expression) -> None:
        """Only the combinations of integer controls that meet this condition exist."""
        self._tables["admissible"].setdefault("require", []).append(expression(condition))

    def minimize(
        self, running: Operand | Cost | None = None, *, terminal: Operand | None = None, name: str | None = None
    ) -> None:
        """Adds the integral of `running`, and `terminal` at the end, to the cost. A `name` gives them their own
        entry in the result's `terms`. Or takes a `Cost` of your own."""
        is_own = isinstance(running, Cost)
        if self._own_cost is not None or (is_own and (self._terms or self._tables["cost"] or terminal is not None)):
            raise InputError("a Cost of your own does not go with any other")
        if isinstance(running, Cost):
            self._own_cost = running
            return
        for key, term in [("running", running), ("terminal", terminal)]:
            if term is not None:
                added, terms = expression(term), self._terms.setdefault(key, {})
                terms[name or key] = terms.get(name or key, 0) + added

    def peak(self, name: str, of: Operand, *, price: Operand, **keys: Any) -> None:
        """Adds `price` times the largest value of `of` in each `period` to the cost.
        `before` is what the first has reached."""
        peaks = self._tables["cost"].setdefault("peaks", {})
        if self._own_cost is not None or name in peaks:
            raise InputError(f"the peak `{name}` is defined twice, or beside a Cost of your own")
        peaks[name] = {"of": expression(of), "price": price, **keys}

    def switching(self, **keys: Any) -> None:
        """Sets `beta`, the price of a switch, and the other keys of `[switching]`."""
        self._tables["switching"].update(keys)

    def integrator(self, **keys: Any) -> None:
        """Sets `method`, `substeps` or `quadrature`."""
        self._tables["integrator"].update(keys)

    def solver(self, **keys: Any) -> None:
        """Sets keys of `[solver]`, which the arguments of `solve` replace."""
        self._tables["solver"].update(keys)

    def to_dict(self) -> dict[str, Any]:
        """The problem as a dictionary with the keys of a problem file."""
        used: list[Expression] = []
        terms = {key: own[key] if list(own) == [key] else own for key, own in self._terms.items()}
        tables = {
            table: {
                name: _plain_series(item) if table == "series" else _plain(item, used) for name, item in items.items()
            }
            for table, items in {**self._tables, "cost": {**terms, **self._tables["cost"]}}.items()
        }
        tables["definitions"].update(definitions(used))
        problem: dict[str, Any] = {} if self._name is None else {"name": self._name}
        problem.update((table, items) for table, items in tables.items() if items)
        if self._own_cost is not None:
            problem["cost"] = self._own_cost
        return problem

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes a problem file. For `room.toml`, an array `price` goes into `room-price.csv` beside it."""
        _document.write(self.to_dict(), Path(path))

    def _declare(self, table: str, name: str, item: object) -> Expression:
        self._check_is_new(table, name)
        self._tables[table][name] = item
        return Expression(name)

    def _check_is_new(self, table: str, name: str) -> None:
        # Any other name would read as several within an expression.
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a name has letters, digits and underscores, and no digit first; {name!r} is none")
        if any(name in self._tables[other] for other in (_TABLES_OF_NAMES if table in _TABLES_OF_NAMES else [table])):
            raise InputError(f"`{name}` is defined twice")


def _plain_series(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Its data stay as they are."""
    return {key: item.name if isinstance(item, Family) else item for key, item in keys.items()}


def _plain(item: object, used: list[Expression]) -> object:
    """With each expression as its text, and keywords without their underscores. Adds the expressions to `used`."""
    if isinstance(item, Expression):
        used.append(item)
        return str(item)
    if isinstance(item, Family):
        return item.name
    if isinstance(item, Mapping):
        return {_without_underscore(key): _plain(entry, used) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(entry, used) for entry in item]
    return item


def _without_underscore(key: object) -> object:
    return key[:-1] if isinstance(key, str) and key.endswith("_") and keyword.iskeyword(key[:-1]) else key
