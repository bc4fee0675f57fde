"""The columns of a DataFrame or a dict, as the engine's reader of tables takes them."""

import datetime
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from dsi._values import Array, titles, vector

Cells = Array | list[str]
"""Numbers, or else text: labels, time stamps, and numbers beside cells such as `<0.5`."""


def is_stamped(column: Any) -> bool:
    """Whether it holds dates."""
    if (kind := getattr(getattr(column, "dtype", None), "kind", "O")) != "O":
        return kind == "M"
    first = next(iter(column), None) if isinstance(column, Collection) else None
    return isinstance(first, datetime.date | np.datetime64)


def is_row_numbers(title: Any, column: Any) -> bool:
    """Whether it is what `reset_index` or `read_csv` makes of an index that has no name."""
    is_whole = getattr(getattr(column, "dtype", None), "kind", "") in ("i", "u")
    return is_whole and re.fullmatch(r"index|level_\d+|Unnamed: 0", str(title)) is not None


def index_levels(table: Any) -> list[tuple[Any, Any]]:
    """The levels of a DataFrame's index that are not among its columns too. A name may be None."""
    index = getattr(table, "index", None)
    if getattr(table, "ndim", None) != 2 or not hasattr(index, "get_level_values"):
        return []
    levels = enumerate(table.index.names)
    return [(name, table.index.get_level_values(k)) for k, name in levels if name not in table.columns]


def columns_of(table: Any, keys: list[Any]) -> list[tuple[str, Cells]]:
    """The named levels of its index, then its columns. One without a name counts if it is the time."""
    if getattr(table, "ndim", None) == 2 and hasattr(table, "iloc"):
        columns = [(key, table.iloc[:, k]) for k, key in enumerate(keys)]
    else:
        columns = [(key, table[key]) for key in keys]
    if len(columns) > 2:
        columns = [column for column in columns if not is_row_numbers(*column)]
    has_time = any(re.match(r"(t|(?i:time))\b", str(key)) for key, _ in columns)
    levels = [
        ("time" if name is None else name, level)
        for name, level in index_levels(table)
        if name is not None
        or (not has_time and is_stamped(level))
        or (len(keys) == 1 and level.dtype.kind == "f")
    ]
    return [(_title(key), cells(_title(key), column)) for key, column in levels + columns]


def data_columns(data: Any) -> list[tuple[str, Cells]]:
    """The columns of a fit's data."""
    if hasattr(data, "to_frame") and getattr(data, "ndim", None) == 1:
        data = data.to_frame()
    keys = titles(data)
    if keys is None:
        raise TypeError("`data` takes a DataFrame, a dict of columns, or the path of a file")
    return columns_of(data, keys)


def _title(key: Any) -> str:
    """A header of two rows has the unit in the second."""
    return f"{key[0]} ({', '.join(map(str, key[1:]))})" if isinstance(key, tuple) and key[1:] else str(key)


def cells(title: str, column: Any) -> Cells:
    """One column."""
    try:
        return vector(f"the column `{title}`", column)
    except TypeError:
        if np.ndim(column) != 1:
            raise
        return [_text(cell) for cell in column]


def _text(cell: Any) -> str:
    if isinstance(cell, np.datetime64):
        return "" if np.isnat(cell) else str(cell.astype("datetime64[ns]"))
    return "" if cell is None or str(cell) in ("nan", "<NA>", "NaT") else str(cell)
