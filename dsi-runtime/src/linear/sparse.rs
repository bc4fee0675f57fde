//! A left-looking sparse LU with threshold pivoting, which can repeat its last pivots.
//!
//! It is the method of Gilbert and Peierls (1988) as KLU uses it: columns in an order of minimum
//! degree, and the diagonal as pivot wherever that is large enough. So a full row or column, a hub
//! or a border, comes last and makes no fill.

use core::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::vec;
use std::vec::Vec;

use crate::error::Cause;
use crate::scalar::{Element, widened};

/// Factors with more entries below the diagonal are refused: with seven shifts they would take 25 GB.
const MAX_FILL: f64 = 2e8;
/// The step of a row that has not been a pivot yet.
const OPEN: u32 = u32::MAX;

/// A pattern by columns, with the order in which they are eliminated.
pub(super) struct Columns {
    starts: Vec<usize>,
    /// The row of each entry, and its index as given.
    entries: Vec<(u32, u32)>,
    pub order: Vec<u32>,
    /// The entries of factors that keep to the diagonal, and the multiplications that they take.
    pub counts: [f64; 2],
}

impl Columns {
    /// The `per_node` unknowns of a node stay together and in their order, so that a pressure comes
    /// after the velocities that fill its diagonal. None if the factors would be too large.
    pub fn new(size: usize, per_node: usize, rows: &[u32], columns: &[u32]) -> Option<Self> {
        let mut starts = vec![0; size + 1];
        columns.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..size).for_each(|column| starts[column + 1] += starts[column]);
        let (mut next, mut entries) = (starts.clone(), vec![(0, 0); rows.len()]);
        for (k, (&row, &column)) in rows.iter().zip(columns).enumerate() {
            entries[next[column as usize]] = (row, k as u32);
            next[column as usize] += 1;
        }
        let ends = (0..=size.div_ceil(per_node)).map(|node| starts[size.min(node * per_node)]);
        let nodes = entries.iter().map(|entry| entry.0 as usize / per_node);
        let (nodes, [fill, work]) = minimum_degree(&Vec::from_iter(ends), &Vec::from_iter(nodes))?;
        let unknowns = nodes.into_iter().flat_map(|node| node * per_node..(node + 1) * per_node);
        let order = unknowns.filter(|&k| k < size).map(|k| k as u32).collect();
        let (fill, work) = (fill * per_node.pow(2) as f64, work * per_node.pow(3) as f64);
        let counts = [(2.0 * fill + size as f64).max(rows.len() as f64), work];
        (fill <= MAX_FILL).then_some(Self { starts, entries, order, counts })
    }

    fn of(&self, column: u32) -> &[(u32, u32)] {
        &self.entries[self.starts[column as usize]..self.starts[column as usize + 1]]
    }
}

#[cfg(feature = "grid")]
use dsi_sparse::minimum_degree;

/// Without faer, columns are taken by their degree at the outset, which still puts hubs last.
#[cfg(not(feature = "grid"))]
fn minimum_degree(starts: &[usize], rows: &[usize]) -> Option<(Vec<usize>, [f64; 2])> {
    let mut degrees = Vec::from_iter(starts.windows(2).map(|pair| pair[1] - pair[0]));
    rows.iter().for_each(|&row| degrees[row] += 1);
    let mut order = Vec::from_iter(0..degrees.len());
    order.sort_by_key(|&column| degrees[column]);
    Some((order, [0.0; 2]))
}

/// A column of L or of U without its diagonal. From `run` on, its rows are consecutive.
#[derive(Clone, Copy)]
struct Span {
    start: usize,
    run: usize,
    end: usize,
}

/// The factors. Rows are named by the step at which they are the pivot.
#[derive(Default)]
pub(super) struct Lu<E> {
    upper: Vec<Span>,
    lower: Vec<Span>,
    rows: Vec<u32>,
    values: Vec<E>,
    /// The reciprocals of the pivots.
    pub inverses: Vec<E>,
    /// The step of each row of the matrix.
    pub steps: Vec<u32>,
}

/// Subtracts a column times `factor`.
#[inline(always)]
fn subtract<E: Element<f64>>(x: &mut [E], span: Span, (rows, values): (&[u32], &[E]), factor: E) {
    let Span { start, run, end } = span;
    for (&row, &value) in rows[start..run].iter().zip(&values[start..run]) {
        x[row as usize] = x[row as usize] - value * factor;
    }
    if run < end {
        for (x, &value) in x[rows[run] as usize..].iter_mut().zip(&values[run..end]) {
            *x = *x - value * factor;
        }
    }
}

/// The elimination of one column after another. Meanwhile L has the rows of the matrix.
struct Search<'a, E> {
    lu: &'a mut Lu<E>,
    /// The row of each pivot.
    pivots: Vec<u32>,
    column: Vec<E>,
    /// For each row, the column that reached it last.
    marks: Vec<u32>,
    /// The present column of U.
    upper: Vec<(u32, E)>,
    /// The rows of the present column that can still be its pivot.
    open: Vec<u32>,
}

impl<'a, E: Element<f64>> Search<'a, E> {
    fn new(lu: &'a mut Lu<E>, size: usize) -> Self {
        let (upper, lower, rows, values, inverses) = Default::default();
        *lu = Lu { upper, lower, rows, values, inverses, steps: vec![OPEN; size] };
        let (column, marks) = (vec![E::real(0.0); size], vec![OPEN; size]);
        Self { lu, column, marks, pivots: Vec::new(), upper: Vec::new(), open: Vec::new() }
    }

    /// Solves with L so far for column `j`. What cancels to the share `noise` becomes zero.
    fn reduce(&mut self, pattern: &Columns, entries: &[E], j: u32, noise: f64) {
        let (Self { lu, pivots, column, marks, upper, open }, zero) = (self, E::real(0.0));
        let mut pending = BinaryHeap::new();
        upper.clear();
        open.clear();
        let mut add = |column: &mut [E], pending: &mut BinaryHeap<_>, row: u32, value: E| {
            let entry = &mut column[row as usize];
            if core::mem::replace(&mut marks[row as usize], j) != j {
                *entry = zero;
                match lu.steps[row as usize] {
                    OPEN => open.push(row),
                    step => pending.push(Reverse(step)),
                }
            }
            let sum = *entry + value;
            *entry = if noise > 0.0 && sum.size() <= noise * value.size() { zero } else { sum };
        };
        pattern
            .of(j)
            .iter()
            .for_each(|&(row, k)| add(column, &mut pending, row, entries[k as usize]));
        while let Some(Reverse(step)) = pending.pop() {
            let (value, span) = (column[pivots[step as usize] as usize], lu.lower[step as usize]);
            upper.push((step, value));
            let (range, factor) = (span.start..span.end, zero - value);
            for (&row, &multiplier) in lu.rows[range.clone()].iter().zip(&lu.values[range]) {
                add(column, &mut pending, row, multiplier * factor);
            }
        }
    }

    /// Stores the reduced column `j`. Its diagonal is the pivot if it has this share of the largest.
    fn pivot(&mut self, j: u32, threshold: f64) -> Result<(), Cause> {
        let (lu, size) = (&mut *self.lu, |row: &u32| self.column[*row as usize].size());
        let largest = self.open.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        let largest = largest.ok_or(Cause::Singular)?;
        let diagonal = self.open.iter().find(|&&row| row == j);
        let pivot =
            *diagonal.filter(|row| size(row) >= threshold * size(largest)).unwrap_or(largest);
        let inverse = self.column[pivot as usize].reciprocal();
        if !inverse.size().is_normal() {
            return Err(Cause::Singular);
        }
        let count = self.upper.len() + self.open.len();
        lu.rows.try_reserve(count).and(lu.values.try_reserve(count)).or(Err(Cause::OutOfMemory))?;
        let below = self.open.iter().filter(|&&row| row != pivot);
        let below = below.map(|&row| (row, self.column[row as usize] * inverse));
        let (start, middle) = (lu.rows.len(), lu.rows.len() + self.upper.len());
        for (row, value) in self.upper.iter().copied().chain(below) {
            lu.rows.push(row);
            lu.values.push(value);
        }
        lu.upper.push(Span { start, run: middle, end: middle });
        lu.lower.push(Span { start: middle, run: lu.rows.len(), end: lu.rows.len() });
        lu.steps[pivot as usize] = self.pivots.len() as u32;
        lu.inverses.push(inverse);
        self.pivots.push(pivot);
        Ok(())
    }
}

impl<E: Element<f64>> Lu<E> {
    /// Factors, with multipliers of at most 1/`threshold`.
    pub fn factor(
        &mut self,
        pattern: &Columns,
        entries: &[E],
        threshold: f64,
    ) -> Result<(), Cause> {
        let mut search = Search::new(self, pattern.order.len());
        for &j in &pattern.order {
            search.reduce(pattern, entries, j, 0.0);
            search.pivot(j, threshold)?;
        }
        let mut sorted = Vec::new();
        for &Span { start, end, .. } in &self.lower {
            sorted
                .extend((start..end).map(|p| (self.steps[self.rows[p] as usize], self.values[p])));
            sorted.sort_unstable_by_key(|entry| entry.0);
            (start..).zip(sorted.drain(..)).for_each(|(p, e)| (self.rows[p], self.values[p]) = e);
        }
        for span in self.lower.iter_mut().chain(&mut self.upper) {
            let runs = self.rows[span.start..span.end].chunk_by(|a, b| a + 1 == *b);
            // A run that fills two vector registers repays the set-up of its loop.
            span.run = span.end - runs.last().map(<[u32]>::len).filter(|&n| n >= 8).unwrap_or(0);
        }
        Ok(())
    }

    /// Factors with the pivots of the last time, and returns the largest multiplier. None if there
    /// are none, or one is zero.
    pub fn refactor(&mut self, pattern: &Columns, entries: &[E], x: &mut [E]) -> Option<f64> {
        let (zero, mut largest) = (E::real(0.0), 0.0);
        (self.inverses.len() == x.len()).then_some(())?;
        x.fill(zero);
        widened(
            #[inline(always)]
            || {
                for (step, &j) in pattern.order.iter().enumerate() {
                    for &(row, k) in pattern.of(j) {
                        let entry = &mut x[self.steps[row as usize] as usize];
                        *entry = *entry + entries[k as usize];
                    }
                    for p in self.upper[step].start..self.upper[step].end {
                        let above = self.rows[p] as usize;
                        let value = core::mem::replace(&mut x[above], zero);
                        self.values[p] = value;
                        if value.size() != 0.0 {
                            subtract(x, self.lower[above], (&self.rows, &self.values), value);
                        }
                    }
                    let inverse = core::mem::replace(&mut x[step], zero).reciprocal();
                    self.inverses[step] = inverse.size().is_normal().then_some(inverse)?;
                    for p in self.lower[step].start..self.lower[step].end {
                        let below = core::mem::replace(&mut x[self.rows[p] as usize], zero);
                        self.values[p] = below * inverse;
                        largest = f64::max(largest, self.values[p].size());
                    }
                }
                Some(largest)
            },
        )
    }

    /// Solves in place, for a right-hand side and a solution that are ordered by step.
    pub fn solve(&self, x: &mut [E]) {
        let factors = (&self.rows[..], &self.values[..]);
        widened(
            #[inline(always)]
            || {
                for (step, &span) in self.lower.iter().enumerate() {
                    subtract(x, span, factors, x[step]);
                }
                for (step, &span) in self.upper.iter().enumerate().rev() {
                    x[step] = x[step] * self.inverses[step];
                    subtract(x, span, factors, x[step]);
                }
            },
        );
    }
}

/// A basis of the null space of a matrix, with one vector for each column that has no pivot.
pub(crate) struct NullBasis {
    /// For each column, the row of its pivot.
    pub pivots: Vec<Option<usize>>,
    /// For each column with a pivot, its entry in the vectors of those without, which have 1 there.
    pub ties: Vec<Vec<(usize, f64)>>,
}

/// Finds that basis, where what cancels to the share `noise` is zero.
pub(super) fn null_basis(
    pattern: &Columns,
    entries: &[f64],
    threshold: f64,
    noise: f64,
) -> NullBasis {
    let (size, mut lu, mut columns) = (pattern.order.len(), Lu::default(), Vec::new());
    let mut basis = NullBasis { pivots: vec![None; size], ties: vec![Vec::new(); size] };
    let mut search = Search::new(&mut lu, size);
    for &j in &pattern.order {
        search.reduce(pattern, entries, j, noise);
        if search.pivot(j, threshold).is_ok() {
            basis.pivots[j as usize] = search.pivots.last().map(|&row| row as usize);
            columns.push(j as usize);
            continue;
        }
        // Back substitution writes the column as a sum of earlier ones.
        let (lu, mut rest) = (&search.lu, BTreeMap::from_iter(search.upper.iter().copied()));
        while let Some((step, value)) = rest.pop_last() {
            let (share, span) = (value * lu.inverses[step as usize], lu.upper[step as usize]);
            if share != 0.0 {
                basis.ties[columns[step as usize]].push((j as usize, -share));
                for p in span.start..span.end {
                    let (entry, part) = (rest.entry(lu.rows[p]).or_default(), lu.values[p] * share);
                    *entry = if (*entry - part).abs() <= noise * part.abs() {
                        0.0
                    } else {
                        *entry - part
                    };
                }
            }
        }
    }
    basis
}
