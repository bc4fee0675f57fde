"""The data and the result of `fit`."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dsi import _native
from dsi._errors import InputError, SolverWarning
from dsi._frames import data_columns
from dsi._pickles import Versioned
from dsi._tables import Dialect, existing
from dsi._values import Array, array, named


class Curve(NamedTuple):
    """One measured quantity of one experiment, beside the fitted model.

    Attributes:
        experiment: Its label or its conditions; empty if the data has neither.
        name: The state or the observed quantity.
        times: The times of the measurements, ascending.
        measured: The measurements.
        fitted: The model at those times.
        residuals: Each measurement less the model, over its standard deviation if it has one.
        line: Times and values of the model, close enough for `plot(*curve.line)`.
    """

    experiment: str
    name: str
    times: Array
    measured: Array
    fitted: Array
    residuals: Array
    line: tuple[Array, Array]


class Estimates(Versioned):
    """The best values that a fit found. It prints as the report of `dsi fit`.

    Attributes:
        estimates: The value of each unknown.
        standard_errors: That of each. It is NaN if the data do not determine the unknown, it rests on a
            bound, no degree of freedom is left, or the fit has not converged.
        correlations: `correlations[a][b]` is that of two unknowns, or NaN.
        active_bounds: For each unknown that rests on a bound, that bound.
        sum_of_squares: That of the weighted residuals.
        degrees_of_freedom: The measurements, less the combinations of unknowns that they determine.
        converged: Whether the values are a minimum. If not, they are the best that was found.
        iterations: The trials of the search that found them.
        curves: The data and the model, by experiment and then by quantity.
        warnings: The warnings of this fit.
    """

    def __init__(self, fitted: _native.Fitted) -> None:
        unknowns = fitted["unknowns"]
        self.estimates = {name: value for name, value, *_ in unknowns}
        self.standard_errors = {name: _or_nan(error) for name, _, error, *_ in unknowns}
        self.active_bounds = {name: bound for name, *_, bound, _ in unknowns if bound is not None}
        self.correlations = {
            name: dict(zip(self.estimates, map(_or_nan, row), strict=True)) for name, *_, row in unknowns
        }
        self.sum_of_squares, self.degrees_of_freedom = fitted["sum_of_squares"], fitted["degrees_of_freedom"]
        self.converged, self.iterations = fitted["converged"], fitted["iterations"]
        self.curves = [
            Curve(experiment, name, times, measured, model, residuals, (t, y))
            for experiment, name, (times, measured, model, residuals, t, y) in fitted["curves"]
        ]
        self.warnings = [SolverWarning(*args) for args in fitted["warnings"]]
        self._report = fitted["report"]

    def __repr__(self) -> str:
        return self._report.rstrip()


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def fit_request(data: Any, dialect: Dialect, bounds: Any, counts: Mapping[str, int | None]) -> dict[str, Any]:
    """The options of a fit under the names that `fit.rs` lists."""
    request: dict[str, Any] = {"starts": 1}
    if isinstance(data, str | os.PathLike):
        request |= {"file": existing(data), "dialect": dialect[:2]}
    else:
        request["columns"] = data_columns(data)
    if bounds is not None:
        request["bounds"] = {name: _range(name, ends) for name, ends in named("bounds", bounds).items()}
    for name, count in counts.items():
        if count is not None:
            request[name] = operator.index(count)
            if not 0 <= request[name] < 2**63:
                raise InputError(f"`{name}` cannot be {count}")
    return request


def _range(name: str, ends: Any) -> tuple[float, float]:
    if np.shape(ends) != (2,):
        raise InputError(f"the bounds of `{name}` are (low, high), with None for an open end")
    low, high = (
        infinite if end is None else end for end, infinite in zip(ends, (-np.inf, np.inf), strict=True)
    )
    low, high = array(f"the bounds of `{name}`", [low, high]).tolist()
    return low, high
