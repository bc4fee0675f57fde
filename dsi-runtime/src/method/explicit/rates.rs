//! The rates y′ = −F(t, y, 0)/(∂F/∂y′) of a model that has a [`Part::Mass`].

use crate::method::stepping::StepState;
use crate::model::{Input, Kernel, ModelForm, Part};
use crate::scalar::Real;
use crate::storage::{Buffer, Storage};
use crate::system::System;

/// The iterations of the power method. The growth over the last two is the estimate, since the
/// vector of an oscillation turns.
const POWERS: usize = 4;

/// Room for that quotient.
pub struct Rates<B: Storage, R: Real> {
    zeros: Buffer<B, R>,
    /// −1/(∂F/∂y′).
    scales: Buffer<B, R>,
}

impl<B: Storage, R: Real> Rates<B, R> {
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

    /// Writes the rates.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at(&mut self, system: &mut impl System<R>, t: R, y: &[R], out: &mut [R]) {
        if !matches!(&system.kernel().info().form, ModelForm::Lumped(of) if !of.varying_mass) {
            self.prepare(system, t, y);
        }
        system.residual(t, y, self.zeros.as_ref(), out);
        out.iter_mut().zip(self.scales.as_ref()).for_each(|(rate, &scale)| *rate = *rate * scale);
    }

    /// Turns residuals into the errors that they cause over the time `h`.
    #[inline(always)]
    pub fn integrate(&self, residuals: &mut [R], h: R) {
        residuals.iter_mut().zip(self.scales.as_ref()).for_each(|(r, &scale)| *r = -*r * scale * h);
    }

    /// The size of the largest eigenvalue of ∂y′/∂y at the present state, by the power method on
    /// differences. It brings `state.rates` up to date.
    #[inline(never)]
    pub fn spectral_radius(
        &mut self,
        state: &mut StepState<B, R>,
        system: &mut impl System<R>,
    ) -> R {
        let (t, n) = (state.time(R::zero()), state.y.as_ref().len());
        let StepState { y, rates, point, defect, tolerances, weights, .. } = state;
        let (y, vector, weights) = (y.as_ref(), defect.as_mut(), weights.as_ref());
        self.prepare(system, t, y);
        self.at(system, t, y, rates.as_mut());
        // No symmetry of the model leaves this vector orthogonal to a mode.
        for (i, &tolerance) in tolerances.as_ref().iter().enumerate() {
            vector[i] = tolerance.times([0.9, -0.5, -1.0, 0.7, 0.3][i % 5]);
        }
        let mut growths = [R::one(); 2];
        for power in 0..POWERS {
            (0..n).for_each(|i| point.as_mut()[i] = y[i] + vector[i]);
            self.at(system, t, point.as_ref(), vector);
            let mut size = R::zero();
            for i in 0..n {
                vector[i] = vector[i] - rates.as_ref()[i];
                size = (vector[i] * weights[i]).abs().max(size);
            }
            let scale = R::one() / size.max(R::constant(R::TINY));
            vector.iter_mut().for_each(|entry| *entry = *entry * scale);
            growths[power % 2] = size;
        }
        state.stats.residuals += POWERS as u64 + 1;
        (growths[0] * growths[1]).sqrt()
    }
}
