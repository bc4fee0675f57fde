//! Keeps absolute tolerances above rounding noise, and below the distance to a pole.

use crate::method::{Method, StepState, Trial};
use crate::model::{Input, Kernel};
use crate::scalar::Float;
use crate::storage::{Buffer, Storage};
use crate::system::Problem;

/// Tolerances that were raised are revised after at most this many trials.
const PERIOD: u32 = 16;
/// Where a factorisation is cheap, a rejection calls for a revision if it follows another, and one
/// in this many does in any case.
const REJECTIONS: u64 = 8;
/// Noise is taken to be of a kind that no smaller step reduces once twice the recent rejections
/// outnumber the steps by this much: after three in a row, or five that alternate with steps.
const STREAK: u32 = 6;
/// The factor by which a tolerance shrinks when it has let a state pass a pole.
const TIGHTENING: f64 = 0.01;

/// The absolute tolerances as they were asked for.
pub(super) struct Tolerances<B: Storage, R: Float> {
    pub asked: Buffer<B, R>,
    /// Noise raises none beyond this, unless it is that of a constraint. Other noise shrinks with the
    /// step, and what looks like much of it is a singularity.
    pub limit: R,
    raised: bool,
    trials: u32,
    /// Twice the recent rejections, less the steps since.
    streak: u32,
}

impl<B: Storage, R: Float> Tolerances<B, R> {
    #[inline(always)]
    pub fn new(unknowns: usize) -> Self {
        let asked = B::filled(unknowns, R::zero());
        Self { asked, limit: R::zero(), raised: false, trials: 0, streak: 0 }
    }

    /// Follows each trial that was concluded.
    #[inline(always)]
    pub fn revise<P: Problem<R, Storage = B>>(
        &mut self,
        method: &mut impl Method<B, R>,
        state: &mut StepState<B, R>,
        problem: &mut P,
        (trial, taken): (&Trial<R>, bool),
    ) {
        let often = problem.costs().factors_are_dear()
            || self.streak > 1
            || state.stats.rejected.is_multiple_of(REJECTIONS);
        (self.trials, self.streak) = (
            self.trials + 1,
            if taken { self.streak.min(STREAK).saturating_sub(1) } else { self.streak + 2 },
        );
        if trial.regular && (!taken && often || self.raised && self.trials >= PERIOD) {
            self.raise(method, state, problem, if taken { R::zero() } else { trial.h });
        }
    }

    #[inline(never)]
    fn raise<P: Problem<R, Storage = B>>(
        &mut self,
        method: &mut impl Method<B, R>,
        state: &mut StepState<B, R>,
        problem: &mut P,
        offset: R,
    ) {
        let unlimited = problem.kernel().info().constrained
            && (problem.costs().factors_are_dear() || self.streak >= STREAK);
        let was_raised = core::mem::replace(&mut self.raised, problem.costs().factors_are_dear());
        self.trials = 0;
        let states = problem.states();
        if !unlimited
            && !was_raised
            && self.asked.as_ref()[..states].iter().all(|&asked| asked >= self.limit)
        {
            return;
        }
        measure_noise(method, state, problem, offset);
        for i in 0..states {
            let (asked, noise) = (self.asked.as_ref()[i], state.defect.as_ref()[i]);
            let limit = if unlimited { noise } else { self.limit.max(state.atol.as_ref()[i]) };
            let atol = if noise.finite() { asked.max(noise.min(limit)) } else { asked };
            state.atol.as_mut()[i] = atol;
            self.raised |= atol > asked;
        }
    }

    /// Tightens the tolerances of the states that are about as small as those.
    #[cold]
    pub fn tighten(&mut self, state: &mut StepState<B, R>, states: usize) {
        for i in 0..states {
            let atol = &mut state.atol.as_mut()[i];
            if state.y.as_ref()[i].abs().times(TIGHTENING) <= *atol {
                *atol = atol.times(TIGHTENING).max(R::constant(R::TINY));
                self.asked.as_mut()[i] = self.asked.as_ref()[i].min(*atol);
            }
        }
    }
}

/// Writes the rounding noise of each unknown over the last trial to `state.defect`, taken at the
/// present state and the time `offset` from now.
pub(super) fn measure_noise<R: Float, P: Problem<R>>(
    method: &mut impl Method<P::Storage, R>,
    state: &mut StepState<P::Storage, R>,
    problem: &mut P,
    offset: R,
) {
    let at = Input::at(state.time(offset), state.y.as_ref());
    let input = Input { rates: state.rates.as_ref(), tolerances: state.tolerances.as_ref(), ..at };
    problem.rounding_noise(input, |problem, x| method.filter(problem, x), state.defect.as_mut());
}
