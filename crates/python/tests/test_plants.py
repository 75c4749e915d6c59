"""Problems that are solved as mixed-integer programs."""

import highspy
import numpy as np
import pytest
import tvp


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


def test_the_depot_is_proven(root):
    seen = []
    result = tvp.solve(root / "benches/suite/plants/depot-24.toml", progress=seen.append)
    assert (result.optimal, result.engine, result["on23"].shape) == (True, "embedded", (96,))
    assert result.objective == pytest.approx(390.7639, abs=1e-4)
    assert seen[-1].lower_bound == pytest.approx(seen[-1].objective)


def test_prices_and_conflicts_are_fields(dispatch):
    assert tvp.solve(dispatch).shadow_prices["balance"] == pytest.approx([70, 20, 70, 20])
    with pytest.raises(tvp.InfeasibleError) as caught:
        tvp.solve(dispatch, series={"load": np.array([20, 60, 190, 90])})
    assert caught.value.conflict == ["the constraint `balance` from t = 2 to 3"]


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
