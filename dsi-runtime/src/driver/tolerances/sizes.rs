//! The size of each state, in its own units and without regard to the others.
//!
//! A state that is given a value has that size. One that leaves zero has the largest size that the
//! run has seen. But far down a chain it first grows as a high power of the time, and no step would
//! keep the relative error of that small. While it does, it counts as newborn, and has the size that
//! it is heading for: that of a longer trial which was rejected, or of one long implicit Euler step.

use super::Tolerances;
use crate::method::{Method, StepState, Trial, sizeless};
use crate::model::Kernel;
use crate::options::ATOL_FRACTION;
use crate::scalar::{Float, Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// Its size stays as the start or an event gave it. So a seed that grows and falls back to a trough
/// keeps its digits.
pub(super) const GIVEN: f64 = 0.0;
/// Its size is the largest so far.
const FOLLOWED: f64 = 1.0;
/// It is newborn, but no longer steep at the end of the last trial.
const SETTLING: f64 = 2.0;
pub(super) const NEWBORN: f64 = 3.0;

/// A state is steep from this power of its age on. The estimates of Radau's method of order 5, and
/// of those above, do not see the powers up to 3.
const STEEP: f64 = 3.5;
/// A trial may take a state that is not steep for this much larger than it ends. That spares a second
/// rejection where the step has just shrunk by the most that it can, 5, and the state by 5².
const SLACK: f64 = 30.0;
/// A look ahead reaches this many ages, but no more than that many steps, and is renewed after a
/// tenth of its way.
const REACH: (f64, f64) = (100.0, 1000.0);
/// This share of the change that it finds counts, so a steady rate is overrated by less than `SLACK`.
const TRUST: f64 = 0.01;

impl<B: Storage, R: Real> Tolerances<B, R> {
    #[inline(always)]
    pub(super) fn atol_for(&self, size: R) -> R {
        size.times(self.unit).max(sizeless())
    }

    #[inline(always)]
    pub(super) fn is_negligible(&self, size: R) -> R::Mask {
        !sizeless::<R>().below(size.times(self.unit))
    }

    #[inline(always)]
    fn is_newborn(&self, i: usize) -> R::Mask {
        R::constant(SETTLING).at_most(self.phases.as_ref()[i])
    }

    /// Gives a state another tolerance in these lanes. One that rises keeps its floor of noise.
    #[inline(always)]
    fn set(&mut self, state: &mut StepState<B, R>, i: usize, lanes: R::Mask, new: R) {
        let (asked, atol) = (&mut self.asked.as_mut()[i], &mut state.atol.as_mut()[i]);
        *atol = R::select(lanes, R::select(new.below(*asked), new, atol.max(new)), *atol);
        *asked = R::select(lanes, new, *asked);
    }

    /// Sizes the newborn states by a trial, and rejects that if it has assumed a wrong size.
    #[inline(always)]
    pub fn review<Y: System<R, Storage = B>>(
        &mut self,
        method: &impl Method<B, R>,
        state: &mut StepState<B, R>,
        system: &Y,
        trial: &mut Trial<R>,
    ) {
        if (self.has_newborn & trial.finite & trial.regular).any() {
            R::vectorized(
                #[inline(always)]
                || self.size_newborn(method, state, system, trial),
            );
        }
    }

    #[inline(always)]
    fn size_newborn<Y: System<R, Storage = B>>(
        &mut self,
        method: &impl Method<B, R>,
        state: &mut StepState<B, R>,
        system: &Y,
        trial: &mut Trial<R>,
    ) {
        let (no, age, passes) = (R::Mask::splat(false), self.age + trial.h.abs(), trial.passes());
        let (mut any_moved, mut misjudged, n) = (no, no, state.y.as_ref().len());
        method.load(state, trial.h, 1.0);
        for i in 0..n {
            let (end, slope) = (&mut state.point.as_mut()[i], &mut state.slope.as_mut()[i]);
            (*end, *slope) = (end.abs(), *slope * (*end * trial.h.sign()).sign());
            any_moved = any_moved | (self.is_newborn(i) & !self.is_negligible(*end));
        }
        if !any_moved.any() {
            return;
        }
        system.pool(state.point.as_mut());
        system.pool(state.slope.as_mut());
        // The Jacobian at a cusp depends on the tolerance, so no trial converges before it is right.
        let is_sound = trial.converged | R::Mask::splat(system.kernel().info().cusps);
        for i in 0..n {
            let (end, asked) = (state.point.as_ref()[i], self.asked.as_ref()[i]);
            // What a slide holds at zero moves by rounding alone.
            let is_held = R::Mask::splat(state.sliding) & end.at_most(state.atol.as_ref()[i]);
            let moved = self.is_newborn(i) & !self.is_negligible(end) & end.finite() & !is_held;
            let is_steep = end.times(STEEP).at_most(age * state.slope.as_ref()[i]);
            // As for a state of that size, since Newton's method weighs by the start of a step.
            let (seen, had_none) = (end.times(state.rtol), asked.at_most(sizeless()));
            // A start such as t^1.5 has the same relative error in any first step, however short.
            let leaves_zero = state.y.as_ref()[i].abs().at_most(R::zero())
                & R::zero().below(state.slope.as_ref()[i]);
            let most = R::select(leaves_zero, end.times(1.0 / ATOL_FRACTION), seen.times(SLACK));
            // Only an explicit trial can have been so unstable that its size means nothing.
            let is_trusted = is_steep | (leaves_zero & R::zero().below(trial.iterations));
            let is_overrated = trial.converged & !is_trusted & most.below(asked);
            // One that is not steep will be checked again, whatever this trial is worth.
            let is_usable = is_sound | (!is_steep & !leaves_zero);
            let is_underrated = had_none | (is_usable & !passes & asked.below(seen));
            self.set(state, i, moved & (is_overrated | is_underrated), seen);
            // An iteration passes over a state that has no size.
            misjudged = misjudged
                | (moved & (is_overrated | (had_none & R::zero().below(trial.iterations))));
            let phase = R::select(moved & !is_steep, R::constant(SETTLING), R::constant(NEWBORN));
            self.phases.as_mut()[i] = R::select(self.is_newborn(i), phase, self.phases.as_ref()[i]);
        }
        trial.error = R::select(misjudged, trial.error.max(R::constant(1.001)), trial.error);
    }

    /// Follows the states over a trial that was concluded.
    #[inline(always)]
    pub fn follow(
        &mut self,
        state: &mut StepState<B, R>,
        system: &impl System<R>,
        trial: &Trial<R>,
    ) {
        let (no, taken) = (R::Mask::splat(false), trial.passes());
        let mut outgrown = no;
        if !self.are_default() {
            return;
        } else if (self.has_newborn & taken).any() {
            let (mut has_newborn, mut is_under_way) = (no, no);
            for i in 0..state.y.as_ref().len() {
                let (size, phase) = (state.y.as_ref()[i].abs(), self.phases.as_ref()[i]);
                let settles = taken & self.is_newborn(i) & phase.below(R::constant(NEWBORN));
                self.phases.as_mut()[i] = R::select(settles, R::constant(FOLLOWED), phase);
                self.set(state, i, settles, self.atol_for(size));
                outgrown = outgrown | settles;
                has_newborn = has_newborn | self.is_newborn(i);
                is_under_way = is_under_way | (self.is_newborn(i) & !self.is_negligible(size));
            }
            let age = R::select(is_under_way, self.age + trial.h.abs(), R::zero());
            (self.has_newborn, self.age) = (has_newborn, R::select(taken, age, self.age));
            self.foreseen = R::select(
                taken,
                R::select(is_under_way, self.foreseen - trial.h.abs(), R::zero()),
                self.foreseen,
            );
        }
        // A rejection shows that a look ahead has fallen short, and brings the next one nearer.
        self.foreseen = R::select(taken, self.foreseen, self.foreseen.times(0.5) - trial.h.abs());
        // Sizes rise in doublings, so that a field is seldom pooled.
        for ((y, &asked), &phase) in
            state.y.as_ref().iter().zip(self.asked.as_ref()).zip(self.phases.as_ref())
        {
            outgrown =
                outgrown | (R::zero().below(phase) & asked.below(y.abs().times(0.5 * self.unit)));
        }
        if outgrown.any() {
            for i in 0..state.y.as_ref().len() {
                state.point.as_mut()[i] = R::select(outgrown, state.y.as_ref()[i].abs(), R::zero());
            }
            self.raise_to(state, system, self.unit);
        }
    }

    /// Raises the tolerances to this `share` of the sizes in `state.point`.
    #[inline(always)]
    fn raise_to(&mut self, state: &mut StepState<B, R>, system: &impl System<R>, share: f64) {
        system.pool(state.point.as_mut());
        for i in 0..state.y.as_ref().len() {
            let new = state.point.as_ref()[i].times(share);
            let follows = R::constant(GIVEN).below(self.phases.as_ref()[i]);
            self.set(state, i, follows & self.asked.as_ref()[i].below(new) & new.finite(), new);
        }
    }

    /// Before a trial, gives the states that are still steep the sizes that they are heading for.
    #[inline(always)]
    pub fn anticipate<Y: System<R, Storage = B>>(
        &mut self,
        method: &mut impl Method<B, R>,
        state: &mut StepState<B, R>,
        system: &mut Y,
    ) {
        let is_due =
            self.has_newborn & R::zero().below(self.age) & self.foreseen.at_most(R::zero());
        if is_due.any() && system.costs().factorization.is_finite() {
            method.forget_factors();
            R::vectorized(
                #[inline(always)]
                || self.look_ahead(state, system, is_due),
            );
        }
    }

    /// Takes the change Δ of a linearised implicit Euler step: (∂F/∂y′/H + ∂F/∂y)Δ = −F(t, y, 0).
    #[inline(always)]
    fn look_ahead<Y: System<R, Storage = B>>(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut Y,
        lanes: R::Mask,
    ) {
        let length = self.age.times(REACH.0).min(state.h.abs().times(REACH.1));
        self.foreseen = R::select(lanes, length.times(0.1), self.foreseen);
        let left = state.clock.until(state.end).abs().max(state.h.abs());
        let (t, length) = (state.time(R::zero()), length.min(left) * state.h.sign());
        let StepState { y, slope, tolerances, .. } = state;
        slope.as_mut().fill(R::zero());
        system.linearize(t, y.as_ref(), slope.as_ref(), tolerances.as_ref());
        let lanes = lanes & system.factor(Some(R::one() / length), &[]);
        system.residual(t, y.as_ref(), slope.as_ref(), state.point.as_mut());
        let stats = &mut state.stats;
        (stats.jacobians, stats.factorizations) = (stats.jacobians + 1, stats.factorizations + 1);
        stats.residuals += 1;
        if lanes.any() {
            system.solve_real(state.point.as_mut());
            for (i, change) in state.point.as_mut().iter_mut().enumerate() {
                *change = R::select(lanes & self.is_newborn(i), change.abs(), R::zero());
            }
            self.raise_to(state, system, TRUST * state.rtol);
        }
    }
}

impl<B: Storage, R: Float> Tolerances<B, R> {
    /// Sizes the states that events have moved from `before`, if those had no size or are now seeds
    /// far below it.
    pub fn note_jump(
        &mut self,
        state: &mut StepState<B, R>,
        system: &impl System<R>,
        before: &[R],
    ) {
        if !self.are_default() {
            return;
        }
        let pairs = [(state.point.as_mut(), state.y.as_ref()), (state.slope.as_mut(), before)];
        for (sizes, values) in pairs {
            sizes.iter_mut().zip(values).for_each(|(size, value)| *size = value.abs());
            system.pool(sizes);
        }
        for i in 0..before.len() {
            let (size, old) = (state.point.as_ref()[i], state.slope.as_ref()[i]);
            // Not so a value that is small because it has cancelled.
            let is_set = size > old.times(10.0) && !self.is_negligible(size);
            let is_seed = size < self.asked.as_ref()[i].times(1.0 / ATOL_FRACTION);
            if is_set && (self.is_newborn(i) || is_seed) {
                self.phases.as_mut()[i] = R::constant(if is_seed { FOLLOWED } else { GIVEN });
                self.set(state, i, true, self.atol_for(size));
            }
        }
    }
}
