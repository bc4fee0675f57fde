"""Solves ODEs, DAEs and PDEs that are written as formulas.

>>> import dsi
>>> drag = dsi.Model("v' = -k*v^2")
>>> path = drag.solve((0, 2), init={"v": 1}, params={"k": 2}, at=[0.5, 2])
>>> path["v"].round(5).tolist()
[0.5, 0.2]
"""

from dsi._derivation import Derivation
from dsi._errors import Error, InputError, SolverError, SolverWarning
from dsi._fit import Curve, Estimates
from dsi._model import Model
from dsi._native import __version__
from dsi._steady import Linear, Steady
from dsi._sweep import Ends
from dsi._trajectory import Event, Stats, Trajectory

__all__ = [
    "Curve",
    "Derivation",
    "Ends",
    "Error",
    "Estimates",
    "Event",
    "InputError",
    "Linear",
    "Model",
    "SolverError",
    "SolverWarning",
    "Stats",
    "Steady",
    "Trajectory",
    "__version__",
]

# Tracebacks then name the classes as users do.
for _class in (InputError, SolverError, SolverWarning, Error):
    _class.__module__ = __name__
