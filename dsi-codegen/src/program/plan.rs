//! Plans the sparse LU factorisation of shift·∂F/∂y′ + ∂F/∂y.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use dsi_runtime::linear::{Elimination, Substitution};

/// How many operations a plan may have, besides [`OPERATIONS_PER_ENTRY`]. Past that, the runtime's
/// sparse LU costs less: it needs no list of them, and has vector loops for what fills.
#[derive(Clone, Copy)]
pub enum Budget {
    /// That of a dense LU of 40 rows, since the compiler has to read each.
    Generated = 20_000,
    /// As many as are planned in a few hundredths of a second.
    Interpreted = 400_000,
}

/// Those of a band of 20 diagonals on each side.
const OPERATIONS_PER_ENTRY: usize = 10;

/// A small factorisation waits for its chain of divisions rather than for its arithmetic. So a
/// pivot that waits for one more counts as one more operation, up to a depth past which the
/// processor has other work to do meanwhile.
const MAX_DEPTH: usize = 6;

/// The order and the operations of a factorisation without pivoting.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The residual that stands in each row, chosen so that the diagonal is full.
    pub rows: Vec<usize>,
    /// Row and column of each entry, fill included, the diagonal first.
    pub slots: Vec<(u32, u32)>,
    /// The factorisation. Empty if it would fill too much to be worth planning.
    pub elimination: Vec<Elimination>,
    /// How many updates it has, or had when it was given up.
    pub updates: usize,
    /// The solve.
    pub substitution: Vec<Substitution>,
}

impl Plan {
    /// Plans for so many `states` among `n` unknowns, given the positions of the entries of both
    /// Jacobians. The others are θs of sliding, whose pivots are zero until the states'
    /// have filled them. Without a `budget`, it only matches rows and lists the entries.
    pub fn new(
        (states, n): (usize, usize),
        by_rate: &[(usize, usize)],
        by_value: &[(usize, usize)],
        budget: Option<Budget>,
    ) -> Self {
        let of_states = |entries: &[(usize, usize)]| {
            Vec::from_iter(
                entries.iter().copied().filter(|&(row, column)| row.max(column) < states),
            )
        };
        let mut rows = matching(states, &of_states(by_rate), &of_states(by_value));
        rows.extend(states..n);
        let mut row_of = vec![0; n];
        rows.iter().enumerate().for_each(|(row, &residual)| row_of[residual] = row);
        let entries =
            by_rate.iter().chain(by_value).map(|&(residual, column)| (row_of[residual], column));
        let given: BTreeSet<_> = entries.chain((0..n).map(|k| (k, k))).collect();
        let mut plan = Self {
            rows,
            slots: Vec::new(),
            elimination: Vec::new(),
            updates: 0,
            substitution: Vec::new(),
        };
        let budget = budget.map_or(0, |own| own as usize + OPERATIONS_PER_ENTRY * given.len());
        if !plan.eliminate((states, n), &given, budget) {
            plan.slots.truncate(given.len());
            plan.elimination = Vec::new();
        }
        plan
    }

    /// Takes the diagonal pivots in the order of Markowitz: least possible fill first,
    /// with a preference for those that are independent.
    fn eliminate(
        &mut self,
        (states, n): (usize, usize),
        given: &BTreeSet<(usize, usize)>,
        budget: usize,
    ) -> bool {
        let mut rows = vec![BTreeMap::new(); n];
        let mut columns = vec![BTreeSet::new(); n];
        let mut slot_at =
            |rows: &mut [BTreeMap<usize, u32>], columns: &mut [BTreeSet<usize>], (i, j)| {
                let row: &mut BTreeMap<usize, u32> = &mut rows[i];
                *row.entry(j).or_insert_with(|| {
                    columns[j].insert(i);
                    self.slots.push((i as u32, j as u32));
                    self.slots.len() as u32 - 1
                })
            };
        for position in (0..n).map(|k| (k, k)).chain(given.iter().copied()) {
            slot_at(&mut rows, &mut columns, position);
        }
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        // How many pivots in turn each one has to wait for.
        let mut depths = vec![0; n];
        // A θ waits for the states beside it, and for a path through them back to its own diagonal.
        let mut awaited = vec![Vec::new(); n];
        let mut waits = Vec::from_iter((0..n).map(|k| usize::from(k >= states)));
        for &(i, j) in given.iter().filter(|(i, j)| (*i < states) != (*j < states)) {
            awaited[i.min(j)].push(i.max(j));
            waits[i.max(j)] += 1;
        }
        let mut is_filled = Vec::from_iter((0..n).map(|k| k < states));
        let cost = |k: usize, rows: &[BTreeMap<_, _>], columns: &[BTreeSet<_>], depth: usize| {
            (rows[k].len() - 1) * (columns[k].len() - 1) + depth.min(MAX_DEPTH)
        };
        let mut keys =
            Vec::from_iter((0..n).map(|k| (waits[k] > 0, cost(k, &rows, &columns, 0), k)));
        let mut queue = BTreeSet::from_iter(keys.iter().copied());
        while let Some((.., k)) = queue.pop_first() {
            let neighbours = rows[k].keys().chain(&columns[k]).copied().filter(|&other| other != k);
            let neighbours = Vec::from_iter(neighbours);
            awaited[k].iter().for_each(|&theta| waits[theta] -= 1);
            let mut pivot_row = std::mem::take(&mut rows[k]);
            pivot_row.keys().for_each(|&j| _ = columns[j].remove(&k));
            let pivot = pivot_row.remove(&k).unwrap_or_default();
            self.elimination.push(Elimination::Invert(pivot));
            for i in std::mem::take(&mut columns[k]) {
                let multiplier = rows[i].remove(&k).unwrap_or_default();
                self.elimination.push(Elimination::Scale(multiplier, pivot));
                forward.push(Substitution::Subtract(i as u32, multiplier, k as u32));
                for (&j, &above) in &pivot_row {
                    let target = slot_at(&mut rows, &mut columns, (i, j));
                    self.elimination.push(Elimination::Update(target, multiplier, above));
                }
                self.updates += pivot_row.len();
                if pivot_row.contains_key(&i) && !std::mem::replace(&mut is_filled[i], true) {
                    waits[i] -= 1;
                }
                if self.elimination.len() > budget {
                    return false;
                }
            }
            for other in neighbours {
                depths[other] = depths[other].max(depths[k] + 1);
                let key = (waits[other] > 0, cost(other, &rows, &columns, depths[other]), other);
                queue.remove(&std::mem::replace(&mut keys[other], key));
                queue.insert(key);
            }
            let normalize = |&slot| Elimination::Normalize(slot, pivot);
            self.elimination.extend(pivot_row.values().map(normalize));
            backward.push((k, pivot, pivot_row));
        }
        // Back substitution subtracts the unknowns in the order in which they become known, so
        // that only the last term of a row waits for the row before.
        let mut position = vec![0; n];
        self.substitution = forward;
        for (order, (k, pivot, row)) in backward.into_iter().rev().enumerate() {
            position[k] = order;
            let mut row = Vec::from_iter(row);
            row.sort_by_key(|&(j, _)| position[j]);
            let subtract = |(j, slot)| Substitution::Subtract(k as u32, slot, j as u32);
            self.substitution.push(Substitution::Multiply(k as u32, pivot));
            self.substitution.extend(row.into_iter().map(subtract));
        }
        self.elimination.len() <= budget
    }
}

/// For each state, a residual of its own that contains it: by its derivative where that can be.
fn matching(n: usize, by_rate: &[(usize, usize)], by_value: &[(usize, usize)]) -> Vec<usize> {
    let mut candidates = vec![Vec::new(); n];
    let (mut row_of, mut column_of) = (vec![None; n], vec![None; n]);
    for entries in [by_rate, by_value] {
        entries.iter().for_each(|&(row, column)| candidates[row].push(column));
        for start in 0..n {
            if column_of[start].is_some() {
                continue;
            }
            // Search breadth first for a free column, then shift the rows along the way to it.
            let (mut reached_from, mut queue) = (BTreeMap::new(), VecDeque::from([start]));
            let mut free = None;
            while let (None, Some(row)) = (free, queue.pop_front()) {
                for &column in &candidates[row] {
                    if let Entry::Vacant(unseen) = reached_from.entry(column) {
                        unseen.insert(row);
                        queue.extend(row_of[column]);
                        free = free.or(row_of[column].is_none().then_some(column));
                    }
                }
            }
            while let Some(column) = free {
                let row = reached_from[&column];
                row_of[column] = Some(row);
                free = column_of[row].replace(column);
            }
        }
    }
    let mut unmatched = (0..n).filter(|&row| column_of[row].is_none());
    row_of.into_iter().map(|row| row.or_else(|| unmatched.next()).unwrap_or_default()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrow_matrix_is_factored_without_fill() {
        let n = 30;
        let diagonal: Vec<_> = (0..n).map(|k| (k, k)).collect();
        let arms: Vec<_> = (1..n).flat_map(|k| [(0, k), (k, 0)]).collect();
        assert_eq!(
            Plan::new((n, n), &diagonal, &arms, Some(Budget::Generated)).slots.len(),
            3 * n - 2
        );
    }

    #[test]
    fn a_chain_with_friction_at_each_link_has_little_fill() {
        let n = 300;
        let diagonal: Vec<_> = (0..2 * n).map(|k| (k, k)).collect();
        let links = (1..n).flat_map(|k| [(k - 1, k), (k, k - 1)]);
        let entries: Vec<_> = links.chain((0..n).flat_map(|k| [(k, n + k), (n + k, k)])).collect();
        let plan = Plan::new((n, 2 * n), &diagonal, &entries, Some(Budget::Generated));
        assert!(!plan.elimination.is_empty() && plan.slots.len() < 12 * n);
    }

    #[test]
    fn a_constraint_takes_the_row_of_the_state_without_a_derivative() {
        // Residual 0 is a constraint on both states; residual 1 has the derivative of state 0.
        assert_eq!(Plan::new((2, 2), &[(1, 0)], &[(0, 0), (0, 1), (1, 1)], None).rows, [1, 0]);
    }
}
