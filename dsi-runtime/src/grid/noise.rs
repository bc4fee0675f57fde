//! Keeps tolerances above the rounding noise of a grid.
//!
//! A field such as `v = u_xx` magnifies the rounding of `u` by 1/Δx², and any field is noisy where
//! it passes through zero. No step is short enough to meet a tolerance below that noise.

use std::vec;
use std::vec::Vec;

use super::discrete::Jacobian;
use super::mesh::Mesh;

/// Newton's iteration has to get well below the tolerance, so that stays this far above the noise.
const MARGIN: f64 = 300.0;
/// Once a step has been rejected, the noise is estimated anew after at most this many trials.
const PERIOD: usize = 16;

/// The tolerances as they were asked for, and when to raise them next.
#[derive(Default)]
pub(super) struct Noise {
    /// Empty until a step is rejected.
    asked: Vec<f64>,
    trials: usize,
}

impl Noise {
    /// Counts a trial, and says whether an estimate is due.
    pub fn is_due(&mut self, rejected: bool) -> bool {
        self.trials += 1;
        rejected || (!self.asked.is_empty() && self.trials >= PERIOD)
    }

    /// The change in the residuals that a rounding of each value could make.
    pub fn in_residuals(jacobian: &Jacobian, state: &[f64]) -> Vec<f64> {
        // The top bit of a multiplicative hash, applied twice so that it shows no pattern.
        let scramble = |k: u64| (k ^ (k >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let sign = |k: usize| if scramble(scramble(k as u64)) >> 63 == 0 { 1.0 } else { -1.0 };
        let mut change = vec![0.0; state.len()];
        for (row, column, [slope, _]) in jacobian.iter() {
            change[row] += slope * sign(column) * f64::EPSILON * state[column];
        }
        change
    }

    /// Raises `atol` above the `errors` that such a change leads to. One of them may be small by
    /// chance, so each value takes the largest of its field among the nodes that it is tied to.
    pub fn raise(
        &mut self,
        jacobian: &Jacobian,
        mesh: &Mesh,
        (state, errors): (&[f64], &[f64]),
        atol: &mut [f64],
    ) {
        if self.asked.is_empty() {
            self.asked = atol.to_vec();
        }
        self.trials = 0;
        // An algebraic value also follows its own equation at once, whatever the step.
        let mut noise = jacobian.cancelling(state);
        noise.iter_mut().for_each(|terms| *terms *= f64::EPSILON / 4.0);
        for (row, column, _) in jacobian.iter() {
            let neighbour = column - column % mesh.fields + row % mesh.fields;
            noise[row] = noise[row].max(errors[neighbour].abs());
        }
        for ((atol, &asked), noise) in atol.iter_mut().zip(&self.asked).zip(noise) {
            *atol = if noise.is_finite() { asked.max(MARGIN * noise) } else { asked };
        }
    }
}
