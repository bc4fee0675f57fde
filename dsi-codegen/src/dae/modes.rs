//! Locks each switching surface on a side that the solver chooses, or blends its two sides.

use std::collections::{BTreeSet, HashMap};

use dsi_runtime::model::MODE_SIZE;
use dsi_symbolic::{Comparison, Expr, Function, Function2, Graph, Node};

use super::delays::between_breaks;
use super::setting::{Setting, infinity};
use super::surfaces::{Orientation, Switches};

/// The symbols of the mode of a surface: below, above and level.
pub(super) fn mode(graph: &Graph, surface: usize) -> [Expr; MODE_SIZE] {
    ["below", "above", "level"].map(|name| graph.symbol(&format!("{name}#{surface}")))
}

/// `then` if the solver has set `control`, else `otherwise`.
pub(super) fn if_set(graph: &Graph, control: Expr, then: Expr, otherwise: Expr) -> Expr {
    graph.select(Comparison::Less, control, infinity(graph), then, otherwise)
}

/// The operation `e` on the side where its switching argument has the value `side`.
fn on_side(graph: &Graph, e: Expr, side: Expr) -> Expr {
    let if_below = |a, b| graph.select(Comparison::Less, side, graph.integer(0), a, b);
    match graph.node(e) {
        Node::Call(Function::Abs, x) => if_below(graph.neg(x), x),
        Node::Call(function, _) if function.is_piecewise_constant() => graph.call(function, side),
        Node::Call2(Function2::Min, a, b) => if_below(a, b),
        Node::Call2(Function2::Max, a, b) => if_below(b, a),
        Node::Call2(Function2::Interp, table, x) => {
            let read = |function| graph.call2(function, table, side);
            let along = graph.sub(x, read(Function2::TableArgument));
            graph.add(read(Function2::Hold), graph.mul(read(Function2::TableSlope), along))
        }
        Node::Call2(Function2::Past, table, time) => between_breaks(graph, table, time, side),
        Node::Call2(function, table, _) if function.is_piecewise_constant() => {
            graph.call2(function, table, side)
        }
        Node::Select { comparison, then, otherwise, .. } => {
            graph.select(comparison, side, graph.integer(0), then, otherwise)
        }
        _ => e,
    }
}

impl Setting<'_> {
    /// `roots` with their surfaces locked. `fractions` has θ for each surface that can slide.
    pub(super) fn lock(
        &self,
        roots: &[Expr],
        switches: &Switches,
        fractions: &[Option<Expr>],
    ) -> Vec<Expr> {
        let graph = self.graph;
        graph.rewrite(roots, |original, rebuilt| {
            let member =
                switches.members.get(&original).filter(|(k, _)| !switches.surfaces[*k].cusp);
            let Some((&(k, Orientation { negated, folded }), at)) =
                member.zip(graph.break_of(rebuilt))
            else {
                return rebuilt;
            };
            let [below, above, _] = mode(graph, k).map(|side| {
                let size = if folded { graph.call(Function::Abs, side) } else { side };
                let signed = if negated { graph.neg(size) } else { size };
                if_set(graph, side, signed, graph.sub(at.left, at.right))
            });
            let jumps = &switches.surfaces[k].jumps;
            let Some(theta) = fractions[k].filter(|_| jumps.contains(&original)) else {
                return on_side(graph, rebuilt, below);
            };
            // A jump on the same surface within a branch is on the side of that branch.
            let [lower, upper] = [(below, 0), (above, 1)].map(|(side, weight)| {
                let branch = on_side(graph, rebuilt, side);
                match graph.node(original) {
                    Node::Select { .. } if jumps.len() > 1 => graph
                        .substitute(&[branch], &HashMap::from([(theta, graph.integer(weight))]))[0],
                    _ => branch,
                }
            });
            graph.add(lower, graph.mul(theta, graph.sub(upper, lower)))
        })
    }

    /// For each surface, whether its jumps can act on its own g or the rate of that. Only then can θ
    /// hold g with an index of at most 2.
    pub(super) fn slidable(&self, rows: &[Expr], switches: &Switches) -> Vec<bool> {
        let (graph, n) = (self.graph, self.values.len());
        if self.stencil.is_some()
            || switches.surfaces.iter().all(|surface| surface.jumps.is_empty())
        {
            return vec![false; switches.surfaces.len()];
        }
        let columns: HashMap<Expr, usize> =
            self.values.iter().chain(self.rates).copied().zip(0..).collect();
        let parts = Vec::from_iter(rows.iter().map(|&row| graph.topological(&[row])));
        let mut users: HashMap<Expr, Vec<usize>> = HashMap::new();
        for (row, parts) in parts.iter().enumerate() {
            let listed = parts
                .iter()
                .filter(|e| columns.contains_key(e) || switches.members.contains_key(e));
            listed.for_each(|&e| users.entry(e).or_default().push(row));
        }
        // What a row is solved for at an instant: a rate, or a state that has none.
        let highest = |i: usize| {
            if users.contains_key(&self.rates[i]) { self.rates[i] } else { self.values[i] }
        };
        let solved = Vec::from_iter(parts.iter().map(|parts| {
            let own = parts.iter().filter_map(|e| columns.get(e).map(|&c| (*e, c % n)));
            Vec::from_iter(own.filter(|&(e, i)| e == highest(i)).map(|(_, i)| i))
        }));
        let reach = |mut pending: Vec<Expr>, follows: &dyn Fn(usize) -> bool| {
            let mut reached = BTreeSet::new();
            while let Some(e) = pending.pop() {
                let states = users.get(&e).into_iter().flatten().flat_map(|&row| &solved[row]);
                pending.extend(
                    states.filter(|&&i| follows(i) && reached.insert(i)).map(|&i| highest(i)),
                );
            }
            Vec::from_iter(reached.into_iter().map(|i| self.values[i]))
        };
        let slides = |surface: &super::surfaces::Switch| {
            let direct = reach(surface.jumps.clone(), &|_| true);
            let algebraic = reach(direct.clone(), &|i| highest(i) == self.values[i]);
            !surface.cusp && graph.depends_on(surface.argument, &[direct, algebraic].concat())
        };
        switches.surfaces.iter().map(slides).collect()
    }
}
