"""The results of `steady` and `linearize`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsi import _native
from dsi._errors import SolverWarning
from dsi._pickles import Versioned
from dsi._trajectory import Trajectory
from dsi._values import Array


def _complex(pairs: list[tuple[float, float]]) -> NDArray[np.complex128]:
    return np.array([complex(*pair) for pair in pairs], dtype=np.complex128)


class Steady(Versioned, Mapping[str, Any]):
    """A steady state. `rest["x"]` is a number, or for a field an array of the grid's shape.

    Attributes:
        state: The states alone, by name, as the `init` of another run.
        stable: Whether no eigenvalue has a positive real part. None for equations without a rate.
        eigenvalues: Those of the linear model, the greatest real part first. None on a grid, for over
            1,000 states, and where a derivative is infinite.
        coordinates: For each coordinate of a grid, the positions of its nodes.
        warnings: The warnings of this search.
    """

    def __init__(self, row: Trajectory, states: list[str], stability: _native._Stability) -> None:
        self._row = row
        self.state = {name: self[name] for name in states if name in row}
        self.stable, pairs = stability
        self.eigenvalues = None if pairs is None else _complex(pairs)
        self.coordinates, self.warnings = row.coordinates, row.warnings

    def __getitem__(self, name: str) -> Any:
        if name in self._row.coordinates:
            return self._row[name]
        if name == "t":
            raise KeyError("a steady state has no time")
        values = self._row[name][0]
        return values if values.ndim else float(values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._row.names)

    def __len__(self) -> int:
        return len(self._row.names)

    def __repr__(self) -> str:
        shown = (f"{name} = {own:.7g}" if np.ndim(own) == 0 else name for name, own in self.items())
        verdict = {True: " (stable)", False: " (unstable)", None: ""}[self.stable]
        return f"<Steady{verdict}: {', '.join(shown)}>"


class Linear(Versioned):
    """A model near one point: x' = A x + B u and y = C x + D u, in the distances from that point.

    It unpacks as A, B, C and D, so `scipy.signal.StateSpace(*linear)` and `control.ss(*linear)` take it.

    Attributes:
        A, B, C, D: The matrices.
        Ad, Bd: With `step`, the derivatives of that step by its start and by the inputs. Else None.
        states, inputs, outputs: The names of x, u and y. Constraints have eliminated the other states.
        point: The value of each of the model's states at the point.
        eigenvalues: Those of A, the greatest real part first.
        warnings: The warnings of this call.
    """

    def __init__(self, found: _native.Linearized, names: list[str]) -> None:
        self.states, self.inputs, self.outputs = x, u, y = found["names"]

        def matrix(name: str, rows: list[str], columns: list[str]) -> Array:
            return np.array(found["matrices"][name], dtype=float).reshape(len(rows), len(columns))

        self.A, self.B = matrix("A", x, x), matrix("B", x, u)
        self.C, self.D = matrix("C", y, x), matrix("D", y, u)
        has_step = found["matrices"]["Ad"] is not None
        self.Ad = matrix("Ad", x, x) if has_step else None
        self.Bd = matrix("Bd", x, u) if has_step else None
        self.point = dict(zip(names, found["point"], strict=True))
        self.eigenvalues = _complex(found["eigenvalues"])
        self.warnings = [SolverWarning(*args) for args in found["warnings"]]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.A, self.B, self.C, self.D))

    def __repr__(self) -> str:
        x, u, y = (", ".join(names) or "none" for names in (self.states, self.inputs, self.outputs))
        return f"<Linear model of {x}; inputs: {u}; outputs: {y}>"
