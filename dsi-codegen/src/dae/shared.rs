//! Values that many residuals share and that hold many states, as a mean does.
//!
//! Through such a value s = g(y), each residual depends on each state. With s as one more unknown of
//! the linear system, and the row g(y) − s = 0, the matrix has a border and is sparse again.

use std::collections::HashMap;

use dsi_symbolic::{Expr, Graph, Node};

/// A value is set apart if it holds this many states and this many roots share it. The block of
/// 40² entries that it saves is the largest that the planned LU always takes.
const MANY: u32 = 40;

/// A bound on the number of distinct indices in a set, by their range and by counting repeats too.
#[derive(Clone, Copy)]
struct Spread {
    first: u32,
    last: u32,
    count: u32,
}

impl Spread {
    fn of(index: usize) -> Self {
        Self { first: index as u32, last: index as u32, count: 1 }
    }

    fn union(self, other: Self) -> Self {
        let (first, last) = (self.first.min(other.first), self.last.max(other.last));
        Self { first, last, count: (self.count + other.count).min(last - first + 1) }
    }
}

/// Expressions with a symbol in the place of each shared value.
pub struct Shared {
    /// The roots, then g − s for each shared value, inner ones first.
    pub rows: Vec<Expr>,
    /// The symbols s.
    pub symbols: Vec<Expr>,
    /// What they stand for.
    values: HashMap<Expr, Expr>,
}

impl Shared {
    /// The roots as they are.
    pub fn none(roots: &[Expr]) -> Self {
        Self { rows: roots.to_vec(), symbols: Vec::new(), values: HashMap::new() }
    }

    /// Sets apart the shared values of `roots` that hold `values`, and none of `rates`.
    pub fn find(graph: &Graph, roots: &[Expr], values: &[Expr], rates: &[Expr]) -> Self {
        let mut shared = Self::none(roots);
        if roots.len().min(values.len()) < MANY as usize {
            return shared;
        }
        let (order, mut users) = (graph.topological(roots), vec![None; graph.size()]);
        let join = |to: &mut Option<Spread>, from: Spread| {
            *to = Some(to.map_or(from, |known| known.union(from)));
        };
        (0..roots.len()).for_each(|row| join(&mut users[roots[row].index()], Spread::of(row)));
        for &e in order.iter().rev() {
            let Some(own) = users[e.index()] else { continue };
            graph.node(e).children().iter().for_each(|child| join(&mut users[child.index()], own));
        }
        let (mut held, mut has_rate) = (vec![None; users.len()], vec![false; users.len()]);
        (0..values.len()).for_each(|i| held[values[i].index()] = Some(Spread::of(i)));
        rates.iter().for_each(|rate| has_rate[rate.index()] = true);
        let mut chosen = HashMap::new();
        for e in order {
            let (node, at) = (graph.node(e), e.index());
            for child in node.children() {
                held[child.index()].into_iter().for_each(|part| join(&mut held[at], part));
                has_rate[at] |= has_rate[child.index()];
            }
            let is_many = |spread: Option<Spread>| spread.is_some_and(|own| own.count >= MANY);
            // A product would be flattened when it is put back, and become another node.
            if is_many(held[at])
                && is_many(users[at])
                && !has_rate[at]
                && !matches!(node, Node::Product(_))
            {
                held[at] = held[at].map(|spread| Spread { count: 1, ..spread });
                chosen.insert(e, graph.symbol(&format!("shared#{at}")));
            }
        }
        if !chosen.is_empty() {
            let mut definitions = Vec::new();
            shared.rows = graph.rewrite(roots, |original, rebuilt| {
                let Some(&symbol) = chosen.get(&original) else { return rebuilt };
                definitions.push(graph.sub(rebuilt, symbol));
                shared.symbols.push(symbol);
                shared.values.insert(symbol, original);
                symbol
            });
            shared.rows.extend(definitions);
        }
        shared
    }

    /// The Jacobian of the rows by `variables` and then by the symbols, which it does not hold.
    pub fn jacobian(&self, graph: &Graph, variables: &[Expr]) -> Vec<(usize, usize, Expr)> {
        let mut entries = graph.jacobian(&self.rows, &[variables, &self.symbols].concat());
        if !self.symbols.is_empty() {
            let slopes = Vec::from_iter(entries.iter().map(|entry| entry.2));
            let whole = graph.substitute(&slopes, &self.values);
            entries.iter_mut().zip(whole).for_each(|(entry, slope)| entry.2 = slope);
        }
        entries
    }

    /// Σⱼ term(∂root/∂variableⱼ, change(j)) for each root, by the chain rule through the shared values.
    pub fn along(
        &self,
        graph: &Graph,
        variables: &[Expr],
        change: impl Fn(usize) -> Expr,
        term: impl Fn(Expr, Expr) -> Expr,
    ) -> Vec<Expr> {
        let (roots, mut slopes) =
            (self.rows.len() - self.symbols.len(), vec![Vec::new(); self.rows.len()]);
        for (row, column, slope) in self.jacobian(graph, variables) {
            slopes[row].push((column, slope));
        }
        let total = |slopes: &[(usize, Expr)], inner: &[Expr]| {
            graph.sum(slopes.iter().filter_map(
                |&(j, slope)| match j.checked_sub(variables.len()) {
                    Some(k) => inner.get(k).map(|&change| term(slope, change)),
                    None => Some(term(slope, change(j))),
                },
            ))
        };
        let mut inner = Vec::new();
        slopes[roots..].iter().for_each(|row| inner.push(total(row, &inner)));
        slopes[..roots].iter().map(|row| total(row, &inner)).collect()
    }
}
