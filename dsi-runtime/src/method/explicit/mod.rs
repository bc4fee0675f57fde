//! Explicit Runge-Kutta steps: those of an embedded pair, by its tableau, and Chebyshev steps.
//!
//! The algorithm is that of Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*,
//! sections II.4 to II.6 and II.10. The polynomial of a step is Hermite's cubic, to which a pair adds
//! higher terms.

pub(super) mod chebyshev;
mod stages;
mod stiffness;
mod tableau;

pub(super) use stiffness::{STIFF, spectral_radius};
use tableau::{MAX_STAGES, Pair};

use super::controller::Controller;
use super::stepping::{Family, Method, StepState, Trial};
use crate::model::Kernel;
use crate::options::Choice;
use crate::scalar::{Mask, Real, widened};
use crate::storage::{Buffer, Storage};
use crate::system::{Masses, System};

/// A defect is taken to last for this share of the step, as the filter of Radau's method does.
const DEFECT_SHARE: f64 = 0.25;
/// A lane gives its member up once the stiff trials outnumber the others by this many.
const STIFF_TRIALS: f64 = 4.0;

/// The pair of order 8, for a system that [is explicit](System::is_explicit).
pub struct DormandPrince;

impl Family for DormandPrince {
    type Method<B: Storage, R: Real> = RungeKutta<B, R, 7>;
}

/// The pair whose polynomial has the degree `D`, with what it keeps from step to step.
pub struct RungeKutta<B: Storage, R: Real, const D: usize> {
    masses: Masses<B, R>,
    /// The rates at the stages. A Chebyshev step uses those between the ends as room.
    stages: [Buffer<B, R>; MAX_STAGES],
    /// The change over the trial.
    change: Buffer<B, R>,
    polynomial: Buffer<B, [R; D]>,
    /// The terms of the polynomial beyond the cubic, once the trial is refined.
    higher: [Buffer<B, R>; 4],
    refined: bool,
    /// The trial, and the time at its end.
    h: R,
    end_time: R,
    control: Controller<R>,
    /// The rates at the start of the trial are not yet known.
    fresh: R::Mask,
    /// The share of the tolerance that a step may use.
    aim: f64,
    /// For Chebyshev steps, a bound on the eigenvalues of ∂y′/∂y.
    chebyshev: Option<f64>,
    /// Whether the trial was stiff, and by how many such trials outnumber the others.
    stiff: R::Mask,
    stiff_trials: R,
}

impl<B: Storage, R: Real, const D: usize> RungeKutta<B, R, D> {
    pub(super) const PAIR: &'static Pair = Pair::of_degree(D);
    const END: usize = Self::PAIR.end;
    /// The pair is that of large systems. It goes by a bound on the eigenvalues, in place of a test
    /// for stiffness that would read all unknowns once more, and can give way to Chebyshev steps.
    pub(super) const LEAN: bool = D == 4;

    /// Runs loops over the unknowns. Those of a small system are widened with its whole step.
    #[inline(always)]
    fn looped<T>(code: impl FnOnce() -> T) -> T {
        if const { Self::LEAN } { widened(code) } else { code() }
    }

    /// Has the next trials take Chebyshev steps for this bound, or else those of the pair.
    pub(super) fn set_scheme(&mut self, chebyshev: Option<f64>, aim: f64) {
        if chebyshev.is_some() != self.chebyshev.is_some() {
            self.control = self.control.without_trend();
        }
        (self.chebyshev, self.aim) = (chebyshev, aim);
    }

    #[inline(always)]
    fn radius(&self) -> Option<f64> {
        self.chebyshev.filter(|_| Self::LEAN)
    }

    /// Whether stiffness has limited the trial.
    #[inline(always)]
    pub(super) fn is_stiff(&self) -> R::Mask {
        self.stiff
    }

    /// The largest second derivative over its tolerance, in a trial that is not concluded yet.
    pub(super) fn curvature(&self, state: &mut StepState<B, R>) -> R {
        let ends = self.stages[0].as_ref().iter().zip(self.stages[Self::END].as_ref());
        state.defect.as_mut().iter_mut().zip(ends).for_each(|(rise, (&a, &b))| *rise = b - a);
        state.error().sqrt() / self.h.abs()
    }

    /// The coefficients of an unknown: see [`super::Interpolant`].
    #[inline(always)]
    fn coefficients(&self, i: usize) -> [R; 7] {
        let (change, zero) = (self.change.as_ref()[i], R::zero());
        let first = self.h * self.stages[0].as_ref()[i] - change;
        let second = change - self.h * self.stages[Self::END].as_ref()[i] - first;
        if !self.refined {
            return [change, first, second, zero, zero, zero, zero];
        }
        let term = |k: usize| if k + 3 < D { self.higher[k].as_ref()[i] } else { zero };
        let (a, b, c, d) = (term(0), term(1), term(2), term(3));
        [change, first, second + a, b - a + c, d - b - c - c, c - d - d, d]
    }
}

impl<B: Storage, R: Real, const D: usize> Method<B, R> for RungeKutta<B, R, D> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(unknowns: usize, rtol: f64) -> Self {
        let zero = R::zero();
        let vector = |is_used: bool| B::filled(if is_used { unknowns } else { 0 }, zero);
        Self {
            masses: Masses::new(unknowns),
            stages: core::array::from_fn(|k| vector(k < Self::PAIR.nodes.len())),
            change: vector(true),
            polynomial: B::filled(unknowns, [zero; D]),
            higher: core::array::from_fn(|k| vector(k + 3 < D)),
            refined: false,
            h: zero,
            end_time: zero,
            control: Controller::new(),
            fresh: R::Mask::splat(true),
            aim: Self::PAIR.choice.aim(rtol, R::EPSILON),
            chebyshev: None,
            stiff: R::Mask::splat(false),
            stiff_trials: zero,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask) {
        self.control.restart(lanes);
        self.fresh = self.fresh | lanes;
        self.stiff_trials = R::select(lanes, R::zero(), self.stiff_trials);
    }

    #[inline(always)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let (h, lands) = state.next_step();
        if self.fresh.any() {
            let (t, y) = (state.time(R::zero()), state.y.as_ref());
            self.masses.prepare(system, t, y);
            system.rates(&mut self.masses, t, y, state.slope.as_mut());
            for (rate, &new) in self.stages[0].as_mut().iter_mut().zip(state.slope.as_ref()) {
                *rate = R::select(self.fresh, new, *rate);
            }
            (self.fresh, state.stats.residuals) =
                (R::Mask::splat(false), state.stats.residuals + 1);
        }
        // The last step left the slopes of its polynomial there.
        system.prescribed().iter().for_each(|&i| self.stages[0].as_mut()[i] = R::zero());
        (self.h, self.end_time, self.refined) = (h, state.time(h), false);
        let error = match self.radius() {
            Some(radius) => self.chebyshev_step(state, system, radius),
            None => self.pair_step(state, system, system.kernel().info().cusps),
        };
        Trial::of(h, lands, error.times(1.0 / (self.aim * self.aim)))
    }

    #[inline(always)]
    fn conclude(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask {
        let (taken, one) = (trial.passes(), R::one());
        let factor = match self.radius() {
            Some(_) => self.control.factor(trial, Choice::Rkc.estimate().1, one),
            None => self.control.factor(trial, Self::PAIR.choice.estimate().1, one),
        };
        // Whatever else makes it fail is better left to Radau too.
        self.stiff = self.stiff | !trial.converged;
        let against = R::select(self.stiff, one, R::select(taken, -one, R::zero()));
        self.stiff_trials = (self.stiff_trials + against).max(R::zero());
        if taken.any() {
            let (first, later) = self.stages.split_at_mut(1);
            let (y, n) = (state.y.as_mut(), self.change.as_ref().len());
            let (y, change, rates) =
                (&mut y[..n], self.change.as_ref(), &mut state.rates.as_mut()[..n]);
            let (start, end) = (&mut first[0].as_mut()[..n], &later[Self::END - 1].as_ref()[..n]);
            for i in 0..n {
                y[i] = R::select(taken, y[i] + change[i], y[i]);
                start[i] = R::select(taken, end[i], start[i]);
                rates[i] = start[i];
            }
        }
        state.conclude(trial, factor);
        taken
    }

    #[inline(always)]
    fn nodes(&self) -> &'static [f64] {
        // The estimate of a Chebyshev step sees the ends alone.
        if self.radius().is_some() { &[1.0] } else { Self::PAIR.sampled }
    }

    #[inline]
    fn refine<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y)
    where
        Y: System<R, Storage = B>,
    {
        if const { Self::LEAN } {
            // Such a system may have its rates without them, but the filter needs them.
            self.masses.update(system, state.time(R::zero()), state.y.as_ref());
        }
        if self.radius().is_none() && !core::mem::replace(&mut self.refined, true) {
            R::vectorized(
                #[inline(always)]
                || self.add_higher_terms(state, system),
            );
        }
    }

    #[inline(always)]
    fn aim(&self) -> f64 {
        self.aim
    }

    #[inline(always)]
    fn pole(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn forget_factors(&mut self) {}

    #[inline(always)]
    fn is_unsuited(&self) -> R::Mask {
        R::constant(STIFF_TRIALS).at_most(self.stiff_trials)
    }

    #[inline(always)]
    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        let inverse_h = R::one() / h;
        for i in 0..state.y.as_ref().len() {
            let (mut change, mut rate) =
                (self.change.as_ref()[i], self.stages[Self::END].as_ref()[i]);
            if tau < 1.0 {
                let (row, mut q, mut q_slope) = (self.coefficients(i), R::zero(), R::zero());
                for power in (1..if self.refined { D } else { 3 }).rev() {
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

    #[inline(always)]
    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]) {
        let length = self.h.times(DEFECT_SHARE);
        self.masses.integrate(residual, length);
        // A prescribed value is off by its defect, however long that lasts.
        system.prescribed().iter().for_each(|&i| residual[i] = residual[i] / length);
        if let Some(radius) = self.radius() {
            self.damp(system, residual, radius);
        }
    }

    fn shift_end(&mut self, shift: &[R]) {
        self.change.as_mut().iter_mut().zip(shift).for_each(|(change, &by)| *change = *change + by);
        self.fresh = R::Mask::splat(true);
    }

    #[inline(always)]
    fn interpolate(&mut self) {
        for i in 0..self.change.as_ref().len() {
            let row = self.coefficients(i);
            self.polynomial.as_mut()[i].copy_from_slice(&row[..D]);
        }
    }

    #[inline(always)]
    fn polynomial(&self) -> (usize, &[R]) {
        (D, self.polynomial.as_ref().as_flattened())
    }
}
