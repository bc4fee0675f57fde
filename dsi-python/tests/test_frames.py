"""DataFrames as tables, as data and as cases. The tent through (0, 0), (1.5, 2) and (4, 0) has the area 4."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import dsi

TANK, DECAY = dsi.Model("y' = interp(flow, t)", init={"y": 0}), dsi.Model("v' = -k*v", init={"v": 8})
TENT = pd.DataFrame({"hour": [0, 1.5, 4], "wind": [1.0, 2, 3], "Flow (l/h)": [0, 2, 0]})
HALVES = pd.DataFrame({"t": [1, 2, 3], "v": [4, 2, 1]})
# The clocks go forward at 02:00.
STAMPS = pd.DatetimeIndex(["2024-03-31 00:00", "2024-03-31 01:30", "2024-03-31 05:00"])


def area(table: Any, **options: Any) -> float:
    return float(TANK.solve(4, tables={"flow": table}, **options)["y"][-1])


@pytest.mark.parametrize(
    "table",
    [
        TENT,
        TENT.set_index("hour"),
        TENT.reset_index(),
        TENT.set_axis([7, 8, 11]).reset_index().reset_index(),
        TENT.set_index("hour")[["Flow (l/h)"]],
        TENT.set_index("hour")["Flow (l/h)"],
        TENT.rename_axis("row"),
    ],
)
def test_the_argument_of_a_table_is_no_number_of_a_row(table: Any) -> None:
    assert area(table) == pytest.approx(4)


def test_time_stamps_follow_summer_time() -> None:
    zoned = STAMPS.tz_localize("Europe/Berlin")
    frame = TENT.drop(columns="hour").set_axis(zoned)
    for table in (frame, frame.reset_index(), frame["Flow (l/h)"], (zoned.tz_convert("UTC"), [0, 2, 0])):
        with pytest.warns(dsi.SolverWarning, match="count from 2024-03-3"):
            assert area(table, time_unit="h") == pytest.approx(4)
    naive: Any = {"time_unit": "h", "epoch": STAMPS[0]}
    assert area((STAMPS.to_numpy(), [0, 2, 0]), time_zone="Europe/Berlin", **naive) == pytest.approx(4)
    # Without a zone the tent ends at 5, and 2/7 of its area lies beyond 4.
    assert area(frame.set_axis(STAMPS), **naive) == pytest.approx(5 - 2 / 7)


def test_a_model_keeps_its_time_stamps(tmp_path: Path) -> None:
    options: Any = {"time_unit": "h", "epoch": "2024-03-30T23:00Z"}
    table = pd.Series([0, 2, 0], STAMPS.tz_localize("Europe/Berlin"))
    model = dsi.Model("y' = interp(flow, t)", init={"y": 0}, tables={"flow": table}, **options)
    model.save(tmp_path / "tank.toml")
    for again in (pickle.loads(pickle.dumps(model)), dsi.Model.from_file(tmp_path / "tank.toml", **options)):
        assert again.solve(4)["y"][-1] == pytest.approx(4)


def test_the_data_of_a_fit() -> None:
    stamped = HALVES[["v"]].set_axis(pd.date_range("2024-02-29", periods=3))
    calendar = {"epoch": "2024-02-28", "time_unit": "d"}
    grouped = HALVES.assign(experiment="A").set_index(["experiment", "t"])
    forms: list[tuple[Any, Any]] = [(HALVES.set_index("t"), {}), (HALVES.reset_index(), {}), (grouped, {})]
    for data, options in [*forms, (HALVES.set_index("t")["v"], {}), (stamped, calendar)]:
        assert DECAY.fit(data, "k", params={"k": 1}, **options).estimates["k"] == pytest.approx(math.log(2))
    with pytest.warns(dsi.SolverWarning, match="`>7` at row 1"):
        best = DECAY.fit({"t": [0.1, 2, 3], "v": [">7", 2, 1]}, "k", params={"k": 1})
    assert best.estimates["k"] == pytest.approx(math.log(2))


def test_each_subject_has_its_own_doses() -> None:
    doses = pd.DataFrame({"ID": [1, 2, 1], "time": [0, 0, 2], "dose": [10, 30, 20]})
    data = pd.DataFrame({"ID": [1, 1, 2], "time": [1, 3, 2], "A": [5, 11.25, 7.5]})
    model = dsi.Model("A' = -k*A", event="at dose => A = A + hold(dose, t)", tables={"dose": doses})
    best = pickle.loads(pickle.dumps(model)).fit(data, "k", {"A": 0}, {"k": 1}, experiment="ID")
    assert best.estimates["k"] == pytest.approx(math.log(2))


def test_a_sweep_keeps_the_index_of_its_cases() -> None:
    cases = pd.DataFrame({"k (1/s)": [1.0, 2.0], "v": [1.0, 3.0]}, index=[7, 5])
    named = cases.set_axis(pd.Index(["slow", "fast"], name="name"))
    for table in (cases, cases.reset_index(), cases.rename_axis("case"), named, cases.set_index("k (1/s)")):
        frame = DECAY.sweep(1, cases=table).to_pandas()
        assert frame["v"].tolist() == pytest.approx([math.exp(-1), 3 * math.exp(-2)], rel=1e-5)
        pd.testing.assert_index_equal(frame.index, table.index, exact=True)


def test_a_sweep_at_several_times() -> None:
    model, k, times = dsi.Model("v' = -k*v^2"), np.array([[1.0], [3.0]]), [2, 0, 0.5]
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            ends = model.sweep(init={"v": [1, 2]}, params={"k": k}, at=times, executor=executor)
            v = np.array([[1], [2]])
            assert ends["v"] == pytest.approx(v / (1 + k[..., None] * v * times), rel=1e-5)
            assert (ends.t.shape, ends.ok.shape) == ((2, 2, 3), (2, 2))
    cases = pd.DataFrame({"k": [1, -1]}, index=["falls", "blows up"])
    with pytest.warns(dsi.SolverWarning, match="1 of 2 cases failed"):
        frame = model.sweep(2, {"v": 1}, cases=cases, at=[0.5, 1]).to_pandas()
    assert frame.loc["falls", "v"].tolist() == pytest.approx([2 / 3, 0.5], rel=1e-5)
    assert frame.loc["blows up", "v"].isna().all()
    stopped = dsi.Model("x' = -1", event="x < 0 => stop").sweep(3, {"x": [1, 5]}, at=[0.5, 2])
    assert stopped["x"] == pytest.approx(np.array([[0.5, np.nan], [4.5, 3]]), nan_ok=True)
    with pytest.raises(dsi.InputError, match="outside the span"):
        model.sweep(1, {"v": 1}, {"k": [1, 2]}, at=[2])
