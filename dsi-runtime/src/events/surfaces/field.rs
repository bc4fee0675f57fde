//! Filippov's test on the rates of g on both sides of a break.
//!
//! Trials would come to the same end, but until then the state would stand on a side that it never
//! takes, and so would the forces and rates that are reported for that instant.

use super::{CLEAR, Lock, Surfaces, Track};
use crate::fault::Fault;
use crate::method::StepState;
use crate::model::{Input, Mode, Part};
use crate::scalar::Float;
use crate::storage::Storage;
use crate::system::Problem;

impl<P: Problem<R>, R: Float> Surfaces<P, R> {
    /// Starts a slide at each break just reached where both sides push towards it, and leaves each
    /// break that g is exactly on where they agree, unless g rests there. True if it has looked at any.
    pub(super) fn follow_field(
        &mut self,
        problem: &mut P,
        state: &mut StepState<P::Storage, R>,
    ) -> Result<bool, Fault> {
        let (direction, mut looked) = (state.clock.until(state.end).sign(), false);
        for k in 0..self.count {
            let (track, value) = (self.track(k), self.search.value(k));
            let close = |at: &R| track.crossing && (value - *at).abs() <= track.slack.times(CLEAR);
            let on_break = (track.cell.low == track.cell.high).then_some(track.cell.low);
            let at = on_break.or(track.near.filter(close).filter(|_| !track.continuous));
            self.tracks()[k].crossing = false;
            let (Some(at), Some(theta), Lock::Side) = (at, problem.surface(k).fraction, track.lock)
            else {
                continue;
            };
            let [below, above] = [false, true]
                .map(|side| self.rate_on(problem, state, k, Mode::beside(at, side)) * direction);
            if below > R::zero() && above < R::zero() {
                let own = &mut self.tracks()[k];
                (own.near, own.continuous, own.arrived) = (Some(at), false, [true; 2]);
                self.meet_chatter(problem, k, at, at)?;
                state.y.as_mut()[theta] = below / (below - above);
            } else if on_break.is_some()
                && below * above > R::zero()
                && self.rate_on(problem, state, k, Mode::side(at)) != R::zero()
            {
                self.set_side(problem, k, Mode::beside(at, above > R::zero()).above);
            }
            problem.set_mode(k, self.mode(k, true));
            looked = true;
        }
        Ok(looked)
    }

    /// A stiff side can hold g nearer to its break than rounding shows, and so hide a crossing. After
    /// a change from outside, such a g takes the side that both rates lead to. True if one did.
    pub(super) fn leave_breaks(
        &mut self,
        problem: &mut P,
        state: &StepState<P::Storage, R>,
    ) -> bool {
        let (direction, mut left) = (state.clock.until(state.end).sign(), false);
        for k in 0..if problem.can_slide() { self.count } else { 0 } {
            let (track, value) = (self.track(k), self.search.value(k));
            let is_hidden = |at: &R| (value - *at).abs() <= track.slack.times(self.least_band);
            let Some(at) =
                track.near.filter(is_hidden).filter(|_| !self.slides(k) && track.continuous)
            else {
                continue;
            };
            let [below, above] = [false, true]
                .map(|side| self.rate_on(problem, state, k, Mode::beside(at, side)) * direction);
            if below * above > R::zero() {
                self.set_side(problem, k, Mode::beside(at, above > R::zero()).above);
                self.widen(k, self.band(k, at));
                let own = &mut self.tracks()[k];
                (own.fresh, own.arrived, left) = (false, [false; 2], true);
            }
            problem.set_mode(k, self.mode(k, true));
        }
        left
    }

    /// Whether the side just entered plainly carries the solution on. It may have rested at the break
    /// since its last crossing, as in a dead band, and two crossings are then no chattering.
    pub(super) fn is_carried_away(
        &self,
        problem: &mut P,
        state: &StepState<P::Storage, R>,
        k: usize,
        at: R,
    ) -> bool {
        let Track { upward, continuous: false, .. } = self.track(k) else { return false };
        if problem.surface(k).fraction.is_none() {
            return false;
        }
        self.apply(problem, true);
        let onward = state.clock.until(state.end).sign().times(if upward { 1.0 } else { -1.0 });
        let [left, entered] = [!upward, upward]
            .map(|side| self.rate_on(problem, state, k, Mode::beside(at, side)) * onward);
        entered > R::zero() && left > -entered
    }

    /// The rate of the g of surface `k` in this mode. NaN if the equations have no solution there.
    fn rate_on(
        &self,
        problem: &mut P,
        state: &StepState<P::Storage, R>,
        k: usize,
        mode: Mode<R>,
    ) -> R {
        let (t, mut y, mut rates) = (state.time(R::zero()), state.y.clone(), state.rates.clone());
        problem.set_mode(k, mode);
        if problem.make_consistent(t, y.as_mut(), rates.as_mut()).is_err() {
            return R::constant(f64::NAN);
        }
        let mut values = P::Watched::filled(self.count, [R::zero(); 3]);
        let input = Input { rates: rates.as_ref(), ..Input::at(t, y.as_ref()) };
        problem.evaluate(Part::Surfaces, input, values.as_mut()[..self.count].as_flattened_mut());
        values.as_ref()[k][1]
    }
}
