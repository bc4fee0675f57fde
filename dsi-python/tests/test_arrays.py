"""Arrays of states and parameters as NumPy arrays."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import dsi

RATES = np.array([[-1.0, 0.5, 0.0], [0.2, -2.0, 1.0], [0.0, 0.3, -0.5]])
LINEAR = "x[i]' = sum(A[i, j]*x[j] for j in 0..2) for i in 0..2"
DECAY = "x[i]' = -k[i]*x[i] for i in 1..3"


def test_a_matrix_gives_its_exponential(tmp_path: Path) -> None:
    model = dsi.Model(LINEAR, params={"A": RATES})
    model.save(tmp_path / "linear.toml")
    for own in (model, pickle.loads(pickle.dumps(model)), dsi.Model.from_file(tmp_path / "linear.toml")):
        path = own.solve(init={"x": [1, 2, 3], "x[2]": 0}, at=[0, 1], rtol=1e-9)
        np.testing.assert_allclose(path["x"], [[1, 2, 0], expm(RATES) @ [1, 2, 0]], rtol=1e-7)
        assert path["x[1]"][0] == 2
    with pytest.raises(dsi.InputError, match=r"`A\[0..2, 0..2\]` needs a list of 3 here, not a list of 2"):
        model.solve(1, {"x": 1}, {"A": RATES[:, :2]})


def test_a_sweep_has_the_elements_on_its_last_axes() -> None:
    rates = np.arange(6.0).reshape(2, 3)
    ends = dsi.Model(DECAY).sweep(1, {"x": [1, 2, 3]}, {"k": rates}, rtol=1e-9)
    np.testing.assert_allclose(ends["x"], [1, 2, 3] * np.exp(-rates), rtol=1e-7)
    with pytest.raises(dsi.InputError, match="must end in"):
        dsi.Model(DECAY).sweep(1, {"x": 1}, {"k": rates.T})


def test_a_fit_estimates_each_element() -> None:
    t = np.array([0.5, 1, 2])
    data = {"t": t} | {f"x[{i}]": np.exp(-i * t) for i in (1, 2, 3)}
    best = dsi.Model(DECAY).fit(data, "k", {"x": 1}, {"k": 1.5}, bounds={"k": (0, 9)})
    assert best.estimates == pytest.approx({"k[1]": 1, "k[2]": 2, "k[3]": 3}, rel=1e-6)


def test_each_element_has_an_event_of_its_own() -> None:
    model = dsi.Model(DECAY, event="x[i] < 0.5 => x[i] = 1 for i in 1..3")
    first = model.solve(0.3, {"x": 1}, {"k[i]": "i"}).events[0]
    assert model.events[first.event].endswith("for i = 3")
    assert first.time == pytest.approx(np.log(2) / 3, rel=1e-5)
