//! What ends a step early or calls for a fresh start: events, switches and bounds.

use super::stepping::Ending;
use super::{AdaptiveDriver, ComparedStep, LastStep};
#[cfg(feature = "std")]
use crate::delay::Past;
use crate::events::firing::Events;
use crate::events::schedule::same_time;
use crate::events::switches::Switches;
use crate::fault::Fault;
use crate::method::{Family, Method};
use crate::model::{Input, Kernel, Part};
use crate::nonlinear::check_start;
use crate::options::Options;
use crate::scalar::{Clock, Float, Interval};
use crate::system::Problem;

/// The steps that each landing on a switch in time or a scheduled event adds to the default limit:
/// enough to grow from the least step again, and to follow a transient.
const STEPS_PER_LANDING: u64 = 100;

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Starts afresh at the present time, on the far side of any switch there.
    pub(super) fn begin_leg(&mut self, outside: bool) -> Result<(), Fault> {
        let (mut first, end) = (self.state.clock.time, self.span.1);
        if let Some(switches) = &mut self.switches {
            first = first.next_toward(end);
            switches.reset(first, end);
        }
        let window = Interval::between(first, end);
        self.state.window = (window.low, window.high);
        self.aim();
        self.restart(outside)
    }

    /// Ends the leg at the next scheduled event, or else at the end of the span.
    pub(super) fn aim(&mut self) {
        let (end, direction) = (self.span.1, self.direction());
        let next = self.events.as_ref().and_then(Events::next_scheduled);
        let comes_first = |&time: &R| (end - time) * direction > R::zero() && !same_time(time, end);
        self.state.end = next.filter(comes_first).unwrap_or(end);
    }

    /// Makes the state consistent, and has the method forget its past.
    pub(super) fn restart(&mut self, outside: bool) -> Result<(), Fault> {
        self.restore_tolerances();
        let (state, problem) = (&mut self.state, &mut self.problem);
        self.method.restart(true);
        self.growth.restart(true);
        (self.restarted, self.inherited) = (true, true);
        let outcome = match &mut self.surfaces {
            Some(surfaces) => surfaces.reconcile(problem, state, outside),
            None => problem.make_consistent(
                state.time(R::zero()),
                state.y.as_mut(),
                state.rates.as_mut(),
            ),
        };
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.guess_history();
        }
        outcome.map_err(|fault| self.blame_start(fault))
    }

    /// Ends the leg at the next switch, if the next step could reach it.
    pub(super) fn look_for_switch(&mut self) {
        let (direction, state) = (self.direction(), &mut self.state);
        let Some(switches) = &mut self.switches else { return };
        let ahead = state.clock.after(state.h.times(2.0)).next_toward(self.span.1);
        let limit = ahead.max(state.window.0).min(state.window.1);
        let switch = switches.next(limit, direction);
        if let Some(switch) = switch.filter(|&switch| (state.end - switch) * direction >= R::zero())
        {
            state.end = if same_time(switch, state.end) { state.end } else { switch };
            let last = switch.next_toward(self.span.0);
            *(if direction > R::zero() { &mut state.window.1 } else { &mut state.window.0 }) = last;
        }
    }

    /// Looks over the step just taken, which has `landed` on the end of its leg or not, and starts
    /// afresh if need be.
    pub(super) fn interrupt(&mut self, ending: Ending<R>, mut landed: bool) -> Result<(), Fault> {
        let interpolant = self.last.interpolant(self.origin.as_ref(), self.method.polynomial());
        let limit = ending.crossing.unwrap_or(R::one());
        let event = self.events.as_mut().map(|events| events.locate(&interpolant, limit));
        let (event, state) = (event.transpose()?.flatten(), &mut self.state);
        if let Some(tau) = event.or(ending.crossing) {
            interpolant.state(tau, state.y.as_mut());
            state.clock = interpolant.clock(tau);
            landed = state.clock.until(state.end) == R::zero();
        }
        if self.problem.kernel().info().has_invariants()
            && (landed || event.or(ending.crossing).is_some())
        {
            self.problem.note_drift(state.time(R::zero()), self.origin.as_ref(), state.y.as_ref());
        }
        self.finished = landed && state.end == self.span.1;
        let clipped = ending.past_bound && self.clip();
        self.review_step();
        let crossed = ending.crossing.is_some() && event.is_none_or(|tau| tau == limit);
        let switched = landed && !self.finished;
        let now = self.state.clock.time;
        let fires = event.is_some() || self.events.as_ref().is_some_and(|own| own.has_waited(now));
        if !(fires || crossed || switched || clipped) {
            return Ok(());
        }
        self.begin_jump();
        if let Some(surfaces) = self.surfaces.as_mut().filter(|_| crossed && !self.finished) {
            surfaces.cross(&mut self.problem, &mut self.state)?;
        }
        if switched {
            self.step_limit =
                self.step_limit.saturating_add(STEPS_PER_LANDING).min(self.step_ceiling);
        }
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.note_breaking_point(false);
        }
        let mut acted = fires && self.act(false)?;
        if !self.finished {
            self.begin_leg(acted || switched)?;
            // Algebraic states may have jumped, and with them the conditions of events.
            if self.act(false)? && !self.finished {
                acted = true;
                self.begin_leg(true)?;
            }
            if acted || clipped {
                self.choose_first_step(None);
            }
        }
        Ok(())
    }

    fn review_step(&mut self) {
        if let Some(surfaces) = &mut self.surfaces {
            surfaces.note_step();
            self.scale_fractions();
        }
        let gave_up = self.surfaces.as_ref().is_some_and(|surfaces| surfaces.gave_up())
            || self.switches.as_ref().is_some_and(Switches::gave_up);
        self.gave_up_at = self.gave_up_at.or(gave_up.then_some(self.last.start.time));
        #[cfg(feature = "std")]
        if let Some(regrowth) = &mut self.regrowth {
            let step = (self.origin.as_ref(), self.last.start.until(self.state.clock.time));
            regrowth.note_step(&mut self.problem, &mut self.state, step);
        }
    }

    fn begin_jump(&mut self) {
        self.last.jumped = true;
        self.before.as_mut().copy_from_slice(self.state.y.as_ref());
        self.problem.keep_modes();
    }

    /// Moves the state back to the bounds that it has just passed within its tolerance, as the level
    /// of a tank that has run empty. True if there was one.
    fn clip(&mut self) -> bool {
        let (state, origin) = (&mut self.state, self.origin.as_ref());
        let at = Input::at(state.time(R::zero()), state.y.as_ref());
        let changes = &mut state.defect.as_mut()[..self.problem.outputs(Part::Clip)];
        self.problem.evaluate(
            Part::Clip,
            Input { origin, tolerances: state.tolerances.as_ref(), ..at },
            changes,
        );
        let mut moved = false;
        for (value, &change) in state.y.as_mut().iter_mut().zip(&*changes) {
            if change.finite() && change != R::zero() {
                (*value, moved) = (*value + change, true);
            }
        }
        moved
    }

    /// Carries out the events whose conditions have turned true, and with `scheduled` those that
    /// are due. True if there was one.
    fn act(&mut self, scheduled: bool) -> Result<bool, Fault> {
        let Some(events) = &mut self.events else { return Ok(false) };
        let (state, problem) = (&mut self.state, &mut self.problem);
        let t = state.clock.time;
        for i in 0..state.y.as_ref().len() {
            state.point.as_mut()[i] = state.tolerance(i, state.y.as_ref()[i]);
        }
        if !events.would_act(t, state.y.as_ref(), scheduled) {
            return Ok(false);
        }
        // An action can move the state to any side, so the sides follow the state meanwhile.
        self.surfaces.iter_mut().for_each(|surfaces| surfaces.unlock(problem));
        let inside = state.time(R::zero());
        let values = (state.y.as_mut(), state.rates.as_mut());
        let consistent =
            |later, y: &mut [R], rates: &mut [R]| problem.make_consistent(inside + later, y, rates);
        self.finished |= events.act((t, scheduled), values, state.point.as_ref(), consistent)?;
        self.surfaces.iter_mut().for_each(|surfaces| surfaces.apply(problem, true));
        self.tolerances.note_jump(state, problem, &self.before.as_ref()[..problem.states()]);
        #[cfg(feature = "std")]
        if let Some(regrowth) = &mut self.regrowth {
            regrowth.note_jump(problem, self.before.as_ref(), state.y.as_ref());
        }
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.note_breaking_point(true);
        }
        Ok(true)
    }

    /// Carries out the events that fire from the start.
    pub(super) fn fire_at_start(&mut self) -> Result<(), Fault> {
        self.last.window = self.state.window;
        self.begin_jump();
        self.last.jumped = self.act(false)?;
        if self.last.jumped && !self.finished {
            self.begin_leg(true)?;
            self.choose_first_step(None);
        }
        Ok(())
    }

    /// The step of zero length in which scheduled events fire.
    pub(super) fn fire_scheduled(&mut self) -> Result<(), Fault> {
        let (start, window) = (self.state.clock, self.state.window);
        let (h, end) = (R::zero(), start.time);
        self.last = LastStep { start, h, end, window, interpolated: false, jumped: true };
        self.origin.as_mut().copy_from_slice(self.state.y.as_ref());
        self.begin_jump();
        self.events.iter_mut().for_each(Events::begin_step);
        self.act(true)?;
        if !self.finished {
            self.begin_leg(true)?;
            self.choose_first_step(None);
        }
        Ok(())
    }

    /// Goes on from where the run has ended, with the step that it had reached. If they have
    /// changed, it takes a new problem with its compared method, and a new state.
    pub fn resume(
        &mut self,
        end: R,
        options: &Options<'_>,
        model: Option<(P, J)>,
        given: Option<&[R]>,
    ) -> Result<(), Fault> {
        let (t, direction) = (self.state.clock.time, self.direction());
        let changed = model.is_some() || given.is_some();
        if let Some((problem, compared)) = model {
            #[cfg(feature = "std")]
            if let Some((old, new)) =
                self.problem.instance().past.shared().zip(problem.instance().past.shared())
            {
                new.swap(old);
            }
            (self.problem, self.compared) = (problem, compared);
            self.switches = Switches::new(self.problem.instance());
            self.events.iter_mut().for_each(|events| events.rebind(self.problem.instance()));
        }
        if let Some(given) = given {
            self.state.y.as_mut()[..given.len()].copy_from_slice(given);
        }
        check_start(self.problem.instance(), t, self.state.y.as_ref())?;
        // A run that was cut short has not restarted since.
        let interrupted = self.last.jumped || !self.finished || t != self.span.1;
        self.set_span((t, end), options)?;
        let turned = self.direction() != direction;
        let (least, most) = (self.state.least_step(), self.state.max_step);
        self.state.h = self.state.h.abs().max(least).min(most) * self.direction();
        #[cfg(feature = "std")]
        if Self::MAY_DELAY && self.has_delays() {
            self.check_delays()?;
            if changed {
                self.note_breaking_point(true);
            }
        }
        self.stall = crate::driver::stall::Stall::new();
        self.events.iter_mut().try_for_each(|events| events.plan((t, end)))?;
        if changed || turned || interrupted || self.restarted || self.switches.is_some() {
            let (is_first, h) = (self.state.stats.steps == 0, self.state.h);
            self.state.clock = Clock::new(t);
            self.begin_leg(true)?;
            self.check_domain()?;
            self.events.iter_mut().for_each(Events::begin_step);
            if self.act(false)? && !self.finished {
                self.begin_leg(true)?;
            }
            match is_first || !(h.abs() > least) {
                true => self.choose_first_step(options.first_step),
                false => self.state.h = h,
            }
        } else {
            let window = Interval::between(t, end);
            self.state.window = (window.low, window.high);
            self.aim();
        }
        Ok(())
    }
}
