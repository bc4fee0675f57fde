//! The residuals as error control wants them, with their switches and their domain.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Comparison, Expr, Function, Function2, Graph, Node, Signed};

use super::structure::{dependents, switch_of};
use crate::model::Requirement;

/// The infinite slope of a root is cut off at this fraction of its argument's tolerance. A larger
/// Jacobian would shrink Newton's corrections until a wrong stage passed for converged.
const SLOPE_CUTOFF: (i64, i64) = (1, 10_000);
const LONGEST_QUOTE: usize = 60;

/// Residuals F(t, y, y′), ready for error control.
pub struct Flow {
    /// F, with roots of a slightly negative number taken as 0. A tank can then run empty.
    pub residuals: Vec<Expr>,
    /// Row, column and entry of ∂F/∂y.
    pub by_value: Vec<(usize, usize, Expr)>,
    /// Row, column and entry of ∂F/∂y′.
    pub by_rate: Vec<(usize, usize, Expr)>,
    /// A symbol for the tolerance of each state.
    pub tolerances: Vec<Expr>,
    /// That no such number is negative by more than its tolerance.
    pub requirements: Vec<Requirement>,
    /// Functions of time whose signs change where F switches.
    pub switches: Vec<Expr>,
    /// F has no kink or jump in the states.
    pub smooth: bool,
    /// The Jacobians are no polynomials of low degree in the states alone.
    pub abrupt: bool,
    /// F depends on time.
    pub forced: bool,
}

impl Flow {
    /// Prepares residuals in the symbols `time`, `values` and `rates`.
    pub fn new(graph: &Graph, given: &[Expr], time: Expr, values: &[Expr], rates: &[Expr]) -> Self {
        let tolerances: Vec<Expr> =
            (0..values.len()).map(|i| graph.symbol(&format!("tolerance#{i}"))).collect();
        let (on_values, on_rates) =
            (dependents(graph, given, values), dependents(graph, given, rates));
        let (always, zero) = (unconditional(graph, given), graph.integer(0));
        let (mut requirements, mut cutoffs) = (Vec::new(), HashMap::new());
        let residuals = graph.rewrite(given, |original, rebuilt| {
            let (Some((written, _)), Some((base, exponent))) =
                (root_of(graph, original), root_of(graph, rebuilt))
            else {
                return rebuilt;
            };
            let may_leave_domain =
                on_values.contains(&written) && !is_never_negative(graph, written);
            if !may_leave_domain || on_rates.contains(&written) || !always.contains(&original) {
                return rebuilt;
            }
            let slack =
                graph.sum(graph.jacobian(&[base], values).into_iter().map(|(_, i, slope)| {
                    graph.mul(graph.call(Function::Abs, slope), tolerances[i])
                }));
            let if_root = |then, otherwise| if_fractional(graph, exponent, then, otherwise);
            let text = graph.text(written).ok().filter(|text| text.len() <= LONGEST_QUOTE);
            let name = text.map_or("a number".into(), |text| format!("`{text}`"));
            requirements.push(Requirement {
                margin: if_root(graph.add(base, slack), zero),
                message: format!("{name} must not be negative, since a root of it is taken"),
            });
            let clamped = graph.call2(Function2::Max, base, zero);
            let cutoff = graph.mul(graph.ratio(SLOPE_CUTOFF.0, SLOPE_CUTOFF.1), slack);
            cutoffs.insert(clamped, graph.call2(Function2::Max, base, cutoff));
            match graph.node(rebuilt) {
                Node::Call(function, _) => graph.call(function, clamped),
                _ => graph.pow(if_root(clamped, base), exponent),
            }
        });

        let mut by_value = graph.jacobian(&residuals, values);
        let entries: Vec<Expr> = by_value.iter().map(|entry| entry.2).collect();
        by_value
            .iter_mut()
            .zip(graph.substitute(&entries, &cutoffs))
            .for_each(|(entry, cut)| entry.2 = cut);

        let moving = dependents(graph, &residuals, &[values, rates].concat());
        let timed = dependents(graph, &residuals, &[time]);
        let (mut smooth, mut switches, mut seen) = (true, Vec::new(), HashSet::new());
        for (left, right) in
            graph.topological(&residuals).into_iter().filter_map(|e| switch_of(graph, e))
        {
            if moving.contains(&left) || moving.contains(&right) {
                smooth = false;
            } else if (timed.contains(&left) || timed.contains(&right))
                && seen.insert((left, right))
            {
                switches.push(graph.sub(left, right));
            }
        }
        let by_rate = graph.jacobian(&residuals, rates);
        let entries: Vec<Expr> = by_value.iter().chain(&by_rate).map(|entry| entry.2).collect();
        Self {
            abrupt: is_abrupt(graph, &entries, time, &[values, rates].concat()),
            by_rate,
            forced: residuals.iter().any(|residual| timed.contains(residual)),
            residuals,
            by_value,
            tolerances,
            requirements,
            switches,
            smooth,
        }
    }
}

fn is_abrupt(graph: &Graph, entries: &[Expr], time: Expr, unknowns: &[Expr]) -> bool {
    let moving = dependents(graph, entries, unknowns);
    let is_low = |e| [2, 3].iter().any(|&power| e == graph.integer(power));
    graph.topological(entries).into_iter().any(|e| match graph.node(e) {
        Node::Symbol(_) => e == time,
        Node::Sum(_) | Node::Product(_) => false,
        Node::Power(_, exponent) if is_low(exponent) => false,
        _ => moving.contains(&e),
    })
}

/// The base and the exponent, if `e` may be a power that is 0 at 0 and undefined below.
fn root_of(graph: &Graph, e: Expr) -> Option<(Expr, Expr)> {
    match graph.node(e) {
        Node::Call(Function::Sqrt, base) => Some((base, graph.ratio(1, 2))),
        Node::Power(base, exponent) => {
            let number = graph.as_number(exponent);
            number.is_none_or(|n| n.is_positive() && !n.is_integer()).then_some((base, exponent))
        }
        _ => None,
    }
}

fn if_fractional(graph: &Graph, exponent: Expr, then: Expr, otherwise: Expr) -> Expr {
    if graph.as_number(exponent).is_some() {
        return then;
    }
    let off_whole =
        graph.call(Function::Abs, graph.call(Function::Sin, graph.mul(graph.pi(), exponent)));
    graph.select(Comparison::Less, graph.ratio(1, 1000), off_whole, then, otherwise)
}

/// The nodes that are used whichever way the conditions fall.
fn unconditional(graph: &Graph, roots: &[Expr]) -> HashSet<Expr> {
    let mut used: HashSet<Expr> = roots.iter().copied().collect();
    for e in graph.topological(roots).into_iter().rev() {
        match graph.node(e) {
            _ if !used.contains(&e) => {}
            Node::Select { left, right, .. } => used.extend([left, right]),
            node => used.extend(node.children()),
        }
    }
    used
}

/// Whether `e` is plainly a sum of squares or the like.
fn is_never_negative(graph: &Graph, e: Expr) -> bool {
    let mut safe = HashSet::new();
    for part in graph.topological(&[e]) {
        let is_even =
            |e| graph.as_number(graph.div(e, graph.integer(2))).is_some_and(|n| n.is_integer());
        let never_negative = match graph.node(part) {
            Node::Number(number) => !number.is_negative(),
            Node::Pi | Node::Call(Function::Abs | Function::Exp | Function::Sqrt, _) => true,
            Node::Product(factors) if matches!(*factors, [a, b] if a == b) => true,
            Node::Sum(parts) | Node::Product(parts) => parts.iter().all(|part| safe.contains(part)),
            Node::Power(base, exponent) => safe.contains(&base) || is_even(exponent),
            Node::Call2(Function2::Max, a, b) => safe.contains(&a) || safe.contains(&b),
            _ => false,
        };
        safe.extend(never_negative.then_some(part));
    }
    safe.contains(&e)
}
