//! A plant's response to light of high irradiance.

use super::{Jacobian, Ode};

const K1: f64 = 1.71;
const K2: f64 = 0.43;
const K3: f64 = 8.32;
const K4: f64 = 0.69;
const K5: f64 = 0.035;
const K6: f64 = 8.32;
const KP: f64 = 280.0;
const KM: f64 = 0.69;
const KS: f64 = 0.69;
const OKS: f64 = 0.0007;

pub const START: [f64; 8] = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];

pub struct Hires;

impl Ode for Hires {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        let binding = KP * y[5] * y[7];
        let release = (K2 + KM + KS) * y[6];
        f.copy_from_slice(&[
            -K1 * y[0] + K2 * y[1] + K6 * y[2] + OKS,
            K1 * y[0] - (K2 + K3) * y[1],
            -(K1 + K6) * y[2] + K2 * y[3] + K5 * y[4],
            K3 * y[1] + K1 * y[2] - (K2 + K4) * y[3],
            -(K1 + K5) * y[4] + K2 * (y[5] + y[6]),
            K4 * y[3] + K1 * y[4] - K2 * y[5] + KM * y[6] - binding,
            binding - release,
            release - binding,
        ]);
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        let (by_y5, by_y7) = (KP * y[7], KP * y[5]);
        jacobian.set_row(0, [(0, -K1), (1, K2), (2, K6)]);
        jacobian.set_row(1, [(0, K1), (1, -(K2 + K3))]);
        jacobian.set_row(2, [(2, -(K1 + K6)), (3, K2), (4, K5)]);
        jacobian.set_row(3, [(1, K3), (2, K1), (3, -(K2 + K4))]);
        jacobian.set_row(4, [(4, -(K1 + K5)), (5, K2), (6, K2)]);
        jacobian.set_row(5, [(3, K4), (4, K1), (5, -K2 - by_y5), (6, KM), (7, -by_y7)]);
        jacobian.set_row(6, [(5, by_y5), (6, -(K2 + KM + KS)), (7, by_y7)]);
        jacobian.set_row(7, [(5, -by_y5), (6, K2 + KM + KS), (7, -by_y7)]);
    }
}
