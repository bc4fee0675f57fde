//! The loop of an integration under error control.
//!
//! `stepping` tries steps until one is good, `interruptions` deals with what ends one early, and
//! `trouble` says why none is good. `ensemble::batch` is the counterpart for SIMD lanes.

mod compensated;
#[cfg(feature = "std")]
mod delays;
mod interruptions;
mod sliding;
mod stepping;
#[cfg(feature = "std")]
mod taken;
mod trouble;

#[cfg(feature = "std")]
use std::vec::Vec;

use super::acceptance::StepTests;
use super::growth::Growth;
use super::interface::{Driver, Moment};
#[cfg(feature = "std")]
use super::regrowth::Regrowth;
use super::stall::Stall;
use super::tolerances::Tolerances;
use crate::error::require;
use crate::events::firing::Events;
use crate::events::schedule::same_time;
use crate::events::surfaces::Surfaces;
use crate::events::switches::Switches;
use crate::fault::Fault;
use crate::method::{Family, Interpolant, Method, StepState, Stepper};
use crate::model::{Input, Kernel, ModelInfo, Part};
use crate::nonlinear::check_start;
use crate::options::{Options, Stats};
use crate::scalar::{Clock, Float, widened};
use crate::storage::{Buffer, Storage};
use crate::system::Problem;
#[cfg(feature = "std")]
use crate::warning::Warning;
#[cfg(feature = "std")]
pub(crate) use taken::Taken;

/// A method without an estimate of its own, or `()` for none.
///
/// Its error is its distance from the Radau step. Comparing it with its own half steps would not
/// do: on a stiff system both can agree on a wrong result.
pub trait ComparedStep<R> {
    /// Writes the end of its step, if there is such a method.
    fn step(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Option<Result<(), Fault>>;
}

impl<R> ComparedStep<R> for () {
    #[inline(always)]
    fn step(&mut self, _: R, _: &[R], _: R, _: &mut [R]) -> Option<Result<(), Fault>> {
        None
    }
}

impl<K: Kernel, R: Float> ComparedStep<R> for Option<Stepper<K, R>> {
    fn step(&mut self, t: R, state: &[R], h: R, next: &mut [R]) -> Option<Result<(), Fault>> {
        // No switch lies within the step, but one may lie on its end.
        self.as_mut().map(|stepper| stepper.step_switched((t, state), h, h.times(0.5), next))
    }
}

/// What a caller wants of a run besides the ends of its steps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Output {
    /// The solution within the steps.
    pub dense: bool,
    /// The warnings that take work to find.
    pub warnings: bool,
}

/// From this size on, an inline state gains from wider instructions. A smaller one waits on the
/// latency of single operations.
const WIDE_STATE_BYTES: usize = 96;

/// The last step.
#[derive(Clone, Copy)]
struct LastStep<R> {
    start: Clock<R>,
    h: R,
    /// The time that `h` leads to, even if the step was cut short.
    end: R,
    window: (R, R),
    /// The method has its polynomial.
    interpolated: bool,
    /// An event or a switch ended it.
    jumped: bool,
}

/// An integration under error control, by the method `M`.
pub struct AdaptiveDriver<P: Problem<R>, J, R: Float, M: Family> {
    problem: P,
    compared: J,
    method: M::Method<P::Storage, R>,
    state: StepState<P::Storage, R>,
    tests: StepTests<P::Watched, R>,
    tolerances: Tolerances<P::Storage, R>,
    growth: Growth<R>,
    /// The tolerances that were asked for, while a slide has loosened them.
    unloosened: Option<Buffer<P::Storage, R>>,
    /// The rounding noise of θ in a slide, times the step.
    fraction_noise: R,
    switches: Option<Switches<P::Kernel, R>>,
    surfaces: Option<Surfaces<P, R>>,
    events: Option<Events<P::Kernel, P::Storage, R>>,
    #[cfg(feature = "std")]
    regrowth: Option<Regrowth>,
    /// When a search for a crossing first gave up.
    gave_up_at: Option<R>,
    span: (R, R),
    step_limit: u64,
    /// The most that landings may raise that limit to.
    step_ceiling: u64,
    /// The polynomial of each step is used, so its error is controlled too.
    dense: bool,
    /// No step has been taken since the last restart.
    restarted: bool,
    /// The next step was chosen before that restart.
    inherited: bool,
    finished: bool,
    stall: Stall<R>,
    last: LastStep<R>,
    /// The unknowns at the start of the last step, and at its end before any jump.
    origin: Buffer<P::Storage, R>,
    before: Buffer<P::Storage, R>,
}

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Room for a run. [`Self::start`] must follow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(problem: P, compared: J, options: &Options<'_>) -> Self {
        let (n, zero, rtol) = (problem.unknowns(), R::zero(), options.relative::<R>());
        let (start, window) = (Clock::new(zero), (zero, zero));
        Self {
            method: Method::new(n, rtol),
            state: StepState::new(n, rtol),
            tests: StepTests::new(&problem),
            tolerances: Tolerances::new(n, options),
            growth: Growth::new(),
            switches: Switches::new(problem.instance()),
            surfaces: Surfaces::new(&problem, rtol),
            unloosened: None,
            fraction_noise: zero,
            events: None,
            #[cfg(feature = "std")]
            regrowth: None,
            gave_up_at: None,
            span: window,
            step_limit: 0,
            step_ceiling: 0,
            dense: false,
            restarted: true,
            inherited: false,
            finished: true,
            stall: Stall::new(),
            last: LastStep {
                start,
                h: zero,
                end: zero,
                window,
                interpolated: false,
                jumped: false,
            },
            origin: P::Storage::filled(n, zero),
            before: P::Storage::filled(n, zero),
            problem,
            compared,
        }
    }

    /// Checks the input and makes the start values consistent.
    pub fn start(
        &mut self,
        span: (R, R),
        given: &[R],
        options: &Options<'_>,
        output: Output,
    ) -> Result<(), Fault> {
        let (kernel, length, n) = (self.problem.kernel(), span.1 - span.0, given.len());
        let info = kernel.info();
        self.state.clock = Clock::new(span.0);
        self.state.y.as_mut()[..n].copy_from_slice(given);
        check_start(self.problem.instance(), span.0, given)?;
        options.check::<R>(info.states.len())?;
        self.problem.check_direction(length)?;
        self.set_span(span, options)?;
        self.state.max_step = R::constant(options.max_step.unwrap_or(R::HUGE).min(R::HUGE / 2.0));
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.start_history()?;
        }
        self.begin_leg(true)?;
        self.tolerances.start(&mut self.state, &self.problem, given, options)?;
        self.choose_first_step(options.first_step);
        self.check_domain()?;
        self.events = Events::new(self.problem.instance(), span, self.state.y.as_ref())?;
        self.aim();
        // A stiff state could otherwise stride over the whole time for which it is not stiff.
        self.dense =
            output.dense || self.events.is_some() || !info.is_smooth() || info.has(Part::Delays);
        #[cfg(feature = "std")]
        if output.warnings {
            self.regrowth = Some(Regrowth::new(info.states.len()));
        }
        if info.events.iter().any(|event| event.from_start) { self.fire_at_start() } else { Ok(()) }
    }

    fn set_span(&mut self, span: (R, R), options: &Options<'_>) -> Result<(), Fault> {
        /// Landings on switches and scheduled events add no more steps than this, so that a run
        /// with endless switches comes to an end.
        const MAX_LANDING_STEPS: u64 = 100_000_000;
        let (length, stats) = (span.1 - span.0, self.state.stats);
        require(length.finite(), "the span must be finite")?;
        (self.span, self.finished) = (span, length == R::zero());
        self.step_limit =
            options.step_limit(length.to_f64()).saturating_add(stats.steps + stats.rejected);
        let allowance = if options.limits_steps() { 0 } else { MAX_LANDING_STEPS };
        self.step_ceiling = self.step_limit.saturating_add(allowance);
        Ok(())
    }

    fn check_domain(&mut self) -> Result<(), Fault> {
        if !self.problem.kernel().info().has(Part::DomainConditions) {
            return Ok(());
        }
        let state = &mut self.state;
        state.reset_tolerances();
        let (rates, tolerances) = (state.rates.as_ref(), state.tolerances.as_ref());
        let at = Input::at(state.clock.time, state.y.as_ref());
        self.problem.check_domain(Input { rates, tolerances, ..at })
    }

    /// The tolerances of the run, for SIMD lanes to take over.
    #[cfg(feature = "ensemble")]
    pub(crate) fn tolerances(&self) -> &Tolerances<P::Storage, R> {
        &self.tolerances
    }

    /// The state of the run, from which SIMD lanes can take over.
    pub fn step_state(&self) -> &StepState<P::Storage, R> {
        &self.state
    }

    /// The model on its linear solver.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    fn direction(&self) -> R {
        if self.span.1 < self.span.0 { -R::one() } else { R::one() }
    }

    fn choose_first_step(&mut self, given: Option<f64>) {
        let state = &self.state;
        let size = match given {
            Some(step) => R::constant(step).min(state.max_step).max(state.least_step()),
            None => state.first_step(self.span.1 - self.span.0),
        };
        (self.state.h, self.inherited) = (size * self.direction(), false);
    }
}

impl<R: Float> LastStep<R> {
    fn interpolant<'a>(self, origin: &'a [R], polynomial: (usize, &'a [R])) -> Interpolant<'a, R> {
        let Self { start, h, end, .. } = self;
        let (degree, coefficients) = if self.interpolated { polynomial } else { (0, &[][..]) };
        Interpolant { start, h, end, degree, origin, coefficients }
    }
}

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> Driver<R>
    for AdaptiveDriver<P, J, R, M>
{
    fn advance(&mut self) -> Result<bool, Fault> {
        if self.finished {
            return Ok(false);
        } else if self.is_due() {
            return self.fire_scheduled().map(|()| true);
        }
        let ending = if const { size_of::<Buffer<P::Storage, R>>() >= WIDE_STATE_BYTES } {
            widened(
                #[inline(always)]
                || self.step(),
            )
        } else {
            self.step()
        }?;
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.record_step();
        }
        let kernel = self.problem.kernel();
        let (info, landed) = (kernel.info(), self.state.clock.until(self.state.end) == R::zero());
        let watched = !info.events.is_empty() || info.has(Part::Surfaces) || info.has(Part::Clip);
        #[cfg(feature = "std")]
        let watched = watched || self.regrowth.is_some();
        if landed || watched {
            self.interrupt(ending, landed)?;
        }
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.check_delays()?;
        }
        Ok(true)
    }

    fn is_finished(&self) -> bool {
        self.finished
    }

    #[inline(always)]
    fn is_due(&self) -> bool {
        !self.problem.kernel().info().events.is_empty()
            && !self.finished
            && self.events.as_ref().is_some_and(|events| events.is_due(self.state.clock.time))
            && (self.time() == self.span.0 || !same_time(self.time(), self.span.1))
    }

    fn time(&self) -> R {
        self.state.clock.time
    }

    fn state(&self) -> &[R] {
        &self.state.y.as_ref()[..self.problem.states()]
    }

    fn sample(&mut self, at: Moment<R>, out: &mut [R], observed: &mut [R]) -> Result<(), Fault> {
        let (last, now, after) = (self.last, self.time(), self.state.time(R::zero()));
        let inside = |t: R| t.max(last.window.0).min(last.window.1);
        let point = self.state.point.as_mut();
        let (t, y, behind) = match at {
            Moment::At(t) if t != now => {
                last.interpolant(self.origin.as_ref(), self.method.polynomial()).state_at(t, point);
                (inside(t), &*point, last.jumped)
            }
            Moment::Before if last.jumped => (inside(now), self.before.as_ref(), true),
            Moment::After if last.jumped => (after, self.state.y.as_ref(), false),
            _ => (now, self.state.y.as_ref(), false),
        };
        out.copy_from_slice(&y[..out.len()]);
        if observed.is_empty() { Ok(()) } else { self.problem.observe(t, y, behind, observed) }
    }

    fn interpolant(&self) -> Option<Interpolant<'_, R>> {
        self.dense.then(|| self.last.interpolant(self.origin.as_ref(), self.method.polynomial()))
    }

    fn jumped(&self) -> bool {
        self.last.jumped
    }

    fn fired(&self, event: usize) -> bool {
        self.events.as_ref().is_some_and(|events| events.fired(event))
    }

    fn before_events(&self) -> Option<&[R]> {
        Some(&self.events.as_ref()?.before()?[..self.problem.states()])
    }

    fn info(&self) -> &ModelInfo {
        self.problem.instance().kernel.info()
    }

    fn stats(&self) -> Stats {
        self.state.stats
    }

    #[cfg(feature = "std")]
    fn warnings(&self) -> Vec<Warning> {
        let mut all: Vec<Warning> = self.events.iter().flat_map(Events::warnings).collect();
        let unsure = self.gave_up_at.map(R::to_f64);
        all.extend(unsure.map(|time| Warning::SearchIncomplete { event: None, time }));
        all.extend(self.growth.damped_at.map(|time| Warning::GrowthDamped { time: time.to_f64() }));
        let regrown = self.regrowth.iter().flat_map(Regrowth::found);
        all.extend(
            regrown
                .map(|(i, time)| Warning::Regrowth { state: self.info().states[i].into(), time }),
        );
        all
    }
}
