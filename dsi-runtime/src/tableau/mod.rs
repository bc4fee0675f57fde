//! The collocation polynomial of a Radau method.

mod constants;

use constants::{Constants, RADAU};

use crate::scalar::Real;

/// The most stages that a method has.
pub const MAX_STAGES: usize = 7;

type Row = [f64; MAX_STAGES];
const ZEROS: Row = [0.0; MAX_STAGES];

/// A collocation method with `stages` nodes. Rows and columns beyond those are zero. Basis
/// polynomial k is 1 at node k, and 0 at the others and at τ = 0.
#[derive(Clone, Copy, Debug)]
pub struct Tableau {
    /// The number of nodes.
    pub stages: usize,
    /// The nodes in (0, 1], the last being 1.
    pub nodes: Row,
    /// `basis[k][p]` multiplies τ^(p+1) in basis polynomial k.
    basis: [Row; MAX_STAGES],
    /// The matrix D whose entry (j, k) is the slope of polynomial k at node j.
    pub slopes: [Row; MAX_STAGES],
    /// The eigenvalues of D: the real one if `stages` is odd, then α, β for each pair α ± iβ.
    pub eigenvalues: Row,
    /// T such that T⁻¹DT is block diagonal, with blocks ((α, −β), (β, α)).
    pub transform: [Row; MAX_STAGES],
    /// T⁻¹.
    pub inverse: [Row; MAX_STAGES],
}

impl Tableau {
    /// The Radau IIA method with 1, 2, 3, 5 or 7 stages.
    pub const fn radau(stages: usize) -> &'static Self {
        const ALL: &[Tableau] = &[
            Tableau::new(&RADAU[0]),
            Tableau::new(&RADAU[1]),
            Tableau::new(&RADAU[2]),
            Tableau::new(&RADAU[3]),
            Tableau::new(&RADAU[4]),
        ];
        &ALL[if stages <= 3 { stages - 1 } else { stages / 2 + 1 }]
    }

    const fn new(constants: &Constants) -> Self {
        let (stages, nodes) = (constants.nodes.len(), padded(constants.nodes));
        let (eigenvalues, zeros) = (padded(constants.eigenvalues), [ZEROS; MAX_STAGES]);
        let (mut basis, mut slopes, mut transform, mut inverse) = (zeros, zeros, zeros, zeros);
        let mut k = 0;
        while k < stages {
            transform[k] = padded(constants.transform[k]);
            inverse[k] = padded(constants.inverse[k]);
            basis[k] = expanded(constants.nodes, k);
            let mut j = 0;
            while j < stages {
                slopes[j][k] = lagrange(constants.nodes, k, nodes[j]).1;
                j += 1;
            }
            k += 1;
        }
        Self { stages, nodes, basis, slopes, eigenvalues, transform, inverse }
    }

    /// One of the matrices of a tableau, times a vector.
    #[inline(always)]
    pub fn times<R: Real, const S: usize>(matrix: &[Row; MAX_STAGES], vector: [R; S]) -> [R; S] {
        let mut product = vector;
        for j in 0..S {
            product[j] = vector[0].times(matrix[j][0]);
        }
        for k in 1..S {
            for j in 0..S {
                product[j] = product[j] + vector[k].times(matrix[j][k]);
            }
        }
        product
    }

    /// Turns the changes from the start of a step to its nodes into the coefficients of an
    /// [`Interpolant`](crate::method::Interpolant).
    #[inline(always)]
    pub fn polynomial<R: Real>(&self, changes: &[R], out: &mut [R]) {
        let (stages, mut sum) = (changes.len(), R::zero());
        // The coefficients are large, so they should multiply only what is not linear.
        let bulge = |k: usize| changes[k] - changes[stages - 1].times(self.nodes[k]);
        for power in (1..stages).rev() {
            (0..stages - 1).for_each(|k| sum = sum - bulge(k).times(self.basis[k][power]));
            out[power] = sum;
        }
        out[0] = changes[stages - 1];
    }

    /// Each basis polynomial at `tau`, and its slope there. As products of their factors, they
    /// lose no digits.
    #[inline(always)]
    pub fn basis_at<R: Real, const S: usize>(&self, tau: R) -> ([R; S], [R; S]) {
        let (mut values, mut slopes) = ([tau; S], [R::one(); S]);
        for k in 1..S {
            let factor = tau - R::constant(self.nodes[k - 1]);
            slopes[k] = slopes[k - 1] * factor + values[k - 1];
            values[k] = values[k - 1] * factor;
        }
        let (mut later, mut later_slope) = (R::one(), R::zero());
        for k in (0..S).rev() {
            let (factor, leading) = (tau - R::constant(self.nodes[k]), self.basis[k][S - 1]);
            slopes[k] = (slopes[k] * later + values[k] * later_slope).times(leading);
            values[k] = (values[k] * later).times(leading);
            (later, later_slope) = (later * factor, later_slope * factor + later);
        }
        (values, slopes)
    }
}

const fn padded(values: &[f64]) -> Row {
    let mut row = ZEROS;
    row.split_at_mut(values.len()).0.copy_from_slice(values);
    row
}

/// Basis polynomial `k` at `tau`, and its slope there.
const fn lagrange(nodes: &[f64], k: usize, tau: f64) -> (f64, f64) {
    let (mut value, mut slope, mut j) = (tau / nodes[k], 1.0 / nodes[k], 0);
    while j < nodes.len() {
        if j != k {
            slope = (slope * (tau - nodes[j]) + value) / (nodes[k] - nodes[j]);
            value = value * (tau - nodes[j]) / (nodes[k] - nodes[j]);
        }
        j += 1;
    }
    (value, slope)
}

/// Its coefficients, from that of τ upwards.
const fn expanded(nodes: &[f64], k: usize) -> Row {
    let (mut row, mut j) = (padded(&[1.0 / nodes[k]]), 0);
    while j < nodes.len() {
        let mut power = nodes.len();
        while j != k && power > 0 {
            power -= 1;
            let lower = if power > 0 { row[power - 1] } else { 0.0 };
            row[power] = (lower - nodes[j] * row[power]) / (nodes[k] - nodes[j]);
        }
        j += 1;
    }
    row
}

#[cfg(test)]
mod tests {
    use super::*;

    type Matrix = [Row; MAX_STAGES];

    fn times(a: Matrix, b: Matrix) -> Matrix {
        a.map(|row| core::array::from_fn(|j| (0..MAX_STAGES).map(|k| row[k] * b[k][j]).sum()))
    }

    #[test]
    fn the_transform_leaves_the_blocks_of_the_eigenvalues() {
        for stages in [1, 2, 3, 5, 7] {
            let tableau = Tableau::radau(stages);
            let mut blocks = [ZEROS; MAX_STAGES];
            blocks[0][0] = tableau.eigenvalues[0];
            for k in (stages % 2..stages).step_by(2) {
                let (re, im) = (tableau.eigenvalues[k], tableau.eigenvalues[k + 1]);
                (blocks[k][k], blocks[k][k + 1]) = (re, -im);
                (blocks[k + 1][k], blocks[k + 1][k + 1]) = (im, re);
            }
            let found = times(times(tableau.inverse, tableau.slopes), tableau.transform);
            for (found, wanted) in found.as_flattened().iter().zip(blocks.as_flattened()) {
                assert!((found - wanted).abs() < 1e-11, "{stages} stages: {found} for {wanted}");
            }
        }
    }

    /// Radau's nodes are those whose nodal polynomial is orthogonal to all of degree below s − 1.
    #[test]
    fn the_nodes_are_those_of_radau() {
        for stages in [2, 3, 5, 7] {
            let tableau = Tableau::radau(stages);
            // Basis polynomial 0 has every factor of the nodal one but the first, and τ besides.
            let (factors, first) = (&tableau.basis[0][..stages], tableau.nodes[0]);
            let size: f64 = factors.iter().map(|factor| factor.abs()).sum();
            for power in 0..stages - 1 {
                let moment =
                    |p: usize| 1.0 / (p + power + 2) as f64 - first / (p + power + 1) as f64;
                let integral: f64 = factors.iter().enumerate().map(|(p, c)| c * moment(p)).sum();
                assert!(integral.abs() < 1e-15 * size, "{stages} stages, power {power}");
            }
        }
    }

    #[test]
    fn the_real_eigenvalue_of_three_stages_is_the_known_one() {
        let known = 3.0 + 9f64.cbrt() - 3f64.cbrt();
        assert!((Tableau::radau(3).eigenvalues[0] - known).abs() < 1e-13);
    }
}
