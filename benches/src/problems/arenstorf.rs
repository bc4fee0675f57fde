//! Arenstorf's orbit.

use super::{Jacobian, Ode};

const MU: f64 = 0.012277471;
/// The mass and the position on the first axis of the Earth and of the Moon.
const BODIES: [(f64, f64); 2] = [(1.0 - MU, -MU), (MU, 1.0 - MU)];

pub const START: [f64; 4] = [0.994, 0.0, 0.0, -2.0015851063790824];

pub struct Arenstorf;

impl Ode for Arenstorf {
    fn rhs(&self, _t: f64, y: &[f64], f: &mut [f64]) {
        f.copy_from_slice(&[y[2], y[3], y[0] + 2.0 * y[3], y[1] - 2.0 * y[2]]);
        for (mass, position) in BODIES {
            let dx = y[0] - position;
            let square = dx * dx + y[1] * y[1];
            let pull = mass / (square * square.sqrt());
            f[2] -= pull * dx;
            f[3] -= pull * y[1];
        }
    }

    fn jacobian(&self, _t: f64, y: &[f64], jacobian: &mut Jacobian) {
        let (mut xx, mut xy, mut yy) = (1.0, 0.0, 1.0);
        for (mass, position) in BODIES {
            let dx = y[0] - position;
            let square = dx * dx + y[1] * y[1];
            let pull = mass / (square * square.sqrt());
            let tide = 3.0 * pull / square;
            xx += tide * dx * dx - pull;
            xy += tide * dx * y[1];
            yy += tide * y[1] * y[1] - pull;
        }
        jacobian.set_row(0, [(2, 1.0)]);
        jacobian.set_row(1, [(3, 1.0)]);
        jacobian.set_row(2, [(0, xx), (1, xy), (3, 2.0)]);
        jacobian.set_row(3, [(0, xy), (1, yy), (2, -2.0)]);
    }
}
