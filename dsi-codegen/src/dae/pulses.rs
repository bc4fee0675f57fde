//! Pulse indicators: the arguments of functions that can make a pulse between the stages of a step.
//!
//! Each comes with the change in it that cannot hide one. That change grows with the distance from
//! where the function acts, so the samples that close in on a pulse are few.

use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Comparison, Expr, Function, Growth, Node, Rational, Signed};

use super::dependence::{activity_through, dependents};
use super::poles::denominator;
use super::setting::{Setting, infinity};

/// A power up to this one has no peak much narrower than that of its base.
const LOW_POWER: i8 = 8;
/// An envelope below this power of ten is off: it is ε² of its height.
const OFF: i64 = -32;

impl Setting<'_> {
    /// The outputs of `Part::Pulses`. Those that hold differences over a grid are left out.
    pub(super) fn pulse_indicators(&self, residuals: &[Expr]) -> Vec<Expr> {
        let (graph, variables) = (self.graph, [self.values, self.rates, &[self.time]].concat());
        let varying = dependents(graph, residuals, &variables);
        let (nonlocal, mut seen) = (self.nonlocal(residuals), HashSet::new());
        let size = |e| graph.call(Function::Abs, e);
        // Near 0 an exponent may change by 2; far from it, it may double.
        let exponent = |a| [a, graph.add(size(a), graph.integer(2))];
        let with_slack = |[a, allowed]: [Expr; 2]| [a, graph.add(allowed, self.slack(a))];
        // A denominator may double. Where it is a power, as r³ is, its base is cheaper to watch.
        let doubling = |a| match graph.as_nested_power(a) {
            (base, power) if base != a && power > 0.0 && !self.is_affine(base) => {
                let percent = (100.0 * (power.max(1.0).recip().exp2() - 1.0)).ceil();
                [base, graph.mul(graph.ratio(percent as i64, 100), size(base))]
            }
            _ => [a, size(a)],
        };
        let indicator = |e| match graph.node(e) {
            Node::Call(function, a) => match function.properties().growth {
                Growth::Algebraic => None,
                Growth::Exponential | Growth::Sigmoid => Some(exponent(a)),
                Growth::Periodic => Some([a, graph.ratio(3, 2)]),
            },
            Node::Power(base, power) => match graph.as_number(power) {
                Some(n) if n.abs() <= Rational::from_integer(LOW_POWER.into()) => {
                    let peaks = n.is_negative() && !self.is_affine(base);
                    peaks.then(|| with_slack(doubling(base)))
                }
                _ => Some(with_slack(exponent(
                    graph.mul(power, graph.call(Function::Ln, size(base))),
                ))),
            },
            _ => None,
        };
        // `poles` has those in the states. One in time alone shows as a change of sign.
        let moving = dependents(graph, residuals, &[self.values, self.rates].concat());
        let pole = |e| {
            let below = denominator(graph, e).filter(|_| !moving.contains(&e))?;
            Some([graph.call(Function::Sign, below), graph.ratio(3, 2)])
        };
        let counts = |e: &Expr| varying.contains(e) && !nonlocal.contains(e);
        let all = graph.topological(residuals).into_iter().filter(counts);
        let all = Vec::from_iter(
            all.flat_map(|e| [indicator(e), pole(e)].map(|own| Some((e, own?)))).flatten(),
        );
        let sources = Vec::from_iter(all.iter().map(|own| own.0));
        let is_wave = |e: &Expr| matches!(graph.node(*e), Node::Call(f, _) if f.properties().growth == Growth::Periodic);
        // A pulse may mute a wave, since its own indicator still shows where it is.
        let waves = Vec::from_iter(sources.iter().copied().filter(is_wave));
        let mut active = self.switched_on(residuals, &sources, &moving);
        let carried = self.switched_on(residuals, &waves, &moving);
        active.extend(waves.iter().map(|wave| (*wave, carried[wave])));
        let mute = |(e, [a, allowed]): (Expr, [Expr; 2])| {
            [a, self.if_positive(active[&e], allowed, infinity(graph))]
        };
        let own = all.into_iter().map(mute).filter(|&pair| seen.insert(pair)).flatten();
        own.chain(super::delays::pulses(graph, residuals)).collect()
    }

    /// For each of `sources`, an expression that is 0 while it is in a branch that is not taken, or
    /// has a factor that is 0.
    ///
    /// Only factors that can stay at 0 count: a symbol, a switch, or a formula without states. One
    /// that holds a source does not, since two pulses would each hide the other.
    fn switched_on(
        &self,
        residuals: &[Expr],
        sources: &[Expr],
        moving: &HashSet<Expr>,
    ) -> HashMap<Expr, Expr> {
        if sources.is_empty() {
            return HashMap::new();
        }
        let (graph, nonlocal) = (self.graph, self.nonlocal(residuals));
        let pulsing = dependents(graph, residuals, sources);
        let timed = dependents(graph, residuals, &[self.time]);
        let is_exponential = |e| matches!(graph.node(e), Node::Call(Function::Exp, _));
        let is_envelope = |e| match graph.node(e) {
            Node::Power(base, _) => graph.node(base).children().into_iter().any(is_exponential),
            _ => is_exponential(e),
        };
        let gate = |own, e| match graph.node(e) {
            _ if pulsing.contains(&e) || nonlocal.contains(&e) => own,
            _ if is_envelope(e) && timed.contains(&e) && !moving.contains(&e) => {
                let (size, off) =
                    (graph.call(Function::Abs, e), graph.powi(graph.integer(10), OFF));
                graph.select(Comparison::Less, size, off, graph.integer(0), own)
            }
            Node::Symbol(_) | Node::Select { .. } => graph.guard(e, own),
            node if moving.contains(&e)
                && !node.children().into_iter().chain([e]).any(|e| graph.break_of(e).is_some()) =>
            {
                own
            }
            _ => graph.guard(e, own),
        };
        activity_through(graph, residuals, &|factors, own| {
            let has_source = factors.iter().any(|e| pulsing.contains(e));
            factors.iter().copied().filter(|_| has_source).fold(own, gate)
        })
    }
}
