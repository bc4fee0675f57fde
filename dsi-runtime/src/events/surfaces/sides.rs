//! Decides the side of each surface after a crossing, and starts and ends slides.

use super::{CLEAR, Lock, Locked, Surfaces, Track, infinite};
use crate::error::Cause;
use crate::events::path::evaluate;
use crate::fault::{Fault, Label};
use crate::method::StepState;
use crate::model::Mode;
use crate::scalar::{Float, Interval};
use crate::system::Problem;

/// A band grows by this factor each time that the solution chatters, and so goes from rounding to the
/// tolerance in about six rounds.
const BAND_GROWTH: f64 = 30.0;
/// A crossing is no noise if its step would end this many tolerances beyond the break, far past `CLEAR`.
const BEYOND_NOISE: f64 = 100.0;
/// So many such crossings in a row, four times those that a band needs to grow, mean sliding that
/// cannot be followed.
const MAX_CHATTERS: u32 = 24;
/// Sliding holds g at the break itself if it is within this fraction of its tolerance of it. Closing
/// that gap within a step then moves θ by less than its own tolerance.
const ON_BREAK: f64 = 1e-4;
/// A bound on the rounds of changing sides at one instant, besides two for each level of nesting. It
/// only ends a cycle: a surface chatters, and so settles, after two.
const MAX_ROUNDS: usize = 200;

type State<P, R> = StepState<<P as crate::system::System<R>>::Storage, R>;

impl<R: Float> Track<R> {
    pub(super) fn forget_break(&mut self) {
        (self.near, self.arrived, self.chatters, self.band) = (None, [false; 2], 0, R::zero());
    }
}

impl<P: Problem<R>, R: Float> Surfaces<P, R> {
    pub(super) fn set_side(&mut self, problem: &P, k: usize, value: R) {
        let cell = problem.instance().cell(&problem.surface(k).breaks, value);
        let track = &mut self.tracks()[k];
        (track.lock, track.cell, track.fresh, track.narrow) = (Lock::Side, cell, true, None);
        self.search.watches()[k].keep_within(cell, value);
    }

    pub(super) fn set_unlocked(&mut self, k: usize, at: R) {
        let track = &mut self.tracks.as_mut()[k];
        (track.lock, track.near, track.narrow) = (Lock::Unlocked, Some(at), None);
        self.search.watches()[k].stay = Interval::around(at, track.slack.times(CLEAR));
    }

    /// Ends each slide for which `side` says whether the solution leaves upward. It leaves along a
    /// tangent, so its side is kept over a band. True if there was one.
    fn release(&mut self, problem: &P, side: impl Fn(&Self, usize) -> Option<bool>) -> bool {
        let mut ended = false;
        for k in 0..self.count {
            let Track { lock: Lock::Sliding(_), near: Some(at), .. } = self.track(k) else {
                continue;
            };
            let Some(above) = side(self, k) else { continue };
            self.set_side(problem, k, Mode::beside(at, above).above);
            (self.tracks()[k].arrived, ended) = ([above, !above], true);
            self.widen(k, self.band(k, at));
        }
        ended
    }

    /// Watches for the breaking point that has just been added, above all others.
    #[cfg(feature = "std")]
    pub fn meet_breaking_point(&mut self, problem: &P) {
        for k in 0..self.count {
            let track = self.track(k);
            if track.lock == Lock::Side && track.cell.high == infinite() && track.cell.low.finite()
            {
                let side = self.mode(k, true).above;
                let high = problem.instance().cell(&problem.surface(k).breaks, side).high;
                let own = &mut self.tracks.as_mut()[k];
                own.cell.high = high;
                own.narrow.as_mut().unwrap_or(&mut self.search.watches()[k].stay).high = high;
            }
        }
    }

    /// Notes that a step was taken.
    pub fn note_step(&mut self) {
        let slides = self.tracks().iter_mut().filter(|own| matches!(own.lock, Lock::Sliding(_)));
        slides.for_each(|track| track.chatters = 0);
    }

    /// Changes the sides of the surfaces that have crossed where [`Self::locate`] said.
    /// [`Self::reconcile`] must follow.
    pub fn cross(&mut self, problem: &mut P, state: &mut State<P, R>) -> Result<(), Fault> {
        let exit = |theta: R| (theta < R::zero() || theta > R::one()).then(|| theta > R::one());
        // With θ out of its range, the trial says nothing of the other surfaces.
        if self.release(problem, |this, k| exit(this.search.value(k))) {
            return Ok(());
        }
        self.apply(problem, true);
        self.measure_slack(problem, state, true);
        self.change_sides(problem, state, true).map(|_| ())
    }

    /// Ends each slide whose θ is one that `admits` refuses. True if there was one.
    pub fn abandon_unless(&mut self, problem: &P, y: &[R], admits: impl Fn(R) -> bool) -> bool {
        let fails = |k| problem.surface(k).fraction.is_some_and(|i| !admits(y[i]));
        self.release(problem, |this, k| fails(k).then(|| this.track(k).upward))
    }

    /// Ends a slide that has only just begun, or else all: their equations have no solution.
    pub fn abandon(&mut self, problem: &P) {
        let new = (0..self.count).rfind(|&k| self.slides(k) && self.track(k).chatters > 0);
        self.release(problem, |this, k| {
            new.is_none_or(|new| new == k).then(|| this.track(k).upward)
        });
    }

    /// Moves the innermost surfaces that are out of their ranges to the sides of their values,
    /// which are those of a `trial` or else of the present state. True if there was one.
    fn change_sides(
        &mut self,
        problem: &mut P,
        state: &State<P, R>,
        trial: bool,
    ) -> Result<bool, Fault> {
        let is_out = |this: &mut Self, k: usize| {
            let value = this.search.value(k);
            !this.slides(k) && !this.search.watches()[k].stay.admits(value)
        };
        let depths = (0..self.count).filter(|&k| is_out(self, k)).map(|k| problem.surface(k).depth);
        let Some(depth) = depths.min() else { return Ok(false) };
        for k in 0..self.count {
            let crosses = is_out(self, k) && problem.surface(k).depth == depth;
            let (value, old, watch) =
                (self.search.value(k), self.track(k), self.search.watches()[k]);
            self.tracks()[k].crossing = crosses;
            if !crosses {
                continue;
            }
            let upward = value > old.cell.high;
            let at = if upward { old.cell.high } else { old.cell.low };
            self.set_side(problem, k, value);
            let track = &mut self.tracks()[k];
            let adjacent = old.lock == Lock::Side
                && at.finite()
                && (track.cell.low == at || track.cell.high == at);
            if !adjacent || old.near != Some(at) {
                track.forget_break();
            }
            (track.near, track.upward) = (adjacent.then_some(at), upward);
            track.arrived[usize::from(!upward)] |= adjacent && old.cell.low != old.cell.high;
            // A g that is 0/0 at the start says nothing of its side.
            if trial && self.at_start && watch.stay.admits(watch.first) && !watch.first.is_nan() {
                self.widen(k, Interval::point(watch.first));
            }
        }
        self.classify(problem, state, |track| track.crossing);
        for k in 0..self.count {
            if let Track { crossing: true, near: Some(at), arrived: [true, true], .. } =
                self.track(k)
                && !self.is_carried_away(problem, state, k, at)
            {
                let beyond =
                    if trial { self.search.watches()[k].last } else { self.search.value(k) };
                self.meet_chatter(problem, k, at, beyond)?;
            }
        }
        Ok(true)
    }

    /// The solution chatters across the break `at`, and last made for the value `beyond`.
    pub(super) fn meet_chatter(
        &mut self,
        problem: &P,
        k: usize,
        at: R,
        beyond: R,
    ) -> Result<(), Fault> {
        let (width, slides) = (self.band(k, R::zero()).high, problem.surface(k).fraction.is_some());
        let track = &mut self.tracks()[k];
        if track.continuous {
            self.set_unlocked(k, at);
            return Ok(());
        }
        let counts = slides || (beyond - at).abs() > track.slack.times(BEYOND_NOISE);
        (track.band, track.chatters) =
            (width.times(BAND_GROWTH), if counts { track.chatters + 1 } else { 0 });
        if track.chatters > MAX_CHATTERS {
            return Err(stuck());
        } else if slides {
            track.lock = Lock::Sliding(infinite());
            self.search.watches()[k].stay = Interval::between(R::zero(), R::one());
        } else {
            self.widen(k, self.band(k, at));
        }
        Ok(())
    }

    /// Makes the state consistent with each θ as it is, and evaluates each g there.
    fn settle(&mut self, problem: &mut P, state: &mut State<P, R>) -> Result<(), Fault> {
        let t = state.time(R::zero());
        if self.chosen {
            self.apply(problem, true);
        }
        let outcome = problem.make_consistent(t, state.y.as_mut(), state.rates.as_mut());
        self.measure_slack(problem, state, true);
        evaluate(&mut Locked(problem), t, state.y.as_ref(), self.search.values_mut());
        outcome
    }

    /// Gets ready for a step. A level that g is not at would make θ jump by the gap over the step.
    fn set_levels(&mut self, problem: &mut P, state: &mut State<P, R>) {
        for k in 0..self.count {
            let (value, track) = (self.search.value(k), &mut self.tracks.as_mut()[k]);
            if let (Lock::Sliding(_), Some(at)) = (track.lock, track.near) {
                let off = track.slack.times(ON_BREAK)..track.slack.times(CLEAR);
                track.lock =
                    Lock::Sliding(if off.contains(&(value - at).abs()) { value } else { at });
            }
            track.fresh = false;
        }
        state.sliding = (0..self.count).any(|k| self.slides(k));
        state.unlocked = self.tracks().iter().any(|track| track.lock == Lock::Unlocked);
        self.apply(problem, false);
    }

    /// Makes the state consistent with each θ as it is, on the present sides.
    pub fn make_consistent(
        &mut self,
        problem: &mut P,
        state: &mut State<P, R>,
    ) -> Result<(), Fault> {
        let outcome = self.settle(problem, state);
        self.set_levels(problem, state);
        outcome
    }

    /// Finds sides and algebraic states that agree with each other. After an `outside` change, such
    /// as an event, any side or slide may have come to an end.
    pub fn reconcile(
        &mut self,
        problem: &mut P,
        state: &mut State<P, R>,
        mut outside: bool,
    ) -> Result<(), Fault> {
        self.narrow_again();
        let deepest = (0..self.count).map(|k| problem.surface(k).depth).max().unwrap_or(0);
        for _ in 0..MAX_ROUNDS + 2 * deepest {
            let outcome = self.settle(problem, state);
            let mut changed = outside && outcome.is_ok() && self.leave_breaks(problem, state);
            for k in 0..self.count {
                let (value, track) = (self.search.value(k), self.track(k));
                let close = track.near.filter(|&at| (value - at).abs() <= track.slack.times(CLEAR));
                let on_break = value == track.cell.low || value == track.cell.high;
                let lands = track.near.is_none() && on_break;
                // An inner switch can put g right on its break, as in `if(max(x, 0) > 0, …)`.
                let within = track.lock == Lock::Side && track.cell.low != track.cell.high;
                let rests = problem.surface(k).depth > 0 && within && !track.fresh && on_break;
                let moved = outside && (lands || close.is_none() && track.near.is_some());
                if !self.chosen || rests || moved {
                    changed |= track.lock != Lock::Side || lands || !track.cell.admits(value);
                    changed |= rests || outcome.is_err();
                    self.set_side(problem, k, value);
                    self.tracks()[k].forget_break();
                } else if let Some(at) = close.filter(|_| {
                    track.fresh && track.lock == Lock::Side && !track.cell.admits(value)
                }) {
                    changed |= track.continuous;
                    match track.continuous {
                        true => self.set_unlocked(k, at),
                        false => self.widen(k, Interval::point(value)),
                    }
                }
            }
            (self.chosen, outside) = (true, false);
            // Sides that have no solution may just be the wrong ones.
            if !(changed || self.change_sides(problem, state, false)?) {
                if outcome.is_ok() && self.follow_field(problem, state)? {
                    return self.make_consistent(problem, state);
                }
                self.set_levels(problem, state);
                return outcome;
            }
        }
        Err(stuck())
    }
}

fn stuck() -> Fault {
    Fault::about(Label::State(0), Cause::StepTooSmall { state: "" }).sliding()
}
