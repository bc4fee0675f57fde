//! Lowers what sensitivities need: the exact matrices of the residuals, and the derivative along a
//! direction of all else that a run evaluates.

use dsi_runtime::model::{List, Routine, VariationInfo, Varied};
use dsi_runtime::sensitivity::Variable;
use dsi_symbolic::{Expr, Singularity};

use super::code::Argument;
use super::lower::Lowering;
use crate::dae::{Dae, Setting, by_delayed_values, delayed_values, past_table_index};
use crate::model::{Action, Diagnostic, Event, Model};

/// The expressions that the other routines were lowered from.
pub struct Sources<'a> {
    /// The residuals, in the order of their rows.
    pub rows: &'a [Expr],
    pub observed: &'a [Expr],
    pub invariants: &'a [Expr],
    /// The event functions, and the scheduled times.
    pub events: [&'a [Expr]; 2],
}

/// None unless the model asks for sensitivities.
pub fn lower(
    (model, events): (&Model, &[Event]),
    (setting, dae): (&Setting, &Dae),
    sources: Sources,
    lowering: &mut Lowering,
) -> Result<Option<VariationInfo>, Diagnostic> {
    let (graph, rows) = (setting.graph, sources.rows);
    if model.sensitivities.is_empty() {
        return Ok(None);
    }
    model.refuse_waits("sensitivities and fits")?;
    let breaks = graph.topological(rows).into_iter().filter_map(|e| graph.break_of(e));
    let mut jumps = breaks.filter(|at| at.kind == Singularity::Jump);
    if jumps.any(|at| graph.depends_on(graph.sub(at.left, at.right), &dae.rates)) {
        let message = "there are no sensitivities through a switch on a derivative";
        return Err(Diagnostic::new(message).help("make that derivative a state, as in `x' = v`"));
    }
    // A parameter that is not asked for stands as a symbol that occurs nowhere.
    let parameters = Vec::from_iter(model.parameters.iter().enumerate().map(|(index, own)| {
        let is_asked = model.sensitivities.contains(&Variable::Parameter(index));
        if is_asked { own.symbol } else { graph.symbol("fixed#") }
    }));
    let mut events = events.to_vec();
    let of_events = events.iter_mut().flat_map(Event::formulas_mut).map(|formula| *formula);
    let roots = [rows, sources.observed, sources.invariants, sources.events[0], &dae.watched];
    let delayed =
        delayed_values(graph, &Vec::from_iter(roots.concat().into_iter().chain(of_events)));
    let by_delayed = |values: &[Expr], first: usize| {
        let entries = by_delayed_values(graph, values, &delayed).into_iter();
        entries.map(move |(row, k, slope)| (row, first + k, slope))
    };
    let mut matrices = [&dae.unknowns, &dae.rates, &parameters].map(|by| graph.jacobian(rows, by));
    matrices[2].extend(by_delayed(rows, parameters.len()));
    let entries =
        matrices.iter().flatten().map(|e| e.2).chain(delayed.iter().map(|value| value[2]));
    lowering.routine(Routine::Variation, &Vec::from_iter(entries));

    let variables = [&[setting.time][..], &dae.unknowns, &dae.rates, &parameters].concat();
    let count = variables.len() + delayed.len();
    let seeds = Vec::from_iter((0..count).map(|k| graph.symbol(&format!("seed#{k}"))));
    lowering.bind(&seeds, Argument::Knot);
    let mut tangent = |of: Varied, values: &[Expr]| {
        let mut terms = vec![Vec::new(); values.len()];
        for (row, k, slope) in graph
            .jacobian(values, &variables)
            .into_iter()
            .chain(by_delayed(values, variables.len()))
        {
            // What does not change adds nothing, even where its slope is infinite.
            terms[row].push(graph.guard(seeds[k], graph.mul(slope, seeds[k])));
        }
        let sums = Vec::from_iter(terms.into_iter().map(|terms| graph.sum(terms)));
        lowering.routine(Routine::Tangent(of), &sums);
    };
    tangent(Varied::Residuals, rows);
    tangent(Varied::Observed, sources.observed);
    tangent(Varied::Invariants, sources.invariants);
    tangent(Varied::Surfaces, &Vec::from_iter(dae.watched.iter().copied().step_by(3)));
    tangent(Varied::Switches, &Vec::from_iter(dae.switches.iter().map(|own| own.argument)));
    tangent(Varied::Events, sources.events[0]);
    tangent(Varied::Schedules, sources.events[1]);
    for (index, event) in events.iter().enumerate() {
        if let Action::Assign(assignments) = &event.action {
            let mut next = setting.values.to_vec();
            assignments.iter().for_each(|&(state, value)| next[state] = value);
            tangent(Varied::Action(index), &next);
        }
    }
    let [by_state, by_rate, by_parameter] = matrices.map(|entries| {
        List::from_iter(entries.into_iter().map(|(row, column, _)| (row as u32, column as u32)))
    });
    let jumping = (0..dae.switches.len()).filter(|&k| !dae.switches[k].jumps.is_empty()).collect();
    let recalled =
        delayed.iter().filter_map(|value| Some(past_table_index(graph, value[1])? - 1)).collect();
    Ok(Some(VariationInfo { by_state, by_rate, by_parameter, recalled, jumping }))
}
