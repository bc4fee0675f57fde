//! The residuals of a fixed step, with each switch locked on a side that the solver chooses.
//!
//! A side is a value of the switching function g that stands for the cell between two breaks. For a
//! jump that can stick, the side 2 says that it does.

use std::collections::HashMap;

use dsi_symbolic::{Comparison, Expr, Function, Function2, Node};

use super::modes::mode;
use super::setting::{Setting, infinity};
use super::surfaces::Switch;

/// Residuals that are smooth for given sides.
pub struct Pieces {
    /// The residuals.
    pub rows: Vec<Expr>,
    /// Their switches, inner ones first.
    pub switches: Vec<Locked>,
}

/// A switch of [`Pieces`].
pub struct Locked {
    /// The symbol of its side.
    pub side: Expr,
    /// g.
    pub argument: Expr,
    /// If it can stick, the symbol λ that then blends its sides: sign(g) is λ, from −1 to 1.
    pub multiplier: Option<Expr>,
    /// The side that it should move to, without sticking and with.
    pub next: [Expr; 2],
}

impl Setting<'_> {
    /// Locks the switches of `rows`. If jumps may `stick`, those that can act on their own g do.
    pub fn pieces(&self, rows: &[Expr], stick: bool) -> Pieces {
        let graph = self.graph;
        let rows = if stick { self.without_rates_in_switches(rows) } else { rows.to_vec() };
        let mut found = self.switches(&rows);
        let surfaces = &found.surfaces;
        let is_locked = |own: &Switch| !own.cusp && self.cell(own, own.argument).is_some();
        let locked = Vec::from_iter((0..surfaces.len()).filter(|&k| is_locked(&surfaces[k])));
        found.members.retain(|_, (k, _)| locked.binary_search(k).is_ok());
        let [zero, one, two, below] = [0, 1, 2, -1].map(|value| graph.integer(value));
        let less = |a, b, then, otherwise| graph.select(Comparison::Less, a, b, then, otherwise);
        let slidable = self.slidable(&rows, &found);
        let multipliers = Vec::from_iter(surfaces.iter().enumerate().map(|(k, own)| {
            let at = own.breaks(self.graph, self.tables);
            let sticks = stick && slidable[k] && at.zero && !at.integers && !at.half_integers;
            sticks.then(|| graph.symbol(&format!("lambda#{k}")))
        }));
        let fraction = |lambda| graph.div(graph.add(one, lambda), two);
        let fractions = (0..surfaces.len())
            .map(|k| multipliers[k].map(|_| graph.symbol(&format!("theta#{k}"))));
        let fractions = Vec::from_iter(fractions);
        let side = |k: usize| graph.symbol(&format!("side#{k}"));
        let mut modes = HashMap::new();
        for &k in &locked {
            let [lower, upper, _] = mode(graph, k);
            let stuck = multipliers[k].map(|_| less(one, side(k), below, side(k)));
            modes.extend([(lower, stuck.unwrap_or(side(k))), (upper, side(k))]);
            modes.extend(fractions[k].zip(multipliers[k].map(fraction)));
        }
        let arguments = locked.iter().map(|&k| surfaces[k].argument);
        let roots = Vec::from_iter(rows.iter().copied().chain(arguments));
        // Every mode is set.
        let roots =
            graph.rewrite(&self.lock(&roots, &found, &fractions), |_, e| match graph.node(e) {
                Node::Select { right, then, .. } if right == infinity(graph) => then,
                _ => e,
            });
        let mut rows = graph.substitute(&roots, &modes);
        let arguments = rows.split_off(rows.len() - locked.len());
        let switch = |(&k, argument): (&usize, Expr)| {
            let (side, multiplier) = (side(k), multipliers[k]);
            let cell = self.cell(&surfaces[k], argument).unwrap_or(zero);
            let next = multiplier.map_or([cell; 2], |lambda| {
                let released = less(one, lambda, one, less(lambda, below, below, two));
                let caught = less(side, cell, two, less(cell, side, two, side));
                [cell, caught].map(|slipping| less(one, side, released, slipping))
            });
            Locked { side, argument, multiplier, next }
        };
        Pieces { switches: locked.iter().zip(arguments).map(switch).collect(), rows }
    }

    /// The side that stands for the cell of `g`. None where the rows of tables meet other breaks,
    /// and for the breaking points of a delay.
    fn cell(&self, switch: &Switch, g: Expr) -> Option<Expr> {
        let (graph, at) = (self.graph, switch.breaks(self.graph, self.tables));
        if at.tables.iter().any(|&table| table >= self.tables.len()) {
            return None;
        }
        let rounds = at.integers || at.half_integers;
        let row = |&table: &usize| graph.call2(Function2::TableArgument, self.tables[table], g);
        let row = at.tables.iter().map(row).reduce(|a, b| graph.call2(Function2::Max, a, b));
        match row {
            Some(_) => row.filter(|_| !at.zero && !rounds),
            // A multiple of ½ itself, or else the middle between two of them.
            None if rounds => {
                let twice = graph.mul(graph.integer(2), g);
                let ends = [Function::Floor, Function::Ceil].map(|end| graph.call(end, twice));
                Some(graph.div(graph.sum(ends), graph.integer(4)))
            }
            None => Some(graph.call(Function::Sign, g)),
        }
    }
}
