//! The method of a model that names none: it runs one method at a time, and changes it as `choice`
//! advises.

use super::choice::{Ledger, Stretch};
use super::explicit::{RungeKutta, spectral_radius};
use super::norm::squared_norm;
use super::radau::Radau;
use super::stepping::{Family, Method, StepState, Trial};
use crate::model::Kernel;
use crate::options::Choice;
use crate::scalar::{Arithmetic, Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// Hairer and Wanner's rules for the order. It rises where θ/(1 − θ) of the iteration is below the
/// first of these, and falls from 13 where it is above the second.
const CONTRACTIONS: (f64, f64) = (1e-2, 0.8);
/// It rises only after so many steps without a change or a failure, and while the ratio of the next
/// step to the last is in this range, so that the error limits the step.
const CALM_STEPS: u32 = 2;
const STEADY: (f64, f64) = (0.8, 1.2);
/// The factor on the step when it does.
const LENGTHENING: f64 = 1.5;
/// It falls from 9 only after so many failures in a row. A step of order 5 is little cheaper, and
/// a few of them would make most of the run's error.
const MAX_FAILURES: u32 = 4;
/// The steps between two looks at the eigenvalues, which makes those a small part of the work.
/// Should they outgrow their bound in between, the estimate of the error sees the instability.
const PERIOD: u32 = 6;
/// Room for that growth.
const RADIUS_MARGIN: f64 = 1.05;
/// Where factors are dear, Radau's method first tries a step this many times the last. That damps
/// the noise of the explicit steps at once, where short steps would follow it.
const LEAP: f64 = 100.0;

/// Radau IIA of the orders 5, 9 and 13, and the pair of order 8.
pub struct Automatic;

impl Family for Automatic {
    const CHOOSES: bool = true;

    type Method<B: Storage, R: Real> = Chooser<B, R, 3, 7>;
}

/// For systems so large that each stage costs much memory, and that are seldom solved to more than
/// six digits: Radau IIA of `S` stages, the pair of order 5, and the Chebyshev method.
pub struct Cheapest<const S: usize>;

impl<const S: usize> Family for Cheapest<S> {
    const CHOOSES: bool = true;

    type Method<B: Storage, R: Real> = Chooser<B, R, S, 4>;
}

enum Active<B: Storage, R: Real, const S: usize, const D: usize> {
    Radau5(Radau<B, R, S>),
    Radau9(Radau<B, R, 5>),
    Radau13(Radau<B, R, 7>),
    Explicit(RungeKutta<B, R, D>),
}

/// Evaluates `$code` for the Radau method that is active, or else `$otherwise` for the explicit one.
/// Orders that are not on offer are not compiled.
macro_rules! radau {
    ($active:expr, $method:ident => $code:expr, $pair:pat => $otherwise:expr) => {
        match $active {
            Active::Radau5($method) => $code,
            Active::Radau9($method) => {
                if const { Self::LEAN } {
                    unreachable!()
                } else {
                    $code
                }
            }
            Active::Radau13($method) => {
                if const { Self::LEAN } {
                    unreachable!()
                } else {
                    $code
                }
            }
            Active::Explicit($pair) => $otherwise,
        }
    };
}

/// Evaluates `$code` for whichever method is active.
macro_rules! active {
    ($active:expr, $method:ident => $code:expr) => {
        radau!($active, $method => $code, $method => $code)
    };
}

/// The method in use, and what is known of how it does. It is for one float only.
pub struct Chooser<B: Storage, R: Real, const S: usize, const D: usize> {
    active: Active<B, R, S, D>,
    /// None before the first trial.
    present: Option<Choice>,
    /// The method of the next trial. The last one must still give its polynomial until then.
    wanted: Choice,
    /// What is on offer: a pair, the Chebyshev method, and the order of Radau to start with.
    rivals: [Option<Choice>; 3],
    /// The model is smooth enough just now for an order of Radau above 5.
    may_rise: bool,
    /// Such an order has failed on a model with cusps.
    met_cusp: bool,
    ledger: Ledger,
    /// The evaluations and factorisations, and the time, that the ledger has accounted for.
    counted: ([u64; 2], f64),
    /// The steps until the next look at the eigenvalues.
    countdown: u32,
    /// The present trial follows such a look.
    looked: bool,
    /// The steps since the last change or failure of the iteration.
    calm: u32,
    /// The failures of the iteration in a row.
    failures: u32,
    /// The system holds a Jacobian that will not change before the next restart.
    linearized: bool,
    /// The model names no method, so the steps are counted by method.
    counts: bool,
}

impl<B: Storage, R: Real, const S: usize, const D: usize> Chooser<B, R, S, D> {
    const LEAN: bool = RungeKutta::<B, R, D>::LEAN;
    const PAIR: Choice = RungeKutta::<B, R, D>::PAIR.choice;

    /// Limits the methods to those that suit the model just now.
    #[inline(always)]
    fn offer(&mut self, state: &StepState<B, R>, system: &impl System<R>) {
        let kernel = system.kernel();
        let info = kernel.info();
        // No order above 5 pays across a kink, and θ of sliding is of index 2.
        let high_order = !(Self::LEAN || info.kinks || state.unlocked || state.sliding);
        // Where a root may reach zero the model is not Lipschitz: Radau starts low, and one failure
        // of a higher order ends those.
        self.met_cusp |= info.cusps && self.failures > 0 && self.present != Some(Choice::Radau5);
        self.may_rise = high_order && !self.met_cusp;
        let radau = Choice::first_radau(state.rtol, self.may_rise && !info.cusps);
        let explicit = system.is_explicit() && (high_order || Self::LEAN);
        let factorable = system.costs().factorization.is_finite();
        let chebyshev = Self::LEAN && explicit && !(factorable && system.has_skew_spectrum());
        self.rivals = [
            explicit.then_some(Self::PAIR),
            chebyshev.then_some(Choice::Rkc),
            (factorable || !explicit).then_some(radau),
        ];
        if if self.wanted.is_radau() { !self.may_rise } else { !explicit } {
            self.wanted = radau;
        }
    }

    #[cold]
    #[inline(never)]
    fn change(&mut self, state: &StepState<B, R>, system: &impl System<R>) {
        let (n, rtol, wanted) = (state.y.as_ref().len(), state.rtol, self.wanted);
        let last = self.present.replace(wanted);
        last.into_iter().for_each(|last| self.ledger.note_change(last, wanted));
        (self.ledger.costs, self.counts) = (system.costs(), system.kernel().info().automatic);
        self.calm = 0;
        if last.is_none_or(|last| last.is_radau() != wanted.is_radau()) {
            self.account(state);
            self.countdown = if wanted.is_radau() { PERIOD } else { 0 };
        } else if !wanted.is_radau() {
            return;
        }
        let mut next = match wanted {
            Choice::Radau5 => Active::Radau5(Radau::new(n, rtol)),
            Choice::Radau9 => Active::Radau9(Radau::new(n, rtol)),
            Choice::Radau13 => Active::Radau13(Radau::new(n, rtol)),
            _ => Active::Explicit(RungeKutta::new(n, rtol)),
        };
        radau!(&self.active, method => self.linearized = method.has_constant_jacobian(), _ => {});
        radau!(&mut next, method => if self.linearized { method.keep_jacobian() }, _ => {});
        match (&mut next, &self.active) {
            (Active::Radau9(next), Active::Radau5(last)) => next.follow(last),
            (Active::Radau9(next), Active::Radau13(last)) => next.follow(last),
            (Active::Radau5(next), Active::Radau9(last)) => next.follow(last),
            (Active::Radau13(next), Active::Radau9(last)) => next.follow(last),
            _ => {}
        }
        self.active = next;
    }

    /// The work and the time since the last call.
    #[inline(always)]
    fn account(&mut self, state: &StepState<B, R>) -> (f64, f64) {
        let (stats, now) = (&state.stats, state.clock.time.to_f64());
        let work = self.ledger.work(self.wanted, self.counted.0, stats);
        let elapsed = (now - self.counted.1).abs();
        self.counted = ([stats.residuals, stats.factorizations], now);
        (work, elapsed)
    }

    /// Brings the largest eigenvalue up to date.
    #[inline(never)]
    fn look_at_stiffness(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut impl System<R, Storage = B>,
    ) {
        state.reset_tolerances();
        let bound = system.spectral_bound(state.time(R::zero()), state.y.as_ref());
        let radius = bound.unwrap_or_else(|| spectral_radius(state, system)).to_f64();
        // A radius that is undefined counts as infinite.
        (self.ledger.radius, self.looked) = ((RADIUS_MARGIN * radius).min(f64::INFINITY), true);
        self.measure_precision(state);
        // The stiffer it is, the longer it will stay so: one more period for each decade.
        let mut excess = state.h.to_f64().abs() * radius;
        self.countdown = PERIOD;
        while self.wanted.is_radau() && excess > 10.0 && self.countdown < 30 * PERIOD {
            (excess, self.countdown) = (0.1 * excess, self.countdown + PERIOD);
        }
        if !(self.ledger.stable_step(Self::PAIR) > 1e3 * state.least_step().to_f64()) {
            self.fall_back();
        }
    }

    fn measure_precision(&mut self, state: &StepState<B, R>) {
        let size = squared_norm(state.y.as_ref(), state.weights.as_ref()).sqrt().to_f64();
        self.ledger.precision = 1.0 / size.max(1.0);
    }

    /// Leaves an explicit method for Radau's, if that is on offer.
    fn fall_back(&mut self) {
        self.wanted = self.rivals[2].filter(|_| !self.wanted.is_radau()).unwrap_or(self.wanted);
    }

    /// Weighs a trial that was concluded against the other methods. `curvature` is given where
    /// stiffness has limited an explicit one.
    #[inline(never)]
    fn weigh(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>, curvature: Option<f64>) {
        let (method, h, (work, elapsed)) =
            (self.wanted, trial.h.to_f64().abs(), self.account(state));
        if !trial.passes().any() {
            self.countdown = 0;
            if self.ledger.note_rejection(method, work) {
                self.fall_back();
            }
            return;
        } else if !Self::LEAN {
            self.measure_precision(state);
        }
        let (ledger, error) = (&mut self.ledger, trial.error.sqrt().to_f64().max(1e-30));
        // The estimate of a step that is far too short for the solution is mere noise.
        let shown = curvature
            .map_or(0.0, |curvature| Arithmetic::sqrt(curvature * ledger.precision).recip());
        let remaining = state.clock.until(state.end).to_f64().abs();
        let stretch = Stretch {
            work,
            elapsed: elapsed.max(h),
            time_scale: (h / ledger.accurate_step(method, error)).max(shown),
            limit: state.max_step.to_f64().min(remaining).max(h),
            remaining,
        };
        let Some(next) = ledger.weigh(method, self.rivals, &stretch) else { return };
        let step = match (next.is_radau(), ledger.costs.factors_are_dear()) {
            (true, true) => ledger.step(next, &stretch).max(LEAP * h),
            (true, false) => state.h.to_f64().abs(),
            (false, _) => ledger.step(next, &stretch),
        };
        let step = R::constant(step.min(stretch.limit).min(10.0 * LEAP * h));
        (self.wanted, state.h) = (next, step.max(state.least_step().times(2.0)) * trial.h.sign());
    }

    /// Follows a trial of Radau whose iteration had this `contraction`.
    #[inline(always)]
    fn choose_order(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>, contraction: f64) {
        let ratio = (state.h / trial.h).to_f64();
        self.failures = if trial.converged.any() { 0 } else { self.failures + 1 };
        if !trial.converged.any() || !(contraction < CONTRACTIONS.1) {
            self.calm = 0;
            if self.wanted == Choice::Radau13 {
                self.wanted = Choice::Radau9;
            } else if self.failures >= MAX_FAILURES {
                self.wanted = Choice::Radau5;
            }
        } else if trial.passes().any()
            && self.may_rise
            && self.calm >= CALM_STEPS
            && contraction < CONTRACTIONS.0
            && (STEADY.0..STEADY.1).contains(&ratio)
            && let Some(higher) = self.wanted.higher(state.rtol)
        {
            self.wanted = higher;
            state.h = state.h.times(LENGTHENING).max(-state.max_step).min(state.max_step);
        }
    }
}

impl<B: Storage, R: Real, const S: usize, const D: usize> Method<B, R> for Chooser<B, R, S, D> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(_: usize, rtol: f64) -> Self {
        let mut ledger = Ledger::default();
        (ledger.precision, ledger.epsilon) = (rtol, R::EPSILON);
        Self {
            // A method gets its memory when it is chosen.
            active: Active::Radau5(Radau::new(0, rtol)),
            present: None,
            wanted: Self::PAIR,
            rivals: [None; 3],
            may_rise: false,
            met_cusp: false,
            ledger,
            counted: ([0; 2], 0.0),
            countdown: 0,
            looked: false,
            calm: 0,
            failures: 0,
            linearized: false,
            counts: false,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask) {
        self.linearized = false;
        if !self.wanted.is_radau() {
            self.countdown = 0;
        }
        active!(&mut self.active, method => method.restart(lanes));
    }

    #[inline(always)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        self.offer(state, system);
        loop {
            if self.present != Some(self.wanted) {
                self.change(state, system);
            }
            let method = self.wanted;
            if self.countdown == 0 && self.rivals[0].is_some() && (Self::LEAN || method.is_radau())
            {
                self.look_at_stiffness(state, system);
                continue;
            }
            if let Active::Explicit(explicit) = &mut self.active
                && Self::LEAN
            {
                let Ledger { radius, precision, epsilon, .. } = self.ledger;
                let stable = R::constant(self.ledger.stable_step(method));
                state.h = state.h.max(-stable).min(stable);
                let chebyshev = (method == Choice::Rkc).then_some(radius);
                explicit.set_scheme(chebyshev, method.aim(precision, epsilon));
            }
            let trial = active!(&mut self.active, method => method.attempt(state, system));
            // Radau needs no rates at the start, where they may be 0/0, and knows whom to blame.
            if !trial.finite.any() && !self.ledger.costs.factors_are_dear() {
                self.fall_back();
            }
            if self.wanted == method {
                return trial;
            }
        }
    }

    #[inline(always)]
    fn conclude(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask {
        let (method, mut curvature) = (self.wanted, None);
        if let Active::Explicit(explicit) = &self.active {
            let is_capped =
                Self::LEAN && self.ledger.stable_step(method) <= 1.01 * trial.h.to_f64().abs();
            if is_capped || (explicit.is_stiff() | !trial.converged).any() {
                curvature = Some(explicit.curvature(state).to_f64());
            }
        }
        let taken = active!(&mut self.active, method => method.conclude(state, trial));
        if taken.any() {
            state.stats.chosen[method as usize] += u64::from(self.counts);
            (self.calm, self.countdown) =
                (self.calm.saturating_add(1), self.countdown.saturating_sub(1));
        }
        let contraction = radau!(&self.active, method => method.contraction(), _ => {
            if Self::LEAN || curvature.is_some() {
                self.weigh(state, trial, curvature);
            } else if taken.any() {
                let (work, _) = self.account(state);
                self.ledger.note_success(work);
            }
            return taken;
        });
        if taken.any() && core::mem::take(&mut self.looked) {
            self.weigh(state, trial, None);
        }
        if !Self::LEAN && self.wanted == method {
            self.choose_order(state, trial, contraction.to_f64());
        }
        taken
    }

    fn aim(&self) -> f64 {
        active!(&self.active, method => method.aim())
    }

    fn pole(&self) -> f64 {
        active!(&self.active, method => method.pole())
    }

    fn forget_factors(&mut self) {
        self.linearized = false;
        active!(&mut self.active, method => method.forget_factors());
    }

    #[inline(always)]
    fn nodes(&self) -> &'static [f64] {
        active!(&self.active, method => method.nodes())
    }

    #[inline(always)]
    fn refine<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y)
    where
        Y: System<R, Storage = B>,
    {
        active!(&mut self.active, method => method.refine(state, system));
    }

    #[inline]
    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        active!(&self.active, method => method.load(state, h, tau));
    }

    #[inline]
    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]) {
        active!(&mut self.active, method => method.filter(system, residual));
    }

    fn shift_end(&mut self, shift: &[R]) {
        active!(&mut self.active, method => method.shift_end(shift));
    }

    #[inline]
    fn interpolate(&mut self) {
        active!(&mut self.active, method => method.interpolate());
    }

    #[inline(always)]
    fn polynomial(&self) -> (usize, &[R]) {
        active!(&self.active, method => method.polynomial())
    }
}
