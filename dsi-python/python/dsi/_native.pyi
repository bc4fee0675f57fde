from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

_Array = NDArray[np.float64]
_Texts = list[tuple[str, str]]
_Columns = list[tuple[str, _Array | list[str]]]
_Stability = tuple[bool | None, list[tuple[float, float]] | None]

__all__ = ["Dense", "Model", "Table", "__version__", "normalise_name", "read_table"]
__version__: str

@type_check_only
class Solved(TypedDict):
    columns: dict[str, _Array]
    errors: dict[str, float]
    nodes: list[_Array]
    events: list[tuple[int, float]]
    stats: tuple[tuple[int, int, int, int, int], list[tuple[str, int]]]
    warnings: _Texts
    failure: tuple[str, str, float | None] | None
    dense: Dense
    stability: _Stability

@type_check_only
class Linearized(TypedDict):
    # The states, the inputs and the outputs.
    names: tuple[list[str], list[str], list[str]]
    matrices: dict[str, list[list[float]] | None]
    point: list[float]
    eigenvalues: list[tuple[float, float]]
    warnings: _Texts

@type_check_only
class Swept(TypedDict):
    columns: dict[str, _Array]
    failures: list[tuple[int, str]]
    warnings: list[tuple[int, tuple[str, str]]]
    common: _Texts
    idle: list[str]

@type_check_only
class Fitted(TypedDict):
    # The name, the value, the standard error, the active bound and the correlations.
    unknowns: list[tuple[str, float, float | None, float | None, list[float | None]]]
    curves: list[tuple[str, str, list[_Array]]]
    sum_of_squares: float
    degrees_of_freedom: int
    converged: bool
    iterations: int
    warnings: _Texts
    report: str

@final
class Dense:
    def at(self, times: _Array) -> _Array: ...

@final
class Table:
    def __new__(cls, name: str, given: _Columns) -> Self: ...
    def __getnewargs__(self) -> tuple[str, _Columns]: ...

@final
class Model:
    def __new__(cls, keys: _Texts, params: _Texts, init: _Texts) -> Self: ...
    @property
    def table_files(self) -> list[tuple[str, PathLike[str]]]: ...
    def contents(self) -> tuple[_Texts, _Texts, _Texts]: ...
    def events(self) -> list[str]: ...
    def names(self) -> tuple[list[str], list[str], list[str], list[str]]: ...
    def solve(self, request: Mapping[str, object]) -> Solved: ...
    def case_names(self, request: Mapping[str, object], titles: list[str]) -> list[str | None]: ...
    def sweep(
        self,
        request: Mapping[str, object],
        names: list[str],
        columns: Sequence[_Array],
        times: list[float] | None,
    ) -> Swept: ...
    def fit(self, request: Mapping[str, object], options: Mapping[str, object]) -> Fitted: ...
    def linearize(self, request: Mapping[str, object], inputs: list[str]) -> Linearized: ...
    def derive(self) -> tuple[str, str]: ...
    def emit(
        self, request: dict[str, object], options: dict[str, object]
    ) -> tuple[bytes, str | None, str | None]: ...

def normalise_name(name: str) -> str: ...
def read_table(
    source: str | PathLike[str] | _Columns, name: str, decimal: str | None, encoding: str | None
) -> tuple[tuple[_Array, _Array] | Table, _Texts]: ...
