"""A program written for the release 493fe3e, and its pickles. Add to it, but change nothing.

`released.pickle` is `pickle.dumps(made())`, as that release wrote it. Never make it again.
"""

import copy
import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import dsi

ROOT = Path(__file__).parents[2]
TIGHT: Any = {"rtol": 1e-9, "atol": 1e-12}


def near(wanted: Any) -> Any:
    """To a hundred times the tolerance of the runs."""
    return pytest.approx(wanted, rel=1e-7, abs=1e-9)


def made() -> dict[str, Any]:
    """One of each kind of object."""
    tank = dsi.Model(
        "V' = c*interp(feed, t)",
        observe="level = V/2",
        event="at 1 => V = V + 10",
        params={"c": "2*half", "half": 0.5},
        init={"V": 1},
        tables={"feed": ([0, 4], [0, 4])},
        decimal="comma",
    )
    tank.note = "an attribute of the user's"
    drag = dsi.Model("v' = -k*v^2")
    rod = dsi.Model("u_t = u_xx", domain="x = 0..3", boundary=["u(0) = 0", "u(3) = 0"])
    data = {"when": [0, 1, 2], "y": [1, 2.5, 3], "run": ["one"] * 3}
    search: Any = {"bounds": {"a": (0, None)}, "starts": 2, "seed": 1, "max_iterations": 100, "span": (0, 3)}
    with pytest.raises(dsi.InputError) as mistake:
        dsi.Model("v' = * v")
    with pytest.raises(dsi.SolverError) as failure:
        drag.solve(None, [-1], {"k": 1}, at=[0.5, 2], **TIGHT)
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("ignore")
        ends = drag.sweep(1, {"v": 1}, cases={"k": [3, -2]}, executor=pool, chunksize=1, **TIGHT)
        doubted = dsi.Model("y' = -y", event="y < 2 => stop").solve(1, {"y": 1})
    path = tank.solve((0, 2), every=1, verify=True, first_step=0.1, max_step=1, max_steps=99, **TIGHT)
    return {
        "model": tank,
        "sbml": dsi.Model.from_sbml(ROOT / "examples/models/enzyme.xml"),
        "path": path,
        "stats": path.stats,
        "events": path.events,
        "slopes": drag.solve(1, {"v": 3}, {"k": 2}, at=1, sensitivities="k,v", **TIGHT),
        "field": rod.solve(init={"u": np.array([0, 1, 1, 0])}, grid=4, at=[1, 2], **TIGHT),
        "ends": ends,
        "best": dsi.Model("y' = a").fit(data, "a,y", [2], {"a": 3}, time="when", experiment="run", **search),
        "derivation": drag.derive(method="II"),
        "mistake": mistake.value,
        "failure": failure.value,
        "warning": doubted.warnings[0],
    }


@pytest.fixture(scope="module", params=["made now", "pickled now", "pickled by the release"])
def kept(request: pytest.FixtureRequest) -> dict[str, Any]:
    if request.param == "pickled by the release":
        return pickle.loads(Path(__file__).with_name("released.pickle").read_bytes())
    return made() if request.param == "made now" else pickle.loads(pickle.dumps(made()))


def test_a_model(kept: dict[str, Any], tmp_path: Path) -> None:
    tank = kept["model"]
    assert (tank.states, tank.parameters, tank.observed, tank.coordinates) == (["V"], ["c"], ["level"], [])
    assert (tank.events, tank.init) == (["at 1 => V = V + 10"], {"V": 1})
    assert tank.params == {"c": "2*half", "half": 0.5}
    assert tank.note == "an attribute of the user's"
    assert repr(tank) == "<Model of V; parameters: c>"
    assert tank.solve(2, step=0.5, method="radau5", columns=["level"])["level"][-1] == near(6.5)
    # It has kept the decimal mark.
    (feed := tmp_path / "feed.csv").write_text("t;feed\n0;1,500\n4;1,500\n")
    assert copy.deepcopy(tank).solve(2, tables={"feed": feed})["V"][-1] == near(14)
    tank.save(tmp_path / "tank.toml")
    assert (tmp_path / "tank.feed.csv").read_text() == "feed_argument,feed\n0.0,0.0\n4.0,4.0\n"
    assert dsi.Model.from_file(tmp_path / "tank.toml", init={"V": 2}).solve(2)["V"][-1] == near(14)


def test_a_model_from_sbml(kept: dict[str, Any]) -> None:
    fresh = dsi.Model.from_sbml(ROOT / "examples/models/enzyme.xml")
    assert kept["sbml"].states == fresh.states
    assert kept["sbml"].solve(at=[5, 30], **TIGHT).y == near(fresh.solve(at=[5, 30], **TIGHT).y)


def test_a_trajectory(kept: dict[str, Any]) -> None:
    path = kept["path"]
    assert isinstance(path, dsi.Trajectory)
    assert (list(path), path.names, path.t.tolist()) == (["t", "V", "level"], ["V", "level"], [0, 1, 2])
    assert path.y == near(np.array([[1, 1.5, 13], [0.5, 0.75, 6.5]]))
    assert path([0.5, 1.5]) == near(np.array([[1.125, 12.125]]))
    assert path.to_pandas().columns.tolist() == ["t", "V", "level"]
    assert path.events == kept["events"] == [dsi.Event(event=0, time=1.0)]
    assert (path.warnings, list(path.estimated_errors)) == ([], ["V", "level"])
    steps, rejected, residuals, jacobians, factorizations, by_method = kept["stats"]
    assert path.stats == dsi.Stats(steps, rejected, residuals, jacobians, factorizations, by_method)
    assert path.stats.residuals > path.stats.steps >= sum(path.stats.steps_by_method.values()) > 0
    assert [kept["slopes"][name][0] for name in ("dv/dk", "dv/dv(0)")] == near([-9 / 49, 1 / 49])
    field = kept["field"]
    assert field["x"].tolist() == field.coordinates["x"].tolist() == [0, 1, 2, 3]
    assert field["u"] == near(np.outer(np.exp([-1, -2]), [0, 1, 1, 0]))


def test_the_ends_of_a_sweep(kept: dict[str, Any]) -> None:
    ends = kept["ends"]
    assert isinstance(ends, dsi.Ends)
    assert (ends.ok.tolist(), ends.status[0], ends.warnings) == ([True, False], "ok", {})
    assert [ends["v"][0], *ends.t] == near([0.25, 1, 0.5])
    assert math.isnan(ends["v"][1])
    assert ends.to_pandas().columns.tolist() == ["t", "v", "status"]


def test_estimates(kept: dict[str, Any]) -> None:
    """The model is a straight line, so they are those of linear regression."""
    best = kept["best"]
    assert isinstance(best, dsi.Estimates)
    assert best.estimates == near({"a": 1, "y": 7 / 6})
    found = [best.standard_errors["a"], best.correlations["a"]["y"], best.sum_of_squares]
    assert found == near([12**-0.5, -(0.6**0.5), 1 / 6])
    assert (best.converged, best.degrees_of_freedom, best.active_bounds, best.warnings) == (True, 1, {}, [])
    assert best.iterations > 0
    assert repr(best).startswith("name  estimate  standard error\n")
    assert isinstance(best.curves[0], dsi.Curve)
    experiment, name, times, measured, fitted, residuals, (t, y) = best.curves[0]
    assert (experiment, name, times.tolist(), measured.tolist()) == ("one", "y", [0, 1, 2], [1, 2.5, 3])
    assert [fitted[1], residuals[1], t[-1], y[-1]] == near([13 / 6, 1 / 3, 3, 25 / 6])


def test_formulas(kept: dict[str, Any]) -> None:
    derivation = kept["derivation"]
    assert isinstance(derivation, dsi.Derivation)
    assert derivation.text.startswith("Method II\n")
    assert derivation.latex.startswith("% Method II\n")
    source = dsi.Model("v' = -k*v^2").emit("c", "drag", method="radau5", float="f32")
    assert "int drag_step(float t, const float *state, float h, const float *params, float *next)" in source


def test_errors_and_warnings(kept: dict[str, Any]) -> None:
    mistake, failure, warning = kept["mistake"], kept["failure"], kept["warning"]
    assert all(isinstance(mistake, kind) for kind in (dsi.InputError, dsi.Error, ValueError))
    assert all(isinstance(failure, kind) for kind in (dsi.SolverError, dsi.Error, RuntimeError))
    assert "^" in str(mistake)
    assert failure.cause.startswith("`v` blows up")
    assert [failure.time, failure.path["v"][0]] == near([1, -2])
    assert all(isinstance(warning, kind) for kind in (dsi.SolverWarning, UserWarning))
    assert warning.kind == "TrueAtStart"
    assert isinstance(dsi.__version__, str)
