"""Times the Python package beside `solve_ivp` and libroadrunner, at equal achieved accuracy.

Every time is that of a whole call from Python. docs/performance.md has the method.
"""

import argparse
import functools
import json
import math
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import sympy
import tomllib
from scipy.integrate import solve_ivp

import dsi

MODELS = Path(__file__).parents[2] / "examples/models"
# As in src/problems/mod.rs.
ATOL_PER_RTOL = {"rober": 1e-10, "hires": 1e-4, "orego": 1e-2, "vdpol_mu1000": 1e-3, "pollu": 1e-6}
DIGITS = (4, 6, 8)
SCIPY_METHODS = ("LSODA", "BDF", "Radau")

Solver = Callable[[float, float], np.ndarray]
"""From rtol and atol to the end state."""


class Problem:
    """A model file and its reference, with the formulas in SymPy for the peers."""

    def __init__(self, name: str) -> None:
        self.name, self.file = name, MODELS / f"{name}.toml"
        keys = tomllib.loads(self.file.read_text())
        reference = json.loads((MODELS / "reference.json").read_text())[name]
        self.span, self.end = reference["span"], np.array(reference["end"])
        self.params, self.start = (
            keys.get("params", {}),
            [float(keys["init"][state]) for state in keys["states"]],
        )
        self.states = sympy.symbols(keys["states"])
        sides = (text.split("=") for text in keys.get("define", []))
        self.defined = {sympy.Symbol(left.strip()): sympy.sympify(right) for left, right in sides}
        self.rates = [sympy.sympify(text.split("=")[1]) for text in keys["residual"]]

    def digits(self, end: np.ndarray) -> float:
        return -math.log10(max(np.max(np.abs(end - self.end) / np.where(self.end, abs(self.end), 1)), 1e-17))

    def by_scipy(self, method: str) -> Solver:
        """With an exact Jacobian, and arithmetic on Python's floats, which is faster than on NumPy's."""
        rates = sympy.Matrix(self.rates).subs(self.defined).subs(self.params)
        entries = rates.jacobian(self.states).todok()
        f, df = (sympy.lambdify(self.states, [*x], "math", cse=True) for x in (rates, entries.values()))
        places, size = tuple(np.array([*entries]).T), len(self.states)

        def jacobian(_: float, y: np.ndarray) -> np.ndarray:
            matrix = np.zeros((size, size))
            matrix[places] = df(*y.tolist())
            return matrix

        def solve(rtol: float, atol: float) -> np.ndarray:
            options = {"method": method, "jac": jacobian, "rtol": rtol, "atol": atol}
            return solve_ivp(lambda _, y: f(*y.tolist()), self.span, self.start, **options).y[:, -1]

        return solve

    def as_sbml(self) -> str:
        """Each definition is the rate of a reaction."""
        import libsbml

        document = libsbml.SBMLDocument(2, 4)
        model = document.createModel(self.name)
        vessel = model.createCompartment()
        vessel.setId("vessel")
        vessel.setSize(1)
        for state, start in zip(self.states, self.start, strict=True):
            species = model.createSpecies()
            species.setId(state.name)
            species.setCompartment("vessel")
            species.setInitialConcentration(start)
        for name, value in self.params.items():
            parameter = model.createParameter()
            parameter.setId(name)
            parameter.setValue(value)
        for symbol, law in self.defined.items():
            reaction = model.createReaction()
            reaction.setId(symbol.name)
            reaction.createKineticLaw().setMath(libsbml.parseL3Formula(str(law).replace("**", "^")))
            for state, rate in zip(self.states, self.rates, strict=True):
                if count := float(rate.coeff(symbol)):
                    reference = reaction.createProduct() if count > 0 else reaction.createReactant()
                    reference.setSpecies(state.name)
                    reference.setStoichiometry(abs(count))
                elif state in law.free_symbols:
                    reaction.createModifier().setSpecies(state.name)
        return libsbml.writeSBMLToString(document)


def seconds(call: Callable[[], object]) -> float:
    """The processor's time, which other work on the machine disturbs less than the clock's."""
    start = time.process_time()
    call()
    return time.process_time() - start


def least_times(calls: list[Callable[[], object]], rounds: int = 7) -> list[float]:
    """The calls take turns of 20 ms, so that a slow spell of the machine falls on all."""
    least = [math.inf] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            end = time.perf_counter() + 0.02
            while time.perf_counter() < end:
                least[index] = min(least[index], seconds(call))
    return least


def times_to_digits(problem: Problem, solvers: dict[str, Solver]) -> dict[tuple[str, int], float]:
    """For each solver and count of digits, the time of its fastest run that has them."""
    finalists = []
    for name, solver in solvers.items():
        runs = []
        for rtol in np.logspace(-2, -13, 8 * 11 + 1).tolist():
            call = functools.partial(solver, rtol, rtol * ATOL_PER_RTOL.get(problem.name, 1))
            try:
                runs.append((problem.digits(call()), seconds(call), call))
            except (RuntimeError, ArithmeticError, ValueError):
                continue
            if sum(digits >= DIGITS[-1] for digits, _, _ in runs) >= 8:
                break
        for wanted in DIGITS:
            reached = [run for run in runs if run[0] >= wanted]
            # One timing is too rough to pick by, so the loosest tolerances run again as well.
            picked = {call for _, _, call in reached[:2] + sorted(reached, key=lambda run: run[1])[:2]}
            finalists += [((name, wanted), call) for call in picked]
    best = {(name, wanted): math.inf for name in solvers for wanted in DIGITS}
    for (key, _), least in zip(finalists, least_times([call for _, call in finalists]), strict=True):
        best[key] = min(best[key], least)
    return best


def by_dsi(model: dsi.Model, problem: Problem, **options: object) -> Solver:
    return lambda rtol, atol: model.solve(problem.span, rtol=rtol, atol=atol, **options).y[:, -1]


def shown(time: float) -> str:
    return "none" if time == math.inf else f"{time * 1e6:.0f} µs" if time < 1e-3 else f"{time * 1e3:.1f} ms"


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


def stiff() -> None:
    rows, gains = [], {digits: [] for digits in DIGITS}
    for problem in map(Problem, ATOL_PER_RTOL):
        solvers = {"dsi": by_dsi(dsi.Model.from_file(problem.file), problem)}
        best = times_to_digits(problem, solvers | {m: problem.by_scipy(m) for m in SCIPY_METHODS})
        for digits in DIGITS:
            gains[digits].append(min(best[m, digits] for m in SCIPY_METHODS) / best["dsi", digits])
        [setup] = least_times([functools.partial(dsi.Model.from_file, problem.file)])
        times = [shown(best[name, 6]) for name in ("dsi", *SCIPY_METHODS)]
        rows.append([problem.name, shown(setup), *times, *(f"{gains[d][-1]:.0f}" for d in DIGITS)])
    rows.append(
        ["geometric mean", *[""] * 5, *(f"{statistics.geometric_mean(gains[d]):.0f}" for d in DIGITS)]
    )
    header = ["problem", "`from_file`", "dsi, 6 digits", *SCIPY_METHODS, *(f"gain at {d}" for d in DIGITS)]
    print_table(header, rows)


def sbml() -> None:
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    # Or else only the first of the loads would compile.
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    problem = Problem("pollu")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "pollu.xml"
        file.write_text(problem.as_sbml())
        loads = {
            "dsi": lambda: dsi.Model.from_sbml(file),
            "libroadrunner": lambda: roadrunner.RoadRunner(str(file)),
        }
        setups = least_times(list(loads.values()))
        model, runner = (load() for load in loads.values())
    integrator, start = runner.integrator, np.array(problem.start)
    integrator.maximum_num_steps = 1_000_000

    def by_roadrunner(rtol: float, atol: float) -> np.ndarray:
        # `reset` would take longer.
        runner.model.setFloatingSpeciesAmounts(start)
        integrator.relative_tolerance, integrator.absolute_tolerance = rtol, atol
        return runner.simulate(*problem.span, 2)[-1, 1:]

    best = times_to_digits(
        problem, {"dsi": by_dsi(model, problem, at=problem.span), "libroadrunner": by_roadrunner}
    )
    rows = ([n, shown(s), *(shown(best[n, d]) for d in DIGITS)] for n, s in zip(loads, setups, strict=True))
    print_table(["pollu as SBML", "set-up", *(f"{digits} digits" for digits in DIGITS)], rows)


if __name__ == "__main__":
    suites = {"stiff": stiff, "sbml": sbml}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", choices=suites, help="by default both")
    chosen = parser.parse_args().suite
    # Loose tolerances make every solver complain.
    warnings.simplefilter("ignore")
    for suite in [suites[chosen]] if chosen else suites.values():
        suite()
