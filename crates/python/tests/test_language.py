import numpy as np
import pandas as pd
import pytest
import tvp

UNITS = pd.DataFrame({"most": [4.0, 6.0], "fuel price": [1, 3], "kind": ["a", "b"]}, index=["=base", "peak [2]"])


@pytest.fixture
def plant():
    """The cheap unit gives 2, 4 and 4, as its ramp allows, and the other the rest: 10 + 3 * 6."""
    m = tvp.Model(end=3, steps=3)
    units = m.family("unit", UNITS)
    on = m.control("on", [0, 1], each=units, before={"value": 0})
    power = m.control("power", min=0, max=units["most"], each=units, before={"value": 0})
    allowed = m.series("allowed", pd.DataFrame({"peak [2]": [9, 9, 9], "=base": [9, 9, 9]}), each=units)
    m.require(power <= allowed * on, name="range")
    m.require(power["=base"] - tvp.previous(power["=base"]) <= 2 * m.dt)
    m.require(power.sum() >= m.series("load", [3, 5, 8]), name="balance")
    fuel = m.define("fuel", units["fuel price"] * power)
    m.minimize(np.sum(fuel), name="fuel")
    m.minimize(0.5 * tvp.starts(on["peak [2]"]), name="starts")
    m.peak("top", power["peak [2]"], price=2)
    return m


def test_a_family_comes_back_as_a_table(plant):
    result = tvp.solve(plant)
    assert result.terms == pytest.approx({"fuel": 28, "starts": 0.5, "top": 8})
    expected = pd.DataFrame({"=base": [2.0, 4, 4], "peak [2]": [1.0, 1, 4]}, index=pd.Index([0.0, 1, 2], name="t"))
    pd.testing.assert_frame_equal(result["power"], expected)
    assert result["fuel[peak [2]]"].tolist() == [3, 3, 12]
    assert "power" in result
    again = tvp.evaluate(plant, {"on": result["on"], "power": result["power"]})
    assert again.feasible
    assert again.objective == pytest.approx(36.5)


def test_a_written_family_stays_one(plant, tmp_path, command):
    plant.write(tmp_path / "plant.toml")
    assert 'each = "unit"' in (tmp_path / "plant.toml").read_text(encoding="utf-8")
    assert (tmp_path / "plant-allowed.csv").read_text(encoding="utf-8").startswith("t,'=base,peak [2]")
    assert command("solve", tmp_path / "plant.toml", "--out", tmp_path / "out")[1]["objective"] == pytest.approx(36.5)
    assert command("evaluate", tmp_path / "plant.toml", "--control", tmp_path / "out/trajectory.csv")[0] == 0


def test_a_replan_takes_news_by_member():
    m = tvp.Model(end=2, steps=2)
    cars = m.family("car", ["a", "b"], parameters={"need": [3, 1]})
    power = m.control("power", min=0, max=9, each=cars)
    charge = m.state("charge", 0, each=cars)
    charge.next += power * m.dt
    m.require(charge >= cars["need"], at="end")
    m.minimize((m.series("price", np.array([[2, 2], [1, 1]]), each=cars) * power).sum())
    prices = {"a": [1, 5], "b": [7, 2]}
    later = tvp.solve(m).replan(1, initial={charge: pd.Series({"a": 2.0})}, series={"price": prices})
    assert later["power"].to_numpy().tolist() == [[1, 0], [0, 1]]


def test_curves_and_tables_are_numpys():
    m = tvp.Model(end=5, steps=5)
    x = m.control("x", min=-1, max=3)
    m.define("curve", np.interp(x, [0, 1, 2], np.array([5, 7, 6])))
    grid = pd.DataFrame({"a": [0, 0, 4, 4], "b": [0, 2, 0, 2], "area": [0, 0, 0, 8]})
    m.define("part", m.table("area", grid, inputs=["a", "b"])(x + 1, 1.5))
    m.define("angle", np.arctan2(np.sinh(x), np.hypot(x, 2)) + np.ceil(x) * np.sign(x))
    m.minimize(x)
    values = np.array([-1, 0.25, 1, 1.9, 3])
    result = tvp.evaluate(m, {"x": values})
    assert result["curve"] == pytest.approx(np.interp(values, [0, 1, 2], [5, 7, 6]), abs=1e-14)
    assert result["part"] == pytest.approx(1.5 * (values + 1))
    assert result["angle"] == pytest.approx(np.arctan2(np.sinh(values), np.hypot(values, 2)) + np.abs(np.ceil(values)))


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_to_pandas_has_timestamps(zone):
    hours = pd.date_range("2026-03-29", periods=5, freq="h", tz=zone)
    m = tvp.Model(end=4, steps=4, origin=hours[0], unit="hours")
    m.minimize(m.control("u", [0, 1]))
    table = tvp.solve(m).to_pandas()
    assert list(table["timestamp"]) == list(hours)
    assert str(table["timestamp"].dt.tz) == str(zone)
    assert tvp.evaluate(m, table).feasible


def test_errors_name_the_member():
    m = tvp.Model(end=1, steps=1)
    units = m.family("unit", pd.DataFrame({"name": ["a", "b"], "most": [1, None], "kind": ["x", "y"]}))
    m.minimize(m.control("p", min=0, max=units["most"], each=units).sum())
    with pytest.raises(tvp.InputError, match="`most` is missing, for the member `b`"):
        tvp.solve(m)
    with pytest.raises(tvp.InputError, match="no column of numbers `kind`"):
        units["kind"]


def test_a_column_keeps_its_family_and_its_members():
    m = tvp.Model(end=1, steps=1)
    first = m.family("first", ["a", "b"], parameters={"c": pd.Series({"b": 2, "a": 1})})
    second = m.family("second", pd.DataFrame({"name": ["x", "y"], "c": [5, 7]}).iloc[::-1])
    p = m.control("p", min=first["c"], each=first)
    m.minimize(p.sum() * second["c"]["y"])
    assert tvp.solve(m)["p"].to_dict("list") == {"a": [1], "b": [2]}
    m.minimize((p * second["c"]).sum())
    with pytest.raises(tvp.InputError, match="meet in one term"):
        tvp.solve(m)
