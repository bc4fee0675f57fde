//! A kernel as a [`System`], factored in the order that was planned for it.

use super::interface::System;
use crate::linear::Factors;
use crate::model::{Input, Instance, Kernel, Part, Routine};
use crate::scalar::{Complex, Mask, Real};
use crate::storage::Buffer;

/// A Jacobian this much too stiff makes an error look that much smaller than it is. Newton's
/// iteration then contracts by 3/4 at best, which is about where it is given up.
pub(crate) const MAX_STIFFNESS_LOSS: f64 = 4.0;

/// A model with few enough states that its Jacobian is straight-line code. It never pivots, and
/// reports where that went wrong. It has room for so many `PAIRS` of complex shifts.
pub struct StaticPivotSystem<K: Kernel, R: Real, const PAIRS: usize = 2> {
    /// The model and its parameters.
    pub instance: Instance<K, R>,
    jacobian: Buffer<K::Jacobian, R>,
    stiffness: Buffer<K::Unknowns, R>,
    pub(crate) factors: Factors<K, R, PAIRS>,
}

impl<K: Kernel, R: Real, const PAIRS: usize> StaticPivotSystem<K, R, PAIRS> {
    /// The system of the model in `instance`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(instance: Instance<K, R>) -> Self {
        let kernel = instance.kernel;
        Self {
            jacobian: instance.per_entry(R::zero()),
            stiffness: instance.per_unknown(R::zero()),
            factors: Factors::new(kernel),
            instance,
        }
    }

    /// The output of [`Part::Jacobian`].
    pub(crate) fn jacobian(&self) -> &[R] {
        self.jacobian.as_ref()
    }

    /// Gives the row and the size of both terms of each diagonal entry in use, and whether the row was
    /// far less stiff than that where [`System::keeps_stiffness`] looked last.
    #[inline(always)]
    pub(super) fn visit_diagonal(&self, h: R, mut visit: impl FnMut(usize, R, R::Mask)) {
        let lumped = self.instance.kernel.info().lumped();
        let (by_state, by_rate) = self.jacobian.as_ref().split_at(lumped.slots.len());
        // The diagonal takes the first slots.
        for (row, &here) in self.stiffness.as_ref().iter().enumerate() {
            let in_use = by_state[row].abs();
            visit(row, in_use, here.times(MAX_STIFFNESS_LOSS).below(in_use));
        }
        for (&slot, &mass) in lumped.mass.iter().zip(by_rate) {
            if let Some(&here) = self.stiffness.as_ref().get(slot as usize) {
                let in_use = (mass / h).abs();
                visit(slot as usize, in_use, here.times(MAX_STIFFNESS_LOSS).below(in_use));
            }
        }
    }
}

impl<K: Kernel, R: Real, const PAIRS: usize> System<R> for StaticPivotSystem<K, R, PAIRS> {
    type Kernel = K;
    type Storage = K::Unknowns;
    type Watched = K::Watched;

    #[inline(always)]
    fn kernel(&self) -> K {
        self.instance.kernel
    }

    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.kernel().info().lumped().unknowns
    }

    #[inline(always)]
    fn outputs(&self, part: Part) -> usize {
        self.kernel().info().daes[0].outputs[part as usize]
    }

    #[inline(always)]
    fn evaluate(&mut self, part: Part, input: Input<'_, R>, out: &mut [R]) {
        self.instance.evaluate(Routine::Dae(part, 0), input, out);
    }

    #[inline(always)]
    fn residual(&mut self, t: R, y: &[R], rates: &[R], out: &mut [R]) {
        self.evaluate(Part::Residual, Input { rates, ..Input::at(t, y) }, out);
    }

    #[inline(always)]
    fn linearize(&mut self, t: R, y: &[R], rates: &[R], tolerances: &[R]) {
        let input = Input { rates, tolerances, ..Input::at(t, y) };
        self.instance.evaluate(Routine::Dae(Part::Jacobian, 0), input, self.jacobian.as_mut());
        for entry in self.jacobian.as_mut() {
            *entry = R::select(entry.finite(), *entry, R::zero());
        }
    }

    #[inline(always)]
    fn keeps_stiffness(&mut self, at: Input<'_, R>) -> R::Mask {
        self.instance.evaluate(Routine::Stiffness, at, self.stiffness.as_mut());
        let mut keeps = R::Mask::splat(true);
        self.visit_diagonal(
            at.h,
            #[inline(always)]
            |_, _, shrunk| keeps = keeps & !shrunk,
        );
        keeps
    }

    #[inline(always)]
    fn factor(&mut self, real: Option<R>, complex: &[Complex<R>]) -> R::Mask {
        self.factors.factor(self.instance.kernel, self.jacobian.as_ref(), real, complex)
    }

    #[inline(always)]
    fn times_mass(&self, x: &[R], out: &mut [R]) {
        out.fill(R::zero());
        for (row, column, mass) in self.kernel().info().lumped().by_rate(self.jacobian.as_ref()) {
            out[row] = out[row] + mass * x[column];
        }
    }

    #[inline(always)]
    fn solve_real(&mut self, x: &mut [R]) {
        self.factors.solve_real(self.instance.kernel, x);
    }

    #[inline(always)]
    fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        self.factors.solve_complex(self.instance.kernel, index, (re, im));
    }
}
