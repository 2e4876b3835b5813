"""The argument `tables`."""

import pickle
from pathlib import Path

import pandas as pd
import pytest

import rachford

# Five hours, though the clock advances by four.
HOURS = pd.date_range("2025-10-26", periods=5, freq="h", tz="Europe/Berlin")
PRICES = pd.Series([3.0, 1, 4, 2, 7], HOURS)
HELD = {"unit": "h", "interpolation": "hold"}


def battery(table, tf=5, **more):
    """It fills or empties in an hour, without losses, so it earns every rise of the price."""
    return rachford.Problem(
        tf=tf,
        A=0,
        B=1,
        x0=0,
        r=0,
        lower=-1,
        upper=1,
        x_lower=0,
        x_upper=1,
        u_price="price(t)",
        tables={"price": table},
        **more,
    )


@pytest.mark.parametrize(
    "table",
    [
        {"series": PRICES, **HELD},
        {"series": PRICES.tz_localize(None), "timezone": HOURS.tz, **HELD},
        {"series": PRICES.reset_index(drop=True), "interpolation": "hold"},
    ],
)
def test_a_series_may_be_held_and_dated(table, verified):
    answer = rachford.solve(battery(table))
    assert answer.objective == pytest.approx(-(4 - 1) - (7 - 2))
    assert verified(answer)["status"] == "optimal"


def test_the_origin_may_be_a_timestamp():
    table = {"series": PRICES, "origin": HOURS[3], **HELD}
    assert rachford.solve(battery(table, tf=2)).objective == pytest.approx(-(7 - 2))


def test_a_file_is_read_once_and_goes_with_the_problem(tmp_path, verified):
    path = tmp_path / "prices.csv"
    pd.DataFrame({"load": 0, "EUR/MWh": PRICES}).to_csv(path, sep=";", decimal=",")
    problem = battery({"file": path, "value": "EUR/MWh", **HELD}, c=lambda t: 0)
    fixed = battery({"file": str(path), "value": 3, **HELD})
    path.unlink()
    for answer in map(rachford.solve, (problem, pickle.loads(pickle.dumps(fixed)))):
        assert answer.objective == pytest.approx(-8)
        assert verified(answer)["status"] == "optimal"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (PRICES, "tables.price needs either a file or a series"),
        ({"file": "a.csv", "series": PRICES}, "either a file or a series"),
        ({"file": "nowhere.csv"}, "'nowhere.csv' is not a file"),
        ({"file": Path()}, "is not a file"),
        ({"file": PRICES}, "give a path"),
        ({"series": PRICES.to_frame()}, "one column"),
        ({"series": PRICES}, "tables.price has dates.*unit"),
        ({"series": PRICES, "unit": 1.5}, "tables.price.unit is a float"),
        ({"series": PRICES, "units": "h"}, "did you mean tables.price.unit"),
        ({"series": PRICES.where(PRICES != 4), **HELD}, "no value at t = 2025-10-26 02:00:00"),
        ({"series": PRICES[:4], **HELD}, "its last row"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table, words):
    with pytest.raises(rachford.InputError, match=words):
        battery(table)
