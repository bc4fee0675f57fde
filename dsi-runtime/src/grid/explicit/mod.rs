//! Explicit methods for a plane, where a factorisation costs a thousand evaluations.
//!
//! `form` evaluates the rates. `pair` is for steps that accuracy bounds, and `chebyshev` for those
//! that diffusion would bound; `trial` takes a step of either, and `choice` says when another
//! method, or Radau's, would cost less.

mod chebyshev;
mod choice;
mod form;
mod pair;
mod trial;

use self::choice::{Chooser, Kind};
use self::trial::{ExplicitTrial, Scheme, weighted_max};
use crate::method::{ExplicitGrid, Family, Method, Radau, StepState, Trial};
use crate::model::Kernel;
use crate::options::Choice;
use crate::scalar::{Mask, Real};
use crate::storage::Storage;
use crate::system::System;

const SAFETY: f64 = 0.8;
const MIN_FACTOR: f64 = 0.1;
const MAX_FACTOR: f64 = 10.0;
/// The spectral radius is bounded anew after so many evaluations, and after a rejection. Should it
/// outgrow its bound in between, the estimate of the error sees the instability.
const RADIUS_PERIOD: u64 = 40;
/// Room for that growth.
const RADIUS_MARGIN: f64 = 1.05;
/// Radau's method first tries a step this many times the last. That damps the noise of the explicit
/// steps at once, where short steps would follow it.
const LEAP: f64 = 100.0;

/// The Radau method of `S` stages, and on a plane with no method named whichever costs least.
pub struct Cheapest<const S: usize>;

impl<const S: usize> Family for Cheapest<S> {
    type Method<B: Storage, R: Real> = GridMethods<B, R, S>;
}

/// Those methods. Each gets its memory when it is first used.
pub struct GridMethods<B: Storage, R: Real, const S: usize> {
    radau: Option<Radau<B, R, S>>,
    explicit: Option<Explicit<R>>,
    /// The last trial, and the last polynomial, are explicit.
    tried: bool,
    interpolated: bool,
    /// Steps by Radau's method count as chosen.
    automatic: bool,
}

/// The explicit methods with their control.
struct Explicit<R> {
    trial: ExplicitTrial<R>,
    chooser: Chooser<R>,
    /// The run's evaluations when the spectral radius was last bounded. None if that is due.
    bounded_at: Option<u64>,
    /// Its evaluations and factorisations before the trial.
    before: (u64, u64),
    /// The method to change to before the next trial.
    next: Option<Kind>,
    /// Stability has shortened the trial.
    capped: bool,
    retrying: bool,
}

impl<R: Real> Explicit<R> {
    fn new(unknowns: usize, grid: &dyn ExplicitGrid<R>) -> Self {
        Self {
            trial: ExplicitTrial::new(unknowns),
            chooser: Chooser::new(grid.costs()),
            bounded_at: None,
            before: (0, 0),
            next: None,
            capped: false,
            retrying: false,
        }
    }

    /// Chooses the method of the next trial. True if Radau's has just taken over.
    fn prepare<B: Storage>(
        &mut self,
        state: &mut StepState<B, R>,
        grid: &mut dyn ExplicitGrid<R>,
        constant: bool,
    ) -> bool {
        if self.bounded_at.is_none() {
            state.reset_tolerances();
        }
        let (t, y, evaluations) = (state.time(R::zero()), state.y.as_ref(), state.stats.residuals);
        self.before = (evaluations, state.stats.factorizations);
        if self.bounded_at.is_none_or(|at| evaluations >= at + RADIUS_PERIOD) || self.next.is_some()
        {
            if !constant {
                self.chooser.radius = grid.spectral_radius(t, y).times(RADIUS_MARGIN);
            } else if self.bounded_at.is_none() {
                self.chooser.radius = grid.spectral_radius(t, y);
            }
            let size = weighted_max(y, state.weights.as_ref());
            (self.chooser.precision, self.bounded_at) =
                (R::one() / size.max(R::one()), Some(evaluations));
        }
        let forced = self.chooser.needs_radau(state.least_step()).then_some(Kind::Radau);
        let Some(kind) = forced.or(self.next.take()) else { return false };
        self.trial.started &= self.chooser.kind != Kind::Radau;
        self.chooser.change_to(kind);
        if kind == Kind::Radau {
            grid.rates(t, y, state.rates.as_mut());
            state
                .rates
                .as_mut()
                .iter_mut()
                .for_each(|rate| *rate = R::select(rate.finite(), *rate, R::zero()));
        }
        kind == Kind::Radau
    }

    fn attempt<B: Storage>(
        &mut self,
        state: &mut StepState<B, R>,
        grid: &mut dyn ExplicitGrid<R>,
    ) -> Trial<R> {
        let (kind, stable) = (self.chooser.kind, self.chooser.stable_step(self.chooser.kind));
        self.capped = stable.at_most(state.h.abs()).any();
        state.h = state.h.max(-stable).min(stable);
        let (h, lands) = state.next_step();
        let scheme = if kind == Kind::Pair {
            Scheme::Pair
        } else {
            Scheme::Chebyshev(self.chooser.stages(h))
        };
        let error = self.trial.attempt(state, grid, (scheme, h)) / self.chooser.share(kind);
        state.stats.residuals += core::mem::take(&mut self.trial.evaluations);
        // Without factors there is no measure of rounding noise, so the trial is not `regular`.
        let (finite, regular) = (error.finite(), R::Mask::splat(false));
        Trial {
            h,
            lands,
            regular,
            converged: finite,
            finite,
            error: error.square(),
            iterations: R::zero(),
        }
    }

    fn conclude<B: Storage>(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask {
        let (kind, taken) = (self.chooser.kind, trial.passes());
        let most = R::constant(if self.retrying { 1.0 } else { MAX_FACTOR });
        let factor =
            kind.growth(trial.error.sqrt()).times(SAFETY).max(R::constant(MIN_FACTOR)).min(most);
        let factor = R::select(trial.converged & factor.finite(), factor, R::constant(0.25));
        state.h = (trial.h * factor).max(-state.max_step).min(state.max_step);
        state.stats.residuals += core::mem::take(&mut self.trial.evaluations);
        self.retrying = !taken.any();
        if taken.any() {
            self.trial.take(state.y.as_mut());
            state.advance_clock(taken, trial);
            state.stats.count(if kind == Kind::Pair { Choice::Dopri5 } else { Choice::Rkc });
        } else {
            state.stats.rejected += 1;
        }
        taken
    }

    /// Weighs the trial of any method that was just concluded.
    fn review<B: Storage>(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>, taken: bool) {
        let (chooser, stats) = (&mut self.chooser, state.stats);
        let spent = [stats.residuals - self.before.0, stats.factorizations - self.before.1];
        let work = chooser.work(chooser.kind, spent[0] as f64, spent[1] as f64);
        if !taken {
            self.bounded_at = None;
            return chooser.note_rejection(work);
        }
        let mut time_scale = chooser.time_scale(trial.h, trial.error.sqrt());
        if self.capped && chooser.kind != Kind::Radau {
            // The estimate of a step that is far too short for the solution is mere rounding.
            let curvature = self.trial.curvature(state.weights.as_ref()).max(R::constant(R::TINY));
            time_scale = time_scale.max(R::one() / (curvature.sqrt() * chooser.precision.sqrt()));
        }
        let remaining = state.clock.until(state.end).abs();
        // A switch ahead ends the leg, but the choice is for longer.
        let horizon = (state.window.1 - state.window.0).abs().min(remaining.max(trial.h.abs()));
        let limit = state.max_step.min(horizon);
        self.next = chooser.note_step((trial.h.abs(), work), time_scale, limit, remaining);
        if let Some(kind) = self.next {
            let step = chooser.step(kind, time_scale, limit.min(trial.h.abs().times(1e3)));
            let leap =
                if kind == Kind::Radau { trial.h.abs().times(LEAP).min(limit) } else { step };
            state.h = step.max(leap).max(state.least_step().times(2.0)) * trial.h.sign();
        }
    }
}

impl<B: Storage, R: Real, const S: usize> GridMethods<B, R, S> {
    fn explicit(&self) -> Option<&Explicit<R>> {
        self.explicit.as_ref().filter(|_| self.tried)
    }

    fn explicit_mut(&mut self) -> Option<&mut Explicit<R>> {
        self.explicit.as_mut().filter(|_| self.tried)
    }
}

impl<B: Storage, R: Real, const S: usize> Method<B, R> for GridMethods<B, R, S> {
    fn new(_: usize, _: f64) -> Self {
        Self { radau: None, explicit: None, tried: false, interpolated: false, automatic: false }
    }

    fn restart(&mut self, lanes: R::Mask) {
        self.radau.iter_mut().for_each(|radau| radau.restart(lanes));
        if let Some(explicit) = &mut self.explicit {
            (explicit.trial.started, explicit.bounded_at, explicit.retrying) = (false, None, false);
        }
    }

    fn attempt<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y) -> Trial<R>
    where
        Y: System<R, Storage = B>,
    {
        let (kernel, n, mut is_new) = (system.kernel(), system.unknowns(), false);
        let info = kernel.info();
        (self.tried, self.automatic) = (false, info.automatic);
        if let Some(grid) = system.explicit_grid() {
            let explicit = self.explicit.get_or_insert_with(|| Explicit::new(n, grid));
            is_new = explicit.prepare(state, grid, info.grid().linear && !info.abrupt);
            self.tried = explicit.chooser.kind != Kind::Radau;
            if self.tried {
                return explicit.attempt(state, grid);
            }
        } else {
            self.explicit = None;
        }
        let radau = self.radau.get_or_insert_with(|| Radau::new(n, state.rtol));
        radau.restart(R::Mask::splat(is_new));
        radau.attempt(state, system)
    }

    fn conclude<Y>(&mut self, state: &mut StepState<B, R>, trial: &Trial<R>) -> R::Mask
    where
        Y: System<R, Storage = B>,
    {
        let taken = match (self.explicit.as_mut().filter(|_| self.tried), &mut self.radau) {
            (Some(explicit), _) => explicit.conclude(state, trial),
            (None, Some(radau)) => radau.conclude::<Y>(state, trial),
            (None, None) => R::Mask::splat(false),
        };
        if taken.any() && self.automatic && !self.tried {
            state.stats.count(Choice::Radau5);
        }
        self.explicit.iter_mut().for_each(|explicit| explicit.review(state, trial, taken.any()));
        taken
    }

    fn nodes(&self) -> &'static [f64] {
        match (self.explicit(), &self.radau) {
            (Some(explicit), _) => explicit.trial.nodes(),
            (None, radau) => radau.as_ref().map_or(&[], |radau| radau.nodes()),
        }
    }

    fn load(&self, state: &mut StepState<B, R>, h: R, tau: f64) {
        match self.explicit() {
            Some(explicit) => explicit.trial.load(state, tau),
            None => self.radau.iter().for_each(|radau| radau.load(state, h, tau)),
        }
    }

    fn filter<Y: System<R, Storage = B>>(&mut self, system: &mut Y, residual: &mut [R]) {
        match self.explicit_mut().zip(system.explicit_grid()) {
            Some((explicit, grid)) => explicit.trial.filter(grid, residual),
            None => self.radau.iter_mut().for_each(|radau| radau.filter(system, residual)),
        }
    }

    /// Only a compared method moves the end on a grid, and that is a named one.
    fn shift_end(&mut self, shift: &[R]) {
        self.radau.iter_mut().for_each(|radau| radau.shift_end(shift));
    }

    fn interpolate(&mut self) {
        self.interpolated = self.tried;
        match self.explicit_mut() {
            Some(explicit) => explicit.trial.interpolate(),
            None => self.radau.iter_mut().for_each(|radau| radau.interpolate()),
        }
    }

    fn polynomial(&self) -> (usize, &[R]) {
        match (self.explicit.as_ref().filter(|_| self.interpolated), &self.radau) {
            (Some(explicit), _) => (ExplicitTrial::<R>::DEGREE, &explicit.trial.polynomial),
            (None, radau) => radau.as_ref().map_or((0, &[]), |radau| radau.polynomial()),
        }
    }
}
