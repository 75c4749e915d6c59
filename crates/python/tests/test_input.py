"""Series in all forms, and input that is wrong."""

import numpy as np
import pandas as pd
import pytest
import tvp

PRICES = np.array([5, 1, 2, 6, 7, 8, 3, 9])
HOURS = pd.date_range("2026-03-29", periods=8, freq="h", tz="Europe/Berlin")


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        PRICES.tolist(),
        PRICES.astype(np.float32),
        PRICES.astype(">f8"),
        np.repeat(PRICES, 3)[::3],
        PRICES[::-1].copy()[::-1],
        np.repeat(PRICES, 4),
        pd.Series(PRICES),
        pd.Series(PRICES, dtype="Int64"),
        pd.Series([5, 1, 2, 6, 3, 9], index=[0, 1, 2, 3, 6, 7]),
    ],
)
def test_a_series_may_have_any_form(store, prices):
    assert tvp.solve(store, series={"price": prices})["pump"].tolist() == [0, 1, 1, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    "rows",
    [
        lambda frame: frame,
        lambda frame: frame[frame["price"] > 0],
        lambda frame: frame.query("price != 7"),
        lambda frame: frame.where(frame["price"] != 2).dropna(),
        lambda frame: frame[frame.index % 2 == 0],
    ],
)
def test_an_index_that_counts_rows_past_the_horizon_is_doubted(store, rows, tmp_path):
    prices = rows(pd.DataFrame({"price": np.repeat(PRICES, 4)}))["price"]
    with pytest.warns(tvp.ResultWarning, match="to_numpy") as caught:
        result = tvp.solve(store, series={"price": prices})
    assert caught[0].filename == __file__
    assert str(caught[0].message) in result.notes
    result.save(tmp_path)
    assert "to_numpy" in (tmp_path / "result.json").read_text()
    confirmed = tvp.solve(store, series={"price": prices.rename_axis("t")})
    assert not any("to_numpy" in note for note in confirmed.notes)


def test_a_replan_doubts_such_an_index_too(store):
    del store["constraints"]
    with pytest.warns(tvp.ResultWarning, match="to_numpy"):
        tvp.solve(store).replan(2, series={"price": pd.Series(np.repeat(PRICES, 4))})


def test_a_data_frame_with_one_column_is_a_series(store, tmp_path):
    frame, best = pd.DataFrame({"EUR/MWh": PRICES[::-1]}), [0, 1, 0, 0, 0, 1, 1, 0]
    assert tvp.solve({**store, "series": {"price": frame}})["pump"].tolist() == best
    result = tvp.solve(store, series={"price": frame})
    assert result["pump"].tolist() == best
    assert tvp.evaluate(store, {"pump": result.to_pandas()[["pump"]]}, series={"price": frame}).objective == 6
    later = frame.set_axis(range(1, 9))
    assert result.replan(1, series={"price": later})["price"].tolist() == PRICES[::-1].tolist()

    m = tvp.Model(end=2, steps=2)
    units = m.family("unit", ["a", "b"])
    on = m.control("on", [1], each=units)
    m.minimize(m.series("fee", [0, 0]) + (m.series("price", np.ones((2, 2)), each=units) * on).sum())
    m.write(tmp_path / "units.toml")
    for problem in [m, tmp_path / "units.toml"]:
        new = {"price": pd.DataFrame({"b": [2, 3]}), "fee": pd.DataFrame({"b": [10, 20]})}
        assert tvp.solve(problem, series=new).objective == pytest.approx(2 + 5 + 30)


def test_series_that_differ_only_in_case_get_different_files(tmp_path):
    m = tvp.Model(end=2, steps=2)
    m.minimize((m.series("p", [1, 2]) + m.series("P", [10, 20])) * m.control("on", [1]))
    m.write(tmp_path / "case.toml")
    assert len({file.name.lower() for file in tmp_path.iterdir()}) == 3
    assert tvp.solve(tmp_path / "case.toml").objective == pytest.approx(33)


def test_timestamps_keep_their_zone_across_a_change_of_the_clocks(store):
    store["time"].update(origin=HOURS[0], unit="hours")
    result = tvp.solve(store, series={"price": pd.Series(PRICES, index=HOURS)})
    assert result["price"].tolist() == PRICES.tolist()
    assert result.to_pandas()["clock"].iloc[2].startswith("2026-03-29T03:00")


@pytest.mark.parametrize(
    "prices",
    [
        [1, np.nan, 3],
        [1, np.inf, 3],
        [1, None, 3],
        np.ma.masked_equal([1, 2, 3], 2),
        pd.Series([1, pd.NA, 3], dtype="Int64"),
        pd.Series([1, 2, 3], index=[0, np.nan, 5]),
        pd.Series([1, 2], index=pd.to_datetime(["2026-01-01", None])),
        np.ones((8, 2)),
        np.array(1.0),
        [],
        [[1, 2], [3]],
        ["1", "2"],
        PRICES * 1j,
        object(),
    ],
)
def test_a_bad_series_is_named(store, prices):
    with pytest.raises(tvp.InputError, match="price"):
        tvp.solve(store, series={"price": prices})


@pytest.mark.parametrize(
    "control", [[0.5] * 8, [np.nan] * 8, [2] * 8, np.ones((8, 2)), np.ones((2, 2, 2)), [], {"pmup": 1}, {}, None]
)
def test_a_bad_control_is_refused(store, control):
    with pytest.raises(tvp.InputError):
        tvp.evaluate(store, control)


@pytest.mark.parametrize(
    "settings",
    [
        {"sead": 1},
        {"seed": -1},
        {"steps": 0},
        {"steps": 10**30},
        {"effort": np.nan},
        {"beta": object()},
        {"strategy": "best"},
        {"initial": [1]},
        {"initial": {"levle": 1}},
        {"initial": {"level": np.nan}},
        {"series": {"prize": [1]}},
        {"progress": "yes"},
    ],
)
def test_a_bad_setting_is_refused(store, settings):
    with pytest.raises(tvp.InputError):
        tvp.solve(store, **settings)


def test_a_bad_problem_is_refused(store):
    circular = {}
    circular["time"] = circular
    for problem in [7, None, {}, "no such file.toml", "a\0b", circular, store | {1: 2}, store | {"name": "\ud800"}]:
        with pytest.raises(tvp.InputError):
            tvp.solve(problem)
