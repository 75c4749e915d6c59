"""Models and results that go from one process to another."""

import copy
import pickle
import shutil

import pandas as pd
import pytest
import tvp
from distributed import Client, LocalCluster


def travelled(anything):
    return pickle.loads(pickle.dumps(anything))


def without_seconds(result):
    return {**result.to_dict(), "seconds": None}


@pytest.fixture
def plant():
    """It has a family, a table, a series with clock times, a past, a total and a peak."""
    hours = pd.date_range("2026-03-29", periods=12, freq="h", tz="Europe/Berlin")
    m = tvp.Model(end=6, steps=6, origin=hours[0], unit="hours")
    units = m.family("unit", pd.DataFrame({"most": [6, 4], "fuel": [30, 55], "up": [3, 1]}, index=["wood", "gas"]))
    loss = m.table("loss", pd.DataFrame({"heat": [0, 3, 6], "loss": [0, 0.1, 0.9]}), inputs=["heat"])
    on = m.control("on", [0, 1], each=units, min_up=units["up"], start_cost=9, before={"value": 0})
    heat = m.control("heat", min=0, max=units["most"], each=units, before={"value": 0})
    demand = m.series("demand", pd.Series([3, 5, 7, 6, 1, 0, 2, 7, 8, 4, 3, 3], index=hours))
    m.state("tank", initial=1, rate=heat.sum() - m.parameter("weather", 1) * demand, min=0, max=4)
    m.require(heat >= 2 * on)
    m.require(heat <= units["most"] * on)
    m.require(heat["wood"] - tvp.previous(heat["wood"]) <= 2)
    m.minimize((units["fuel"] * (heat + loss(heat))).sum())
    m.peak("connection", heat["gas"], price=7)
    return m


def test_a_model_is_whole_and_can_be_added_to(plant):
    for twin in (travelled(plant), copy.deepcopy(plant)):
        assert without_seconds(tvp.solve(twin)) == without_seconds(tvp.solve(plant))
        twin.minimize(twin.control("idle", [1, 2]))
        assert tvp.solve(twin).objective == pytest.approx(tvp.solve(plant).objective + 6)


def test_a_model_with_a_very_long_sum_travels():
    m = tvp.Model(end=1, steps=1)
    u = m.control("u", [1, 2])
    m.minimize(sum(u + k for k in range(20_000)))
    assert tvp.solve(travelled(m)).objective == pytest.approx(sum(range(20_001)))


def test_a_plan_that_travels_at_each_step_goes_on_as_if_it_had_stayed(plant):
    stayed = moved = tvp.solve(plant)
    for _ in range(3):
        stayed, moved = stayed.replan(2), travelled(travelled(moved)).replan(2)
        assert without_seconds(moved) == without_seconds(stayed)
    assert moved["t"][0] == 6


@pytest.mark.parametrize("name", ["benches/suite/language/district-day-5", "examples/problems/pump"])
def test_a_result_takes_its_tables_along(root, tmp_path, name):
    site = shutil.copytree((root / name).parent, tmp_path / "site")
    result = tvp.solve(site / f"{(root / name).name}.toml", effort=0.01, gap=0.1)
    result.save(tmp_path / "here")
    pickled = pickle.dumps(result)
    for table in site.glob("*.csv"):
        table.write_text("changed")
    pickle.loads(pickled).save(tmp_path / "there")
    for file in ("result.json", "trajectory.csv"):
        assert (tmp_path / "there" / file).read_text() == (tmp_path / "here" / file).read_text()


def test_a_new_plan_reads_the_tables_that_are_there_and_else_its_own(store, tmp_path, monkeypatch):
    def write(site, price):
        (tmp_path / site).mkdir(exist_ok=True)
        pd.DataFrame({"t": range(12), "price": price}).to_csv(tmp_path / site / "prices.csv", index=False)

    write("own", 1)
    write("other", 7)
    store["series"]["price"] = {"file": "prices.csv", "column": "price", "time": "t"}
    monkeypatch.chdir(tmp_path / "own")
    stayed = tvp.solve(store)
    pickled = pickle.dumps(stayed)
    monkeypatch.chdir(tmp_path / "other")
    write("own", 2)
    assert set(pickle.loads(pickled).replan(1)["price"]) == {2}
    (tmp_path / "own/prices.csv").unlink()
    later = pickle.loads(pickled).replan(1).replan(1)
    assert set(later["price"]) == {1}
    assert any("prices.csv" in note for note in later.notes)
    monkeypatch.chdir(tmp_path / "own")
    with pytest.raises(tvp.Error, match="cannot read"):
        stayed.replan(1)


def test_a_result_with_a_cost_of_ones_own_keeps_its_arrays(tmp_path):
    cost = tvp.Cost(lambda u: ((u - 1) ** 2).sum(), lambda u: 2 * (u - 1))
    result = travelled(tvp.solve({"time": {"end": 1, "steps": 2}, "controls": {"u": [0, 1]}, "cost": cost}))
    assert result["u"].tolist() == [1, 1]
    with pytest.raises(tvp.Error, match="pickled"):
        result.save(tmp_path)


def test_scenarios_run_on_a_local_cluster(plant, tmp_path):
    weathers = [0.5, 0.8, 1.0]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        first, second = client.scheduler_info()["workers"]
        plans = [client.submit(tvp.solve, plant, weather=w, engine="highs", workers=[first]) for w in weathers]
        later = client.gather([client.submit(tvp.Result.replan, plan, 2, workers=[second]) for plan in plans])
        too_cold = client.submit(tvp.solve, plant, weather=9).result()
        with pytest.raises(tvp.InputError, match="wether"):
            client.submit(tvp.solve, plant, wether=1).result()
    assert (too_cold.status, len(too_cold.conflict)) == ("infeasible", 1)
    for weather, plan in zip(weathers, later, strict=True):
        assert without_seconds(plan) == without_seconds(tvp.solve(plant, weather=weather, engine="highs").replan(2))
    later[0].save(tmp_path / "plan")
    assert (tmp_path / "plan/report.html").exists()
