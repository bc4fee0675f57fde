"""What the results of `solve` and `sweep` have in common."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dsi._arrays import joined
from dsi._native import normalise_name
from dsi._pickles import Versioned
from dsi._values import Array


class Columns(Versioned, Mapping[str, Array]):
    """Arrays by name, of which the first is the time. An array's bare name has its indices as last axes."""

    def __init__(self, columns: dict[str, Array]) -> None:
        self._columns = columns

    @property
    def t(self) -> Array:
        """The time of each row."""
        return self._columns["t"]

    @property
    def names(self) -> list[str]:
        """The names of the columns after `t`: by default the states, then the observed quantities."""
        return list(self._columns)[1:]

    def __getitem__(self, name: str) -> Array:
        column = self._columns.get(normalise_name(name)) if isinstance(name, str) else None
        if column is None and isinstance(name, str):
            column = joined(normalise_name(name), self._columns)
        if column is None:
            raise KeyError(f"there is no column {name!r}, only {', '.join(self._columns)}")
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Columns):
            return NotImplemented
        same = (np.array_equal(self[name], other[name], equal_nan=True) for name in self)
        return list(self) == list(other) and all(same)

    def to_pandas(self) -> Any:
        """The columns as a DataFrame. This needs pandas."""
        import pandas

        return pandas.DataFrame(self._flat())

    def _flat(self) -> Mapping[str, Any]:
        return self._columns
