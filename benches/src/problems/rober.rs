//! Robertson's reaction.

use super::{Jacobian, Ode};

const K1: f64 = 0.04;
const K2: f64 = 3e7;
const K3: f64 = 1e4;

pub const START: [f64; 3] = [1.0, 0.0, 0.0];

pub struct Rober;

impl Ode for Rober {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        let (r1, r2, r3) = (K1 * y[0], K2 * y[1] * y[1], K3 * y[1] * y[2]);
        f.copy_from_slice(&[r3 - r1, r1 - r2 - r3, r2]);
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        jacobian.set_row(0, [(0, -K1), (1, K3 * y[2]), (2, K3 * y[1])]);
        jacobian.set_row(1, [(0, K1), (1, -2.0 * K2 * y[1] - K3 * y[2]), (2, -K3 * y[1])]);
        jacobian.set_row(2, [(1, 2.0 * K2 * y[1])]);
    }
}
