//! Events: a condition, and what happens when it turns true.

use dsi_symbolic::Expr;

use super::names::Meaning;
use super::scope::Scope;
use super::spelling::TIME;
use super::statements::{Binding, Trigger};
use super::states::Layout;
use super::{Action, Diagnostic, Event, nearest};

pub(super) fn build(
    scope: &Scope,
    layout: &Layout,
    trigger: &Trigger,
) -> Result<Event, Diagnostic> {
    let allowed = |meaning| {
        matches!(meaning, Meaning::Parameter | Meaning::Axis(TIME))
            || layout.state(meaning).is_some()
    };
    let lower =
        |tree| scope.lower_only(tree, allowed, "an event holds only `t`, states and parameters");
    let margin = lower(&trigger.margin)?;
    if scope.graph.symbols(margin).into_iter().all(|e| scope.meaning(e) == Meaning::Parameter) {
        let message = "this condition can never change: it depends on no state and not on `t`";
        return Err(Diagnostic::at(&trigger.margin.place, message));
    }
    let mut assignments: Vec<(usize, Expr)> = Vec::new();
    for binding in &trigger.assignments {
        let state = target(scope, layout, binding)?;
        if assignments.iter().any(|&(earlier, _)| earlier == state) {
            let message = format!("`{}` is assigned twice", binding.name);
            return Err(Diagnostic::at(&binding.place, message));
        }
        assignments.push((state, lower(&binding.value)?));
    }
    let action = if assignments.is_empty() { Action::Stop } else { Action::Assign(assignments) };
    Ok(Event { margin, inclusive: trigger.inclusive, action, place: trigger.place.clone() })
}

fn target(scope: &Scope, layout: &Layout, binding: &Binding) -> Result<usize, Diagnostic> {
    let Binding { name, place, .. } = binding;
    match layout.state(scope.names.meaning(name, place)?) {
        Some(state) if layout.states[state].algebraic => {
            let message = format!("an event cannot assign the algebraic state `{name}`");
            Err(Diagnostic::at(place, message).help("its value follows from the residuals"))
        }
        Some(state) => Ok(state),
        None => {
            let error = Diagnostic::at(
                place,
                format!("an event cannot assign `{name}`: it is not a state"),
            );
            Err(match nearest(name, layout.states.iter().map(|state| &state.name)) {
                Some(near) => error.help(format!("did you mean `{near}`?")),
                None => error.help("to switch a parameter `k`, make it a state with `kdot = 0`"),
            })
        }
    }
}
