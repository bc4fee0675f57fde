//! Lowers a model without a grid: its DAE, its events and its fixed step.

use std::collections::{BTreeMap, HashMap};

use dsi_runtime::model::{
    EventInfo, EventTrigger, List, LumpedInfo, ModelForm, ModelInfo, Part, Routine, WaitInfo,
};
use dsi_symbolic::{Expr, Function};

use super::code::Argument;
use super::compiled::Compiled;
use super::invariants;
use super::lower::Lowering;
use super::parts::Parts;
use super::plan::{Budget, Plan};
use super::variation::{self, Sources};
use crate::dae::{Dae, Setting, delayed_times, dependents, infinity};
use crate::model::{Action, Diagnostic, Dynamics, Event, Trigger, argument};
use crate::scheme::{Scheme, Step, check_graph};

/// The longest text of a residual or an event that an error quotes.
const LONGEST_QUOTE: usize = 80;

impl Compiled {
    /// Compiles a scheme. Without its `step`, the result serves Radau error control alone.
    pub(crate) fn lumped(scheme: &Scheme, step: Option<&Step>) -> Result<Self, Diagnostic> {
        let (model, graph) = (&scheme.model, &scheme.model.graph);
        let (values, rates): (Vec<Expr>, Vec<Expr>) =
            model.states.iter().map(|state| (state.value, state.rate)).unzip();
        let [parameters, tables] = [&model.parameters, &model.tables]
            .map(|names| Vec::from_iter(names.iter().map(|name| name.symbol)));
        let (time, guessed) = (model.time, if scheme.mass.singular { &values[..] } else { &[] });
        // Generated code always has a fixed step, and may have no heap for a sparse LU.
        let (places, at_run_time) =
            (values.iter().chain(&rates).copied().zip(0..).collect(), step.is_none());
        let setting = Setting {
            graph,
            time,
            values: &values,
            rates: &rates,
            tables: &tables,
            guessed,
            places: Some(&places),
            bordered: at_run_time,
            stencil: None,
        };
        let observed = Vec::from_iter(model.observed.iter().map(|quantity| quantity.expr));
        let kept = scheme.invariants.iter().map(|invariant| invariant.expr);
        let outputs = Vec::from_iter(observed.iter().copied().chain(kept));
        let dae = Dae::new(&setting, &scheme.residuals, &outputs);
        let mut parts = Parts::new(model, setting, &parameters);

        let positions = |entries: &[(usize, usize, Expr)]| -> Vec<_> {
            entries.iter().map(|&(row, column, _)| (row, column)).collect()
        };
        let (n, unknowns) = (values.len(), dae.unknowns.len());
        let budget = match at_run_time {
            true => Budget::Interpreted,
            false => Budget::Generated,
        };
        let budget = dae.border.is_empty().then_some(budget);
        let plan =
            Plan::new((n, unknowns), &positions(&dae.by_rate), &positions(&dae.by_value), budget);
        let (mut jacobian, mass) = slotted(&plan, &dae, graph.integer(0));
        let mut row_of = Vec::from_iter(0..(unknowns + dae.shared) as u32);
        (0..).zip(&plan.rows).for_each(|(row, &residual)| row_of[residual] = row);
        let border = dae.border.iter().map(|entry| (row_of[entry.0], entry.1 as u32)).collect();
        jacobian.extend(dae.border.iter().map(|entry| entry.2));
        let rows: Vec<Expr> = plan.rows.iter().map(|&row| dae.residuals[row]).collect();
        let on_diagonal = |&slot: &u32| plan.slots[slot as usize].0 == plan.slots[slot as usize].1;
        // The Jacobian tells the noise of a polynomial in the states well enough.
        let rounding =
            match scheme.mass.singular || dae.time_dependent || dae.abrupt || dae.shared > 0 {
                true => graph.rounding(&rows, &[&values[..], &[time]].concat()),
                false => Vec::new(),
            };
        let explicit = scheme.mass.linear && !scheme.mass.singular && mass.iter().all(on_diagonal);
        let by_rate = &jacobian[plan.slots.len()..][..mass.len()];
        let moving = [&dae.unknowns[..], &dae.rates, &[time]].concat();
        let moving = dependents(graph, &jacobian, &moving);
        let varies = |entries: &[Expr]| entries.iter().any(|entry| moving.contains(entry));
        let varying_mass = varies(by_rate);
        let constant_jacobian = dae.surfaces.is_empty() && !varies(&jacobian);
        let mut events = model.events.clone();
        let of_events = events.iter_mut().flat_map(Event::formulas_mut).map(|formula| *formula);
        let formulas =
            Vec::from_iter(scheme.residuals.iter().chain(&outputs).copied().chain(of_events));
        let laid_out = [
            (Part::Delays, &delayed_times(graph, &formulas)[..]),
            (Part::Residual, &rows[..]),
            (Part::Jacobian, &jacobian),
            (Part::Rounding, &rounding),
            (Part::Mass, if explicit && mass.len() == unknowns { by_rate } else { &[] }),
        ];
        let conditions = model.events.iter().filter_map(|event| event.trigger.margin());
        let waits = model.events.iter().flat_map(|event| &event.wait);
        let conditions = conditions.chain(waits.flat_map(|wait| wait.formulas(graph)));
        let reading =
            Vec::from_iter(scheme.residuals.iter().chain(&outputs).copied().chain(conditions));
        parts.region(&dae, &laid_out, &scheme.requirements, &reading);
        let lowering = &mut parts.lowering;
        if dae.abrupt {
            let h = graph.symbol("h#");
            lowering.bind(&[h], |_| Argument::Step);
            let size = |e| graph.call(Function::Abs, e);
            let mut rows: Vec<Expr> = jacobian[..unknowns].iter().copied().map(size).collect();
            for (&slot, &entry) in mass.iter().zip(&jacobian[plan.slots.len()..]) {
                if let Some(row) = rows.get_mut(slot as usize) {
                    *row = graph.add(*row, size(graph.div(entry, h)));
                }
            }
            lowering.routine(Routine::Stiffness, &rows);
        }
        let (shown, kept) = dae.outputs.split_at(observed.len());
        lowering.routine(Routine::Observed, shown);
        let invariants =
            invariants::lower(&scheme.invariants, (kept, &plan.rows), &setting, lowering);
        let observes_rates = dependents(graph, &observed, &rates);
        let observes_rates = observed.iter().any(|quantity| observes_rates.contains(quantity));
        if observes_rates && scheme.mass.singular {
            let mut by_time = vec![graph.integer(0); rows.len()];
            graph.jacobian(&rows, &[time]).into_iter().for_each(|(row, _, e)| by_time[row] = e);
            lowering.routine(Routine::TimeDerivative, &by_time);
        }
        let (events, [margins, times]) = lower_events(&model.events, &setting, lowering);
        let sources =
            Sources { rows: &rows, observed: shown, invariants: kept, events: [&margins, &times] };
        let variation =
            variation::lower((model, &model.events), (&setting, &dae), sources, lowering)?;
        let mut states: Vec<String> = model.states.iter().map(|state| state.name.clone()).collect();
        let step = step.map(|step| {
            let momenta = model.states.iter().map(|state| format!("p_{}", state.name));
            states.extend(momenta.take(step.path.start.len() - values.len()));
            super::step::lower(scheme, step, lowering)
        });
        let text = |&row: &usize| match &model.dynamics {
            Dynamics::Residuals(residuals) => quote(residuals[row].place.text()),
            Dynamics::Projected { .. } => format!("the equation of {}", model.states[row].name),
        };
        let lumped = LumpedInfo {
            unknowns,
            observes_rates,
            invariants,
            residuals: plan.rows[..n].iter().map(text).collect(),
            slots: List::Owned(plan.slots.clone()),
            planned: !plan.elimination.is_empty(),
            shared: dae.shared,
            border,
            updates: plan.updates,
            explicit,
            varying_mass,
            constant_jacobian,
            mass: List::Owned(mass),
            step,
            variation,
        };
        let (code, info) = parts.finish(scheme.control_stages(), ModelForm::Lumped(lumped));
        check_graph(graph)?;
        let info = ModelInfo {
            states: states.into_iter().collect(),
            constrained: scheme.mass.singular,
            events,
            event_texts: model.events.iter().map(|event| quote(event.place.text())).collect(),
            compared: scheme.needs_reference_step(),
            ..info
        };
        let parameters = model.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        Ok(Self { code, float: model.float, parameters, info, plan: Some(plan) })
    }
}

/// Users' text on one line, cut short if it is long.
pub fn quote(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = characters.by_ref().take(LONGEST_QUOTE).collect();
    if characters.next().is_some() { shown + "..." } else { shown }
}

/// The output of [`Part::Jacobian`], and the slots of its second part.
fn slotted(plan: &Plan, dae: &Dae, zero: Expr) -> (Vec<Expr>, Vec<u32>) {
    let position = |&(row, column): &(u32, u32)| (plan.rows[row as usize], column as usize);
    let slots: HashMap<_, usize> = plan.slots.iter().map(position).zip(0..).collect();
    let mut entries = vec![zero; slots.len()];
    for &(row, column, entry) in &dae.by_value {
        entries[slots[&(row, column)]] = entry;
    }
    let mass: BTreeMap<u32, Expr> =
        dae.by_rate.iter().map(|&(row, column, e)| (slots[&(row, column)] as u32, e)).collect();
    entries.extend(mass.values());
    (entries, mass.into_keys().collect())
}

/// Returns the facts of the events, with their functions and their scheduled times.
pub fn lower_events(
    events: &[Event],
    setting: &Setting,
    lowering: &mut Lowering,
) -> (List<EventInfo>, [Vec<Expr>; 2]) {
    let (graph, mut times) = (setting.graph, Vec::new());
    // The condition of a scheduled event is never true.
    let margins = events.iter().map(|event| event.trigger.margin().unwrap_or(graph.integer(1)));
    let margins = setting.within_bounds(&Vec::from_iter(margins));
    lowering.routine(Routine::EventFunctions, &setting.watched(&margins));
    let mut waits = Vec::new();
    let lower = |(index, event): (usize, &Event)| {
        let wait = event.wait.as_ref().map(|wait| {
            let (first, kept) = (waits.len(), (0..wait.kept.len()).map(|i| argument(graph, i)));
            lowering.bind(&Vec::from_iter(kept), Argument::Knot);
            waits.extend(wait.formulas(graph));
            WaitInfo { first, end: waits.len(), throughout: wait.throughout }
        });
        if let Action::Assign(assignments) = &event.action {
            let mut next = setting.values.to_vec();
            assignments.iter().for_each(|&(state, value)| next[state] = value);
            lowering.routine(Routine::Action(index), &next);
            let exact = Setting { values: &[], ..*setting };
            lowering.routine(Routine::ActionDomain(index), &exact.table_margins(&next));
        }
        let first = times.len();
        let trigger = match event.trigger {
            Trigger::Condition { inclusive, .. } => EventTrigger::Condition { inclusive },
            Trigger::At(ref given) => {
                times.extend(given);
                EventTrigger::At(first, times.len())
            }
            Trigger::Rows { table, scale, offset } => {
                times.extend([scale, offset]);
                let table = setting.tables.iter().position(|&own| own == table);
                EventTrigger::Rows(table.unwrap_or_default(), first)
            }
            Trigger::Every { period, from, until } => {
                times.extend([period, from, until.unwrap_or(infinity(graph))]);
                EventTrigger::Every(first)
            }
        };
        EventInfo {
            trigger,
            stops: event.action == Action::Stop,
            from_start: event.from_start,
            wait,
        }
    };
    let infos = events.iter().enumerate().map(lower).collect();
    lowering.routine(Routine::Schedules, &times);
    lowering.routine(Routine::Waits, &waits);
    (infos, [margins, times])
}
