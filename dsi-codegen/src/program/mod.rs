//! From a scheme to straight-line programs, and the facts that the runtime needs beside them.
//!
//! The macro prints a [`Compiled`] model as Rust. The command line runs the same programs through
//! an [`Interpreter`].

mod code;
mod interpret;
mod lower;
mod plan;

use std::collections::{BTreeMap, HashMap};

use dsi_runtime::kernel::{Routine, StepKind};
use dsi_runtime::radau::Tableau;
use dsi_symbolic::{Expr, Function};

pub use code::{Argument, Binary, Code, Op, Program, Unary, Value};
pub use interpret::Interpreter;
pub use lower::Lowering;
pub use plan::Plan;

use crate::grid::GridFacts;
use crate::model::{Action, Diagnostic, Dynamics, Float};
use crate::scheme::{Flow, Scheme, Step, check_graph, tableau};

/// The longest text of a residual or an event that an error quotes.
const LONGEST_QUOTE: usize = 80;

/// An event, without its formulas.
#[derive(Clone, Debug)]
pub struct EventFacts {
    /// As the user wrote it.
    pub text: String,
    /// Its condition is true at a margin of zero.
    pub inclusive: bool,
    /// It ends the run.
    pub stops: bool,
}

/// The fixed step, without its formulas.
#[derive(Clone, Debug)]
pub struct StepFacts {
    /// How it is found.
    pub kind: StepKind,
    /// Unknowns per state.
    pub knots: usize,
    /// Row and column of each entry of its Jacobian.
    pub entries: Vec<(u32, u32)>,
}

impl StepFacts {
    /// How far the entries reach below and above the diagonal.
    pub fn band(&self) -> (usize, usize) {
        self.entries.iter().fold((0, 0), |(below, above), &(row, column)| {
            let (row, column) = (row as usize, column as usize);
            (below.max(row.saturating_sub(column)), above.max(column.saturating_sub(row)))
        })
    }
}

/// A model as programs. The fields mean what those of [`dsi_runtime::kernel::Shape`] do.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The programs.
    pub code: Code,
    /// The type of numbers.
    pub float: Float,
    /// The names of the states, followed by those of any carried momenta.
    pub states: Vec<String>,
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// The residuals as written, in the order of the rows.
    pub residuals: Vec<String>,
    /// The pattern and the operations of the LU factorisation.
    pub plan: Plan,
    /// The slots of ∂F/∂y′.
    pub mass: Vec<u32>,
    /// Each residual is linear in its own derivative and has no other.
    pub explicit: bool,
    /// ∂F/∂y′ is singular.
    pub constrained: bool,
    /// No kink or jump in the states.
    pub smooth: bool,
    /// The Jacobian can collapse within a step.
    pub abrupt: bool,
    /// The residuals depend on time.
    pub forced: bool,
    /// What each requirement asks.
    pub requirements: Vec<String>,
    /// The number of switches in time.
    pub switches: usize,
    /// The events.
    pub events: Vec<EventFacts>,
    /// The fixed step.
    pub step: StepFacts,
    /// The Radau method of error control.
    pub tableau: Tableau,
    /// Error control judges the fixed step by that method.
    pub judged: bool,
    /// The stencils of a grid model.
    pub grid: Option<GridFacts>,
}

impl Compiled {
    /// Compiles a scheme. Without its `step`, the result serves Radau error control alone.
    pub fn new(scheme: &Scheme, step: Option<&Step>) -> Result<Self, Diagnostic> {
        let (model, graph) = (&scheme.model, &scheme.model.graph);
        let (values, rates): (Vec<Expr>, Vec<Expr>) =
            model.states.iter().map(|state| (state.value, state.rate)).unzip();
        let flow = Flow::new(graph, &scheme.residuals, model.time, &values, &rates);
        let parameters: Vec<Expr> = model.parameters.iter().map(|p| p.symbol).collect();
        let mut lowering = Lowering::new(graph, model.time, &parameters);
        lowering.bind(&values, Argument::State);
        lowering.bind(&rates, Argument::Rate);
        lowering.bind(&flow.tolerances, Argument::Tolerance);

        let positions = |entries: &[(usize, usize, Expr)]| -> Vec<_> {
            entries.iter().map(|&(row, column, _)| (row, column)).collect()
        };
        let plan = Plan::new(values.len(), &positions(&flow.by_rate), &positions(&flow.by_value));
        let (jacobian, mass) = slotted(&plan, &flow, graph.integer(0));
        let rows: Vec<Expr> = plan.rows.iter().map(|&row| flow.residuals[row]).collect();
        let on_diagonal = |&slot: &u32| plan.slots[slot as usize].0 == plan.slots[slot as usize].1;
        let requirements = || scheme.requirements.iter().chain(&flow.requirements);
        let margins: Vec<Expr> = requirements().map(|requirement| requirement.margin).collect();
        lowering.routine(Routine::Residual, &rows);
        lowering.routine(Routine::Jacobian, &jacobian);
        if flow.abrupt {
            let h = graph.symbol("h#");
            lowering.bind(&[h], |_| Argument::Step);
            let size = |e| graph.call(Function::Abs, e);
            let mut rows: Vec<Expr> = jacobian[..values.len()].iter().copied().map(size).collect();
            for (&slot, &entry) in mass.iter().zip(&jacobian[plan.slots.len()..]) {
                if let Some(row) = rows.get_mut(slot as usize) {
                    *row = graph.add(*row, size(graph.div(entry, h)));
                }
            }
            lowering.routine(Routine::Stiffness, &rows);
            let before: Vec<Expr> =
                (0..values.len()).map(|i| graph.symbol(&format!("before#{i}"))).collect();
            lowering.bind(&before, Argument::Knot);
            lowering.routine(Routine::Poles, flow.poles(graph, &values, &before).as_slice());
        }
        lowering.routine(Routine::Requirements, &margins);
        lowering.routine(Routine::Switches, &flow.switches);
        let events = lower_events(scheme, &values, &mut lowering);
        let mut states: Vec<String> = model.states.iter().map(|state| state.name.clone()).collect();
        let facts = match step {
            Some(step) => {
                let momenta = model.states.iter().map(|state| format!("p_{}", state.name));
                states.extend(momenta.take(step.path.start.len() - values.len()));
                lower_step(scheme, step, &mut lowering)
            }
            None => StepFacts { kind: StepKind::Closed, knots: 0, entries: Vec::new() },
        };
        check_graph(graph)?;
        let text = |&row: &usize| match &model.dynamics {
            Dynamics::Residuals(residuals) => quote(residuals[row].place.text()),
            Dynamics::Projected { .. } => format!("the equation of {}", model.states[row].name),
        };
        Ok(Self {
            code: lowering.finish(),
            float: model.float,
            states,
            parameters: model.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
            residuals: plan.rows.iter().map(text).collect(),
            explicit: scheme.mass.linear && !scheme.mass.singular && mass.iter().all(on_diagonal),
            constrained: scheme.mass.singular,
            smooth: flow.smooth,
            abrupt: flow.abrupt,
            forced: flow.forced,
            requirements: requirements().map(|requirement| requirement.message.clone()).collect(),
            switches: flow.switches.len(),
            events,
            step: facts,
            tableau: tableau(scheme.control_stages()),
            judged: scheme.is_judged(),
            grid: None,
            plan,
            mass,
        })
    }
}

/// Users' text on one line, cut short if it is long.
fn quote(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = characters.by_ref().take(LONGEST_QUOTE).collect();
    if characters.next().is_some() { shown + "..." } else { shown }
}

/// The output of [`Routine::Jacobian`], and the slots of its second part.
fn slotted(plan: &Plan, flow: &Flow, zero: Expr) -> (Vec<Expr>, Vec<u32>) {
    let position = |&(row, column): &(u32, u32)| (plan.rows[row as usize], column as usize);
    let slots: HashMap<_, usize> = plan.slots.iter().map(position).zip(0..).collect();
    let mut entries = vec![zero; slots.len()];
    for &(row, column, entry) in &flow.by_value {
        entries[slots[&(row, column)]] = entry;
    }
    let mass: BTreeMap<u32, Expr> =
        flow.by_rate.iter().map(|&(row, column, e)| (slots[&(row, column)] as u32, e)).collect();
    entries.extend(mass.values());
    (entries, mass.into_keys().collect())
}

fn lower_events(scheme: &Scheme, values: &[Expr], lowering: &mut Lowering) -> Vec<EventFacts> {
    let events = &scheme.model.events;
    lowering
        .routine(Routine::Margins, &events.iter().map(|event| event.margin).collect::<Vec<_>>());
    let lower = |(index, event): (usize, &crate::model::Event)| {
        if let Action::Assign(assignments) = &event.action {
            let mut next = values.to_vec();
            assignments.iter().for_each(|&(state, value)| next[state] = value);
            lowering.routine(Routine::Action(index), &next);
        }
        let (text, stops) = (quote(event.place.text()), event.action == Action::Stop);
        EventFacts { text, inclusive: event.inclusive, stops }
    };
    events.iter().enumerate().map(lower).collect()
}

fn lower_step(scheme: &Scheme, step: &Step, lowering: &mut Lowering) -> StepFacts {
    let (graph, path) = (&scheme.model.graph, &step.path);
    lowering.bind(&[path.h], |_| Argument::Step);
    lowering.bind(&[path.whole], |_| Argument::Whole);
    lowering.bind(&path.start, Argument::State);
    lowering.bind(&path.slopes, Argument::Rate);
    lowering.bind(&path.values, Argument::Knot);
    if let Some(update) = scheme.update_to_run(step) {
        lowering.routine(Routine::Update, &update);
        return StepFacts { kind: StepKind::Closed, knots: 0, entries: Vec::new() };
    }
    let linear = scheme.is_linear(step);
    let mut systems = vec![(Routine::Step, step.linearize(graph, &step.equations))];
    let slope = step.slope_equations.as_ref().filter(|_| !linear);
    systems.extend(slope.map(|equations| (Routine::Slope, step.linearize(graph, equations))));
    let mut pattern: Vec<_> =
        systems.iter().flat_map(|(_, system)| system.1.keys().copied()).collect();
    pattern.sort_unstable();
    pattern.dedup();
    for (routine, (equations, jacobian)) in &systems {
        let entries =
            pattern.iter().map(|at| jacobian.get(at).copied().unwrap_or(graph.integer(0)));
        lowering.routine(*routine, &equations.iter().copied().chain(entries).collect::<Vec<_>>());
    }
    let kind = if linear {
        let entries: Vec<Expr> = systems[0].1.1.values().copied().collect();
        let varying = [&path.start[..], &[scheme.model.time]].concat();
        StepKind::Linear {
            constant: !graph.topological(&entries).iter().any(|e| varying.contains(e)),
        }
    } else {
        StepKind::Newton { slope: slope.is_some() }
    };
    let entries = pattern.into_iter().map(|(row, column)| (row as u32, column as u32)).collect();
    StepFacts { kind, knots: path.knots, entries }
}
