//! Van der Pol's oscillator.

use super::{Jacobian, Ode};

const MU: f64 = 1000.0;

pub const START: [f64; 2] = [2.0, 0.0];

pub struct VanDerPol;

impl Ode for VanDerPol {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        f.copy_from_slice(&[y[1], MU * (1.0 - y[0] * y[0]) * y[1] - y[0]]);
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        jacobian.set_row(0, [(1, 1.0)]);
        jacobian.set_row(1, [(0, -2.0 * MU * y[0] * y[1] - 1.0), (1, MU * (1.0 - y[0] * y[0]))]);
    }
}
