//! Gaussian elimination that tells a zero from a small number in any units.
//!
//! A threshold on singular values would call a slow reaction beside a fast one absent. Here an entry
//! is zero only if it is the rounding of the terms that cancelled in it.

use std::ops::Range;

/// Rows in echelon form, added one at a time.
pub struct Echelon {
    /// An entry below this share of the terms that were summed into it is zero.
    rounding: f64,
    /// The column of each pivot, with its row.
    rows: Vec<(usize, Row)>,
}

/// The entries of a row that are not zero: column, value, and the size of the terms in it.
type Row = Vec<(usize, f64, f64)>;

impl Echelon {
    /// What is left of an entry counts as zero up to so many `roundings`.
    pub fn new(roundings: f64) -> Self {
        Self { rounding: roundings * f64::EPSILON, rows: Vec::new() }
    }

    pub fn pivots(&self) -> impl ExactSizeIterator<Item = usize> {
        self.rows.iter().map(|(column, _)| *column)
    }

    /// Subtracts multiples of the rows so far, until `row` is zero in the columns of their pivots.
    pub fn reduced(&self, mut row: Vec<f64>) -> Vec<f64> {
        self.eliminate(&mut row);
        row
    }

    fn eliminate(&self, row: &mut [f64]) -> Vec<f64> {
        let mut terms = Vec::from_iter(row.iter().map(|entry| entry.abs()));
        for (pivot, earlier) in &self.rows {
            let multiple = std::mem::take(&mut row[*pivot]);
            for &(column, entry, size) in earlier.iter().take_while(|_| multiple != 0.0) {
                terms[column] += multiple.abs() * size;
                let left = row[column] - multiple * entry;
                row[column] = if left.abs() <= self.rounding * terms[column] { 0.0 } else { left };
            }
        }
        terms
    }

    /// Adds a row, with its pivot among the `columns` and if it can in a `preferred` one. If they
    /// all cancel, returns what is left of it.
    pub fn insert(
        &mut self,
        mut row: Vec<f64>,
        columns: Range<usize>,
        preferred: impl Fn(usize) -> bool,
    ) -> Option<Vec<f64>> {
        let terms = self.eliminate(&mut row);
        // An entry that has lost digits would pass its error on to every multiple.
        let merit = |k: usize| row[k].abs() * (row[k] / terms[k]).powi(2);
        let better = |a: &usize, b: &usize| {
            preferred(*a).cmp(&preferred(*b)).then(merit(*a).total_cmp(&merit(*b)))
        };
        let Some(pivot) = columns.filter(|&k| row[k] != 0.0).max_by(better) else {
            return Some(row);
        };
        let others = (0..row.len()).filter(|&k| k != pivot && row[k] != 0.0);
        let scaled = others.map(|k| (k, row[k] / row[pivot], terms[k] / row[pivot].abs()));
        self.rows.push((pivot, scaled.collect()));
        None
    }
}
