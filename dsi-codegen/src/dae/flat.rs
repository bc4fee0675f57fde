//! Kinks at which an equation has no slope in its algebraic state, as a quadratic loss m·|m| has none.
//!
//! Such a kink cannot be locked, since m² = −1 has no solution beyond it. The state passes it as a
//! root does, ±√|t|, with a Jacobian that is singular there.

use std::collections::{BTreeMap, HashMap, HashSet};

use dsi_symbolic::{Comparison, Expr, Function, Function2, Node, to_f64};

use super::dependence::dependents;
use super::setting::Setting;

/// The most factors of a product that are looked at, which keeps nested products linear in cost.
const MAX_FACTORS: usize = 32;

/// The flat kinks of some residuals.
#[derive(Default)]
pub(super) struct Flat {
    /// The operations that switch there.
    pub kinks: Vec<Expr>,
    /// What to replace in the Jacobian, so that it is taken at least a tolerance away from them.
    pub cutoffs: HashMap<Expr, Expr>,
}

impl Setting<'_> {
    pub(super) fn flat_kinks(&self, rows: &[Expr]) -> Flat {
        let (graph, mut flat) = (self.graph, Flat::default());
        if self.guessed.is_empty() || self.stencil.is_some() {
            return flat;
        }
        let order = graph.topological(rows);
        let used: HashSet<_> = order.iter().collect();
        let states = self.values.iter().zip(self.rates).filter(|(_, rate)| !used.contains(rate));
        let algebraic = dependents(graph, rows, &Vec::from_iter(states.map(|(&value, _)| value)));
        for &e in order.iter().filter(|e| algebraic.contains(e)) {
            for (base, (power, kinks)) in self.powers(e, &algebraic) {
                if power > 1.0 && !kinks.is_empty() {
                    let (size, slack) = (graph.call(Function::Abs, base), self.slack(base));
                    let beside = self.if_positive(base, slack, graph.neg(slack));
                    flat.cutoffs
                        .insert(base, graph.select(Comparison::Less, size, slack, beside, base));
                    flat.kinks.extend(kinks);
                }
            }
        }
        flat
    }

    /// For each of the `bases` that `e` is a product of, its power, and the switches around it.
    fn powers(&self, e: Expr, bases: &HashSet<Expr>) -> BTreeMap<Expr, (f64, Vec<Expr>)> {
        let (graph, mut found) = (self.graph, BTreeMap::<_, (f64, Vec<_>)>::new());
        let mut pending = vec![(e, 1.0, None)];
        for _ in 0..MAX_FACTORS {
            let Some((e, power, kink)) = pending.pop() else { break };
            match graph.node(e) {
                _ if !bases.contains(&e) => {}
                Node::Product(factors) => pending.extend(factors.iter().map(|&f| (f, power, kink))),
                // The exponent of a loss that is a parameter lies between 1 and 2.
                Node::Power(base, n) => {
                    pending.push((
                        base,
                        power * graph.as_number(n).map_or(2.0, |n| to_f64(&n)),
                        kink,
                    ));
                }
                Node::Call(Function::Sqrt, x) => pending.push((x, power / 2.0, kink)),
                Node::Call(Function::Abs, x) => pending.push((x, power, Some(e))),
                Node::Call(Function::Sign, x) => pending.push((x, 0.0, Some(e))),
                Node::Call2(Function2::Max | Function2::Min, a, b)
                    if graph.is_zero(a) || graph.is_zero(b) =>
                {
                    pending.push((graph.add(a, b), power, Some(e)));
                }
                Node::Select { left, right, then, otherwise, .. }
                    if graph.is_zero(left) || graph.is_zero(right) =>
                {
                    pending.push((
                        if bases.contains(&then) { then } else { otherwise },
                        power,
                        Some(e),
                    ));
                }
                _ => {
                    let (total, kinks) = found.entry(e).or_default();
                    *total += power;
                    kinks.extend(kink);
                }
            }
        }
        found
    }
}
