//! Keeps the history of a run with delays, and takes steps that are longer than a delay.

use core::cell::RefMut;
use std::vec::Vec;

use super::{AdaptiveDriver, ComparedStep};
use crate::delay::{History, MAX_ROUNDS, MAX_START_ROUNDS, Past, SETTLED};
use crate::error::{Cause, require};
use crate::events::schedule::rounding_of;
use crate::fault::Fault;
use crate::method::{Family, Interpolant, Method, Trial};
use crate::model::{Input, Kernel, Part, Routine};
use crate::scalar::{Float, Interval};
use crate::storage::Storage;
use crate::system::Problem;

fn history(past: &impl Past) -> RefMut<'_, History> {
    past.shared().expect("the model has delays").borrow_mut()
}

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Known to be false for a generated model without delays, for which none of this is compiled.
    pub(super) const MAY_DELAY: bool = <P::Kernel as Kernel>::Past::POSSIBLE;

    #[inline(always)]
    pub(super) fn has_delays(&self) -> bool {
        self.problem.instance().past.exists()
    }

    /// Makes the start values the history. Algebraic ones are first made consistent with it.
    pub(super) fn start_history(&mut self) -> Result<(), Fault> {
        let (kernel, past) = (self.problem.kernel(), self.problem.instance().past.clone());
        history(&past).add_break(self.span.0, 0);
        let delayed = &kernel.info().delayed;
        for _ in 0..MAX_START_ROUNDS {
            let given = self.state.y.clone();
            history(&past).set_before(|table| given.as_ref()[delayed[table]].to_f64());
            if !kernel.info().constrained {
                return self.check_delays();
            }
            self.begin_leg(true)?;
            let (given, found) = (given.as_ref(), self.state.y.as_ref());
            if delayed.iter().all(|&i| (found[i] - given[i]).abs() <= rounding_of(found[i])) {
                return self.check_delays();
            }
        }
        let reason = "an algebraic state that is delayed needs a history";
        Err(Cause::InvalidInput { reason }.into())
    }

    /// The times that the delays in use read, at the time `t` and `state.point`.
    fn delayed_times(&mut self, t: R) -> impl Iterator<Item = R> + use<P, J, R, M> {
        let count = self.problem.outputs(Part::Delays) / 2;
        let mut pairs = P::Watched::filled(count, [R::zero(); 2]);
        let input =
            Input { rates: self.state.slope.as_ref(), ..Input::at(t, self.state.point.as_ref()) };
        self.problem.evaluate(Part::Delays, input, pairs.as_mut()[..count].as_flattened_mut());
        (0..count)
            .map(move |k| pairs.as_ref()[k])
            .filter(|pair| pair[1] > R::zero())
            .map(|pair| pair[0])
    }

    /// The same at the present state.
    fn present_delayed_times(&mut self) -> impl Iterator<Item = R> + use<P, J, R, M> {
        self.state.point.as_mut().copy_from_slice(self.state.y.as_ref());
        self.delayed_times(self.state.clock.time)
    }

    /// Fails unless the run goes forwards and reads only its past. A delay that depends on a state
    /// and vanishes may be off by the tolerance of a step.
    pub(super) fn check_delays(&mut self) -> Result<(), Fault> {
        require(self.direction() > R::zero(), "a model with a delay runs forwards in time only")?;
        let now = self.state.clock.time;
        let latest = now + rounding_of(now) + (now - self.span.0).times(self.state.rtol);
        let reason = "a delay must not read a time in the future; a product needs its `*`, as in `x*(1 - x)`";
        match self.present_delayed_times().any(|time| time > latest) {
            true => Err(Cause::OutOfDomain { reason }.into()),
            false => Ok(()),
        }
    }

    /// Takes the tangent at the present state for the next step, until a trial gives better.
    pub(super) fn guess_history(&mut self) {
        let (state, instance) = (&self.state, self.problem.instance());
        let (start, origin, coefficients) = (state.clock, state.y.as_ref(), state.rates.as_ref());
        let tangent =
            Interpolant { start, h: R::one(), end: start.time, degree: 1, origin, coefficients };
        history(&instance.past).push(&tangent, &instance.kernel.info().delayed, true);
    }

    /// Repeats a trial that reads times within itself, each time with its last polynomial for those.
    pub(super) fn settle_overlap(&mut self, trial: &mut Trial<R>) {
        let (kernel, past) = (self.problem.kernel(), self.problem.instance().past.clone());
        let (delayed, start, mut last_change) = (&kernel.info().delayed, self.state.clock, None);
        for round in 0..MAX_ROUNDS {
            if !trial.converged {
                break;
            } else if round == 0 && !self.overlaps(trial.h) {
                return;
            }
            self.method.refine(&mut self.state, &mut self.problem);
            self.method.interpolate();
            let ((degree, coefficients), h) = (self.method.polynomial(), trial.h);
            let origin = self.state.y.as_ref();
            let step = Interpolant { start, h, end: start.after(h), degree, origin, coefficients };
            let change = history(&past).revise(&step, delayed, self.state.tolerances.as_ref());
            if change <= SETTLED {
                return;
            } else if round > 1 && last_change.is_some_and(|last| !(change < last)) {
                break;
            }
            last_change = Some(change);
            *trial = self.method.attempt(&mut self.state, &mut self.problem);
        }
        trial.converged = false;
        if self.restarted { self.guess_history() } else { history(&past).drop_guess() }
    }

    fn overlaps(&mut self, h: R) -> bool {
        let now = self.state.clock.time;
        [0.5, 1.0].into_iter().any(|tau| {
            self.method.load(&mut self.state, h, tau);
            self.delayed_times(self.state.time(h.times(tau))).any(|time| time > now)
        })
    }

    /// Adds the step just taken, and forgets what no delay can read from its start on.
    pub(super) fn record_step(&mut self) {
        let (instance, step) = (self.problem.instance(), self.last);
        let polynomial = step.interpolant(self.origin.as_ref(), self.method.polynomial());
        history(&instance.past).push(&polynomial, &instance.kernel.info().delayed, false);
        if history(&instance.past).has_grown() {
            let states = P::Storage::filled(self.problem.unknowns(), Interval::everything());
            let times = Interval { low: step.start.time, ..Interval::everything() };
            let mut pairs = Vec::from_iter((0..self.problem.outputs(Part::Delays)).map(|_| times));
            let input = Input { rates: states.as_ref(), ..Input::at(times, states.as_ref()) };
            instance.on_intervals().evaluate(Routine::Dae(Part::Delays, 0), input, &mut pairs);
            let earliest =
                pairs.iter().step_by(2).fold(times.low, |least, time| time.low.min(least));
            history(&instance.past).forget(earliest.to_f64());
        }
    }

    /// Notes a restart as a breaking point. Unless the state has `jumped`, it is one order smoother
    /// than the breaking point that a delay has reached, or than a switch. A constraint smooths nothing.
    pub(super) fn note_breaking_point(&mut self, jumped: bool) {
        let (now, past) = (self.state.clock.time, self.problem.instance().past.clone());
        let reach =
            |time: R| rounding_of(now) + rounding_of(time) + self.last.h.times(self.state.rtol);
        let reach = reach(self.span.0).to_f64();
        let orders = self
            .present_delayed_times()
            .filter_map(|time| history(&past).order_near(time.to_f64(), reach));
        let source = orders.min().unwrap_or(0);
        let smooths = self.problem.kernel().info().delays_are_smoothed;
        history(&past).add_break(now, if jumped { 0 } else { source + u32::from(smooths) });
        self.surfaces.iter_mut().for_each(|surfaces| surfaces.meet_breaking_point(&self.problem));
    }
}
