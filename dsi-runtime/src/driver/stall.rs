//! Notices a run that no longer gets anywhere.
//!
//! Steps too small to change the state can pass for ever, as they do at the edge of a domain, or on
//! a switch that flips back and forth.

use crate::scalar::Real;

/// A run has stalled if this many steps are rejected…
const REJECTIONS: f64 = 500.0;
/// …while the time advances by less than this fraction of the time run so far.
pub(super) const PROGRESS: f64 = 1e-7;

/// The time of the last real progress, and the rejections since.
#[derive(Clone, Copy)]
pub struct Stall<R> {
    since: R,
    rejections: R,
}

impl<R: Real> Stall<R> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { since: R::zero(), rejections: R::zero() }
    }

    /// Forgets the past of these lanes.
    #[cfg(feature = "ensemble")]
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.since = R::select(lanes, R::zero(), self.since);
        self.rejections = R::select(lanes, R::zero(), self.rejections);
    }

    /// Counts a step that was `rejected` at the time `now`. True where the run from `start` has stalled.
    #[inline(always)]
    pub fn count(&mut self, rejected: R::Mask, start: R, now: R) -> R::Mask {
        let moved = rejected & (now - start).abs().times(PROGRESS).below((now - self.since).abs());
        self.since = R::select(moved, now, self.since);
        let earlier = R::select(moved, R::zero(), self.rejections);
        self.rejections = R::select(rejected, earlier + R::one(), earlier);
        R::constant(REJECTIONS).below(self.rejections)
    }
}
