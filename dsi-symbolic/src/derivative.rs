//! Derivatives, by carrying a sparse gradient from the leaves up.
//!
//! Going forwards puts each choice of branch outside the branches' derivatives, so that a NaN in
//! the inactive one is dropped rather than multiplied by zero.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Signed;
use rustc_hash::FxHashMap;

use crate::graph::{MINUS_ONE, ONE, ZERO};
use crate::{Comparison, Expr, Fault, Function, Function2, Graph, Node};

/// Partial derivatives by column.
type Gradient = BTreeMap<usize, Expr>;

/// Longer products share partial products in their derivatives, to keep the size linear.
const SHORT_PRODUCT: usize = 8;

impl Graph {
    /// The partial derivative of `e`.
    ///
    /// `abs` gives `sign`; what is piecewise constant gives 0; `min`, `max` and selections follow the active
    /// branch. A pole that the function itself does not have is masked by a [`Node::Guard`].
    pub fn derivative(&self, e: Expr, symbol: Expr) -> Expr {
        self.jacobian(&[e], &[symbol]).first().map_or(ZERO, |&(_, _, entry)| entry)
    }

    /// The partial derivatives that are not plainly zero, as `(row, column, value)` row by row.
    pub fn jacobian(&self, rows: &[Expr], symbols: &[Expr]) -> Vec<(usize, usize, Expr)> {
        let order = self.topological(rows);
        let mut pass = Pass { graph: self, gradients: <_>::default(), readers: <_>::default() };
        for (column, &symbol) in symbols.iter().enumerate() {
            pass.gradients.entry(symbol).or_default().insert(column, ONE);
        }
        let operands = order.iter().flat_map(|&e| self.node(e).children());
        for e in operands.chain(rows.iter().copied()) {
            *pass.readers.entry(e).or_default() += 1;
        }
        for e in order {
            if self.fault() == Some(Fault::TooManyNodes) {
                return Vec::new();
            }
            pass.visit(e);
        }
        let mut entries = Vec::new();
        for (row, &e) in rows.iter().enumerate() {
            entries.extend(pass.read(e).into_iter().map(|(column, entry)| (row, column, entry)));
        }
        entries
    }

    /// The derivative of `e` with respect to its operand at `position`.
    pub(crate) fn partial(&self, e: Expr, position: usize) -> Expr {
        match self.node(e) {
            Node::Call(function, argument) => (function.properties().derivative)(self, argument, e),
            Node::Power(base, exponent) if position == 0 => self.power_slope(base, exponent),
            Node::Power(base, _) => self.guard(base, self.mul(e, self.call(Function::Ln, base))),
            Node::Call2(Function2::Atan2, y, x) => {
                let norm = self.add(self.powi(x, 2), self.powi(y, 2));
                self.guard(norm, self.div(if position == 0 { x } else { self.neg(y) }, norm))
            }
            Node::Call2(Function2::Interp, table, x) if position == 1 => {
                self.call2(Function2::TableSlope, table, x)
            }
            Node::Call2(Function2::Saturation, a, b) => {
                let inverse = self.powi(self.add(a, b), -1);
                match position {
                    0 => self.product([b, inverse, inverse]),
                    _ => self.product([MINUS_ONE, e, inverse]),
                }
            }
            Node::Call2(function @ (Function2::Polygamma | Function2::ExprelDerivative), n, x) => {
                self.call2(function, self.add(n, ONE), x)
            }
            Node::Call2(Function2::Past, table, x) if position == 1 => {
                self.call2(Function2::PastSlope, table, x)
            }
            Node::Call2(function, ..) if function.reads_table() => ZERO,
            _ => unreachable!("the pass has its own rule for every other node with operands"),
        }
    }

    /// The chain rule through the operand of `e` at `position`, from the derivative of that operand.
    ///
    /// Where the operand D holds an exponential, D′/D is taken as a whole, since both overflow.
    fn chain(&self, e: Expr, position: usize) -> impl Fn(Expr) -> Expr {
        let (outer, node) = (self.partial(e, position), self.node(e));
        let is_negative = |n| self.as_number(n).is_some_and(|n| n.is_negative());
        let logarithmic = match node {
            Node::Call(Function::Ln, base) => Some((base, ONE)),
            Node::Call(Function::Log1p, x) => Some((self.add(ONE, x), ONE)),
            Node::Power(base, n) if position == 0 => {
                let is_regular = is_negative(n) || self.is_positive_sum_of_exponentials(base);
                is_regular.then(|| (base, self.mul(n, e)))
            }
            _ => None,
        };
        let shares = logarithmic.map_or(Vec::new(), |(base, _)| self.exponential_shares(base));
        move |inner| {
            if let Some((base, factor)) = logarithmic.filter(|_| !shares.is_empty())
                && let Some(quotient) = self.share_out(inner, &shares, || self.powi(base, -1))
            {
                self.mul(factor, quotient)
            } else if matches!(node, Node::Call2(Function2::Saturation, ..)) {
                self.guard(outer, self.mul(outer, inner))
            } else {
                self.mul(outer, inner)
            }
        }
    }

    fn power_slope(&self, base: Expr, exponent: Expr) -> Expr {
        let slope = self.mul(exponent, self.pow(base, self.add(exponent, MINUS_ONE)));
        match self.as_number(exponent) {
            Some(n) if n.is_negative() || (n.numer() - n.denom()).is_positive() => slope,
            Some(_) => self.guard(base, slope),
            // There is no pole from exponent 1 upwards, and at 1 the slope at zero is not zero.
            None => self.guard(self.select(Comparison::Less, exponent, ONE, base, ONE), slope),
        }
    }
}

struct Pass<'a> {
    graph: &'a Graph,
    /// Only those that are not empty and still have a reader.
    gradients: FxHashMap<Expr, Gradient>,
    readers: FxHashMap<Expr, usize>,
}

impl Pass<'_> {
    /// The last reader takes a gradient over, so a long chain of sums copies nothing.
    fn read(&mut self, e: Expr) -> Gradient {
        let readers = self.readers.entry(e).or_default();
        *readers -= 1;
        let gradient =
            if *readers == 0 { self.gradients.remove(&e) } else { self.gradients.get(&e).cloned() };
        gradient.unwrap_or_default()
    }

    fn visit(&mut self, e: Expr) {
        let graph = self.graph;
        let node = graph.node(e);
        let children = node.children();
        if !children.iter().any(|child| self.gradients.contains_key(child)) {
            return;
        }
        let mut parts: Vec<Gradient> = children.iter().map(|&child| self.read(child)).collect();
        let branch = |comparison, left, right, then: &Gradient, otherwise: &Gradient| {
            let columns: BTreeSet<usize> = then.keys().chain(otherwise.keys()).copied().collect();
            let entry = |column| {
                let of = |gradient: &Gradient| gradient.get(&column).copied().unwrap_or(ZERO);
                (column, graph.select(comparison, left, right, of(then), of(otherwise)))
            };
            columns.into_iter().map(entry).collect()
        };
        let gradient: Gradient = match node {
            Node::Sum(_) => add(graph, parts),
            Node::Product(factors) => product_rule(graph, &factors, parts),
            Node::Call2(Function2::Min, a, b) => {
                branch(Comparison::LessEqual, a, b, &parts[0], &parts[1])
            }
            Node::Call2(Function2::Max, a, b) => {
                branch(Comparison::LessEqual, b, a, &parts[0], &parts[1])
            }
            Node::Select { comparison, left, right, .. } => {
                branch(comparison, left, right, &parts[2], &parts[3])
            }
            Node::Guard { zero, .. } => {
                map(&mut parts[1], |entry| graph.guard(zero, entry));
                parts.swap_remove(1)
            }
            _ => {
                for (position, part) in parts.iter_mut().enumerate() {
                    if !part.is_empty() {
                        map(part, graph.chain(e, position));
                    }
                }
                add(graph, parts)
            }
        };
        if !gradient.is_empty() {
            self.gradients.entry(e).or_insert(gradient);
        }
    }
}

fn map(gradient: &mut Gradient, change: impl Fn(Expr) -> Expr) {
    gradient.retain(|_, entry| {
        *entry = change(*entry);
        *entry != ZERO
    });
}

/// Adds the smaller gradients into the largest, keeping the order of the terms.
fn add(graph: &Graph, mut parts: Vec<Gradient>) -> Gradient {
    let largest = (0..parts.len()).max_by_key(|&position| parts[position].len()).unwrap_or(0);
    let mut total = std::mem::take(&mut parts[largest]);
    let mut columns: BTreeMap<usize, Vec<(usize, Expr)>> = BTreeMap::new();
    for (position, part) in parts.into_iter().enumerate() {
        for (column, entry) in part {
            columns.entry(column).or_default().push((position, entry));
        }
    }
    for (column, mut terms) in columns {
        terms.extend(total.remove(&column).map(|entry| (largest, entry)));
        terms.sort_unstable();
        let entry = graph.sum(terms.into_iter().map(|(_, term)| term));
        if entry != ZERO {
            total.insert(column, entry);
        }
    }
    total
}

fn product_rule(graph: &Graph, factors: &[Expr], mut parts: Vec<Gradient>) -> Gradient {
    if factors.len() <= SHORT_PRODUCT {
        for (position, part) in parts.iter_mut().enumerate() {
            let (before, after) = (&factors[..position], &factors[position + 1..]);
            map(part, |entry| graph.product([before, &[entry], after].concat()));
        }
    } else {
        let mut after = vec![ONE; factors.len()];
        for position in (1..factors.len()).rev() {
            after[position - 1] = graph.mul(factors[position], after[position]);
        }
        let mut before = ONE;
        for (position, part) in parts.iter_mut().enumerate() {
            map(part, |entry| graph.product([before, entry, after[position]]));
            before = graph.mul(before, factors[position]);
        }
    }
    add(graph, parts)
}
