"""Exceptions and warnings."""

import warnings
from collections.abc import Iterable
from typing import Any

WarningArgs = tuple[str, str]
"""The text and the kind of a warning."""


class Error(Exception):
    """The base of dsi's exceptions."""


class InputError(Error, ValueError):
    """The model, a value or an option has a mistake. The text has a caret under its place."""


class SolverError(Error, RuntimeError):
    """The solution cannot be continued.

    Attributes:
        cause: Why, without the time.
        time: The time that the run had reached, or None if it concerns no one run.
        path: After `solve`, the `Trajectory` up to that time.
    """

    def __init__(self, text: str, cause: str = "", time: float | None = None, path: Any = None) -> None:
        super().__init__(text)
        self.cause, self.time, self.path = cause or text, time, path


class SolverWarning(UserWarning):
    """A reason to doubt numbers that were returned.

    Attributes:
        kind: The name of the reason, such as "Regrowth" or "StartCorrected".
    """

    def __init__(self, text: str, kind: str = "") -> None:
        super().__init__(text)
        self.kind = kind


def warn(pending: Iterable[WarningArgs]) -> None:
    """Warns at the line that called the caller. A plain row of units is only listed in the result."""
    for text, kind in pending:
        if kind != "UnitsRow":
            warnings.warn(SolverWarning(text, kind), stacklevel=3)
