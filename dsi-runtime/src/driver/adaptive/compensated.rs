//! Steps whose increments add up, however small they are beside the state.

use super::{AdaptiveDriver, ComparedStep};
use crate::driver::Driver;
use crate::fault::Fault;
use crate::method::{Family, Method};
use crate::scalar::{Clock, Float};
use crate::storage::Buffer;
use crate::system::Problem;

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Like [`Driver::advance`], with each state a compensated sum. `rest` holds what rounding has
    /// left over of each unknown.
    pub(crate) fn advance_compensated(
        &mut self,
        rest: &mut Buffer<P::Storage, R>,
    ) -> Result<bool, Fault> {
        let steps = self.state.stats.steps;
        let goes_on = self.advance()?;
        if self.state.stats.steps == steps {
            return Ok(goes_on);
        }
        // From `rest` in place of the state, the end of the step is the increment and that rest.
        core::mem::swap(&mut self.state.y, rest);
        self.method.load(&mut self.state, self.last.h, 1.0);
        core::mem::swap(&mut self.state.y, rest);
        let share = self.last.start.until(self.state.clock.time) / self.last.h;
        let (y, rest) = (self.state.y.as_mut(), rest.as_mut());
        for i in 0..self.problem.states() {
            let mut change = self.state.point.as_ref()[i];
            if self.last.jumped {
                change = rest[i] + share * (change - rest[i]);
            }
            let sum = Clock::new(self.origin.as_ref()[i]).advanced(change);
            // A state that is further off has been moved by an event, or onto a bound.
            if !((sum.time - y[i]).abs() <= y[i].abs().times(2.0 * R::EPSILON)) {
                rest[i] = R::zero();
            } else {
                (y[i], rest[i]) = (sum.time, sum.rest);
            }
        }
        Ok(goes_on)
    }
}
