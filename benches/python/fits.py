"""Times `Model.fit` beside SciPy's `least_squares` with plain differences, to the same optimum.

SciPy's residuals come from dsi's own `solve` or from CasADi's CVODES. docs/performance.md has the method.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import casadi
import numpy as np
from scipy.optimize import least_squares

import dsi

EXAMPLES = Path(__file__).parents[2] / "examples"
# A peer has reached the optimum if its estimates are within this share of a standard error.
SAME = 0.01
RTOLS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
ROUNDS = 15

Simulate = Callable[[np.ndarray], np.ndarray]
"""From the rate constants to the states, by state and time."""


@dataclass
class Problem:
    name: str
    rates: dict[str, str]
    init: dict[str, float]
    guess: dict[str, float]
    times: np.ndarray
    measured: np.ndarray
    deviations: np.ndarray

    def __post_init__(self) -> None:
        self.model = dsi.Model([f"{state}' = {rate}" for state, rate in self.rates.items()], init=self.init)
        self.data = {"t": self.times} | dict(zip(self.rates, self.measured, strict=True))
        self.data |= {f"{state}_sd": sd for state, sd in zip(self.rates, self.deviations, strict=True)}

    def fit(self) -> dsi.Estimates:
        return self.model.fit(self.data, list(self.guess), params=self.guess)

    def by_dsi(self, rtol: float) -> Simulate:
        names = list(self.guess)
        return lambda k: self.model.solve(params=dict(zip(names, k, strict=True)), at=self.times, rtol=rtol).y

    def by_cvodes(self, rtol: float) -> Simulate:
        x, p = casadi.SX.sym("x", len(self.rates)), casadi.SX.sym("p", len(self.guess))
        symbols = dict(zip([*self.rates, *self.guess], [*x.elements(), *p.elements()], strict=True))
        ode = casadi.vertcat(*(eval(rate, {}, symbols) for rate in self.rates.values()))
        options = {"reltol": rtol, "abstol": rtol * self.deviations.min()}
        cvodes = casadi.integrator("f", "cvodes", {"x": x, "p": p, "ode": ode}, 0, self.times, options)
        start = list(self.init.values())
        return lambda k: cvodes(x0=start, p=k)["xf"].full()

    def by_scipy(self, simulate: Simulate, method: str) -> Callable[[], np.ndarray]:
        """In logarithms, which is the usual way to scale rate constants."""

        def residuals(logarithms: np.ndarray) -> np.ndarray:
            return ((simulate(np.exp(logarithms)) - self.measured) / self.deviations).ravel()

        start = np.log(list(self.guess.values()))
        return lambda: np.exp(least_squares(residuals, start, method=method).x)


def pinene() -> Problem:
    table = np.loadtxt(EXAMPLES / "pinene.csv", delimiter=",", skiprows=2).T
    rates = {
        "a": "-(k1 + k2)*a",
        "b": "k1*a",
        "c": "k2*a - (k3 + k4)*c + k5*e",
        "d": "k3*c",
        "e": "k4*c - k5*e",
    }
    init, guess = dict.fromkeys(rates, 0.0) | {"a": 100.0}, {f"k{n}": 1e-4 for n in range(1, 6)}
    return Problem("alpha-pinene", rates, init, guess, table[0], table[1:], np.ones_like(table[1:]))


def robertson() -> Problem:
    """30 rows with a noise of 1% of each state's largest value, and guesses within a factor of 2."""
    rates = {"a": "-k1*a + k3*b*c", "b": "k1*a - k2*b*b - k3*b*c", "c": "k2*b*b"}
    init, times = {"a": 1.0, "b": 0.0, "c": 0.0}, np.geomspace(1e-3, 1e4, 30)
    model = dsi.Model([f"{state}' = {rate}" for state, rate in rates.items()], init=init)
    exact = model.solve(params={"k1": 0.04, "k2": 3e7, "k3": 1e4}, at=times, rtol=1e-10).y
    deviations = 0.01 * exact.max(axis=1, keepdims=True) * np.ones_like(exact)
    measured = np.random.default_rng(0).normal(exact, deviations)
    return Problem(
        "Robertson", rates, init, {"k1": 0.07, "k2": 1.6e7, "k3": 1.9e4}, times, measured, deviations
    )


def seconds(work: Callable[[], object]) -> float:
    """The processor time of all threads, which other programs disturb less than they do the wall clock."""
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    warnings.simplefilter("ignore", dsi.SolverWarning)
    print("| problem | `fit` | around `solve` | around CVODES | ratio |\n|---|--:|--:|--:|--:|")
    for problem in (pinene(), robertson()):
        best = problem.fit()
        optimum, errors = (np.array(list(own.values())) for own in (best.estimates, best.standard_errors))
        entrants: list[tuple[int, Callable[[], object]]] = [(0, problem.fit)]
        for column, solver in enumerate((problem.by_dsi, problem.by_cvodes), 1):
            fits = (problem.by_scipy(solver(rtol), method) for rtol in RTOLS for method in ("trf", "lm"))
            entrants += [(column, fit) for fit in fits if (abs(fit() - optimum) < SAME * errors).all()]
        least = [np.inf] * 3
        for column, fit in entrants * ROUNDS:
            least[column] = min(least[column], seconds(fit))
        cells = " | ".join(f"{1e3 * own:.2f} ms" for own in least)
        print(f"| {problem.name} | {cells} | {least[0] / min(least[1:]):.2f} |")


if __name__ == "__main__":
    main()
