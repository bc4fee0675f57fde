"""`fit` and sensitivities, against closed forms and SciPy's `curve_fit` on them."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import dsi

T = np.linspace(0, 4, 21)
GUESS = {"init": {"v": 1}, "params": {"k": 1}}


def speed(t: np.ndarray, k: float, v: float) -> np.ndarray:
    return v / (1 + k * v * t)


V = speed(T, 0.7, 3) + np.random.default_rng(2).normal(0, 0.02, T.size)


def test_sensitivities(drag: dsi.Model) -> None:
    path = drag.solve(at=T, init=[3], params={"k": 2}, sensitivities=["k", "v"], rtol=1e-9)
    assert_allclose(path["dv/dk"], -T * speed(T, 2, 3) ** 2, rtol=1e-6)
    assert_allclose(path["dv/dv(0)"], 1 / (1 + 6 * T) ** 2, rtol=1e-6)
    assert path(0.5) == pytest.approx([0.75])


def test_estimates_and_their_errors(drag: dsi.Model) -> None:
    best = drag.fit({"t": T, "v": V}, estimate=["k", "v"], **GUESS)
    values, covariance = curve_fit(speed, T, V, (1, 1))
    errors = np.sqrt(np.diag(covariance))
    assert_allclose(list(best.estimates.values()), values, rtol=1e-5)
    assert_allclose(list(best.standard_errors.values()), errors, rtol=1e-4)
    assert best.correlations["k"]["v"] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-3)
    assert (best.converged, best.degrees_of_freedom, best.active_bounds) == (True, 19, {})
    [curve] = best.curves
    assert_allclose(curve.residuals, V - speed(T, *values), atol=1e-5)
    assert_allclose(curve.line[1], speed(curve.line[0], *values), rtol=1e-4)
    assert "standard error" in repr(pickle.loads(pickle.dumps(best)))


def test_experiments_from_a_frame_and_from_a_file(drag: dsi.Model, tmp_path: Path) -> None:
    runs = [pd.DataFrame({"run": f"from {v}", "s": T, "v(0)": v, "v": speed(T, 0.7, v)}) for v in (2, 5)]
    frame = pd.concat(runs).set_index("s")
    frame.iloc[3, 2] = np.nan
    frame.to_csv(tmp_path / "runs.csv")
    for data in (frame, tmp_path / "runs.csv"):
        best = drag.fit(data, "k", params={"k": 1}, time="s", experiment="run", starts=3, seed=4)
        assert best.estimates == {"k": pytest.approx(0.7)}
        assert [(curve.experiment, len(curve.times)) for curve in best.curves] == [
            ("from 2", 20),
            ("from 5", 21),
        ]


def test_a_bound(drag: dsi.Model) -> None:
    best = drag.fit({"t": T, "v": V}, ["k", "v"], bounds={"k": (0.9, None)}, **GUESS)
    assert (best.estimates["k"], best.active_bounds) == (0.9, {"k": 0.9})
    assert math.isnan(best.standard_errors["k"])


def test_a_fit_that_has_not_converged_says_so(drag: dsi.Model) -> None:
    with pytest.warns(dsi.SolverWarning, match="has not converged"):
        assert not drag.fit({"t": T, "v": V}, ["k", "v"], max_iterations=1, **GUESS).converged


def test_text_is_no_measurement(drag: dsi.Model) -> None:
    with pytest.raises(dsi.InputError, match="row 2: the cell for `v` holds `0,3`"):
        drag.fit({"t": [1, 2], "v": [0.5, "0,3"]}, "k", **GUESS)
