//! Delays: a state or a definition at an earlier time, and the history before the start.

use std::collections::HashMap;

use dsi_runtime::delay::BEFORE;
use dsi_symbolic::{Comparison, Expr, Function2, Graph, Node, Rational, Signed};

use super::names::{Meaning, Names};
use super::scope::Scope;
use super::spelling::TIME;
use super::states::Layout;
use super::tree::{Op, Use};
use super::{Action, Diagnostic, Dynamics, Event, Model, Observed, Place, Trigger, Wait};
use crate::dae::{breaking_point, delayed_values, infinity, past_table};

/// The delays of a model.
#[derive(Clone, Debug)]
pub struct Delays {
    /// The state that each table of the past holds.
    pub states: Vec<usize>,
    /// Where the first is written.
    pub place: Place,
}

/// Refuses a call of a name that is no function, no state and no definition.
pub(super) fn check_calls(names: &Names) -> Result<(), Diagnostic> {
    for tree in names.statements.trees() {
        for (op, range) in &tree.ops {
            let Op::Earlier(name, unknown) = op else { continue };
            let meaning = names.meaning(name, &tree.place.with(range.clone()))?;
            if !matches!(meaning, Meaning::Unknown(..) | Meaning::Definition(..)) {
                return Err((**unknown).clone());
            }
        }
    }
    Ok(())
}

impl Scope<'_> {
    /// The value of `x(time)`.
    pub fn delayed(
        &self,
        &Use { name, ref place, position, .. }: &Use,
    ) -> Result<Expr, Diagnostic> {
        let (graph, now, value) = (self.graph, self.axis(TIME), self.value(name, place)?);
        let lead = graph.sub(position[0], now);
        let lead = graph.simplify(lead, SHORT_SUM).ok().and_then(|lead| graph.as_number(lead));
        if lead.as_ref().is_some_and(|lead| lead.is_positive()) {
            return Err(Diagnostic::at(
                place,
                format!("`{name}` is taken at a time in the future"),
            )
            .help(format!("a delay reads `{name}(t - tau)`, and a product `{name}*(...)`")));
        } else if lead.is_some_and(|lead| !lead.is_negative()) {
            return Ok(value);
        }
        let mut earlier = HashMap::from([(now, position[0])]);
        for (symbol, ..) in self.unknowns_in(&[value]) {
            let mut known = self.delayed.borrow_mut();
            let index = known.iter().position(|own| own.0 == symbol).unwrap_or(known.len());
            if index == known.len() {
                known.push((symbol, place.clone()));
            }
            let table = self.changing(past_table(graph, index));
            earlier.insert(symbol, graph.call2(Function2::Past, table, position[0]));
        }
        Ok(graph.substitute(&[value], &earlier)[0])
    }
}

/// The most terms in which a time is compared with `t`. One that is plainly ahead has two or three.
const SHORT_SUM: usize = 20;

/// Checks the delays of a model's formulas, and has each read its `history` before the start.
pub(super) fn build(
    scope: &Scope,
    layout: &Layout,
    (dynamics, observed, events): (&mut Dynamics, &mut [Observed], &mut [Event]),
) -> Result<Option<Delays>, Diagnostic> {
    let (graph, histories) = (scope.graph, histories(scope, layout)?);
    let delayed = scope.delayed.borrow();
    let (Some((_, place)), Dynamics::Residuals(rows)) = (delayed.first(), dynamics) else {
        return Ok(None);
    };
    let mut formulas = Vec::from_iter(rows.iter_mut().map(|row| &mut row.expr));
    formulas.extend(observed.iter_mut().map(|quantity| &mut quantity.expr));
    formulas.extend(events.iter_mut().flat_map(Event::formulas_mut));
    let roots = Vec::from_iter(formulas.iter().map(|formula| **formula));
    let times = Vec::from_iter(delayed_values(graph, &roots).into_iter().map(|[.., time]| time));
    let is_kept = |e| matches!(graph.node(e), Node::Symbol(name) if name.starts_with("argument#"));
    let is_rate = |&(symbol, ..): &(Expr, _, _)| layout.state(scope.meaning(symbol)).is_none();
    if times.is_empty() {
        return Ok(None);
    } else if graph.topological(&times).into_iter().any(is_kept)
        || scope.unknowns_in(&times).iter().any(is_rate)
    {
        let message = "the time of a delay holds only `t`, states and parameters";
        return Err(Diagnostic::at(place, message));
    }
    let state = |(symbol, place): &(Expr, Place)| {
        layout.state(scope.meaning(*symbol)).ok_or_else(|| {
            Diagnostic::at(place, "a derivative cannot be taken at an earlier time")
                .help("make it an algebraic state, as in `x' = z`, and delay that")
        })
    };
    let states = delayed.iter().map(state).collect::<Result<Vec<_>, _>>()?;
    let formula_of: HashMap<Expr, Expr> = (states.iter().enumerate())
        .filter_map(|(index, state)| Some((past_table(graph, index), *histories.get(state)?)))
        .collect();
    let long_ago = graph.number(Rational::from_float(BEFORE / 2.0).unwrap_or_default());
    let rewritten = graph.rewrite(&roots, |_, e| {
        let Node::Call2(Function2::Past, table, time) = graph.node(e) else { return e };
        let Some(&formula) = formula_of.get(&table) else { return e };
        let history = graph.substitute(&[formula], &HashMap::from([(scope.axis(TIME), time)]))[0];
        graph.select(Comparison::Less, breaking_point(graph, time), long_ago, history, e)
    });
    formulas.into_iter().zip(rewritten).for_each(|(formula, new)| *formula = new);
    Ok(Some(Delays { states, place: place.clone() }))
}

/// The formula of each state that has one.
fn histories(scope: &Scope, layout: &Layout) -> Result<HashMap<usize, Expr>, Diagnostic> {
    let mut found = HashMap::new();
    for binding in &scope.names.statements.histories {
        let refuse = |why| Diagnostic::at(&binding.place, format!("`{}` {why}", binding.name));
        let state = layout.state(scope.names.meaning(&binding.name, &binding.place)?);
        let state = state.ok_or_else(|| refuse("is not a state, and has no history"))?;
        let allowed = |meaning| matches!(meaning, Meaning::Parameter | Meaning::Axis(TIME));
        let formula =
            scope.lower_only(&binding.value, allowed, "a history holds only `t` and parameters")?;
        if !delayed_values(scope.graph, &[formula]).is_empty() {
            return Err(refuse("has a delay in its history"));
        } else if scope.delayed.borrow().is_empty() {
            return Err(refuse("has a history, but the model has no delay"));
        } else if found.insert(state, formula).is_some() {
            return Err(refuse("has two histories"));
        }
    }
    Ok(found)
}

impl Wait {
    /// The delay, the priority and the values that are kept. No priority is the lowest.
    pub(crate) fn formulas(&self, graph: &Graph) -> Vec<Expr> {
        let priority = self.priority.unwrap_or_else(|| graph.neg(infinity(graph)));
        [&[self.delay, priority], &self.kept[..]].concat()
    }
}

impl Event {
    /// Its condition, its assigned values, and what it waits for.
    pub(crate) fn formulas_mut(&mut self) -> Vec<&mut Expr> {
        let mut all = Vec::new();
        if let Trigger::Condition { margin, .. } = &mut self.trigger {
            all.push(margin);
        }
        if let Action::Assign(assignments) = &mut self.action {
            all.extend(assignments.iter_mut().map(|assignment| &mut assignment.1));
        }
        for wait in self.wait.iter_mut() {
            all.extend(
                [&mut wait.delay].into_iter().chain(&mut wait.priority).chain(&mut wait.kept),
            );
        }
        all
    }
}

impl Model {
    /// Fails if the model has a delay, which `what` cannot take.
    pub fn refuse_delays(&self, what: &str) -> Result<(), Diagnostic> {
        let Some(Delays { place, .. }) = &self.delays else { return Ok(()) };
        Err(Diagnostic::at(place, format!("{what} cannot take a delay"))
            .help("a delay needs error control, with a Radau method or with none named"))
    }

    /// The same for an action that waits, or that fires from the start.
    pub fn refuse_waits(&self, what: &str) -> Result<(), Diagnostic> {
        let Some(event) = self.events.iter().find(|event| event.wait.is_some() || event.from_start)
        else {
            return Ok(());
        };
        let words = "`after`, `throughout`, `priority` or `from start`";
        Err(Diagnostic::at(&event.place, format!("{what} cannot take an event with {words}")))
    }
}
