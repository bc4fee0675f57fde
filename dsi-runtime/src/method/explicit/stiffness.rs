//! Tells whether a trial of a pair is stiff, from its polynomial and the largest eigenvalue ρ.

use super::RungeKutta;
use crate::method::stepping::StepState;
use crate::scalar::{Mask, Real};
use crate::storage::Storage;
use crate::system::{Masses, System};

/// A step is stiff from this hρ on. The pair of order 8 is stable up to 6, but a mode that decays
/// this fast shortens its steps long before that, and not those of Radau.
pub(in crate::method) const STIFF: f64 = 1.5;
/// At a tight tolerance it does so even sooner, since the order of the pair falls. So a step is also
/// stiff if ρ is this many times the pace y‴/y″ of the solution, unless hρ is negligible.
const OUTPACED: f64 = 8.0;
const NEGLIGIBLE: f64 = 0.05;
/// The error over its aim from which on that of states at rest counts as limiting the step.
const JITTER: f64 = 0.01;

/// The iterations of the power method. The growth over the last two is the estimate, since the
/// vector of an oscillation turns.
const POWERS: usize = 4;

/// Where the trial is stiff, and where its last rates are finite. `state.defect` holds its errors,
/// `state.point` its end, and `state.slope` the stage before that, which is at the same time, so
/// that the two tell ρ (Hairer and Wanner, section IV.2).
#[inline(always)]
pub(super) fn is_stiff<B: Storage, R: Real, const D: usize>(
    pair: &RungeKutta<B, R, D>,
    state: &StepState<B, R>,
    cusps: bool,
) -> (R::Mask, R::Mask) {
    let [mut second, mut third, mut rise, mut run, mut errors, mut idle] = [R::zero(); 6];
    let [before, end] = [1, 0].map(|k| pair.stages[RungeKutta::<B, R, D>::END - k].as_ref());
    for (i, &weight) in state.weights.as_ref().iter().enumerate() {
        let [change, q0, q1, ..] = pair.coefficients(i);
        second = second + ((q0 + q0 + q1) * weight).square();
        third = third + (q1 * weight).times(6.0).square();
        // Weights would make an oscillator look stiff wherever one of its states passes zero.
        rise = rise + (end[i] - before[i]).square();
        run = run + (state.point.as_ref()[i] - state.slope.as_ref()[i]).square();
        if cusps {
            let error = (state.defect.as_ref()[i] * weight).square();
            errors = errors + error;
            idle = idle + R::select((change * weight).abs().below(R::one()), error, R::zero());
        }
    }
    let reach = rise * pair.h.square() / run;
    let outpaced = third.times(OUTPACED * OUTPACED).below(second * reach)
        & R::constant(NEGLIGIBLE * NEGLIGIBLE).below(reach);
    let stiff = (R::constant(STIFF * STIFF).below(reach) | outpaced) & R::zero().below(run);
    // A state at rest on a cusp has no one eigenvalue, but its jitter limits the step.
    let jitters =
        errors.times(0.5).below(idle) & R::constant(JITTER * pair.aim).square().below(idle);
    (stiff | (jitters & R::Mask::splat(cusps)), rise.at_most(R::constant(f64::INFINITY)))
}

/// The size of the largest eigenvalue of ∂y′/∂y at the present state, by the power method on
/// differences. It brings `state.rates` up to date.
#[inline(never)]
pub(in crate::method) fn spectral_radius<R: Real, Y: System<R>>(
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
) -> R {
    let (t, n) = (state.time(R::zero()), state.y.as_ref().len());
    let StepState { y, rates, point, defect, tolerances, weights, .. } = state;
    let (y, vector, weights) = (y.as_ref(), defect.as_mut(), weights.as_ref());
    let mut masses = Masses::new(n);
    masses.prepare(system, t, y);
    system.rates(&mut masses, t, y, rates.as_mut());
    // No symmetry of the model leaves this vector orthogonal to a mode.
    for (i, &tolerance) in tolerances.as_ref().iter().enumerate() {
        vector[i] = tolerance.times([0.9, -0.5, -1.0, 0.7, 0.3][i % 5]);
    }
    let mut growths = [R::one(); 2];
    for power in 0..POWERS {
        (0..n).for_each(|i| point.as_mut()[i] = y[i] + vector[i]);
        system.rates(&mut masses, t, point.as_ref(), vector);
        let mut size = R::zero();
        for i in 0..n {
            vector[i] = vector[i] - rates.as_ref()[i];
            size = (vector[i] * weights[i]).abs().max(size);
        }
        let scale = R::one() / size.max(R::constant(R::TINY));
        vector.iter_mut().for_each(|entry| *entry = *entry * scale);
        growths[power % 2] = size;
    }
    state.stats.residuals += POWERS as u64 + 1;
    (growths[0] * growths[1]).sqrt()
}
