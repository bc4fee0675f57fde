//! What a whole run needs of a model without a grid, besides its linear algebra.

use super::interface::{Problem, System};
use super::pivoting::PivotingSystem;
use crate::fault::{Fault, Label};
use crate::model::{Input, Instance, Kernel, Mode, Part, Routine, SurfaceInfo};
use crate::nonlinear;
use crate::scalar::{Float, Interval};
use crate::storage::Storage;

/// Newton's iteration has to get below the tolerance, so that stays this far above a bound on the
/// rounding noise.
const NOISE_MARGIN: f64 = 30.0;

impl<K: Kernel, R: Float> Problem<R> for PivotingSystem<K, R> {
    #[inline(always)]
    fn instance(&self) -> &Instance<K, R> {
        &self.planned.instance
    }

    #[inline(always)]
    fn states(&self) -> usize {
        self.kernel().info().states.len()
    }

    fn make_consistent(&mut self, t: R, y: &mut [R], rates: &mut [R]) -> Result<(), Fault> {
        nonlinear::restore(
            &mut self.planned.instance,
            t,
            (y, rates),
            (self.drift, self.peaks.as_ref()),
        )
    }

    #[inline(always)]
    fn project(&mut self, t: R, y: &mut [R]) -> Result<(), Fault> {
        nonlinear::project(&mut self.planned.instance, t, y, self.peaks.as_ref())?;
        self.peaks.as_mut().iter_mut().zip(y).for_each(|(peak, y)| *peak = peak.max(y.abs()));
        Ok(())
    }

    fn note_drift(&mut self, t: R, origin: &[R], y: &[R]) {
        self.drift = nonlinear::drift(&mut self.planned.instance, t, origin, y);
    }

    fn check_domain(&mut self, input: Input<'_, R>) -> Result<(), Fault> {
        nonlinear::check_domain(&mut self.planned.instance, input)
    }

    #[inline(always)]
    fn check_memory(&self) -> Result<(), Fault> {
        Ok(self.fallback.iter().try_for_each(|factors| factors.check_memory())?)
    }

    fn equation(&self, row: usize) -> Label {
        Label::Residual(row.min(self.states() - 1))
    }

    #[inline(never)]
    fn rounding_noise(
        &mut self,
        input: Input<'_, R>,
        mut filter: impl FnMut(&mut Self, &mut [R]),
        out: &mut [R],
    ) {
        let kernel = self.kernel();
        let mut terms = K::Unknowns::filled(out.len(), R::zero());
        if kernel.info().has(Part::Rounding) {
            self.evaluate(Part::Rounding, input, terms.as_mut());
        } else {
            let mut jacobian = self.instance().per_entry(R::zero());
            self.evaluate(Part::Jacobian, input, jacobian.as_mut());
            for (row, column, slope) in kernel.info().lumped().by_state(jacobian.as_ref()) {
                terms.as_mut()[row] = terms.as_ref()[row] + (slope * input.state[column]).abs();
            }
        }
        out.fill(R::zero());
        // The signs of roundings are unknown, and errors may cancel for any one choice of them.
        // Those of a cosine of the golden angle, 2.4, never repeat.
        for frequency in [0.0, 2.4] {
            let mut errors = terms.clone();
            for (row, error) in errors.as_mut().iter_mut().enumerate() {
                let sign = R::constant(frequency * row as f64).cos().sign();
                *error = (sign * *error).times(NOISE_MARGIN * R::EPSILON);
            }
            filter(self, errors.as_mut());
            out.iter_mut().zip(errors.as_ref()).for_each(|(most, e)| *most = most.max(e.abs()));
        }
    }

    fn growth_rates(&mut self, input: Input<'_, R>, out: &mut [R]) {
        let (kernel, mut jacobian) = (self.kernel(), self.instance().per_entry(R::zero()));
        self.evaluate(Part::Jacobian, input, jacobian.as_mut());
        out.fill(R::zero());
        let masses = kernel.info().lumped().by_rate(jacobian.as_ref());
        // The diagonal takes the first slots.
        for (i, _, mass) in masses.filter(|&(row, column, _)| row == column) {
            out.get_mut(i).into_iter().for_each(|rate| *rate = -jacobian.as_ref()[i] / mass);
        }
    }

    fn surface(&self, index: usize) -> &SurfaceInfo {
        &self.planned.instance.kernel.info().daes[0].surfaces[index]
    }

    fn set_mode(&mut self, index: usize, mode: Mode<R>) {
        self.planned.instance.set_mode(index, mode, |value| value);
        if let Some(copies) = &mut self.switched {
            copies.ranges.set_mode(index, mode, Interval::point);
        }
    }

    fn enclose_surfaces(&mut self, input: Input<'_, Interval<R>>, out: &mut [Interval<R>]) {
        if let Some(copies) = &mut self.switched {
            copies.ranges.evaluate(Routine::Dae(Part::Surfaces, 0), input, out);
        }
    }

    fn keep_modes(&mut self) {
        if let Some(copies) = &mut self.switched {
            copies.kept.copy_modes(&self.planned.instance);
        }
    }

    fn observe(&mut self, t: R, y: &[R], kept_modes: bool, out: &mut [R]) -> Result<(), Fault> {
        let kept = self.switched.as_mut().filter(|_| kept_modes).map(|copies| &mut copies.kept);
        let mut instance = kept.unwrap_or(&mut self.planned.instance).clone();
        instance.freeze_fractions();
        nonlinear::observe(&mut instance, t, y, out)
    }
}
