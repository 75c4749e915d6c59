"""Problems that are solved as mixed-integer programs."""

import itertools

import highspy
import numpy as np
import pandas as pd
import pytest
import tvp


@pytest.fixture(params=["embedded", "highs"])
def engine(request):
    return request.param


@pytest.fixture
def dispatch():
    m = tvp.Model(end=4, steps=4)
    on = m.control("on", [0, 1], start_cost=100, before={"value": 0})
    coal, gas = m.control("coal", min=0, max=100), m.control("gas", min=0, max=80)
    m.require(coal >= 30 * on)
    m.require(coal <= 100 * on)
    m.require(coal + gas == m.series("load", np.array([20, 60, 130, 90])), name="balance")
    m.minimize(20 * coal + 70 * gas + 5)
    return m


def test_the_depot_is_proven(root, engine):
    seen = []
    result = tvp.solve(root / "benches/suite/plants/depot-24.toml", engine=engine, progress=seen.append)
    assert (result.optimal, result.engine, result["on23"].shape) == (True, engine, (96,))
    assert result.objective == pytest.approx(390.7639, abs=1e-4)
    assert seen[-1].lower_bound == pytest.approx(seen[-1].objective)


def test_prices_and_conflicts_are_fields(dispatch, engine):
    dispatch.solver(engine=engine)
    assert tvp.solve(dispatch).shadow_prices["balance"] == pytest.approx([70, 20, 70, 20])
    with pytest.raises(tvp.InfeasibleError) as caught:
        tvp.solve(dispatch, series={"load": np.array([20, 60, 190, 90])})
    assert caught.value.conflict == ["the constraint `balance` from t = 2 to 3"]


@pytest.mark.parametrize("name", ["plants/two-units", "plants/export", "language/river-3", "curved/electrolyser-4"])
def test_a_plant_of_the_suite_meets_its_row(root, engine, name):
    row = pd.read_csv(root / "benches/suite/targets.csv", index_col="file").loc[f"{name}.toml"]
    result = tvp.solve(root / f"benches/suite/{name}.toml", engine=engine, gap=1e-3)
    assert result.engine == engine
    assert result.lower_bound <= row["best"] * (1 + 1e-6)
    assert result.objective == pytest.approx(row["best"], rel=row["within"])


def test_a_knapsack_has_the_optimum_of_enumeration(engine):
    rng = np.random.default_rng(0)
    choices = np.array(list(itertools.product([0, 1], repeat=14)))
    for _ in range(5):
        weights = rng.uniform(10, 20, 14)
        worth = weights + rng.uniform(0, 1, 14)
        m = tvp.Model(end=1, steps=1)
        items = m.family("item", pd.DataFrame({"weight": weights, "worth": worth}, index=list("abcdefghijklmn")))
        taken = m.control("taken", [0, 1], each=items)
        m.require((items["weight"] * taken).sum() <= 100)
        m.minimize(-(items["worth"] * taken).sum())
        result = tvp.solve(m, engine=engine, gap=0)
        assert result.optimal
        assert result.objective == pytest.approx(-(choices @ worth)[choices @ weights <= 100].max())


def test_an_unbounded_problem_names_its_control(dispatch, engine):
    dispatch.minimize(-dispatch.control("sold", min=0))
    with pytest.raises(tvp.InputError, match=r"unbounded.*sold"):
        tvp.solve(dispatch, engine=engine)


def test_highs_finds_the_same_optimum_in_the_exported_program(root, dispatch, tmp_path):
    for problem in [dispatch, root / "benches/suite/plants/two-units.toml", root / "examples/problems/battery.toml"]:
        tvp.export(problem, tmp_path / "program.mps")
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.readModel(str(tmp_path / "program.mps"))
        highs.run()
        assert highs.getInfo().objective_function_value == pytest.approx(tvp.solve(problem, gap=0).objective)
    with pytest.raises(tvp.InputError, match="no linear program"):
        tvp.export(root / "examples/problems/lotka.toml", tmp_path / "other.mps")
