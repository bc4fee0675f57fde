//! Tells when a run cannot go on, and why.

use super::{AdaptiveDriver, ComparedStep};
use crate::error::Cause;
use crate::fault::{Fault, Label};
use crate::method::{Family, Trial};
use crate::model::Kernel;
use crate::scalar::Float;
use crate::storage::Storage;
use crate::system::Problem;

/// An equation is losing rank if it magnifies the tolerances this much. A run stops within about
/// `rtol` of a fold, where that factor is about 1/`rtol`, and regular equations have about 1.
const ILL_CONDITIONED: f64 = 1e3;
/// That test takes an evaluation and a solve for each state, which should not outlast a run.
const MAX_EXAMINED: usize = 2000;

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
        let reach = if self.restarted { R::zero() } else { (trial.h / self.last.h).max(R::one()) };
        let mut reaches = [R::zero(), reach, reach.times(1e3)].into_iter();
        reaches
            .find_map(|reach| self.undefined_row(trial.h, reach))
            .unwrap_or(Cause::NotFinite.into())
    }

    /// The same for a state that could not be made consistent.
    #[cold]
    pub(super) fn blame_start(&mut self, fault: Fault) -> Fault {
        let is_nameless = fault == Cause::NotFinite.into();
        is_nameless.then(|| self.undefined_row(R::zero(), R::zero())).flatten().unwrap_or(fault)
    }

    /// The first equation that is not finite at the time `h` from now, `reach` times the last step on.
    fn undefined_row(&mut self, h: R, reach: R) -> Option<Fault> {
        let (state, origin) = (&mut self.state, self.origin.as_ref());
        let y = state.y.as_ref();
        (0..y.len()).for_each(|i| state.point.as_mut()[i] = y[i] + reach * (y[i] - origin[i]));
        let (t, point) = (state.time(h), state.point.as_ref());
        self.problem.residual(t, point, state.rates.as_ref(), state.defect.as_mut());
        let row = state.defect.as_ref().iter().position(|value| !value.finite())?;
        let fault = Fault::about(self.problem.equation(row), Cause::NotFinite);
        Some(self.problem.position(row).map_or(fault, |position| fault.placed(position)))
    }

    /// The equations that are losing rank, if any are: the one or two whose change by the tolerances
    /// of the states moves the solution by the most tolerances.
    fn singular_rows(&mut self) -> Option<Fault> {
        let (state, problem) = (&mut self.state, &mut self.problem);
        let (t, n) = (state.time(R::zero()), problem.states());
        if !problem.kernel().info().constrained || n > MAX_EXAMINED || self.restarted {
            return None;
        }
        state.reset_tolerances();
        let (y, rates, tolerances) =
            (state.y.as_ref(), state.slope.as_mut(), state.tolerances.as_ref());
        (0..y.len()).for_each(|i| rates[i] = (y[i] - self.origin.as_ref()[i]) / self.last.h);
        problem.linearize(t, y, rates, tolerances);
        problem.factor(Some(R::one() / self.last.h), &[]).then_some(())?;
        let (mut base, mut sizes) = (state.y.clone(), P::Storage::filled(y.len(), R::zero()));
        problem.residual(t, y, rates, base.as_mut());
        for i in 0..n {
            state.point.as_mut().copy_from_slice(y);
            state.point.as_mut()[i] = y[i] + tolerances[i];
            problem.residual(t, state.point.as_ref(), rates, state.defect.as_mut());
            let changes = state.defect.as_ref().iter().zip(base.as_ref());
            sizes
                .as_mut()
                .iter_mut()
                .zip(changes)
                .for_each(|(size, (&a, &b))| *size = size.max((a - b).abs()));
        }
        let mut worst = [(R::constant(ILL_CONDITIONED), None); 2];
        for row in 0..n {
            state.defect.as_mut().fill(R::zero());
            state.defect.as_mut()[row] = sizes.as_ref()[row];
            problem.solve_real(state.defect.as_mut());
            let found = (state.error().sqrt(), Some(problem.equation(row)));
            if found.0 > worst[1].0 {
                worst = if found.0 > worst[0].0 { [found, worst[0]] } else { [worst[0], found] };
            }
        }
        Some(
            Fault::about(worst[0].1?, Cause::Inconsistent { residual: "" })
                .with_rank_lost(worst[1].1),
        )
    }

    /// Why no step is small enough.
    #[cold]
    pub(super) fn diagnose(&mut self, trouble: Option<Fault>) -> Fault {
        let fault = self.blame_state(trouble);
        let is_vague = matches!(fault.kind(), Cause::BlowUp { .. } | Cause::StepTooSmall { .. });
        is_vague.then(|| self.singular_rows()).flatten().unwrap_or(fault)
    }

    fn blame_state(&self, trouble: Option<Fault>) -> Fault {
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
