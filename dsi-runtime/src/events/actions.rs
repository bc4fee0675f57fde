//! Carries out the actions of events, and decides when each may fire again.

use super::firing::Events;
use super::path::evaluate;
use super::schedule::same_time;
use super::track::{Firing, is_inclusive};
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::model::{Input, Kernel, Routine};
use crate::scalar::{Float, Interval, all_finite};
use crate::storage::Storage;

/// An event chatters when it fires this often in a row without getting clear of its boundary, which
/// lets the bounces of a ball shrink by 0.8⁵⁰ ≈ 1e-5 within the tolerance…
const CHATTER_REPEATS: u32 = 50;
/// …and at gaps below this fraction of the time run so far: the default limit on steps, inverted.
pub(super) const CHATTER_GAP: f64 = 1e-6;
/// The direction of a crossing is a difference over the first of these fractions of the last step
/// that shows above rounding. They span the 16 digits of a float.
const PROBES: [f64; 6] = [1e-6, 1e-3, 1.0, 1e3, 1e6, 1e9];
/// Solving the constraints once more may move a margin by this share of that difference: 1e-9 of its
/// change over a step, which is above Newton's error and below the default tolerance.
const PLAY: f64 = 1e-3;
/// A margin is at rest if it moves by no more than this many roundings of the states would move it,
/// which covers a constraint that Newton's method has solved.
const REST_ROUNDINGS: f64 = 64.0;

/// An action, which sensitivities have to retrace.
#[cfg(feature = "std")]
pub(crate) struct Acted<R> {
    pub event: usize,
    /// The unknowns that it acted on.
    pub state: std::vec::Vec<R>,
    /// The unknowns were made consistent since the action before.
    pub opens_round: bool,
}

/// What came of a round of actions.
enum Outcome {
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    Stopped,
    Changed(bool),
}

impl<K: Kernel, B: Storage, R: Float> Events<K, B, R> {
    /// Whether [`Self::act`] has anything to do.
    pub fn would_act(&mut self, t: R, y: &[R], scheduled: bool) -> bool {
        self.evaluate(t, y);
        let acts =
            scheduled || self.has_waited(t) || (0..self.infos().len()).any(|k| self.turned_true(k));
        if !acts {
            self.note_conditions();
        }
        acts
    }

    /// Carries out every event whose condition has turned true, with `scheduled` those that are due,
    /// and those that these set off. `consistent` corrects algebraic states and writes the
    /// derivatives, at the given time after `t`. True if the run stops.
    pub fn act(
        &mut self,
        (t, mut scheduled): (R, bool),
        (state, rates): (&mut [R], &mut [R]),
        tolerances: &[R],
        mut consistent: impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) -> Result<bool, Fault> {
        let count = self.infos().len();
        if self.before().is_none() {
            self.before.as_mut().copy_from_slice(state);
        }
        while self.would_act(t, state, scheduled) {
            if self.begin_round((t, core::mem::take(&mut scheduled)), state, tolerances)? {
                return Ok(true);
            }
            // The state is off the constraints by the error of its step, which must not count as motion.
            self.scratch.point.as_mut().copy_from_slice(state);
            consistent(R::zero(), self.scratch.point.as_mut(), rates)?;
            evaluate(&mut self.functions, t, self.scratch.point.as_ref(), self.search.values_mut());
            for (k, track) in self.tracks.as_mut()[..count].iter_mut().enumerate() {
                track.firing.iter_mut().for_each(|firing| firing.margin = self.search.value(k));
            }
            for k in 0..count {
                for share in PROBES {
                    let flat = self.tracks()[k].firing.filter(|firing| firing.slope == R::zero());
                    let Some(flat) = flat else { break };
                    let firing = Firing { probe: self.last_step.times(share), ..flat };
                    let slope = self.slope(k, t, state, rates, firing, &mut consistent);
                    self.tracks.as_mut()[k].firing = Some(Firing { slope, ..firing });
                }
            }
            let changed = match self.carry_out(t, state)? {
                Outcome::Stopped => return Ok(true),
                Outcome::Changed(changed) => changed,
            };
            consistent(R::zero(), state, rates)?;
            for k in 0..count {
                self.rearm(k, (t, changed), (state, rates), &mut consistent);
            }
        }
        Ok(false)
    }

    /// Puts the actions that wait on the agenda, and carries out the others. If there is none, it is
    /// the turn of one from the agenda, whose effect on the conditions is seen before the next.
    fn carry_out(&mut self, t: R, state: &mut [R]) -> Result<Outcome, Fault> {
        let (kernel, mut changed) = (self.functions.points.kernel, None);
        let events = &kernel.info().events;
        #[cfg(feature = "std")]
        for (k, event) in events.iter().enumerate() {
            if let Some((wait, _)) = event.wait.zip(self.tracks()[k].firing) {
                self.postpone(k, wait, t, state)?;
            }
        }
        for (k, event) in events.iter().enumerate() {
            if event.wait.is_none() && self.tracks()[k].firing.is_some() {
                changed = Some(self.assign(k, t, &[], state)? || changed == Some(true));
            }
        }
        #[cfg(feature = "std")]
        if changed.is_none()
            && self.has_waited(t)
            && let Some(due) = self.take_due(t, state)
        {
            self.tracks.as_mut()[due.event].fired = true;
            if events[due.event].stops {
                return Ok(Outcome::Stopped);
            }
            changed = Some(self.assign(due.event, t, &due.values, state)?);
        }
        Ok(Outcome::Changed(changed == Some(true)))
    }

    /// Carries out one action, with the values that it has `kept`. True if that changed the state.
    fn assign(&mut self, k: usize, t: R, kept: &[R], state: &mut [R]) -> Result<bool, Fault> {
        #[cfg(feature = "std")]
        if let Some(journal) = &mut self.journal {
            let opens_round = self.tracks.as_ref()[..k].iter().all(|track| track.firing.is_none());
            journal.push(Acted { event: k, state: state.to_vec(), opens_round });
        }
        let (instance, next) = (&mut self.functions.points, self.scratch.point.as_mut());
        let (kernel, input) = (instance.kernel, Input { knots: kept, ..Input::at(t, &*state) });
        let mut margins = K::Watched::filled(kernel.tables().len(), R::zero());
        instance.act(Routine::ActionDomain(k), input, margins.as_mut());
        if let Some(table) = margins.as_ref().iter().position(|margin| *margin < R::zero()) {
            return Err(Fault::out_of_domain(kernel, table));
        }
        next.copy_from_slice(state);
        instance.act(Routine::Action(k), input, next);
        if !all_finite(next) {
            return Err(Fault::about(Label::Event(k), Cause::NotFinite));
        }
        let changed = state != next;
        state.copy_from_slice(next);
        Ok(changed)
    }

    /// How margin `k` changes over a short step along the derivatives, on the constraints.
    fn slope(
        &mut self,
        k: usize,
        t: R,
        state: &[R],
        rates: &[R],
        Firing { margin, probe, .. }: Firing<R>,
        consistent: &mut impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) -> R {
        let ahead = self.scratch.point.as_mut();
        (0..ahead.len()).for_each(|i| ahead[i] = state[i] + probe * rates[i]);
        let constrained = self.functions.points.kernel.info().constrained;
        if constrained && consistent(probe, ahead, self.spare.as_mut()).is_err() {
            return R::zero();
        }
        evaluate(&mut self.functions, t + probe, ahead, self.search.values_mut());
        self.search.value(k) - margin
    }

    /// Marks the events that fire now, and watches them for chatter. True if one stops the run.
    fn begin_round(
        &mut self,
        (t, scheduled): (R, bool),
        state: &[R],
        tolerances: &[R],
    ) -> Result<bool, Fault> {
        let blurred = |i: usize| Interval::around(state[i], tolerances[i]);
        self.scratch.blur(&mut self.functions, t, blurred, self.search.ranges_mut());
        let (kernel, mut stops) = (self.functions.points.kernel, false);
        for (k, event) in kernel.info().events.iter().enumerate() {
            let (turned_true, blur) = (self.turned_true(k), self.search.range(k).width());
            let track = &mut self.tracks.as_mut()[k];
            let due = scheduled && track.scheduled.0.is_some_and(|time| same_time(time, t));
            track.note(event, self.search.value(k));
            let (jumps, was_clear) = (self.search.jumps(k), track.clearance > blur);
            let firing = Firing { blur, jumps, was_clear, ..Firing::default() };
            track.firing = (turned_true || due).then_some(firing);
            if due {
                track.scheduled.1 = Some(t);
            } else if !turned_true {
                continue;
            }
            let soon = (t - track.last_time).abs() <= (t - self.start).abs().times(CHATTER_GAP);
            let stuck = !due && (soon || self.immediate) && !firing.was_clear;
            track.repeats = if stuck { track.repeats + 1 } else { 0 };
            if track.repeats > CHATTER_REPEATS {
                return Err(Fault::about(Label::Event(k), Cause::Chatter { event: "" }));
            }
            (track.last_time, track.clearance) = (t, R::zero());
            track.fired |= event.wait.is_none();
            stops |= event.stops && event.wait.is_none();
        }
        if scheduled {
            self.schedule(t)?;
        }
        Ok(stops)
    }

    /// Whether margin `k` stays at `margin`, by Euler steps with the rates at their start and at their
    /// end. The second shows a body that has stopped and is still pulled on.
    fn is_at_rest(
        &mut self,
        k: usize,
        (t, margin): (R, R),
        (state, rates): (&[R], &[R]),
        consistent: &mut impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) -> bool {
        let Some(before) = self.tracks()[k].firing else { return false };
        let rounded = |i: usize| {
            Interval::around(state[i], state[i].abs().times(REST_ROUNDINGS * R::EPSILON))
        };
        self.scratch.blur(&mut self.functions, t, rounded, self.search.ranges_mut());
        let noise = self.search.range(k).width();
        // Long enough for the motion before the action to have passed the tolerance.
        let (passage, elapsed) = (before.probe * before.blur / before.slope, t - self.start);
        let length = if passage.abs() < elapsed.abs() { passage } else { elapsed };
        let probe = length.abs().max(self.last_step.abs().times(PROBES[1])) * self.last_step.sign();
        let ahead = Firing { margin, probe, ..before };
        if !(self.slope(k, t, state, rates, ahead, consistent).abs() <= noise) {
            return false;
        }
        let mut later = self.spare.clone();
        consistent(probe, self.scratch.point.as_mut(), later.as_mut()).is_err()
            || self.slope(k, t, state, later.as_ref(), ahead, consistent).abs() <= noise
    }

    /// An action that leaves the solution on the boundary has let it pass, as a counter does, turned
    /// it back, as a bounce does, or brought it to rest there. After a bounce it may fire again at once.
    fn rearm(
        &mut self,
        k: usize,
        (t, changed): (R, bool),
        (state, rates): (&[R], &[R]),
        consistent: &mut impl FnMut(R, &mut [R], &mut [R]) -> Result<(), Fault>,
    ) {
        let Some(before @ Firing { blur, .. }) = self.tracks()[k].firing else { return };
        self.evaluate(t, state);
        let margin = self.search.value(k);
        let slope = self.slope(k, t, state, rates, Firing { margin, ..before }, consistent);
        // A trigger whose action waits only lets the solution pass.
        let acts = self.infos()[k].wait.is_none();
        let on_boundary = acts && !before.jumps && margin.abs() <= blur;
        let may_rest = on_boundary && !(slope.abs() > blur.max(before.slope.abs().times(0.5)));
        let rests = may_rest && self.is_at_rest(k, (t, margin), (state, rates), consistent);
        let turned_back = acts && before.slope < R::zero() && slope >= R::zero();
        // The constraints may move the point back over the boundary, and it must not pass twice.
        let constrained = self.functions.points.kernel.info().constrained;
        let passes = constrained && slope < R::zero() && (margin - before.margin).abs() <= -slope;
        let play = if constrained { slope.max(R::zero()).times(PLAY) } else { R::zero() };
        let (event, track) = (&{ self.infos()[k] }, &mut self.tracks.as_mut()[k]);
        track.pinned = track.pinned.filter(|&level| R::zero() < level && margin < level);
        track.rest = None;
        track.note(event, margin);
        let is_near = track.holds_at(event, margin - play) && margin >= -blur;
        if rests {
            track.halt(margin, blur, is_inclusive(event));
        } else if on_boundary && !changed && !before.was_clear {
            // Only noise has made it fire, and would do so again.
            track.halt(margin, blur, true);
        } else if is_near && turned_back && track.pinned.is_none() {
            (track.pinned, track.holds) = (Some(margin - play), false);
        } else if passes && track.repeats == 0 && track.pinned.is_none() {
            (track.pinned, track.holds) = (Some(margin.max(R::zero()) - slope), true);
        }
    }
}
