//! Tries ever smaller steps until one passes every test.

use super::{AdaptiveDriver, ComparedStep, LastStep};
use crate::driver::acceptance::Findings;
use crate::error::Cause;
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
const MAX_RETRIES: u32 = 3;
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

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Takes one step.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<Ending<R>, Fault> {
        let kernel = self.problem.kernel();
        let (info, wanted) = (kernel.info(), self.state.h);
        let (mut trouble, mut retries, mut failures, mut rounds) = (None, 0, 0, 0);
        loop {
            if self.state.stats.steps + self.state.stats.rejected >= self.step_limit {
                return Err(Cause::TooManySteps { limit: self.step_limit }.into());
            } else if self.stall.count(trouble.is_some(), self.span.0, self.state.clock.time) {
                return Err(self.diagnose(trouble.flatten()));
            }
            if !info.switches.is_empty() {
                self.look_for_switch();
            }
            let least = self.state.least_step();
            if self.state.clock.until(self.state.end).abs() <= least {
                return Ok(self.coast());
            } else if self.state.h.abs() < least {
                return Err(self.diagnose(trouble.flatten()));
            }
            let trouble = trouble.get_or_insert(None);
            let sliding = info.has(Part::Surfaces) && self.state.sliding;
            if sliding && failures >= MAX_SLIDING_FAILURES {
                (failures, self.state.h) = (0, wanted);
                self.abandon_slide()?;
                continue;
            } else if sliding && self.restarted && self.start_fractions()? {
                continue;
            }
            if sliding {
                self.allow_for_noise();
            }
            let planned = self.state.h;
            let mut trial = self.method.attempt(&mut self.state, &mut self.problem);
            self.problem.check_memory()?;
            let mut ending = Ending { crossing: None, past_bound: false };
            if !trial.finite {
                *trouble = Some(self.blame_not_finite(&trial));
            } else if trial.passes() {
                ending.past_bound = self.test(&mut trial, trouble)?;
            }
            if info.has(Part::Surfaces) && trial.passes() {
                ending.crossing = self.locate_crossing(&trial);
                let tau = ending.crossing.map_or(1.0, R::to_f64);
                if tau == 0.0 {
                    self.state.stats.rejected += 1;
                    self.cross_at_once()?;
                    rounds += 1;
                    if SHORTENED_ROUNDS.contains(&rounds) {
                        self.state.h = trial.h.times(SHORTENING);
                    }
                    continue;
                } else if (RETRY_BETWEEN.0..RETRY_BETWEEN.1).contains(&tau)
                    && retries < MAX_RETRIES
                    && !P::COSTLY
                {
                    self.state.stats.rejected += 1;
                    (self.state.h, retries) = (trial.h.times(tau * OVERSHOOT), retries + 1);
                    continue;
                }
            }
            // The compared method knows nothing of modes, and cannot step at a surface.
            let at_surface = info.has(Part::Surfaces)
                && (sliding || rounds > 0 || self.inherited || ending.crossing.is_some());
            if info.compared && !at_surface && trial.passes() {
                ending.past_bound = self.compare(&mut trial, trouble);
            }
            if trial.passes() {
                self.begin_taking(&trial, ending.crossing.is_none());
            }
            let taken = self.method.conclude::<P>(&mut self.state, &trial);
            self.tolerances.revise(
                &mut self.method,
                &mut self.state,
                &mut self.problem,
                (&trial, taken),
            );
            if taken {
                // A step that was shortened to land somewhere says little of the next.
                let unshortened = if retries > 0 { wanted } else { planned };
                let h = &mut self.state.h;
                if (trial.lands || retries > 0)
                    && trial.h.abs() <= h.abs()
                    && h.abs() < unshortened.abs()
                {
                    *h = unshortened;
                }
                return Ok(ending);
            }
            if info.constrained && !P::COSTLY && !sliding && failures == RESTORING_FAILURES {
                self.restore_constraints();
            }
            failures += if trial.regular { 1 } else { MAX_SLIDING_FAILURES / 2 };
        }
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
        if let Err(fault) = self.project(trial) {
            (*trouble, trial.converged) = (Some(fault), false);
            return Ok(false);
        }
        // A step from before a jump may be far too long for a state that now grows, which the
        // estimate of an L-stable method does not show.
        let (state, dense) = (&mut self.state, self.dense || self.inherited);
        let findings = self.tests.run(&mut self.method, state, &mut self.problem, trial, dense);
        if findings.outruns_time {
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
