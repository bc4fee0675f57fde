//! Tries ever smaller steps until one passes every test.

use super::{AdaptiveDriver, ComparedStep, LastStep};
use crate::driver::acceptance::Findings;
use crate::error::Cause;
use crate::events::schedule::rounding_of;
use crate::events::surfaces::Candidate;
use crate::fault::Fault;
use crate::method::{Family, Method, Trial};
use crate::model::{Input, Kernel, Part};
use crate::scalar::{Clock, Float};
use crate::system::Problem;

/// A trial that crosses a surface between these fractions is tried again so as to end just past it,
/// since the end of a step is far more accurate than its polynomial.
const RETRY_BETWEEN: (f64, f64) = (0.02, 0.9);
const OVERSHOOT: f64 = 1.02;
const MAX_LANDINGS: u32 = 3;
/// No Radau method has its first node later. Until there, the polynomial stretches a layer of any
/// thinness, as after a restart on a stiff side, so the time of a crossing needs a test of its own.
const FIRST_NODE: f64 = 1.0 / 3.0;
/// The rounds of crossing at once after each of which the trial is shortened, and by what factor. The
/// polynomial of a long trial can dip back over a surface that the solution leaves along a tangent.
const SHORTENED_ROUNDS: core::ops::Range<u32> = 3..12;
const SHORTENING: f64 = 0.3;
/// After this many failed trials in a row, the algebraic states are solved for anew.
const RESTORING_FAILURES: u32 = 3;
/// A slide is given up after this many failed trials in a row. A singular one counts as half of them.
const MAX_SLIDING_FAILURES: u32 = 24;

/// What a step that was taken still needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Ending<R> {
    /// The fraction of it at which it crosses a surface.
    pub crossing: Option<R>,
    /// It has passed a bound.
    pub past_bound: bool,
}

/// The trials of one step so far.
struct Attempts<R> {
    /// The step that was to be tried first.
    wanted: R,
    /// There has been one.
    begun: bool,
    /// The last fault that one ran into.
    trouble: Option<Fault>,
    /// Those that the method or a test has rejected.
    failures: u32,
    /// Those that were shortened to end at a crossing.
    landings: u32,
    /// Those that crossed a surface at their very start.
    rounds: u32,
}

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Takes one step.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<Ending<R>, Fault> {
        let (kernel, wanted) = (self.problem.kernel(), self.state.h);
        let has_surfaces = kernel.info().has(Part::Surfaces);
        let attempts = &mut Attempts {
            wanted,
            begun: false,
            trouble: None,
            failures: 0,
            landings: 0,
            rounds: 0,
        };
        loop {
            if !self.has_room(attempts)? {
                return Ok(self.coast());
            } else if has_surfaces && self.state.sliding && !self.prepare_slide(attempts)? {
                continue;
            }
            self.tolerances.anticipate(&mut self.method, &mut self.state, &mut self.problem);
            let planned = self.state.h;
            let mut trial = self.method.attempt(&mut self.state, &mut self.problem);
            #[cfg(feature = "std")]
            if Self::MAY_DELAY && self.has_delays() {
                self.settle_overlap(&mut trial);
            }
            if self.tolerances.retract(&mut self.state, &trial, self.problem.states()) {
                continue;
            }
            self.tolerances.review(&self.method, &mut self.state, &self.problem, &mut trial);
            if self.damps_growth(&trial) {
                continue;
            }
            let past_bound = self.test(&mut trial, &mut attempts.trouble)?;
            let mut ending = Ending { crossing: None, past_bound };
            if has_surfaces && trial.passes() {
                ending.crossing = self.locate_crossing(&trial);
                if self.retries_at_crossing(&trial, ending.crossing, attempts)? {
                    continue;
                }
            }
            // The compared method knows nothing of modes, and cannot step at a surface.
            let at_surface = has_surfaces
                && (self.state.sliding
                    || attempts.rounds > 0
                    || self.inherited
                    || ending.crossing.is_some());
            if kernel.info().compared && !at_surface && trial.passes() {
                ending.past_bound = self.compare(&mut trial, &mut attempts.trouble);
            }
            if self.conclude(&trial, ending, planned, attempts) {
                return Ok(ending);
            }
        }
    }

    /// Fails if the run cannot go on. False if the end of the leg is nearer than the least step.
    #[inline(always)]
    fn has_room(&mut self, attempts: &mut Attempts<R>) -> Result<bool, Fault> {
        let is_retry = core::mem::replace(&mut attempts.begun, true);
        if self.state.stats.steps + self.state.stats.rejected >= self.step_limit {
            return Err(Cause::TooManySteps { limit: self.step_limit }.into());
        } else if self.stall.count(is_retry, self.span.0, self.state.clock.time) {
            return Err(self.diagnose(attempts.trouble));
        }
        if !self.problem.kernel().info().switches.is_empty() {
            self.look_for_switch();
        }
        let least = self.state.least_step();
        match self.state.clock.until(self.state.end).abs() <= least {
            false if self.state.h.abs() < least => Err(self.diagnose(attempts.trouble)),
            is_near => Ok(!is_near),
        }
    }

    /// Readies a slide for a trial. False if that has ended it.
    fn prepare_slide(&mut self, attempts: &mut Attempts<R>) -> Result<bool, Fault> {
        if attempts.failures >= MAX_SLIDING_FAILURES {
            (attempts.failures, self.state.h) = (0, attempts.wanted);
            return self.abandon_slide().map(|()| false);
        } else if self.restarted && self.start_fractions()? {
            return Ok(false);
        }
        self.allow_for_noise();
        Ok(true)
    }

    /// Drops a trial that is too long for a mode that grows. True if it did.
    #[inline(always)]
    fn damps_growth(&mut self, trial: &Trial<R>) -> bool {
        // What lies below an `atol` of the user's is of less concern.
        let (state, thorough) = (&mut self.state, self.tolerances.are_default());
        let shorter =
            self.growth.shorten(&mut self.method, state, &mut self.problem, trial, thorough);
        shorter
            .inspect(|&h| (state.h, state.stats.rejected) = (h, state.stats.rejected + 1))
            .is_some()
    }

    /// Drops a trial that crosses a surface at its start, or far from its end. True if it did.
    fn retries_at_crossing(
        &mut self,
        trial: &Trial<R>,
        crossing: Option<R>,
        attempts: &mut Attempts<R>,
    ) -> Result<bool, Fault> {
        let tau = crossing.map_or(1.0, R::to_f64);
        // Among many surfaces, nearly every step crosses one.
        let can_land = self.problem.can_slide();
        let is_rough =
            attempts.landings < MAX_LANDINGS && (RETRY_BETWEEN.0..RETRY_BETWEEN.1).contains(&tau);
        if tau == 0.0 {
            self.cross_at_once()?;
            attempts.rounds += 1;
            if SHORTENED_ROUNDS.contains(&attempts.rounds) {
                self.state.h = trial.h.times(SHORTENING);
            }
        } else if can_land
            && (is_rough
                || tau < FIRST_NODE && [tau, 0.5 * tau].iter().any(|&at| self.lags(trial.h, at)))
        {
            self.state.h = trial.h.times(tau * OVERSHOOT);
            attempts.landings += 1;
        } else {
            return Ok(false);
        }
        self.state.stats.rejected += 1;
        Ok(true)
    }

    /// Whether the true rates at a fraction of the trial differ so much from those of its polynomial
    /// that a tolerance is lost by then. A stiff side would damp that, but the next side need not.
    #[cold]
    fn lags(&mut self, h: R, tau: f64) -> bool {
        let (state, length) = (&mut self.state, h.times(tau));
        if state.sliding || length.abs() <= rounding_of(state.clock.time) {
            return false;
        }
        self.method.load(state, h, tau);
        let (t, mut rates) = (state.time(length), state.rates.clone());
        let known = self.problem.make_consistent(t, state.point.as_mut(), rates.as_mut()).is_ok();
        let all = rates.as_ref().iter().zip(state.slope.as_ref()).zip(state.tolerances.as_ref());
        // An algebraic state is given no rate.
        let mut moving = all.filter(|((rate, _), _)| **rate != R::zero());
        known
            && moving
                .any(|((&rate, &slope), &tolerance)| ((rate - slope) * length).abs() > tolerance)
    }

    /// Takes or rejects a trial, for which the step was `planned`. True if it was taken.
    #[inline(always)]
    fn conclude(
        &mut self,
        trial: &Trial<R>,
        ending: Ending<R>,
        planned: R,
        attempts: &mut Attempts<R>,
    ) -> bool {
        if trial.passes() {
            self.begin_taking(trial, ending.crossing.is_none());
        }
        let (method, state, problem) = (&mut self.method, &mut self.state, &mut self.problem);
        let taken = method.conclude(state, trial);
        self.tolerances.follow(state, problem, trial);
        self.tolerances.allow_for_noise(method, state, problem, (trial, self.span.0));
        if taken {
            // A step that was shortened to land somewhere says little of the next.
            let (has_landed, h) = (attempts.landings > 0, state.h.abs());
            let unshortened = if has_landed { attempts.wanted } else { planned };
            if (trial.lands || has_landed) && trial.h.abs() <= h && h < unshortened.abs() {
                state.h = unshortened;
            }
            state.h = self.growth.limit(state.h);
            return true;
        }
        let may_restore =
            problem.kernel().info().constrained && !problem.costs().factors_are_dear();
        if may_restore && !state.sliding && attempts.failures == RESTORING_FAILURES {
            self.restore_constraints();
        }
        attempts.failures += if trial.regular { 1 } else { MAX_SLIDING_FAILURES / 2 };
        false
    }

    /// An algebraic state that has shrunk within the last step, as the current of a diode does, can
    /// be far off its new tolerance. No shorter step would mend that.
    #[cold]
    fn restore_constraints(&mut self) {
        let (t, mut y, mut rates) =
            (self.state.time(R::zero()), self.state.y.clone(), self.state.rates.clone());
        if !self.restarted && self.problem.make_consistent(t, y.as_mut(), rates.as_mut()).is_ok() {
            (self.state.y, self.state.rates) = (y, rates);
            self.method.restart(true);
        }
    }

    /// Holds a trial to the tests of a step. True if it has passed a bound.
    #[inline(always)]
    fn test(&mut self, trial: &mut Trial<R>, trouble: &mut Option<Fault>) -> Result<bool, Fault> {
        self.problem.check_memory()?;
        if !trial.finite {
            *trouble = Some(self.blame_not_finite(trial));
            return Ok(false);
        } else if !trial.passes() {
            return Ok(false);
        } else if let Err(fault) = self.project(trial) {
            (*trouble, trial.converged) = (Some(fault), false);
            return Ok(false);
        }
        // A step from before a jump may be far too long for a state that now grows, which the
        // estimate of an L-stable method does not show.
        let (state, dense) = (&mut self.state, self.dense || self.inherited);
        let findings = self.tests.run(&mut self.method, state, &mut self.problem, trial, dense);
        if findings.outruns_time && !self.tolerances.allow_for_time() {
            return Err(self.diagnose(None));
        } else if findings.trapped {
            self.tolerances.tighten(state, self.problem.states());
        }
        Ok(self.note(findings, trial, trouble))
    }

    #[inline(always)]
    fn note(
        &mut self,
        findings: Findings<bool>,
        trial: &Trial<R>,
        trouble: &mut Option<Fault>,
    ) -> bool {
        if findings.not_finite {
            *trouble = Some(Cause::NotFinite.into());
        } else if findings.out_of_domain {
            *trouble = self.name_broken_condition(trial.h).or(*trouble);
        }
        findings.past_bound
    }

    #[cold]
    fn name_broken_condition(&mut self, h: R) -> Option<Fault> {
        let state = &mut self.state;
        state.load_point_tolerances();
        let (rates, tolerances) = (state.slope.as_ref(), state.defect.as_ref());
        let end = Input { rates, tolerances, ..Input::at(state.time(h), state.point.as_ref()) };
        self.problem.check_domain(end).err()
    }

    /// Moves the end of a trial onto the model's invariants.
    #[inline(always)]
    fn project(&mut self, trial: &Trial<R>) -> Result<(), Fault> {
        let state = &mut self.state;
        if self.problem.kernel().info().has_invariants() {
            self.method.load(state, trial.h, 1.0);
            state.defect.as_mut().copy_from_slice(state.point.as_ref());
            self.problem.project(state.time(trial.h), state.defect.as_mut())?;
            self.shift_end();
        }
        Ok(())
    }

    /// Moves the end of the trial from `state.point` to `state.defect`, which becomes that shift.
    fn shift_end(&mut self) {
        let (shift, end) = (self.state.defect.as_mut(), self.state.point.as_ref());
        shift.iter_mut().zip(end).for_each(|(shift, &end)| *shift = *shift - end);
        self.method.shift_end(shift);
    }

    /// Makes the trial that of the compared method. True if it has passed a bound.
    fn compare(&mut self, trial: &mut Trial<R>, trouble: &mut Option<Fault>) -> bool {
        let (state, n) = (&mut self.state, self.problem.states());
        self.method.load(state, trial.h, 1.0);
        state.defect.as_mut().copy_from_slice(state.point.as_ref());
        let (t, y) = (state.time(R::zero()), &state.y.as_ref()[..n]);
        match self.compared.step(t, y, trial.h, &mut state.defect.as_mut()[..n]) {
            Some(Err(fault)) => (*trouble, trial.converged) = (Some(fault), false),
            Some(Ok(())) => {
                // Ends that differ by their rounding are the same, or a slow state would drift.
                for (end, &own) in state.defect.as_mut().iter_mut().zip(state.point.as_ref()) {
                    if (*end - own).abs() <= own.abs().times(4.0 * R::EPSILON) {
                        *end = own;
                    }
                }
                self.shift_end();
                trial.error = self.state.error().max(trial.error);
            }
            None => {}
        }
        let findings = self.tests.test_end(&self.method, &mut self.state, &mut self.problem, trial);
        self.note(findings, trial, trouble)
    }

    fn end_of(&self, trial: &Trial<R>) -> R {
        if trial.lands { self.state.end } else { self.state.clock.advanced(trial.h).time }
    }

    /// Keeps what is needed of a trial that is about to be taken.
    #[inline(always)]
    fn begin_taking(&mut self, trial: &Trial<R>, may_have_changed: bool) {
        let (start, window, end) = (self.state.clock, self.state.window, self.end_of(trial));
        if self.dense && may_have_changed {
            self.method.interpolate();
        }
        self.origin.as_mut().copy_from_slice(self.state.y.as_ref());
        self.last =
            LastStep { start, h: trial.h, end, window, interpolated: self.dense, jumped: false };
        (self.restarted, self.inherited) = (false, false);
    }

    /// Moves the clock to the end, which is nearer than the least step.
    fn coast(&mut self) -> Ending<R> {
        let state = &mut self.state;
        let (start, h, end, window) =
            (state.clock, state.clock.until(state.end), state.end, state.window);
        self.origin.as_mut().copy_from_slice(state.y.as_ref());
        self.last = LastStep { start, h, end, window, interpolated: false, jumped: false };
        if self.restarted {
            let pairs = state.y.as_mut().iter_mut().zip(state.rates.as_ref());
            pairs.for_each(|(value, &rate)| *value = *value + h * rate);
        }
        (state.clock, state.stats.steps) = (Clock::new(end), state.stats.steps + 1);
        Ending { crossing: None, past_bound: false }
    }

    fn locate_crossing(&mut self, trial: &Trial<R>) -> Option<R> {
        self.method.interpolate();
        let candidate =
            Candidate { h: trial.h, end: self.end_of(trial), polynomial: self.method.polynomial() };
        self.surfaces.as_mut()?.locate(&mut self.problem, &mut self.state, candidate)
    }

    /// Changes sides at the start of the trial, which is dropped.
    fn cross_at_once(&mut self) -> Result<(), Fault> {
        let Some(surfaces) = &mut self.surfaces else { return Ok(()) };
        surfaces.cross(&mut self.problem, &mut self.state)?;
        self.restart(false)
    }
}
