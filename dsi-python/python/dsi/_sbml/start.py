"""Start values as formulas of the parameters, so that they follow a parameter that a run changes.

Such a formula cannot read a state or a definition. So the start of an `x` that one needs becomes a
parameter, `x_0`, and what the events at the start make of it becomes `x_1`, `x_2` and so on.
"""

from __future__ import annotations

import re

from dsi._errors import InputError
from dsi._sbml.events import Event
from dsi._sbml.system import System, grouped, renamed

# The rounds in which events at the start may set off others. A run that needs more is refused.
_ROUNDS = 3


class _Moment:
    """The start, after `count` events. `values` holds the name of the parameter for each state."""

    def __init__(self, system: System, params: dict[str, str], count: int, before: _Moment | None) -> None:
        self.system, self.params, self.count = system, params, count
        self.first: _Moment = before.first if before else self
        self.values: dict[str, str] = {}
        if before and before is not self.first:
            self.values = {name: own for name, own in before.values.items() if name in system.rates}

    def formula(self, formula: str) -> str:
        return renamed(formula, self._name)

    def store(self, name: str, formula: str) -> str:
        own = self.values[name] = self.system.fresh(f"{name}_{self.count}")
        self.params[own] = formula
        return own

    def _name(self, name: str) -> str:
        system = self.system
        if name == "t":
            return "0"
        if name in self.values:
            return self.values[name]
        if name in system.algebraic or name.endswith("'"):
            kind = "an algebraic rule" if name in system.algebraic else "the rate of an assignment rule"
            raise InputError(f"dsi does not support a start value that depends on {kind}, by `{name}`")
        if name in system.delays:
            return self.store(name, _before_start(system, name, "0"))
        if name in system.definitions:
            return self.store(name, self.formula(system.definitions[name]))
        if name not in system.rates:
            return name
        if self is not self.first:
            return self.first._name(name)
        if name not in system.starts:
            raise InputError(f"another start value depends on `{name}`, which has none")
        return self.store(name, self.formula(system.starts[name]))


def _before_start(system: System, formula: str, time: str) -> str:
    """A formula at a time up to 0, when the initial assignments hold (section 3.4.8)."""

    def written_out(name: str) -> str:
        if name == "t":
            return grouped(time)
        if name in system.delays:
            present, lag = system.delays[name]
            earlier = f"{time} - {grouped(_before_start(system, lag, time))}"
            return grouped(_before_start(system, present, earlier))
        if name in system.algebraic or name.endswith("'"):
            raise InputError(f"dsi does not support a history that depends on `{name}`")
        own = system.definitions.get(name) or (system.starts.get(name) if name in system.rates else None)
        return grouped(_before_start(system, own, time)) if own else name

    return renamed(formula, written_out)


def histories(system: System) -> list[str]:
    """The history of each delayed state whose start value depends on the time."""
    read = system.read_by_delays()
    formulas = {name: _before_start(system, name, "t") for name in system.rates if name in read}
    return [f"{name} = {formula}" for name, formula in formulas.items() if "t" in system.reads(formula)]


def start_values(system: System, events: list[Event]) -> tuple[dict[str, str], dict[str, str]]:
    """The parameters, and the start of each state."""
    derived: dict[str, str] = {}
    first = _Moment(system, derived, 0, None)
    params = {name: first.formula(text) for name, text in system.starts.items() if not system.is_state(name)}
    init = {name: first.formula(system.starts[name]) for name in system.rates if name in system.starts}
    # An algebraic state needs only a guess.
    for name in system.algebraic:
        if name in system.starts and not system.reads(system.starts[name]) & set(system.algebraic):
            init[name] = first.formula(system.starts[name])
    last, unsettled = _fire(first, events)
    init |= {name: own for name, own in (first.values | last.values).items() if name in system.rates}
    if unsettled:
        guard, state = system.fresh("events_at_start_settle"), min(last.values.keys() & system.rates)
        derived[guard] = f"sqrt(if({' or '.join(unsettled)}, -1, 1))"
        init[state] += f"*{guard}"
    return params | derived, init


def _fire(now: _Moment, events: list[Event]) -> tuple[_Moment, list[str]]:
    """The moment after the events of the start, and the conditions under which they would go on."""
    system = now.system
    candidates = (
        e for e in events if e.fires_at_start and not re.fullmatch(r"t >=? [1-9][\d.]*", e.condition)
    )
    firing = [(event, now.formula(event.condition)) for event in candidates]
    for _ in range(_ROUNDS):
        before = now
        for event, fires in firing:
            now = _act(event, fires, before, now)
        changed = [(event, {assignment.state for assignment in event.assignments}) for event, _ in firing]
        firing = [
            (event, f"({now.formula(event.condition)}) and not ({before.formula(event.condition)})")
            for event in events
            if any(other is not event and system.reads(event.condition) & own for other, own in changed)
        ]
    return now, [fires for _, fires in firing]


def _act(event: Event, fires: str, triggered: _Moment, now: _Moment) -> _Moment:
    after = _Moment(now.system, now.params, now.count + 1, now)
    if not event.persistent and now is not triggered:
        fires = f"({fires}) and ({now.formula(event.condition)})"
    for assignment in event.assignments:
        value = (triggered if event.reads_early else now).formula(assignment.value)
        value = assignment.scaled(value, now.formula(assignment.size or ""))
        after.store(assignment.state, f"if({fires}, {value}, {now.formula(assignment.state)})")
    return after
