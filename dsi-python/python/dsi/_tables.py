"""The rows of a model's tables, from arrays or files."""

import os
from typing import Any, NamedTuple

import numpy as np

from dsi._errors import InputError, WarningArgs
from dsi._native import read_table
from dsi._values import Array, array, named, titles, vector

Rows = tuple[Array, Array]


class Dialect(NamedTuple):
    """How to read files that leave it open."""

    decimal: str | None
    encoding: str | None


def read_tables(given: Any, dialect: Dialect, pending: list[WarningArgs]) -> dict[str, Rows]:
    """Each table's arguments and values. Adds to `pending` what reading files gives cause for."""
    tables = {}
    for name, table in named("tables", given).items():
        if isinstance(table, str | os.PathLike):
            os.stat(table)
            arguments, values, warnings = read_table(table, name, *dialect)
            pending.extend(warnings)
        else:
            arguments, values = (vector(f"the table `{name}`", part) for part in _columns(name, table))
        tables[name] = arguments, values
    return tables


def _columns(name: str, table: Any) -> tuple[Any, Any]:
    if isinstance(table, tuple) and len(table) == 2:
        return table[0], table[1]
    if hasattr(table, "index") and getattr(table, "ndim", None) == 1:
        return table.index, table
    keys = titles(table)
    if keys is not None:
        if len(keys) < 2 or (len(keys) > 2 and name not in keys[1:]):
            raise InputError(
                f"the table `{name}` needs its argument as the first column, and then either one "
                f"more column or one with its name; it has {keys}"
            )
        if keys[0] == name:
            raise InputError(f"the first column of the table `{name}` must be its argument")
        return table[keys[0]], table[name if name in keys else keys[1]]
    cells = array(f"the table `{name}`", table)
    # Two rows of two could be either way round.
    if cells.ndim != 2 or cells.shape.count(2) != 1:
        raise InputError(f"give the table `{name}` as a tuple of two sequences: (arguments, values)")
    arguments, values = cells if len(cells) == 2 else np.transpose(cells)
    return arguments, values
