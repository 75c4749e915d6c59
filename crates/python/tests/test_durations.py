"""Real durations and clock times stand wherever a duration or a time does."""

import datetime

import numpy as np
import pandas as pd
import pytest
import tvp

FORMS = [
    lambda hours: datetime.timedelta(hours=hours),
    lambda hours: pd.Timedelta(hours=hours),
    lambda hours: np.timedelta64(hours, "h"),
    lambda hours: np.timedelta64(hours * 3600 * 10**9, "ns"),
]


@pytest.fixture(params=FORMS)
def hours(request):
    return request.param


def test_a_limit_may_be_a_duration(store, hours):
    store["time"].update(unit="hours", end=hours(8))
    store["controls"]["pump"] = {"values": [0, 1], "min_up": hours(3)}
    store["switching"]["last_run"] = "full"
    result = tvp.solve(store, time_limit=hours(1))
    assert result["pump"].tolist() == [1, 1, 1, 0, 0, 0, 0, 0]
    assert tvp.solve(store, **{"controls.pump.min_up": hours(4)})["pump"].sum() == 4
    with pytest.raises(tvp.InputError, match="number of cells"):
        result.replan(hours(1))
    del store["time"]["unit"]
    with pytest.raises(tvp.InputError, match="needs the unit of t"):
        tvp.solve(store)


def test_a_model_takes_durations_in_expressions_tables_and_times(hours, tmp_path):
    m = tvp.Model(end=240, steps=4, unit="minutes", origin="2026-01-05T06:00")
    units = m.family("unit", pd.DataFrame({"least": [hours(1), hours(2)]}, index=["a", "b"]))
    on = m.control("on", [0, 1], each=units, min_total_up=units["least"])
    price = m.series("price", [4, 1, 2], time=[hours(0), hours(1), hours(3)])
    m.minimize(price * on.sum() / hours(1), terminal=hours(2) / m.dt)
    m.write(tmp_path / "units.toml")
    for problem in [m, tmp_path / "units.toml"]:
        result = tvp.solve(problem)
        assert result["price"].tolist() == [4, 1, 1, 2]
        assert result.objective == pytest.approx(1 + 2 + 2)


@pytest.mark.parametrize("duration", [np.timedelta64(1, "M"), np.timedelta64("NaT", "s")])
def test_a_duration_without_a_length_is_refused(store, duration):
    with pytest.raises(tvp.InputError, match="no fixed length"):
        tvp.solve(store, unit="hours", end=duration)


def test_times_may_be_timestamps_in_a_zone_with_an_old_name():
    day = pd.Timestamp("2025-11-02", tz="America/New_York")
    m = tvp.Model(origin=day, zone="US/Eastern", unit="hours", end=datetime.date(2025, 11, 4), steps=49)
    pump = m.control("pump", [0, 1], min_total_up=1, period="day")
    m.require(pump >= 1, at=day + pd.Timedelta(hours=25))
    m.minimize((1 + m.t) * pump)
    assert np.flatnonzero(tvp.solve(m)["pump"]).tolist() == [24, 25]
