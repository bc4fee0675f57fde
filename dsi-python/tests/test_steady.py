"""Steady states and linear models."""

import pickle

import control
import numpy as np
import pytest
from scipy import signal

import dsi


@pytest.fixture(scope="module")
def motor() -> dsi.Model:
    """From u to w it is k/((J s + b)(L s + R) + k^2), where b = 2 c w at the operating point."""
    return dsi.Model(["1e-4*w' = 0.05*i - 1e-6*w^2", "1e-3*i' = u - i - 0.05*w"], init={"w": 0, "i": 0})


def test_a_steady_state_starts_a_run(motor: dsi.Model) -> None:
    rest = pickle.loads(pickle.dumps(motor.steady(params={"u": 5.2}, sensitivities="u")))
    assert rest.state == pytest.approx({"w": 100, "i": 0.2}, rel=1e-14)
    assert rest["dw/du"] == pytest.approx(1 / 0.054, rel=1e-13)
    assert rest.stable
    assert rest.eigenvalues == pytest.approx(np.sort(np.roots([1e-7, 1.002e-4, 2.7e-3]))[::-1])
    for start in ({"init": rest.state}, {"from_steady": True}):
        assert motor.solve(1, params={"u": 5.2}, every=0.5, **start)["w"] == pytest.approx([100] * 3)


def test_a_sweep_gives_a_curve(motor: dsi.Model) -> None:
    speeds = np.array([50.0, 100.0, 200.0])
    ends = motor.sweep(params={"u": 0.05 * speeds + 2e-5 * speeds**2}, steady=True)
    assert ends["w"] == pytest.approx(speeds, rel=1e-14)
    with pytest.raises(dsi.InputError, match="takes no `at`"):
        motor.sweep(params={"u": speeds}, steady=True, at=[1, 2])


def test_the_matrices_go_into_scipy_and_control(motor: dsi.Model) -> None:
    linear = motor.linearize(params={"u": 5.2}, inputs="u", outputs="w", steady=True)
    frequencies = np.array([1.0, 30.0, 1000.0])
    s = 1j * frequencies
    exact = 0.05 / ((1e-4 * s + 2e-4) * (1e-3 * s + 1) + 0.05**2)
    assert control.ss(*linear)(s) == pytest.approx(exact, rel=1e-12)
    with pytest.warns(signal.BadCoefficients):
        assert signal.freqresp(signal.StateSpace(*linear), frequencies)[1] == pytest.approx(exact, rel=1e-9)
    assert (linear.states, linear.point["w"], linear.Ad) == (["w", "i"], pytest.approx(100), None)


def test_the_derivatives_of_a_step(motor: dsi.Model) -> None:
    linear = motor.linearize([100, 0.2], {"u": 5.2}, inputs=["u"], step=1e-4, method="radau9")
    held = signal.StateSpace(*linear).to_discrete(1e-4)
    assert np.hstack([linear.Ad, linear.Bd]) == pytest.approx(np.hstack([held.A, held.B]), rel=1e-12)
    assert motor.linearize([0, 0], {"u": 0}).B.shape == (2, 0)


def test_a_boundary_value_problem_and_an_oscillator() -> None:
    sag = dsi.Model("u_xx = 2", states="u", domain="x = 0..1", boundary=["u(0) = 0", "u(1) = 0"])
    rest = sag.steady(grid=11)
    assert rest["u"] == pytest.approx(rest["x"] * (rest["x"] - 1), abs=1e-14)
    assert (rest.stable, rest.eigenvalues) == (None, None)
    cycle = dsi.Model("x'' = (1 - x^2)*x' - x", init={"x": 1, "xdot": 0})
    with pytest.raises(dsi.SolverError, match="oscillating"):
        cycle.steady()
    assert cycle.steady(nearest=True).stable is False
