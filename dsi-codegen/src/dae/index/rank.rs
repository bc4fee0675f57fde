//! The generic rank of symbolic matrices, found exactly at one arbitrary point modulo a prime.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use dsi_symbolic::{BigInt, Expr, Graph, Node, ToPrimitive};

/// Large enough that an accidental zero is out of the question.
const PRIME: u64 = (1 << 61) - 1;

/// The entries of one row that are not zero, by column.
pub(super) type Row = BTreeMap<usize, u64>;

fn times(a: u64, b: u64) -> u64 {
    // 2⁶¹ is 1 modulo the prime.
    let product = u128::from(a) * u128::from(b);
    ((product as u64 & PRIME) + (product >> 61) as u64) % PRIME
}

/// A negative exponent works by Fermat's little theorem.
fn power(base: u64, exponent: i64) -> u64 {
    let exponent = exponent.rem_euclid(PRIME as i64 - 1);
    (0..i64::BITS - exponent.leading_zeros()).rev().fold(1, |result, bit| {
        times(times(result, result), if exponent >> bit & 1 == 1 { base } else { 1 })
    })
}

fn residue(number: &BigInt) -> u64 {
    ((number % PRIME + PRIME) % PRIME).to_u64().unwrap_or(0)
}

/// A value for a symbol or a function that bears no relation to any other.
fn arbitrary(e: Expr) -> u64 {
    use std::hash::{DefaultHasher, Hash, Hasher};
    let mut hasher = DefaultHasher::new();
    e.hash(&mut hasher);
    hasher.finish() % PRIME
}

/// The arbitrary point, with the values that are known there.
#[derive(Default)]
pub(super) struct Point(HashMap<Expr, u64>);

impl Point {
    /// The value of `root`, which is 0 only if its terms cancel.
    pub fn value(&mut self, graph: &Graph, root: Expr) -> u64 {
        let mut pending = vec![root];
        while let Some(&e) = pending.last() {
            let waiting = pending.len();
            if !self.0.contains_key(&e) {
                pending.extend(graph.node(e).children().iter().filter(|c| !self.0.contains_key(c)));
                if pending.len() > waiting {
                    continue;
                }
                self.0.insert(e, self.apply(graph, e));
            }
            pending.pop();
        }
        self.0[&root]
    }

    fn apply(&self, graph: &Graph, e: Expr) -> u64 {
        let values = &self.0;
        let whole = |e: Expr| graph.as_number(e).filter(|n| n.is_integer())?.to_i64();
        match graph.node(e) {
            Node::Number(n) if n.is_integer() => residue(n.numer()),
            Node::Number(n) => times(residue(n.numer()), power(residue(n.denom()), -1)),
            Node::Sum(terms) => terms.iter().fold(0, |sum, term| (sum + values[term]) % PRIME),
            Node::Product(factors) => factors.iter().fold(1, |all, next| times(all, values[next])),
            Node::Power(base, exponent) => {
                whole(exponent).map_or(arbitrary(e), |exponent| power(values[&base], exponent))
            }
            // A blend of the branches keeps every linear relation that holds in both.
            Node::Select { left, right, then, otherwise, .. } => {
                let blend = times(arbitrary(left), arbitrary(right));
                (times(blend, values[&then]) + times(PRIME + 1 - blend, values[&otherwise])) % PRIME
            }
            Node::Guard { value, .. } => values[&value],
            _ => arbitrary(e),
        }
    }

    /// The Jacobian of `rows` by `symbols`.
    pub fn jacobian(&mut self, graph: &Graph, rows: &[Expr], symbols: &[Expr]) -> Vec<Row> {
        let mut matrix = vec![Row::new(); rows.len()];
        for (row, column, entry) in graph.jacobian(rows, symbols) {
            let value = self.value(graph, entry);
            matrix[row].extend((value != 0).then_some((column, value)));
        }
        matrix
    }

    /// The pencil ∂F/∂y + λ ∂F/∂y′, at an arbitrary λ.
    pub fn pencil(
        &mut self,
        graph: &Graph,
        rows: &[Expr],
        values: &[Expr],
        rates: &[Expr],
    ) -> Vec<Row> {
        let lambda = graph.symbol("lambda#");
        let along = rates
            .iter()
            .zip(values)
            .map(|(&rate, &value)| (rate, graph.add(rate, graph.mul(lambda, value))));
        self.jacobian(graph, &graph.substitute(rows, &along.collect()), values)
    }
}

/// Rows in echelon form, by their first column, each scaled to start with 1.
#[derive(Default)]
pub(super) struct Echelon(HashMap<usize, Row>);

impl Echelon {
    /// Keeps the row if it is independent of those kept so far in the columns below `columns`.
    /// Otherwise returns what is left of it in the other columns.
    pub fn insert(&mut self, mut row: Row, columns: usize) -> Option<Row> {
        while let Some((&first, &lead)) = row.first_key_value().filter(|(k, _)| **k < columns) {
            let Some(pivot) = self.0.get(&first) else {
                let inverse = power(lead, -1);
                row.values_mut().for_each(|entry| *entry = times(*entry, inverse));
                self.0.insert(first, row);
                return None;
            };
            for (&column, &entry) in pivot {
                let left = (row.remove(&column).unwrap_or(0) + times(PRIME - lead, entry)) % PRIME;
                row.extend(Some((column, left)).filter(|_| left != 0));
            }
        }
        Some(row)
    }

    /// The columns of the pivots, which are independent.
    pub fn columns(&self) -> BTreeSet<usize> {
        self.0.keys().copied().collect()
    }
}

/// Each row that depends on the independent rows before it, with those of them that it needs.
pub(super) fn dependencies(matrix: Vec<Row>, columns: usize) -> Vec<(usize, BTreeSet<usize>)> {
    let mut echelon = Echelon::default();
    let dependency = |(index, mut row): (usize, Row)| {
        // The identity beside the matrix records the combination.
        row.insert(columns + index, 1);
        let combined = echelon.insert(row, columns)?.into_keys().map(|column| column - columns);
        Some((index, combined.filter(|&other| other != index).collect()))
    };
    matrix.into_iter().enumerate().filter_map(dependency).collect()
}

/// The transpose of a matrix with this many columns.
pub(super) fn transposed(matrix: &[Row], columns: usize) -> Vec<Row> {
    let mut result = vec![Row::new(); columns];
    for (index, row) in matrix.iter().enumerate() {
        row.iter().for_each(|(&column, &entry)| _ = result[column].insert(index, entry));
    }
    result
}

/// The rank of a matrix with this many columns. Short rows come first, each with its emptiest column
/// as the pivot, which keeps a sparse matrix sparse.
pub(super) fn rank(mut matrix: Vec<Row>, columns: usize) -> usize {
    let mut users = vec![BTreeSet::new(); columns];
    for (index, row) in matrix.iter().enumerate() {
        row.keys().for_each(|&column| _ = users[column].insert(index));
    }
    let (mut queue, mut rank) = (BTreeSet::from_iter(matrix.iter().map(Row::len).zip(0..)), 0);
    while let Some((_, index)) = queue.pop_first() {
        let mut pivot = std::mem::take(&mut matrix[index]);
        pivot.keys().for_each(|&column| _ = users[column].remove(&index));
        let Some(&column) = pivot.keys().min_by_key(|&&column| users[column].len()) else {
            continue;
        };
        let (lead, others) =
            (pivot.remove(&column).unwrap_or(1), std::mem::take(&mut users[column]));
        let inverse = if others.is_empty() || pivot.is_empty() { 1 } else { power(lead, -1) };
        for other in others {
            let row = &mut matrix[other];
            queue.remove(&(row.len(), other));
            let factor = times(PRIME - row.remove(&column).unwrap_or(0), inverse);
            for (&k, &entry) in &pivot {
                let left = row.entry(k).or_insert_with(|| {
                    users[k].insert(other);
                    0
                });
                *left = (*left + times(factor, entry)) % PRIME;
                if *left == 0 {
                    row.remove(&k);
                    users[k].remove(&other);
                }
            }
            queue.insert((row.len(), other));
        }
        rank += 1;
    }
    rank
}

/// Whether the Jacobian of `rows` by `symbols` is singular everywhere.
pub fn is_singular(graph: &Graph, rows: &[Expr], symbols: &[Expr]) -> bool {
    rank(Point::default().jacobian(graph, rows, symbols), symbols.len()) < rows.len()
}
