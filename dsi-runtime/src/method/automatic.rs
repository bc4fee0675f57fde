//! Chooses the method of a model that names none, and changes it within a run.
//!
//! The explicit pair is taken while the model is not stiff. The order of Radau follows the
//! convergence of its iteration, as in Hairer and Wanner, *Stiff differential equations solved by
//! Radau methods* (1999): a high order pays where Newton's method allows its long steps.

use super::explicit::{Dop853, Pace, Rates};
use super::radau::Radau;
use super::stepping::{Family, Method, StepState, Trial};
use crate::model::{Kernel, Part};
use crate::options::Choice;
use crate::scalar::{Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// The order rises where θ/(1 − θ) of the iteration is below the first of these, and falls from 13
/// where it is above the second.
const CONTRACTIONS: (f64, f64) = (1e-2, 0.8);
/// It falls from 9 only after so many failures in a row. A step of order 5 is little cheaper, and
/// a few of them would make most of the run's error.
const MAX_FAILURES: u32 = 4;
/// It rises only after so many steps without a change or a failure, and while the ratio of the next
/// step to the last is in this range, so that the error limits the step.
const CALM_STEPS: u32 = 2;
const STEADY: (f64, f64) = (0.8, 1.2);
/// The factor on the step when it does.
const LENGTHENING: f64 = 1.5;
/// The largest `rtol` at which order 9 pays, at which it is tried first, and at which order 13 pays.
const NINE_PAYS: f64 = 1e-3;
const NINE_FIRST: f64 = 3e-4;
const THIRTEEN_PAYS: f64 = 1e-7;
/// The steps between two looks at whether the model is still stiff, at least and at most.
const PATIENCE: (u32, u32) = (6, 200);

/// Radau IIA of the orders 5, 9 and 13, and the explicit pair.
pub struct Automatic;

impl Family for Automatic {
    const CHOOSES: bool = true;

    type Method<B: Storage, R: Real> = Chooser<B, R>;
}

enum Active<B: Storage, R: Real> {
    Radau5(Radau<B, R, 3>),
    Radau9(Radau<B, R, 5>),
    Radau13(Radau<B, R, 7>),
    Dop853(Dop853<B, R>),
}

/// Evaluates `$code` for the Radau method that is active, or else `$otherwise` for the explicit pair.
macro_rules! radau {
    ($active:expr, $method:ident => $code:expr, $pair:pat => $otherwise:expr) => {
        match $active {
            Active::Radau5($method) => $code,
            Active::Radau9($method) => $code,
            Active::Radau13($method) => $code,
            Active::Dop853($pair) => $otherwise,
        }
    };
}

/// Evaluates `$code` for whichever method is active.
macro_rules! active {
    ($active:expr, $method:ident => $code:expr) => {
        radau!($active, $method => $code, $method => $code)
    };
}

/// The method in use, and what is known of how it does.
pub struct Chooser<B: Storage, R: Real> {
    active: Active<B, R>,
    /// The method of the next trial. The last one must still give its polynomial until then.
    wanted: Choice,
    /// The last trial, if that was taken and nothing has restarted the run since.
    last_h: Option<R>,
    /// The steps since the last change or failure of the iteration.
    calm: u32,
    /// The failures of the iteration in a row.
    failures: u32,
    /// The model is smooth enough just now for an order above 5.
    may_rise: bool,
    /// Such an order has failed on a model with cusps.
    met_cusp: bool,
    /// The steps until the next look at the stiffness.
    countdown: u32,
    /// That count after a change to Radau. It doubles where the explicit pair did not last.
    patience: u32,
    /// The system holds a Jacobian that will not change before the next restart.
    linearized: bool,
}

impl<B: Storage, R: Real> Chooser<B, R> {
    #[inline(always)]
    fn choice(&self) -> Choice {
        match self.active {
            Active::Radau5(_) => Choice::Radau5,
            Active::Radau9(_) => Choice::Radau9,
            Active::Radau13(_) => Choice::Radau13,
            Active::Dop853(_) => Choice::Dop853,
        }
    }

    #[cold]
    #[inline(never)]
    fn change(&mut self, state: &StepState<B, R>) {
        let (n, rtol) = (state.y.as_ref().len(), state.rtol);
        let mut next = match self.wanted {
            Choice::Radau9 => Active::Radau9(Radau::new(n, rtol)),
            Choice::Radau13 => Active::Radau13(Radau::new(n, rtol)),
            Choice::Dop853 => Active::Dop853(Dop853::new(n, rtol)),
            _ => Active::Radau5(Radau::new(n, rtol)),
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
        (self.active, self.calm) = (next, 0);
    }

    fn leave_explicit(&mut self, rtol: f64) {
        let lasted = self.calm > 2 * PATIENCE.0;
        self.patience = if lasted { PATIENCE.0 } else { (2 * self.patience).min(PATIENCE.1) };
        self.wanted = if rtol < NINE_FIRST { Choice::Radau9 } else { Choice::Radau5 };
        self.countdown = self.patience;
    }

    /// Goes to the explicit pair unless the last step, of `h`, was stiff.
    #[inline(never)]
    fn look_at_stiffness(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut impl System<R>,
        h: R,
    ) {
        let radius = Rates::<B, R>::new(state.y.as_ref().len()).spectral_radius(state, system);
        let mut excess = radius * h.abs();
        let (mut pace, reach) = (Pace::new(), radius * h);
        self.interpolate();
        let (degree, rows) = self.polynomial();
        for (row, &weight) in rows.chunks_exact(degree).zip(state.weights.as_ref()) {
            pace.add((row[1], row[1..].iter().fold(R::zero(), |sum, &next| sum + next)), weight);
        }
        if (!pace.is_stiff(reach.square()) & reach.finite()).any() {
            self.wanted = Choice::Dop853;
        }
        // The stiffer it is, the longer it will stay so.
        self.countdown = self.patience;
        while R::constant(10.0).below(excess).any() && self.countdown < PATIENCE.1 {
            (excess, self.countdown) = (excess.times(0.1), self.countdown + PATIENCE.0);
        }
    }

    /// Follows a trial of Radau whose iteration had this `contraction`.
    #[inline(always)]
    fn choose_order(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>, contraction: R) {
        let (choice, ratio) = (self.choice(), state.h / trial.h);
        let is_below = |value: R, limit: f64| value.below(R::constant(limit)).any();
        self.failures = if trial.converged.any() { 0 } else { self.failures + 1 };
        if !trial.converged.any() || !is_below(contraction, CONTRACTIONS.1) {
            self.calm = 0;
            if choice == Choice::Radau13 {
                self.wanted = Choice::Radau9;
            } else if self.failures >= MAX_FAILURES {
                self.wanted = Choice::Radau5;
            }
        } else if self.last_h.is_some()
            && self.may_rise
            && self.calm >= CALM_STEPS
            && is_below(contraction, CONTRACTIONS.0)
            && !is_below(ratio, STEADY.0)
            && is_below(ratio, STEADY.1)
        {
            let higher = match choice {
                Choice::Radau5 if state.rtol <= NINE_PAYS => Choice::Radau9,
                Choice::Radau9 if state.rtol <= THIRTEEN_PAYS => Choice::Radau13,
                _ => return,
            };
            self.wanted = higher;
            state.h = state.h.times(LENGTHENING).max(-state.max_step).min(state.max_step);
        }
    }
}

impl<B: Storage, R: Real> Method<B, R> for Chooser<B, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(unknowns: usize, rtol: f64) -> Self {
        Self {
            active: Active::Dop853(Dop853::new(unknowns, rtol)),
            wanted: Choice::Dop853,
            last_h: None,
            calm: 0,
            failures: 0,
            may_rise: false,
            met_cusp: false,
            countdown: 0,
            patience: PATIENCE.0,
            linearized: false,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask) {
        (self.last_h, self.linearized) = (None, false);
        active!(&mut self.active, method => method.restart(lanes));
    }

    #[inline(always)]
    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let kernel = system.kernel();
        let info = kernel.info();
        let explicit = info.has(Part::Mass) && !info.has_invariants();
        // No high order pays across a kink, and θ is of index 2.
        let rough = info.kinks || state.unlocked || state.sliding;
        self.may_rise = !rough && !self.met_cusp;
        if rough {
            self.wanted = Choice::Radau5;
        } else if !explicit && self.wanted == Choice::Dop853 {
            self.leave_explicit(state.rtol);
        } else if explicit
            && self.countdown == 0
            && self.wanted != Choice::Dop853
            && let Some(h) = self.last_h
        {
            self.look_at_stiffness(state, system, h);
        }
        // Where a root may reach zero, a high order must be earned, and one failure ends it.
        self.met_cusp |= info.cusps && self.failures > 0 && self.choice() != Choice::Radau5;
        let unproven = self.met_cusp || self.choice() == Choice::Dop853;
        if info.cusps && unproven && self.wanted != Choice::Dop853 {
            self.wanted = Choice::Radau5;
        }
        loop {
            if self.wanted != self.choice() {
                self.change(state);
            }
            self.last_h = None;
            let trial = active!(&mut self.active, method => method.attempt(state, system));
            // Radau needs no rates at the start, where they may be 0/0, and knows whom to blame.
            if trial.finite.any() || self.choice() != Choice::Dop853 {
                return trial;
            }
            self.leave_explicit(state.rtol);
            if info.cusps {
                self.wanted = Choice::Radau5;
            }
        }
    }

    #[inline(always)]
    fn conclude<Y>(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask
    where
        Y: System<R, Storage = B>,
    {
        let taken = active!(&mut self.active, method => method.conclude::<Y>(state, trial));
        if taken.any() {
            state.stats.count(self.choice());
            (self.last_h, self.calm) = (Some(trial.h), self.calm.saturating_add(1));
            self.countdown = self.countdown.saturating_sub(1);
        }
        let contraction = radau!(&self.active, method => method.contraction(), pair => {
            if pair.is_unsuited().any() {
                self.leave_explicit(state.rtol);
            }
            return taken;
        });
        self.choose_order(state, trial, contraction);
        taken
    }

    #[inline(always)]
    fn nodes(&self) -> &'static [f64] {
        active!(&self.active, method => method.nodes())
    }

    #[inline(always)]
    fn refine<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y, h: R)
    where
        Y: System<R, Storage = B>,
    {
        active!(&mut self.active, method => method.refine(state, system, h));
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
