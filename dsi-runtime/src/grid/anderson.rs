//! Anderson's acceleration of a fixed-point iteration.
//!
//! One Jacobian cannot serve stages that differ much, however near the root they are. Combining
//! past iterates makes up for that, as GMRES would, with no further factorisation.

use std::vec::Vec;

/// The most directions kept before a restart, as is usual for GMRES.
const DEPTH: usize = 20;
/// A direction is dropped if less than √ε of it is new, since Gram-Schmidt then leaves noise.
const INDEPENDENCE: f64 = 1e-8;

/// An iterate after its correction, and that correction, weighted.
type Pair = (Vec<f64>, Vec<f64>);

#[derive(Default)]
pub(super) struct Anderson {
    last: Option<Pair>,
    /// Differences of successive pairs, combined so that their corrections are orthonormal.
    directions: Vec<Pair>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(from: &mut [f64], factor: f64, values: &[f64]) {
    from.iter_mut().zip(values).for_each(|(entry, value)| *entry -= factor * value);
}

impl Anderson {
    /// Moves `x`, which has just had `correction`, to where the next one is expected to be least.
    pub fn improve(&mut self, x: &mut [f64], correction: Vec<f64>) {
        if self.directions.len() == DEPTH {
            self.directions.clear();
        }
        let reached = x.to_vec();
        if let Some((mut step, mut change)) = self.last.take() {
            subtract(&mut step, 1.0, x);
            subtract(&mut change, 1.0, &correction);
            let whole = dot(&change, &change).sqrt();
            self.project(&mut step, &mut change);
            let new = dot(&change, &change).sqrt();
            if new > INDEPENDENCE * whole {
                step.iter_mut().chain(&mut change).for_each(|value| *value /= new);
                self.directions.push((step, change));
            }
        }
        self.project(x, &mut correction.clone());
        self.last = Some((reached, correction));
    }

    /// Takes the known directions out of `correction`, and moves `x` alike.
    fn project(&self, x: &mut [f64], correction: &mut [f64]) {
        for (step, change) in &self.directions {
            let share = dot(correction, change);
            subtract(x, share, step);
            subtract(correction, share, change);
        }
    }
}
