import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import tvp

BEST = [0, 1, 1, 0, 0, 0, 1, 0]


def test_a_result_has_fields_and_arrays(store):
    result = tvp.solve(store)
    assert (result.objective, result.optimal, result.feasible, result.switches) == (pytest.approx(6), True, True, 4)
    assert result["pump"].tolist() == BEST
    assert result["level"] == pytest.approx(np.cumsum([0, *BEST]))
    assert result["t"].tolist() == list(range(9))
    assert list(result.to_pandas()) == ["pump", "level", "price"]
    with pytest.raises(KeyError, match="pump"):
        result["pmup"]


def test_changing_an_array_leaves_the_result_alone(store):
    result = tvp.solve(store)
    result["level"][:] = 7
    assert result["level"][0] == 0


def test_names_stay_text_in_notebooks_and_plots(store):
    result = tvp.solve(store | {"name": r"<b>$\nothing$</b>"})
    assert "<b>" not in result._repr_html_()
    figure = result.plot("level", "pump")
    figure.canvas.draw()
    assert [axes.get_ylabel() for axes in figure.axes] == ["level", "pump"]
    assert figure.axes[1].lines[0].get_ydata()[:-1].tolist() == BEST
    plt.close(figure)


def test_a_result_survives_pickling(store):
    copy = pickle.loads(pickle.dumps(tvp.solve(store)))
    assert copy["pump"].tolist() == BEST
    assert tvp.solve(store, start=copy).objective == copy.objective


def test_a_nearest_miss_warns(store):
    with pytest.warns(tvp.ResultWarning, match="full"):
        result = tvp.solve(store, initial={"level": -6})
    assert not result.feasible
    assert result["pump"].tolist() == [1] * 8


@pytest.mark.parametrize(
    "control",
    [
        BEST,
        np.array(BEST, dtype=bool),
        np.array([BEST, BEST], dtype=np.int8).T[:, :1],
        {"pump": np.repeat(BEST, 2)},
        pd.DataFrame({"pump": BEST}),
        pd.DataFrame({"t": [0, 1, 3, 6, 7], "pump": [0, 1, 0, 1, 0]}),
        pd.Series([0, 1, 0, 1, 0], index=[0, 1, 3, 6, 7], name="pump"),
    ],
)
def test_a_control_may_have_any_form(store, control):
    evaluation = tvp.evaluate(store, control)
    assert (evaluation.objective, evaluation.feasible) == (pytest.approx(6), True)


def test_a_result_is_a_control(store):
    result = tvp.solve(store)
    for control in [result, result.to_dict(), result.to_pandas()]:
        assert tvp.evaluate(store, control, beta=1).objective == pytest.approx(10)


def test_an_evaluation_names_what_is_broken(store):
    evaluation = tvp.evaluate(store, {"pump": 0})
    assert not evaluation.feasible
    assert evaluation.constraints[0]["violation"] == 3


def test_check_finds_a_switch_off_the_grid():
    m = tvp.Model(end=1, steps=4)
    m.minimize((m.t - 0.4) * m.control("u", [0, 1]))
    m.switching(beta=0.001)
    assert tvp.check(m, [1, 1, 0, 0]).control["times"] == pytest.approx([0, 0.4, 1])


def test_a_plot_without_names_has_the_views_of_the_report():
    m = tvp.Model(end=4, steps=4, origin="2025-01-15T00:00", unit="hours")
    unit = m.family("unit", ["a$", "b"], parameters={"most": [2, 5], "price": [1, 3]})
    on = m.control("on", [0, 1], each=unit)
    heat = m.control("heat", min=0, max=5, each=unit)
    m.require(heat <= unit["most"] * on)
    m.require(heat.sum() == m.series("demand", [1, 4, 6, 2]), name="balance")
    m.minimize((unit["price"] * heat + 0.1 * on).sum())
    figure = tvp.solve(m).plot()
    figure.canvas.draw()
    timeline, stack, prices = figure.axes[:3]
    assert [label.get_text() for label in timeline.get_yticklabels()] == ["on[b]", "on[a$]"]
    assert timeline.get_xticklabels()[0].get_text() == "00:00\n01-15"
    assert stack.lines[0].get_ydata()[::2].tolist() == [1, 4, 6, 2]
    assert max(area.get_paths()[0].vertices[:, 1].max() for area in stack.collections) == pytest.approx(6)
    assert prices.lines[0].get_ydata()[2:6] == pytest.approx([3] * 4)
    plt.close(figure)
