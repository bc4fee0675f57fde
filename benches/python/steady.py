"""Times `steady` on a reaction network beside libroadrunner, and on the cavity beside its run to rest."""

import argparse
import functools
import tempfile
import warnings
from pathlib import Path

import libsbml
import numpy as np
import roadrunner
from speed import MODELS, least_times, print_table, seconds, shown

import dsi


def cascade(levels: int) -> str:
    """SBML for a chain of kinases, each of which activates the next by mass action and is conserved."""
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel("cascade")
    vessel = model.createCompartment()
    vessel.setId("vessel")
    vessel.setSize(1)
    for level in range(levels):
        idle, active = f"idle{level}", f"active{level}"
        for name, start in ((idle, 1), (active, 0)):
            species = model.createSpecies()
            species.setId(name)
            species.setCompartment("vessel")
            species.setInitialConcentration(start)
        kinase = f"active{level - 1}" if level else "1"
        for source, product, law in ((idle, active, f"4*{kinase}*{idle}"), (active, idle, active)):
            reaction = model.createReaction()
            reaction.setId(f"to_{product}")
            reaction.createKineticLaw().setMath(libsbml.parseL3Formula(law))
            reaction.createReactant().setSpecies(source)
            reaction.createProduct().setSpecies(product)
            if level and source == idle:
                reaction.createModifier().setSpecies(kinase)
    return libsbml.writeSBMLToString(document)


def network_row(levels: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cascade.xml"
        file.write_text(cascade(levels))
        model, runner = dsi.Model.from_sbml(file), roadrunner.RoadRunner(str(file))
    runner.conservedMoietyAnalysis = True
    last, exact = f"active{levels - 1}", functools.reduce(lambda a, _: 4 * a / (1 + 4 * a), range(levels), 1)
    start = np.array(runner.model.getFloatingSpeciesAmounts()[:levels])
    places = np.arange(len(start), dtype=np.int32)

    def by_roadrunner() -> float:
        # `reset` would take longer.
        runner.model.setFloatingSpeciesAmounts(places, start)
        runner.steadyState()
        return runner[f"[{last}]"]

    calls = [lambda: model.steady()[last], lambda: model.steady(nearest=True)[last], by_roadrunner]
    errors = [abs(call() - exact) for call in calls]
    cells = (f"{shown(time)}, {error:.0e}" for time, error in zip(least_times(calls), errors, strict=True))
    return [str(2 * levels), *cells]


def network() -> None:
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    header = ["species", "`steady`: time, error", "`nearest`", "libroadrunner's `steadyState`"]
    # With 50 levels, libroadrunner finds no steady state.
    print_table(header, map(network_row, (3, 10, 20)))


def cavity() -> None:
    model, found = dsi.Model.from_file(MODELS / "cavity.toml", params={"Re": 1000}), []
    calls = {
        "run to t = 1000": lambda: model.solve(1000, grid=(129, 129), rtol=1e-3, atol=1e-3),
        "`steady`": lambda: model.steady(grid=(129, 129)),
        "`nearest`": lambda: model.steady(grid=(129, 129), nearest=True),
    }
    times = [seconds(lambda call=call: found.append(call()["psi"].min())) for call in calls.values()]
    rows = (
        [name, f"{time:.1f} s", f"{psi:.7f}"] for name, time, psi in zip(calls, times, found, strict=True)
    )
    print_table(["cavity, Re = 1000, 129x129", "time", "least psi"], rows)


if __name__ == "__main__":
    suites = {"network": network, "cavity": cavity}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", choices=suites, help="by default both")
    chosen = parser.parse_args().suite
    # The cavity warns of its cell Peclet number.
    warnings.simplefilter("ignore")
    for suite in [suites[chosen]] if chosen else suites.values():
        suite()
