"""A model, and all that can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from numpy.typing import ArrayLike

from dsi import _arguments, _model_file, _native
from dsi._arguments import CALENDAR, Request, Stepping
from dsi._arrays import by_element
from dsi._derivation import Derivation
from dsi._emit import Emitting, emit
from dsi._errors import InputError, SolverError, WarningArgs, warn
from dsi._fit import Estimates, fit_request
from dsi._keys import Formulas, Keys, defaults, entries, formulas
from dsi._pickles import State, Versioned
from dsi._steady import Linear, Steady
from dsi._sweep import Cases, Ends, summaries, sweep
from dsi._tables import Dialect, read_tables
from dsi._trajectory import Trajectory
from dsi._values import Value, named, value, values

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Model(Versioned):
    """Differential equations, parsed and differentiated once, to be solved any number of times.

    A model never changes. Threads may share it, and its pickle needs none of its files.

    >>> spring = Model("m*x'' = -k*x", params={"m": 1}, observe="energy = (m*x'^2 + k*x^2)/2")
    >>> spring.states, spring.parameters, spring.observed
    (['x', 'xdot'], ['m', 'k'], ['energy'])

    Args:
        residual: The equations: a list, or a string with one on each line.
        **keys: The other keys of a model file. `states`, `define`, `observe`, `event`, `domain`,
            `ansatz`, `boundary` and `sensitivities` take what `residual` does, and `method`,
            `constraint`, `advection` and `float` a string. `params`, `init` and `tables` hold for every
            run that gives no others. `decimal` and `encoding` say how to read files of tables and data,
            and `epoch`, `time_unit` and `time_zone` are the defaults of those options of `solve`.

    Raises:
        InputError: If the model has a mistake.
    """

    def __init__(self, residual: Formulas, **keys: Unpack[Keys]) -> None:
        warn(self._compile([("residual", text) for text in formulas("residual", residual)], keys))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **keys: Unpack[Keys]) -> Self:
        """The model in a TOML file. `keys` replace those of the file, and single values in its tables."""
        os.stat(path)
        model = cls.__new__(cls)
        warn(model._compile([("file", os.path.join(os.curdir, os.fsdecode(path)))], keys))
        return model

    @classmethod
    def from_sbml(cls, path: str | os.PathLike[str], **keys: Unpack[Keys]) -> Self:
        """The model in an SBML file. This needs `pip install python-libsbml`.

        Species, parameters and compartments keep their ids. `keys` are added to those of the file, so
        `observe` can name a reaction or an amount, and `event` can give doses.

        Raises:
            InputError: If the file is not valid, or uses a part of SBML that dsi does not support.
        """
        from dsi._sbml import read

        found, params, init = read(path)
        given: dict[str, Any] = {**keys}
        given["params"] = params | dict(defaults("params", keys))
        given["init"] = init | dict(defaults("init", keys))
        model = cls.__new__(cls)
        warn(model._compile(found, given))
        model._settled = frozenset(text for key, text in found if key == "event")
        return model

    def _compile(self, first: list[tuple[str, str]], keys: Mapping[str, Any]) -> list[WarningArgs]:
        self._native = _native.Model(first + entries(keys), defaults("params", keys), defaults("init", keys))
        self._states = self._native.names()[0]
        # The events of which SBML says what they do at the start.
        self._settled = frozenset[str]()
        self._by_method: dict[str, _native.Model] = {}
        calendar = _arguments.stepping({name: keys.get(name) for name in CALENDAR})
        self._dialect = Dialect(keys.get("decimal"), keys.get("encoding"), **calendar)
        tables: dict[str, Any] = {_native.normalise_name(n): file for n, file in self._native.table_files}
        tables |= {} if keys.get("tables") is None else named("tables", keys["tables"])
        pending: list[WarningArgs] = []
        self._tables = read_tables(tables, self._dialect, pending)
        return pending

    @property
    def states(self) -> list[str]:
        """The names of the states, in order; on a grid, of the fields and then of the lumped states."""
        return list(self._states)

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters, in the order of their first appearance."""
        return self._native.names()[1]

    @property
    def observed(self) -> list[str]:
        """The names of the observed quantities."""
        return self._native.names()[2]

    @property
    def coordinates(self) -> list[str]:
        """The names of the coordinates of its grid. A model without a grid has none."""
        return self._native.names()[3]

    @property
    def events(self) -> list[str]:
        """The text of each event. One with `for` stands once for each index that its trigger reads."""
        return self._native.events()

    @property
    def params(self) -> dict[str, float | str]:
        """The number or the formula of each parameter for which the model has one."""
        return {name: _number_or_formula(text) for name, text in self._native.contents()[1]}

    @property
    def init(self) -> dict[str, float | str]:
        """The number or the formula of each start value for which the model has one."""
        return {name: _number_or_formula(text) for name, text in self._native.contents()[2]}

    def solve(
        self,
        span: Sequence[Value] | ArrayLike | None = None,
        init: Any = None,
        params: Any = None,
        *,
        at: Sequence[Value] | ArrayLike | None = None,
        every: Value | None = None,
        columns: str | Iterable[str] | None = None,
        grid: int | Sequence[int] | str | None = None,
        tables: Any = None,
        method: str | None = None,
        sensitivities: str | Iterable[str] | None = None,
        verify: bool = False,
        **options: Unpack[Stepping],
    ) -> Trajectory:
        """Solves the model. Each number may also be a formula of the parameters, such as "2*pi/w".

        >>> path = Model("x'' = -w^2*x").solve((0, "pi/w"), {"x": 1, "xdot": 0}, {"w": 2}, rtol=1e-9)
        >>> round(float(path["x"][-1]), 6)
        -1.0

        Args:
            span: (start, end), which may run backward, or only the end of a run from 0. Without it, the
                run ends at the furthest time of `at`.
            init: The start values, by name or in the order of `states`. An algebraic state needs none.
                On a grid, a value is a formula of the coordinates, or an array of the grid's shape.
            params: The parameters by name.
            at: Keeps only these times, in the order in which the run passes them. By default there is
                a row for each step and for both sides of each jump, and on a grid one for the end.
            every: Keeps the start, each multiple of this interval, and the end.
            columns: Keeps only these states and observed quantities.
            grid: The number of nodes in each coordinate, both ends included.
            tables: For each table that `interp` or `hold` reads, a tuple (arguments, values), a Series,
                a DataFrame whose named index or first column is the argument, or the path of a file.
            method: Replaces the model's method.
            sensitivities: Adds the derivative of each column by these: "dv/dk" for a parameter, and
                "dv/dv(0)" for the start value of a state.
            verify: Solves again more accurately, to fill the result's `estimated_errors`.
            **options: `rtol` (by default 1e-6), `atol` (one value, or one for each state), `first_step`,
                `max_step` and `max_steps`; or `step`, for fixed steps without error control. Time stamps
                count from `epoch`, by default the earliest, in the `time_unit` "s", "min", "h" or "d".
                Those that name no zone are in `time_zone`, such as "Europe/Berlin". With `from_steady=True`,
                the run starts from the steady state that `init` leads to.

        Raises:
            InputError: If an argument has a mistake.
            SolverError: If the solution cannot be continued. It holds the rows so far.
        """
        request, pending = self._request(options, tables, columns)
        request |= _arguments.one_case(span, params) | self._start(init, grid)
        if at is not None:
            request["at"] = values("at", at)
        if every is not None:
            request["every"] = value("every", every)
        if sensitivities is not None:
            request["sensitivities"] = _arguments.names("sensitivities", sensitivities)
        if verify:
            request["verify"] = True
        model = self._with_method(method)
        solved = model.solve(request)
        solved["warnings"] = list(filter(self._is_news, solved["warnings"]))
        path = Trajectory(solved, model, request)
        if solved["failure"]:
            # Raised from here, so that a filter which makes warnings errors cannot hide it.
            raise SolverError(*solved["failure"], path)
        warn(pending + solved["warnings"])
        return path

    def sweep(
        self,
        span: Any = None,
        init: Any = None,
        params: Any = None,
        *,
        cases: Any = None,
        at: ArrayLike | None = None,
        steady: bool = False,
        nearest: bool = False,
        columns: str | Iterable[str] | None = None,
        grid: int | Sequence[int] | str | None = None,
        tables: Any = None,
        method: str | None = None,
        executor: Executor | None = None,
        chunksize: int | None = None,
        **options: Unpack[Stepping],
    ) -> Ends:
        """Solves the model for many values, on all cores, and keeps the last row of each case.

        The arguments are those of `solve`, but any value in `span`, `init` and `params` may be an array.
        The arrays are broadcast together. A case that fails is NaN, and does not affect the others.
        On a grid, a field starts from a formula or a number, and the columns are those with one value.

        >>> ends = Model("v' = -k*v^2").sweep((0, 1), {"v": 1}, {"k": [1, 3, 4]})
        >>> ends["v"].round(5).tolist(), ends.status.tolist()
        ([0.5, 0.25, 0.2], ['ok', 'ok', 'ok'])

        Args:
            cases: A DataFrame or a dict, whose columns give parameters and start values. Columns of text
                are labels, and are passed over. A named index counts as a column.
            at: Keeps these times instead of the end. Each array then has them as its last axis.
            steady, nearest: Keeps each case's steady state, as `steady` finds it. `span` is optional then.
            executor: Runs the cases in chunks, with the same results as without it. Each of its workers
                needs this version of dsi.
            chunksize: The cases in a chunk: by default a 64th of all, and at most 32,768.

        Raises:
            InputError: If an argument has a mistake that concerns all cases.
        """
        (request, pending), varying = self._request(options, tables, columns), Cases()
        params = {} if params is None else named("params", params)
        start = {} if init is None else _arguments.start_values(init, self._states)
        params, start = by_element(params, self.parameters), by_element(start, self._states)
        for name in params.keys() & self._states:
            raise InputError(f"`{name}` is a state, so its start value belongs in `init`")
        for name in {own.partition("[")[0] for own in start} - {s.partition("[")[0] for s in self._states}:
            raise InputError(f"the model has no state `{name}`; the states are {', '.join(self._states)}")
        request |= {"params": varying.split(params), "init": varying.split(start)}
        if at is not None:
            if steady or nearest:
                raise InputError("a steady state has no time, so it takes no `at`")
            varying.times = _arguments.output_times(at)
            span = max(varying.times, key=abs) if span is None else span
        request |= {"steady": steady, "nearest": nearest}
        if grid is not None:
            request["grid"] = _arguments.node_counts(grid)
        request |= varying.split_span(_arguments.span_ends(span))
        model = self._with_method(method)
        if cases is not None:
            varying.add_table(cases, lambda titles: model.case_names(request, titles), {*params, *start})
        shape, chunks = sweep(model, request, varying, executor, chunksize)
        ends = Ends(chunks, shape, self._is_news, varying)
        warn(pending + summaries(chunks[0], ends))
        return ends

    def fit(
        self,
        data: Any,
        estimate: str | Iterable[str],
        init: Any = None,
        params: Any = None,
        *,
        span: Sequence[Value] | ArrayLike | None = None,
        time: str | None = None,
        experiment: str | None = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        starts: int = 1,
        seed: int = 0,
        max_iterations: int | None = None,
        grid: int | Sequence[int] | str | None = None,
        tables: Any = None,
        method: str | None = None,
        **options: Unpack[Stepping],
    ) -> Estimates:
        """Finds the parameters and start values that bring the model nearest to measurements.

        `init` and `params` hold the guesses. They, `grid`, `tables`, `method` and `options` are those of
        `solve`, but `rtol` is 1e-8 by default. A fit that does not converge warns, and returns its best
        point.

        >>> data = {"t": [1, 2, 4], "v": [0.75, 0.43, 0.23]}
        >>> best = Model("v' = -k*v^2").fit(data, ["k"], init={"v": 3}, params={"k": 5})
        >>> round(best.estimates["k"], 2)
        1.0

        Args:
            data: A DataFrame, a dict of columns, or the path of a file. It has the times, and columns
                named as states or observed quantities, with NaN where nothing was measured. A column
                `<name>_sd` holds standard deviations. One that is named as a parameter, or as `x(0)` for
                a start value, gives what differs between experiments.
            estimate: The parameters to estimate, and the states whose start values to estimate.
            span: The time of the start values, by default 0, and the end of the result's lines.
            time: The column of the times: by default `t` or `time`.
            experiment: The column that tells experiments apart: by default `experiment`.
            bounds: (low, high) for some of the unknowns, with None for an open end.
            starts: Searches from so many starts on all cores: the guesses, and others drawn at random.
            seed: Chooses those.
            max_iterations: The limit on the trials of each search: by default 1000.

        Raises:
            InputError: If an argument has a mistake.
            SolverError: If the model can be solved at no start.
        """
        request, pending = self._request(options, tables, None)
        request |= _arguments.one_case(span, params)
        request |= self._start(init, grid)
        counts = {"starts": starts, "seed": seed, "max_iterations": max_iterations}
        fit = fit_request(data, self._dialect, bounds, counts)
        fit["estimate"] = _arguments.names("estimate", estimate)
        fit |= {
            key: title for key, title in (("time", time), ("experiment", experiment)) if title is not None
        }
        fitted = self._with_method(method).fit(request, fit)
        fitted["warnings"] = list(filter(self._is_news, fitted["warnings"]))
        warn(pending + fitted["warnings"])
        return Estimates(fitted)

    def steady(
        self,
        init: Any = None,
        params: Any = None,
        *,
        nearest: bool = False,
        span: Sequence[Value] | ArrayLike | None = None,
        columns: str | Iterable[str] | None = None,
        grid: int | Sequence[int] | str | None = None,
        tables: Any = None,
        sensitivities: str | Iterable[str] | None = None,
        **options: Unpack[Stepping],
    ) -> Steady:
        """The state that the run from `init` tends to, or the root of equations that have no rate.

        The arguments are those of `solve`. `span` and `options` concern only the run to the state.

        >>> Model("x' = x - x^3").steady({"x": 0.1})
        <Steady (stable): x = 1>

        Args:
            nearest: Takes the root that Newton's method finds from `init`, stable or not.

        Raises:
            InputError: If an argument has a mistake.
            SolverError: If the run does not settle on a stable state, or there is no root.
        """
        request, pending = self._request(options, tables, columns)
        request |= _arguments.one_case(span, params) | self._start(init, grid)
        if sensitivities is not None:
            request["sensitivities"] = _arguments.names("sensitivities", sensitivities)
        solved = self._native.solve(request | {"steady": True, "nearest": nearest})
        if solved["failure"]:
            raise SolverError(*solved["failure"])
        solved["warnings"] = list(filter(self._is_news, solved["warnings"]))
        warn(pending + solved["warnings"])
        return Steady(Trajectory(solved, self._native, request), self._states, solved["stability"])

    def linearize(
        self,
        init: Any = None,
        params: Any = None,
        *,
        inputs: str | Iterable[str] = (),
        outputs: str | Iterable[str] | None = None,
        steady: bool = False,
        nearest: bool = False,
        time: Value = 0,
        step: Value | None = None,
        tables: Any = None,
        method: str | None = None,
    ) -> Linear:
        """The matrices A, B, C and D at `init`, or at the steady state that it leads to.

        >>> Model("h' = q - sqrt(h)").linearize({"h": 4}, {"q": 2}, inputs="q").A.tolist()
        [[-0.25]]

        Args:
            inputs: The parameters that are the inputs.
            outputs: States and observed quantities: by default the latter, or else the states.
            steady, nearest: Takes the steady state, as `steady` finds it.
            time: The time of `init`.
            step: Adds the derivatives of a fixed step of this size, by `method` or the model's own.

        Raises:
            InputError: If an argument has a mistake.
            SolverError: If the steady state is not found, or the model has no derivative there.
        """
        request, pending = self._request({"step": step}, tables, outputs)
        request |= _arguments.one_case(None, params) | self._start(init, None)
        request |= {"from": value("time", time), "steady": steady, "nearest": nearest}
        given = inputs if isinstance(inputs, str) else list(inputs)
        names = _arguments.names("inputs", given) if given else []
        found = self._with_method(method).linearize(request, names)
        warn(pending + list(filter(self._is_news, found["warnings"])))
        return Linear(found, self._states)

    def derive(self, *, method: str | None = None) -> Derivation:
        """The Lagrangians, the momenta, the constraint and the update of a fixed step."""
        return Derivation(*self._with_method(method).derive())

    @overload
    def emit(self, lang: Literal["fmu"], name: str = ..., **options: Unpack[Emitting]) -> bytes: ...  # type: ignore[overload-overlap]
    @overload
    def emit(self, lang: str, name: str = ..., **options: Unpack[Emitting]) -> str: ...
    def emit(self, lang: str, name: str = "model", **options: Unpack[Emitting]) -> str | bytes:
        """The source of a fixed-step integrator that needs only the standard library, or an FMU.

        Args:
            lang: "c", "rust" or "fmu".
            name: The prefix of its names, as in `<name>_advance`.
            **options: `params`, `init` and `tables` as for `solve`, which become the defaults of a run;
                `method`; `float`, "f32" or "f64"; `jacobian`, for the derivatives of a step;
                `max_iterations`, to bound its work; `output` and `header`, the files to write the result
                and the declarations of C to. An FMU needs its `step`, and may have `inputs` and a `span`.
        """
        _arguments.check_keywords(options, Emitting.__optional_keys__)
        request, pending = self._request({"step": options.get("step")}, options.get("tables"), None)
        model = self._with_method(options.get("method"))
        emitted = emit(model, request, lang, name, options)
        warn(pending)
        return emitted

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model file for the macro, the command line and `from_file`.

        The table `air` of `house.toml` goes into `house.air.csv` beside it.
        """
        _model_file.save(Path(path), self._native.contents(), self._tables)

    def _request(
        self, options: Mapping[str, Any], tables: Any, columns: str | Iterable[str] | None
    ) -> tuple[Request, list[WarningArgs]]:
        request, pending = _arguments.stepping(options), list[WarningArgs]()
        for name in CALENDAR:
            if (default := getattr(self._dialect, name)) is not None:
                request.setdefault(name, default)
        if tables is not None:
            request["tables"] = self._tables | read_tables(tables, self._dialect, pending)
        elif self._tables:
            request["tables"] = self._tables
        if columns is not None:
            request["columns"] = _arguments.names("columns", columns)
        return request, pending

    def _start(self, init: Any, grid: int | Sequence[int] | str | None) -> Request:
        start = {} if init is None else _arguments.start_values(init, self._states)
        if grid is None:
            return {"init": _arguments.single_values(start)}
        counts = _arguments.node_counts(grid)
        return {"grid": counts} | _arguments.field_values(start, counts)

    def _is_news(self, args: WarningArgs) -> bool:
        text, kind = args
        return kind != "TrueAtStart" or text.split("`")[1] not in self._settled

    def _with_method(self, method: str | None) -> _native.Model:
        if method is None:
            return self._native
        if method not in self._by_method:
            keys, params, init = self._native.contents()
            keys = [(key, text) for key, text in keys if key not in ("method", "constraint")]
            self._by_method[method] = _native.Model([*keys, ("method", method)], params, init)
        return self._by_method[method]

    def _stored(self) -> State:
        state = {name: item for name, item in vars(self).items() if name not in ("_states", "_by_method")}
        return state | {"_native": self._native.contents(), "_dialect": self._dialect._asdict()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._native, self._dialect = _native.Model(*state["_native"]), Dialect(**state["_dialect"])
        self._states, self._by_method = self._native.names()[0], {}

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self._states)}; parameters: {', '.join(self.parameters) or 'none'}>"


def _number_or_formula(text: str) -> float | str:
    # `inf` and `nan` are names in a formula.
    try:
        return text if text.strip()[:1].isalpha() else float(text)
    except ValueError:
        return text
