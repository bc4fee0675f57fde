//! The choice of the next step from the errors of the last two (Gustafsson's predictive controller:
//! Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.8).

use super::stepping::Trial;
use crate::scalar::{Mask, Real};

/// The safety factor of Hairer's RADAU5, its limits on the ratio of a step to the one before, and
/// its ratio after a trial that has no estimate.
const SAFETY: f64 = 0.9;
const MIN_FACTOR: f64 = 0.2;
pub(crate) const MAX_FACTOR: f64 = 8.0;
const FAILURE_FACTOR: f64 = 0.5;
/// The square of the least error that counts in a trend. A smaller one may be so by chance.
const LEAST_ERROR: f64 = 1e-4;

/// What is kept of the past trials.
#[derive(Clone, Copy)]
pub(crate) struct Controller<R: Real> {
    /// The last step that was taken.
    pub last_h: R,
    /// The root of its error.
    last_root: R,
    /// A step was taken since the last restart.
    pub started: R::Mask,
    /// The last trial was rejected.
    pub retrying: R::Mask,
}

impl<R: Real> Controller<R> {
    #[inline(always)]
    pub fn new() -> Self {
        let no = R::Mask::splat(false);
        Self { last_h: R::one(), last_root: R::one(), started: no, retrying: no }
    }

    /// The same for a method of another order, of whose errors the last one says nothing.
    #[inline(always)]
    pub fn without_trend(self) -> Self {
        Self { last_root: R::constant(MAX_FACTOR), ..self }
    }

    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.started = self.started & !lanes;
        self.retrying = self.retrying & !lanes;
    }

    /// The ratio of the next step to a trial whose error is of this `order` in h. `caution` is a
    /// further safety factor.
    #[inline(always)]
    pub fn factor(&mut self, trial: &Trial<R>, order: usize, caution: R) -> R {
        let (h, taken, one) = (trial.h, trial.passes(), R::one());
        let root = root_of(trial.error.max(R::constant(1e-30)), order);
        let inverse_root = one / root;
        let trend = (h / self.last_h * self.last_root * inverse_root).min(one);
        let factor =
            caution.times(SAFETY) * inverse_root * R::select(taken & self.started, trend, one);
        let most = R::select(self.retrying, one, R::constant(MAX_FACTOR));
        let least_root = root_of(R::constant(LEAST_ERROR), order);
        self.last_root = R::select(taken, root.max(least_root), self.last_root);
        self.last_h = R::select(taken, h, self.last_h);
        (self.started, self.retrying) = (self.started | taken, !taken);
        let factor = factor.max(R::constant(MIN_FACTOR)).min(most);
        R::select(trial.is_measured(), factor, R::constant(FAILURE_FACTOR))
    }
}

/// About that root of the error whose square is given, by square roots alone.
#[inline(always)]
fn root_of<R: Real>(square: R, order: usize) -> R {
    let fourth = square.sqrt().sqrt();
    match order {
        2 => fourth,
        3 => (fourth * fourth.sqrt().sqrt()).sqrt(),
        4 => fourth.sqrt(),
        5 => (fourth * fourth.sqrt()).sqrt().sqrt(),
        6 => (fourth * fourth.sqrt().sqrt()).sqrt().sqrt(),
        _ => fourth.sqrt().sqrt(),
    }
}
