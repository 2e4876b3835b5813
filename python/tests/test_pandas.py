"""Labels decide which state or control an entry is for, in whatever order they come."""

import numpy as np
import pandas as pd
import pytest

import rachford

STATES, CONTROLS = ["place", "speed"], ["push", "drag"]
PLAIN = {
    "A": [[0, 1], [-2, -0.5]],
    "B": [[0, 0.3], [1, 0]],
    "Q": [[3, 1], [1, 2]],
    "R": [[1, 0.2], [0.2, 4]],
    "N": [[0.1, 0], [0.3, 0.2]],
    "mass": [[1, 0.1], [0, 2]],
    "x0": [0.2, 0],
    "x_ref": [1, -1],
    "upper": [0.5, 9],
    "Ef": [[1, 2]],
    "e": 1,
}
AXES = {
    "B": (STATES, CONTROLS),
    "N": (STATES, CONTROLS),
    "R": (CONTROLS, CONTROLS),
    "Ef": (["sum"], STATES),
    "upper": (CONTROLS,),
}


def objective(**changes):
    names = {"states": STATES, "controls": CONTROLS}
    answer = rachford.solve(rachford.Problem(tf=1, **names | PLAIN | changes), method="newton")
    assert answer.status == "optimal"
    return answer.objective


def backwards(key):
    axes = AXES.get(key, (STATES,) * np.ndim(PLAIN[key]))
    if len(axes) == 1:
        return pd.Series(PLAIN[key], *axes).iloc[::-1]
    return pd.DataFrame(PLAIN[key], *axes).iloc[::-1, ::-1]


@pytest.mark.parametrize("key", sorted(PLAIN.keys() - {"e"}))
def test_labels_in_another_order_give_the_same_problem(key):
    assert objective(**{key: backwards(key)}) == pytest.approx(objective(), rel=1e-12)


def test_other_labelled_forms_give_it_too():
    for changes in (
        {"Q": backwards("Q").reset_index(drop=True)},
        {"Q": pd.DataFrame(PLAIN["Q"]), "x0": pd.Series(PLAIN["x0"])},
        {"x0": backwards("x0").to_frame("start"), "Ef": backwards("Ef").iloc[0]},
        {"x_ref": lambda t: backwards("x_ref")},
        {"A": pd.DataFrame(PLAIN["A"], STATES, STATES), "states": None, "x0": backwards("x0")},
    ):
        assert objective(**changes) == pytest.approx(objective(), rel=1e-12), changes
    diagonal = pd.Series({"speed": 2, "place": 3})
    assert objective(Q=diagonal) == pytest.approx(objective(Q=[3, 2]), rel=1e-12)


def test_cases_may_be_by_name():
    cart = rachford.Problem(tf=1, A=[[0, 1], [0, 0]], B=[0, 1], x0=0, states=STATES)
    table = pd.DataFrame({"speed": [0, 0], "place": [1, 2]}, index=[7, 3])
    for xf in (table, table.to_dict("records")):
        assert [a.objective for a in rachford.solve_many(cart, xf=xf)] == pytest.approx([6, 24])
    free = rachford.solve_many(cart, x0=pd.Series({"speed": 0, "place": -1}), xf=table[["place"]])
    assert [answer.objective for answer in free] == pytest.approx([6, 13.5])
    with pytest.raises(rachford.InputError, match="'height'"):
        rachford.solve_many(cart, xf=table.rename(columns={"place": "height"}))


TENT = pd.Series([0, 4, 0], [0, 0.25, 1])


@pytest.mark.parametrize(
    ("push", "end"),
    [
        (TENT, [2, 2]),
        ([TENT.astype("Int64"), lambda t: 2 * t], [2, 1]),
        ({"speed": TENT}, [0, 2]),
        ({"speed": pd.Series([1, 5, 0])}, [0, 3]),
        (pd.Series([1, 5], [0.0, 1.0]), [3, 3]),
        (pd.DataFrame({"speed": TENT, "place": -2 * TENT}), [-4, 2]),
    ],
)
def test_a_series_in_time_is_a_table(push, end, verified):
    """x' = u + c with a free end, so x is the integral of c."""
    problem = rachford.Problem(tf=1, A=np.zeros((2, 2)), B=[0, 1], c=push, x0=0, states=STATES)
    answer = rachford.solve(problem, method="newton")
    assert answer.solution.x[-1] == pytest.approx(end, abs=1e-9)
    assert verified(answer)["status"] == "optimal"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"x_ref": pd.Series([0, 1], [0, 0.5])}, "x_ref.* its last row"),
        ({"x_ref": pd.Series([0, 1, 2], [0, 2, 1])}, "x_ref.* sort the rows"),
        ({"x_ref": pd.Series([0, None], [0, 2])}, "no value at t = 2"),
        ({"x_ref": pd.Series(["a", "b"], [0, 2])}, "give real numbers"),
        ({"x_ref": pd.Series([0, 1], pd.date_range("2026", periods=2))}, "index it by t"),
        ({"x_ref": pd.DataFrame(np.eye(2), [0, 2])}, "head each column"),
        ({"x_ref": pd.DataFrame({"place": [0, 1], "speed": [0, 1]})}, "give a callable"),
        ({"x0": pd.Series([0, 1], ["place", "place"])}, "'place' twice"),
        ({"x0": pd.Series({"height": 1})}, "no state"),
        ({"Q": backwards("Q").rename(columns={"place": "height"})}, "the states are place, speed"),
        ({"Q": backwards("Q"), "states": None}, "the states have none"),
        ({"Q": lambda t: backwards("Q")}, "labelled table"),
    ],
)
def test_labels_that_fit_nothing_are_refused(changes, words):
    with pytest.raises(rachford.InputError, match=words):
        objective(**changes)
