//! The routines of a model as functions of the subset, which people can read.

use std::collections::HashMap;

use dsi_codegen::program::{Argument, Binary, Code, Lowering, Op, Program, Unary, Value};
use dsi_runtime::model::{Part, Routine};
use dsi_symbolic::Expr;

use super::facts::literal;
use super::unit::Unit;

/// A value that is used once is written in its place, up to this length: two then fit a line.
const MAX_INLINE_BYTES: usize = 40;

/// Each `let` opens a scope, and LLVM overflows its stack on several thousand nested ones.
const MAX_LETS: usize = 600;

/// The routines that the solver may call, with their names and what they write.
const ROUTINES: [(Routine, &str, &str); 10] = [
    (Routine::Update, "update", "The next state, in closed form."),
    (Routine::Increment, "increment", "The next state less the present one, in closed form."),
    (Routine::Step, "step_equations", "The equations of the step, then their Jacobian."),
    (Routine::Slope, "slope_equations", "The same for the slopes at a step of zero."),
    (Routine::Pieces, "proposed_sides", "Where each switch should be, without sticking and with."),
    (Routine::StepVariation, "step_variation", "How the step depends on state and parameters."),
    (Routine::Dae(Part::DomainConditions, 0), "requirements", "Negative where one is broken."),
    (Routine::Observed, "observe", "The observed quantities."),
    (Routine::EventFunctions, "event_margins", "The margin of each condition, and its rate."),
    (Routine::Schedules, "scheduled_times", "The times of the scheduled events."),
];

/// What consistent rates are found from.
pub(super) struct Residuals {
    code: Code,
    /// None if the code gives the rates themselves. Else it gives the residuals and these of their
    /// derivatives, whose columns are the states, their rates and the time.
    pub slopes: Option<Vec<(usize, usize)>>,
}

impl Residuals {
    pub fn of(unit: &Unit) -> Self {
        let (model, rows) = (&unit.scheme.model, &unit.scheme.residuals);
        let (graph, n) = (&model.graph, model.states.len());
        let (values, rates): (Vec<Expr>, Vec<Expr>) =
            model.states.iter().map(|state| (state.value, state.rate)).unzip();
        let [parameters, tables] = [&model.parameters, &model.tables]
            .map(|names| Vec::from_iter(names.iter().map(|name| name.symbol)));
        let mut lowering = Lowering::new(graph, model.time, &parameters, &tables);
        lowering.bind(&values, Argument::State);
        lowering.bind(&rates, Argument::Rate);
        let (mut masses, mass) = (graph.jacobian(rows, &rates), unit.scheme.mass);
        let (outputs, slopes) = if mass.linear && !mass.singular && masses.len() == n {
            let at_rest =
                graph.substitute(rows, &rates.iter().map(|&e| (e, graph.integer(0))).collect());
            masses.sort_by_key(|&(_, column, _)| column);
            let rate =
                |&(row, _, mass): &(usize, usize, Expr)| graph.neg(graph.div(at_rest[row], mass));
            (Vec::from_iter(masses.iter().map(rate)), None)
        } else {
            let entries = graph.jacobian(rows, &[&values[..], &rates, &[model.time]].concat());
            let outputs = rows.iter().copied().chain(entries.iter().map(|entry| entry.2));
            (outputs.collect(), Some(entries.iter().map(|entry| (entry.0, entry.1)).collect()))
        };
        lowering.routine(Routine::Dae(Part::Residual, 0), &outputs);
        Self { code: lowering.finish(), slopes }
    }
}

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    Product,
    Sign,
    Atom,
}

type Written = (String, Binding);

/// The functions of a model.
pub(super) fn functions(unit: &Unit, residuals: Option<&Residuals>) -> String {
    let (code, mut out) = (&unit.compiled.code, String::new());
    let mut write = |code, routine, name: &str, purpose: &str| {
        let program = with_preparation(code, routine);
        out += &format!(
            "/// {purpose}\nfn {name}(at: &Input, state: &[Real], rates: &[Real], knots: &[Real], \
             out: &mut [Real]) {{\n{}}}\n",
            program.as_ref().map_or(String::new(), |program| body(unit, program)),
        );
        program.is_some()
    };
    ROUTINES
        .into_iter()
        .for_each(|(routine, name, purpose)| _ = write(code, routine, name, purpose));
    if let Some(Residuals { code, slopes }) = residuals {
        let (name, purpose) = match slopes {
            Some(_) => ("residuals", "The residuals, then their derivatives."),
            None => ("explicit_rates", "The rates."),
        };
        write(code, Routine::Dae(Part::Residual, 0), name, purpose);
    }
    let mut dispatch = String::new();
    for (routine, name, purpose) in [
        (Routine::Action as fn(usize) -> Routine, "action", "The state after an event."),
        (Routine::ActionDomain, "action_domain", "Negative where an action leaves a table."),
    ] {
        dispatch +=
            &format!("fn {name}(k: usize, at: &Input, state: &[Real], out: &mut [Real]) {{\n");
        for k in 0..unit.compiled.info.events.len() {
            if write(code, routine(k), &format!("{name}_{k}"), purpose) {
                dispatch +=
                    &format!("    if k == {k} {{ {name}_{k}(at, state, state, state, out); }}\n");
            }
        }
        dispatch += "}\n";
    }
    out + &dispatch
}

/// A routine after those that prepare its memory, so that it reads nothing but parameters there.
fn with_preparation(code: &Code, routine: Routine) -> Option<Program> {
    let find = |wanted| code.routines.iter().find(|(routine, _)| *routine == wanted);
    let parts = [find(Routine::Prepare), find(Routine::PrepareStep), Some(find(routine)?)];
    let (mut whole, mut stored) = (Program::default(), HashMap::new());
    for (_, part) in parts.into_iter().flatten() {
        let mut values: Vec<Value> = Vec::new();
        for op in &part.ops {
            values.push(match op {
                Op::Load(Argument::Memory(place)) if stored.contains_key(place) => stored[place],
                _ => {
                    whole.ops.push(op.map(|value| values[value as usize]));
                    whole.ops.len() as Value - 1
                }
            });
        }
        stored.extend(part.stores.iter().map(|&(place, value)| (place, values[value as usize])));
        whole.outputs = part.outputs.iter().map(|&value| values[value as usize]).collect();
    }
    Some(whole)
}

fn body(unit: &Unit, program: &Program) -> String {
    let mut uses = vec![0; program.ops.len()];
    program.outputs.iter().for_each(|&value| uses[value as usize] += 1);
    for (index, op) in program.ops.iter().enumerate().rev() {
        if uses[index] > 0 {
            op.operands().into_iter().for_each(|value| uses[value as usize] += 1);
        }
    }
    let is_long = uses.iter().filter(|&&count| count > 0).count() > 4 * MAX_LETS
        || uses.iter().filter(|&&count| count > 1).count() > MAX_LETS;
    let (mut body, mut locals, mut written) = (String::new(), 0, HashMap::new());
    for (index, &op) in program.ops.iter().enumerate().filter(|&(index, _)| uses[index] > 0) {
        let mut value = expression(unit, op, &written);
        if !op.operands().is_empty() && (uses[index] > 1 || value.0.len() > MAX_INLINE_BYTES) {
            let name = if is_long { format!("x[{locals}]") } else { format!("x{locals}") };
            let place = if is_long { name.clone() } else { format!("let {name}: Real") };
            body += &format!("    {place} = {};\n", value.0);
            (value, locals) = ((name, Binding::Atom), locals + 1);
        }
        written.insert(index as Value, value);
    }
    if is_long && locals > 0 {
        body.insert_str(0, &format!("    let mut x = [0.0; {locals}];\n"));
    }
    for (index, value) in program.outputs.iter().enumerate() {
        body += &format!("    out[{index}] = {};\n", written[value].0);
    }
    body
}

/// Brackets keep the order of evaluation, and so every rounding.
fn expression(unit: &Unit, op: Op, written: &HashMap<Value, Written>) -> Written {
    let bracketed = |value, least| match &written[&value] {
        (text, binding) if *binding >= least => text.clone(),
        (text, _) => format!("({text})"),
    };
    let infix = |a, sign, b, (own, right)| {
        (format!("{} {sign} {}", bracketed(a, own), bracketed(b, right)), own)
    };
    let (sum, product) = ((Binding::Sum, Binding::Product), (Binding::Product, Binding::Sign));
    let call = match op {
        Op::Constant(bits) => {
            let text = literal(f64::from_bits(bits), unit.compiled.float);
            let binding = if text.starts_with('-') { Binding::Sign } else { Binding::Atom };
            return (text, binding);
        }
        Op::Load(argument) => return (load(unit, argument), Binding::Atom),
        Op::Unary(Unary::Neg, a) => {
            return (format!("-{}", bracketed(a, Binding::Atom)), Binding::Sign);
        }
        Op::Binary(Binary::Add, a, b) => return infix(a, '+', b, sum),
        Op::Binary(Binary::Sub, a, b) => return infix(a, '-', b, sum),
        Op::Binary(Binary::Mul, a, b) => return infix(a, '*', b, product),
        Op::Binary(Binary::Div, a, b) => return infix(a, '/', b, product),
        Op::Unary(Unary::Lookup(lookup, k), _) => {
            let (lookup, rows) = (format!("{lookup:?}").to_lowercase(), unit.tables[k][0].len());
            format!("table_{lookup}(&ARGUMENTS_{k}, &VALUES_{k}, {rows}, ")
        }
        Op::Unary(function, _) => format!("{}(", function.name()),
        Op::Binary(function, ..) => format!("{function:?}(").to_lowercase(),
        Op::IfLess(_) => "if_less(".into(),
    };
    let arguments = Vec::from_iter(op.operands().iter().map(|value| &*written[value].0));
    (format!("{call}{})", arguments.join(", ")), Binding::Atom)
}

/// What only error control sets has the value that it has at first: no mode, and a θ of zero.
fn load(unit: &Unit, argument: Argument) -> String {
    let info = &unit.compiled.info;
    match argument {
        Argument::Time => "at.t".into(),
        Argument::Step => "at.h".into(),
        Argument::Whole => "at.whole".into(),
        Argument::State(i) if i >= info.states.len() => "0.0".into(),
        Argument::State(i) => format!("state[{i}]"),
        Argument::Rate(i) => format!("rates[{i}]"),
        Argument::Knot(i) | Argument::Tolerance(i) => format!("knots[{i}]"),
        Argument::Coordinate(i) => format!("at.sides[{i}]"),
        Argument::Memory(i) if i >= info.parameters => "UNBOUNDED".into(),
        Argument::Memory(i) => format!("at.params[{i}]"),
        Argument::Origin(_) => unreachable!("no fixed step reads it"),
    }
}
