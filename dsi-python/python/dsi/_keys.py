"""The keys of a model, as keywords."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from dsi._arguments import CALENDAR, check_keywords
from dsi._arrays import value_or_list
from dsi._values import named

Formulas = str | Iterable[str]
"""A list of strings, or one string with an item on each line."""


class Keys(TypedDict, total=False):
    """All that a model file can hold besides the residuals, and how to read the files of tables."""

    states: Formulas | None
    lumped: Formulas | None
    define: Formulas | None
    observe: Formulas | None
    event: Formulas | None
    history: Formulas | None
    sensitivities: Formulas | None
    domain: Formulas | None
    ansatz: Formulas | None
    boundary: Formulas | None
    method: str | None
    constraint: str | None
    advection: str | None
    float: str | None
    params: Any
    init: Any
    tables: Any
    decimal: str | None
    encoding: str | None
    epoch: Any
    time_unit: str | None
    time_zone: Any


_NOT_FORMULAS = ("params", "init", "tables", "decimal", "encoding", *CALENDAR)


def formulas(key: str, given: Formulas | None) -> list[str]:
    """The values of one key."""
    if given is None:
        return []
    if isinstance(given, str):
        return [line for line in given.splitlines() if line.strip()]
    if isinstance(given, os.PathLike):
        raise TypeError("`Model.from_file` reads a model file, and `Model.from_sbml` an SBML file")
    if callable(given):
        raise TypeError(f"""`{key}` takes formulas as text, such as "y' = -k*y", not a function""")
    is_ordered = isinstance(given, Iterable) and not isinstance(given, Mapping | set)
    items: list[Any] = list(given) if is_ordered else [given]
    for item in items:
        if not isinstance(item, str):
            raise TypeError(f"`{key}` takes a string or a list of strings, not {type(item).__name__}")
    return items


def entries(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each key with each of its values."""
    check_keywords(keys, Keys.__optional_keys__)
    given = [(key, texts) for key, texts in keys.items() if key not in _NOT_FORMULAS]
    return [(key, text) for key, texts in given for text in formulas(key, texts)]


def defaults(what: str, keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The `params` or the `init`, in digits that read back exactly."""
    given = {} if keys.get(what) is None else named(what, keys[what])
    return [(name, str(value_or_list(name, item))) for name, item in given.items()]
