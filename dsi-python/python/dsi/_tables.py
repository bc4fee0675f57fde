"""The rows of a model's tables, from arrays or files."""

import os
from typing import Any, NamedTuple

import numpy as np

from dsi._errors import InputError, WarningArgs
from dsi._frames import Cells, cells, columns_of, is_stamped
from dsi._native import Table, read_table
from dsi._values import Array, array, named, titles, vector

Rows = tuple[Array, Array] | Table
"""Arguments and values, or a table whose time stamps or experiments are left to each run."""


class Dialect(NamedTuple):
    """How to read files that leave it open, and time stamps."""

    decimal: str | None
    encoding: str | None
    epoch: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None


def existing(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """Raises `FileNotFoundError` unless the path names a file, perhaps with its columns in brackets."""
    text = os.fsdecode(path)
    stems = [text[:k].rstrip() for k, mark in enumerate(text) if mark == "[" and text.endswith("]")]
    if not any(map(os.path.exists, stems)):
        os.stat(path)
    return path


def read_tables(given: Any, dialect: Dialect, pending: list[WarningArgs]) -> dict[str, Rows]:
    """The rows of each table. Adds to `pending` what reading them gives cause for."""
    tables: dict[str, Rows] = {}
    for name, table in named("tables", given).items():
        source = existing(table) if isinstance(table, str | os.PathLike) else _columns(name, table)
        if isinstance(source, tuple):
            tables[name] = source
        else:
            tables[name], warnings = read_table(source, name, dialect.decimal, dialect.encoding)
            pending.extend(warnings)
    return tables


def _columns(name: str, table: Any) -> tuple[Array, Array] | list[tuple[str, Cells]]:
    """The arguments and the values, or else columns for the reader."""
    what = f"the table `{name}`"
    if hasattr(table, "index") and getattr(table, "ndim", None) == 1:
        table = table.to_frame(name) if table.index.nlevels > 1 else (table.index, table)
    if isinstance(table, tuple) and len(table) == 2:
        if is_stamped(table[0]):
            return [("time stamp", cells(name, table[0])), (name, vector(what, table[1]))]
        return vector(what, table[0]), vector(what, table[1])
    if (keys := titles(table)) is not None:
        columns = columns_of(table, keys)
        # Two plain columns need no reader, which would take longer than many a run.
        match columns:
            case [(_, np.ndarray() as arguments), (title, np.ndarray() as values)] if title == name:
                if (
                    len(arguments) == len(values)
                    and np.isfinite(values).all()
                    and (np.diff(arguments) > 0).all()
                ):
                    return arguments, values
        return columns
    numbers = array(what, table)
    # Two rows of two could be either way round.
    if numbers.ndim != 2 or numbers.shape.count(2) != 1:
        raise InputError(f"give {what} as a tuple of two sequences: (arguments, values)")
    arguments, values = numbers if len(numbers) == 2 else np.transpose(numbers)
    return arguments.copy(), values.copy()
