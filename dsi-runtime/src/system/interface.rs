//! What a method and a driver need of a model with its linear solver.

use super::costs::Costs;
use super::masses::Masses;
use crate::fault::{Fault, Label};
use crate::model::{Input, Instance, Kernel, Mode, Part, SurfaceInfo};
use crate::scalar::{Complex, Float, Interval, Mask, Real};
use crate::storage::{Buffer, Storage};
use crate::tableau::Tableau;

/// Residuals F(t, y, y′), and a solver for `shift`·∂F/∂y′ + ∂F/∂y.
pub trait System<R: Real>: Sized {
    /// The model.
    type Kernel: Kernel;
    /// One value per unknown.
    type Storage: Storage;
    /// One value per condition on the domain, feature or surface.
    type Watched: Storage;

    /// The model.
    fn kernel(&self) -> Self::Kernel;

    /// The number of unknowns.
    fn unknowns(&self) -> usize;

    /// What the methods cost on it.
    #[inline(always)]
    fn costs(&self) -> Costs {
        Costs::lumped(self.kernel().info().lumped(), None)
    }

    /// The number of values that a part writes.
    fn outputs(&self, part: Part) -> usize;

    /// Runs a part.
    fn evaluate(&mut self, part: Part, input: Input<'_, R>, out: &mut [R]);

    /// Where a denominator has leapt over zero, and where it has passed a pole within the tolerances.
    #[inline(always)]
    fn crossed_poles(&mut self, input: Input<'_, R>) -> [R::Mask; 2] {
        let mut margins = [R::zero(); 2];
        self.evaluate(Part::Poles, input, &mut margins);
        [margins[0].below(R::zero()), margins[1].below(R::zero())]
    }

    /// Writes F.
    fn residual(&mut self, t: R, y: &[R], rates: &[R], out: &mut [R]);

    /// Whether explicit methods can run, which need the five functions that follow.
    #[inline(always)]
    fn is_explicit(&self) -> bool {
        self.kernel().info().has(Part::Mass) && !self.kernel().info().has_invariants()
    }

    /// Writes y′, with zeros for the prescribed unknowns.
    #[inline(always)]
    fn rates(&mut self, masses: &mut Masses<Self::Storage, R>, t: R, y: &[R], out: &mut [R]) {
        masses.rates(self, t, y, out);
    }

    /// The unknowns that have no rate, but are given as functions of time.
    #[inline(always)]
    fn prescribed(&self) -> &[usize] {
        &[]
    }

    /// Brings those to the time `t`, if they depend on it.
    #[inline(always)]
    fn prescribe(&mut self, _t: R, _y: &mut [R]) {}

    /// An upper bound on the eigenvalues of ∂y′/∂y, if one is known.
    fn spectral_bound(&mut self, _t: R, _y: &[R]) -> Option<R> {
        None
    }

    /// Whether those are known to lie far off the real axis, where Chebyshev steps keep up noise.
    fn has_skew_spectrum(&self) -> bool {
        false
    }

    /// Evaluates both Jacobians. An entry that is not finite counts as zero.
    fn linearize(&mut self, t: R, y: &[R], rates: &[R], tolerances: &[R]);

    /// Whether no row is far less stiff here, for the step `h`, than at the last `linearize`.
    /// Asked only of a model that is `abrupt`.
    fn keeps_stiffness(&mut self, _at: Input<'_, R>) -> R::Mask {
        R::Mask::splat(true)
    }

    /// Writes ∂F/∂y′·`x`, as of the last `linearize`.
    fn times_mass(&self, x: &[R], out: &mut [R]);

    /// Gives all unknowns that are values of one field the largest of their `sizes`, since a field
    /// may pass through zero.
    #[inline(always)]
    fn pool(&self, _sizes: &mut [R]) {}

    /// Factors the matrix for each shift. True where that succeeded.
    fn factor(&mut self, real: Option<R>, complex: &[Complex<R>]) -> R::Mask;

    /// Solves in place for the real shift.
    fn solve_real(&mut self, x: &mut [R]);

    /// Solves in place for the complex shift of this index.
    fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]);

    /// Takes the residuals at the `S` stages of Radau's method into its eigenbasis, solves for all
    /// shifts, and gives `apply` the result for each unknown in turn.
    #[inline(always)]
    fn solve_stages<const S: usize>(
        &mut self,
        residuals: &mut [Buffer<Self::Storage, R>; S],
        apply: impl FnMut(usize, [R; S]),
    ) {
        solve_in_turn(self, residuals, apply);
    }
}

/// [`System::solve_stages`] by one shift after another.
#[inline(always)]
pub(crate) fn solve_in_turn<R: Real, Y: System<R>, const S: usize>(
    system: &mut Y,
    work: &mut [Buffer<Y::Storage, R>; S],
    mut apply: impl FnMut(usize, [R; S]),
) {
    #[inline(always)]
    fn gather<R: Real, const S: usize>(work: &[impl AsRef<[R]>; S], i: usize) -> [R; S] {
        let mut values = [R::zero(); S];
        for k in 0..S {
            values[k] = work[k].as_ref()[i];
        }
        values
    }
    let n = work[0].as_ref().len();
    for i in 0..n {
        let mixed = Tableau::times(&const { Tableau::radau(S) }.inverse, gather(work, i));
        for k in 0..S {
            work[k].as_mut()[i] = mixed[k];
        }
    }
    if S % 2 == 1 {
        system.solve_real(work[0].as_mut());
    }
    for pair in 0..S / 2 {
        let (re, im) = work.split_at_mut(S % 2 + 2 * pair + 1);
        system.solve_complex(pair, re[S % 2 + 2 * pair].as_mut(), im[0].as_mut());
    }
    for i in 0..n {
        apply(i, gather(work, i));
    }
}

/// A [`System`] with all that a whole run needs of it.
pub trait Problem<R: Float>: System<R> {
    /// The model and its parameters.
    fn instance(&self) -> &Instance<Self::Kernel, R>;

    /// How many of the unknowns are states. The others follow them.
    fn states(&self) -> usize;

    /// Writes derivatives, and corrects algebraic states, so that the residuals vanish.
    fn make_consistent(&mut self, t: R, y: &mut [R], rates: &mut [R]) -> Result<(), Fault>;

    /// Moves the end of a trial onto the model's invariants.
    #[inline(always)]
    fn project(&mut self, _t: R, _y: &mut [R]) -> Result<(), Fault> {
        Ok(())
    }

    /// Notes how far the end of a step may be from the invariants, so that no jump there is blamed.
    fn note_drift(&mut self, _t: R, _origin: &[R], _y: &[R]) {}

    /// Fails if one of the model's conditions on the domain is broken.
    fn check_domain(&mut self, input: Input<'_, R>) -> Result<(), Fault>;

    /// Fails if the model cannot be integrated with steps of this sign.
    #[inline(always)]
    fn check_direction(&self, _h: R) -> Result<(), Fault> {
        Ok(())
    }

    /// Fails if a matrix that seemed singular had no memory for its factors.
    #[inline(always)]
    fn check_memory(&self) -> Result<(), Fault> {
        Ok(())
    }

    /// The state, or the field, that an unknown belongs to.
    #[inline(always)]
    fn state_of(&self, unknown: usize) -> usize {
        unknown
    }

    /// Whether an unknown is of index 2, as a pressure is. Its error is that of the others over the
    /// step, so no step would meet a tolerance of its own (Hairer and Wanner, VII.4).
    #[inline(always)]
    fn is_multiplier(&self, _unknown: usize) -> bool {
        false
    }

    /// Whether a solution can slide along a switching surface.
    #[inline(always)]
    fn can_slide(&self) -> bool {
        true
    }

    /// On a grid, where an unknown is: one coordinate, or two.
    fn position(&self, _unknown: usize) -> Option<(f64, Option<f64>)> {
        None
    }

    /// What to call a row of the residuals.
    fn equation(&self, row: usize) -> Label;

    /// Writes the least tolerances that rounding lets a step meet. `filter` turns residuals into
    /// the errors that they cause.
    fn rounding_noise(
        &mut self,
        input: Input<'_, R>,
        filter: impl FnMut(&mut Self, &mut [R]),
        out: &mut [R],
    );

    /// Writes −(∂F/∂y)/(∂F/∂y′) on the diagonal: how fast each state or field would grow by itself.
    fn growth_rates(&mut self, input: Input<'_, R>, out: &mut [R]);

    /// The facts of a switching surface.
    fn surface(&self, index: usize) -> &SurfaceInfo;

    /// Locks a surface.
    fn set_mode(&mut self, index: usize, mode: Mode<R>);

    /// Runs [`Part::Surfaces`] on intervals.
    fn enclose_surfaces(&mut self, input: Input<'_, Interval<R>>, out: &mut [Interval<R>]);

    /// Keeps the present modes for [`Self::observe`].
    fn keep_modes(&mut self) {}

    /// Writes the observed quantities, with the modes that were kept or else the present ones.
    fn observe(&mut self, t: R, y: &[R], kept_modes: bool, out: &mut [R]) -> Result<(), Fault>;
}
