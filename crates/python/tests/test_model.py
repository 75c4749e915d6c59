import math

import numpy as np
import pandas as pd
import pytest
import tvp


def value_of(formula, x):
    """What tvp makes of a formula, as the cost of one cell."""
    m = tvp.Model(end=1, steps=1)
    m.control("u", [0, 1])
    m.minimize(terminal=formula(m.state("x", x, rate=0)))
    m.switching(beta=0)
    return tvp.evaluate(m, [0]).cost


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: 1 - (x - 2) - 3 / (x * 2) / 5,
        lambda x: -(x**2) + (-x) ** 2 * 3 + 2**-x + (x**2) ** 3 + x ** (x**2) + (-2) ** (x // x),
        lambda x: x - -x * -3 + abs(1 - x),
        lambda x: -x % 0.5 + 7 // x + 4 % x,
        lambda x: (x > 1) * 2 + (x <= 1) * 4 + ((x > 1) == (x > 2)) * 8 + ((x < 1) | (x != 3) & (x >= 1)) * 16,
        lambda x: np.sin(x) + np.arctan(x) * np.maximum(x, 2) + np.float32(2) * np.sqrt(x) + np.int64(3) / x,
        lambda x: np.array([1, 2]) @ np.exp(np.array([x, 2 * x])) + sum(np.arange(3.0) * x),
    ],
)
def test_operators_mean_what_they_do_in_python(formula):
    assert value_of(formula, 1.7) == pytest.approx(formula(1.7), rel=1e-13)


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "tanh", "atan", "exp", "log", "sqrt", "floor"])
def test_functions_match_math(name):
    assert value_of(getattr(tvp, name), 1.7) == pytest.approx(getattr(math, name)(1.7), rel=1e-13)


def test_branches():
    assert value_of(lambda x: tvp.where(~(x > 2), tvp.minimum(x, 3, 1), tvp.maximum(x, 9)), 1.7) == 1


def test_long_deep_and_shared_expressions_stay_within_the_limits():
    def deep(x):
        y = x
        for _ in range(500):
            y = np.cos(y) + np.sin(y) * 0.1
        return y + sum(x / k for k in range(1, 5000))

    assert value_of(deep, 0.3) == pytest.approx(deep(0.3), rel=1e-12)


@pytest.mark.parametrize(
    ("misuse", "advice"),
    [
        (lambda x: 1 if x > 0 else 2, "tvp.where"),
        (lambda x: max(x, 0), "tvp.maximum"),
        (lambda x: 0 <= x <= 1, "two comparisons"),
        (math.sin, "tvp.sin"),
        (lambda x: x + "1", "a number or an expression"),
        (lambda x: x * np.nan, "finite"),
    ],
)
def test_misuse_names_the_remedy(misuse, advice):
    with pytest.raises(tvp.InputError, match=advice):
        value_of(misuse, 1)


def test_the_rules_are_the_problem_files():
    m = tvp.Model(end=1, steps=4)
    m.minimize(m.control("u", [0, 1], min_upp=1))
    m.switching(beta=0)
    with pytest.raises(tvp.InputError, match="min_up`"):
        tvp.solve(m)
    with pytest.raises(tvp.InputError, match="twice"):
        m.state("u", 0)


def test_an_array_may_be_reused():
    m, data = tvp.Model(end=1, steps=1), np.ones(1)
    m.minimize(m.series("price", data) * m.control("u", [0, 1]))
    m.switching(beta=0)
    data[0] = 5
    assert tvp.evaluate(m, [1]).cost == pytest.approx(1)


def test_least_time_matches_its_closed_form():
    m = tvp.Model(end="T", steps=20)
    end = m.parameter("T", min=0.5, max=5)
    speed = m.state("speed", 0, rate=m.control("push", [-1, 1]))
    place = m.state("place", 0, rate=speed)
    m.require(place == 1, at="end", tolerance=1e-6)
    m.require(speed == 0, at="end", tolerance=1e-6)
    m.minimize(terminal=end)
    m.switching(beta=0)
    assert tvp.solve(m).parameters["T"] == pytest.approx(2, abs=1e-4)


def test_a_written_model_is_the_same_problem(command, tmp_path):
    m = tvp.Model(end=8, steps=16, name='a "room"\n', origin="2026-01-05T00:00", unit="hours")
    hours = pd.date_range("2026-01-05", periods=8, freq="h")
    price = m.series("price", pd.Series([5, 1, 2, 6, 7, 8, 3, 9], index=hours))
    outside = m.series("outside", [3.0, 8.0])
    heaters = [m.control(f"heater{k}", range(2), min_up=1, start_cost=0.1 * k) for k in range(2)]
    m.admissible(heaters[1] <= heaters[0])
    room = m.state("room", 18, min=16)
    room.rate += m.define("heat", 2 * sum(heaters))
    room.rate -= m.parameter("loss", 0.1) * (room - outside)
    m.require(room >= 20, from_=6, to=7)
    m.minimize(price * sum(heaters))
    m.switching(beta=0.01)
    m.write(tmp_path / "room.toml")
    result = tvp.solve(m, loss=0.12)
    _, written = command("solve", tmp_path / "room.toml", "--set", "loss=0.12")
    assert (written["name"], written["objective"], written["control"]) == (
        result.name,
        result.objective,
        result.control,
    )
    assert min(result[room][12:15]) >= 20


def test_an_algebraic_variable_solves_its_equation():
    m = tvp.Model(end=2, steps=4)
    u = m.control("u", [0, 1])
    x = m.state("x", 0, rate=5 * u)
    z = m.algebraic("z", guess=1)
    z.equation = z**3 + z == x
    m.minimize(terminal=-z)
    result = tvp.solve(m)
    assert result.objective == pytest.approx(-2, rel=1e-12)
    assert result["z"] ** 3 + result["z"] == pytest.approx(result["x"], abs=1e-12)
