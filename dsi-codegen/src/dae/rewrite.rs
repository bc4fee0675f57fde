//! Forms of the residuals that are equal, and safer to solve.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Function2, Growth, Node, Signed};

use super::dependence::{dependents, is_affine};
use super::setting::Setting;

impl Setting<'_> {
    /// Writes S^−0.1·S as S^0.9, which is not 0·∞ when S runs out.
    pub(super) fn merge_powers(&self, roots: &[Expr]) -> Vec<Expr> {
        let (graph, moving) = (self.graph, dependents(self.graph, roots, self.values));
        let split = |e| match graph.node(e) {
            Node::Power(base, power) => (base, power),
            _ => (e, graph.integer(1)),
        };
        let is_steep =
            |power| graph.as_number(power).is_none_or(|n| n.is_negative() && !n.is_integer());
        graph.rewrite(roots, |original, rebuilt| {
            let Node::Product(outer) = graph.node(rebuilt) else { return rebuilt };
            let inner = |&e: &Expr| match graph.node(e) {
                Node::Product(factors) => factors.to_vec(),
                _ => vec![e],
            };
            let factors = Vec::from_iter(outer.iter().flat_map(inner).map(split));
            let repeats = |base| factors.iter().filter(|factor| factor.0 == base).count() > 1;
            if !moving.contains(&original)
                || !factors.iter().any(|&(base, power)| is_steep(power) && repeats(base))
            {
                return rebuilt;
            }
            let mut powers: HashMap<Expr, Vec<Expr>> = HashMap::new();
            factors.iter().for_each(|&(base, power)| powers.entry(base).or_default().push(power));
            let merged =
                |&(base, _): &(Expr, Expr)| Some(graph.pow(base, graph.sum(powers.remove(&base)?)));
            graph.product(Vec::from_iter(factors.iter().filter_map(merged)))
        })
    }

    /// Writes `sign(x')` as `sign(v)` where a residual says `x' = v`, so that it has a surface.
    pub(super) fn without_rates_in_switches(&self, rows: &[Expr]) -> Vec<Expr> {
        let (graph, on_rates) = (self.graph, dependents(self.graph, rows, self.rates));
        let has_rate = |e| {
            graph
                .break_of(e)
                .is_some_and(|at| on_rates.contains(&at.left) || on_rates.contains(&at.right))
        };
        let switches = Vec::from_iter(graph.topological(rows).into_iter().filter(|&e| has_rate(e)));
        if switches.is_empty() {
            return rows.to_vec();
        }
        let (mut known, switched) = (HashMap::new(), dependents(graph, rows, &switches));
        for entries in graph.jacobian(rows, self.rates).chunk_by(|a, b| a.0 == b.0) {
            let &[(row, k, slope)] = entries else { continue };
            let row = rows[row];
            if !switched.contains(&row) && is_affine(graph, &[row], &[self.rates[k]]) {
                let rest =
                    graph.substitute(&[row], &HashMap::from([(self.rates[k], graph.integer(0))]));
                known.entry(self.rates[k]).or_insert(graph.neg(graph.div(rest[0], slope)));
            }
        }
        let replaced = switches.iter().copied().zip(graph.substitute(&switches, &known));
        graph.substitute(rows, &replaced.collect())
    }

    /// Continues each exponential of a guessed value along its tangent, from the argument `limit`.
    pub(super) fn limit_exponents(&self, roots: &[Expr], limit: Expr) -> Vec<Expr> {
        let (graph, guessed) = (self.graph, dependents(self.graph, roots, self.guessed));
        graph.rewrite(roots, |original, rebuilt| match graph.node(rebuilt) {
            Node::Call(function, a)
                if guessed.contains(&original)
                    && function.properties().growth == Growth::Exponential =>
            {
                let within = graph.call2(
                    Function2::Max,
                    graph.call2(Function2::Min, a, limit),
                    graph.neg(limit),
                );
                let slope = graph.derivative(graph.call(function, limit), limit);
                let slope = graph.substitute(&[slope], &HashMap::from([(limit, within)]))[0];
                let beyond = graph.sub(a, within);
                graph.add(
                    graph.call(function, within),
                    graph.guard(beyond, graph.mul(slope, beyond)),
                )
            }
            _ => rebuilt,
        })
    }
}
