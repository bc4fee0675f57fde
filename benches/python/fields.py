"""Times a battery cell beside PyBaMM at equal error, and the cavity in both of its forms."""

import argparse
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

import dsi

MODELS = Path(__file__).parents[2] / "examples/models"
TIMES = np.arange(300.0, 3301.0, 300.0)
VOLTS = 1e-4
"""The largest error in the voltage at those times."""

Discharge = Callable[[], np.ndarray]


def with_dsi(nodes: int, rtol: float) -> Discharge:
    model = dsi.Model.from_file(MODELS / "cell.toml")
    return lambda: model.solve(at=TIMES, grid=nodes, rtol=rtol, atol=rtol, columns="V")["V"]


def with_pybamm(nodes: int, rtol: float) -> Discharge:
    """The equations of cell.toml, with each particle scaled to a radius of 1."""
    import pybamm as pb

    faraday, gas, current = 96485.33, 8.314462, pb.InputParameter("I")
    model, temperature = pb.BaseModel(), pb.Variable("T")
    arrhenius = pb.exp(30000 / gas * (1 / 298.15 - 1 / temperature))
    surfaces, eta = [], 0
    for name, start, diffusivity, radius, capacity, volume, rate, sign in [
        ("a", 0.9, 3.3e-14, 5.86e-6, 33133, 0.75 * 85.2e-6, 6.48e-7, -1),
        ("c", 0.27, 4e-15, 5.22e-6, 63104, 0.665 * 75.6e-6, 3.42e-6, 1),
    ]:
        share, size = pb.Variable(name, domain="particle"), 3 * volume / radius * 0.1027 * capacity
        slope = sign * current / (faraday * size) * radius / diffusivity
        model.rhs[share] = diffusivity / radius**2 * pb.div(pb.grad(share))
        model.boundary_conditions[share] = {"left": (pb.Scalar(0), "Neumann"), "right": (slope, "Neumann")}
        model.initial_conditions[share] = pb.Scalar(start)
        surfaces.append(x := pb.boundary_value(share, "right"))
        exchange = 2 * rate * size * arrhenius * pb.sqrt(1000 * x * (1 - x))
        eta += 2 * gas * temperature / faraday * pb.arcsinh(current / exchange)
    model.rhs[temperature] = (current * eta - 0.053 * (temperature - 298.15)) / 43
    model.initial_conditions[temperature] = pb.Scalar(298.15)

    def steps(x: pb.Symbol, *terms: tuple[float, float, float]) -> pb.Symbol:
        return sum(height * pb.tanh(slope * (x - at)) for height, slope, at in terms)

    a, c = surfaces
    anode = 1.9793 * pb.exp(-39.3631 * a) + 0.2482
    anode -= steps(a, (0.0909, 29.8538, 0.1234), (0.04478, 14.9159, 0.2769), (0.0205, 30.4444, 0.6103))
    cathode = 4.4875 - 0.809 * c
    cathode -= steps(c, (0.0428, 18.5138, 0.5542), (17.7326, 15.789, 0.3117), (-17.5842, 15.9308, 0.312))
    model.variables["V"] = cathode - anode - eta
    model.events.append(pb.Event("cut-off", model.variables["V"] - 2.5))
    r = pb.SpatialVariable("r", domain="particle", coord_sys="spherical polar")
    geometry = {"particle": {r: {"min": pb.Scalar(0), "max": pb.Scalar(1)}}}
    mesh = pb.Mesh(geometry, {"particle": pb.Uniform1DSubMesh}, {r: nodes})
    pb.Discretisation(mesh, {"particle": pb.FiniteVolume()}).process_model(model)
    solver, times = pb.IDAKLUSolver(rtol=rtol, atol=rtol), np.append(0, TIMES)
    return lambda: solver.solve(model, times[[0, -1]], inputs={"I": 5}, t_interp=times)["V"].entries[1:]


def cell() -> None:
    exact = with_dsi(1281, 1e-9)()
    print("| solver | nodes | rtol | set-up and first solve | repeated solve |\n|---|--:|--:|--:|--:|")
    for name, build in [("dsi", with_dsi), ("PyBaMM", with_pybamm)]:
        settings = ((nodes, rtol) for nodes in (21, 31, 41, 61, 81, 121, 161) for rtol in (1e-4, 1e-5, 1e-6))
        found = next(own for own in settings if np.abs(build(*own)() - exact).max() < VOLTS)
        first, again = (
            min(timeit.repeat(call, number=1, repeat=count))
            for call, count in [(lambda b=build, own=found: b(*own)(), 5), (build(*found), 50)]
        )
        print(f"| {name} | {found[0]} | {found[1]:.0e} | {1e3 * first:.2f} ms | {1e3 * again:.2f} ms |")


def cavity() -> None:
    for file in ("cavity.toml", "cavity_uvp.toml"):
        model, start = dsi.Model.from_file(MODELS / file), time.perf_counter()
        model.solve(1000, params={"Re": 100}, grid=(65, 65), rtol=1e-3, atol=1e-3)
        print(f"{file}: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=["cell", "cavity"])
    {"cell": cell, "cavity": cavity}[parser.parse_args().problem]()
