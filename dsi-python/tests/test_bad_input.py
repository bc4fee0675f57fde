"""A mistake gets an exception that names it, and nothing crashes the interpreter."""

import contextlib
import datetime
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest

import dsi

GOOD = {"span": (0, 1), "init": {"v": 1}, "params": {"k": 1}}
ODD = [
    *(None, True, -1, 0, 2**64, 10**400, 1e308, -1e308, 5e-324, math.nan, math.inf, 1j, object(), print, ...),
    *("", " ", "\0", "\ud800", "(" * 5000, "v", "t", b"1", [], [[]], [[1], [1, 2]], [None], ["a"], {1}, {}),
    *({1: 1}, {"": 1}, {"v": []}, {"k": None}, {"k": [[1, 2], [3]]}, {"u": ([], [])}, {"u": ([1], [1, 2])}),
    *((0, math.inf), (1, 1), (0, "k/0"), np.zeros((0, 3)), np.zeros((2, 2)), np.array(["1"]), np.ma.masked),
    *(np.datetime64("2020"), datetime.timedelta(1), pd.DataFrame(), pd.Series([pd.NA]), pd.NA),
]


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"params": None}, dsi.InputError, r'`k` has no value[\s\S]*`params=\{"k": ...\}`'),
        ({"params": {"k": 1, "kk": 2}}, dsi.InputError, "no parameter `kk`"),
        ({"params": {"k": math.nan}}, dsi.InputError, "`k` must be a finite number"),
        ({"params": {"k": [1, 2]}}, dsi.InputError, "`sweep` solves for many"),
        ({"params": {"k": np.complex128(1)}}, TypeError, "not complex numbers"),
        ({"params": (1,)}, TypeError, "by name"),
        ({"init": [1, 2]}, dsi.InputError, "each of the states v"),
        ({"init": {"v": 1, " v": 2}}, dsi.InputError, "gives `v` twice"),
        ({"span": np.linspace(0, 1, 5)}, dsi.InputError, "as `at`"),
        ({"span": None}, dsi.InputError, "give it one with `span`"),
        ({"at": []}, dsi.InputError, "one or more"),
        ({"at": [2]}, dsi.InputError, "outside the span"),
        ({"at": pd.to_datetime(["2020-01-01"])}, TypeError, "not dates"),
        ({"at": np.ma.array([0, 1], mask=[0, 1])}, dsi.InputError, "finite"),
        ({"every": 1e-9}, dsi.InputError, "do not fit into memory"),
        ({"t_eval": [1]}, TypeError, "did you mean 'at'"),
        ({"method": "LSODA"}, dsi.InputError, "unknown method `LSODA`"),
        ({"tables": {"u": [(0, 1), (2, 3)]}}, dsi.InputError, r"\(arguments, values\)"),
        ({"tables": {"u": "no such file.csv"}}, FileNotFoundError, "no such file"),
    ],
)
def test_a_mistake_is_named(drag: dsi.Model, change: dict[str, Any], error: type, text: str) -> None:
    with pytest.raises(error, match=text):
        drag.solve(**GOOD | change)


def test_a_function_is_no_model() -> None:
    with pytest.raises(TypeError, match="as text"):
        dsi.Model(lambda t, y: -y)


def try_each(call: Callable[..., object], good: dict[str, Any], keywords: str) -> None:
    """A panic would be a BaseException or a RuntimeError, which fail the test."""
    call(**good)
    for keyword in keywords.split():
        for odd in ODD:
            expected = contextlib.suppress(dsi.Error, TypeError, ValueError, OSError, OverflowError)
            with expected, warnings.catch_warnings():
                warnings.simplefilter("ignore", dsi.SolverWarning)
                call(**good | {keyword: odd})


def test_odd_arguments_raise_ordinary_exceptions(drag: dsi.Model) -> None:
    shared = "span init params columns tables method step rtol atol first_step max_step max_steps"
    good = GOOD | {"max_steps": 1000}
    try_each(drag.solve, good, f"{shared} at every grid verify sensitivities")
    fit = good | {"data": {"t": [1, 2], "v": [0.5, 0.3]}, "estimate": "k"}
    own = "data estimate time experiment bounds starts seed max_iterations"
    try_each(drag.fit, fit, f"{shared} {own}")
    try_each(drag.sweep, good | {"params": {"k": [1, 2]}}, f"{shared} cases chunksize")
    try_each(drag.emit, {"lang": "c"}, "lang name method float params init tables max_iterations step inputs")
    try_each(drag.solve(**GOOD), {"t": 0.5}, "t")
    try_each(dsi.Model, {"residual": "v' = -v"}, "residual states event method params init tables")
    rod = dsi.Model("v_t = k*v_xx", domain="x = 0..1", boundary="periodic")
    try_each(rod.solve, good | {"grid": 9}, "span init grid at")
