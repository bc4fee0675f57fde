"""SBML's events (section 4.12) as dsi's.

Events that fire together act in the order of their list, and each reads what the earlier ones left.
Without priorities, SBML allows any order. In a model with a delay or a priority, all actions go on
dsi's agenda, which takes them one at a time as SBML does.
"""

import re
from dataclasses import dataclass

from dsi._errors import InputError
from dsi._sbml.reactions import Converter
from dsi._sbml.system import System, grouped


@dataclass
class Assignment:
    """Sets `state` to `value`, or to `value` times the size of a compartment."""

    state: str
    value: str
    size: str | None

    def scaled(self, value: str, size: str | None = None) -> str:
        return f"{grouped(value)}*{size or self.size}" if self.size else value


@dataclass
class Event:
    """An event with a trigger and at least one assignment."""

    condition: str
    assignments: list[Assignment]
    # It fires at the start, if its condition holds there.
    fires_at_start: bool
    # Its values are those from before the events that fire with it.
    reads_early: bool
    # It acts even if one of those has made its condition false again.
    persistent: bool
    delay: str | None
    priority: str | None


def read_events(converter: Converter) -> list[Event]:
    """The events that can have an effect."""
    events = []
    for number, element in enumerate(converter.model.getListOfEvents(), 1):
        trigger, assignments = element.getTrigger(), []
        for assignment in element.getListOfEventAssignments():
            if assignment.isSetMath():
                name = converter.name(assignment.getVariable())
                state, size = converter.amounts.get(name, (name, None))
                assignments.append(Assignment(state, converter.formula(assignment.getMath()), size))
        assigned = {assignment.state for assignment in assignments}
        if any(a.size and converter.system.reads(a.size) & assigned for a in assignments):
            raise InputError(
                f"dsi does not support the event `{element.getId() or number}`, which sets both a "
                "concentration and the size of its compartment"
            )
        if trigger is not None and trigger.isSetMath() and assignments:
            condition = converter.term(trigger.getMath()).condition()
            options = not trigger.getInitialValue(), element.getUseValuesFromTriggerTime()
            delay, priority = (
                converter.formula(part.getMath()) if part is not None and part.isSetMath() else None
                for part in (element.getDelay(), element.getPriority())
            )
            events.append(Event(condition, assignments, *options, trigger.getPersistent(), delay, priority))
    return events


def need_agenda(system: System, events: list[Event]) -> bool:
    """Whether the events wait, or the start values must stay the history of a delay."""
    return bool(system.delays) or any(event.delay or event.priority for event in events)


def _waiting_text(system: System, event: Event) -> str:
    condition = event.condition
    if not any(name == "t" or system.is_state(name) for name in system.reads(condition)):
        # A model may have no condition that never changes.
        condition = f"({condition}) and t > -1e30"
    words = [condition, "from start" * event.fires_at_start, "after" if event.persistent else "throughout"]
    words += [event.delay or "0", f"priority {event.priority}" if event.priority else ""]
    pattern = "triggered({})" if event.reads_early else "{}"
    actions = (f"{own.state} = {own.scaled(pattern.format(own.value))}" for own in event.assignments)
    return f"{' '.join(filter(None, words))} => {', '.join(actions)}"


def event_texts(system: System, events: list[Event]) -> list[str]:
    """The events of the model. Where one must read what an earlier one changes, a state keeps its value."""
    if need_agenda(system, events):
        return [_waiting_text(system, event) for event in events]
    keeping, acting, arming = [], [], []
    changed: set[str] = set()
    for event in events:
        watched = system.reads(event.condition)
        if not any(name == "t" or system.is_state(name) for name in watched):
            continue
        condition, actions, kept = event.condition, [], []
        if _may_stop_on_its_boundary(system, event, watched):
            armed = system.fresh("armed")
            system.rates[armed], system.starts[armed] = "0", "1"
            arming.append(f"not ({condition}) => {armed} = 1")
            condition, actions = f"({condition}) and {armed} > 0.5", [f"{armed} = 0"]
        for assignment in event.assignments:
            value = assignment.value
            if event.reads_early and system.reads(value) & changed:
                value = system.fresh(f"{assignment.state}_next")
                system.rates[value] = system.starts[value] = "0"
                kept.append(f"{value} = {assignment.value}")
            value = assignment.scaled(value)
            if not event.persistent and watched & changed:
                value = f"if({event.condition}, {value}, {assignment.state})"
            actions.append(f"{assignment.state} = {value}")
        keeping += [f"{condition} => {', '.join(kept)}"] if kept else []
        acting.append(f"{condition} => {', '.join(actions)}")
        changed |= {assignment.state for assignment in event.assignments}
    return keeping + acting + arming


def _may_stop_on_its_boundary(system: System, event: Event, watched: set[str]) -> bool:
    """Whether the action changes how the condition moves, as in `x > 1 => speed = 0`.

    dsi takes that for a bounce, and fires again when x moves on. SBML waits until the condition has been
    false, which one more state must then remember. A condition that holds on its boundary needs none.
    """
    if not re.search(r"[<>](?!=)|\bnot\b", event.condition):
        return False
    assigned = {assignment.state for assignment in event.assignments}
    moving = [system.rates[name] for name in watched if name in system.rates]
    moving += system.equations if watched & set(system.algebraic) else []
    return not assigned & watched and any(assigned & system.reads(formula) for formula in moving)
