//! The generic rank of symbolic matrices, found exactly at one arbitrary point modulo a prime.

use std::collections::{BTreeMap, HashMap};

use dsi_symbolic::{BigInt, Expr, Graph, Node, ToPrimitive};

use crate::model::{Model, State};

/// Large enough that an accidental zero is out of the question.
const PRIME: u64 = (1 << 61) - 1;

/// The entries of one row that are not zero, by column.
pub(super) type Row = BTreeMap<usize, u64>;

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn power(base: u64, exponent: i64) -> u64 {
    let exponent = exponent.rem_euclid(PRIME as i64 - 1);
    (0..61).rev().fold(1, |result, bit| {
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

/// The Jacobian of `rows` by `symbols` at the arbitrary point.
pub(super) fn jacobian(graph: &Graph, rows: &[Expr], symbols: &[Expr]) -> Vec<Row> {
    let entries = graph.jacobian(rows, symbols);
    let roots: Vec<Expr> = entries.iter().map(|entry| entry.2).collect();
    let mut values: HashMap<Expr, u64> = HashMap::new();
    for e in graph.topological(&roots) {
        let whole = |e: Expr| graph.as_number(e).filter(|n| n.is_integer())?.to_i64();
        let value = match graph.node(e) {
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
        };
        values.insert(e, value);
    }
    let mut matrix = vec![Row::new(); rows.len()];
    for (row, column, entry) in entries {
        matrix[row].extend(Some((column, values[&entry])).filter(|&(_, value)| value != 0));
    }
    matrix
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
}

/// Whether the Jacobian of `rows` by one symbol of each state is singular everywhere.
pub(super) fn is_singular(model: &Model, rows: &[Expr], symbol: fn(&State) -> Expr) -> bool {
    let symbols: Vec<Expr> = model.states.iter().map(symbol).collect();
    let mut echelon = Echelon::default();
    let matrix = jacobian(&model.graph, rows, &symbols);
    matrix.into_iter().any(|row| echelon.insert(row, symbols.len()).is_some())
}
