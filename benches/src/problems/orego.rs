//! The Oregonator.

use super::{Jacobian, Ode};

const S: f64 = 77.27;
const Q: f64 = 8.375e-6;
const W: f64 = 0.161;

pub const START: [f64; 3] = [1.0, 2.0, 3.0];

pub struct Orego;

impl Ode for Orego {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        f.copy_from_slice(&[
            S * (y[1] + y[0] * (1.0 - y[1] - Q * y[0])),
            (y[2] - (1.0 + y[0]) * y[1]) / S,
            W * (y[0] - y[2]),
        ]);
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        jacobian.set_row(0, [(0, S * (1.0 - y[1] - 2.0 * Q * y[0])), (1, S * (1.0 - y[0]))]);
        jacobian.set_row(1, [(0, -y[1] / S), (1, -(1.0 + y[0]) / S), (2, 1.0 / S)]);
        jacobian.set_row(2, [(0, W), (2, -W)]);
    }
}
