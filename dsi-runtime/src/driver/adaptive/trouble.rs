//! Tells when a run cannot go on, and why.

use super::{AdaptiveDriver, ComparedStep};
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::method::{Family, Trial};
use crate::scalar::Float;
use crate::system::Problem;

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Names the equation that made a trial infinite or undefined.
    #[cold]
    pub(super) fn blame_not_finite(&mut self, trial: &Trial<R>) -> Fault {
        let (state, (start, end)) = (&mut self.state, self.span);
        // A derivative may be infinite at the end alone, so evaluate no nearer to it than one float.
        let bound = if end > start { &mut state.window.1 } else { &mut state.window.0 };
        if trial.lands && *bound == end {
            *bound = end.next_toward(start);
        }
        // The trial is lost in NaN, so look along the last step, or else at the present state.
        let (y, origin) = (state.y.as_ref(), self.origin.as_ref());
        let reach = if self.restarted { R::zero() } else { (trial.h / self.last.h).max(R::one()) };
        for reach in [R::zero(), reach, reach.times(1e3)] {
            (0..y.len()).for_each(|i| state.point.as_mut()[i] = y[i] + reach * (y[i] - origin[i]));
            let (t, point) = (state.time(trial.h), state.point.as_ref());
            self.problem.residual(t, point, state.rates.as_ref(), state.defect.as_mut());
            if let Some(row) = state.defect.as_ref().iter().position(|value| !value.finite()) {
                return Fault::about(self.problem.equation(row), Cause::NotFinite);
            }
        }
        Cause::NotFinite.into()
    }

    /// Why no step is small enough.
    #[cold]
    pub(super) fn diagnose(&self, trouble: Option<Fault>) -> Fault {
        let y = &self.state.y.as_ref()[..self.problem.states()];
        let change = |i: usize| match self.restarted {
            true => self.state.rates.as_ref()[i] * self.state.h,
            false => y[i] - self.origin.as_ref()[i],
        };
        let h = if self.restarted { self.state.h } else { self.last.h };
        let speed = |i: usize| change(i).abs() / self.state.tolerance(i, y[i]);
        let fastest = (0..y.len()).reduce(|a, b| if speed(b) > speed(a) { b } else { a });
        let i = fastest.unwrap_or(0);
        let about = |i: usize, cause| Fault::about(Label::State(self.problem.state_of(i)), cause);
        let elapsed = (self.state.clock.time - self.span.0).abs();
        let doubling_time = h.abs() * (y[i] / change(i));
        let instant = elapsed * R::constant(R::EPSILON).sqrt().times(0.1);
        let sudden = doubling_time > R::zero() && doubling_time < instant;
        let huge = |i: &usize| y[*i].abs() > R::constant(R::HUGE * R::EPSILON);
        match ((0..y.len()).find(huge), trouble) {
            (Some(i), _) => about(i, Cause::BlowUp { state: "" }),
            (_, Some(cause)) if matches!(cause.kind(), Cause::OutOfDomain { .. }) => cause,
            _ if sudden && y[i].abs() > self.state.atol.as_ref()[i] => {
                about(i, Cause::BlowUp { state: "" })
            }
            (_, Some(cause)) => cause,
            _ => about(i, Cause::StepTooSmall { state: "" }),
        }
    }
}
