"""The result of `solve`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsi import _native
from dsi._arguments import Request
from dsi._columns import Columns
from dsi._errors import InputError, SolverWarning
from dsi._pickles import State
from dsi._values import Array, array


class Event(NamedTuple):
    """An event that fired: its position in the model's `events`, and its time."""

    event: int
    time: float


class Stats(NamedTuple):
    """The work of a run: steps accepted and rejected, evaluations, and LU factorisations.

    Where the model names no method, `steps_by_method` has the steps of each that the run chose.
    """

    steps: int
    rejected: int
    residuals: int
    jacobians: int
    factorizations: int
    steps_by_method: dict[str, int]


class Trajectory(Columns):
    """The rows of a solution.

    `path["x"]` is a column, with a value for each time in `path.t`. On a grid, a field has the shape
    (times, nodes in x) or (times, nodes in x, nodes in y). An observed quantity is NaN where it is
    undefined. `path(t)` gives the states at any time.

    Attributes:
        coordinates: For each coordinate of a grid, the positions of its nodes.
        estimated_errors: With `verify=True`, the estimate of each column's largest error.
    """

    def __init__(self, solved: _native.Solved, model: _native.Model, request: Request) -> None:
        self._columns = solved["columns"]
        self._events, self._stats, self._warnings = solved["events"], solved["stats"], solved["warnings"]
        self._dense: _native.Dense | None = solved["dense"]
        self._model: Any = model
        self._request = request
        self.estimated_errors = solved["errors"]
        self.coordinates: dict[str, Array] = {}
        if solved["nodes"]:
            self._shape_fields(solved["nodes"], model)

    def _shape_fields(self, nodes: list[Array], model: _native.Model) -> None:
        *_, coordinates = model.names()
        self.coordinates = dict(zip(coordinates, nodes, strict=True))
        shape = (*map(len, nodes), len(self.t))
        for name, column in self._columns.items():
            if len(column) != len(self.t) or (not len(self.t) and name in model.names()[0]):
                self._columns[name] = np.moveaxis(column.reshape(shape, order="F"), -1, 0)

    def __getitem__(self, name: str) -> Array:
        return self.coordinates[name] if name in self.coordinates else super().__getitem__(name)

    @property
    def y(self) -> Array:
        """The columns after `t` in one array, of the shape (names, times) as in `solve_ivp`."""
        return np.array([self._columns[name] for name in self.names])

    @property
    def events(self) -> list[Event]:
        """The events that fired, in order."""
        return [Event(*event) for event in self._events]

    @property
    def stats(self) -> Stats:
        """The work that the run took."""
        counts, methods = self._stats
        return Stats(*counts, dict(methods))

    @property
    def warnings(self) -> list[SolverWarning]:
        """The warnings of this run, also those that a filter has hidden."""
        return [SolverWarning(*args) for args in self._warnings]

    def __call__(self, t: ArrayLike) -> Array:
        """All states at any time that was reached, to the tolerance, with the shape (states, *t.shape).

        This needs error control, and a model without a grid.
        """
        if "step" in self._request or self.coordinates:
            raise InputError("a run with fixed steps or a grid keeps only its rows; name the times with `at`")
        if self._dense is None:
            # A pickle leaves out the steps, and the same run gives them again.
            self._dense = _native.Model(*self._model).solve(self._request)["dense"]
        times = array("`t`", t)
        if not times.size:
            raise InputError("`t` holds no time")
        return np.moveaxis(self._dense.at(times.ravel()).reshape(*times.shape, -1), -1, 0)

    def _stored(self) -> State:
        contents = self._model if isinstance(self._model, tuple) else self._model.contents()
        return {**self.__dict__, "_dense": None, "_model": contents}

    def _flat(self) -> Mapping[str, Any]:
        if all(column.ndim == 1 for column in self._columns.values()):
            return self._columns
        axes = dict(zip(["t", *self.coordinates], np.ix_(self.t, *self.coordinates.values()), strict=True))
        for name in self.names:
            column = self._columns[name]
            axes[name] = column if column.ndim > 1 else column.reshape(axes["t"].shape)
        return dict(zip(axes, map(np.ravel, np.broadcast_arrays(*axes.values())), strict=True))

    def __repr__(self) -> str:
        span = f", t = {self.t[0]:g} to {self.t[-1]:g}" if len(self.t) else ""
        return f"<Trajectory of {', '.join(self.names)}: {len(self.t)} rows{span}>"
