//! Denominators that a step must not leap over.
//!
//! Far from its pole, s/(K + s) looks constant, and no estimate of the error would see the leap.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Function, Function2, Graph, Node, Signed, Singularity};

use super::bounds::is_never_negative;
use super::dependence::{activity, dependents};
use super::setting::Setting;

/// A pole this many tolerances from the zero of its states, or nearer, calls for tighter ones.
const TOO_NEAR: i64 = 100;

/// What changes sign at each pole of the operation `e`, if it can have one.
pub(super) fn denominator(graph: &Graph, e: Expr) -> Option<Expr> {
    let below = match graph.node(e) {
        Node::Power(base, power) if graph.as_number(power)?.is_negative() => base,
        Node::Call(..) => {
            graph.break_of(e).filter(|at| at.kind == Singularity::Pole)?.indicator(graph)
        }
        Node::Call2(Function2::Saturation, a, b) => graph.add(b, a),
        _ => return None,
    };
    (!is_never_negative(graph, below)).then_some(below)
}

impl Setting<'_> {
    /// The outputs of `Part::Poles`. None if there is no denominator that could change sign.
    pub(super) fn poles(&self, residuals: &[Expr]) -> Vec<Expr> {
        let (graph, one) = (self.graph, self.graph.integer(1));
        let (moving, activity) =
            (dependents(graph, residuals, self.values), activity(graph, residuals));
        let watched = |e| {
            let below = moving.contains(&e).then(|| denominator(graph, e))??;
            Some((below, activity[&e]))
        };
        let (now, active): (Vec<Expr>, Vec<Expr>) =
            graph.topological(residuals).into_iter().filter_map(watched).unzip();
        let [before, was_active] = [&now, &active].map(|roots| self.at_origin(roots));
        let (mut leaps, mut traps) = (Vec::new(), vec![one]);
        for (k, slack) in self.slacks(&now).into_iter().enumerate() {
            let signs = [now[k], before[k]].map(|e| graph.call(Function::Sign, e));
            let flipped = graph.product([graph.neg(signs[0]), signs[1], active[k], was_active[k]]);
            // A pole may be removable, as that of sin(x)/x is, so a short step gets across.
            let leap = graph.call(Function::Abs, graph.sub(now[k], before[k]));
            leaps.push(self.if_positive(flipped, graph.sub(slack, leap), one));
            if let Some(offset) = self.at_zero(now[k]).map(|e| graph.call(Function::Abs, e)) {
                let margin = graph.sub(offset, graph.mul(graph.integer(TOO_NEAR), slack));
                traps.push(self.if_positive(graph.mul(flipped, offset), margin, one));
            }
        }
        let least =
            |all: Vec<Expr>| all.into_iter().reduce(|a, b| graph.call2(Function2::Min, a, b));
        least(leaps).zip(least(traps)).map_or(Vec::new(), |(leap, trap)| vec![leap, trap])
    }

    /// The constant term of `e`, if it is a polynomial in the states.
    fn at_zero(&self, e: Expr) -> Option<Expr> {
        let (graph, moving) = (self.graph, dependents(self.graph, &[e], &self.held(&[e]).1));
        let is_polynomial = |part: &Expr| match graph.node(*part) {
            Node::Symbol(_) | Node::Sum(_) | Node::Product(_) => true,
            Node::Power(_, power) => {
                graph.as_number(power).is_some_and(|n| n.is_integer() && n.is_positive())
            }
            _ => false,
        };
        let zeros: HashMap<_, _> = graph
            .symbols(e)
            .into_iter()
            .filter(|s| moving.contains(s))
            .map(|s| (s, graph.integer(0)))
            .collect();
        let mut parts = graph.topological(&[e]).into_iter().filter(|part| moving.contains(part));
        parts.all(|part| is_polynomial(&part)).then(|| graph.substitute(&[e], &zeros)[0])
    }
}
