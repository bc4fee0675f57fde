//! Events: a condition or a schedule, and what happens when it is met.

use std::collections::HashSet;

use dsi_symbolic::Expr;

use super::names::Meaning;
use super::parser::Waiting;
use super::scope::Scope;
use super::spelling::TIME;
use super::statements::{Binding, Reaction, When};
use super::states::Layout;
use super::tree::Tree;
use super::{Action, Diagnostic, Event, Requirement, Trigger, Wait, nearest};

/// A period that depends on parameters adds a requirement.
pub(super) fn build(
    scope: &Scope,
    layout: &Layout,
    reaction: &Reaction,
    requirements: &mut Vec<Requirement>,
) -> Result<Event, Diagnostic> {
    let allowed = |meaning| {
        matches!(meaning, Meaning::Parameter | Meaning::Axis(TIME))
            || layout.state(meaning).is_some()
    };
    let lower = |tree: &Tree, of_field: bool| match scope.names.statements.on_grid() {
        true => super::lumped::in_event(scope, layout, tree, of_field),
        false => scope.lower_only(tree, allowed, "an event holds only `t`, states and parameters"),
    };
    let trigger = match &reaction.when {
        When::Condition { margin: tree, inclusive } => {
            let margin = lower(tree, false)?;
            if scope.graph.symbols(margin).iter().all(|&e| scope.meaning(e) == Meaning::Parameter) {
                let message =
                    "this condition can never change: it depends on no state and not on `t`";
                return Err(Diagnostic::at(&tree.place, message));
            }
            Trigger::Condition { margin, inclusive: *inclusive }
        }
        When::At(times) => {
            let lowered = times.iter().map(|tree| time(scope, tree)).collect::<Result<_, _>>()?;
            super::rows::trigger(scope, times, lowered)?
        }
        When::Every { period, from, until } => {
            periodic(scope, period, from.as_ref(), until.as_ref(), requirements)?
        }
    };
    let (mut assignments, mut assigned) = (Vec::new(), HashSet::new());
    for binding in &reaction.assignments {
        let state = target(scope, layout, binding)?;
        if !assigned.insert(state) {
            let message = format!("`{}` is assigned twice", binding.name);
            return Err(Diagnostic::at(&binding.place, message));
        }
        assignments.push((state, lower(&binding.value, state < layout.fields(scope))?));
    }
    let action = if assignments.is_empty() { Action::Stop } else { Action::Assign(assignments) };
    let wait = |waiting: &Waiting| {
        if scope.names.statements.on_grid() {
            let message = "on a grid, an action cannot wait or have a priority";
            return Err(Diagnostic::at(&reaction.place, message));
        }
        let lower = |tree| lower(tree, false);
        let delay = waiting.delay.as_ref().map_or(Ok(scope.graph.integer(0)), lower)?;
        let priority = waiting.priority.as_ref().map(lower).transpose()?;
        let kept = waiting.kept.iter().map(lower).collect::<Result<_, Diagnostic>>()?;
        Ok::<_, Diagnostic>(Wait { delay, throughout: waiting.throughout, priority, kept })
    };
    let (from_start, wait) =
        (reaction.from_start, reaction.waiting.as_ref().map(wait).transpose()?);
    Ok(Event { trigger, action, from_start, wait, place: reaction.place.clone() })
}

fn time(scope: &Scope, tree: &Tree) -> Result<Expr, Diagnostic> {
    let rule = "the times of a schedule hold only numbers and parameters";
    let time = scope.lower_only(tree, |meaning| meaning == Meaning::Parameter, rule);
    let time = time.map_err(|error| {
        error.help("write `at 2 => ...`, or for a time that moves, a condition: `t >= due => ...`")
    })?;
    match scope.constant(time) {
        Some(value) if !value.is_finite() => {
            Err(Diagnostic::at(&tree.place, "this time is not a finite number"))
        }
        _ => Ok(time),
    }
}

fn periodic(
    scope: &Scope,
    written: &Tree,
    from: Option<&Tree>,
    until: Option<&Tree>,
    requirements: &mut Vec<Requirement>,
) -> Result<Trigger, Diagnostic> {
    let (graph, period) = (scope.graph, time(scope, written)?);
    let error = Diagnostic::at(&written.place, "the period of `every` must be positive");
    requirements.extend(scope.positive(period, error)?);
    let from = from.map_or(Ok(graph.integer(0)), |tree| time(scope, tree))?;
    let end = |tree: &Tree| {
        let end = time(scope, tree)?;
        if scope.constant(graph.sub(end, from)).is_some_and(|length| length <= 0.0) {
            let message = "this event can never fire: `until` must be later than `from`";
            return Err(Diagnostic::at(&tree.place, message));
        }
        Ok(end)
    };
    Ok(Trigger::Every { period, from, until: until.map(end).transpose()? })
}

fn target(scope: &Scope, layout: &Layout, binding: &Binding) -> Result<usize, Diagnostic> {
    let (Binding { name, place, .. }, names) = (binding, &scope.names);
    let meaning = names.meaning(name, place)?;
    let refuse = |why| Diagnostic::at(place, format!("an event cannot assign `{name}`: {why}"));
    match layout.state(meaning) {
        Some(state) if layout.states[state].algebraic => {
            let message = format!("an event cannot assign the algebraic state `{name}`");
            Err(Diagnostic::at(place, message).help("its value follows from the residuals"))
        }
        Some(state) => Ok(state),
        None if matches!(meaning, Meaning::Definition(..)) => {
            Err(refuse("it is not a state").help("assign the states that its definition holds"))
        }
        None if meaning != Meaning::Parameter => Err(refuse("it is not a state")),
        None => {
            let used = names.walk(&names.statements.residuals)?.iter().any(|used| used.0 == name);
            let near = nearest(name, layout.states.iter().map(|state| &state.name));
            let listing =
                if names.statements.states.is_empty() { "" } else { ", list it in `states`" };
            Err(refuse("it is not a state").help(match near.filter(|_| !used) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!(
                    "to change a parameter during a run, make it a state: add the residual \
                     `{name}' = 0`{listing}, and give its first value as a start value"
                ),
            }))
        }
    }
}
