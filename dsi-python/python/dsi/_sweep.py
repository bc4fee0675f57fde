"""Many runs of one model: their cases, their chunks on an executor, and their ends."""

from __future__ import annotations

import functools
import math
import operator
import pickle
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsi import _native
from dsi._arguments import Request
from dsi._columns import Columns
from dsi._errors import InputError, SolverWarning, WarningArgs
from dsi._frames import index_levels, is_row_numbers
from dsi._values import Array, array, named, value_or_array

# An executor does not say how many workers it has. This many chunks keep some dozens busy, and the
# largest takes about a second for a small stiff model, which is the most that a lost worker costs.
_CHUNKS = 64
_LARGEST_CHUNK = 1 << 15


class Ends(Columns):
    """The last row of each case of a sweep. Every array has the shape of the cases.

    `ends["x"]` is the last value of a state or an observed quantity, and NaN in a case that failed.
    `ends.t` is the end of the span, or the time of a `stop` event or of a failure.

    With `at`, these arrays have one more axis, the last, for its times. A value is NaN at a time that its
    case does not reach.

    Attributes:
        status: "ok", or the cause of the failure.
        warnings: The warnings of each case that has any, by its index in the flattened arrays.
    """

    # The index of the DataFrame of cases, if that has their shape.
    _index: Any = None

    def __init__(
        self,
        chunks: list[_native.Swept],
        shape: tuple[int, ...],
        keep: Callable[[WarningArgs], bool],
        cases: Cases,
    ) -> None:
        joined = {
            name: np.concatenate([own["columns"][name] for own in chunks]) for name in chunks[0]["columns"]
        }
        full = shape
        if cases.times is not None:
            full, joined["t"] = (*shape, len(cases.times)), np.tile(cases.times, math.prod(shape))
        super().__init__({name: column.reshape(full) for name, column in joined.items()})
        if cases.index is not None and shape == (len(cases.index),):
            self._index = cases.index
        self.status: NDArray[np.object_] = np.full(shape, "ok", dtype=object)
        self.warnings: dict[int, list[SolverWarning]] = {}
        first = 0
        for chunk in chunks:
            for case, cause in chunk["failures"]:
                self.status.flat[first + case] = cause
            for case, args in chunk["warnings"]:
                if keep(args):
                    self.warnings.setdefault(first + case, []).append(SolverWarning(*args))
            first += len(chunk["columns"]["t"])

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each case was solved."""
        return np.asarray(self.status == "ok")

    def _flat(self) -> Mapping[str, Any]:
        status = "status_" if "status" in self else "status"
        statuses = self.status.ravel().repeat(self._rows())
        return {name: column.ravel() for name, column in [*self.items(), (status, statuses)]}

    def _rows(self) -> int:
        """The rows of each case."""
        return self.t.shape[-1] if self.t.ndim > self.status.ndim else 1

    def to_pandas(self) -> Any:
        """A row for each case, or for each of its times, with the index of `cases`. This needs pandas."""
        frame = super().to_pandas()
        if self._index is None:
            return frame
        return frame.set_axis(self._index if self._rows() == 1 else self._index.repeat(self._rows()))

    def __repr__(self) -> str:
        return f"<Ends of {', '.join(self.names)}: {self.ok.sum()} of {self.status.size} cases ok>"


class Cases:
    """The values that differ between cases, as the columns of a table."""

    def __init__(self) -> None:
        self.columns: dict[str, Array] = {}
        self.times: list[float] | None = None
        self.index: Any = None

    def _add(self, name: str, column: Array) -> None:
        if name in self.columns:
            raise InputError(f"`{name}` is given twice")
        self.columns[name] = column

    def split(self, given: Mapping[str, Any]) -> dict[str, float | str]:
        """Takes the arrays, and returns the values that all cases share."""
        shared = {}
        for name, item in given.items():
            found = value_or_array(name, item)
            if isinstance(found, np.ndarray):
                self._add(name, found)
            else:
                shared[name] = found
        return shared

    def split_span(self, ends: Mapping[str, Any]) -> Request:
        """An end that differs becomes a formula: the name of a column that no model is likely to have."""
        shared = self.split({f"span__{end}": time for end, time in ends.items()})
        return {end: shared.get(f"span__{end}", f"span__{end}") for end in ends}

    def add_table(
        self, table: Any, names_of: Callable[[list[str]], list[str | None]], shared: Collection[str]
    ) -> None:
        """Takes the columns of a table and its named index, but for labels and the numbers of rows."""
        columns = list(named("cases", table).items())
        levels = [(title, level) for title, level in index_levels(table) if isinstance(title, str)]
        self.index = table.index if getattr(table, "ndim", None) == 2 and hasattr(table, "iloc") else None
        names = names_of([title for title, _ in columns + levels])
        for k, ((title, column), name) in enumerate(zip(columns + levels, names, strict=True)):
            if name is None and (k >= len(columns) or is_row_numbers(title, column)):
                continue
            if (name or title) in shared:
                raise InputError(f"`{name or title}` is a column of `cases`, and has a value of its own too")
            try:
                self._add(name or title, array(f"`{title}`", column))
            except TypeError:
                if name is not None or not all(isinstance(cell, str) for cell in column):
                    raise

    def broadcast(self) -> tuple[tuple[int, ...], list[Array]]:
        """The shape of the cases, and the columns flattened."""
        try:
            shape = np.broadcast_shapes(*(column.shape for column in self.columns.values()))
        except ValueError:
            shapes = ", ".join(f"`{name}` has {column.shape}" for name, column in self.columns.items())
            raise InputError(f"the shapes of the cases do not match: {shapes}") from None
        if not shape:
            raise InputError("a sweep needs an array of values in `params`, `init`, `span` or `cases`")
        return shape, [np.broadcast_to(column, shape).ravel() for column in self.columns.values()]


def sweep(
    model: _native.Model, request: Request, cases: Cases, executor: Executor | None, chunksize: int | None
) -> tuple[tuple[int, ...], list[_native.Swept]]:
    """The shape of the cases, and their ends chunk by chunk."""
    names, (shape, columns) = list(cases.columns), cases.broadcast()
    if cases.times is not None and not any(isinstance(request.get(end), str) for end in ("from", "to")):
        low, high = sorted((request.get("from", 0.0), request["to"]))
        for time in (time for time in cases.times if not low <= time <= high):
            raise InputError(f"the time {time} in `at` is outside the span from {low} to {high}")
    if chunksize is not None and operator.index(chunksize) < 1:
        raise InputError("`chunksize` must be at least 1")
    if executor is None:
        chunks = [model.sweep(request, names, columns, cases.times)]
    else:
        # A sweep of no cases finds the mistakes here, before anything is sent.
        chunks = [model.sweep(request, names, [column[:0] for column in columns], cases.times)]
        chunks += _run_on(executor, pickle.dumps((model, request, names, cases.times)), columns, chunksize)
    return shape, chunks


def _run_on(executor: Executor, job: bytes, columns: list[Array], size: int | None) -> list[_native.Swept]:
    count, futures = len(columns[0]), []
    size = size or min(max(math.ceil(count / _CHUNKS), 1), _LARGEST_CHUNK)
    try:
        for first in range(0, count, size):
            futures.append(executor.submit(run_chunk, job, [c[first : first + size] for c in columns]))
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


@functools.lru_cache(maxsize=2)
def _load(job: bytes) -> tuple[_native.Model, Request, list[str], list[float] | None]:
    """A worker compiles the model once for all its chunks."""
    model, request, names, times = pickle.loads(job)
    return model, request, names, times


def run_chunk(job: bytes, columns: list[Array]) -> _native.Swept:
    """What a worker runs."""
    model, request, names, times = _load(job)
    return model.sweep(request, names, columns, times)


def summaries(chunk: _native.Swept, ends: Ends) -> list[WarningArgs]:
    """What to warn of. Any chunk has what holds for all cases."""
    idle = [(f"the values of `{name}` have no effect", "IdleColumn") for name in chunk["idle"]]
    found, total = chunk["common"] + idle, ends.status.size
    if (failed := np.flatnonzero(~ends.ok)).size:
        cause = f"the first is case {failed[0]}: {ends.status.flat[failed[0]]}"
        found.append((f"{failed.size} of {total} cases failed, and are NaN; {cause}", "CasesFailed"))
    if ends.warnings:
        case, (warning, *_) = next(iter(ends.warnings.items()))
        text = f"{len(ends.warnings)} of {total} cases are in doubt; the first is case {case}: {warning}"
        found.append((text, warning.kind))
    return found
