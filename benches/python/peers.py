"""Times the Python package beside the solvers that compile a model, at equal achieved accuracy.

A peer that is not installed is left out with a message. docs/performance.md has the method.
"""

import argparse
import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from speed import ATOL_PER_RTOL, DIGITS, Problem, Solver, by_dsi, print_table, shown, times_to_digits

import dsi

NOT_STIFF = ("arenstorf", "pleiades")
MAX_STEPS = 1_000_000


def formulas(problem: Problem) -> tuple[list[str], list[str]]:
    """The shared terms `c0`, `c1`, ... and the rates, in the states `s0`, `s1`, ... and numbers."""
    rates = sympy.Matrix(problem.rates).subs(problem.defined).subs(problem.params)
    renamed = rates.xreplace({state: sympy.Symbol(f"s{i}") for i, state in enumerate(problem.states)})
    terms, rates = sympy.cse(list(renamed), sympy.numbered_symbols("c"))
    return [by_products(term) for _, term in terms], [by_products(rate) for rate in rates]


def by_products(formula: sympy.Expr) -> str:
    """Spells powers as products and square roots, since a call of `pow` would slow a peer."""

    class Printer(sympy.printing.StrPrinter):
        def _print_Pow(self, power: sympy.Pow) -> str:
            base, halves = f"({self._print(power.base)})", int(2 * power.exp)
            product = "*".join([base] * (abs(halves) // 2) + [f"sqrt{base}"] * (halves % 2))
            return f"({product})" if halves > 0 else f"(1/({product}))"

    return Printer().doprint(formula)


def symbolic(problem: Problem, states: list[Any], sqrt: Callable[[Any], Any]) -> list[Any]:
    """The rates in a peer's own symbols."""
    (terms, rates), names = formulas(problem), {f"s{i}": s for i, s in enumerate(states)}
    names["sqrt"] = sqrt
    for k, term in enumerate(terms):
        names[f"c{k}"] = eval(term, names)
    return [eval(rate, names) for rate in rates]


def function(problem: Problem, signature: str) -> Callable[..., None]:
    """The rates as a function that Numba can compile."""
    (terms, rates), names = formulas(problem), {"sqrt": math.sqrt}
    body = [f"s{i} = y[{i}]" for i in range(len(rates))]
    body += [f"c{k} = {term}" for k, term in enumerate(terms)]
    body += [f"out[{i}] = {rate}" for i, rate in enumerate(rates)]
    exec(f"def rates({signature}): {'; '.join(body)}", names)
    return names["rates"]


def by_heyoka(problem: Problem) -> Solver | None:
    import heyoka

    if problem.name not in NOT_STIFF:
        return None
    states = [heyoka.expression(f"s{i}") for i in range(len(problem.start))]
    system = list(zip(states, symbolic(problem, states, heyoka.sqrt), strict=True))

    @functools.cache
    def of_order(order: int) -> Any:
        return heyoka.taylor_adaptive(system, problem.start, tol=math.exp(3 - 2 * order))

    def solve(rtol: float, _: float) -> np.ndarray:
        # The tolerance only sets the order, and each order is compiled anew.
        taylor = of_order(math.ceil(1 - math.log(rtol) / 2))
        taylor.time, taylor.state[:] = problem.span[0], problem.start
        taylor.propagate_until(float(problem.span[1]))
        return taylor.state.copy()

    return solve


def by_casadi(problem: Problem) -> Solver | None:
    import casadi

    if problem.name in NOT_STIFF:
        return None
    state = casadi.SX.sym("s", len(problem.start))
    system = {"x": state, "ode": casadi.vertcat(*symbolic(problem, casadi.vertsplit(state), casadi.sqrt))}

    @functools.cache
    def cvodes(rtol: float, atol: float) -> Any:
        options = {"reltol": rtol, "abstol": atol, "max_num_steps": MAX_STEPS}
        return casadi.integrator("run", "cvodes", system, *problem.span, options)

    return lambda rtol, atol: cvodes(rtol, atol)(x0=problem.start)["xf"].full()[:, 0]


def by_diffsol(problem: Problem) -> Solver:
    import pydiffsol

    terms, rates = formulas(problem)
    lines = ["u_i { " + ", ".join(f"s{i} = {value}" for i, value in enumerate(problem.start)) + " }"]
    lines += [f"c{k} {{ {term} }}" for k, term in enumerate(terms)]
    ode = pydiffsol.Ode("\n".join([*lines, "F_i { " + ", ".join(rates) + " }"]))
    ode.ode_solver = pydiffsol.tsit45 if problem.name in NOT_STIFF else pydiffsol.bdf
    parameters, times = np.empty(0), np.array(problem.span[1:], float)

    def solve(rtol: float, atol: float) -> np.ndarray:
        ode.rtol, ode.atol = rtol, atol
        return ode.solve_dense(parameters, times).ys[:, -1]

    return solve


def by_roadrunner(problem: Problem) -> Solver | None:
    import libsbml
    import roadrunner

    if problem.name in NOT_STIFF:
        return None
    document, (terms, rates) = libsbml.SBMLDocument(3, 1), formulas(problem)
    model = document.createModel()
    rules = [(f"c{k}", model.createAssignmentRule(), term, 0.0) for k, term in enumerate(terms)]
    rules += [(f"s{i}", model.createRateRule(), rate, problem.start[i]) for i, rate in enumerate(rates)]
    for name, rule, formula, start in rules:
        parameter = model.createParameter()
        parameter.setId(name)
        parameter.setConstant(False)
        parameter.setValue(start)
        rule.setVariable(name)
        rule.setMath(libsbml.parseL3Formula(formula))
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.timeCourseSelections = [f"s{i}" for i in range(len(rates))]
    indices = np.array(
        [runner.model.getGlobalParameterIds().index(s) for s in runner.timeCourseSelections], "i"
    )
    integrator, start = runner.integrator, np.array(problem.start)
    integrator.maximum_num_steps = MAX_STEPS

    def solve(rtol: float, atol: float) -> np.ndarray:
        runner.model.setGlobalParameterValues(indices, start)
        integrator.relative_tolerance, integrator.absolute_tolerance = rtol, atol
        return runner.simulate(*problem.span, 2)[-1]

    return solve


def by_cyrk(stiff: str, otherwise: str, problem: Problem) -> Solver:
    import numba
    from CyRK import cyjit, nbsolve2_ivp

    rates, start = cyjit(function(problem, "out, t, y, p")), np.array(problem.start)
    method, span = otherwise if problem.name in NOT_STIFF else stiff, tuple(map(float, problem.span))

    @numba.njit
    def run(address: int, start: np.ndarray, rtol: float, atol: float) -> np.ndarray:
        solution = nbsolve2_ivp(address, span, start, method, rtol=rtol, atol=atol)
        end = solution.y[:, -1] * (1.0 if solution.success else np.nan)
        solution.free()
        return end

    return lambda rtol, atol: run(rates.address, start, rtol, atol)


def by_numbalsoda(problem: Problem) -> Solver:
    import numba
    import numbalsoda

    rates = numba.cfunc(numbalsoda.lsoda_sig, error_model="numpy")(function(problem, "t, y, out, p"))
    method = numbalsoda.dop853 if problem.name in NOT_STIFF else numbalsoda.lsoda
    start, span, data = np.array(problem.start), np.array(problem.span, float), np.zeros(1)

    def solve(rtol: float, atol: float) -> np.ndarray:
        rows, succeeded = method(rates.address, start, span, data, rtol, atol, MAX_STEPS)
        return rows[-1] if succeeded else start * np.nan

    return solve


PEERS = {
    "heyoka": by_heyoka,
    "CasADi": by_casadi,
    "diffsol": by_diffsol,
    "libroadrunner": by_roadrunner,
    "CyRK": functools.partial(by_cyrk, "RADAU", "Vern8"),
    "CyRK-classic": functools.partial(by_cyrk, "LSODA", "DOP853"),
    "numbalsoda": by_numbalsoda,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Times dsi beside the solvers that compile a model.")
    parser.add_argument("problems", nargs="*", default=[*ATOL_PER_RTOL, *NOT_STIFF])
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    arguments, rows = parser.parse_args(), []
    for problem in map(Problem, arguments.problems):
        ours, peers = by_dsi(dsi.Model.from_file(problem.file), problem, at=problem.span[1:]), {}
        for name in list(arguments.peers):
            try:
                if solver := PEERS[name](problem):
                    peers[name] = solver
            except (ImportError, OSError) as error:
                print(f"{name} is left out: {error}", file=sys.stderr)
                arguments.peers.remove(name)
        best = times_to_digits(problem, {"dsi": ours} | peers)
        rows.append([problem.name, shown(best["dsi", 6])])
        for digits in DIGITS:
            least, name = min(((best[name, digits], name) for name in peers), default=(math.inf, ""))
            rows[-1].append(f"{best['dsi', digits] / least:.2f} ({name})" if least < math.inf else "no peer")
    print_table(["problem", "dsi, 6 digits", *(f"over the fastest peer at {d}" for d in DIGITS)], rows)


if __name__ == "__main__":
    main()
