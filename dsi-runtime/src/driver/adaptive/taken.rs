//! The last step, for whatever is integrated along with the solution.

use super::{AdaptiveDriver, ComparedStep};
use crate::events::actions::Acted;
use crate::events::firing::Events;
use crate::method::{Family, Interpolant, Method};
use crate::scalar::Float;
use crate::system::Problem;

/// The last step of a run with dense output.
pub(crate) struct Taken<'a, P, R> {
    /// The model, with the factors of that step.
    pub problem: &'a mut P,
    pub interpolant: Interpolant<'a, R>,
    /// The unknowns at its end, if a jump followed.
    pub before: Option<&'a [R]>,
    /// The actions of that jump.
    pub journal: &'a [Acted<R>],
    /// The present time, on the far side of any switch, and the unknowns.
    pub after: (R, &'a [R]),
    pub atol: &'a [R],
    pub rtol: f64,
    window: (R, R),
}

impl<P, R: Float> Taken<'_, P, R> {
    /// The nearest time at which the model may be evaluated for this step.
    #[inline(always)]
    pub fn inside(&self, t: R) -> R {
        t.max(self.window.0).min(self.window.1)
    }

    /// That time at a fraction of the step.
    #[inline(always)]
    pub fn time(&self, tau: R) -> R {
        self.inside(self.interpolant.start.after(self.interpolant.h * tau))
    }
}

impl<P: Problem<R>, J: ComparedStep<R>, R: Float, M: Family> AdaptiveDriver<P, J, R, M> {
    /// Has the events of a run that has started keep their actions for [`Taken::journal`].
    pub(crate) fn keep_journal(&mut self) {
        self.events.iter_mut().for_each(|events| events.journal = Some(std::vec::Vec::new()));
    }

    pub(crate) fn taken(&mut self) -> Taken<'_, P, R> {
        let (last, state) = (self.last, &self.state);
        let events: Option<&Events<_, _, _>> = self.events.as_ref().filter(|_| last.jumped);
        Taken {
            problem: &mut self.problem,
            interpolant: last.interpolant(self.origin.as_ref(), self.method.polynomial()),
            before: last.jumped.then(|| self.before.as_ref()),
            journal: events.and_then(|events| events.journal.as_deref()).unwrap_or_default(),
            after: (state.time(R::zero()), state.y.as_ref()),
            atol: state.atol.as_ref(),
            rtol: state.rtol,
            window: last.window,
        }
    }

    /// Makes the next step no longer than `limit`.
    pub(crate) fn limit_step(&mut self, limit: Option<R>) {
        if let Some(limit) = limit.map(|limit| limit.max(self.state.least_step().times(2.0))) {
            self.state.h = self.state.h.min(limit).max(-limit);
        }
    }
}
