//! The times at which the residuals switch.

use super::crossing::{Functions, Search};
use super::path::{Unlocked, Watched};
use super::schedule::rounding_of;
use crate::model::{Input, Instance, Kernel};
use crate::scalar::{Float, Interval};

/// So many flickers in a row are landed on before any is passed over, since a few switches may well
/// be meant for the same time.
const MAX_FLICKERS: u32 = 8;

/// Looks ahead for the next switch in time.
pub struct Switches<K: Kernel, R: Float> {
    functions: Unlocked<K, R, false>,
    search: Search<K::Watched, R>,
    /// No switch lies before this time.
    searched: R,
    found: bool,
    /// Where the present search began.
    from: R,
    /// How many switches in a row were flickers.
    flickers: u32,
}

impl<K: Kernel, R: Float> Switches<K, R> {
    /// None if the model has no switch. Call [`Self::reset`] first.
    pub fn new(instance: &Instance<K, R>) -> Option<Self> {
        let (count, zero) = (instance.kernel.info().switches.len(), R::zero());
        (count > 0).then(|| Self {
            functions: Unlocked::new(instance),
            search: Search::new(count),
            searched: zero,
            found: false,
            from: zero,
            flickers: 0,
        })
    }

    /// Takes the switches as they stand at `t` for the present ones, in a run towards `end`.
    ///
    /// Where a function only touches zero, rounding can flip its sign at each of millions of
    /// floats. After a few such flickers, ever longer stretches are passed over.
    pub fn reset(&mut self, t: R, end: R) {
        let rounding = rounding_of(t).times(2.0);
        // A stretch is a flicker if rounding leaves its sides in doubt even in its middle.
        let middle = self.from + (self.searched - self.from).times(0.5);
        let flickered = self.found
            && self.search.survey(&mut self.functions, middle - rounding, middle + rounding);
        self.flickers = if flickered { self.flickers + 1 } else { 0 };
        let doublings = self.flickers.saturating_sub(MAX_FLICKERS).min(u32::BITS);
        let passed = rounding.times(((1u64 << doublings) - 1) as f64);
        let t = if passed < (end - t).abs() { t + passed * (end - t).sign() } else { end };
        (self.from, self.searched, self.found) = (t, t, false);
        self.functions.values(t, self.search.values_mut());
        let kernel = self.functions.points.kernel;
        for (k, breaks) in kernel.info().switches.iter().enumerate() {
            let value = self.search.value(k);
            let Interval { low, high } = self.functions.points.cell(breaks, value);
            let inside = |at: R| if at.finite() { at.next_toward(value) } else { at };
            let open = Interval { low: inside(low), high: inside(high) };
            self.search.watches()[k].keep_within(open, value);
        }
    }

    /// The first time at which a switch stands otherwise, if it is known or comes by `limit`.
    pub fn next(&mut self, limit: R, direction: R) -> Option<R> {
        if !self.found && (limit - self.searched) * direction > R::zero() {
            let time = self.search.find(&mut self.functions, self.searched, limit).map(|c| c.at);
            (self.found, self.searched) = (time.is_some(), time.unwrap_or(limit));
        }
        self.found.then_some(self.searched)
    }

    /// Whether a search has given up.
    pub(crate) fn gave_up(&self) -> bool {
        self.search.gave_up.is_some()
    }
}

impl<K: Kernel, R: Float> Functions<R> for Unlocked<K, R, false> {
    fn values(&mut self, t: R, out: &mut [R]) {
        self.at_point(Input::at(t, &[]), out);
    }

    fn ranges(&mut self, from: R, to: R, out: &mut [Interval<R>]) {
        self.over_box(Input::at(Interval::between(from, to), &[]), out);
    }

    fn time(&self, t: R) -> R {
        t
    }

    fn time_scale(&self) -> R {
        R::one()
    }
}
