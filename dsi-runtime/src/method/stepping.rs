//! What the driver asks of a method under error control, and the state that they share.

use super::norm::squared_norm;
use crate::model::{ModelInfo, Part};
use crate::options::Stats;
use crate::scalar::{Clock, Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::system::System;

/// A step may grow by this factor to land on the end, and so leaves no sliver.
const STRETCH: f64 = 1.05;

/// The absolute tolerance of a state that is zero and has no size yet. It leaves room above
/// underflow for its reciprocal times any rate.
#[inline(always)]
pub(crate) fn sizeless<R: Real>() -> R {
    R::constant(if R::EPSILON > f64::EPSILON { 1e-30 } else { 1e-200 })
}

/// A method for any storage and any kind of number.
pub trait Family: 'static {
    /// Whether it changes among several methods, which SIMD lanes cannot do.
    const CHOOSES: bool = false;

    /// The method on unknowns in the storage `B`.
    type Method<B: Storage, R: Real>: Method<B, R>;
}

/// A one-step method with an estimate of its error and a polynomial over its step.
///
/// It is written with masks, so that each SIMD lane can take its own step; for one float the masks
/// are branches. Between [`Self::attempt`] and [`Self::conclude`], the other functions concern that
/// trial. A trial that is never concluded leaves no trace.
pub trait Method<B: Storage, R: Real> {
    /// Room for so many unknowns.
    fn new(unknowns: usize, rtol: f64) -> Self;

    /// Forgets the past steps of these lanes. [`StepState::rates`] must be up to date.
    fn restart(&mut self, lanes: R::Mask);

    /// Tries the step [`StepState::next_step`], and sets the weights of its error.
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>;

    /// Takes the trial where it is good enough, and chooses the next step. True where it was taken.
    fn conclude(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask;

    /// The fractions of the step at which the trial has seen the model, ascending to 1.
    fn nodes(&self) -> &'static [f64];

    /// Makes the trial as accurate within the step as at its end, if that takes further work.
    #[inline(always)]
    fn refine<Y>(&mut self, _state: &mut StepState<B, R>, _system: &mut Y)
    where
        Y: System<R, Storage = B>,
    {
    }

    /// The share of the tolerance that its estimate may use.
    #[inline(always)]
    fn aim(&self) -> f64 {
        1.0
    }

    /// γ, if [`Self::filter`] solves with γ/h·∂F/∂y′ + ∂F/∂y, and else zero.
    fn pole(&self) -> f64;

    /// Notes that the system's Jacobian and factors were used for something else.
    fn forget_factors(&mut self);

    /// The lanes in which another method would do better.
    #[inline(always)]
    fn is_unsuited(&self) -> R::Mask {
        R::Mask::splat(false)
    }

    /// Sets [`StepState::point`] and [`StepState::slope`] to the trial at the fraction `tau`.
    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64);

    /// Turns a residual into the error that it would cause over the trial.
    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]);

    /// Moves the end of the trial by `shift`, and the rest of it in proportion.
    fn shift_end(&mut self, shift: &[R]);

    /// Computes the polynomial of the trial.
    fn interpolate(&mut self);

    /// The degree and the coefficients of the last polynomial: see [`super::Interpolant`].
    fn polynomial(&self) -> (usize, &[R]);
}

/// What an attempt at a step came to.
#[derive(Clone, Copy)]
pub struct Trial<R: Real> {
    /// The step tried.
    pub h: R,
    /// It ends on [`StepState::end`].
    pub lands: R::Mask,
    /// Its linear systems could be factored.
    pub regular: R::Mask,
    /// Its equations were solved.
    pub converged: R::Mask,
    /// The residuals were finite.
    pub finite: R::Mask,
    /// The square of the largest estimated error over its tolerance.
    pub error: R,
    /// The iterations that it took.
    pub iterations: R,
}

impl<R: Real> Trial<R> {
    /// One that needed no iteration, or whose iteration has succeeded.
    #[inline(always)]
    pub(crate) fn of(h: R, lands: R::Mask, error: R) -> Self {
        let (finite, regular) = (error.finite(), R::Mask::splat(true));
        Self { h, lands, regular, converged: finite, finite, error, iterations: R::zero() }
    }

    /// Where it has an estimate of its error.
    #[inline(always)]
    pub fn is_measured(&self) -> R::Mask {
        self.converged & self.error.finite()
    }

    /// Where nothing so far speaks against it.
    #[inline(always)]
    pub fn passes(&self) -> R::Mask {
        self.converged & self.error.at_most(R::one())
    }
}

/// The state of an integration, whatever its method.
pub struct StepState<B: Storage, R: Real> {
    /// The time.
    pub clock: Clock<R>,
    /// The time that no step passes.
    pub end: R,
    /// The least and the greatest time at which the model may be evaluated.
    pub window: (R, R),
    /// The next step to try.
    pub h: R,
    /// The size of the largest step.
    pub max_step: R,
    /// The unknowns.
    pub y: Buffer<B, R>,
    /// Their derivatives, as given at the last restart.
    pub rates: Buffer<B, R>,
    /// The absolute tolerances.
    pub atol: Buffer<B, R>,
    /// The relative tolerance.
    pub rtol: f64,
    /// A switching surface is unlocked, so the residuals have a kink in the states.
    pub unlocked: bool,
    /// The solution slides along a surface.
    pub sliding: bool,
    /// The work done. With lanes, an operation on all of them counts once.
    pub stats: Stats,
    /// The error allowed in each unknown over the trial.
    pub tolerances: Buffer<B, R>,
    /// The reciprocals of the tolerances.
    pub weights: Buffer<B, R>,
    /// The unknowns at some point of the trial.
    pub point: Buffer<B, R>,
    /// Their derivatives there.
    pub slope: Buffer<B, R>,
    /// The residuals there, or the error that they stand for.
    pub defect: Buffer<B, R>,
}

impl<B: Storage, R: Real> StepState<B, R> {
    /// Room for so many unknowns.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(unknowns: usize, rtol: f64) -> Self {
        let (zero, vector) = (R::zero(), || B::filled(unknowns, R::zero()));
        Self {
            clock: Clock::new(zero),
            end: zero,
            window: (zero, zero),
            h: zero,
            max_step: R::constant(R::HUGE),
            y: vector(),
            rates: vector(),
            atol: vector(),
            rtol,
            unlocked: false,
            sliding: false,
            stats: Stats::default(),
            tolerances: vector(),
            weights: vector(),
            point: vector(),
            slope: vector(),
            defect: vector(),
        }
    }

    /// The error allowed in unknown `i` where it has the size `size`.
    #[inline(always)]
    pub fn tolerance(&self, i: usize, size: R) -> R {
        self.atol.as_ref()[i] + size.abs().times(self.rtol)
    }

    /// Whether the residuals are smooth over the trial.
    #[inline(always)]
    pub fn is_smooth(&self, info: &ModelInfo) -> bool {
        info.is_smooth_by_sides() && !(info.has(Part::Surfaces) && self.unlocked)
    }

    /// Sets a tolerance and its weight.
    #[inline(always)]
    pub fn set_tolerance(&mut self, i: usize, tolerance: R) {
        self.tolerances.as_mut()[i] = tolerance;
        self.weights.as_mut()[i] = R::one() / tolerance;
    }

    /// Sets the tolerances to those of the present state.
    pub fn reset_tolerances(&mut self) {
        for i in 0..self.y.as_ref().len() {
            self.set_tolerance(i, self.tolerance(i, self.y.as_ref()[i]));
        }
    }

    /// Sets them to those of a step that makes this `change` to each unknown.
    #[inline(always)]
    pub fn weigh_step(&mut self, change: impl Fn(usize) -> R) {
        let (y, rtol) = (self.y.as_ref(), self.rtol);
        let (atol, tolerances, weights) = (
            &self.atol.as_ref()[..y.len()],
            &mut self.tolerances.as_mut()[..y.len()],
            &mut self.weights.as_mut()[..y.len()],
        );
        for i in 0..y.len() {
            let tolerance = atol[i] + y[i].abs().max((y[i] + change(i)).abs()).times(rtol);
            (tolerances[i], weights[i]) = (tolerance, R::one() / tolerance);
        }
    }

    /// Writes the tolerances at `point` to `defect`, and so leaves those of the trial as they are.
    #[inline(always)]
    pub fn load_point_tolerances(&mut self) {
        for i in 0..self.point.as_ref().len() {
            self.defect.as_mut()[i] = self.tolerance(i, self.point.as_ref()[i]);
        }
    }

    /// The square of the largest entry of `defect` over its tolerance.
    #[inline(always)]
    pub fn error(&self) -> R {
        squared_norm(self.defect.as_ref(), self.weights.as_ref())
    }

    /// The time `offset` from now, within the window.
    #[inline(always)]
    pub fn time(&self, offset: R) -> R {
        self.clock.after(offset).max(self.window.0).min(self.window.1)
    }

    /// The least step: one that still moves the clock, and whose reciprocal is far from overflow.
    #[inline(always)]
    pub fn least_step(&self) -> R {
        let floor = R::constant(R::TINY / (R::EPSILON * R::EPSILON));
        self.clock.rest.abs().times(16.0 * R::EPSILON).max(floor)
    }

    /// The size of a first step in a run of length `span`: one that changes the state by a
    /// hundredth, or by a hundred tolerances (Hairer, Nørsett and Wanner, section II.4).
    #[inline(always)]
    pub fn first_step(&self, span: R) -> R {
        let (mut size, mut speed, mut share) = (R::zero(), R::zero(), R::one());
        for (i, (&value, &rate)) in self.y.as_ref().iter().zip(self.rates.as_ref()).enumerate() {
            let tolerance = self.tolerance(i, value);
            let has_none = tolerance.at_most(sizeless());
            let weight = R::select(has_none, R::zero(), R::one() / tolerance);
            // One that leaves zero may have a far shorter time scale, which nothing tells yet.
            share = R::select(has_none & R::zero().below(rate.abs()), R::constant(1e-3), share);
            size = size.max(value.abs() * weight);
            speed = speed.max(rate.abs() * weight);
        }
        let natural = share * size.times(0.01).max(R::constant(100.0)) / speed;
        let step = R::select(R::zero().below(speed), natural, span.abs().times(1e-6));
        // A shorter one would see the roundings of `t` as jumps.
        let resolved = self.clock.time.abs().times(100.0 * R::EPSILON);
        step.min(span.abs().times(1e-3)).max(resolved).min(self.max_step).max(self.least_step())
    }

    /// The step to try, and where it lands on the end.
    #[inline(always)]
    pub fn next_step(&self) -> (R, R::Mask) {
        let remaining = self.clock.until(self.end);
        let stretched = self.h.abs().times(STRETCH).min(self.max_step.times(1.000001));
        let lands = remaining.abs().at_most(stretched);
        (R::select(lands, remaining, self.h), lands)
    }

    /// Moves the clock over a trial where that passes, and makes the next step `factor` times as long.
    #[inline(always)]
    pub fn conclude(&mut self, trial: &Trial<R>, factor: R) {
        let (&Trial { h, lands, .. }, taken) = (trial, trial.passes());
        self.h = (h * factor).max(-self.max_step).min(self.max_step);
        if !taken.any() {
            self.stats.rejected += 1;
            return;
        }
        let (now, later) = (self.clock, self.clock.advanced(h));
        self.clock.time = R::select(taken, R::select(lands, self.end, later.time), now.time);
        self.clock.rest = R::select(taken, R::select(lands, R::zero(), later.rest), now.rest);
        self.stats.steps += 1;
    }
}

/// The squared error that the residuals at `state.point` and the time `t` stand for.
#[inline(always)]
pub fn filtered_defect<R: Real, Y: System<R>>(
    method: &mut impl Method<Y::Storage, R>,
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
    t: R,
) -> R {
    system.residual(t, state.point.as_ref(), state.slope.as_ref(), state.defect.as_mut());
    state.stats.residuals += 1;
    method.filter(system, state.defect.as_mut());
    state.error()
}

/// The same at the fraction `tau` of the trial `h`.
#[inline(always)]
pub fn defect_at<R: Real, Y: System<R>>(
    method: &mut impl Method<Y::Storage, R>,
    state: &mut StepState<Y::Storage, R>,
    system: &mut Y,
    (h, tau): (R, f64),
) -> R {
    method.load(state, h, tau);
    filtered_defect(method, state, system, state.time(h.times(tau)))
}
