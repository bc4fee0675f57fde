//! The explicit pair of Dormand and Prince, of order 8, with dense output of order 7.
//!
//! The algorithm is that of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*,
//! section II.10.

mod coefficients;
mod rates;
mod stiffness;

use coefficients::{DENSE, ERRORS, NODES, STAGES};
pub use rates::Rates;
pub(super) use stiffness::Pace;

use super::controller::Controller;
use super::stepping::{Family, Method, StepState, Trial};
use crate::model::Kernel;
use crate::scalar::{Arithmetic, Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::system::System;

/// The stage at the end of the step.
const END: usize = 12;
const DEGREE: usize = 7;
const SAFETY: f64 = 0.9;
/// The model is stiff once its stiff trials outnumber the others by this many.
const STIFF_TRIALS: f64 = 4.0;
/// The squared error from which on that of states at rest counts as limiting the step.
const JITTER: f64 = 1e-4;
/// Radau's estimate is of a lower order than its step, so its errors are far below the tolerance,
/// by about this multiple of the fourth root of `rtol`. This method aims as low.
const CAUTION: f64 = 0.1;

/// The method, for a model that has a [`Part::Mass`](crate::model::Part::Mass).
pub struct DormandPrince;

impl Family for DormandPrince {
    type Method<B: Storage, R: Real> = Dop853<B, R>;
}

/// What it keeps from step to step.
pub struct Dop853<B: Storage, R: Real> {
    rates: Rates<B, R>,
    /// The rates at the stages.
    stages: [Buffer<B, R>; NODES.len()],
    /// The change over the trial.
    change: Buffer<B, R>,
    polynomial: Buffer<B, [R; DEGREE]>,
    /// The terms of the polynomial beyond Hermite's cubic, once the trial is refined.
    higher: [Buffer<B, R>; DENSE.len()],
    refined: bool,
    h: R,
    control: Controller<R>,
    /// The rates at the start of the trial are not yet known.
    fresh: R::Mask,
    /// The square of the factor by which it aims below the tolerance.
    strictness: f64,
    /// Whether the trial was stiff, and by how many such trials outnumber the others.
    stiff: R::Mask,
    stiff_trials: R,
}

/// Σ weight·rate for unknown `i`. Once inlined, the zeros among the weights cost nothing.
#[inline(always)]
fn combine<R: Real>(weights: &[f64], stages: &[impl AsRef<[R]>], i: usize) -> R {
    let mut sum = stages[0].as_ref()[i].times(weights[0]);
    for k in 1..weights.len() {
        if weights[k] != 0.0 {
            sum = sum + stages[k].as_ref()[i].times(weights[k]);
        }
    }
    sum
}

impl<B: Storage, R: Real> Dop853<B, R> {
    /// Evaluates the rates at stage `K`, whose unknowns it leaves in `state.point`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage<Y: System<R>, const K: usize>(&mut self, state: &mut StepState<B, R>, system: &mut Y) {
        let (y, point) = (state.y.as_ref(), state.point.as_mut());
        for i in 0..y.len() {
            let change = self.h * combine(STAGES[K], &self.stages, i);
            point[i] = y[i] + change;
            if K == END {
                self.change.as_mut()[i] = change;
            }
        }
        let t = state.time(self.h.times(NODES[K]));
        self.rates.at(system, t, state.point.as_ref(), self.stages[K].as_mut());
    }

    /// The squared error of the trial. `state.defect` holds the unknowns at the stage before the
    /// end, which is at the same time, so that the two also tell the largest eigenvalue.
    #[inline(always)]
    fn estimate(&mut self, state: &mut StepState<B, R>, cusps: bool) -> R {
        let n = state.y.as_ref().len();
        let [mut fifth, mut third, mut rise, mut run, mut idle] = [R::zero(); 5];
        let mut pace = Pace::new();
        for i in 0..n {
            let end = state.point.as_ref()[i];
            state.set_tolerance(i, state.tolerance(i, state.y.as_ref()[i].abs().max(end.abs())));
            let weight = state.weights.as_ref()[i];
            let own = (combine(ERRORS[0], &self.stages, i) * weight).square();
            fifth = fifth + own;
            if cusps {
                let rests = (self.change.as_ref()[i] * weight).abs().below(R::one());
                idle = idle + R::select(rests, own, R::zero());
            }
            third = third + (combine(ERRORS[1], &self.stages, i) * weight).square();
            let [_, first, second, ..] = self.coefficients(i);
            pace.add((first, first + second), weight);
            // Weights would make an oscillator look stiff wherever one of its states passes zero.
            rise =
                rise + (self.stages[END].as_ref()[i] - self.stages[END - 1].as_ref()[i]).square();
            run = run + (end - state.defect.as_ref()[i]).square();
        }
        let h_squared = self.h.square();
        self.stiff = pace.is_stiff(rise * h_squared / run) & R::zero().below(run);
        // A state at rest on a cusp has no one eigenvalue, but its jitter limits the step.
        let jitter = (idle * h_squared).times(self.strictness / n as f64);
        self.stiff =
            self.stiff | (fifth.times(0.5).below(idle) & R::constant(JITTER).below(jitter));
        let (fifth, third) = (fifth * h_squared, third * h_squared);
        let share = fifth / (fifth + third.times(0.01)).max(R::constant(R::TINY));
        // The rates at the end are the start of the next step.
        let broken = R::select(rise.at_most(R::constant(f64::INFINITY)), R::zero(), rise);
        (fifth * share).times(self.strictness / n as f64) + broken
    }

    /// The coefficients of an unknown: see [`super::Interpolant`].
    #[inline(always)]
    fn coefficients(&self, i: usize) -> [R; DEGREE] {
        let (change, zero) = (self.change.as_ref()[i], R::zero());
        let first = self.h * self.stages[0].as_ref()[i] - change;
        let second = change - self.h * self.stages[END].as_ref()[i] - first;
        if !self.refined {
            return [change, first, second, zero, zero, zero, zero];
        }
        let term = |k: usize| self.higher[k].as_ref()[i];
        let (a, b, c, d) = (term(0), term(1), term(2), term(3));
        [change, first, second + a, b - a + c, d - b - c - c, c - d - d, d]
    }
}

impl<B: Storage, R: Real> Method<B, R> for Dop853<B, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(unknowns: usize, rtol: f64) -> Self {
        let (zero, vector) = (R::zero(), |_| B::filled(unknowns, R::zero()));
        let aim = (CAUTION * Arithmetic::sqrt(Arithmetic::sqrt(rtol))).max(R::EPSILON / rtol);
        Self {
            rates: Rates::new(unknowns),
            stages: core::array::from_fn(vector),
            change: vector(0),
            polynomial: B::filled(unknowns, [zero; DEGREE]),
            higher: core::array::from_fn(vector),
            refined: false,
            h: zero,
            control: Controller::new(),
            fresh: R::Mask::splat(true),
            strictness: 1.0 / (aim * aim),
            stiff: R::Mask::splat(false),
            stiff_trials: zero,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask) {
        self.control.restart(lanes);
        self.fresh = self.fresh | lanes;
        // A lane has a new member, but one float goes on with its run.
        if R::LANES > 1 {
            self.stiff_trials = R::select(lanes, R::zero(), self.stiff_trials);
        }
    }

    #[inline(always)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let (h, lands) = state.next_step();
        if self.fresh.any() {
            let (t, y) = (state.time(R::zero()), state.y.as_ref());
            self.rates.prepare(system, t, y);
            self.rates.at(system, t, y, state.slope.as_mut());
            for (rate, &new) in self.stages[0].as_mut().iter_mut().zip(state.slope.as_ref()) {
                *rate = R::select(self.fresh, new, *rate);
            }
            (self.fresh, state.stats.residuals) =
                (R::Mask::splat(false), state.stats.residuals + 1);
        }
        (self.h, self.refined) = (h, false);
        macro_rules! stages {
            ($($k:literal)*) => { $(self.stage::<Y, $k>(state, system);)* };
        }
        stages!(1 2 3 4 5 6 7 8 9 10 11);
        state.defect.as_mut().copy_from_slice(state.point.as_ref());
        self.stage::<Y, END>(state, system);
        state.stats.residuals += END as u64;
        let error = self.estimate(state, system.kernel().info().cusps);
        let (finite, yes) = (error.at_most(R::constant(f64::INFINITY)), R::Mask::splat(true));
        Trial { h, lands, regular: yes, converged: finite, finite, error, iterations: R::zero() }
    }

    #[inline(always)]
    fn conclude<Y>(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask
    where
        Y: System<R, Storage = B>,
    {
        let (taken, one) = (trial.passes(), R::one());
        let factor = self.control.factor(trial.h, (trial.error, 8), R::constant(SAFETY), taken);
        let factor = R::select(trial.converged & trial.error.finite(), factor, R::constant(0.5));
        state.h = (trial.h * factor).max(-state.max_step).min(state.max_step);
        // Whatever else makes it fail is better left to Radau too.
        let against =
            R::select(self.stiff | !trial.converged, one, R::select(taken, -one, R::zero()));
        self.stiff_trials = (self.stiff_trials + against).max(R::zero());
        if !taken.any() {
            state.stats.rejected += 1;
            return taken;
        }
        for i in 0..state.y.as_ref().len() {
            let (y, end) = (state.y.as_ref()[i], self.stages[END].as_ref()[i]);
            state.y.as_mut()[i] = R::select(taken, y + self.change.as_ref()[i], y);
            self.stages[0].as_mut()[i] = R::select(taken, end, self.stages[0].as_ref()[i]);
            state.rates.as_mut()[i] = self.stages[0].as_ref()[i];
        }
        state.advance_clock(taken, trial);
        taken
    }

    /// Those of the stages that have the most weight in the step.
    #[inline(always)]
    fn nodes(&self) -> &'static [f64] {
        &[NODES[5], NODES[9], NODES[10], 1.0]
    }

    #[inline]
    fn refine<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y, h: R)
    where
        Y: System<R, Storage = B>,
    {
        if core::mem::replace(&mut self.refined, true) {
            return;
        }
        R::vectorized(
            #[inline(always)]
            || {
                self.stage::<Y, 13>(state, system);
                self.stage::<Y, 14>(state, system);
                self.stage::<Y, 15>(state, system);
                for i in 0..state.y.as_ref().len() {
                    for k in 0..DENSE.len() {
                        self.higher[k].as_mut()[i] = h * combine(DENSE[k], &self.stages, i);
                    }
                }
            },
        );
        state.stats.residuals += 3;
    }

    #[inline(always)]
    fn is_unsuited(&self) -> R::Mask {
        R::constant(STIFF_TRIALS).at_most(self.stiff_trials)
    }

    #[inline(always)]
    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        let inverse_h = R::one() / h;
        for i in 0..state.y.as_ref().len() {
            let (mut change, mut rate) = (self.change.as_ref()[i], self.stages[END].as_ref()[i]);
            if tau < 1.0 {
                let (row, mut q, mut q_slope) = (self.coefficients(i), R::zero(), R::zero());
                for power in (1..if self.refined { DEGREE } else { 3 }).rev() {
                    (q, q_slope) = (q.times(tau) + row[power], q_slope.times(tau) + q);
                }
                let bump = tau * (1.0 - tau);
                rate = (change + q.times(1.0 - 2.0 * tau) + q_slope.times(bump)) * inverse_h;
                change = change.times(tau) + q.times(bump);
            }
            (state.point.as_mut()[i], state.slope.as_mut()[i]) =
                (state.y.as_ref()[i] + change, rate);
        }
    }

    /// A defect is taken to last for a quarter of the step.
    #[inline(always)]
    fn filter<Y: System<R, Storage = B>>(&mut self, _: &mut Y, residual: &mut [R]) {
        self.rates.integrate(residual, self.h.times(0.25));
    }

    fn shift_end(&mut self, shift: &[R]) {
        self.change.as_mut().iter_mut().zip(shift).for_each(|(change, &by)| *change = *change + by);
        self.fresh = R::Mask::splat(true);
    }

    #[inline(always)]
    fn interpolate(&mut self) {
        for i in 0..self.change.as_ref().len() {
            self.polynomial.as_mut()[i] = self.coefficients(i);
        }
    }

    #[inline(always)]
    fn polynomial(&self) -> (usize, &[R]) {
        (DEGREE, self.polynomial.as_ref().as_flattened())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moment(weights: &[f64], power: i32) -> f64 {
        weights.iter().zip(NODES).map(|(weight, node)| weight * node.powi(power)).sum()
    }

    #[test]
    fn the_coefficients_meet_the_conditions_of_quadrature() {
        for (weights, node) in STAGES.iter().zip(NODES) {
            assert!((moment(weights, 0) - node).abs() < 1e-14);
        }
        for power in 0..8 {
            assert!((moment(STAGES[END], power) - 1.0 / f64::from(power + 1)).abs() < 1e-14);
        }
        for (weights, order) in ERRORS.iter().zip([5, 3]) {
            assert!((0..order).all(|power| moment(weights, power).abs() < 1e-14));
            assert!(moment(weights, order).abs() > 1e-5);
        }
    }
}
