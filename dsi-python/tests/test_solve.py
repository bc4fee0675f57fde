"""`solve`, against solutions in closed form."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsi


def test_rows_at_the_times_asked_for(drag: dsi.Model) -> None:
    times = np.linspace(0, 5, 11)
    path = drag.solve((0, 5), init={"v": 1}, params={"k": 2}, at=times, rtol=1e-9)
    assert_array_equal(path.t, times)
    assert_allclose(path["v"], 1 / (1 + 2 * times), rtol=1e-8)
    assert (list(path), path.names, path.y.shape) == (["t", "v"], ["v"], (1, 11))
    assert path.to_pandas().columns.tolist() == ["t", "v"]
    assert 0 < path.stats.steps < path.stats.residuals
    assert path.stats.steps_by_method == {"dop853": path.stats.steps}


def test_dense_output_has_the_shapes_of_scipy() -> None:
    path = dsi.Model("x'' = -x").solve("2*pi", [0, 1], rtol=1e-9)
    times = np.array([[0.5, 1.0, 1.5], [2.0, 2.5, 3.0]])
    assert_allclose(path(2.5), [math.sin(2.5), math.cos(2.5)], atol=1e-8)
    assert_allclose(path(times), [np.sin(times), np.cos(times)], atol=1e-8)
    assert path["x'"] is path["xdot"]
    with pytest.raises(dsi.InputError, match="did not reach t = 7"):
        path([1, 7])


def test_a_stiff_problem_from_its_file(root: Path) -> None:
    reference = json.loads((root / "examples/models/reference.json").read_text())["hires"]
    path = dsi.Model.from_file(root / "examples/models/hires.toml").solve(reference["span"], rtol=1e-9)
    assert_allclose(path.y[:, -1], reference["end"], rtol=1e-7)


def test_events_and_observed_quantities() -> None:
    ball = dsi.Model("x'' = -2", event=["x < 0 => x' = -x'/2, x = 0", "at 2.25 => stop"], observe="a = x''")
    path = ball.solve(9, {"x": 1, "xdot": 0})
    assert [event.event for event in path.events] == [0, 0, 1]
    assert_allclose([event.time for event in path.events], [1, 2, 2.25])
    assert ball.events[1] == "at 2.25 => stop"
    assert_allclose(path["a"], -2)


def test_fixed_steps_by_another_method() -> None:
    decay = dsi.Model("v' = -v")
    assert_allclose(decay.solve(4, [1], step=2)["v"], [1, 0.2, 0.04])
    path = decay.solve(2, [1], step=1, method="radau1")
    assert_allclose(path["v"], [1, 0.5, 0.25])
    with pytest.raises(dsi.InputError, match="keeps only its rows"):
        path(0.5)


def test_every_columns_and_verify() -> None:
    path = dsi.Model("x'' = -x").solve(1, [1, 0], every=0.25, columns="x", rtol=1e-4, verify=True)
    assert (path.t.tolist(), path.names) == ([0, 0.25, 0.5, 0.75, 1], ["x"])
    assert path.estimated_errors["x"] == pytest.approx(abs(path["x"] - np.cos(path.t)).max(), rel=0.5)


def test_a_lumped_state_beside_a_field_is_solved_swept_and_fitted() -> None:
    bath = dsi.Model(["u_t = u_xx", "V*B' = -u_x(1)"], domain="x = 0..1", boundary=["u_x(0) = 0", "u(1) = B"])
    init = {"u": "2*x", "B": 2}
    path = bath.solve(init=init, params={"V": 3}, grid=11, at=[0.3, 20])
    assert (path["u"].shape, path["B"].shape) == ((2, 11), (2,))
    assert_allclose(bath.sweep(20, init, {"V": [1, 3]}, grid=11)["B"], [1.5, 1.75], rtol=1e-6)
    best = bath.fit({"t": path.t, "B": path["B"]}, ["V"], init=init, params={"V": 1}, grid=11)
    assert best.estimates["V"] == pytest.approx(3, rel=1e-4)


def test_a_field_has_the_shape_of_its_grid() -> None:
    sides = ["u(0, y) = 0", "u(pi, y) = 0", "u_y(x, 0) = 0", "u_y(x, pi) = 0"]
    plate = dsi.Model(
        "u_t = u_xx + u_yy",
        domain=["x = 0..pi", "y = 0..pi"],
        boundary=sides,
        observe=["corner = u(pi/2, 0)", "twice = 2*u"],
    )
    path = plate.solve(init={"u": "sin(x)*cos(y)"}, grid=(21, 15), at=[0.1, 0.2])
    t, x, y = np.ix_(path.t, path["x"], path.coordinates["y"])
    assert path["u"].shape == (2, 21, 15)
    assert_allclose(path["u"], np.exp(-2 * t) * np.sin(x) * np.cos(y), atol=2e-3)
    assert_allclose(path["twice"], 2 * path["u"])
    assert_allclose(path["corner"], path["u"][:, 10, 0])
    table = path.to_pandas()
    assert_allclose(table.u, np.exp(-2 * table.t) * np.sin(table.x) * np.cos(table.y), atol=2e-3)

    again = plate.solve((0.1, 0.2), init={"u": path["u"][0]}, grid=(21, 15))
    assert_allclose(again["u"][0], path["u"][1], atol=1e-5)
    with pytest.raises(dsi.InputError, match=r"shape \(15, 21\), but the grid has \(21, 15\)"):
        plate.solve(1, init={"u": path["u"][0].T}, grid=(21, 15))


def test_a_periodic_field_starts_from_an_array() -> None:
    x = np.linspace(0, 2 * np.pi, 65)
    ring = dsi.Model("u_t = u_xx", domain="x = 0..2*pi", boundary="periodic")
    assert_allclose(ring.solve(1, {"u": np.sin(x)}, grid=65)["u"][0], np.sin(x) / np.e, atol=1e-3)
    with pytest.raises(dsi.InputError, match="cannot be verified"):
        ring.solve(1, {"u": np.sin(x)}, grid=65, verify=True)


@pytest.mark.parametrize(
    "table",
    [
        ([0, 1, 3], [0, 2, 2]),
        (range(4), np.array([0, 2, 2, 2], dtype=np.float32)),
        [(0, 0), (1, 2), (3, 2)],
        np.array([[0, 1, 3], [0, 2, 2]]),
        pd.Series([0, 2, 2], index=[0, 1, 3]),
        pd.DataFrame({"hours": [0, 1, 3], "rain": [9, 9, 9], "u": [0, 2, 2]}),
        {"t": [0, 1, 3], "flow": [0, 2, 2]},
        np.array([(0, 0), (1, 2), (3, 2)], dtype=[("t", "f8"), ("u", "i4")]),
    ],
)
def test_a_table_from_any_container(table: object) -> None:
    assert dsi.Model("y' = interp(u, t)").solve(3, [0], tables={"u": table})["y"][-1] == pytest.approx(5)


def test_a_table_from_a_spreadsheet(tmp_path: Path) -> None:
    (file := tmp_path / "u.csv").write_text("t;u\n0;0\n1;2,5\n2;\n3;2,5\n")
    with pytest.warns(dsi.SolverWarning, match="line 4"):
        tank = dsi.Model("y' = interp(u, t)", tables={"u": file}, decimal="comma")
    assert tank.solve(3, [0])["y"][-1] == pytest.approx(6.25)


@pytest.mark.parametrize(
    "init",
    [
        (1, 2),
        np.array([1, 2], dtype=">f4"),
        pd.Series([1, 2]),
        pd.Series({"b": 2, "a": 1}),
        {"a": np.float32(1), "b": np.array(2)},
        {"a": True, "b": "4/2"},
    ],
)
def test_start_values_from_any_container(init: object) -> None:
    assert dsi.Model("a' = 0\nb' = 1").solve(at=iter([1]), init=init).y.ravel() == pytest.approx([1, 3])


def test_a_failure_has_its_time_cause_and_path() -> None:
    with pytest.raises(dsi.SolverError, match=r"`y` blows up.*at t = ") as caught:
        dsi.Model("y' = y^2").solve(2, [1])
    error = caught.value
    assert error.time == pytest.approx(1, abs=1e-5)
    assert error.cause.startswith("`y` blows up")
    assert error.path(0.5) == pytest.approx([2], rel=1e-5)


def test_a_warning_points_at_the_call() -> None:
    rebound = dsi.Model("y' = if(t < 100, -0.3, 0.3)*y")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = rebound.solve(200, [1])
    assert [(warning.filename, warning.message.kind) for warning in caught] == [(__file__, "Regrowth")]
    assert str(path.warnings[0]) == str(caught[0].message)
