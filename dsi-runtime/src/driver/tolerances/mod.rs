//! The absolute tolerances of a run. By default each follows the size of its own state, as `sizes`
//! finds it, and `noise` keeps it above rounding.

mod noise;
mod sizes;

pub(super) use noise::measure_noise;
use sizes::{GIVEN, NEWBORN};

use crate::error::require;
use crate::fault::Fault;
use crate::method::{StepState, sizeless};
use crate::options::Options;
use crate::scalar::{Float, Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::system::Problem;

/// The factor by which a tolerance shrinks when it has let a state pass a pole.
const TIGHTENING: f64 = 0.01;
/// The tolerance of a multiplier, which is beyond any value and can still be squared.
const UNCONTROLLED: f64 = 1e100;

/// The absolute tolerances apart from noise, and what is known of the sizes that they follow.
pub(crate) struct Tolerances<B: Storage, R: Real> {
    pub asked: Buffer<B, R>,
    /// An absolute tolerance over the size of its state, or zero if the user has set them.
    unit: f64,
    /// How each state gets its size: one of the constants of `sizes`.
    pub phases: Buffer<B, R>,
    /// Where some state may be newborn.
    has_newborn: R::Mask,
    /// The time since the first of those left zero, and that until the next look ahead.
    age: R,
    foreseen: R,
    /// Noise has raised a tolerance, and whether that was measured on an explicit trial.
    raised: bool,
    explicitly: bool,
    /// The trials since the noise was measured.
    trials: u32,
    /// Twice the recent rejections, less the steps since.
    streak: u32,
}

impl<B: Storage, R: Real> Tolerances<B, R> {
    #[inline(always)]
    pub fn new(unknowns: usize, options: &Options<'_>) -> Self {
        Self {
            asked: B::filled(unknowns, R::one()),
            unit: options.unit_atol::<R>().unwrap_or(0.0),
            phases: B::filled(unknowns, R::constant(GIVEN)),
            has_newborn: R::Mask::splat(false),
            age: R::zero(),
            foreseen: R::zero(),
            raised: false,
            explicitly: false,
            trials: 0,
            streak: 0,
        }
    }

    /// Whether the user has left them to the run.
    #[inline(always)]
    pub fn are_default(&self) -> bool {
        self.unit > 0.0
    }

    /// Whether a state may be so small that the rounding of `t` shows in it without any pole.
    pub fn allow_for_time(&self) -> bool {
        self.raised || self.has_newborn.any()
    }

    /// Forgets the past of these lanes, which have new phases.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.has_newborn = self.has_newborn | (lanes & R::Mask::splat(self.are_default()));
        self.age = R::select(lanes, R::zero(), self.age);
        self.foreseen = R::select(lanes, R::zero(), self.foreseen);
    }
}

impl<B: Storage, R: Float> Tolerances<B, R> {
    /// Sets them for the consistent start in `state`, which was made from `given`.
    pub fn start<P: Problem<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        problem: &P,
        given: &[R],
        options: &Options<'_>,
    ) -> Result<(), Fault> {
        let sizes = state.point.as_mut();
        sizes.iter_mut().zip(state.y.as_ref()).for_each(|(size, value)| *size = value.abs());
        problem.pool(sizes);
        for (i, (&given, &y)) in given.iter().zip(state.y.as_ref()).enumerate() {
            let (asked, phase) = match options.given_atol(problem.state_of(i)) {
                _ if problem.is_multiplier(i) => (R::constant(UNCONTROLLED), GIVEN),
                Some(atol) => {
                    let reason = "atol must be positive where a state starts at 0";
                    require(atol > 0.0 || y != R::zero(), reason)?;
                    (R::constant(atol.max(R::TINY)), GIVEN)
                }
                None if self.is_negligible(sizes[i]) => (self.atol_for(sizes[i]), NEWBORN),
                // A value that was solved for may be mere rounding, as may a field beside its zeros.
                None if y != given || y == R::zero() => (self.atol_for(sizes[i]), NEWBORN),
                None => (self.atol_for(sizes[i]), GIVEN),
            };
            (self.asked.as_mut()[i], self.phases.as_mut()[i]) = (asked, R::constant(phase));
        }
        state.atol.as_mut().copy_from_slice(self.asked.as_ref());
        self.restart(true);
        Ok(())
    }

    /// Tightens the tolerances of the states that are about as small as those.
    #[cold]
    pub fn tighten(&mut self, state: &mut StepState<B, R>, states: usize) {
        for i in 0..states {
            let atol = &mut state.atol.as_mut()[i];
            if state.y.as_ref()[i].abs().times(TIGHTENING) <= *atol && *atol != sizeless() {
                *atol = atol.times(TIGHTENING).max(R::constant(R::TINY));
                self.asked.as_mut()[i] = self.asked.as_ref()[i].min(*atol);
            }
        }
    }
}
