//! The rates y′ = −F(t, y, 0)/(∂F/∂y′) of a model that has a [`Part::Mass`].

use super::interface::System;
use crate::model::{Input, Kernel, ModelForm, Part};
use crate::scalar::Real;
use crate::storage::{Buffer, Storage};

/// The diagonal of ∂F/∂y′.
pub struct Masses<B: Storage, R: Real> {
    zeros: Buffer<B, R>,
    /// −1/(∂F/∂y′).
    scales: Buffer<B, R>,
}

impl<B: Storage, R: Real> Masses<B, R> {
    /// Room for so many unknowns.
    #[inline(always)]
    pub fn new(unknowns: usize) -> Self {
        Self { zeros: B::filled(unknowns, R::zero()), scales: B::filled(unknowns, R::zero()) }
    }

    /// Evaluates the mass. It must be called whenever parameters or modes have changed.
    #[inline(always)]
    pub fn prepare(&mut self, system: &mut impl System<R>, t: R, y: &[R]) {
        let input = Input { rates: self.zeros.as_ref(), ..Input::at(t, y) };
        system.evaluate(Part::Mass, input, self.scales.as_mut());
        self.scales.as_mut().iter_mut().for_each(|scale| *scale = -R::one() / *scale);
    }

    /// Evaluates it if it can have changed with the time or the state.
    #[inline(always)]
    pub(crate) fn update(&mut self, system: &mut impl System<R>, t: R, y: &[R]) {
        if !matches!(&system.kernel().info().form, ModelForm::Lumped(of) if !of.varying_mass) {
            self.prepare(system, t, y);
        }
    }

    /// Writes the rates.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn rates(&mut self, system: &mut impl System<R>, t: R, y: &[R], out: &mut [R]) {
        self.update(system, t, y);
        system.residual(t, y, self.zeros.as_ref(), out);
        out.iter_mut().zip(self.scales.as_ref()).for_each(|(rate, &scale)| *rate = *rate * scale);
    }

    /// Turns residuals into the errors that they cause over the time `h`.
    #[inline(always)]
    pub fn integrate(&self, residuals: &mut [R], h: R) {
        residuals.iter_mut().zip(self.scales.as_ref()).for_each(|(r, &scale)| *r = -*r * scale * h);
    }
}
