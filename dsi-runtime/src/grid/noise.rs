//! The rounding noise of a grid.
//!
//! A field such as `v = u_xx` magnifies the rounding of `u` by 1/Δx², and any field is noisy where
//! it passes through zero. No step is short enough to meet a tolerance below that noise.

use std::vec;
use std::vec::Vec;

use super::jacobian::Jacobian;
use super::mesh::Mesh;

/// Newton's iteration has to get to a few hundredths of the tolerance, and this noise is a sample, which
/// may be a tenth of its bound.
const MARGIN: f64 = 300.0;

/// The change in the residuals that a rounding of each value could make.
pub(super) fn in_residuals(jacobian: &Jacobian, state: &[f64]) -> Vec<f64> {
    // The top bit of a multiplicative hash, applied twice so that it shows no pattern.
    let scramble = |k: u64| (k ^ (k >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let sign = |k: usize| if scramble(scramble(k as u64)) >> 63 == 0 { 1.0 } else { -1.0 };
    let mut change = vec![0.0; state.len()];
    for (row, column, [slope, _]) in jacobian.iter() {
        change[row] += slope * sign(column) * f64::EPSILON * state[column];
    }
    change
}

/// Writes tolerances above the `errors` that such a change leads to. One of them may be small by
/// chance, so each value takes the largest of its field among the nodes that it is tied to.
pub(super) fn tolerances(
    jacobian: &Jacobian,
    mesh: &Mesh,
    state: &[f64],
    errors: &[f64],
    out: &mut [f64],
) {
    // An algebraic value also follows its own equation at once, whatever the step.
    for (noise, terms) in out.iter_mut().zip(jacobian.cancelling(state)) {
        *noise = MARGIN * terms * f64::EPSILON / 4.0;
    }
    for (row, column, _) in jacobian.iter() {
        let in_border = row.max(column) >= mesh.nodal();
        let neighbour =
            if in_border { row } else { column - column % mesh.fields + row % mesh.fields };
        out[row] = out[row].max(MARGIN * errors[neighbour].abs());
    }
}
