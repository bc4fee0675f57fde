//! Robertson's reaction.

use super::{Jacobian, Ode};

pub const RATES: [f64; 3] = [0.04, 3e7, 1e4];

pub const START: [f64; 3] = [1.0, 0.0, 0.0];

pub struct Rober(pub [f64; 3]);

impl Ode for Rober {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        let [k1, k2, k3] = self.0;
        let (r1, r2, r3) = (k1 * y[0], k2 * y[1] * y[1], k3 * y[1] * y[2]);
        f.copy_from_slice(&[r3 - r1, r1 - r3 - r2, r2]);
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        let [k1, k2, k3] = self.0;
        jacobian.set_row(0, [(0, -k1), (1, k3 * y[2]), (2, k3 * y[1])]);
        jacobian.set_row(1, [(0, k1), (1, -2.0 * k2 * y[1] - k3 * y[2]), (2, -k3 * y[1])]);
        jacobian.set_row(2, [(1, 2.0 * k2 * y[1])]);
    }
}
