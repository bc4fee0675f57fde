//! What a run remembers of each event.

use crate::model::{EventInfo, EventTrigger};
use crate::scalar::Float;

/// An event just before its action.
#[derive(Clone, Copy, Default)]
pub(crate) struct Firing<R> {
    pub margin: R,
    /// The direction of the crossing: the change of the margin over the time `probe`.
    pub slope: R,
    pub probe: R,
    /// How far the tolerances can move the margin.
    pub blur: R,
    /// The margin jumps within them, so that `blur` does not measure nearness to the boundary.
    pub jumps: bool,
    /// The margin has been above that since the event last fired.
    pub was_clear: bool,
}

/// An event between its firings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Track<R> {
    /// The condition is true.
    pub holds: bool,
    /// An action turned the solution back at this margin, a rounding past the boundary. It serves
    /// as the boundary until the solution is clear, so that a bounce too small to see still fires.
    /// It is positive after a touch, so that the same touch does not fire again.
    pub pinned: Option<R>,
    /// The solution rests on the boundary. Until a step ends further from it than this, noise does
    /// not change the condition.
    pub rest: Option<R>,
    /// It fired at the end of the last step.
    pub fired: bool,
    /// It fires in the present round of actions.
    pub firing: Option<Firing<R>>,
    pub last_time: R,
    /// The largest margin seen since it last fired.
    pub clearance: R,
    pub repeats: u32,
    /// How often the condition has turned false.
    pub releases: u32,
    /// The next time at which it is scheduled, and the last at which it was.
    pub scheduled: (Option<R>, Option<R>),
    pub true_at_start: bool,
    /// The first time for which it was listed twice.
    pub coincided: Option<R>,
}

impl<R: Float> Track<R> {
    /// The least margin at which the condition is false.
    pub fn threshold(&self, event: &EventInfo) -> R {
        let least = if is_inclusive(event) { R::zero().next_toward(R::one()) } else { R::zero() };
        self.pinned.unwrap_or(least)
    }

    fn rests_at(&self, margin: R) -> bool {
        self.rest.is_some_and(|band| margin.abs() <= band)
    }

    pub fn holds_at(&self, event: &EventInfo, margin: R) -> bool {
        if self.rests_at(margin) { self.holds } else { margin < self.threshold(event) }
    }

    /// Takes the condition as it is at this margin.
    pub fn note(&mut self, event: &EventInfo, margin: R) {
        if self.rest.is_some() && !self.rests_at(margin) {
            (self.rest, self.pinned) = (None, None);
        }
        let holds = self.holds_at(event, margin);
        (self.releases, self.holds) =
            (self.releases.wrapping_add((self.holds && !holds).into()), holds);
    }

    /// Begins a rest at `margin`, during which the condition `holds` or not.
    pub fn halt(&mut self, margin: R, blur: R, holds: bool) {
        let band = (blur + margin.abs()).max(R::constant(R::TINY));
        let level = if holds { band } else { margin.min(R::zero()) };
        (self.rest, self.pinned, self.holds) = (Some(band), Some(level), holds);
    }

    /// Ends the rest if a step ends at `margin`, off the boundary. The noise at the start of a step
    /// that moves away must not fire the event.
    pub fn wake(&mut self, margin: R) {
        let Some(band) = self.rest.filter(|_| !self.rests_at(margin)) else { return };
        self.rest = None;
        if !self.holds && margin > R::zero() {
            self.pinned = Some(-band);
        }
    }
}

/// Whether its condition is true on the boundary.
pub(super) fn is_inclusive(event: &EventInfo) -> bool {
    event.trigger == EventTrigger::Condition { inclusive: true }
}
