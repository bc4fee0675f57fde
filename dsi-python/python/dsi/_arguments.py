"""From the arguments of a call to a request, which holds only plain values and can be pickled."""

import difflib
import math
import operator
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from dsi._arrays import value_or_list
from dsi._errors import InputError
from dsi._values import Array, Value, named, titles, value, value_or_array, values

Request = dict[str, Any]
"""The options of a run under the names of the engine's `Run`; `request.rs` lists them."""


class Stepping(TypedDict, total=False):
    """The options that `solve`, `sweep` and `fit` share."""

    step: Value | None
    rtol: Value | None
    atol: Value | ArrayLike | None
    first_step: Value | None
    max_step: Value | None
    max_steps: Value | None
    epoch: Any
    time_unit: str | None
    time_zone: Any
    from_steady: bool


CALENDAR = ("epoch", "time_unit", "time_zone")
"""The options for time stamps, which a model may hold too."""

_FROM_SCIPY = {"t_eval": "at", "t_span": "span", "y0": "init", "args": "params"}


def check_keywords(given: Iterable[str], known: Collection[str]) -> None:
    """Refuses a keyword as Python would, and names the one that was probably meant."""
    for keyword in given:
        if keyword not in known:
            near = difflib.get_close_matches(keyword, [*known, "params", "init", "tables"], 1)
            meant = _FROM_SCIPY.get(keyword, near[0] if near else None)
            advice = f"; did you mean {meant!r}?" if meant else ""
            raise TypeError(f"unexpected keyword argument {keyword!r}{advice}")


def stepping(options: Mapping[str, Any]) -> Request:
    """A request with the options of `Stepping`."""
    check_keywords(options, Stepping.__optional_keys__)
    request: Request = {}
    for name, given in options.items():
        # Infinity is SciPy's way to set no limit.
        if given is None or (name == "max_step" and isinstance(given, float) and given == math.inf):
            continue
        if name in CALENDAR:
            request[name] = str(given)
        elif name == "from_steady":
            request[name] = bool(given)
        else:
            request[name] = values(name, given) if name == "atol" else value(name, given)
    return request


def span_ends(span: Any) -> dict[str, Any]:
    """`from` and `to`, as far as they are given."""
    if span is None:
        return {}
    if isinstance(span, str) or not hasattr(span, "__len__") or getattr(span, "ndim", 1) == 0:
        return {"to": span}
    if len(span) != 2:
        raise InputError("`span` is (start, end) or only the end; give the times to report as `at`")
    start, end = span
    return {"from": start, "to": end}


def start_values(init: Any, states: Sequence[str]) -> dict[str, Any]:
    """The start values by name. As SciPy's `y0`, they may be given in the order of the states."""
    keys = titles(init)
    if keys is not None and not (hasattr(init, "iloc") and keys == list(range(len(keys)))):
        return named("init", init)
    if isinstance(init, str | set) or not hasattr(init, "__len__") or getattr(init, "ndim", 1) == 0:
        raise TypeError("`init` takes values by name, or a sequence in the order of the states")
    if len(init) != len(states) or (keys is not None and init.ndim > 1):
        raise InputError(f"`init` needs a name or a value for each of the states {', '.join(states)}")
    return dict(zip(states, init, strict=True))


def single_values(given: Mapping[str, Any]) -> dict[str, float | str]:
    """A number, a formula or the list of an array for each name."""
    return {name: value_or_list(name, item) for name, item in given.items()}


def one_case(span: Any, params: Any) -> Request:
    """A request with a span and parameters for one case."""
    request: Request = {end: value("span", time) for end, time in span_ends(span).items()}
    if params is not None:
        request["params"] = single_values(named("params", params))
    return request


def output_times(at: Any) -> list[float]:
    """The times at which a sweep keeps each case."""
    times = values("at", at)
    if any(isinstance(time, str) for time in times):
        raise InputError("the times in `at` of a sweep must be numbers")
    return list(map(float, times))


def names(what: str, given: str | Iterable[str]) -> list[str]:
    """Names in a list, or separated by commas as on the command line."""
    found = re.split(r",(?![^[]*\])", given) if isinstance(given, str) else list(given)
    if not found or not all(isinstance(name, str) for name in found):
        raise TypeError(f"`{what}` takes one name or more, as strings")
    return found


def node_counts(grid: Any) -> list[int]:
    """The nodes in each coordinate."""
    try:
        if isinstance(grid, str):
            counts = [int(count) for count in grid.split("x")]
        else:
            counts = [operator.index(count) for count in (grid if np.ndim(grid) else [grid])]
    except (TypeError, ValueError):
        counts = []
    if not counts or not all(0 <= count < 2**31 for count in counts):
        raise InputError("`grid` takes a whole number of nodes for each coordinate: 201, or (65, 65)")
    return counts


def field_values(init: Mapping[str, Any], counts: list[int]) -> Request:
    """The start of a grid: formulas, and arrays with the first coordinate changing fastest."""
    formulas: dict[str, float | str] = {}
    fields: dict[str, Array] = {}
    for name, given in init.items():
        start = value_or_array(name, given)
        if not isinstance(start, np.ndarray):
            formulas[name] = start
        elif start.shape != tuple(counts):
            raise InputError(f"`{name}` has the shape {start.shape}, but the grid has {tuple(counts)}")
        elif not np.isfinite(start).all():
            raise InputError(f"`{name}` must be a finite number at every node")
        else:
            fields[name] = start.ravel(order="F")
    return {"init": formulas, "fields": fields}
