"""Building, pickling, saving, deriving and emitting models."""

import ctypes
import pickle
import shutil
import subprocess
from pathlib import Path

import pytest

import dsi


def test_a_mistake_has_a_caret() -> None:
    with pytest.raises(dsi.InputError) as caught:
        dsi.Model("v' = -k*sinn(v)")
    assert "  | v' = -k*sinn(v)\n  |         ^^^^" in str(caught.value)
    assert isinstance(caught.value, ValueError)


def test_keywords_replace_the_values_of_a_file(root: Path) -> None:
    model = dsi.Model.from_file(root / "examples/models/rober.toml", params={"k2": "2*k3"}, observe="r1")
    assert model.params == {"k1": 0.04, "k2": "2*k3", "k3": 1e4}
    assert (model.init, model.observed) == ({"y1": 1, "y2": 0, "y3": 0}, ["r1"])


def test_a_pickle_needs_no_file(tmp_path: Path) -> None:
    (folder := tmp_path / "a folder").mkdir()
    (folder / "u.csv").write_text("t,u\n0,0\n2,4\n")
    (folder / "m.toml").write_text(
        'residual = "y\' = k*interp(u, t)"\n[params]\nk = 3\n[tables]\nu = "u.csv"'
    )
    model = dsi.Model.from_file(folder / "m.toml")
    shutil.rmtree(folder)
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert pickle.loads(pickle.dumps(model, protocol)).solve(2, [0])["y"][-1] == pytest.approx(12)


def test_results_and_errors_pickle(drag: dsi.Model) -> None:
    path = drag.solve(2, [1], {"k": 1})
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(path))))
    assert (copy, copy(0.3), copy.stats) == (path, path(0.3), path.stats)
    with pytest.raises(dsi.SolverError) as caught:
        drag.solve(2, [1], {"k": -1})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.time, error.cause) == (str(caught.value), caught.value.time, caught.value.cause)
    assert error.path(0.5) == pytest.approx([2], rel=1e-5)


def test_a_saved_model_is_the_same(tmp_path: Path) -> None:
    model = dsi.Model(
        ["x'' = -\u03b3*x +\n\tinterp(u, t)"],
        event="every 1 => x = x + c",
        method="radau9",
        params={"\u03b3": 0.1 + 0.2, "c": 1e-7},
        init={"x": "2*c", "x'": -1e22},
        tables={"u": ([0, 1.234, 3], [1 / 3, 2, 1e-300])},
    )
    model.save(tmp_path / "swing.toml")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["swing.toml", "swing.u.csv"]
    copy = dsi.Model.from_file(tmp_path / "swing.toml")
    assert (copy.params, copy.init, copy.solve(3)) == (model.params, model.init, model.solve(3))


def test_derive_prints_as_text_and_as_latex() -> None:
    derivation = dsi.Model("v' + v").derive(method="radau1")
    assert str(derivation).startswith("Method radau1")
    assert "v_next = v_n/(1 + h)" in repr(derivation)
    typeset = derivation._repr_latex_()
    assert r"\text{Update}" in typeset
    assert "%" not in typeset


def test_emitted_c_takes_the_same_step(drag: dsi.Model, tmp_path: Path) -> None:
    (tmp_path / "drag.c").write_text(drag.emit("c", "drag"))
    subprocess.run(["cc", "-shared", "-fPIC", "drag.c", "-o", "drag.so", "-lm"], cwd=tmp_path, check=True)
    v, k, double = ctypes.c_double(1), ctypes.c_double(2), ctypes.c_double
    step = ctypes.CDLL(str(tmp_path / "drag.so")).drag_step
    assert step(double(0), ctypes.byref(v), double(0.1), ctypes.byref(k), ctypes.byref(v)) == 0
    assert v.value == pytest.approx(drag.solve(0.1, [1], {"k": 2}, step=0.1)["v"][-1], rel=1e-14)
    assert v.value == pytest.approx(1 / 1.2, rel=0.02)
    assert "f32" in drag.emit("rust", float="f32")


def test_the_pickle_of_a_later_release_is_refused(drag: dsi.Model) -> None:
    state = drag.__getstate__()
    state["dsi pickle version"] += 1
    with pytest.raises(pickle.UnpicklingError, match="later release"):
        dsi.Model.__new__(dsi.Model).__setstate__(state)
