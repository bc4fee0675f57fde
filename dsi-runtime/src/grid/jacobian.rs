//! The Jacobians of a grid, entry by entry.

use std::vec;
use std::vec::Vec;

use super::mesh::Mesh;

/// Both Jacobians of the residuals, row by row.
#[derive(Default)]
pub(super) struct Jacobian {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The derivative by the value, and by the rate.
    pub entries: Vec<[f64; 2]>,
}

impl Jacobian {
    /// Row, column, and the derivatives by the value and by the rate.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, [f64; 2])> {
        let places = self.rows.iter().zip(&self.columns);
        places.zip(&self.entries).map(|((&row, &column), &e)| (row as usize, column as usize, e))
    }

    /// The sizes that boundary conditions such as B(1) = A(1) pass on to fields that have a rate.
    /// A gain counts up to 1, since that of a nonlinear condition may be unbounded at the start.
    pub fn inherited(
        &self,
        nodal: usize,
        field_of: impl Fn(usize) -> usize,
        sizes: &[f64],
    ) -> Vec<(usize, f64)> {
        let entries = || self.iter().filter(|&(row, column, _)| row.max(column) < nodal);
        let (mut diagonal, mut has_rate) = (vec![0.0; nodal], vec![false; sizes.len()]);
        for (row, _, [slope, mass]) in entries().filter(|(row, column, _)| row == column) {
            diagonal[row] = if mass == 0.0 { slope } else { 0.0 };
            has_rate[field_of(row)] |= mass != 0.0;
        }
        entries()
            .filter(|&(row, _, [slope, _])| diagonal[row] != 0.0 && slope != 0.0)
            .map(|(row, column, [slope, _])| {
                (field_of(row), field_of(column), slope / diagonal[row])
            })
            .filter(|&(field, source, _)| field != source && has_rate[field])
            .map(|(field, source, gain)| (field, gain.abs().min(1.0) * sizes[source]))
            .collect()
    }

    /// For each algebraic value, the size of the terms that cancel in its equation. Zero for others.
    pub fn cancelling(&self, state: &[f64]) -> Vec<f64> {
        let (mut terms, mut diagonal) = (vec![0.0; state.len()], vec![f64::INFINITY; state.len()]);
        for (row, column, [slope, mass]) in self.iter() {
            terms[row] += (slope * state[column]).abs();
            if row == column && mass == 0.0 && slope != 0.0 {
                diagonal[row] = slope;
            }
        }
        terms.iter_mut().zip(diagonal).for_each(|(sum, slope)| *sum /= slope.abs());
        terms
    }

    /// The rate at which each value would grow if its field rose alike at all nodes, as a fraction.
    pub fn growth_rates(&self, mesh: &Mesh) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; mesh.unknowns()];
        for (row, _, entry) in
            self.iter().filter(|(r, c, _)| mesh.component(*r) == mesh.component(*c))
        {
            sums[row] = [sums[row][0] - entry[0], sums[row][1] + entry[1]];
        }
        sums
    }
}
