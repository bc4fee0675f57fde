//! Finds the lanes in which a state may have grown back from below its absolute tolerance. Their
//! members run again alone, where the driver can tell whether it did.

use super::lanes::Lanes;
use crate::driver::RESOLVED;
use crate::method::StepState;
use crate::model::{Input, Kernel, Part};
use crate::scalar::Mask;
use crate::storage::{Buffer, Storage};
use crate::system::{StaticPivotSystem, System};

/// The phase of a state that has had correct digits, and of one that has lost them since.
const HAD_DIGITS: f64 = 1.0;
const SUNK: f64 = 2.0;

pub struct Regrowth<K: Kernel, L: Lanes> {
    phases: Buffer<K::Unknowns, L>,
    /// A bound on the logarithm of the factor by which the sunk states may have grown.
    growth: L,
}

impl<K: Kernel, L: Lanes> Regrowth<K, L> {
    #[inline(always)]
    pub fn new(system: &StaticPivotSystem<K, L>) -> Self {
        Self { phases: system.instance.per_unknown(L::zero()), growth: L::zero() }
    }

    /// Forgets the past of a lane.
    #[inline(always)]
    pub fn reset(&mut self, lane: usize) {
        self.phases.as_mut().iter_mut().for_each(|phase| phase.set(lane, 0.0));
        self.growth.set(lane, 0.0);
    }

    /// Follows a step of `h`. True where a state has come back, or should have: long steps damp
    /// even a state that grows.
    #[inline(always)]
    pub fn note_step(
        &mut self,
        system: &mut StaticPivotSystem<K, L>,
        state: &mut StepState<K::Unknowns, L>,
        h: L,
    ) -> L::Mask {
        let (no, sunk) = (L::Mask::splat(false), L::constant(SUNK));
        let (mut regrown, mut any_sunk) = (no, no);
        for (i, phase) in self.phases.as_mut().iter_mut().enumerate() {
            let (size, atol) = (state.y.as_ref()[i].abs(), state.atol.as_ref()[i]);
            let resolved = atol.times(RESOLVED).below(size);
            regrown = regrown | (resolved & sunk.at_most(*phase));
            let sinks = size.below(atol) & L::zero().below(*phase);
            *phase = L::select(resolved, L::constant(HAD_DIGITS), L::select(sinks, sunk, *phase));
            any_sunk = any_sunk | sunk.at_most(*phase);
        }
        if any_sunk.any() {
            self.growth = self.growth + self.gain(system, state, h);
        }
        regrown | L::constant(RESOLVED.ln()).below(self.growth)
    }

    /// Gershgorin's bound on the eigenvalues of h·∂y′/∂y among the sunk states, or 0 if it is less.
    #[inline(always)]
    fn gain(
        &self,
        system: &mut StaticPivotSystem<K, L>,
        state: &mut StepState<K::Unknowns, L>,
        h: L,
    ) -> L {
        let kernel = system.kernel();
        let (lumped, zero) = (kernel.info().lumped(), L::zero());
        let mut jacobian = K::Jacobian::filled(lumped.slots.len() + lumped.mass.len(), zero);
        let (rates, tolerances) = (state.slope.as_ref(), state.tolerances.as_ref());
        let now = Input { rates, tolerances, ..Input::at(state.time(zero), state.y.as_ref()) };
        system.evaluate(Part::Jacobian, now, jacobian.as_mut());
        let (by_state, by_rate) = jacobian.as_ref().split_at(lumped.slots.len());
        let (scales, columns) = (state.point.as_mut(), state.defect.as_mut());
        scales.fill(zero);
        columns.fill(zero);
        // The diagonal takes the first slots.
        for (&slot, &mass) in lumped.mass.iter().zip(by_rate) {
            scales.get_mut(slot as usize).into_iter().for_each(|scale| *scale = -h / mass);
        }
        let has_sunk = |i: u32| L::constant(SUNK).at_most(self.phases.as_ref()[i as usize]);
        for (&(row, column), &slope) in lumped.slots.iter().zip(by_state) {
            let entry = slope * scales[row as usize];
            let entry = if row == column { entry } else { entry.abs() };
            let counts = has_sunk(row) & has_sunk(column) & entry.finite();
            columns[column as usize] = columns[column as usize] + L::select(counts, entry, zero);
        }
        columns.iter().fold(zero, |most, &sum| most.max(sum))
    }
}
