//! Keeps absolute tolerances above the rounding noise of their equations, that of `t` included.

use super::Tolerances;
use crate::driver::stall::PROGRESS;
use crate::method::{Method, StepState, Trial};
use crate::model::{Input, Kernel};
use crate::scalar::Float;
use crate::storage::Storage;
use crate::system::Problem;

/// Tolerances that were raised are revised after at most this many trials.
const PERIOD: u32 = 16;
/// A tolerance that the user has set gives way only to the noise of a constraint, which no smaller
/// step reduces. That is suspected once twice the recent rejections outnumber the steps by this
/// much: after three in a row, or five that alternate with steps.
const STREAK: u32 = 6;

/// The noise of a force reaches a position through this many links: a mass, and a lag before it.
const LINKS: usize = 2;
/// The share of a value by which it is shifted to find that, at most: the default `rtol`.
const LINEAR_RANGE: f64 = 1e-6;

impl<B: Storage, R: Float> Tolerances<B, R> {
    /// An explicit trial that was unstable has magnified its noise. So if an implicit one follows,
    /// this lowers the tolerances again, and is true: that trial must be repeated.
    #[inline(always)]
    pub fn retract(
        &mut self,
        state: &mut StepState<B, R>,
        trial: &Trial<R>,
        states: usize,
    ) -> bool {
        let is_stale = self.raised && self.explicitly && trial.iterations > R::zero();
        if is_stale {
            state.atol.as_mut()[..states].copy_from_slice(&self.asked.as_ref()[..states]);
            self.raised = false;
        }
        is_stale
    }

    /// Follows each trial that was concluded, in a run from the time `start`.
    #[inline(always)]
    pub fn allow_for_noise<P: Problem<R, Storage = B>>(
        &mut self,
        method: &mut impl Method<B, R>,
        state: &mut StepState<B, R>,
        problem: &mut P,
        (trial, start): (&Trial<R>, R),
    ) {
        let taken = trial.passes();
        self.trials += 1;
        self.streak =
            if taken { self.streak.min(STREAK).saturating_sub(1) } else { self.streak + 2 };
        let is_suspected = self.are_default()
            || problem.kernel().info().constrained
                && (self.streak >= STREAK || problem.costs().factors_are_dear());
        // Where a constraint folds, as flow that reverses does, the noise rises within a few steps.
        let is_folding = problem.kernel().info().constrained && problem.kernel().info().cusps;
        let is_due = self.raised && (!taken || self.trials >= PERIOD) || is_suspected && !taken;
        if trial.regular && (is_due || is_folding) {
            self.raise(method, state, problem, (trial, start), is_suspected || is_folding);
        }
    }

    #[inline(never)]
    fn raise<P: Problem<R, Storage = B>>(
        &mut self,
        method: &mut impl Method<B, R>,
        state: &mut StepState<B, R>,
        problem: &mut P,
        (trial, start): (&Trial<R>, R),
        may_rise: bool,
    ) {
        (self.trials, self.raised, self.explicitly) = (0, false, trial.iterations == R::zero());
        let is_instant = trial.h.abs() < (state.clock.time - start).abs().times(PROGRESS);
        let may_be_pole = is_instant && !problem.kernel().info().constrained;
        measure_noise(method, state, problem);
        if self.explicitly {
            (0..LINKS).for_each(|_| spread_noise(method, state, problem, self.asked.as_ref()));
        }
        if may_be_pole {
            method.load(state, trial.h, 1.0);
        }
        for i in 0..problem.states() {
            let (asked, noise) = (self.asked.as_ref()[i], state.defect.as_ref()[i]);
            // Near a pole the noise grows without bound, and must not carry a state across.
            let races = may_be_pole && noise < (state.slope.as_ref()[i] * trial.h).abs();
            let floor = noise.times(1.0 / method.aim());
            let floor = if may_rise { floor } else { floor.min(state.atol.as_ref()[i]) };
            let is_raised = floor > asked && floor.finite() && !races;
            state.atol.as_mut()[i] = if is_raised { floor } else { asked };
            self.raised |= is_raised;
        }
    }
}

/// Adds what the noise in `state.defect` does to the states that it drives, which the filter of an
/// explicit method, having no Jacobian, leaves out.
fn spread_noise<R: Float, P: Problem<R>>(
    method: &mut impl Method<P::Storage, R>,
    state: &mut StepState<P::Storage, R>,
    problem: &mut P,
    asked: &[R],
) {
    let (t, mut shifted) = (state.time(R::zero()), state.y.clone());
    for (i, y) in shifted.as_mut().iter_mut().enumerate() {
        // The noise of an unstable trial may be far beyond the range in which the model is linear.
        *y = *y + state.defect.as_ref()[i].min(asked[i] + y.abs().times(LINEAR_RANGE));
    }
    problem.residual(t, state.y.as_ref(), state.rates.as_ref(), state.slope.as_mut());
    problem.residual(t, shifted.as_ref(), state.rates.as_ref(), state.point.as_mut());
    state.point.as_mut().iter_mut().zip(state.slope.as_ref()).for_each(|(r, &base)| *r = *r - base);
    method.filter(problem, state.point.as_mut());
    for (noise, &passed) in state.defect.as_mut().iter_mut().zip(state.point.as_ref()) {
        *noise = noise.max(passed.abs());
    }
}

/// Writes the rounding noise of each unknown over the last trial to `state.defect`, taken at the
/// present state and time. At a later time that state may be far off the solution.
pub(in crate::driver) fn measure_noise<R: Float, P: Problem<R>>(
    method: &mut impl Method<P::Storage, R>,
    state: &mut StepState<P::Storage, R>,
    problem: &mut P,
) {
    let at = Input::at(state.time(R::zero()), state.y.as_ref());
    let input = Input { rates: state.rates.as_ref(), tolerances: state.tolerances.as_ref(), ..at };
    problem.rounding_noise(input, |problem, x| method.filter(problem, x), state.defect.as_mut());
}
