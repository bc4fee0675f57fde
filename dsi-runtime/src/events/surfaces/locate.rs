//! Finds where a trial crosses a surface.

use super::{CLEAR, Candidate, Lock, Locked, Surfaces, Track};
use crate::events::crossing::Functions;
use crate::method::{Interpolant, StepState};
use crate::scalar::{Float, Interval};
use crate::system::Problem;

/// A crossing within this fraction of `rtol` of a trial's start changes no digit. All such crossings
/// are taken together, at the start.
const AT_ONCE: f64 = 1e-3;

impl<P: Problem<R>, R: Float> Surfaces<P, R> {
    /// The fraction of a trial at which it first crosses a surface or ends a slide. At 0, the trial
    /// is of no use.
    pub fn locate(
        &mut self,
        problem: &mut P,
        state: &mut StepState<P::Storage, R>,
        Candidate { h, end, polynomial: (degree, coefficients) }: Candidate<'_, R>,
    ) -> Option<R> {
        let near = (0..self.count).any(|k| self.track(k).near.is_some() && !self.slides(k));
        let window = Interval::between(state.window.0, state.window.1);
        let (start, origin) = (state.clock, state.y.as_ref());
        let path = (&Interpolant { start, origin, h, end, degree, coefficients }, window);
        self.narrow_again();
        let watched = &mut Locked(problem);
        if !self.search.survey(&mut self.scratch.along(watched, path), R::zero(), R::one()) && !near
        {
            return None;
        }
        self.search.note_ends(&mut self.scratch.along(watched, path), R::zero(), R::one());
        self.measure_slack(watched.0, state, false);
        self.at_start = false;
        let values = |this: &mut Self, watched: &mut Locked<P>, tau| {
            this.scratch.along(watched, path).values(tau, this.search.values_mut());
        };
        if (0..self.count).fold(false, |any, k| self.pass_over_noise(k, state.sliding) | any)
            && self.unlock_wavering(watched.0, state)
        {
            values(self, watched, R::zero());
            return Some(R::zero());
        }
        let along = &mut self.scratch.along(watched, path);
        let crossing = self.search.first_crossing(along, R::zero(), R::one());
        values(self, watched, crossing.map_or(R::one(), |crossing| crossing.at.times(0.5)));
        (0..self.count).for_each(|k| self.note_clearance(k));
        let (crossing, at_once) = (crossing?, R::constant(state.rtol * AT_ONCE));
        values(self, watched, crossing.at.max(at_once));
        let value = self.search.value(crossing.index);
        if self.search.watches()[crossing.index].stay.admits(value) {
            values(self, watched, crossing.at);
        }
        self.at_start = crossing.at <= at_once;
        Some(if self.at_start { R::zero() } else { crossing.at })
    }

    /// Within its tolerance, the polynomial does not tell the side of g: that of a decaying state
    /// dips below zero, though the state never does. So only the end of the trial counts there.
    /// True if g wavers within its tolerance throughout, and ends on the wrong side.
    fn pass_over_noise(&mut self, k: usize, sliding: bool) -> bool {
        let (track, watch) = (self.track(k), self.search.watches()[k]);
        let (ends, end) = (Interval::between(watch.first, watch.last), watch.last);
        let (Interval { low, high }, range) = (track.cell, watch.survey[0]);
        let blur = |at: R| Interval::around(at, track.slack);
        self.tracks()[k].fresh = false;
        if let (Lock::Unlocked, Some(at)) = (track.lock, track.near) {
            self.search.watches()[k].stay = Interval::around(at, track.slack.times(CLEAR));
        }
        // Beside a slide on the same surface, g is constant though its bounds are wide.
        let seen = if sliding { ends } else { range };
        let within = [low, high].into_iter().find(|&at| at.finite() && blur(at).contains(seen));
        let may_cross = track.lock == Lock::Side && low != high && !watch.stay.contains(range);
        let Some(at) = within.or(track.near).filter(|_| may_cross) else { return false };
        let (wrong, own) = (!watch.stay.admits(end), &mut self.tracks()[k]);
        (own.near, own.fresh) = (Some(at), wrong && within.is_some());
        if !wrong {
            own.narrow = Some(watch.stay);
            self.widen(k, blur(at));
        }
        wrong && within.is_some()
    }

    /// Unlocks those of them that are continuous, and gives the others their band. True if one was
    /// unlocked.
    fn unlock_wavering(&mut self, problem: &mut P, state: &StepState<P::Storage, R>) -> bool {
        self.classify(problem, state, |track| track.fresh);
        for k in 0..self.count {
            match self.track(k) {
                Track { fresh: true, near: Some(at), continuous: true, .. } => {
                    self.set_unlocked(k, at)
                }
                Track { fresh: true, near: Some(at), .. } => self.widen(k, self.band(k, at)),
                _ => {}
            }
        }
        self.apply(problem, false);
        self.tracks().iter().any(|track| track.fresh && track.continuous)
    }

    /// Watches the true ranges again. A step that was cut may have ended in the noise beyond one.
    pub(super) fn narrow_again(&mut self) {
        for k in 0..self.count {
            if let Some(stay) = self.tracks()[k].narrow.take() {
                (self.search.watches()[k].stay, self.tracks()[k].fresh) = (stay, true);
            }
        }
    }

    fn note_clearance(&mut self, k: usize) {
        let (value, track) = (self.search.value(k), &mut self.tracks.as_mut()[k]);
        let clear =
            |at: R| (value - at).abs() > track.slack.times(CLEAR) && track.cell.admits(value);
        if track.lock == Lock::Side && track.near.is_some_and(clear) {
            track.forget_break();
            *track.narrow.as_mut().unwrap_or(&mut self.search.watches()[k].stay) = track.cell;
        }
    }
}
